"""A primal-dual interior-point method for a separable program, with Mehrotra's corrector."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.blas import dsyrk
from scipy.linalg.lapack import dpotrf, dpotrs

from apopt.problem.space import Vector
from apopt.search.auto.data.encoding import Indices, Matrix

ELASTIC = 100.0
"""The price of breaking a limit, beside that of the same move of every variable in the objective."""
ITERATIONS = 40
TO_BOUNDARY = 0.99
NEGLIGIBLE = 1e-4
"""A row that adds less than this share to the Hessian's diagonal is left out of it."""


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
    rows: Separable, extra: Quadratic, low: Vector, high: Vector, accuracy: float, least_reach: float
) -> tuple[Vector, Vector]:
    """The least of row 0 plus `extra` where the other rows are at most zero; and the rows' multipliers.

    Where the box has no such point, the sum of the violations is least. `least_reach` is a scale for
    an objective whose slopes vanish.
    """
    free, t = np.flatnonzero(high - low > 1e-12), (low + high) / 2
    multipliers = np.append(1.0, np.zeros(len(rows.value) - 1))
    if not free.size:
        return t, multipliers
    fixed = np.where(high - low > 1e-12, 0.0, t)
    low, high = low[free], high[free]
    part = Separable(rows(fixed), rows.direct[:, free], rows.reciprocal[:, free])
    reach = (np.abs(part.direct) + np.abs(part.reciprocal)) @ (high - low)
    rise = np.maximum(
        *(part.direct * np.expm1(end) + part.reciprocal * np.expm1(-end) for end in (low, high))
    )
    kept = np.union1d(np.flatnonzero((part.value + rise.sum(1) > 0) & (reach > 0)), [0])
    bowl = (extra.factors[:, free].T * extra.signs) @ extra.factors[:, free] + np.diag(extra.diagonal[free])
    reach[0] = (max(reach[0], least_reach) + 1e-300) / len(free)
    scale = 1 / reach[kept]
    part = part[kept]
    scaled = Separable(part.value * scale, part.direct * scale[:, None], part.reciprocal * scale[:, None])
    t[free], found = _Newton(scaled, bowl * scale[0], low, high).run(accuracy)
    multipliers[kept[1:]] = found * scale[1:] / scale[0]
    return t, multipliers


class _Newton:
    """The primal vector holds four kinds of distance: to each bound, the slacks, and the violations."""

    def __init__(self, rows: Separable, bowl: Matrix, low: Vector, high: Vector) -> None:
        self._rows, self._bowl, self._low = rows, bowl, low
        n, m = len(low), len(rows.value) - 1
        self._cuts, self._price = [n, 2 * n, 2 * n + m], ELASTIC * n
        half = (high - low) / 2
        values = rows(low + half)[1:]
        slack, dual = np.maximum(-values, 0) + 0.3, np.full(m, min(1.0, n / max(m, 1)))
        violation = np.maximum(values, 0) + 1 / self._price
        self._primal = np.concatenate([half, half, slack, violation])
        self._dual = np.concatenate([0.5 / half, 0.5 / half, dual, self._price - dual])

    def run(self, accuracy: float) -> tuple[Vector, Vector]:
        for _ in range(ITERATIONS):
            products = self._primal * self._dual
            if self._linearize() < accuracy and products.mean() < accuracy:
                break
            self._factorize()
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
        above, below, slack, _ = np.split(self._primal, self._cuts)
        floor, ceiling, multipliers, _ = np.split(self._dual, self._cuts)
        near = 1e-3 * (above + below)
        t = self._low + np.where(above < np.minimum(near, 1e-3 * floor), 0.0, above)
        t += np.where(below < np.minimum(near, 1e-3 * ceiling), below, 0.0)
        return t, np.where(multipliers > 1e-2 * slack, multipliers, 0.0)

    def _linearize(self) -> float:
        """Returns the largest residual."""
        above, below, slack, violation = np.split(self._primal, self._cuts)
        floor, ceiling, multipliers, _ = np.split(self._dual, self._cuts)
        rows, t = self._rows, self._low + above
        slopes = rows.direct * np.exp(t)
        slopes -= rows.reciprocal * np.exp(-t)
        self._jacobian = slopes[1:]
        self._stationarity = slopes[0] + multipliers @ self._jacobian + self._bowl @ t - floor + ceiling
        self._infeasibility = rows(t)[1:] + slack - violation
        self._curvature = rows.curvature(np.append(1.0, multipliers), t)
        unbalanced = np.abs(self._stationarity * (above + below)).mean() / (1 + multipliers.max(initial=0))
        return max(0.01 * unbalanced, np.abs(self._infeasibility).max(initial=0.0))

    def _factorize(self) -> None:
        above, below, slack, violation = np.split(self._primal / self._dual, self._cuts)
        self._weights = 1 / (slack + violation)
        diagonal = self._curvature + 1 / above + 1 / below
        shares = self._weights * (np.square(self._jacobian) @ (1 / diagonal))
        rows = np.flatnonzero(shares > NEGLIGIBLE)
        hessian = self._bowl + np.diag(diagonal)
        if rows.size:
            hessian += dsyrk(1.0, (self._jacobian[rows] * np.sqrt(self._weights[rows])[:, None]).T, lower=1)
        self._factor, failed = dpotrf(hessian, lower=True, clean=False)
        shift = 1e-12 * np.abs(hessian.diagonal()) + 0.1 * np.abs(self._bowl.diagonal())
        for _ in range(20):
            if not failed:
                break
            self._factor, failed = dpotrf(hessian + np.diag(shift), lower=True, clean=False)
            shift *= 4

    def _direction(self, targets: Vector) -> tuple[Vector, Vector]:
        """The Newton step that changes each product of a distance and its multiplier by `targets`."""
        above, below, _, _ = np.split(targets / self._primal, self._cuts)
        _, _, slack, violation = np.split(targets / self._dual, self._cuts)
        excess = self._infeasibility + slack - violation
        right = above - below - self._stationarity - (self._weights * excess) @ self._jacobian
        step = dpotrs(self._factor, right, lower=True)[0]
        change = self._weights * (self._jacobian @ step + excess)
        _, _, by_slack, by_violation = np.split(self._primal / self._dual, self._cuts)
        primal = np.concatenate([step, -step, slack - by_slack * change, violation + by_violation * change])
        return primal, (targets - self._dual * primal) / self._primal


def _longest(values: Vector, direction: Vector) -> float:
    return float(1 / max((-direction / values).max(), 1.0))
