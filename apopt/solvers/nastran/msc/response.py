"""What MSC or Simcenter Nastran printed for each load case, in the rows that the readers share."""

from collections.abc import Callable
from functools import cache, cached_property

import numpy as np

from apopt.problem.errors import InputError, ReadError
from apopt.problem.space import Vector
from apopt.solvers.nastran.deck import mass, sections
from apopt.solvers.nastran.deck.cards import Card
from apopt.solvers.nastran.deck.control import Subcase
from apopt.solvers.nastran.deck.elements import BARS, blocks
from apopt.solvers.nastran.deck.model import Model, once
from apopt.solvers.nastran.msc import tables
from apopt.solvers.nastran.msc.pages import F06File, Kind
from apopt.solvers.nastran.reading.response import BAR_ROWS, Response, Rows, merged
from apopt.solvers.nastran.recovery.bars import loaded_bar_stress
from apopt.solvers.nastran.recovery.shells import ply_stress
from apopt.structure.mesh import Ids, joined, rows_of
from apopt.structure.results import run_starts

_KINDS = {
    "rods": "ROD",
    **dict.fromkeys(("bars", "beams", "stations"), "BAR"),
    "panels": "SHEAR",
    "shells": "SHELL",
    "plies": "PLY",
    "solids": "SOLID",
}
_SPAN = "SPAN"
"""The kind of the stresses at all of a bar's or beam's stations, which is asked for only by name."""


