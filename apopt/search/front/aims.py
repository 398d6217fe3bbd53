"""Where the next search of a trade-off should go: to an end of the front, or into its widest gap."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from apopt.problem.space import Vector
from apopt.search.front.archive import Archive

PATIENCE = 3
NEIGHBOURS = 8
DISCOUNT, GROWTH = 0.5, 1.5
"""Each time that a gap has been tried it counts as this much narrower, and gets this much more patience."""
MOVED = 0.01
"""The share of its range by which an end must move to be searched again soon."""
LEAPS = (0.25, 0.5, 0.12)
"""How far beyond an end to look for more of the front, as shares of its range."""
SOON, LATER = 4, 14
"""The designs that gaps get for each one that the ends may waste: after an end has moved, and otherwise."""


@dataclass(frozen=True, eq=False)
class Aim:
    """Minimize one objective, with the others at most `limits`, starting near `point`."""

    objective: int
    limits: Vector
    """Infinite for an objective that is free."""
    point: Vector
    patience: float
    """The designs in a row with no gain that end the search."""
    width: float = 0.0
    """Of a gap, as a share of the front's ranges; zero at an end."""
    floor: tuple[int, float] | None = None
    """An objective and its lowest value, which keep the search off the part of the front that is known."""


class Ends:
    """The least of each objective. An end that no longer moves is searched ever more rarely, and longer."""

    def __init__(self, archive: Archive, variables: int, budget: int) -> None:
        self._archive, self._count = archive, archive.front.shape[1]
        self._budget, self._variables = budget, variables
        self._rests = [0] * self._count
        """For each end, how often it has been searched and has not moved."""
        self._due = np.zeros(self._count)
        """The number of simulations at which each one's turn comes; infinite during that turn."""
        self._rounds: dict[Aim, Iterator[Aim]] = {}
        self._waiting: list[Aim] = []
        self._spent = 0

    @property
    def _first_patience(self) -> float:
        return PATIENCE + self._archive.unknowns(self._variables) / 2

    @property
    def _is_ample(self) -> bool:
        """Whether the budget allows a look beyond an end that is still moving."""
        return self._budget >= 12 * self._count * self._first_patience

    def take(self, spent: float) -> Aim | None:
        """The next search at an end, if one is due after so many simulations."""
        objective = int(self._due.argmin())
        if self._due[objective] < spent + 1:
            self._due[objective] = np.inf
            self._advance(self._round(objective))
        return self._waiting.pop() if self._waiting else None

    def review(self, aim: Aim, spent: int) -> None:
        """Hears of every search that has ended."""
        self._spent = spent
        if aim in self._rounds:
            self._advance(self._rounds.pop(aim))

    def _advance(self, round: Iterator[Aim]) -> None:
        if aim := next(round, None):
            self._rounds[aim] = round
            self._waiting.insert(0, aim)

    def _round(self, objective: int) -> Iterator[Aim]:
        """The searches at one end. Each is made up when the one before has ended."""
        rests, began, first = self._rests[objective], self._spent, self._least(objective)
        patience = self._first_patience * 2.0**rests
        yield Aim(objective, np.full(self._count, np.inf), self._point(objective), patience)
        if self._has_moved(objective, first):
            yield self._tie_break(objective)
        while len(self._archive.front) > 1 and (self._is_ample or not self._has_moved(objective, first)):
            before = self._least(objective)
            yield self._leap(objective, LEAPS[rests % len(LEAPS)])
            if not self._has_moved(objective, before):
                break
        moved = self._has_moved(objective, first)
        self._rests[objective] += not moved
        wait = max((SOON if moved else LATER) * self._count * patience, 1.5 * (self._spent - began))
        wait = min(wait, (self._budget - self._spent) / 2) if moved else wait
        self._due[objective] = self._spent + wait

    def _tie_break(self, objective: int) -> Aim:
        """Many designs may be equally good at an end, and differ in another objective."""
        point, limits = self._point(objective), np.full(self._count, np.inf)
        limits[objective] = point[objective]
        return Aim((objective + 1) % self._count, limits, point, PATIENCE - 1)

    def _leap(self, objective: int, share: float) -> Aim:
        """The front may go on beyond a break, where another objective is worse than at this end."""
        point, other = self._point(objective).copy(), (objective + 1) % self._count
        point[other] += share * self._archive.ranges[other]
        free = np.full(self._count, np.inf)
        return Aim(objective, free, point, self._first_patience, floor=(other, point[other]))

    def _has_moved(self, objective: int, before: float) -> bool:
        return bool(self._least(objective) < before - MOVED * self._archive.ranges[objective])

    def _least(self, objective: int) -> float:
        return float(self._archive.front[:, objective].min(initial=np.inf))

    def _point(self, objective: int) -> Vector:
        points = self._archive.front if len(self._archive.front) else self._archive.points
        return points[points[:, objective].argmin()] if len(points) else np.zeros(self._count)


class Gaps:
    """A gap lies midway between two designs of the front, and is as wide as the empty space around it."""

    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        self._tried: list[Vector] = []

    def widest(self) -> Aim | None:
        """It minimizes the objective in which the two differ most, and on later tries the others."""
        front, ranges = self._archive.front, self._archive.ranges
        if len(front) < 2:
            return None
        scaled = (front - front[0]) / ranges
        tree = KDTree(scaled)
        first, second = _neighbours(scaled, tree)
        middles = (scaled[first] + scaled[second]) / 2
        radii = tree.query(middles)[0]
        tried = KDTree((np.reshape(self._tried, (-1, len(ranges))) - front[0]) / ranges)
        tries = tried.query_ball_point(middles, 0.7 * radii, return_length=True)
        best = int((radii * DISCOUNT**tries).argmax())
        self._tried.append(point := front[0] + middles[best] * ranges)
        order = np.argsort(-np.abs(scaled[first[best]] - scaled[second[best]]), kind="stable")
        objective = int(order[tries[best] % len(order)])
        limits = point.copy()
        limits[objective] = np.inf
        other = int(order[order != objective][0])
        floor = (other, point[other] - 0.2 * radii[best] * ranges[other]) if tries[best] in (2, 3) else None
        return Aim(objective, limits, point, PATIENCE * GROWTH ** tries[best], 2 * float(radii[best]), floor)


def _neighbours(points: Vector, tree: KDTree) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of rows: each with the next in an objective's order and, on a surface, with the nearest few."""
    orders = np.argsort(points, axis=0, kind="stable").T
    if points.shape[1] == 2:
        return orders[0, :-1], orders[0, 1:]
    nearest = tree.query(points, min(NEIGHBOURS + 1, len(points)))[1][:, 1:]
    return np.append(orders[:, :-1], np.indices(nearest.shape)[0]), np.append(orders[:, 1:], nearest)
