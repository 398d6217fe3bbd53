"""Where the solver fails, learnt as one more limit."""

import numpy as np
from scipy.spatial.distance import cdist

from apopt.problem.space import Vector
from apopt.search.auto.encoding import Matrix


class Frontier:
    """Above zero nearer to designs that failed than to designs that ran, and zero about midway."""

    def __init__(self, ran: Matrix, failed: Matrix) -> None:
        self._points = np.vstack([ran, failed])
        gaps = cdist(ran, failed)
        # Each design's label is its distance to the other kind, so the function is close to a distance.
        labels = np.concatenate([-gaps.min(1), gaps.min(0)]) / 2
        self._softness = 0.3 * gaps.min() + 1e-9
        count = len(labels)
        system = np.ones((count + 1, count + 1))
        system[:count, :count] = self._basis(self._points) - 1e-10 * np.eye(count)
        system[count, count] = 0.0
        solved = np.linalg.solve(system, np.append(labels, 0.0))
        self._weights, self._constant = solved[:-1], solved[-1]

    def values(self, u: Matrix) -> Vector:
        return self._basis(u) @ self._weights + self._constant

    def slopes(self, u: Vector) -> Vector:
        return (self._weights / self._basis(u[None])[0]) @ (u - self._points)

    def _basis(self, u: Matrix) -> Matrix:
        return np.sqrt(cdist(u, self._points, "sqeuclidean") + self._softness**2)