class MscResponse(Response):
    solver = "Nastran"

    def __init__(self, f06: F06File, model: Model, case: Subcase) -> None:
        super().__init__(f06.name, model, case)
        self.f06 = f06
        self._stresses_of: Callable[[Kind], Rows] = cache(self._read_stresses)

    def tables(self, subcase: Subcase, command: str, kind: str | None) -> list[Rows]:
        if command in ("DISPLACEMENT", "SPCFORCES"):
            parts = [tables.at_nodes(self.f06, table) for table in self.f06.kinds(command, subcase.number)]
            if any(len(np.unique(ids)) < len(ids) for ids, _ in parts):
                raise ReadError(
                    f"{self.file} prints subcase {subcase.number} more than once, as no SOL 101 does"
                )
            return parts
        if command == "ELFORCE":
            return [self._end_forces(table) for table in self._found("FORCE", subcase, "ROD", "BAR")]
        if command != "STRESS":
            return []
        if kind == _SPAN:
            return [tables.stresses(self.f06, table) for table in self._found(command, subcase, "BAR")]
        found = self._found(command, subcase, *([kind] if kind else _KINDS.values()))
        return [self._stresses_of(table) for table in found]

    def _found(self, request: str, subcase: Subcase, *kinds: str) -> list[Kind]:
        return [t for t in self.f06.kinds(request, subcase.number) if _KINDS.get(t.family) in kinds]

    def _repeated(self, table: Kind, ids: Ids) -> np.ndarray:
        """Which rows are of bars that are printed at stations too."""
        others = self.f06.kinds(table.request, table.subcase) if table.family == "bars" else []
        return np.isin(ids, joined(self.f06.rows(t).labels for t in others if t.family == "stations"))

    def _end_forces(self, table: Kind) -> Rows:
        ids, _, forces = tables.forces(self.f06, table)
        ends = _ends(ids, 1)
        ends = ends[~self._repeated(table, ids[ends])]
        return ids[ends], forces[ends][:, [0, 1, 2, 3, 5, 4]] * [1, 1, 1, 1, -1, 1] + 0.0

    def _read_stresses(self, table: Kind) -> Rows:
        ids, tensor = tables.stresses(self.f06, table)
        if table.family == "panels":
            return ids[::2], tensor[::2]
        if _KINDS[table.family] != "BAR":
            return ids, tensor
        ends = _ends(ids, 4)
        elements, rows = ids[ends][::8], np.zeros((len(ends) // 8, BAR_ROWS, 6))
        rows[:, 1:] = tensor[ends].reshape(-1, 8, 6)
        if table.family == "beams":
            rows[:, 0, 0] = self._beam_axial(elements, Subcase(table.subcase), rows[:, 1:5, 0].mean(axis=1))
        else:
            owners, axial = tables.axial_stresses(self.f06, table)
            rows[:, 0, 0] = axial[run_starts(owners)]
        own = ~self._repeated(table, elements)
        return np.repeat(elements[own], BAR_ROWS), rows[own].reshape(-1, 6)

    def _beam_axial(self, elements: Ids, subcase: Subcase, means: Vector) -> Vector:
        """A beam's table has no axial stress. With no forces either, the mean of its points stands in."""
        loaded, forces = merged(*self.tables(subcase, "ELFORCE", None))
        for block in blocks(self.model, "CBEAM") if np.isin(elements, loaded).all() else ():
            areas = np.array([mass.bar_area(card) for card in block.properties])[block.which]
            return np.asarray(forces[rows_of(loaded, elements), 0] / areas[rows_of(block.ids, elements)])
        return means

    def has_all(self, command: str) -> bool:
        """Judged by what is in the file. Supports that carry nothing are not printed."""
        printed = self.printed(command)[0]
        if command == "SPCFORCES":
            asked = (term.prints(command) for term, _ in self.case.terms)
            return bool(len(printed)) and (
                self.model.deck.prepared or all(c and c.value == "ALL" for c in asked)
            )
        wanted = {"DISPLACEMENT": self.model.nodes, "ELFORCE": self.model.element_ids(*BARS)}
        return bool(len(printed)) and bool(
            np.isin(wanted.get(command, self.model.element_ids()), printed).all()
        )

    def _bars(self, peak: bool) -> Rows:
        """From the end forces where the section is known, and never less than Nastran prints."""
        ids, printed = self.printed("STRESS", _SPAN)
        loaded, forces = self.end_forces
        known = np.isin(loaded, recoverable(self.model)) & np.isin(loaded, ids)
        tensor = loaded_bar_stress(self.model, self.case, loaded[known], forces[known], peak)
        recovered = np.repeat(loaded[known], tensor.shape[1]), tensor.reshape(-1, 6)
        starts = run_starts(ids)
        counts = np.diff(starts, append=len(ids))
        needed = peak | ~np.isin(ids, loaded[known]) | np.repeat(counts > 8, counts)
        return merged(recovered, (ids[needed], printed[needed]))

    def _plies(self, peak: bool) -> Rows:
        return merged(*self._ply_parts(peak))

    def _ply_parts(self, peak: bool) -> tuple[Rows, Rows]:
        """The rows of elements whose plies' faces are known, and those of the rest."""
        ids, middles = self.printed("STRESS", "PLY")
        faces: Rows = ids[:0], middles[:0]
        if len(ids) and (moved := self.at_nodes("DISPLACEMENT")) is not None:
            faces = ply_stress(self.model, ids, middles, moved, peak)
        rest = ~np.isin(ids, faces[0])
        return faces, (ids[rest], middles[rest])

    @cached_property
    def plies_without_faces(self) -> Ids:
        return self._ply_parts(True)[1][0]


def _ends(ids: Ids, rows_at_station: int) -> Ids:
    """The rows of each element's first and last station."""
    starts = run_starts(ids)
    stops = np.append(starts[1:], len(ids))[: len(starts)]
    return (
        np.column_stack([starts, stops - rows_at_station])[..., None] + np.arange(rows_at_station)
    ).ravel()


@once
def recoverable(model: Model) -> Ids:
    """The bars and beams that have one known section all along."""
    found = blocks(model, *BARS)
    return joined(b.ids[np.array([_is_prismatic(card) for card in b.properties])[b.which]] for b in found)


def _is_prismatic(card: Card) -> bool:
    try:
        sections.section(card)
    except InputError:
        return False
    stations = sections.stations(card)
    first, count = (2, 14) if card.name == "PBEAM" else (8, stations[0] - 8 if stations else 0)
    return all(
        not card.text(index + 2 + i) or card.number(index + 2 + i) == card.number(first + i)
        for index in stations
        for i in range(count if card.name != "PBEAM" or card.text(index) == "YES" else 6)
    )


@once
def responses(model: Model, f06: F06File) -> dict[int, MscResponse]:
    """A combination is added up from its subcases, unless only it is printed."""

    def printed(case: Subcase) -> bool:
        return any(f06.kinds(request, case.number) for request in ("DISPLACEMENT", "STRESS"))

    cases = [
        Subcase(case.number, case.commands)
        if printed(case) and not all(printed(t) for t, _ in case.terms)
        else case
        for case in model.control.load_cases
    ]
    return {case.number: MscResponse(f06, model, case) for case in cases}
