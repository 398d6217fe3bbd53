"""The search for a large budget on a cheap function: differential evolution under the adaptive penalty.

`auto` hands over to it where a surrogate would cost more than the evaluations that it saves.
"""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from apopt.problem.outcome import NO_ENTRIES, Outcome, Task
from apopt.problem.space import Vector
from apopt.search.differential.lineage import LAST_SIZE, ORPHAN, Lineage, designs_of
from apopt.search.differential.operators import nudge

REPEATS_BEFORE_RESTART = 40


class _Birth(NamedTuple):
    lineage: Lineage | None = None
    parent: int = ORPHAN
    settings: Sequence[float] = (1.0, 1.0)


class Differential:
    """Breeds from half the members at a time, and starts afresh whenever the population has converged.

    The best adopted designs join only when half the budget is spent. They usually sit in one local
    optimum, and would draw a young population into it.
    """

    def __init__(self, task: Task) -> None:
        self._space, self._budget = task.space, task.budget
        self._rng = np.random.default_rng(task.seed)
        self._lineage = Lineage(task.space, task.budget)
        self._unasked: deque[tuple[Vector, _Birth]] = deque()
        self._pending: dict[bytes, _Birth] = {}
        self._answered: list[tuple[Outcome, _Birth]] = []
        self._adopted: list[tuple[tuple[float, float], Outcome]] = []
        self._k = NO_ENTRIES
        self._spent = self._repeats = self._equalities = 0

    def ask(self, count: int) -> list[Vector]:
        designs = []
        for _ in range(count):
            if not self._unasked:
                self._admit()
                self._breed()
            x, birth = self._unasked.popleft()
            self._pending.setdefault(x.tobytes(), birth)
            designs.append(x)
        return designs

    def tell(self, asked: Vector, outcome: Outcome) -> None:
        self._repeats = 0
        if not outcome.screened:
            self._spent += 1
            self._lineage.spent += 1
        birth = self._pending.pop(asked.tobytes(), None) or _Birth(self._lineage)
        if birth.lineage is self._lineage:
            self._answered.append((outcome, birth))

    def discard(self, asked: Vector) -> None:
        """A repeat of a discrete design is asked again a step further on, until it is new."""
        self._repeats += 1
        birth = self._pending.pop(asked.tobytes(), None)
        if birth and self._space.discrete.any() and self._repeats < REPEATS_BEFORE_RESTART:
            self._unasked.appendleft((nudge(self._rng, self._space, asked), birth))

    def adopt(self, outcome: Outcome) -> None:
        violation = float(outcome.violations.sum())
        if outcome.usable and not math.isnan(violation):
            self._adopted.append(((violation, outcome.f), outcome))
            self._adopted.sort(key=lambda entry: entry[0])
            del self._adopted[LAST_SIZE:]

    def coefficients(self) -> Vector:
        return self._k.copy()

    @np.errstate(over="ignore", invalid="ignore")
    def _admit(self) -> None:
        lineage, answered, self._answered = self._lineage, self._answered, []
        if self._adopted and (2 * self._spent >= self._budget or lineage.lost):
            answered += [(outcome, _Birth()) for _, outcome in self._adopted]
            self._adopted = []
        if answered:
            outcomes, births = zip(*answered, strict=True)
            _, parents, settings = zip(*births, strict=True)
            self._equalities = next((each.h.size for each in outcomes if each.usable), self._equalities)
            lineage.admit(designs_of(outcomes), np.array(parents), np.array(settings), self._equalities)
            self._k = lineage.k if lineage.k.size else self._k
        if lineage.converged or self._repeats >= REPEATS_BEFORE_RESTART:
            self._lineage, self._repeats = Lineage(self._space, self._budget - self._spent), 0

    def _breed(self) -> None:
        children, parents, settings = self._lineage.breed(self._rng)
        for x, parent, setting in zip(children, parents.tolist(), settings.tolist(), strict=True):
            self._unasked.append((x.copy(), _Birth(self._lineage, parent, setting)))
