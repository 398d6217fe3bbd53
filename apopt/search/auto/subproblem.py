"""The design problem as the surrogates see it near a centre, and its optimum within a box."""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from apopt.problem.space import Vector
from apopt.search.auto.encoding import Indices, Matrix
from apopt.search.auto.failures import Frontier
from apopt.search.auto.surrogate import Surrogate

ELASTIC = 300.0
"""The price of breaking a limit, which keeps the subproblem solvable when no point of the box passes."""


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
        self.steepness: Vector = np.maximum(np.linalg.norm(model.slopes(centre), axis=1), 1e-12)
        top, bottom = model.warp(high), model.warp(low)
        top[0] = model.values(centre[None])[0, 0]
        self._limits = np.concatenate([top, bottom[paired]])
        self._factor = np.repeat([1.0, -1.0], [len(high), len(paired)]) / self.steepness[self.columns]
        self.room: Vector = self._padded((0.45 * (top - bottom) / self.steepness)[self.columns], np.inf)
        """The widest margin that each row can take."""

    def values(self, u: Matrix) -> Matrix:
        rows = (self.model.values(u)[:, self.columns] - self._limits) * self._factor
        return np.column_stack([rows, self._frontier.values(u)]) if self._frontier else rows

    def slopes(self, u: Vector) -> Matrix:
        rows = self.model.slopes(u)[self.columns] * self._factor[:, None]
        return np.vstack([rows, self._frontier.slopes(u)]) if self._frontier else rows

    def doubts(self, u: Matrix) -> Matrix:
        return self._padded(self.model.doubts(u)[:, self.columns] * np.abs(self._factor), 0.0)

    def objective(self, row: Vector | float) -> Vector:
        """Values of row 0 in the objective's own units."""
        warped = np.clip(row / self._factor[0] + self._limits[0], -100, 100)
        return self.model.warp.pole[0] + self.model.warp.softness[0] * np.sinh(warped)

    def solve(self, start: Vector, low: Vector, high: Vector, margins: Vector | float = 0.0) -> Solution:
        """The best point of the box that keeps `margins` inside the limits, by SLSQP from `start`."""
        start = np.clip(start, low, high)
        at_start = self.values(start[None])[0] + margins
        if not (high > low).any():
            return Solution(start, np.zeros(len(at_start)), at_start[1:].max(initial=0.0))
        slopes = self.slopes(start)
        reach = np.maximum(slopes * (high - start), slopes * (low - start)).sum(1)
        urgency = at_start / (reach + 1e-12)
        urgency[0] = -np.inf
        rows = np.argsort(-urgency, kind="stable")[: min((urgency > -1).sum(), 2 * len(start) + 10)]
        for _ in range(4):
            u, multipliers, allowed = self._descend(start, low, high, margins, rows)
            found = self.values(u[None])[0] + margins
            found[0] = 0.0
            missed = np.setdiff1d(np.flatnonzero(found > allowed + 1e-9), rows)
            if not missed.size:
                break
            rows = np.concatenate([rows, missed[np.argsort(-found[missed])[: len(start) + 5]]])
            start = u
        return Solution(u, multipliers, found.max())

    def _descend(
        self, start: Vector, low: Vector, high: Vector, margins: Vector | float, rows: Indices
    ) -> tuple[Vector, Vector, float]:
        """SLSQP on some rows. Its variables are the step, in units of the box, and the excess."""
        free = np.flatnonzero(high > low)
        unit = float((high - low).max())
        memo: dict[tuple[bool, bytes], Matrix] = {}

        def point(w: Vector) -> Vector:
            u = start.copy()
            u[free] += unit * w[:-1]
            return np.clip(u, low, high)

        def at(w: Vector, slopes: bool) -> Matrix:
            if (key := (slopes, w.tobytes())) not in memo:
                u = point(w)
                memo[key] = self.slopes(u)[:, free] if slopes else (self.values(u[None])[0] + margins) / unit
            return memo[key]

        first = np.zeros(len(free) + 1)
        everything = at(first, False)
        first[-1] = everything[rows].max(initial=0.0)
        ones = np.ones((len(rows), 1))
        limits = {
            "type": "ineq",
            "fun": lambda w: w[-1] - at(w, False)[rows],
            "jac": lambda w: np.hstack([-at(w, True)[rows], ones]),
        }
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            result = minimize(
                lambda w: at(w, False)[0] + ELASTIC * w[-1],
                first,
                jac=lambda w: np.append(at(w, True)[0], ELASTIC),
                bounds=[
                    *zip((low - start)[free] / unit, (high - start)[free] / unit, strict=True),
                    (0, None),
                ],
                constraints=[limits] if len(rows) else [],
                method="SLSQP",
                options={"maxiter": 30, "ftol": 1e-7},
            )
        multipliers = np.zeros(len(everything))
        if not np.isfinite(result.x).all():
            return start, multipliers, np.inf
        multipliers[rows] = np.clip(np.nan_to_num(result.multipliers[: len(rows)]), 0.0, ELASTIC)
        return point(result.x), multipliers, at(result.x, False)[rows].max(initial=0.0) * unit

    def _padded(self, rows: Matrix, value: float) -> Matrix:
        if not self._frontier:
            return rows
        return np.concatenate([rows, np.full((*rows.shape[:-1], 1), value)], -1)
