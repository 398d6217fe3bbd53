"""Where the solver fails, or a limit gives only a verdict: a boundary is learnt from its two sides."""

import numpy as np
from scipy.optimize import linprog
from scipy.spatial.distance import cdist

from apopt.problem.space import Vector
from apopt.search.auto.data.encoding import Flags, Matrix

COMPANY = 3
"""A failure marks a region only if another is among this many of its nearest designs; else it is chance."""


class Plane:
    """The plane with the widest margin between designs that ran and designs that failed."""

    def __init__(self, normal: Vector, offset: float) -> None:
        size = np.linalg.norm(normal)
        self._normal, self._offset = normal / size, offset / size

    def values(self, u: Matrix) -> Vector:
        return u @ self._normal + self._offset

    def slopes(self, u: Vector) -> Vector:
        return self._normal


def _separate(ran: Matrix, failed: Matrix) -> Plane | None:
    """By a linear program, which prefers a plane that depends on few variables."""
    signs = np.repeat([1.0, -1.0], [len(ran), len(failed)])[:, None]
    points, size = np.vstack([ran, failed]) - ran[0], ran.shape[1]
    found = linprog(
        np.append(np.ones(2 * size), 0.0),
        A_ub=signs * np.column_stack([points, -points, np.ones(len(points))]),
        b_ub=np.full(len(points), -1e-3),
        bounds=[(0, None)] * (2 * size) + [(None, None)],
    )
    if not found.success:
        return None
    normal = found.x[:size] - found.x[size:-1]
    return Plane(normal, found.x[-1] - normal @ ran[0])


class Surface:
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


Frontier = Plane | Surface


def distances_to_verdict(u: Matrix, passes: Flags) -> Vector:
    """For a limit that is only passed or failed: how far beyond the likely boundary each design lies."""
    frontier = _separate(u[passes], u[~passes]) or Surface(u[passes], u[~passes])
    return frontier.values(u)


def find_frontier(failed: Matrix, near: Matrix, ran: Matrix) -> Frontier | None:
    """The frontier among the designs `near` to the first of them, if the solver fails thereabouts."""
    if len(failed) < 2:
        return None
    distances = np.linalg.norm(failed - near[0], axis=1)
    nearest = np.argsort(distances, kind="stable")[: len(near) + 10]
    nearest = nearest[distances[nearest] <= max(2 * np.linalg.norm(near[-1] - near[0]), 0.5)]
    to_next = np.partition(cdist(failed[nearest], failed), 1, axis=1)[:, 1:2]
    region = nearest[(cdist(failed[nearest], ran) < to_next).sum(1) < COMPANY]
    if not region.size:
        return None
    return (
        _separate(near, failed[nearest]) or _separate(near, failed[region]) or Surface(near, failed[region])
    )
