"""A primal-dual interior-point method for a separable program, with Mehrotra's corrector."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs

from apopt.problem.space import Vector
from apopt.search.auto.data.encoding import Indices, Matrix
from apopt.search.auto.slopes.constants import LARGE

ELASTIC = 100.0
"""The price of breaking a limit, beside that of the same move of every variable in the objective."""
TO_BOUNDARY = 0.99
THOROUGH, HASTY = (40, 1e-9, 1e-4), (20, 3e-5, 0.03)
"""Iterations; accuracy; and the share of the Hessian below which a row adds only to its diagonal."""


@dataclass(frozen=True)
class Separable:
    """Rows of the form `value + direct @ (exp(t) - 1) + reciprocal @ (exp(-t) - 1)`."""

    value: Vector
    direct: Matrix
    reciprocal: Matrix

    def __call__(self, t: Matrix) -> Matrix:
        return self.value + np.expm1(t) @ self.direct.T + np.expm1(-t) @ self.reciprocal.T

    def __getitem__(self, rows: Indices | slice) -> "Separable":
        return Separable(self.value[rows], self.direct[rows], self.reciprocal[rows])

    def gradient(self, weights: Vector, t: Vector) -> Vector:
        """Of the weighted sum of the rows."""
        return weights @ self.direct * np.exp(t) - weights @ self.reciprocal * np.exp(-t)

    def curvature(self, weights: Vector, t: Vector) -> Vector:
        return np.abs(weights @ self.direct * np.exp(t) + weights @ self.reciprocal * np.exp(-t))


@dataclass(frozen=True)
class Quadratic:
    """`t @ (diag(diagonal) + factors.T @ diag(signs) @ factors) @ t / 2`, to be added to an objective."""

    diagonal: Vector
    factors: Matrix
    signs: Vector

    def times(self, t: Vector) -> Vector:
        return self.diagonal * t + (self.factors @ t * self.signs) @ self.factors


def minimize(
    rows: Separable, extra: Quadratic, low: Vector, high: Vector, least_reach: float
) -> tuple[Vector, Vector]:
    """The least of row 0 plus `extra` where the other rows are at most zero; and the rows' multipliers.

    Where the box has no such point, the sum of the violations is least. `least_reach` is a scale for an
    objective whose slopes vanish.
    """
    free, t = np.flatnonzero(high - low > 1e-12), (low + high) / 2
    multipliers = np.append(1.0, np.zeros(len(rows.value) - 1))
    if not free.size:
        return t, multipliers
    if len(free) < len(t):
        value = rows(np.where(high - low > 1e-12, 0.0, t))
        rows, low, high = (
            Separable(value, rows.direct[:, free], rows.reciprocal[:, free]),
            low[free],
            high[free],
        )
    direct, reciprocal = np.abs(rows.direct), np.abs(rows.reciprocal)
    reach = direct @ (high - low) + reciprocal @ (high - low)
    rise = _most(rows.direct, direct, np.expm1(low), np.expm1(high))
    rise += _most(rows.reciprocal, reciprocal, np.expm1(-high), np.expm1(-low))
    if is_large := len(free) > LARGE:  # A step will not turn hundreds of variables all against one limit.
        squares = np.square(direct) @ np.expm1(high) ** 2 + np.square(reciprocal) @ np.expm1(-low) ** 2
        rise = np.minimum(rise, np.maximum(1.5 * np.sqrt(squares), 0.2 * rise))
    highest = rows.value + rise
    kept = np.union1d(np.flatnonzero((highest > 0) & (reach > 0)), [0])
    reach[0] = (max(reach[0], least_reach) + 1e-300) / len(free)
    scale = 1 / reach[kept]
    parts = [part[kept] * scale[:, None] for part in (rows.direct, rows.reciprocal)]
    if is_large:  # Single precision is twice as quick, unless products underflow.
        parts = [np.multiply(part, np.abs(part) > 1e-9, dtype=np.float32) for part in parts]
    bowl = (extra.factors[:, free].T * extra.signs) @ extra.factors[:, free] + np.diag(extra.diagonal[free])
    newton = _Newton(Separable(rows.value[kept] * scale, *parts), bowl * scale[0], low, high)
    t[free], found = newton.run(*(HASTY if is_large else THOROUGH))
    multipliers[kept[1:]] = found * scale[1:] / scale[0]
    return t, multipliers


def _most(factors: Matrix, sizes: Matrix, low: Vector, high: Vector) -> Vector:
    """Of `factors @ w`, with `w` between two ends."""
    return factors @ ((high + low) / 2) + sizes @ ((high - low) / 2)


class _Newton:
    """The primal vector holds four kinds of distance: to each bound, the slacks, and the violations."""

    def __init__(self, rows: Separable, bowl: Matrix, low: Vector, high: Vector) -> None:
        self._rows, self._bowl, self._low = rows, bowl, low
        self._cast = partial(np.asarray, dtype=rows.direct.dtype)
        n, m = len(low), len(rows.value) - 1
        self._parts = slice(n), slice(n, 2 * n), slice(2 * n, 2 * n + m), slice(2 * n + m, None)
        half, price = (high - low) / 2, ELASTIC * n
        values = rows(self._cast(low + half))[1:]
        slack, dual = np.maximum(-values, 0) + 0.3, np.full(m, min(1.0, n / max(m, 1)))
        self._primal = np.concatenate([half, half, slack, np.maximum(values, 0) + 1 / price])
        self._dual = np.concatenate([0.5 / half, 0.5 / half, dual, price - dual])

    def _split(self, vector: Vector) -> list[Vector]:
        return [vector[part] for part in self._parts]

    def run(self, iterations: int, accuracy: float, negligible: float) -> tuple[Vector, Vector]:
        for _ in range(iterations):
            products = self._primal * self._dual
            if self._linearize() < accuracy and products.mean() < accuracy:
                break
            self._factorize(negligible)
            primal, dual = self._direction(-products)
            hoped = (self._primal + _longest(self._primal, primal) * primal) @ (
                self._dual + _longest(self._dual, dual) * dual
            )
            centring = max(np.clip(hoped / products.sum(), 0.2, 1) ** 3 * products.mean(), 0.1 * accuracy)
            primal, dual = self._direction(centring - products - primal * dual)
            if not np.isfinite(primal @ dual):
                break
            self._primal += TO_BOUNDARY * _longest(self._primal, primal) * primal
            self._dual += TO_BOUNDARY * _longest(self._dual, dual) * dual
        above, below, slack, _ = self._split(self._primal)
        floor, ceiling, multipliers, _ = self._split(self._dual)
        near = 1e-3 * (above + below)
        t = self._low + np.where(above < np.minimum(near, 1e-3 * floor), 0.0, above)
        t += np.where(below < np.minimum(near, 1e-3 * ceiling), below, 0.0)
        return t, np.where(multipliers > 1e-2 * slack, multipliers, 0.0)

    def _linearize(self) -> float:
        """Returns the largest residual."""
        above, below, slack, violation = self._split(self._primal)
        floor, ceiling, multipliers, _ = self._split(self._dual)
        rows, t, weights = self._rows, self._cast(self._low + above), self._cast(np.append(1.0, multipliers))
        slopes = rows.direct * np.exp(t)
        slopes -= rows.reciprocal * np.exp(-t)
        self._jacobian = slopes[1:]
        self._stationarity = weights @ slopes + self._bowl @ (self._low + above) - floor + ceiling
        self._infeasibility = rows(t)[1:] + slack - violation
        self._curvature = rows.curvature(weights, t)
        unbalanced = np.abs(self._stationarity * (above + below)).mean() / (1 + multipliers.max(initial=0))
        return max(0.01 * unbalanced, np.abs(self._infeasibility).max(initial=0.0))

    def _factorize(self, negligible: float) -> None:
        above, below, slack, violation = self._split(self._primal / self._dual)
        self._weights = 1 / (slack + violation)
        diagonal, squares = self._curvature + 1 / above + 1 / below, np.square(self._jacobian)
        is_full = self._weights * (squares @ self._cast(1 / diagonal)) > negligible
        sums = self._cast(np.stack([self._weights * ~is_full, self._weights])) @ squares
        rows = self._jacobian[is_full] * self._cast(np.sqrt(self._weights[is_full]))[:, None]
        hessian = np.diag(diagonal + sums[0] + np.finfo(squares.dtype).eps * sums[1]) + rows.T @ rows
        for attempt in range(1, 12):
            self._factor, failed = dpotrf((hessian + self._bowl).T, lower=True, clean=False)
            if not failed:
                break
            # The bowl takes more curvature away than the rows have at these multipliers.
            self._stationarity -= 0.7 * self._bowl @ (self._low + self._primal[self._parts[0]])
            self._bowl = 0.3 * self._bowl
            hessian[np.diag_indices_from(hessian)] *= 1 + 10.0 ** (attempt - 11)

    def _direction(self, targets: Vector) -> tuple[Vector, Vector]:
        """The Newton step that changes each product of a distance and its multiplier by `targets`."""
        above, below, _, _ = self._split(targets / self._primal)
        _, _, slack, violation = self._split(targets / self._dual)
        excess = self._infeasibility + slack - violation
        right = above - below - self._stationarity - self._cast(self._weights * excess) @ self._jacobian
        step = dpotrs(self._factor, right, lower=True)[0]
        change = self._weights * (self._jacobian @ self._cast(step) + excess)
        _, _, by_slack, by_violation = self._split(self._primal / self._dual)
        primal = np.concatenate([step, -step, slack - by_slack * change, violation + by_violation * change])
        return primal, (targets - self._dual * primal) / self._primal


def _longest(values: Vector, direction: Vector) -> float:
    return float(1 / max((-direction / values).max(), 1.0))
