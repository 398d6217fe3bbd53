"""Weights that carry what is known at a few designs to any other."""

from collections.abc import Sequence

import numpy as np

from apopt.problem.space import Space, Vector

POWER = 1.5
"""Of the variogram. Between 1 and 2 it needs no length scale, is smooth, and extrapolates with restraint."""


class Kriging:
    """Ordinary kriging. The weights add up to one, and at a known design they pick that design alone."""

    def __init__(self, space: Space, designs: Sequence[Vector]) -> None:
        self._space = space
        self._by_ratio = ~space.discrete & (space.lower > 0)
        span = self._warped(space.upper) - self._warped(space.lower)
        self._span = np.where(span > 0, span, 1.0)
        self._known = np.array([self._warped(x) for x in designs])
        system = np.ones((len(designs) + 1, len(designs) + 1))
        system[:-1, :-1], system[-1, -1] = [self._variogram(x) for x in designs], 0
        self._inverse = np.linalg.pinv(system, rcond=1e-13)

    def weights(self, x: Vector) -> Vector:
        return np.asarray(self._inverse[:-1] @ np.append(self._variogram(x), 1))

    def steps(self, x: Vector) -> Vector:
        """To each known design, in each variable, as a share of its range."""
        steps = (self._known - self._warped(x)) / self._span
        return np.where(self._space.ordered, steps, steps != 0)

    def _warped(self, x: Vector) -> Vector:
        return np.where(self._by_ratio, np.log(np.where(self._by_ratio, x, 1)), x)

    def _variogram(self, x: Vector) -> Vector:
        return np.asarray(np.linalg.norm(self.steps(x), axis=1) ** POWER)


def blended(weights: Vector, known: Vector) -> Vector:
    """Rows of known values, weighted, and no further outside their range than that range is wide."""
    low, high = known.min(axis=0), known.max(axis=0)
    return np.asarray(np.clip(weights @ known, 2 * low - high, 2 * high - low))
