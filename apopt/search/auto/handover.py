"""Which search has the turn: the guided one, or on a large budget the differential one."""

from dataclasses import replace

from apopt.problem.errors import InputError
from apopt.problem.outcome import Outcome, Task
from apopt.problem.space import Vector
from apopt.search.auto.convergence import Convergence
from apopt.search.auto.guided import Guided
from apopt.search.differential.search import Differential
from apopt.search.protocol import Search

WORTH_A_POPULATION = 1500
"""With fewer calls left than this, a population cannot converge, and the guided search carries on."""
PATIENCE = 3_000_000
"""Over the budget: calls without a gain before handing over. A smaller budget suggests dearer calls."""


class Auto:
    """Guided by surrogates while they gain. The rest of a large budget goes to differential evolution.

    If that finds a better design, the last calls refine it with surrogates again. Counts decide each
    change of turn, never the clock.
    """

    def __init__(self, task: Task) -> None:
        if task.penalty != "adaptive":
            raise InputError(
                f"method auto always uses the adaptive penalty. For '{task.penalty}', choose the method "
                "ssga or generational"
            )
        self._task = task
        self._guided = Guided(task)
        self._search: Search = self._guided
        self._askers: dict[bytes, Search] = {}
        self._spent = self._last_gain = 0
        self._best: Outcome | None = None
        self._handed_over: Outcome | None = None
        self._convergence = Convergence()
        size = len(task.space)
        self._patience = max(150 + 20 * size, PATIENCE // max(task.budget, 1))
        self._longest, self._refining = 1500 + 50 * size, min(100 + 10 * size, WORTH_A_POPULATION // 3)

    def ask(self, count: int) -> list[Vector]:
        self._pass_turn()
        designs = self._search.ask(count)
        for x in designs:
            self._askers[x.tobytes()] = self._search
        return designs

    def tell(self, asked: Vector, outcome: Outcome) -> None:
        self._spent += not outcome.screened
        self._note(outcome)
        self._convergence.note(outcome, self._guided.optima, is_own=not outcome.screened)
        if self._askers.pop(asked.tobytes(), self._search) is self._search:
            self._search.tell(asked, outcome)
        else:
            self._search.adopt(outcome)

    def discard(self, asked: Vector) -> None:
        if self._askers.pop(asked.tobytes(), self._search) is self._search:
            self._search.discard(asked)

    def adopt(self, outcome: Outcome) -> None:
        self._note(outcome)
        self._convergence.note(outcome, self._guided.optima, is_own=False)
        self._search.adopt(outcome)

    @property
    def follows_slopes(self) -> bool:
        return self._guided.prior.is_followed

    @property
    def has_descended(self) -> bool:
        return self._guided.has_descended

    @property
    def converged(self) -> bool:
        return self._convergence.is_reached

    def coefficients(self) -> Vector:
        now = self._search.coefficients()
        return now if now.size else self._guided.coefficients()

    def _note(self, outcome: Outcome) -> None:
        best = self._best
        if (best is None or outcome.f < best.f) and outcome.feasible:
            if best is None or outcome.f < best.f - 1e-4 * abs(best.f):
                self._last_gain = self._spent
            self._best = outcome

    def _pass_turn(self) -> None:
        left = self._task.budget - self._spent
        if self._search is self._guided:
            stalled = self._spent - self._last_gain >= self._patience or self._spent >= self._longest
            if stalled and left >= WORTH_A_POPULATION:
                self._search = Differential(replace(self._task, budget=left - self._refining))
                self._handed_over = self._best
                if self._best:
                    self._search.adopt(self._best)
        elif left <= self._refining and self._best and self._best is not self._handed_over:
            self._search = self._guided = Guided(replace(self._task, budget=left, start=None))
            self._guided.adopt(self._best)
