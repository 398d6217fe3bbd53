"""Slopes by finite differences, for a black box with too many variables for the surrogates.

A measurement costs a call for each variable, so it is carried from design to design by the approximations
and corrected by each step, until no step gains any more.
"""

from dataclasses import replace

import numpy as np

from apopt.problem.space import Vector
from apopt.search.auto.data.encoding import Flags
from apopt.search.auto.slopes.approximation import Approximation
from apopt.search.auto.slopes.evidence import Evidence
from apopt.search.auto.slopes.properties import Properties
from apopt.search.auto.slopes.tangent import Point, Secant, Tangent, corrected

SLOPES_HELD = 1e6
"""Beyond so many, only the responses nearest to their limits are given slopes."""
STEPS_KEPT = 12


def without_slopes(point: Point) -> Tangent:
    slopes = np.zeros((1, len(point.z)))
    return Tangent(point.x, point.u, point.z, point.y, np.zeros(1, dtype=np.intp), slopes, slopes == 0)


class Measurements(Evidence):
    is_measured = True

    def __init__(self, properties: Properties, first_equality: int) -> None:
        super().__init__(properties, STEPS_KEPT)
        self._first_equality = first_equality
        self._model: Approximation | None = None

    def differences(self, centre: Tangent, held: Flags) -> list[Vector]:
        points = super().differences(centre, held)
        if points:
            self._steps.clear()
        return points

    def note_step(self, start: Tangent, end: Tangent, weights: Vector, blame: int) -> None:
        self._steps.append((start, end))

    def corrected(self, centre: Tangent) -> Tangent:
        if self._differences:
            self._model, self._differences = self._measured(), []
        if not (model := self._model):
            return centre
        ends = {point: self._carried(model, point) for pair in [(centre,), *self._steps] for point in pair}
        secants = [Secant(ends[start], ends[end], model.tangent.rows) for start, end in self._steps]
        return corrected(ends[centre], secants)

    def _measured(self) -> Approximation:
        """A difference is read as the approximations would give it: linear if it rises, else reciprocal."""
        base = self._differences[0][0]
        steps = np.array([end.z - base.z for _, end in self._differences])
        changes = np.array([end.y for _, end in self._differences])[:, : np.isfinite(base.y).sum()]
        changes -= base.y[: changes.shape[1]]
        nearness = base.y[: changes.shape[1]] / (np.abs(changes).sum(0) + 1e-300)
        nearness[0] = nearness[self._first_equality :] = np.inf
        rows = np.sort(
            np.argsort(-nearness, kind="stable")[: max(int(SLOPES_HELD / len(base.z)), 3 * len(base.z))]
        )
        slopes = np.linalg.lstsq(steps, changes[:, rows], rcond=1e-6)[0].T
        slopes *= np.exp(-np.sign(slopes) * steps.sum(0) / 2)
        tangent = replace(base, rows=rows, slopes=slopes, unknown=np.zeros(slopes.shape, dtype=bool))
        limited = (rows > 0) & (rows < self._first_equality)
        earlier = [self._model.tangent] if self._model else []
        return Approximation(tangent, earlier, self.properties, limited, np.zeros(len(rows), dtype=bool))

    def _carried(self, model: Approximation, point: Point) -> Tangent:
        tangent, t = model.tangent, point.z - model.tangent.z
        slopes = model.slopes * np.exp(np.sign(model.slopes) * t)
        slopes /= model.root.slope(point.y[tangent.rows])[:, None]
        return Tangent(point.x, point.u, point.z, point.y, tangent.rows, slopes, tangent.unknown)
