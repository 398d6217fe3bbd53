"""Slopes at the best design, fitted to the simulations nearest to it."""

from collections.abc import Iterator

import numpy as np

from apopt.problem.space import Vector
from apopt.run.history import Run

_MOST_VARIABLES = 300
_REACH = 0.7
"""No design farther than this is fitted: a factor of two in one size."""
_SAME = 1e-6
"""Designs closer than this differ by little more than a solver's rounding."""
_FOLDS = 4
_SHIFT = 0.0


class Unsupported(Exception):
    """The message says why the stored simulations cannot support an estimate."""


class Neighbourhood:
    """The designs nearest to the best that differ from it in continuous variables alone.

    A step is the logarithm of a ratio for a positive variable, and else a share of the variable's range.
    """

    def __init__(self, run: Run) -> None:
        space, centre = run.formulation.variables.space, run.best.x  # type: ignore[union-attr]
        free = ~space.discrete & (space.upper > space.lower)
        if not free.any():
            raise Unsupported("every variable moves in steps, so 1% saves either nothing or a whole step")
        if free.sum() > _MOST_VARIABLES:
            raise Unsupported(f"the study has more than {_MOST_VARIABLES} continuous variables")
        lower, upper = space.lower[free], space.upper[free]

        shift = _SHIFT * (upper - lower)

        def step(x: Vector) -> Vector:
            with np.errstate(all="ignore"):
                ratio = np.log((x[..., free] + shift) / (centre[free] + shift))
            return np.where(lower > 0, ratio, (x - centre)[..., free] / (upper - lower))

        records = [record for record in run.records if record.failure is None]
        designs = np.array([record.x for record in records])
        steps = step(designs)
        distance = np.linalg.norm(steps, axis=1)
        usable = (designs == centre)[:, ~free].all(axis=1) & (distance > _SAME) & (distance < _REACH)
        room = np.array([-step(space.lower), step(space.upper)])
        inside = room.min(axis=0) > 1e-3
        nearest = np.flatnonzero(usable)[np.argsort(distance[usable], kind="stable")][: 4 * free.sum() + 20]
        # A variable that never left its bound stays there.
        varied = inside | (np.abs(steps[nearest]) > _SAME).any(axis=0)
        self._steps = steps[nearest][:, varied]
        if not varied.any() or len(nearest) < varied.sum() + 2:
            raise Unsupported("too few simulations lie near this design. A larger budget may give more")
        self.bound_normals = np.vstack([-np.eye(varied.sum()), np.eye(varied.sum())])
        self.bound_slack = room[:, varied].ravel()
        self.evaluations = list(run.evaluations(records[i] for i in nearest))

    def slopes(self, changes: Vector) -> Iterator[Vector]:
        """A row of slopes for each column of changes: from all designs, then leaving out a part in turn."""
        places = np.arange(len(self._steps))
        for kept in (places >= 0, *(places % _FOLDS != fold for fold in range(_FOLDS))):
            yield _fit(self._steps[kept], changes[kept])


def _fit(steps: Vector, changes: Vector) -> Vector:
    """Generalized least squares, with unknown curvature and rounding as the errors of a linear model."""
    products = steps @ steps.T
    squares = np.diag(products)
    covariance = products**2 + np.diag(0.01 * squares**2 + squares**3 + _SAME**2)
    whitened = np.linalg.solve(np.linalg.cholesky(covariance), np.hstack([steps, changes]))
    return np.linalg.lstsq(whitened[:, : steps.shape[1]], whitened[:, steps.shape[1] :], rcond=1e-9)[0].T
