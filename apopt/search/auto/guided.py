"""The model-guided search: a first sample, then descents from offspring of the population."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from apopt.problem.outcome import NO_ENTRIES, Outcome, Task
from apopt.problem.space import Vector
from apopt.search.auto.data import sampling
from apopt.search.auto.data.history import History
from apopt.search.auto.data.population import Population
from apopt.search.auto.descent.constants import GEOMETRY_RADIUS
from apopt.search.auto.descent.descent import Descent
from apopt.search.auto.descent.state import Plan, Step
from apopt.search.auto.offspring import Breeder
from apopt.search.auto.slopes.descent import SlopeDescent
from apopt.search.auto.slopes.prior import POLISHING, Prior

FIRST, STRAY = 0, -1
"""The lineage of the first sample and of adopted designs; and of designs that start no descent."""
COARSE, FINE = 1e-5, 1e-9
"""The relative gains at which a descent stops: while exploring, and when refining the best design."""
WASTED_BEFORE_RANDOM = 30
"""After so many proposals in a row that were repeats or were screened out, the next ones cost nothing."""
SCREENED_BEFORE_END = 1500
"""After so many in a row that were screened out, no design is thought to pass the known limits."""


@dataclass
class Sequel:
    """A descent on values that takes over from one on slopes, after a sample of at most `left` designs."""

    lineage: int
    plan: Plan
    centre: Vector
    left: int


class Guided:
    """One descent runs at a time, unless there are more workers than it can keep busy."""

    def __init__(self, task: Task) -> None:
        self._history = History(task)
        self._steps: dict[bytes, Step] = {}
        self._descents: dict[int, Descent | SlopeDescent] = {}
        self.prior = Prior(self._history)
        self._retries: list[tuple[Vector, Step]] = []
        """Points to try next, each in place of a step that failed, perhaps by chance."""
        self._sequel: Sequel | None = None
        self._brood: tuple[int, Plan] | None = FIRST, Plan(max(COARSE, task.tolerance))
        """The lineage that is being sampled, and the plan for the descent from its fittest design."""
        self._lineages = self._wasted = self._screened = 0
        self._breeder = Breeder(self._history)
        self._refined = np.inf
        """The objective that a design must beat to be refined."""
        self.has_descended = False
        """Whether a descent has ended, or needs only its polishing."""
        size = self._history.encoding.size
        self._sample = min(size + 1, max(task.budget * 3 // 4, 2))
        self._width = max(size + 2, 12)

    def ask(self, count: int) -> list[Vector]:
        history, designs = self._history, []
        with _repeatable():
            for _ in range(count if self._screened < SCREENED_BEFORE_END else 0):
                u, step = self._retries.pop() if self._retries else ((step := self._next()).u, step)
                x = history.encoding.decode(u)
                if (key := x.tobytes()) not in self._steps:
                    self._steps[key], history.pending[key] = step, u
                    if descent := self._descents.get(step.lineage):
                        descent.pending[step] = 0
                history.mark(u)
                designs.append(x)
        return designs

    def tell(self, asked: Vector, outcome: Outcome) -> None:
        self._history.left -= not outcome.screened
        self._screened = self._screened + 1 if outcome.screened else 0
        self._answer(asked, outcome)

    def discard(self, asked: Vector) -> None:
        self._answer(asked, None)

    def adopt(self, outcome: Outcome) -> None:
        with np.errstate(all="ignore"):
            self._history.learn(outcome, FIRST)
        if descent := self._descents.get(FIRST):
            descent.stale = True

    @property
    def optima(self) -> int:
        """How many descents have ended."""
        return len(self._history.optima)

    def coefficients(self) -> Vector:
        population = self._history.population
        return population.adapted()[1] if population else NO_ENTRIES

    @np.errstate(all="ignore")
    def _answer(self, asked: Vector, outcome: Outcome | None) -> None:
        history = self._history
        self._wasted = self._wasted + 1 if outcome is None or outcome.screened else 0
        history.pending.pop(asked.tobytes(), None)
        step = self._steps.pop(asked.tobytes(), None) or Step(asked, STRAY)
        answer = history.learn(outcome, step.lineage) if outcome else None
        if outcome and outcome.screened and history.explicit and self._wasted <= WASTED_BEFORE_RANDOM:
            history.explicit.note_screened(step.u)
        if not (descent := self._descents.get(step.lineage)):
            return
        if outcome and not (answer or outcome.screened) and step.origin and step.leading:
            u = history.retries.after(
                step.origin[0], history.encoding.encode(outcome.x), history.encoding.real
            )
            if u is not None and history.is_new(u := history.legal(u)):
                self._retries.append((u, step))
                return
        descent.review(step, answer)

    def _next(self) -> Step:
        history, population = self._history, self._history.population
        if not history.encoding.size or (self._wasted > WASTED_BEFORE_RANDOM and self._wasted % 200):
            return Step(sampling.anywhere(history), self._brood[0] if self._brood else STRAY)
        is_sampling = population and not self._lineages and population.count < self._sample
        if not population or (is_sampling and not self.prior.start(population, FIRST)):
            return Step(sampling.first(history), FIRST)
        if self.prior.is_time_to_measure(population):
            self._measure(population)
        self._refine(population)
        return self._descend(population) or self._breed(population)

    def _descend(self, population: Population) -> Step | None:
        """The next step of the oldest descent that has one."""
        if step := self._resample(population):
            return step
        if self._brood and (population.lineage == self._brood[0]).any():
            (lineage, plan), self._brood = self._brood, None
            self._descents[lineage] = self._start(population, lineage, plan)
            self._lineages = max(self._lineages, 1)
        for lineage, descent in list(self._descents.items()):
            if len(descent.pending) < self._width:
                if step := descent.propose():
                    return step
                if not descent.awaited:
                    del self._descents[lineage]
                    if isinstance(descent, SlopeDescent) and (then := self.prior.sequel(descent, population)):
                        self._sequel = Sequel(lineage, then, descent.end()[0], self._history.encoding.size)
                        self.has_descended |= then is POLISHING
                        return self._descend(population)
                    self.has_descended = True
                    self._history.optima.append(descent.end())
        return None

    def _start(self, population: Population, lineage: int, plan: Plan) -> Descent | SlopeDescent:
        return self.prior.descent(population, lineage, plan) or Descent(
            self._history, population, lineage, plan
        )

    def _measure(self, population: Population) -> None:
        """Finite differences take the first descent over; or if it has ended, go on from the best optimum."""
        first = self._descents.pop(FIRST, None)
        if ends := [first.end()] if first else self._history.optima:
            self._lineages += 1
            descent = self.prior.measuring(population, self._lineages, min(ends, key=lambda end: end[1])[0])
            self._descents = {self._lineages: descent} | self._descents

    def _resample(self, population: Population) -> Step | None:
        """The next design of the sample that a descent on values needs where one on slopes has left off."""
        if not (sequel := self._sequel):
            return None
        reach = min(sequel.plan.radius, sampling.REACH)
        if sequel.left and sampling.is_ill_poised(self._history, sequel.centre, reach):
            sequel.left -= 1
            if (u := sampling.geometry_point(self._history, sequel.centre, reach)) is not None:
                return Step(u, sequel.lineage)
        if (population.lineage == sequel.lineage).any():
            descent = Descent(self._history, population, sequel.lineage, sequel.plan)
            self._descents = {sequel.lineage: descent} | self._descents
        self._sequel = None
        return None

    def _refine(self, population: Population) -> None:
        """Near the end of the budget, gives the first turn to a fine descent from the fittest design."""
        closing = self._history.left <= 2 * self._history.encoding.size * (not self.prior.is_used) + 12
        if not closing or not self._history.optima or (record := population.record()) >= self._refined:
            return
        row = population.ranking()[0]
        if int(population.lineage[row]) not in self._descents:
            self._refined, self._lineages = record - COARSE * abs(record), self._lineages + 1
            population.lineage[row] = lineage = self._lineages
            descent = self._start(population, lineage, Plan(FINE, 0.03, final=True))
            self._descents = {lineage: descent} | self._descents

    def _breed(self, population: Population) -> Step:
        """An offspring. Those asked for before one has run form a brood, of which the fittest goes on."""
        u, held = self._breeder.breed(population, foresee=not self.prior.is_used)
        radius = min(Plan.radius, max(np.abs(population.u - u).max(1).min(), GEOMETRY_RADIUS))
        self._lineages += self._brood is None
        lineage = self._brood[0] if self._brood else self._lineages
        self._brood = lineage, Plan(COARSE, radius, held)
        return Step(u, lineage)


@contextmanager
def _repeatable() -> Iterator[None]:
    """One thread, since the order of a parallel sum would change the designs; and no warnings."""
    with _thread_pools().limit(limits=1), np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")
