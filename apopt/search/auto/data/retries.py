"""Tells a solver that fails at random from one that fails in a region, by trying a failed design again."""

import numpy as np

from apopt.problem.space import Vector

NUDGE = 0.02
"""A retry stops this share of the step short, so that it is a new design with the same lesson."""
FREQUENT, LEAST_FAILURES = 0.12, 3
"""Rarer failures cost less than the retries would."""
LONGEST_RUN = 3


class Retries:
    def __init__(self) -> None:
        self._calls = self._failures = self._passed = self._failed_again = 0
        self._awaited: list[tuple[Vector, int]] = []
        self._run = 0
        """How often the design that was answered last has failed."""
        self.confirmed: list[Vector] = []
        """Designs that failed at every try."""

    @property
    def is_chance(self) -> bool:
        """Whether a failure, taken alone, says little of its place."""
        return self._passed >= max(2, self._failed_again)

    def note(self, u: Vector, has_failed: bool) -> None:
        gaps = [np.abs(u - point).max() for point, _ in self._awaited]
        tries = self._awaited.pop(int(np.argmin(gaps)))[1] if min(gaps, default=1.0) < 1e-5 else 0
        self._calls, self._failures, self._run = self._calls + 1, self._failures + has_failed, tries + 1
        if tries == 1:
            self._passed, self._failed_again = (
                self._passed + (not has_failed),
                self._failed_again + has_failed,
            )
        if has_failed and self._run >= LONGEST_RUN:
            self.confirmed = [*self.confirmed[-300:], u]

    def after(self, origin: Vector, u: Vector, real: np.ndarray) -> Vector | None:
        """The design to try after the step to `u` has just failed, if that is likely to pay."""
        is_frequent = self._failures >= max(LEAST_FAILURES, FREQUENT * self._calls)
        is_hopeful = self._failed_again < self._passed + 2 and self._run < (
            LONGEST_RUN if self._passed else 2
        )
        if not (is_frequent and is_hopeful) or np.abs(origin - u)[real].max(initial=0.0) < 1e-6:
            return None
        point = u + NUDGE * (origin - u) * real
        self._awaited = [*self._awaited[-30:], (point, self._run)]
        return point
