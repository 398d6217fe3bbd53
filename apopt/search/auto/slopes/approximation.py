"""Convex separable approximations about a tangent, and the curvature that they leave out.

Each response is linear in the properties that raise it and reciprocal in those that lower it (CONLIN),
which is exact for a statically determinate truss. A ratio that goes with a higher power of the sizes,
as in bending or buckling, is approximated by its root.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from apopt.problem.space import Vector
from apopt.search.auto.data.encoding import Flags, Matrix
from apopt.search.auto.slopes.interior import Quadratic, Separable
from apopt.search.auto.slopes.properties import Properties
from apopt.search.auto.slopes.tangent import Point, Tangent

HIGHEST_POWER = 4.0
STRAIGHT = 20
"""How many times better a plane must predict a row to be taken. Chance can make it a few times better."""
BENDS = 0.2, 2.0
"""The least and the most curvature of a row, as multiples of CONLIN's."""
DAMPING = 0.6
"""Powell's: a quasi-Newton update keeps at least this share of the curvature along its step."""


@dataclass(frozen=True)
class Root:
    """`unit * power * (ratio ** (1 / power) - 1)`, which is zero and has a slope of one where `g` is zero.

    The ratio is `1 + g / unit` where `side` is 1, as for a stress, and `1 / (1 - g / unit)` where it is -1,
    as for a frequency. Where it is 0, `g` stays as it is.
    """

    side: Matrix
    power: Matrix
    unit: Matrix

    def __call__(self, g: Vector) -> Vector:
        return np.where(
            self.side, self.unit * self.power * (self._base(g) ** (self.side / self.power) - 1), g
        )

    def slope(self, g: Vector) -> Vector:
        return np.where(self.side, self._base(g) ** (self.side / self.power - 1), 1.0)

    def inverse(self, value: Vector) -> Vector:
        base = np.maximum(1 + value / self.unit / self.power, 1e-3) ** (self.side * self.power)
        return np.where(self.side, self.unit * self.side * (base - 1), value)

    def _base(self, g: Vector) -> Vector:
        return np.maximum(1 + self.side * g / self.unit, 1e-6)


def _roots(g: Vector, degree: Vector) -> tuple[Root, Matrix]:
    """Candidates in rows, and a factor on the error of each: a preference, or infinite if it cannot be.

    `degree` is how fast `g` falls as all sizes grow. That gives the power of a ratio, or else the unit of
    a difference that goes with the second or third power.
    """
    one = np.ones_like(g)
    units = np.array([one, one, one, degree / 2 - g, degree / 3 - g])
    powers = np.nan_to_num([one, degree / (1 + g), degree / (1 - g), 2 * one, 3 * one], nan=1.0)
    root = Root(
        np.outer([0, 1, -1, 1, 1], one), np.clip(powers, 1, HIGHEST_POWER), np.where(units > 0, units, 1)
    )
    base = 1 + root.side * g / root.unit
    is_possible = (units > 0) & (base > np.where(root.side < 0, 0.1, 1e-3)) & (base < 300)
    return root, np.where(is_possible, np.array([1.0, 0.7, 1.5, 2.0, 2.0])[:, None], np.inf)


def optimistic(g: Vector, slopes: Matrix, properties: Properties) -> Separable:
    """Broken limits, each in the form of a ratio that is mended soonest."""
    roots, factors = _roots(g, -slopes @ (properties.trend * properties.is_size))
    distances = np.where(np.isfinite(factors), roots(g) / roots.slope(g), np.inf)
    form = distances[:3].argmin(0), np.arange(len(g))
    slopes = slopes * roots.slope(g)[form][:, None]
    return Separable(roots(g)[form], np.maximum(slopes, 0.0), np.maximum(-slopes, 0.0))


