"""The designs tried, their outcomes and the optima found, shared by all descents."""

from collections import deque
from collections.abc import Callable

import numpy as np

from apopt.problem.outcome import Outcome, Slopes, Task
from apopt.problem.space import Vector
from apopt.search.auto.data.corners import Corners, Sample
from apopt.search.auto.data.encoding import Box, Encoding, Flags, Matrix
from apopt.search.auto.data.explicit import Explicit
from apopt.search.auto.data.population import Population
from apopt.search.auto.data.retries import Retries

FAILURES_KEPT = 300
OPTIMA_KEPT = 100
SHORT_OF_ZERO, NEAR_ZERO = 0.1, 1e-4
SAME_OPTIMUM = 0.04
"""Points that differ by less than this in every feature lie in one basin."""


class History:
    def __init__(self, task: Task) -> None:
        self.encoding = Encoding(task.space)
        self.explicit = Explicit(self.encoding, task.exact) if task.exact else None
        self.corners = Corners(self.encoding)
        self.rng = np.random.default_rng(task.seed)
        self.start = None if task.start is None else self.encoding.encode(task.start)
        self._origin = None if task.origin is None else self.encoding.encode(task.origin)
        self.left = task.budget
        self.population: Population | None = None
        """None until a design has run."""
        self.failed: deque[Vector] = deque(maxlen=FAILURES_KEPT)
        self.retries = Retries()
        self.optima: deque[tuple[Vector, float]] = deque(maxlen=OPTIMA_KEPT)
        """Where each descent ended, and the objective there."""
        self.pending: dict[bytes, Vector] = {}
        self._slopes: dict[bytes, Callable[[], Slopes | None]] = {}
        self._tried: set[bytes] = set()
        self._failed_at_zero = np.zeros(self.encoding.size, dtype=bool)
        self._ran_at_zero = np.zeros(self.encoding.size, dtype=bool)

    @property
    def origin(self) -> Vector | None:
        """The task's, until a descent has ended."""
        return None if self.optima else self._origin

    @property
    def singular(self) -> Flags:
        """Features at whose zero the solver has only ever failed, as it does for a bar of no area."""
        return self._failed_at_zero & ~self._ran_at_zero

    def unexplained_failures(self) -> Matrix:
        """Those that neither chance nor a zero accounts for."""
        failed = np.reshape(
            self.retries.confirmed if self.retries.is_chance else self.failed, (-1, self.encoding.size)
        )
        return failed[failed[:, self.singular].all(1)]

    def box(self, centre: Vector, radius: float, held: Flags | None) -> Box:
        """Where a step may end. It goes most of the way to a singular zero, but never there."""
        low, high = self.encoding.box(centre, radius, held)
        return np.maximum(low, SHORT_OF_ZERO * centre * self.singular), high

    def learn(self, outcome: Outcome, lineage: int) -> Sample | None:
        """Stores an outcome, and returns its point and responses if it has any."""
        u = self.encoding.encode(outcome.x)
        self.mark(u)
        zeros = self.encoding.vanishing & (u == 0)
        if not outcome.screened:
            self.retries.note(u, not outcome.usable)
        if not outcome.usable:
            if not outcome.screened:
                self.failed.append(u)
                self._failed_at_zero |= zeros
            return None
        self._ran_at_zero |= zeros
        self.population = self.population or Population(u, outcome)
        if outcome.slopes:
            if len(self._slopes) > 2 * self.population.count + 100:
                self._slopes = {k: self._slopes[k] for k in map(_key, self.population.u) if k in self._slopes}
            self._slopes[_key(u)] = outcome.slopes
        return u, self.population.add(u, outcome, lineage)

    def has_slopes(self, u: Vector | None = None) -> bool:
        """Whether the design `u`, or else any, came with a way to work slopes out."""
        return bool(self._slopes) if u is None else _key(u) in self._slopes

    def slopes_at(self, u: Vector) -> Slopes | None:
        work_out = self._slopes.get(_key(u))
        return work_out() if work_out else None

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
        u[self.singular & (u < 1e-9)] = NEAR_ZERO
        return self.explicit.repair(u, self.rng) if self.explicit else self.encoding.snap(u)

    def visited(self) -> Matrix:
        """Every remembered point: simulated, failed or in progress."""
        ran = self.population.u if self.population else np.zeros((0, self.encoding.size))
        failed = self.retries.confirmed if self.retries.is_chance else self.failed
        return np.vstack([ran, *failed, *self.pending.values()])


def _key(u: Vector) -> bytes:
    return np.rint(u * 1e10).astype(np.int64).tobytes()
