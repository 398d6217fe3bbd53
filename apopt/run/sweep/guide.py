"""Connects a search method to a sweep, whose values share one run."""

import itertools
from collections.abc import Callable, Iterator

from apopt.problem.evaluation import Evaluation
from apopt.problem.outcome import Outcome
from apopt.problem.space import Vector
from apopt.run.guide import Guide
from apopt.search.patience import WITH_SLOPES, Patience
from apopt.search.protocol import follows_slopes
from apopt.simulation.results import Simulation
from apopt.study.formulation import ExpressionError, Formulation
from apopt.study.load import Study

GAIN = 3e-4
"""In a sweep, the share of the objective that a design must save to prolong its value's turn."""
PATIENCE = 3
"""Designs with no gain that end a value's first turn."""
SHORTEST = 10
"""The last of the budget is not split into turns shorter than this."""


class SweepGuide(Guide):
    """A sweep's values take turns. Each turn is a new search, which adopts every simulation so far.

    A turn ends when it stops gaining, or has had its share. Turns that gain nothing grow longer.
    """

    def __init__(
        self, study: Study, budget: int, batch: int, simulation: Callable[[int], Simulation]
    ) -> None:
        super().__init__(study, budget, batch, self._judged)
        self._simulation = simulation
        self._designs: dict[int, Vector] = {}
        self._running: set[bytes] = set()
        self._exhausted: set[Formulation] = set()
        self._idle = dict.fromkeys(study.swept, 0.0)
        self._has_slopes = False
        self._turns = self._take_turns()
        self._patience, self._most_idle, self._share = Patience(), 0.0, 0
        self._formulation = study.formulation

    def propose(self, count: int) -> list[Vector]:
        designs: list[Vector] = []
        while wanted := min(count - len(designs), self.remaining):
            if self._turn_is_over() and not next(self._turns, False):
                break
            proposed = self._proposer.propose(min(wanted, self._share))
            self._has_slopes = follows_slopes(self._proposer.search)
            if not proposed:
                self._exhausted.add(self._formulation)
                self._share = 0
            # A design that an earlier turn has running is answered, for this one too, when it ends.
            fresh = [x for x in proposed if x.tobytes() not in self._running]
            self._running.update(x.tobytes() for x in fresh)
            self.remaining -= len(fresh)
            self._share -= len(fresh)
            designs += fresh
        return designs

    def tell(self, number: int, evaluation: Evaluation) -> None:
        self._designs[number] = evaluation.x
        self._running.discard(evaluation.x.tobytes())
        super().tell(number, self._judged(number))

    @property
    def converged(self) -> bool:
        waits = [idle for value, idle in self._idle.items() if value not in self._exhausted]
        return min(waits, default=0.0) >= SHORTEST + self._unknowns

    @property
    def _unknowns(self) -> int:
        """The variables that a search must try one by one. With slopes, any number count as a few."""
        size = len(self._task.space)
        return min(size, WITH_SLOPES) if self._has_slopes else size

    def _turn_is_over(self) -> bool:
        exploring = len(self._told) <= 2 * self._unknowns + 2
        return self._share <= 0 or (self._patience.idle >= self._most_idle and not exploring)

    def _take_turns(self) -> Iterator[bool]:
        """Each value once, in order; then always the one that has spent least since its last gain."""
        seeds = itertools.count(self._study.search.seed)
        idle = self._idle
        for place, value in enumerate(idle):
            # The very first turn has all to learn, so it may take half.
            share = self.remaining // (len(idle) - place + 1 if self._told else 2)
            self._begin_turn(value, next(seeds), max(share, 1), 0.0)
            yield True
        while hopeful := [value for value in idle if value not in self._exhausted]:
            value = min(hopeful, key=idle.__getitem__)
            share = max(self.remaining // 2, min(self.remaining, SHORTEST))
            self._begin_turn(value, next(seeds), share, idle[value])
            yield True
            spent = max(share - self._share, 1)
            idle[value] = self._patience.idle if self._patience.has_gained else idle[value] + spent

    def _begin_turn(self, formulation: Formulation, seed: int, share: int, idle: float) -> None:
        self._share, self._most_idle = share, max(PATIENCE, self._batch) + 2 * idle
        earlier, self._told = self._told, []
        self._formulation, self._patience = formulation, Patience(relative=GAIN)
        self._pose(formulation, seed, share)
        for number in earlier:
            super().tell(number, self._judged(number))
        self._patience.restart()

    def _pass_on(self, evaluation: Evaluation) -> Outcome:
        self._patience.note(outcome := super()._pass_on(evaluation))
        return outcome

    def _judged(self, number: int) -> Evaluation:
        x = self._designs[number]
        try:
            return self._formulation.judge(x, self._simulation(number))
        except ExpressionError as error:
            return Evaluation(x, failure=str(error))
