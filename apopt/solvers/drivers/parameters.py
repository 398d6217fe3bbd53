"""A design as Dakota or NOMAD would hand it to a driver."""

import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from apopt.problem.errors import InputError
from apopt.readers.base import BaseOptions
from apopt.solvers.parameter_files import NumberFormat, Responses, Values, Writer, numeral

_DAKOTA_WIDTH = 43


class _Dakota(Writer):
    flattens = True

    def text(self, variables: Values, parameters: Values, number: NumberFormat, responses: Responses) -> str:
        """Dakota's standard format. The id is fixed, so that a design has one text."""
        entries, request = list(_scalars({**variables, **parameters})), 3 if responses.gradients else 1
        smooth = dict(_scalars({n: value for n, value in variables.items() if n not in responses.discrete}))
        continuous = [(i, n) for i, (n, x) in enumerate(entries, 1) if n in smooth and isinstance(x, float)]
        lines: list[tuple[int | str, str]] = [
            (len(entries), "variables"),
            *(
                (" ".join(x.split()) if isinstance(x, str) else numeral(x, number), name)
                for name, x in entries
            ),
            (len(responses.names), "functions"),
            *((request, f"ASV_{i}:{name}") for i, name in enumerate(responses.names, 1)),
            (len(continuous), "derivative_variables"),
            *((place, f"DVV_{i}:{name}") for i, (place, name) in enumerate(continuous, 1)),
            (0, "analysis_components"),
            (1, "eval_id"),
            (0, "metadata"),
        ]
        return "".join(f"{value:>{_DAKOTA_WIDTH}} {'_'.join(label.split())}\n" for value, label in lines)

    def responses(self, outputs: Mapping[str, BaseOptions], stated: int | Sequence[str] | None) -> Responses:
        from apopt.solvers.drivers.functions import function_list

        return function_list(outputs, stated)

    def environment(
        self, file: str, responses: Responses, folders: Sequence[str], path: str
    ) -> dict[str, str]:
        return {
            "PATH": os.pathsep.join([folders[0], ".", folders[1], path]),
            "DAKOTA_PARAMETERS_FILE": file,
            "DAKOTA_RESULTS_FILE": responses.file or "results.out",
        }


class _Nomad(Writer):
    def text(self, variables: Values, parameters: Values, number: NumberFormat, responses: Responses) -> str:
        entries = list(_scalars({**variables, **parameters}, row_text=False))
        for name, value in entries:
            if isinstance(value, str):
                raise InputError(
                    f"a NOMAD input file holds only numbers, and {name} is '{value}'. "
                    "Use numbered choices, or name what to write with `only:`"
                )
        return " ".join(numeral(value, number) for _, value in entries) + "\n"


DAKOTA, NOMAD = _Dakota(), _Nomad()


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