class Approximation:
    """Of a tangent's rows, by the step `t` in `z`. Each takes the form that best predicts earlier points."""

    def __init__(
        self,
        tangent: Tangent,
        earlier: Sequence[Point],
        properties: Properties,
        limited: Flags,
        linear: Flags,
    ) -> None:
        """Rows that are `limited` must be at most zero. Those that are `linear` get no curvature."""
        self.tangent, self._properties = tangent, properties
        y, slopes = tangent.y[tangent.rows], tangent.slopes
        steps = np.reshape([point.z - tangent.z for point in earlier], (-1, len(tangent.z)))
        actual = np.reshape([point.y[tangent.rows] for point in earlier], (-1, len(y)))
        odd, even = np.sinh(steps) @ slopes.T, (np.cosh(steps) - 1) @ np.abs(slopes).T
        roots, factors = _roots(y, -slopes @ (properties.trend * properties.is_size))
        factors[1:, ~limited] = np.inf
        errors = np.full(factors.shape, 1e-12)
        for change, reached in zip(odd + even, actual, strict=True):
            errors += np.nan_to_num(np.abs(roots.inverse(roots(y) + roots.slope(y) * change) - reached))
        errors *= factors
        straight = np.nansum(np.abs(y + np.expm1(steps) @ slopes.T - actual), axis=0) + 1e-12
        self.is_linear: Flags = linear | (STRAIGHT * straight < errors.min(0))
        form = np.where(self.is_linear, 0, errors.argmin(0)), np.arange(len(y))
        self.root = Root(roots.side[form], roots.power[form], roots.unit[form])
        self.value, self._stretch = self.root(y), self.root.slope(y)
        self.slopes: Matrix = slopes * self._stretch[:, None]
        self.bend = np.ones(len(y))
        """Times CONLIN's curvature: what would have predicted the latest point."""
        if len(steps):
            needed = ((self.root(actual[-1]) - self.value) / self._stretch - odd[-1]) / (even[-1] + 1e-300)
            self.bend = np.clip(np.nan_to_num(needed, nan=1.0), *BENDS)
            self.bend[0] = 1.0

    def rows(self, relaxed: bool = False, bend: float = 1.0) -> Separable:
        """By every property; or if `relaxed`, by the main ones, with the others following their trend."""
        slopes = self._properties.along_trend(self.slopes) if relaxed else self.slopes
        factors = np.append(self.bend[0], bend * self.bend[1:])
        even = np.where(self.is_linear[:, None], slopes, factors[:, None] * np.abs(slopes))
        return Separable(self.value, (even + slopes) / 2, (even - slopes) / 2)

    def second_order(self, rows: Separable, t: Vector, earlier: Sequence[Tangent]) -> Vector:
        """Each row's error after a step, as far as its errors of slope at earlier designs reveal it."""
        centre = self.tangent
        if not earlier:
            return np.zeros(len(self.value))
        steps = np.array([other.z - centre.z for other in earlier])
        gram = steps @ steps.T
        shares = np.linalg.solve(gram + np.diag(0.05 * gram.diagonal() + 1e-300), steps @ t)
        along, total = t - shares @ steps / 2, np.zeros(len(self.value))
        for other, step, share in zip(earlier, steps, shares, strict=True):
            places, seen = other.places(centre.rows)
            known = along * ~other.unknown.any(0)
            true = (other.slopes @ known)[places] * self.root.slope(other.y[centre.rows])
            error = true - rows.direct @ (np.exp(step) * known) + rows.reciprocal @ (np.exp(-step) * known)
            total += share * np.where(seen, error, 0.0)
        most = np.abs(self.slopes) @ (np.cosh(t) - 1)
        total[1:] = np.clip(total, -most, 2 * most)[1:]
        return np.where(total < 0, 0.8 * total, total)

    def missing_curvature(self, rows: Separable, weights: Vector, earlier: Sequence[Tangent]) -> Quadratic:
        """What BFGS updates add to the Hessian of the Lagrangian, so that it gives the earlier slopes."""
        size, centre, pairs = rows.direct.shape[1], self.tangent, []
        for other in earlier:
            places, seen = other.places(centre.rows)
            active = np.flatnonzero(seen & (weights != 0))
            stretch = self.root.slope(other.y[centre.rows])[active]
            true = self._properties.along_trend(
                ((weights[active] * stretch) @ other.slopes[places[active]])[None]
            )
            step = (other.z - centre.z)[:size]
            error = true[0] - rows[active].gradient(weights[active], step)
            if step.any() and np.isfinite(error).all():
                pairs.append((step, error * ~other.unknown[:, :size].any(0)))
        base = rows.curvature(weights, np.zeros(size))
        span = self._properties.span[:size]
        diagonal = 1e-3 * (base @ span**2) / size / span**2
        if pairs:
            step, error = pairs[-1]
            diagonal += (
                0.5
                * max(step @ error - 0.5 * step @ (base * step), 0.0)
                / np.square(step / span).sum()
                / span**2
            )
        total = Quadratic(base + diagonal, np.zeros((0, size)), np.zeros(0))
        for step, error in pairs:
            expected, change = total.times(step), base * step + error
            before, after = step @ expected, step @ change
            if after < DAMPING * before:
                change = expected + (1 - DAMPING) * before / (before - after) * (change - expected)
            if before > 0:
                factors = [change / np.sqrt(step @ change), expected / np.sqrt(before)]
                total = Quadratic(
                    total.diagonal, np.vstack([total.factors, *factors]), np.append(total.signs, [1, -1])
                )
        return Quadratic(diagonal, total.factors, total.signs)
