"""What a Nastran printed for each load case, as the user's deck numbers and combines it."""

from collections.abc import Callable
from functools import cache, cached_property

import numpy as np

from apopt.problem.errors import ReadError
from apopt.problem.space import Vector
from apopt.problem.tensors import von_mises
from apopt.solvers.nastran.deck.control import Subcase
from apopt.solvers.nastran.deck.model import Model
from apopt.solvers.nastran.recovery.bars import loaded_bar_stress
from apopt.solvers.nastran.recovery.shells import laminate_means, ply_stress
from apopt.structure.mesh import Ids, joined, rows_of
from apopt.structure.results import run_starts

Rows = tuple[Ids, Vector]
BAR_ROWS = 9


def merged(*parts: Rows) -> Rows:
    """Ascending by node or element, each one's rows in their order."""
    parts = tuple(part for part in parts if len(part[0]))
    if len(parts) == 1 and (np.diff(parts[0][0]) >= 0).all():
        return parts[0]
    ids = joined(ids for ids, _ in parts)
    order = np.argsort(ids, kind="stable")
    return ids[order], np.concatenate([np.empty((0, 6)), *(values for _, values in parts)])[order]


class Response:
    """Stresses are of the kinds ROD, BAR, SHEAR, SHELL, PLY and SOLID.

    A bar has nine rows: its axial stress, then the stress at the four points of each end. A shell's first
    two are its centre at Z1 and Z2, and a solid's first is its centre. Forces have a row for each end.
    """

    solver = ""

    def __init__(self, file: str, model: Model, case: Subcase) -> None:
        self.file, self.model, self.case = file, model, case
        self.printed: Callable[..., Rows] = cache(self._printed)
        self.stresses: Callable[[bool], Rows] = cache(self._stresses)

    def tables(self, subcase: Subcase, command: str, kind: str | None) -> list[Rows]:
        """Those that a command printed for a solved subcase: all, or those of one kind."""
        raise NotImplementedError

    def has_all(self, command: str) -> bool:
        """Whether this was printed for all nodes or elements."""
        raise NotImplementedError

    def _printed(self, command: str, kind: str | None = None) -> Rows:
        """The rows of a command's tables, or of those of one kind. A combination adds its subcases' up."""
        terms = []
        for subcase, factor in self.case.terms:
            ids, values = merged(*self.tables(subcase, command, kind))
            terms.append((ids, values if factor == 1 else factor * values))
        ids, values = terms[0]
        if len(terms) > 1 and command in ("OLOAD", "SPCFORCES"):  # Rows of zeros are not printed.
            ids, values = merged(*terms)
            ids, values = (
                ids[starts := run_starts(ids)],
                np.add.reduceat(values, starts) if len(ids) else values,
            )
        elif all(np.array_equal(ids, other) for other, _ in terms):
            values = sum((more for _, more in terms[1:]), values)
        else:
            raise ReadError(
                f"the subcases of SUBCOM {self.case.number} print different rows. Write {command} = ALL"
            )
        return ids, values

    def at_nodes(self, command: str) -> Vector | None:
        """A row for every node, in the basic system; None unless all were asked for."""
        ids, values = self.printed(command)
        if not self.has_all(command):
            return None
        rows, whole = rows_of(self.model.nodes, ids), np.zeros((len(self.model.nodes), 6))
        whole[rows[rows >= 0]] = values[rows >= 0]
        return (whole.reshape(-1, 2, 3) @ self.model.node_axes).reshape(-1, 6)

    @property
    def end_forces(self) -> tuple[Ids, Vector]:
        """Rods and bars, by two ends, by N, Vy, Vz, T, My, Mz."""
        ids, forces = self.printed("ELFORCE")
        return ids[::2], forces.reshape(-1, 2, 6)

    @property
    def axial_stresses(self) -> tuple[Ids, Vector]:
        bars, points = self.printed("STRESS", "BAR")
        ids, tensor = merged(self.printed("STRESS", "ROD"), (bars[::BAR_ROWS], points[::BAR_ROWS]))
        return ids, tensor[:, 0]

    def _stresses(self, peak: bool) -> Rows:
        """At each element's places. With `peak`, some leave out places where von Mises is not highest."""
        parts = [self.printed("STRESS", kind) for kind in ("ROD", "SHEAR", "SHELL", "SOLID")]
        return merged(*parts, self._plies(peak), self._bars(peak))

    def _plies(self, peak: bool) -> Rows:
        if not len((plies := self.printed("STRESS", "PLY"))[0]):
            return plies
        if (moved := self.at_nodes("DISPLACEMENT")) is None:
            raise ReadError("the stress on the faces of plies needs DISPLACEMENT = ALL")
        return ply_stress(self.model, *plies, moved, peak)

    def _bars(self, peak: bool) -> Rows:
        ids, points = self.printed("STRESS", "BAR")
        ids, (loaded, forces) = ids[::BAR_ROWS], self.end_forces
        if ((rows := rows_of(loaded, ids)) >= 0).all():
            tensor = loaded_bar_stress(self.model, self.case, ids, forces[rows], peak)
        else:
            ends, tensor = (
                points[:, 0].reshape(-1, BAR_ROWS)[:, 1:].reshape(-1, 2, 4),
                np.zeros((len(ids), 4, 6)),
            )
            tensor[..., 0] = np.stack([ends.max(axis=2), ends.min(axis=2)], axis=2).reshape(-1, 4)
        return np.repeat(ids, tensor.shape[1]), tensor.reshape(-1, 6)

    @cached_property
    def highest(self) -> tuple[Ids, Vector]:
        """Each element's von Mises stress."""
        ids, tensor = self.stresses(True)
        starts = run_starts(ids)
        return ids[starts], np.maximum.reduceat(von_mises(tensor), starts) if len(ids) else np.empty(0)

    @property
    def membranes(self) -> Rows:
        """The stress through the whole thickness of each shell and shear panel, at its centre."""
        ids, tensor = self.printed("STRESS", "SHELL")
        starts, plies = run_starts(ids), laminate_means(self.model, *self.printed("STRESS", "PLY"))
        return merged(
            (ids[starts], (tensor[starts] + tensor[starts + 1]) / 2), plies, self.printed("STRESS", "SHEAR")
        )
