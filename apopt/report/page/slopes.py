"""Slopes at the best design, fitted to the simulations nearest to it."""

from collections.abc import Iterator

import numpy as np

from apopt.problem.space import Vector
from apopt.store.history import Run

_MOST_VARIABLES = 300
_REACH = 1.5
"""No design farther than this is fitted."""
_SAME = 1e-4
"""Designs closer than this differ by little more than a solver's rounding."""
_ROUNDING = 1e-6
_DRAWS = 8
_SHIFT = 0.1
"""Distances are between sizes raised by this share of their range: doubling a tiny size is a short step."""
_FORMS = ((1, 0), (-1, 0), (0, 0), (0, 1), (0, -1))
"""What a response may be nearly linear in: a power of the sizes (0 is their logarithm), and whether its
own logarithm is taken, as of a demand (1) or a capacity (-1). Mass is (1, 0), and a bar's stress (-1, 0)."""


class Unsupported(Exception):
    """The message says why the stored simulations cannot support an estimate."""


class Neighbourhood:
    """The designs nearest to the best that differ from it in continuous variables alone.

    A step is the logarithm of a ratio for a positive variable, and else a share of the variable's range.
    """

    def __init__(self, run: Run, best: Vector) -> None:
        space = run.formulation.variables.space
        free = ~space.discrete & (space.upper > space.lower)
        if not free.any():
            raise Unsupported("every variable moves in steps, so 1% saves either nothing or a whole step")
        if free.sum() > _MOST_VARIABLES:
            raise Unsupported(f"the study has more than {_MOST_VARIABLES} continuous variables")
        centre, lower, upper = best[free], space.lower[free], space.upper[free]

        def step(x: Vector, shift: float = 0.0) -> Vector:
            with np.errstate(all="ignore"):
                ratio = np.log1p((x - centre) / (centre + shift * (upper - lower)))
            return np.where(lower > 0, ratio, (x - centre) / (upper - lower))

        records = [r for r in run.records if r.failure is None and np.array_equal(r.x[~free], best[~free])]
        designs = np.array([record.x[free] for record in records])
        offsets = step(designs, _SHIFT)
        distance = np.linalg.norm(offsets, axis=1)
        usable = np.flatnonzero((distance > _SAME) & (distance < _REACH))
        nearest = usable[np.argsort(distance[usable], kind="stable")][: 4 * free.sum() + 20]
        room = np.array([-step(lower), step(upper)])
        # A variable that never left its bound stays there.
        varied = (room.min(axis=0) > 1e-3) | (np.abs(offsets[nearest]) > _SAME).any(axis=0)
        self._steps, self._offsets = step(designs[nearest])[:, varied], offsets[nearest]
        self._positive = lower[varied] > 0
        if (
            not varied.any()
            or len(nearest) < varied.sum() + 2
            or np.linalg.matrix_rank(self._steps) < varied.sum()
        ):
            raise Unsupported("too few simulations lie near this design. A larger budget may give more")
        self.bound_normals = np.vstack([-np.eye(varied.sum()), np.eye(varied.sum())])
        self.bound_slack = room[:, varied].ravel()
        self.records = [records[i] for i in nearest]

    def slopes(self, changes: Vector) -> Iterator[Vector]:
        """A row of slopes for each column of relative changes: the best fit, then others that the data allow.

        Each column is fitted in the form that suits it best, by generalized least squares with unknown
        curvature and rounding as the errors.
        """
        count, size = self._steps.shape
        products = self._offsets @ self._offsets.T
        squares = np.diag(products)
        covariance = products**2 + np.diag(0.01 * squares**2 + squares**3 + _ROUNDING**2)
        whitening = np.linalg.inv(np.linalg.cholesky(covariance))
        fits = [self._fit(whitening, changes, *form) for form in _FORMS]
        chosen = np.argmin([np.nan_to_num((left**2).sum(axis=0), nan=np.inf) for *_, left in fits], axis=0)
        random = np.random.default_rng(0)
        for draw in range(1 + _DRAWS):
            mixing = random.standard_normal((count, count)) / np.sqrt(count - size) * bool(draw)
            yield np.choose(chosen, [slopes + inverse @ mixing @ left for slopes, inverse, left in fits]).T

    def _fit(
        self, whitening: Vector, changes: Vector, power: int, logarithm: int
    ) -> tuple[Vector, Vector, Vector]:
        """The slopes, the matrix that gives them from whitened changes, and the whitened residuals."""
        with np.errstate(all="ignore"):
            steps = np.where(self._positive & bool(power), np.expm1(power * self._steps) * power, self._steps)
            values = whitening @ (logarithm * np.log1p(logarithm * changes) if logarithm else changes)
            whitened = whitening @ steps
            inverse = np.linalg.pinv(whitened, rcond=1e-12).astype(float)
            slopes = inverse @ values
            return slopes, inverse, values - whitened @ slopes
