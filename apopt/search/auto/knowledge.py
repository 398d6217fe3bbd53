"""All that the search has learnt, shared by its descents."""

from collections import deque

import numpy as np

from apopt.problem.outcome import Outcome, Task
from apopt.problem.space import Vector
from apopt.search.auto.corners import Corners, Sample
from apopt.search.auto.encoding import Encoding, Matrix
from apopt.search.auto.known import Known
from apopt.search.auto.population import Population

FAILURES_KEPT = 300
OPTIMA_KEPT = 100
SAME_OPTIMUM = 0.04
"""Points that differ by less than this in every feature lie in one basin."""


class Knowledge:
    def __init__(self, task: Task) -> None:
        self.encoding = Encoding(task.space)
        self.known = Known(self.encoding, task.exact) if task.exact else None
        self.corners = Corners(self.encoding)
        self.rng = np.random.default_rng(task.seed)
        self.start = None if task.start is None else self.encoding.encode(task.start)
        self.left = task.budget
        self.population: Population | None = None
        """None until a design has run."""
        self.failed: deque[Vector] = deque(maxlen=FAILURES_KEPT)
        self.optima: deque[tuple[Vector, float]] = deque(maxlen=OPTIMA_KEPT)
        """Where each descent ended, and the objective there."""
        self.pending: dict[bytes, Vector] = {}
        self._tried: set[bytes] = set()

    def learn(self, outcome: Outcome, lineage: int) -> Sample | None:
        """Stores an outcome, and returns its point and responses if it has any."""
        u = self.encoding.encode(outcome.x)
        self.mark(u)
        if not outcome.usable:
            if not outcome.screened:
                self.failed.append(u)
            return None
        self.population = self.population or Population(u, outcome)
        return u, self.population.add(u, outcome, lineage)

    def mark(self, u: Vector) -> None:
        self._tried.add(_key(u))

    def is_new(self, u: Vector) -> bool:
        return _key(u) not in self._tried

    def near_optimum(self, u: Vector, f: float) -> bool:
        """Whether an earlier descent ended about here, and did about as well as `f`."""
        return any(
            reached <= f + 1e-4 * abs(f) and np.abs(u - end).max() < SAME_OPTIMUM
            for end, reached in self.optima
        )

    def legal(self, u: Vector) -> Vector:
        """The nearest point that takes listed values and, if one is found, passes the known limits."""
        u = np.clip(np.nan_to_num(u), self.encoding.lower, self.encoding.upper)
        return self.known.mend(u, self.rng) if self.known else self.encoding.snap(u)

    def visited(self) -> Matrix:
        """Every remembered point: simulated, failed or in progress."""
        ran = self.population.u if self.population else np.zeros((0, self.encoding.size))
        return np.vstack([ran, *self.failed, *self.pending.values()])


def _key(u: Vector) -> bytes:
    return np.rint(u * 1e10).astype(np.int64).tobytes()
