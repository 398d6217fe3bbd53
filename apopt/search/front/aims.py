"""Where the next search of a trade-off should go: to an end of the front, or into its widest gap."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from apopt.problem.space import Vector
from apopt.search.front.archive import Archive

NEIGHBOURS = 8
DISCOUNT = 0.5
"""What is left of a gap's width each time that it has been tried."""


@dataclass(frozen=True)
class Aim:
    """Minimize one objective, with the others at most `limits`, starting near `point`."""

    objective: int
    limits: Vector
    """Infinite for an objective that is free."""
    point: Vector
    width: float = 0.0
    """Of a gap, as a share of the front's ranges; zero for an end."""


def end(archive: Archive, objective: int) -> Aim:
    """The least of one objective, whatever the others."""
    points = archive.front if len(archive.front) else archive.points
    free = np.full(points.shape[1], np.inf)
    return Aim(objective, free, points[points[:, objective].argmin()] if len(points) else np.zeros(len(free)))


def behind_end(archive: Archive, objective: int, other: int) -> Aim:
    """Of the designs that are equally good at one end, the best in another objective."""
    point = end(archive, objective).point
    limits = point + 1e-6 * archive.ranges
    limits[other] = np.inf
    return Aim(other, limits, point)


class Gaps:
    """A gap lies midway between two designs of the front, and is as wide as the empty space around it."""

    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        self._tried: list[Vector] = []

    def widest(self) -> Aim | None:
        front, ranges = self._archive.front, self._archive.ranges
        if len(front) < 2:
            return None
        scaled = front / ranges
        tree = KDTree(scaled)
        first, second = _neighbours(scaled, tree)
        middles = (scaled[first] + scaled[second]) / 2
        radii = tree.query(middles)[0]
        tries = np.zeros(len(radii), dtype=int)
        if self._tried:
            tries = KDTree(self._tried / ranges).query_ball_point(middles, 0.7 * radii, return_length=True)
        best = int((radii * DISCOUNT**tries).argmax())
        point = middles[best] * ranges
        self._tried.append(point)
        steps = np.abs(scaled[first[best]] - scaled[second[best]])
        order = np.argsort(-steps, kind="stable")
        objective = int(order[tries[best] % len(order)])
        limits = point.copy()
        limits[objective] = np.inf
        return Aim(objective, limits, point, 2 * float(radii[best]))


def _neighbours(points: Vector, tree: KDTree) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of rows: the next in each objective's order and, on a surface, the nearest few."""
    orders = np.argsort(points, axis=0, kind="stable").T
    first, second = orders[:, :-1].ravel(), orders[:, 1:].ravel()
    if points.shape[1] == 2:
        return orders[0, :-1], orders[0, 1:]
    nearest = tree.query(points, min(NEIGHBOURS + 1, len(points)))[1][:, 1:]
    return np.append(first, np.indices(nearest.shape)[0]), np.append(second, nearest)
