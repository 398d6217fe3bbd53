"""Results from Ansys's output file."""

from collections import defaultdict
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from apopt.problem.errors import ReadError, suggest
from apopt.problem.labelled import Labelled
from apopt.problem.tensors import von_mises
from apopt.readers.base import BaseOptions, Folder
from apopt.solvers.ansys import requests
from apopt.solvers.ansys.listing import Listing, Table
from apopt.structure import results

_TENSOR = ["SX", "SY", "SZ", "SXY", "SYZ", "SXZ"]
_COLUMNS = {"displacement": ["UX", "UY", "UZ"], "reaction": ["FX", "FY", "FZ"], "stress": _TENSOR}
_CURE = "Draft the study with `apopt init --from`, which adds the commands that print it"


class Options(BaseOptions):
    quantity: Literal[
        "mass",
        "volume",
        "displacement",
        "reaction",
        "stress",
        "von_mises",
        "frequency",
        "buckling_factor",
        "parameter",
    ] = Field(description="What to read.")
    name: str | None = Field(None, description="For a parameter: its name in the script.")

    @model_validator(mode="after")
    def _named_only_if_a_parameter(self) -> Self:
        if self.name and self.quantity != "parameter":
            raise ValueError("`name` goes with `from: parameter`")
        return self


def read(folder: Folder, options: Options) -> Labelled:
    listing, quantity = folder.parsed(options.file, Listing), options.quantity
    if quantity == "parameter":
        if not options.name:
            raise ReadError("say which parameter, as in {from: parameter, name: SMAX}")
        if not (values := listing.values(options.name)):
            hint = suggest(options.name.upper(), {name for _, name, _ in listing.echoes})
            raise ReadError(
                f"{listing.name} shows no value of {options.name}. Is /NOPR or /OUTPUT in force? {hint}"
            )
        return Labelled(np.array(values[-1][1]))
    if quantity in ("mass", "volume"):
        volumes = [value for _, value in listing.values(requests.VOLUME)]
        if not (amount := listing.mass if quantity == "mass" else next(reversed(volumes), None)):
            hint = "It takes MP,DENS, and a SOLVE whose output is not sent elsewhere" * (quantity == "mass")
            raise ReadError(f"{listing.name} holds no {quantity}. {hint or _CURE}")
        return Labelled(np.array(amount))
    if quantity in requests.EIGENVALUES:
        return _eigenvalues(listing, quantity)
    return _at_nodes(folder, listing, quantity)


def _eigenvalues(listing: Listing, quantity: str) -> Labelled:
    analyses = defaultdict(list)
    for analysis, value in listing.values(requests.EIGENVALUES[quantity]):
        analyses[analysis].append(value)
    if not analyses:
        raise ReadError(
            f"{listing.name} holds no {quantity}. The modes must be expanded, with MXPAND. {_CURE}"
        )
    parts = []
    for case, found in enumerate(analyses.values(), 1):
        values = np.sort(found)
        if quantity == "buckling_factor" and not len(values := values[~(values <= 0)]):
            raise ReadError(
                f"{listing.name} has only negative buckling factors, which are those of the reversed load. "
                "Ask for more modes on BUCOPT, or check the direction of the loads"
            )
        parts.append(results.labelled(values, case=case, mode=np.arange(1, len(values) + 1)))
    return results.stacked(parts)


def _at_nodes(folder: Folder, listing: Listing, quantity: str) -> Labelled:
    """A load step is a case. Those of a later analysis are numbered on from the last."""
    states: dict[tuple[int, int, int], list[Table]] = defaultdict(list)
    for table in listing.tables:
        own = states[table.analysis, table.step, table.substep]
        own += [table] * _holds(table, quantity)
    if not any(states.values()):
        raise ReadError(f"{listing.name} holds no listing of {quantity}. {_CURE}")
    _check_complete(listing, quantity, states)
    steps = sorted({state[:2] for state in states})
    last = dict(steps)
    parts = []
    for (analysis, step, substep), tables in states.items():
        case = step + sum(count for earlier, count in last.items() if earlier < analysis)
        when = {"case": case} | ({"increment": substep} if len(states) > len(steps) else {})
        parts.append(part := _state(tables, quantity, when))
        final = substep == max(state[2] for state in states if state[:2] == (analysis, step))
        if final and quantity != "reaction" and not part.values.any():
            results.check_response(folder, f"load step {step}", 0, 0.0, lambda: None)
    return results.stacked(parts)


def _holds(table: Table, quantity: str) -> bool:
    if quantity in ("stress", "von_mises"):
        return set(_TENSOR) <= set(table.columns) or (quantity == "von_mises" and "SEQV" in table.columns)
    return len(set(_COLUMNS[quantity]) & set(table.columns)) >= (2 if quantity == "displacement" else 1)


def _check_complete(listing: Listing, quantity: str, states: dict[tuple[int, int, int], list[Table]]) -> None:
    counts = listing.values(requests.STATES)
    if counts and (lacking := [state for state, tables in states.items() if not tables]):
        raise ReadError(f"{listing.name} holds no {quantity} for load step {lacking[0][1]}. Check its OUTRES")
    if counts and len(states) < sum(count for _, count in counts):
        raise ReadError(f"{listing.name} lists {len(states)} of the states that were solved, and not all")
    for state in [state for state, tables in states.items() if not tables]:
        del states[state]


def _state(tables: list[Table], quantity: str, when: dict[str, Any]) -> Labelled:
    """A node has a stress for each face of a shell, and for each element that meets there."""
    found = [
        table.values(["SEQV"] if "SEQV" in table.columns else _COLUMNS.get(quantity, _TENSOR))
        for table in tables
    ]
    if quantity == "von_mises":
        found = [(nodes, von_mises(rows) if rows.shape[1] > 1 else rows[:, 0]) for nodes, rows in found]
    nodes, values = (np.concatenate(column) for column in zip(*found, strict=True))
    order = np.argsort(nodes, kind="stable")
    nodes, values = nodes[order], values[order]
    starts = results.run_starts(nodes)
    if quantity == "von_mises":
        return results.labelled(np.maximum.reduceat(values, starts), **when, node=nodes[starts])
    if quantity == "stress":
        points = np.arange(len(nodes)) - np.repeat(starts, np.diff(starts, append=len(nodes))) + 1
        return results.labelled(values, results.TENSOR, **when, node=nodes, point=points)
    return results.labelled(values[starts], results.XYZ, **when, node=nodes[starts])
