"""Stress at one named place of each element, as the responses of a SOL 200 deck take it."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Literal

import numpy as np

from apopt.problem.caveats import Caveat
from apopt.problem.errors import ReadError
from apopt.problem.labelled import Labelled
from apopt.problem.space import Vector
from apopt.problem.tensors import von_mises
from apopt.solvers.nastran.deck.elements import BARS, RODS, SHELLS, SOLIDS
from apopt.solvers.nastran.reading.response import Response, Rows, merged
from apopt.structure.results import TENSOR, run_starts

PLACES = r"^(centre|corner [1-8]|Z[12]( corner [1-4])?|end [AB]( point [C-F])?|ply [1-9]\d*)$"
Measure = Literal[
    "xx", "yy", "zz", "xy", "yz", "zx",
    "major", "middle", "minor", "max_shear", "octahedral", "pressure", "highest", "lowest", "bending",
]  # fmt: skip
_PEAK_ABOVE = 1.05
_CARDS = {"ROD": RODS, "SHEAR": ("CSHEAR",), "BAR": BARS, "SHELL": SHELLS, "PLY": (), "SOLID": SOLIDS}


def _rows_at(place: str) -> dict[str, list[int]]:
    """For each kind of element that has the place, which of an element's printed rows lie there."""
    corner = int(found[1]) if (found := re.search(r"corner (\d)", place)) else 0
    if place.startswith("Z"):
        return {"SHELL": [2 * corner + int(place[1]) - 1]}
    if place.startswith("ply"):
        return {"PLY": [int(place[4:]) - 1]}
    if place.startswith("end"):
        points = ["CDEF".index(place[-1])] if "point" in place else range(4)
        return {"BAR": [1 + 4 * "AB".index(place[4]) + point for point in points]}
    return {"SOLID": [corner]} if corner else {"ROD": [0], "SHEAR": [0], "SOLID": [0]}


def cards_with(place: str) -> list[str]:
    cards = (card for kind in _rows_at(place) for card in _CARDS[kind])
    return [card for card in cards if not ("corner" in place and card.startswith("CTRIA3"))]


def at_place(response: Response, place: str, measure: str | None) -> Rows:
    """A tensor for each element, or a measure of it. Of a bar's four points, that with the most stress."""
    parts = []
    for kind, offsets in _rows_at(place).items():
        ids, tensor = response.printed("STRESS", kind)
        starts = run_starts(ids)
        starts = starts[np.diff(starts, append=len(ids)) > offsets[-1]]
        rows = tensor[starts[:, None] + offsets]
        if measure == "bending" and kind == "BAR":
            rows = rows - tensor[starts, None]
        order = {"highest": rows[..., 0], "lowest": -rows[..., 0]}.get(measure or "", abs(rows[..., 0]))
        parts.append((ids[starts], rows[np.arange(len(rows)), order.argmax(axis=1)]))
    ids, tensor = merged(*parts)
    if not len(ids):
        raise ReadError(f"{response.file} has no stress at '{place}' of any element. Check its `at`")
    return ids, tensor if measure is None else _measured(
        tensor, measure, plane=place.startswith(("Z", "ply"))
    )


def _measured(tensor: Vector, measure: str, plane: bool) -> Vector:
    """A shell has only the two principal stresses in its plane."""

    def principal() -> Vector:
        matrices = tensor[:, [[0, 3, 5], [3, 1, 4], [5, 4, 2]]]
        return np.asarray(np.linalg.eigvalsh(matrices[:, :2, :2] if plane else matrices), float)

    derived: dict[str, Callable[[], Vector]] = {
        "von_mises": lambda: von_mises(tensor),
        "octahedral": lambda: von_mises(tensor) * np.sqrt(2) / 3,
        "pressure": lambda: -tensor[:, :3].mean(axis=1),
        "major": lambda: principal()[:, -1],
        "middle": lambda: principal()[:, 1],
        "minor": lambda: principal()[:, 0],
        "max_shear": lambda: np.ptp(principal(), axis=1) / 2,
    }
    components = TENSOR["component"].tolist()
    return (
        derived[measure]()
        if measure in derived
        else tensor[:, components.index(measure) if measure in components else 0]
    )


def peak_elsewhere(cases: Sequence[Response], array: Labelled) -> Iterator[Caveat]:
    """Where the limited shells or solids have much more stress at their corners than at their centres."""
    centre = corner = 0.0
    for case in cases:
        for kind, count in (("SHELL", 2), ("SOLID", 1)):
            ids, tensor = case.printed("STRESS", kind)
            stress = von_mises(tensor) * np.isin(ids, array.axes[0]["element"])
            centre = max(centre, stress[run_starts(ids)[:, None] + np.arange(count)].max(initial=0))
            corner = max(corner, stress.max(initial=0))
    if corner > _PEAK_ABOVE * centre:
        yield Caveat(
            "centre-stress",
            f"a limit with `at` sees one place in each element. Von Mises stress is up to {centre:.4g} at "
            f"their centres, and {corner:.4g} at their corners. For the peak, limit `von_mises` without `at`",
        )
