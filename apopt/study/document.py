"""A YAML file read as an engineer means it, which remembers the line of every key."""

import math
import os
import re
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml

from apopt.problem.errors import InputError
from apopt.study import limits
from apopt.text.encoding import read_text

Key = tuple[str | int, ...]
Placer = Callable[..., AbstractContextManager[None]]
"""Takes a key, and gives its place to the errors raised inside: `Document.at`, or `nowhere`."""

_INTEGER = re.compile(r"[-+]?[0-9]{1,300}(_[0-9]{3})*")
_REAL = re.compile(r"[-+]?([0-9]+(_[0-9]{3})*\.?[0-9]*|\.[0-9]+)([eEdD][-+]?[0-9]+)?")
_PASTED_SPACES = re.compile(r"(?:^|(?<=[-:,]))[ \xa0]*\xa0[ \xa0]*", re.MULTILINE)
"""No-break spaces where YAML needs plain ones, as in text copied from a web page."""
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_CURES = {
    "'\\t'": "Indent with spaces, not tabs.",
    "'`'": "Remove the ``` lines that were copied with it.",
    "escape": "In double quotes a backslash is special: use single quotes.",
    "mapping values": "Check the indentation, and put quotes round text that holds ': '.",
}


class PlacedError(InputError):
    """An InputError that already names its file and line."""


def nowhere(*key: str | int) -> AbstractContextManager[None]:
    return nullcontext()


class Document:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.folder = path.absolute().parent
        self._lines: dict[Key, int] = {}
        if not path.is_file():
            raise InputError(f"{path}: {'this is a folder, not a file' if path.is_dir() else 'no such file'}")
        if path.stat().st_size > limits.FILE_BYTES:
            raise InputError(f"{path}: over the limit of {limits.FILE_BYTES:,} bytes. Is this a study file?")
        self.text = _PASTED_SPACES.sub(lambda spaces: " " * len(spaces[0]), read_text(path))
        try:
            root = yaml.compose(self.text, _ShallowLoader)
        except yaml.YAMLError as error:
            raise InputError(f"{path}{_describe(error)}") from None
        if not isinstance(root, yaml.MappingNode):
            raise InputError(f"{path}:1: expected keys such as 'variables:' at the start of a line")
        if _expanded_size(root, {}) > limits.VALUES:
            raise InputError(
                f"{path}: its aliases expand past the limit of {limits.VALUES:,} values. Use fewer"
            )
        self.data: dict[str, Any] = self._build(root, ())

    def beside(self, name: str) -> Path:
        """A path as the file writes it, with either kind of slash."""
        return self.folder / os.path.expanduser(name.replace("\\", "/"))

    def error(self, key: Key, message: str) -> PlacedError:
        line = next((self._lines[key[:n]] for n in range(len(key), 0, -1) if key[:n] in self._lines), 1)
        name = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in key).lstrip(".")
        return PlacedError(f"{self.path}:{line}: {name + ': ' if name else ''}{message}")

    @contextmanager
    def at(self, *key: str | int) -> Iterator[None]:
        """Gives this file, line and key to any InputError raised inside."""
        try:
            yield
        except PlacedError:
            raise
        except InputError as error:
            raise self.error(key, str(error)) from None

    def _build(self, node: yaml.Node, key: Key) -> Any:
        if len(key) > limits.NESTING:
            raise self.error(key[:2], f"its aliases nest past the limit of {limits.NESTING} levels")
        self._lines.setdefault(key[:5], node.start_mark.line + 1)
        if not node.tag.startswith("tag:yaml.org,2002:") or "python" in node.tag:
            raise self.error(key, f"the tag {node.tag} is not supported. Write a plain value")
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, key)
        if isinstance(node, yaml.SequenceNode):
            self._refuse_decimal_commas(node, key)
            return [self._build(item, (*key, i)) for i, item in enumerate(node.value)]
        return node.value if getattr(node, "style", None) else scalar(node.value)

    def _mapping(self, node: yaml.MappingNode, key: Key) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for name_node, value in node.value:
            if not isinstance(name_node, yaml.ScalarNode):
                raise self.error(key, "text that starts with '{{' or '[' needs quotes round it")
            name = name_node.value
            if name == "<<":
                for base in reversed(value.value) if isinstance(value, yaml.SequenceNode) else [value]:
                    merged |= self._merged(base, key)
                continue
            first = self._lines.get((*key, name))
            self._lines[(*key, name)[:5]] = name_node.start_mark.line + 1
            if name in own:
                raise self.error((*key, name), f"duplicate key, first given on line {first}. Keep one")
            if name.isdigit() and node.flow_style and value.value == "":
                raise self.error(key, f"',{name}' looks like a decimal comma. Write a decimal point")
            own[name] = self._build(value, (*key, name))
        return merged | own

    def _merged(self, node: yaml.Node, key: Key) -> dict[str, Any]:
        base = self._build(node, (*key, "<<"))
        if not isinstance(base, dict):
            raise self.error(key, "'<<' takes the alias of a mapping")
        return base

    def _refuse_decimal_commas(self, node: yaml.SequenceNode, key: Key) -> None:
        """In [1,5, 2,5], YAML would read four numbers."""
        if not node.flow_style or not all(isinstance(item.value, str) for item in node.value):
            return
        pairs = list(pairwise(node.value))
        tight = [(a, b) for a, b in pairs if b.start_mark.index - a.end_mark.index == 1]
        spaced = any(b.start_mark.line == a.end_mark.line for a, b in set(pairs) - set(tight))
        for a, b in tight if spaced else ():
            if _INTEGER.fullmatch(a.value) and b.value.isdigit():
                raise self.error(
                    key,
                    f"'{a.value},{b.value}' may be one number or two. "
                    f"Write {a.value}.{b.value}, or put a space after the comma",
                )


