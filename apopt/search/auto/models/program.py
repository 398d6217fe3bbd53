"""A subproblem in the form that SLSQP takes: scaled to its box, and solvable even where nothing passes."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import Bounds, minimize

from apopt.problem.space import Vector
from apopt.search.auto.data.encoding import Box, Indices, Matrix

ELASTIC = 300.0
"""The price of breaking a limit."""


class Program:
    """Its variables are the step, in units of the box, and a cap on the rows that are `limits`.

    It minimizes row 0, or, if the objective has further `terms`, a second cap on all of them.
    """

    def __init__(
        self,
        linearize: Callable[[Vector], tuple[Vector, Matrix]],
        start: Vector,
        box: Box,
        limits: Indices,
        terms: Indices,
    ) -> None:
        self._linearize, self._start, self._box = linearize, start, box
        self._free, self._unit = np.flatnonzero(box[1] > box[0]), float((box[1] - box[0]).max())
        self._groups = [limits, np.append(0, terms)] if terms.size else [limits]
        self._weight = 0.0 if terms.size else 1.0
        self._last: dict[bytes, tuple[Vector, Matrix]] = {}

    def solve(self, iterations: int) -> tuple[Vector, Vector, float]:
        """The point found, the limits' multipliers, and by how much the worst of them is still broken."""
        size, groups, at = len(self._free), self._groups, self._at
        capped, caps = np.concatenate(groups), np.repeat(np.eye(len(groups)), list(map(len, groups)), axis=0)
        prices, floors = np.array([ELASTIC, 1.0][: len(groups)]), [0.0, -np.inf][: len(groups)]
        low, high = ((side - self._start)[self._free] / self._unit for side in self._box)
        first = np.zeros(size)
        under_caps = {
            "type": "ineq",
            "fun": lambda w: caps @ w[size:] - at(w)[0][capped],
            "jac": lambda w: np.hstack([-at(w)[1][capped], caps]),
        }
        result = minimize(
            lambda w: self._weight * at(w)[0][0] + prices @ w[size:],
            np.append(first, [at(first)[0][group].max(initial=0.0) for group in groups]),
            jac=lambda w: np.append(self._weight * at(w)[1][0], prices),
            bounds=Bounds(np.append(low, floors), np.append(high, [np.inf] * len(groups))),
            constraints=[under_caps] if len(capped) else [],
            method="SLSQP",
            options={"maxiter": iterations, "ftol": 1e-7},
        )
        limits = groups[0]
        if not np.isfinite(result.x).all():
            return self._start, np.zeros(len(limits)), np.inf
        multipliers = np.clip(np.nan_to_num(result.multipliers[: len(limits)]), 0.0, ELASTIC)
        return self._point(result.x), multipliers, at(result.x)[0][limits].max(initial=0.0) * self._unit

    def _point(self, w: Vector) -> Vector:
        u = self._start.copy()
        u[self._free] += self._unit * w[: len(self._free)]
        return np.minimum(np.maximum(u, self._box[0]), self._box[1])

    def _at(self, w: Vector) -> tuple[Vector, Matrix]:
        if (key := w[: len(self._free)].tobytes()) not in self._last:
            values, slopes = self._linearize(self._point(w))
            self._last = {key: (values / self._unit, slopes[:, self._free])}
        return self._last[key]
