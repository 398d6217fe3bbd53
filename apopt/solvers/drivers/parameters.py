"""A design as Dakota or NOMAD would hand it to a driver."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from apopt.problem.errors import InputError
from apopt.solvers.parameter_files import NumberFormat, Values, numeral

_DAKOTA_WIDTH = 43


def for_dakota(variables: Values, parameters: Values, number: NumberFormat, responses: Sequence[str]) -> str:
    """Dakota's standard format, asking for values only. The id is fixed, so that a design has one text."""
    entries = list(_scalars({**variables, **parameters}))
    continuous = [(i, name) for i, (name, x) in enumerate(_scalars(variables), 1) if isinstance(x, float)]
    lines: list[tuple[int | str, str]] = [
        (len(entries), "variables"),
        *((" ".join(x.split()) if isinstance(x, str) else numeral(x, number), name) for name, x in entries),
        (len(responses), "functions"),
        *((1, f"ASV_{i}:{name}") for i, name in enumerate(responses, 1)),
        (len(continuous), "derivative_variables"),
        *((place, f"DVV_{i}:{name}") for i, (place, name) in enumerate(continuous, 1)),
        (0, "analysis_components"),
        (1, "eval_id"),
        (0, "metadata"),
    ]
    return "".join(f"{value:>{_DAKOTA_WIDTH}} {'_'.join(label.split())}\n" for value, label in lines)


def for_nomad(variables: Values, parameters: Values, number: NumberFormat, responses: Sequence[str]) -> str:
    entries = list(_scalars({**variables, **parameters}, row_text=False))
    for name, value in entries:
        if isinstance(value, str):
            raise InputError(
                f"a NOMAD input file holds only numbers, and {name} is '{value}'. "
                "Use numbered choices, or name what to write with `only:`"
            )
    return " ".join(numeral(value, number) for _, value in entries) + "\n"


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
