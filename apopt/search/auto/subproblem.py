"""The design problem as the surrogates see it near a centre, and its optimum within a box."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, minimize

from apopt.problem.space import Vector
from apopt.search.auto.encoding import Box, Indices, Matrix
from apopt.search.auto.failures import Frontier
from apopt.search.auto.surrogate import Surrogate

ELASTIC = 300.0
"""The price of breaking a limit, which keeps the subproblem solvable when no point of the box passes."""
ITERATIONS, FEW_ITERATIONS, FEWEST_ITERATIONS = 30, 10, 3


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

    thrifty = False
    """Whether SLSQP is cut short, and most of all where a `rough` solution will do."""

    def __init__(
        self, model: Surrogate, centre: Vector, low: Vector, high: Vector, frontier: Frontier | None
    ) -> None:
        self.model, self.centre, self._frontier = model, centre, frontier
        paired = np.flatnonzero(np.isfinite(low))
        self.columns: Indices = np.concatenate([np.arange(len(high)), paired])
        """The response behind each row. An equality has two rows."""
        values, slopes = model.linearize(centre)
        self.steepness: Vector = np.maximum(np.linalg.norm(slopes, axis=1), 1e-12)
        top, bottom = model.warp(high), model.warp(low)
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
        rows = (self.model.values(u)[:, self.columns] - self._limits) * self._factor
        return np.column_stack([rows, self._frontier.values(u)]) if self._frontier else rows

    def linearize(self, u: Vector) -> tuple[Vector, Matrix]:
        values, slopes = self.model.linearize(u)
        values = (values[self.columns] - self._limits) * self._factor
        slopes = slopes[self.columns] * self._factor[:, None]
        if self._frontier:
            return np.append(values, self._frontier.values(u[None])), np.vstack(
                [slopes, self._frontier.slopes(u)]
            )
        return values, slopes

    def doubts(self, u: Matrix) -> Matrix:
        return self._padded(self.model.doubts(u)[:, self.columns] * np.abs(self._factor), 0.0)

    def objective(self, row: Vector | float) -> Vector:
        """Values of row 0 in the objective's own units."""
        warped = np.clip(row / self._factor[0] + self._limits[0], -100, 100)
        return self.model.warp.pole[0] + self.model.warp.softness[0] * np.sinh(warped)

    def solve(self, start: Vector, box: Box, margins: Vector | float = 0.0, rough: bool = False) -> Solution:
        """The best point of the box that keeps `margins` inside the limits, by SLSQP from `start`."""
        low, high = box
        start = np.clip(start, low, high)
        at_start, slopes = self.linearize(start)
        at_start += margins
        if not (high > low).any():
            return Solution(start, np.zeros(len(at_start)), at_start[1:].max(initial=0.0))
        reach = np.maximum(slopes * (high - start), slopes * (low - start)).sum(1)
        urgency = at_start / (reach + 1e-12)
        urgency[0] = -np.inf
        rows = np.argsort(-urgency, kind="stable")[: min((urgency > -1).sum(), 2 * len(start) + 10)]
        iterations = ITERATIONS if not self.thrifty else FEWEST_ITERATIONS if rough else FEW_ITERATIONS
        for _ in range(2 if self.thrifty else 4):
            u, multipliers, allowed = self._descend(start, box, margins, rows, iterations)
            found = self.values(u[None])[0] + margins
            found[0] = 0.0
            missed = np.setdiff1d(np.flatnonzero(found > allowed + 1e-9), rows)
            if not missed.size:
                break
            rows = np.concatenate([rows, missed[np.argsort(-found[missed])[: len(start) + 5]]])
            start = u
        return Solution(u, multipliers, found.max())

    def _descend(
        self, start: Vector, box: Box, margins: Vector | float, rows: Indices, iterations: int
    ) -> tuple[Vector, Vector, float]:
        """SLSQP on some rows. Its variables are the step, in units of the box, and the excess."""
        low, high = box
        free, unit = np.flatnonzero(high > low), float((high - low).max())
        memo: dict[bytes, tuple[Vector, Matrix]] = {}

        def point(w: Vector) -> Vector:
            u = start.copy()
            u[free] += unit * w[:-1]
            return np.minimum(np.maximum(u, low), high)

        def at(w: Vector) -> tuple[Vector, Matrix]:
            if (key := w.tobytes()) not in memo:
                values, slopes = self.linearize(point(w))
                memo.clear()
                memo[key] = (values + margins) / unit, slopes[:, free]
            return memo[key]

        first = np.zeros(len(free) + 1)
        multipliers, ones = np.zeros(len(at(first)[0])), np.ones((len(rows), 1))
        first[-1] = at(first)[0][rows].max(initial=0.0)
        limits = {
            "type": "ineq",
            "fun": lambda w: w[-1] - at(w)[0][rows],
            "jac": lambda w: np.hstack([-at(w)[1][rows], ones]),
        }
        result = minimize(
            lambda w: at(w)[0][0] + ELASTIC * w[-1],
            first,
            jac=lambda w: np.append(at(w)[1][0], ELASTIC),
            bounds=Bounds(
                np.append((low - start)[free] / unit, 0), np.append((high - start)[free] / unit, np.inf)
            ),
            constraints=[limits] if len(rows) else [],
            method="SLSQP",
            options={"maxiter": iterations, "ftol": 1e-7},
        )
        if not np.isfinite(result.x).all():
            return start, multipliers, np.inf
        multipliers[rows] = np.clip(np.nan_to_num(result.multipliers[: len(rows)]), 0.0, ELASTIC)
        return point(result.x), multipliers, at(result.x)[0][rows].max(initial=0.0) * unit

    def _padded(self, rows: Matrix, value: float) -> Matrix:
        if not self._frontier:
            return rows
        return np.concatenate([rows, np.full((*rows.shape[:-1], 1), value)], -1)
