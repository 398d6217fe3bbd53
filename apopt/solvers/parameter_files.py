"""The text of `simulator.write`: a design as JSON, or in a solver's own format."""

import json
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

import numpy as np

from apopt.problem.errors import InputError
from apopt.solvers.registry import solvers
from apopt.text.numbers import number_or_none

if TYPE_CHECKING:
    from apopt.readers.base import BaseOptions

Values = Mapping[str, Any]
NumberFormat = Callable[[float], str]

_PLAIN_NUMBER = re.compile(r"-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?")


@dataclass(frozen=True)
class Responses:
    """What a driver is asked for."""

    names: tuple[str, ...] = ()
    gradients: bool = False
    file: str | None = None
    """Where it is to answer."""
    guessed_count: int | None = None
    """How many are asked for, if the study does not say how many there are."""
    discrete: frozenset[str] = frozenset()
    """The variables that have no derivatives."""


class Writer:
    """A format, and the rest of the way in which the tool that it comes from calls a driver."""

    flattens = False
    """Whether copied files go straight into the work folder, wherever they lie beside the study."""

    def text(self, variables: Values, parameters: Values, number: NumberFormat, responses: Responses) -> str:
        entries = [f"  {_json_entry(*entry, number)}" for entry in {**variables, **parameters}.items()]
        return "{\n" + ",\n".join(entries) + "\n}\n"

    def responses(
        self, outputs: Mapping[str, "BaseOptions"], stated: int | Sequence[str] | None
    ) -> Responses:
        """From the study's own outputs, and its `responses`."""
        if stated:
            raise InputError("this goes only with a Dakota driver. Remove it")
        return Responses()

    def environment(
        self, file: str, responses: Responses, folders: Sequence[str], path: str
    ) -> dict[str, str]:
        """The variables to set, given the work folder and the study's, and the PATH so far."""
        return {}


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
    return Writer() if name == "json" else resolve_name(next(named))
