"""What the values say of the slopes: those that are missing are measured, and those that are wrong found."""

from collections import deque

import numpy as np

from apopt.problem.space import Vector
from apopt.search.auto.data.encoding import Flags
from apopt.search.auto.slopes import constants as c
from apopt.search.auto.slopes.properties import Properties
from apopt.search.auto.slopes.tangent import Point, Secant, Tangent, corrected


class Evidence:
    is_measured = False
    """Whether every slope comes from finite differences."""

    def __init__(self, properties: Properties, memory: int = c.MEMORY) -> None:
        self.properties = properties
        self._steps: deque[tuple[Tangent, Point]] = deque(maxlen=memory)
        self._differences: list[tuple[Tangent, Point]] = []
        self._measured_at: Vector | None = None
        self._strikes = 0.0
        """Steps lost to slopes that stayed wrong after correction."""
        self._contradiction = 0.0
        """The largest share of a step's effect that true slopes could not have got wrong."""

    @property
    def is_overruled(self) -> bool:
        return self._strikes >= c.STRIKES + len(self.properties.variables) // c.VARIABLES_A_STRIKE

    @property
    def is_far_off(self) -> bool:
        return self._contradiction > c.GROSS

    def is_doubtful(self, centre: Tangent) -> bool:
        return self._contradiction > c.SLIGHT or bool(centre.unknown.any())

    def missing(self, tangent: Tangent) -> Flags:
        """For each variable, whether a slope by it is unknown."""
        return np.bincount(self.properties.owners, tangent.unknown.any(0)) > 0

    def corrected(self, centre: Tangent) -> Tangent:
        pairs = [*self._differences, *self._steps]
        if not (self._contradiction > c.SLIGHT / 2 or centre.unknown.any()):
            return centre
        return corrected(centre, [Secant(start, end, centre.rows) for start, end in pairs])

    def note_step(self, start: Tangent, end: Tangent, weights: Vector, blame: int) -> None:
        """`weights` say how much each response matters. `blame` is -1 if it paid, 0 if it was slight."""
        rows = start.rows[(weights[start.rows] > 0) & ~start.unknown[:, end.z != start.z].any(1)]
        share, gross = (
            Secant(start, end, rows).contradiction(weights[rows]),
            c.GROSS * (1 + start.approximate),
        )
        if blame < 0:
            self._strikes = max(self._strikes - 0.5, 0)
        elif blame and share > gross:
            mended = Secant(self.corrected(start), self.corrected(end), rows)
            self._strikes += mended.contradiction(weights[rows]) > gross / 2
        self._contradiction = max(self._contradiction, share)
        self._steps.append((start, end))

    def note_difference(self, start: Tangent, end: Point) -> None:
        self._differences.append((start, end))

    def differences(self, centre: Tangent, held: Flags) -> list[Vector]:
        """Points that measure the missing slopes at the centre, unless that was done about here."""
        properties, z, before = self.properties, centre.z, self._measured_at
        if before is not None and (np.abs(z - before) < c.DIFFERENCE * properties.span).all():
            return []
        points = []
        for j in np.flatnonzero(self.missing(centre) & ~held).tolist():
            if j in properties.tables:
                own, table = properties.tables[j]
                count = min(centre.unknown[:, own].any(0).sum(), c.NEIGHBOURS)
                ends = table[np.argsort(np.square(table - z[own]).sum(1), kind="stable")[1 : 1 + count]]
            else:
                own, step = np.array([j]), c.DIFFERENCE * properties.span[j]
                ends = z[own][None] + (step if z[j] + step <= properties.upper[j] else -step)
            for end in ends:
                points.append(z.copy())
                points[-1][own] = end
        if points:
            self._measured_at, self._differences = z, []
        return points
