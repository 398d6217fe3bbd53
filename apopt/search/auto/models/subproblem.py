"""The design problem as the surrogates see it near a centre, and its optimum within a box."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from apopt.problem.space import Vector
from apopt.search.auto.data.encoding import Box, Indices, Matrix
from apopt.search.auto.models.effort import Effort
from apopt.search.auto.models.failures import Frontier
from apopt.search.auto.models.program import Program
from apopt.search.auto.models.surrogate import Surrogate


@dataclass(frozen=True)
class Solution:
    u: Vector
    multipliers: Vector
    """For each limit: what relaxing it would save."""
    excess: float
    """By how much the worst limit is still broken."""


class Subproblem:
    """Row 0 is the objective, and each other row a limit that holds where it is at most zero.

    Every row is divided by its slope at the centre, so that all are distances in the unit box.
    """

    def __init__(
        self, model: Surrogate, centre: Vector, low: Vector, high: Vector, frontier: Frontier | None
    ) -> None:
        self.model, self.centre, self._frontier = model, centre, frontier
        paired = np.flatnonzero(np.isfinite(low))
        self.columns: Indices = np.concatenate([np.arange(len(high)), paired])
        """The response behind each row. An equality has two rows."""
        values, slopes = model.linearize(centre)
        self.steepness: Vector = np.maximum(np.linalg.norm(slopes[: len(high)], axis=1), 1e-12)
        self._terms = np.arange(len(high), len(values))
        """The model's columns for the objective's further terms."""
        top, bottom = map(model.warp.of(slice(len(high))), (high, low))
        top[0] = values[0]
        self._true_limits = np.concatenate([top, bottom[paired]])
        self._limits = self._true_limits.copy()
        self._factor = np.repeat([1.0, -1.0], [len(high), len(paired)]) / self.steepness[self.columns]
        self.room: Vector = self._padded((0.45 * (top - bottom) / self.steepness)[self.columns], np.inf)
        """The widest margin that each row can take."""

    def keep_inside(self, responses: Indices, margin: float) -> None:
        """Tightens the limits of some responses by a distance."""
        rows = np.flatnonzero(np.isin(self.columns, responses) & (self.columns > 0))
        self._limits[rows] = (
            self._true_limits[rows] - np.minimum(margin, self.room[rows]) / self._factor[rows]
        )

    def values(self, u: Matrix) -> Matrix:
        values = self.model.values(u)
        rows = (values[:, self.columns] - self._limits) * self._factor
        if self._terms.size:
            rows[:, 0] = np.maximum(rows[:, 0], self._as_objective(values[:, self._terms])[0].max(1))
        return np.column_stack([rows, self._frontier.values(u)]) if self._frontier else rows

    def _linearize(self, u: Vector, margins: Vector | float) -> tuple[Vector, Matrix]:
        """The rows and their slopes. Row 0 is the objective's first term, and its others come last."""
        values, slopes = self.model.linearize(u)
        rows = [(values[self.columns] - self._limits) * self._factor]
        gradients = [slopes[self.columns] * self._factor[:, None]]
        if self._frontier:
            rows.append(self._frontier.values(u[None]))
            gradients.append(self._frontier.slopes(u)[None])
        rows = [np.concatenate(rows) + margins]
        if self._terms.size:
            terms, chain = self._as_objective(values[self._terms])
            rows.append(terms)
            gradients.append(slopes[self._terms] * chain[:, None])
        return np.concatenate(rows), np.concatenate(gradients)

    def _as_objective(self, terms: Matrix) -> tuple[Matrix, Matrix]:
        """The further terms on the scale of row 0, and the slope of that change of scale."""
        own, common = self.model.warp.of(self._terms), self.model.warp.of(slice(1))
        y = own.inverse(terms)
        return (common(y) - self._limits[0]) * self._factor[0], self._factor[0] * own.stretch(
            y
        ) / common.stretch(y)

    def narrowest(self, u: Vector, reach: float) -> float:
        """The least distance between two limits that face each other, of those within `reach` of `u`."""
        rows, slopes = (part[1 : len(self.columns)] for part in self._linearize(u, 0.0))
        lengths = np.linalg.norm(slopes, axis=1) + 1e-300
        near = np.flatnonzero(rows / lengths > -reach)
        normals, distances = slopes[near] / lengths[near, None], -rows[near] / lengths[near]
        return float((distances[:, None] + distances)[normals @ normals.T < -0.99].min(initial=np.inf))

    def doubts(self, u: Matrix) -> Matrix:
        return self._padded(self.model.doubts(u)[:, self.columns] * np.abs(self._factor), 0.0)

    def objective(self, row: Vector | float) -> Vector:
        """Values of row 0 in the objective's own units."""
        return self.model.warp.of(0).inverse(row / self._factor[0] + self._limits[0])

    def solve(self, start: Vector, box: Box, effort: Effort, margins: Vector | float = 0.0) -> Solution:
        """The best point of the box that keeps `margins` inside the limits, by SLSQP from `start`."""
        low, high = box
        start = np.clip(start, low, high)
        linearize, count = partial(self._linearize, margins=margins), len(self.room)
        at_start, slopes = (part[:count] for part in linearize(start))
        if not (high > low).any():
            return Solution(start, np.zeros(count), at_start[1:].max(initial=0.0))
        reach = np.maximum(slopes * (high - start), slopes * (low - start)).sum(1)
        urgency = at_start / (reach + 1e-12)
        urgency[0] = -np.inf
        rows = np.argsort(-urgency, kind="stable")[: min((urgency > -1).sum(), 2 * len(start) + 10)]
        for _ in range(effort.passes):
            program = Program(linearize, start, box, rows, count + np.arange(len(self._terms)))
            multipliers = np.zeros(count)
            u, multipliers[rows], allowed = program.solve(effort.iterations)
            found = self.values(u[None])[0] + margins
            found[0] = 0.0
            missed = np.setdiff1d(np.flatnonzero(found > allowed + 1e-9), rows)
            if not missed.size:
                break
            rows = np.concatenate([rows, missed[np.argsort(-found[missed])[: len(start) + 5]]])
            start = u
        return Solution(u, multipliers, found.max())

    def _padded(self, rows: Matrix, value: float) -> Matrix:
        if not self._frontier:
            return rows
        return np.concatenate([rows, np.full((*rows.shape[:-1], 1), value)], -1)