def _expanded_size(node: yaml.Node, sizes: dict[int, float]) -> float:
    """Counted without expanding anything. An alias inside its own anchor is endless."""
    if isinstance(node, yaml.ScalarNode):
        return 1
    if id(node) not in sizes:
        sizes[id(node)] = math.inf
        children = (
            [part for pair in node.value for part in pair]
            if isinstance(node, yaml.MappingNode)
            else node.value
        )
        sizes[id(node)] = 1.0 + sum(_expanded_size(child, sizes) for child in children)
    return sizes[id(node)]


def scalar(text: str) -> Any:
    """An unquoted value: `1e-3` is a number, `010` is ten, and `no` or `on` is text."""
    if _INTEGER.fullmatch(text):
        return int(text)
    if _REAL.fullmatch(text):
        return float(text.lower().replace("d", "e"))
    return _WORDS.get(text.lower(), text)


def flow_value(text: str) -> Any:
    """A value typed on a command line: a scalar, or a flat list in square brackets."""
    text = text.strip()
    if text.startswith("[") and text.endswith("]"):
        return [scalar(item.strip()) for item in text[1:-1].split(",") if item.strip()]
    return scalar(text)


class _ShallowLoader(yaml.SafeLoader):
    """Stops at the nesting limit while parsing, before the depth can cost time or stack."""

    depth = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        self.depth += 1
        if self.depth > limits.NESTING:
            problem = f"nested deeper than the limit of {limits.NESTING} levels"
            raise yaml.MarkedYAMLError(problem=problem, problem_mark=self.get_mark())
        node = super().compose_node(parent, index)
        self.depth -= 1
        return node


def _describe(error: yaml.YAMLError) -> str:
    if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
        return f": not a text file that YAML can read ({str(error).splitlines()[0]})"
    usual = "Check the brackets, quotes and indentation; quote text that starts with {{ or *."
    cure = next((cure for sign, cure in _CURES.items() if sign in str(error.problem)), usual)
    start = f" ({error.context}, from line {error.context_mark.line + 1})" if error.context_mark else ""
    return f":{error.problem_mark.line + 1}: not valid YAML: {error.problem}{start}. {cure}"
