"""The outcomes that the searches of a trade-off share, and the front among them."""

from collections import deque

import numpy as np

from apopt.problem.outcome import Outcome
from apopt.problem.space import Vector
from apopt.search.patience import WITH_SLOPES

CAPACITY = 2000
NUMBERS_HELD = 3e7
"""With very many constraint entries, fewer outcomes are kept."""
FAILURES_KEPT = 100
ROUND_OFF = 1e-6
"""A lead of this share of an objective's range does not keep a design on the front that aims go by."""


def objectives_of(outcome: Outcome) -> Vector:
    return np.array([outcome.f, *outcome.others])


class Archive:
    def __init__(self, objectives: int) -> None:
        self.outcomes: list[Outcome] = []
        """The usable ones, oldest first."""
        self.failed: deque[Outcome] = deque(maxlen=FAILURES_KEPT)
        self.points = np.zeros((0, objectives))
        """The objectives of `outcomes`, one a row."""
        self.front = np.zeros((0, objectives))
        """The objectives of the feasible designs that no other beats, even of those since forgotten."""
        self.has_slopes = False
        """Whether the searches have found slopes to follow."""

    @property
    def ranges(self) -> Vector:
        """Each objective's extent over the front; while that has none, over all designs."""
        ranges = np.ones(self.points.shape[1])
        for points in (self.points, self.front):
            if len(points):
                extent = np.ptp(points, axis=0)
                ranges = np.where(extent > 1e-9 * np.abs(points).max(0), extent, ranges)
        return ranges

    def unknowns(self, variables: int) -> int:
        """How many variables a search must try one by one. With slopes, any number count as a few."""
        return min(variables, WITH_SLOPES) if self.has_slopes else variables

    def advance(self, outcome: Outcome) -> float:
        """The least shift, in shares of the ranges, that would make the front cover this outcome."""
        if not outcome.feasible:
            return 0.0
        return float(((self.front - objectives_of(outcome)) / self.ranges).max(1).min(initial=np.inf))

    def add(self, outcome: Outcome) -> None:
        if not outcome.usable:
            if not outcome.screened:
                self.failed.append(outcome)
            return
        numbers = outcome.g.size + outcome.h.size + sum(terms.size for terms in outcome.pieces) + 1
        if len(self.outcomes) >= max(min(CAPACITY, NUMBERS_HELD / numbers), 5 * outcome.x.size + 20):
            self._thin()
        point = objectives_of(outcome)
        self.outcomes.append(outcome)
        self.points = np.vstack([self.points, point])
        if outcome.feasible and not (self.front <= point).all(1).any():
            noise = ROUND_OFF * np.abs(self.front - point).max(0, initial=0.0)
            beaten = (point <= self.front + noise).all(1)
            if beaten.any() or not (self.front <= point + noise).all(1).any():
                self.front = np.vstack([self.front[~beaten], point])

    def nearest(self, point: Vector, count: int) -> list[Outcome]:
        """The outcomes whose objectives are nearest to these, the nearest last."""
        distances = np.square((self.points - point) / self.ranges).sum(1)
        return [self.outcomes[row] for row in np.argsort(distances, kind="stable")[:count][::-1]]

    def _thin(self) -> None:
        """Forgets a quarter: the oldest that are off the front, then every other one on it."""
        front = {point.tobytes() for point in self.front}
        on_front = np.array([point.tobytes() in front for point in self.points])
        places = np.argsort(np.argsort(self.points[:, 0], kind="stable"))
        ends = (self.points == self.front.min(0, initial=np.inf)).any(1)
        worth = on_front * (1 + places % 2 + 2 * ends)
        keep = np.sort(np.argsort(worth, kind="stable")[len(worth) // 4 :])
        self.outcomes, self.points = [self.outcomes[row] for row in keep], self.points[keep]
