"""The text of `simulator.write`: a design as JSON, or in a solver's own format."""

import json
import re
from collections.abc import Callable, Mapping, Sequence
from numbers import Integral
from pkgutil import resolve_name
from typing import Any

import numpy as np

from apopt.problem.errors import InputError
from apopt.solvers.registry import solvers
from apopt.text.numbers import number_or_none

Values = Mapping[str, Any]
NumberFormat = Callable[[float], str]
Writer = Callable[[Values, Values, NumberFormat, Sequence[str]], str]
"""From the variables, the parameters, the study's number format and its outputs' names, a file's text."""

_PLAIN_NUMBER = re.compile(r"-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?")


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
    return json.dumps(value) if isinstance(value, str | bool | None) else numeral(value, number)


def numeral(value: Any, number: NumberFormat) -> str:
    """The study's rounding, in a spelling that every program reads: not `30.`, `.5` or `1.0D+03`."""
    if isinstance(value, Integral):
        return str(int(value))
    text = number(value).strip()
    if _PLAIN_NUMBER.fullmatch(text):
        return text
    rounded = number_or_none(re.sub(r"(?<=[\d.])(?=[+-])", "e", text))  # 1.5-3, from field8.
    if rounded is None or not np.isfinite(rounded):
        raise InputError(f"{value} is written as '{text}', which is not a number. Change `number_format`")
    return f"{rounded:.17g}" if float(short := f"{rounded:.15g}") != rounded else short


def writer_names() -> tuple[str, ...]:
    return ("json", *(name for solver in solvers().values() for name in solver.parameter_files))


def writer(name: str) -> Writer:
    named = (solver.parameter_files[name] for solver in solvers().values() if name in solver.parameter_files)
    return _json if name == "json" else resolve_name(next(named))
