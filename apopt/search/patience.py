"""Says when a search that takes turns with others has stopped gaining."""

import math

from apopt.problem.outcome import Outcome

GAIN = 1e-3
"""For `stop: converged`: the share of the objective that a design must save to count as a gain."""
WITH_SLOPES = 4
"""A search with slopes needs about the patience of one with so many variables and no slopes."""
NEARER = 0.9
"""While no design passes, a gain is a violation of at most this share of the last."""
NEAR_MISS = 0.5
"""What a design counts for that would have been a gain, had it passed."""


class Patience:
    """Counts the designs since the last gain: in the violation at first, then in the objective."""

    def __init__(self, absolute: float = 0.0, relative: float = 0.0) -> None:
        """A gain in the objective counts if it is larger than both amounts."""
        self._absolute, self._relative = absolute, relative
        self._violation = self._f = math.inf
        self.restart()

    @property
    def has_passed(self) -> bool:
        return not self._violation

    def restart(self) -> None:
        """Counts anew, from the best that has been noted."""
        self.idle, self.has_gained = 0.0, False

    def note(self, outcome: Outcome) -> None:
        violation = float(outcome.violations.sum()) if outcome.usable else math.inf
        better = outcome.f + max(self._absolute, self._relative * abs(outcome.f)) < self._f
        if better and not violation:
            self._violation, self._f = 0.0, outcome.f
            self.idle, self.has_gained = 0.0, True
        elif violation < NEARER * self._violation:
            self._violation = violation
            self.idle, self.has_gained = 0.0, True
        else:
            self.idle += NEAR_MISS if better and not self._violation else 1
