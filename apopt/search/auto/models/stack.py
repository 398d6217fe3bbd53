"""Values and slopes of many interpolants at one point, in a few array operations.

The subproblem asks for these dozens of times a step, and one interpolant at a time is mostly overhead.
"""

from collections.abc import Sequence

import numpy as np

from apopt.problem.space import Vector
from apopt.search.auto.data.encoding import Indices, Matrix
from apopt.search.auto.models.kernels import Interpolant, Matern


class Stack:
    """Each part is the columns that an interpolant predicts, and the interpolant."""

    def __init__(self, parts: Sequence[tuple[Indices, Interpolant]]) -> None:
        fits = [interpolant.fit for _, interpolant in parts]
        self._views = list(dict.fromkeys(fit.view for fit in fits))
        self._view = np.array([self._views.index(fit.view) for fit in fits])
        self._data = np.array([fit.view.z.T for fit in fits], order="C")
        self._norms = np.square(self._data).sum(1)
        self._length, self._smooth, self._products = np.array(
            [(fit.kernel.length, fit.kernel.smooth, fit.kernel.products) for fit in fits]
        ).T[:, :, None]
        self._weights = [interpolant.weights for _, interpolant in parts]
        self._order = np.argsort(np.concatenate([columns for columns, _ in parts]))
        self._owner = np.repeat(self._view, [len(columns) for columns, _ in parts])[self._order]
        self._constant = np.concatenate([each.constant for _, each in parts])[self._order]
        self._plane = np.vstack([each.plane.T for _, each in parts])[self._order]
        self._parabolas = np.vstack([each.parabolas.T for _, each in parts])[self._order]
        self._basis = np.empty(np.add(self._data.shape, (0, 2, 0)))
        """For each part and design: its covariance with the point, and two terms of that one's slope."""

    def linearize(self, u: Vector) -> tuple[Vector, Matrix]:
        """The values, and the slopes with a row a response and a column a feature."""
        places, chain = np.array([view.coordinates(u) for view in self._views]).swapaxes(0, 1)
        z, basis = places[self._view], self._basis
        dots = (z[:, None] @ self._data)[:, 0]
        distances = np.sqrt(np.abs(self._norms - 2 * dots + (z * z).sum(1)[:, None]))
        matern = Matern(distances, self._length, self._smooth)
        covariance, pull = matern.covariance, matern.pull()
        products = self._products * dots
        basis[:, 0], basis[:, 1] = covariance + products * dots, pull
        np.multiply((2 * products - pull)[:, None], self._data, out=basis[:, 2:])
        sums = np.hstack(list(map(np.matmul, basis, self._weights))).T[self._order]
        z = places[self._owner]
        bowed = self._parabolas * z
        trend = self._plane + bowed
        values = sums[:, 0] + np.einsum("ij,ij->i", trend, z) + self._constant
        return values, (trend + bowed + sums[:, 1:2] * z + sums[:, 2:]) * chain[self._owner]
