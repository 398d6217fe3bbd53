"""The simulated designs that the search remembers, ranked by the adaptive penalty."""

import numpy as np

from apopt.problem.outcome import Outcome
from apopt.problem.space import Vector
from apopt.search import penalty
from apopt.search.auto.data.encoding import Flags, Indices, Matrix

CAPACITY = 1000
NUMBERS_HELD = 3e7
"""With very many entries, fewer designs are kept."""
LARGEST = 1e30
"""Responses are cut off here, so that their squares and sums stay finite."""


class Population:
    """One row a usable design. Its responses `y` are f, then g, then h; `low <= y <= high` is feasible."""

    def __init__(self, u: Vector, outcome: Outcome) -> None:
        tolerance = np.broadcast_to(outcome.tolerance, outcome.h.shape)
        self.high: Vector = np.concatenate([[np.inf], np.zeros(outcome.g.size), tolerance])
        self.low: Vector = np.concatenate([np.full(1 + outcome.g.size, -np.inf), -tolerance])
        self._coefficients: Vector = np.zeros(len(self.high) - 1)
        self._violation_sums: Vector = np.zeros(len(self.high) - 1)
        self.count = 0
        self.first_equality = 1 + outcome.g.size
        terms = outcome.pieces[0].size if outcome.pieces and outcome.pieces[0].size > 1 else 0
        capacity = max(min(CAPACITY, int(NUMBERS_HELD / (len(self.high) + terms))), 3 * len(u) + 20)
        self._terms = np.empty((capacity, terms))
        self._u, self._y = np.empty((capacity, len(u))), np.empty((capacity, len(self.high)))
        self._feasible = np.empty(capacity, dtype=bool)
        self._lineage = np.empty(capacity, dtype=np.intp)

    @property
    def u(self) -> Matrix:
        return self._u[: self.count]

    @property
    def y(self) -> Matrix:
        return self._y[: self.count]

    @property
    def terms(self) -> Matrix:
        """Where the objective is the largest of the same smooth terms in every design: those terms."""
        return self._terms[: self.count]

    @property
    def feasible(self) -> Flags:
        return self._feasible[: self.count]

    @property
    def lineage(self) -> Indices:
        """The number of the descent that each design belongs to."""
        return self._lineage[: self.count]

    def add(self, u: Vector, outcome: Outcome, lineage: int) -> Vector:
        """Takes in a usable design, and returns its responses."""
        if self.count == len(self._u):
            self._thin()
        y = np.concatenate([[outcome.f], outcome.g, outcome.h])
        y = np.clip(np.where(np.isnan(y), LARGEST, y), -LARGEST, LARGEST)
        row, self.count, v = self.count, self.count + 1, self.violations(y)
        self._u[row], self._y[row], self._lineage[row], self._feasible[row] = u, y, lineage, not v.any()
        self._violation_sums += v
        if outcome.pieces and outcome.pieces[0].shape == self._terms[row].shape:
            self._terms[row] = np.clip(np.nan_to_num(outcome.pieces[0]), -LARGEST, LARGEST)
        else:
            self._terms = self._terms[:, :0]
        return y

    def beyond(self, y: Matrix, entries: Indices | slice = slice(None)) -> Matrix:
        """How far the responses `y` of some entries lie beyond their limits; negative inside them."""
        if self.first_equality == len(self.high):
            return y - self.high[entries]
        return np.maximum(y - self.high[entries], self.low[entries] - y)

    def violations(self, y: Vector) -> Vector:
        """The paper's v."""
        return np.maximum(self.beyond(y)[1:], 0.0)

    def verdicts(self, entries: Indices) -> Flags:
        """Which of these limits have had one value where they hold and one where not, in many designs."""
        y = self.y[:, entries]
        low, high = y.min(0), y.max(0)
        is_two_valued = ((y == low) | (y == high)).all(0) & (low <= 0) & (high > 0)
        return is_two_valued & (entries > 0) & (entries < self.first_equality) & (self.count > 4)

    def record(self, rows: Indices | None = None) -> float:
        """The best feasible objective, of all designs or of `rows`; infinite if there is none."""
        f = np.where(self.feasible, self.y[:, 0], np.inf)
        return float((f if rows is None else f[rows]).min(initial=np.inf))

    def adapted(self) -> tuple[float, Vector]:
        """What h and the coefficients become at the next ranking, by eq. 6 and 7."""
        f = self.y[:, 0]
        h = penalty.reference(f, (~self.feasible).astype(np.float64))
        k = penalty.coefficients(penalty.magnitude(h, f), self._violation_sums / self.count)
        return h, np.maximum(k, self._coefficients)

    def fitness(self) -> Vector:
        """Eq. 3 and 4, after updating the penalty. A row at a time, since there may be very many entries."""
        h, self._coefficients = self.adapted()
        fitness = self.y[:, 0].copy()
        for row in np.flatnonzero(~self.feasible):
            fitness[row] = penalty.fitness(fitness[row], self.violations(self._y[row]), h, self._coefficients)
        return fitness

    def ranking(self) -> Indices:
        """The rows from the fittest to the least fit."""
        return np.lexsort((~self.feasible, self.fitness()))

    def distances(self, u: Vector) -> Vector:
        return np.sqrt(np.square(self.u - u).sum(1))

    def _thin(self) -> None:
        """Forgets a quarter: designs that are neither fit, nor near the fittest, nor recent."""
        fittest = self.ranking()
        nearest = np.argsort(self.distances(self.u[fittest[0]]), kind="stable")
        newest = np.arange(self.count)[::-1]
        standing = np.minimum.reduce([np.argsort(order) for order in (fittest, nearest, newest)])
        keep = np.sort(np.argsort(standing, kind="stable")[: self.count * 3 // 4])
        for store in (self._u, self._y, self._terms, self._feasible, self._lineage):
            for to, row in enumerate(keep):
                store[to] = store[row]
        self.count = len(keep)
        self._violation_sums = sum(map(self.violations, self.y), np.zeros(len(self.high) - 1))
