"""Finds partial results, by what the simulations of other designs had."""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from apopt.problem.caveats import Caveat
from apopt.problem.labelled import Labelled, Labels
from apopt.simulation.results import Simulation

_CASE = re.compile(r"(?:sub|load[ _]?)?cases?|lc|combo|(?:load[ _]?)?combinations?", re.IGNORECASE)
_PLACE = "index"
_NAMED = ("key", "name", _PLACE)
"""Labels of entries that may be load cases or anything else: a JSON object's, a table's, or a bare list's."""
_MOST_NAMES = 12
"""More than this are likelier to be a mesh's."""


class Completeness:
    """`known` is kept with a setup: the cases of each source, and the files that the solver writes."""

    def __init__(self, known: Mapping[str, Any]) -> None:
        self.known: dict[str, Any] = {"cases": {}, "rewritten": [], "after": 0} | dict(known)

    def learn(self, simulation: Simulation) -> bool:
        """Whether it has something that none had before."""
        if simulation.last_words:
            return False
        fresh = [name for name in simulation.rewritten if name not in self.known["rewritten"]]
        self.known["rewritten"] += fresh
        has_grown = bool(fresh)
        for source, label, axis in _case_axes(simulation):
            if len(cases := _distinct(axis[label])) < 2 or (label in _NAMED and len(cases) > _MOST_NAMES):
                continue
            entry = self.known["cases"].setdefault(source, {}).setdefault(label, {"all": [], "rows": 0})
            if added := sorted(cases.difference(entry["all"])):
                # An envelope has a row for each element, with whichever case governs it.
                rows = None if entry["rows"] is None or _is_crossed(axis, label) else len(axis[label])
                entry |= {"all": entry["all"] + added, "rows": rows}
                has_grown = True
        return has_grown

    def marked(self, simulation: Simulation, id: int | None = None, fresh: int = 0) -> Simulation:
        """With caveats for what it lacks.

        A stored one, which has an `id`, is known to have left only the files from `fresh` on untouched.
        """
        if simulation.last_words:
            return simulation
        files = self.known["rewritten"][fresh:] if id is None or id > self.known["after"] else []
        found = [_left_untouched(name) for name in files if name not in simulation.rewritten]
        for source, label, axis in _case_axes(simulation):
            entry = self.known["cases"].get(source, {}).get(label)
            if entry and (entry["rows"] is None or len(axis[label]) < entry["rows"]):
                cases = _distinct(axis[label])
                found += [_missing(source, label, case) for case in entry["all"] if case not in cases][:1]
        said = {(caveat.code, caveat.bears_on) for caveat in simulation.caveats}
        found = [caveat for caveat in found if (caveat.code, caveat.bears_on) not in said]
        return replace(simulation, caveats=(*simulation.caveats, *found)) if found else simulation


def cases_of(array: Labelled) -> set[str]:
    return {
        case for axis in array.axes for n, c in axis.items() if _CASE.fullmatch(n) for case in _distinct(c)
    }


def _case_axes(simulation: Simulation) -> Iterator[tuple[str, str, Labels]]:
    for source, array in simulation.outputs.items():
        if isinstance(array, str) or not source.startswith('{"'):
            continue
        if array.values.ndim and not array.axes[0] and len(array.values) <= _MOST_NAMES:
            yield source, _PLACE, {_PLACE: np.arange(len(array.values))}
        for axis in array.axes:
            for label, column in axis.items():
                if _CASE.fullmatch(label) or (label in _NAMED and column.dtype.kind == "U"):
                    yield source, label, axis


def _distinct(column: NDArray[Any]) -> set[str]:
    firsts = column[1:][column[1:] != column[:-1]]
    return set(map(str, {*column[:1].tolist(), *firsts.tolist()}))


def _is_crossed(axis: Labels, label: str) -> bool:
    others = [column.tolist() for name, column in axis.items() if name != label]
    return bool(others) and len(set(zip(*others, strict=True))) < np.size(axis[label])


def _missing(source: str, label: str, case: str) -> Caveat:
    if label in _NAMED:
        words = f"{json.loads(source).get('file')} lacks the entry with {label} {case}, which other designs "
        words += "have. If that is a load case, it was not checked"
        return Caveat("missing-entry", words, bears_on=(source,))
    words = f"its results lack load case {case}, which other designs have. The solver may have given up on it"
    return Caveat("missing-load-case", words, refusal=True, bears_on=(source,))


def _left_untouched(name: str) -> Caveat:
    words = (
        f"the solver left {name} as it was copied in, though it wrote that file for other designs, so an old "
        "result may have been read. Remove the file from what `copy` brings along"
    )
    return Caveat("stale-result", words, refusal=True)
