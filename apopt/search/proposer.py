"""Stands between a search method and whoever evaluates, so that no design is evaluated in vain."""

import math
from collections.abc import Callable

import numpy as np

from apopt.problem.outcome import Outcome, Task
from apopt.problem.space import Vector
from apopt.search.patience import GAIN, Patience
from apopt.search.protocol import Search

PATIENCE = 20_000
"""Proposals in a row that repeat a design or break a known limit, before the search counts as exhausted."""


class Proposer:
    """Hands out the start design, then the method's, leaving out repeats and designs known to be bad."""

    def __init__(
        self, search: Search, task: Task, rounding: Callable[[Vector], Vector] | None = None
    ) -> None:
        self.search = search
        self.nearest_screened: Outcome | None = None
        """Of the designs screened out, the one that came nearest to passing."""
        self._task = task
        self._rounding = rounding or np.asarray
        self._start = task.start
        self._size = task.space.size
        self._seen: set[bytes] = set()
        self._pending: dict[bytes, Vector | None] = {}
        self._patience = None if hasattr(search, "converged") else Patience(relative=GAIN)

    @property
    def converged(self) -> bool:
        """For a method that cannot tell: the latter half of the run, and many generations, gained nothing."""
        if not (patience := self._patience):
            return bool(getattr(self.search, "converged"))  # noqa: B009
        least = max(len(self._seen) / 2, 50 * len(self._task.space), 10 * (self._task.population or 0))
        return patience.has_passed and patience.idle >= least

    def propose(self, count: int) -> list[Vector]:
        """Up to `count` designs, each new. Fewer when the search finds no more."""
        fresh: list[Vector] = []
        if self._start is not None and count:
            self._consider(self._rounding(self._start), None, fresh)
            self._start = None
        wasted = 0
        while len(fresh) < count and wasted < PATIENCE and len(self._seen) < self._size:
            asked = self.search.ask(count - len(fresh))
            if not asked:
                break
            wasted += sum(not self._consider(self._rounding(x), x, fresh) for x in asked)
        return fresh

    def tell(self, outcome: Outcome, proposed: Vector | None = None) -> None:
        """Takes the outcome of any design. `proposed` is the one that it stands for, if that was altered."""
        key = outcome.x.tobytes()
        self._seen.add(key)
        if self._patience:
            self._patience.note(outcome)
        self._answer(self._pending.pop(key if proposed is None else proposed.tobytes(), None), outcome)

    def restart(self, search: Search) -> None:
        """Carries on with another method, which adopts the designs still in progress when they end."""
        self.search = search
        self._pending = dict.fromkeys(self._pending)

    def _answer(self, asked: Vector | None, outcome: Outcome) -> None:
        if asked is None:
            self.search.adopt(outcome)
        else:
            self.search.tell(asked, outcome)

    def _consider(self, x: Vector, asked: Vector | None, fresh: list[Vector]) -> bool:
        key = x.tobytes()
        if key in self._seen:
            if asked is not None:
                self.search.discard(asked)
            return False
        self._seen.add(key)
        if violation := self._known_violation(x):
            outcome = Outcome(x, screened=violation)
            if self.nearest_screened is None or violation < self.nearest_screened.screened:
                self.nearest_screened = outcome
            self._answer(asked, outcome)
            return False
        self._pending[key] = asked
        fresh.append(x)
        return True

    def _known_violation(self, x: Vector) -> float:
        if self._task.exact is None:
            return 0.0
        total = float(np.sum(self._task.exact(x).violations))
        return math.inf if math.isnan(total) else total
