"""The text of `simulator.write`: a design as JSON, or as Dakota or NOMAD would hand it to a driver."""

import json
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from apopt.problem.errors import InputError
from apopt.readers.numbers import number_or_none

Values = Mapping[str, Any]
NumberFormat = Callable[[float], str]
Writer = Callable[[Values, Values, NumberFormat, Sequence[str]], str]
"""From the variables, the parameters, the study's number format and its outputs' names, a file's text."""

_PLAIN_NUMBER = re.compile(r"-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?")
_DAKOTA_WIDTH = 43


def _json(variables: Values, parameters: Values, number: NumberFormat, responses: Sequence[str]) -> str:
    entries = [f"  {_json_entry(*entry, number)}" for entry in {**variables, **parameters}.items()]
    return "{\n" + ",\n".join(entries) + "\n}\n"


def _json_entry(name: str, value: Any, number: NumberFormat) -> str:
    return f"{json.dumps(str(name))}: {_json_value(value, number)}"


def _json_value(value: Any, number: NumberFormat) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(_json_entry(*entry, number) for entry in value.items()) + "}"
    if isinstance(value, list | tuple | np.ndarray):
        return "[" + ", ".join(_json_value(entry, number) for entry in value) + "]"
    return json.dumps(value) if isinstance(value, str | bool | None) else _numeral(value, number)


def _dakota(variables: Values, parameters: Values, number: NumberFormat, responses: Sequence[str]) -> str:
    """Dakota's standard format, asking for values only. The id is fixed, so that a design has one text."""
    entries = list(_scalars({**variables, **parameters}))
    continuous = [(i, name) for i, (name, x) in enumerate(_scalars(variables), 1) if isinstance(x, float)]
    lines: list[tuple[int | str, str]] = [
        (len(entries), "variables"),
        *((" ".join(x.split()) if isinstance(x, str) else _numeral(x, number), name) for name, x in entries),
        (len(responses), "functions"),
        *((1, f"ASV_{i}:{name}") for i, name in enumerate(responses, 1)),
        (len(continuous), "derivative_variables"),
        *((place, f"DVV_{i}:{name}") for i, (place, name) in enumerate(continuous, 1)),
        (0, "analysis_components"),
        (1, "eval_id"),
        (0, "metadata"),
    ]
    return "".join(f"{value:>{_DAKOTA_WIDTH}} {'_'.join(label.split())}\n" for value, label in lines)


def _nomad(variables: Values, parameters: Values, number: NumberFormat, responses: Sequence[str]) -> str:
    entries = list(_scalars({**variables, **parameters}, row_text=False))
    for name, value in entries:
        if isinstance(value, str):
            raise InputError(
                f"a NOMAD input file holds only numbers, and {name} is '{value}'. "
                "Use numbered choices, or name what to write with `only:`"
            )
    return " ".join(_numeral(value, number) for _, value in entries) + "\n"


def _scalars(values: Values, row_text: bool = True) -> Iterator[tuple[str, Any]]:
    """A vector's entries are x_1, x_2, ..., as in Dakota; a catalog row's are column_name, column_A, ..."""
    for name, value in values.items():
        if isinstance(value, Mapping):
            kept = {f"{name}_{key}": x for key, x in value.items() if row_text or not isinstance(x, str)}
            yield from _scalars(kept, row_text)
        elif isinstance(value, list | tuple | np.ndarray):
            yield from _scalars({f"{name}_{i}": x for i, x in enumerate(value, 1)}, row_text)
        else:
            yield name, value


def _numeral(value: Any, number: NumberFormat) -> str:
    """The study's rounding, in a spelling that every program reads: not `30.`, `.5` or `1.0D+03`."""
    if isinstance(value, Integral):
        return str(int(value))
    text = number(value).strip()
    if _PLAIN_NUMBER.fullmatch(text):
        return text
    rounded = number_or_none(re.sub(r"(?<=[\d.])(?=[+-])", "e", text))  # Nastran's 1.5-3.
    if rounded is None or not np.isfinite(rounded):
        raise InputError(f"{value} is written as '{text}', which is not a number. Change `number_format`")
    return f"{rounded:.17g}" if float(short := f"{rounded:.15g}") != rounded else short


WRITERS: dict[str, Writer] = {"json": _json, "dakota": _dakota, "nomad": _nomad}
