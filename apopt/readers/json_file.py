"""A number, or an array of them, from a JSON file."""

import json
import math
import re
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field

from apopt.problem.errors import ReadError, suggest
from apopt.problem.labelled import Labelled, Labels
from apopt.readers.base import BaseOptions, Folder
from apopt.text.encoding import read_text
from apopt.text.labels import label_column
from apopt.text.limits import PARSED_BYTES
from apopt.text.numbers import parse_number

_REPEATED = object()
"""Stands for the value of a key that one object has twice."""


class Options(BaseOptions):
    key: str = Field(
        description="The path to the value, such as totals.mass, modes[0] or members.*.stress, "
        "where * takes every entry of a list or an object. A lone dot is the whole file."
    )
    labels: dict[str, str | list[int | str]] = Field(
        default_factory=dict,
        description="A name for each axis, outermost first, with its labels: a path in the same file, "
        "a list, or '*' for the keys of the object that the axis runs over.",
    )


def read(folder: Folder, options: Options) -> Labelled:
    document = folder.parsed(options.file, _load)
    try:
        found = _follow(document, options.key)
        values = _numbers(found, options.key)
        return Labelled(values, _axes(document, found, values.shape, options))
    except ReadError as error:
        raise ReadError(f"{options.file}: {error}") from None
    except RecursionError:
        raise ReadError(f"{options.file}: '{options.key}' is nested too deeply") from None


class _Spread(list[Any]):
    """An object's values, in the order of its sorted keys, so that the order written does not matter."""

    def __init__(self, values: list[Any], names: list[str]) -> None:
        super().__init__(values)
        self.names = names


def _load(path: Path) -> Any:
    text = read_text(path, PARSED_BYTES)
    try:
        return json.loads(text, object_pairs_hook=_mark_repeats)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        fault = "is cut short" if error.pos >= len(text.rstrip()) else "is not valid JSON"
        raise ReadError(f"{path.name} {fault} at {place}: {error.msg}") from None
    except (RecursionError, ValueError):
        raise ReadError(
            f"{path.name} is nested too deeply, or has a number thousands of digits long"
        ) from None


def _mark_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        found[key] = _REPEATED if key in found else value
    return found


def _follow(document: Any, key: str) -> Any:
    if isinstance(document, dict) and key in document:
        return _descend(document, [key], "")
    steps = re.sub(r"\[(-?\d+|\*)\]", r".\1", key).split(".")
    return _descend(document, [step for step in steps if step], "")


def _descend(value: Any, steps: list[str], passed: str) -> Any:
    if value is _REPEATED:
        raise ReadError(f"the key '{passed}' stands twice, so its value is in doubt")
    if not steps:
        return value
    place = f"'{passed}'" if passed else "the file"
    if not isinstance(value, dict | list):
        raise ReadError(f"{place} is {_shown(value)}, which has no '{steps[0]}' in it")
    before = f"{passed}." if passed else ""
    if steps[0] == "*":
        if isinstance(value, list):
            return [_descend(entry, steps[1:], f"{before}{i}") for i, entry in enumerate(value)]
        names = sorted(value, key=lambda name: (len(name) if name.isdecimal() else math.inf, name))
        return _Spread([_descend(value[name], steps[1:], before + name) for name in names], names)
    if isinstance(value, list):
        if not re.fullmatch(r"-?\d{1,18}", steps[0]):
            raise ReadError(f"{place} is a list. Write {before}*.{steps[0]} for every entry, or an index")
        if not -len(value) <= int(steps[0]) < len(value):
            raise ReadError(f"{place} has {len(value)} entries, counted from 0, so none is at {steps[0]}")
        return _descend(value[int(steps[0])], steps[1:], before + steps[0])
    for used in range(len(steps), 0, -1):  # A key may itself have dots in it.
        if (name := ".".join(steps[:used])) in value:
            return _descend(value[name], steps[used:], before + name)
    raise ReadError(f"{place} has no key '{steps[0]}'. {suggest(steps[0], list(value)[:1000])}")


def _numbers(found: Any, key: str) -> Any:
    floats = _floats(found, key)
    try:
        return np.array(floats, dtype=float)
    except ValueError:
        raise ReadError(f"the lists in '{key}' differ in length, so they are not one array") from None
    except OverflowError:
        raise ReadError(f"'{key}' holds a number too large to use") from None


def _floats(value: Any, key: str) -> Any:
    if isinstance(value, list):
        return value if set(map(type, value)) <= {float, int} else [_floats(entry, key) for entry in value]
    if isinstance(value, dict):
        hint = f"{key}.{next(iter(value), '')} for one, or {key}.* for all"
        raise ReadError(f"'{key}' holds an object, not a number. Name a key in it: {hint}")
    if isinstance(value, bool):
        raise ReadError(f"'{key}' holds {_shown(value)}, not a number")
    if isinstance(value, str):
        try:
            return parse_number(value)
        except ReadError as error:
            raise ReadError(f"in '{key}', {error}") from None
    return math.nan if value is None else value


def _axes(document: Any, found: Any, shape: tuple[int, ...], options: Options) -> tuple[Labels, ...]:
    if len(options.labels) > len(shape):
        raise ReadError(f"labels names {len(options.labels)} axes, but '{options.key}' has {len(shape)}")
    named = list(options.labels.items())
    axes: list[Labels] = []
    level = [found]
    for axis, length in enumerate(shape):
        if axis:
            level = [entry for entries in level for entry in entries]
        own = [getattr(entries, "names", None) for entries in level] or [None]
        if any(names != own[0] for names in own):
            raise ReadError(f"the objects in '{options.key}' differ in their keys, so they are not one array")
        if axis >= len(named):
            axes.append({"key": label_column(own[0])} if own[0] else {})
            continue
        name, source = named[axis]
        labels = own[0] if source == "*" else _follow(document, source) if isinstance(source, str) else source
        if not isinstance(labels, list) or any(isinstance(label, list | dict) for label in labels):
            raise ReadError(f"the {name} labels, '{source}', are not a plain list or an object's keys")
        if len(labels) != length:
            raise ReadError(f"there are {len(labels)} {name} labels for {length} entries of '{options.key}'")
        axes.append({name: label_column(labels)})
    return tuple(axes)


def _shown(value: Any) -> str:
    return json.dumps(value)[:40]
