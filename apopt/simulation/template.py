"""Text with placeholders. Everything outside them comes through byte for byte."""

import re
import traceback
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import jinja2
from jinja2 import meta, nodes

from apopt.problem.errors import InputError, suggest
from apopt.simulation import limits
from apopt.simulation.formats import NumberFormat
from apopt.simulation.sandbox import COUNTED, FUNCTIONS, NODES, STEPS, Sandbox
from apopt.text.encoding import decode, encode_like
from apopt.text.limits import check_size

_RETURN = "\U0010fffd"
"""Stands in for a carriage return in a file with mixed line ends, which Jinja would make uniform."""
_BRACES = "If these braces are the file's own, choose others, as in delimiters: ['<<', '>>']"


@dataclass(frozen=True)
class Style:
    number: NumberFormat
    opening: str = "{{"
    closing: str = "}}"

    def __post_init__(self) -> None:
        if not self.opening.strip() or not self.closing.strip():
            raise InputError("give what opens and what closes a placeholder, such as ['<<', '>>']")

    def for_line(self, line: str) -> "Style":
        """An adapter's command keeps its braces when a study chooses other delimiters for its deck."""
        return (
            replace(self, opening="{{", closing="}}") if "{{" in line and self.opening not in line else self
        )


class Template:
    def __init__(self, text: str, style: Style, known: Collection[str], label: str = "") -> None:
        """`label` is the file's name in messages."""
        self.text, self.style, self._known, self._label = text, style, known, label
        if text.count(style.opening) > limits.PLACEHOLDERS:
            raise self._error(1, f"it has more than the limit of {limits.PLACEHOLDERS:,} placeholders")
        uniform = text.count("\r") == text.count("\r\n") == text.count("\n")
        self._mixed = "\r" in text and not uniform
        self._sandbox = Sandbox(style.number, style.opening, style.closing, "\r\n" if uniform else "\n")
        self._is_plain = style.opening not in text and self._sandbox.block_start_string not in text
        try:
            tree = self._sandbox.parse(text.replace("\r", _RETURN) if self._mixed else text)
            self._verify(tree)
            self.names = self._names(tree)
            self.branches = any(tree.find_all((nodes.If, nodes.For, nodes.CondExpr)))
            """Whether different designs may reach different placeholders."""
            self._compiled = self._sandbox.from_string(tree)
        except jinja2.TemplateSyntaxError as error:
            raise self._error(error.lineno, f"{str(error.message).rstrip('.')}. {_BRACES}") from None
        except (RecursionError, SyntaxError, MemoryError, ValueError) as error:
            raise error if isinstance(error, InputError) else self._error(1, "it nests too deeply") from None

    def __reduce__(self) -> tuple[Any, ...]:
        return Template, (self.text, self.style, self._known, self._label)

    def render(self, scope: Mapping[str, Any]) -> str:
        if self._is_plain:
            return self.text
        STEPS.set(0)
        pieces, size = [], 0
        try:
            for piece in self._compiled.generate(scope):
                pieces.append(piece)
                if (size := size + len(piece)) > limits.RENDERED_CHARACTERS:
                    raise InputError(f"it grows past the limit of {limits.RENDERED_CHARACTERS:,} characters")
        except (ArithmeticError, TypeError, ValueError, RecursionError, jinja2.TemplateError) as error:
            frames = traceback.extract_tb(error.__traceback__)
            line = next((frame.lineno for frame in frames if frame.filename == "<template>"), None)
            words = str(error) if isinstance(error, InputError) else f"it cannot be worked out ({error})"
            raise self._error(line or 1, words) from None
        text = "".join(pieces)
        return text.replace(_RETURN, "\r") if self._mixed else text

    def _error(self, line: int, message: str) -> InputError:
        return InputError(f"{self._label}:{line}: {message}" if self._label else message)

    def _verify(self, tree: nodes.Template) -> None:
        filters = [name for name in self._sandbox.filters if name != COUNTED]
        for node in tree.find_all(nodes.Node):
            if not isinstance(node, NODES) or getattr(node, "recursive", False):
                words = "only arithmetic, indexing, filters, for, if and set are allowed"
                raise self._error(node.lineno or 1, f"{words}. {_BRACES}")
            if isinstance(node, nodes.Filter) and node.name not in filters:
                raise self._error(node.lineno, f"unknown filter '{node.name}'. {suggest(node.name, filters)}")
            if isinstance(node, nodes.Call) and (name := getattr(node.node, "name", "")) not in FUNCTIONS:
                hint = suggest(name, FUNCTIONS) if name else "To format a number, write x | fmt('%.4f')."
                raise self._error(node.lineno, f"this function is unknown. {hint}")
            if isinstance(node, nodes.Name) and node.name == "self":
                raise self._error(node.lineno, "unknown name 'self'")
        for loop in list(tree.find_all(nodes.For)):
            loop.iter = nodes.Filter(loop.iter, COUNTED, [], [], None, None, lineno=loop.lineno)
        tree.set_environment(self._sandbox)

    def _names(self, tree: nodes.Template) -> frozenset[str]:
        undeclared = meta.find_undeclared_variables(tree) - set(self._known)
        used = [node for node in tree.find_all(nodes.Name) if node.ctx == "load"]
        assigned = {node.name for node in tree.find_all(nodes.Name) if node.ctx != "load"}
        for node in used:
            if node.name in undeclared - assigned:
                hint = suggest(node.name, self._known)
                braces = f" {_BRACES}" if self._label and not hint.endswith("?") else ""
                raise self._error(node.lineno, f"unknown name '{node.name}'. {hint}{braces}")
        return frozenset(node.name for node in used if node.name in self._known)


class FileTemplate:
    """A template that keeps its file's encoding."""

    def __init__(self, path: Path, style: Style, known: Collection[str]) -> None:
        check_size(path, limits.TEMPLATE_BYTES, "Move the mesh to an included file, which is copied")
        self.path = path
        try:
            self.original = path.read_bytes()
            text = decode(self.original)[0]
        except (OSError, InputError) as error:
            raise InputError(f"{path.name} cannot be read: {getattr(error, 'strerror', error)}") from None
        self.template = Template(text, style, known, path.name)
        self.executable = text.startswith("#!")

    def render(self, scope: Mapping[str, Any]) -> bytes:
        try:
            return encode_like(self.original, self.template.render(scope))
        except UnicodeEncodeError as error:
            letter = error.object[error.start]
            raise InputError(f"{self.path.name}: its encoding has no '{letter}'. Save it as UTF-8") from None

    def named_in_study(self) -> list[str]:
        """The names that follow {{ study_dir }}/ in it."""
        style = self.template.style
        place = rf"{re.escape(style.opening)}\s*study_dir\s*{re.escape(style.closing)}"
        return (
            re.findall(rf"{place}[/\\]([\w./-]+)", self.template.text)
            if "study_dir" in self.template.names
            else []
        )
