"""When `stop: converged` ends a search."""

import math

from apopt.problem.outcome import Outcome
from apopt.search.patience import GAIN

LEAST_PATIENCE = 12


class Convergence:
    """It is reached once other starts have been tried in vain for as long as the first descent took.

    Each later descent that gains shows that there are several optima, and adds as much patience again.
    """

    def __init__(self) -> None:
        self._record = self._first_descent = math.inf
        self._calls = self._idle = self._ended = 0
        self._gainers: set[int] = {0}

    def note(self, outcome: Outcome, ended: int, is_own: bool) -> None:
        """`ended` counts the descents that are over. Only the search's own simulations use patience up."""
        if ended:
            self._first_descent = min(self._first_descent, max(self._calls, LEAST_PATIENCE))
        self._calls, self._idle, self._ended = self._calls + is_own, self._idle + is_own, ended
        if outcome.f + GAIN * abs(outcome.f) < self._record and outcome.feasible:
            self._record, self._idle = outcome.f, 0
            self._gainers.add(ended)

    @property
    def is_reached(self) -> bool:
        patience = self._first_descent * len(self._gainers) * (1 if self._ended > 1 else 3)
        return self._record < math.inf and self._idle >= patience
