"""A command line, split into arguments first and filled in afterwards. No shell ever sees it."""

import re
from collections.abc import Collection, Mapping
from typing import Any

from apopt.problem.errors import InputError
from apopt.simulation.template import Style, Template

_SHELL = re.compile(r"\d?>.*|<.*|[|&;]+|&>.*")


class Command:
    def __init__(self, line: str | list[str], style: Style, known: Collection[str]) -> None:
        """`line` is the text of a command line, or its arguments."""
        style = style.for_line(line if isinstance(line, str) else " ".join(line))
        self.words = split(line, style) if isinstance(line, str) else line
        if not self.words or not self.words[0]:
            raise InputError("the command is empty")
        self.arguments = [Template(word, style, known) for word in self.words]

    def render(self, scope: Mapping[str, Any]) -> list[str]:
        return [argument.render(scope) for argument in self.arguments]


def split(line: str, style: Style) -> list[str]:
    """Quotes group, and a placeholder stays whole. A backslash is a letter, as in a Windows path."""
    placeholder = rf"{re.escape(style.opening)}.*?{re.escape(style.closing)}"
    quoted = rf"""'(?:{placeholder}|[^'])*+'|"(?:{placeholder}|\\"(?!\s|$)|[^"])*+\""""
    piece = re.compile(rf"""{placeholder}|{quoted}|\S""", re.DOTALL)
    words = []
    for word in re.findall(rf"(?:{piece.pattern})++", line, re.DOTALL):
        if _SHELL.fullmatch(word) and not word.startswith(style.opening):
            raise InputError(
                f"'{word}' needs a shell, and commands run without one. Give several commands as a list, "
                "read what is printed with 'file: stdout', and give input with 'stdin:'"
            )
        words.append("".join(map(_unquoted, piece.findall(word))))
    return words


def _unquoted(piece: str) -> str:
    if piece in ("'", '"'):
        raise InputError(f"a quote ({piece}) is never closed")
    if piece[0] == '"':
        return piece[1:-1].replace('\\"', '"')
    return piece[1:-1] if piece[0] == "'" else piece
