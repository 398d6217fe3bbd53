"""`method: ssga`: the steady-state genetic algorithm of Barbosa and Lemonge (2003), as ask and tell."""

import math
from dataclasses import dataclass

import numpy as np

from apopt.problem.errors import InputError
from apopt.problem.outcome import Outcome, Task
from apopt.problem.space import Vector
from apopt.search.genetic import steady
from apopt.search.genetic.baselines import choose_penalty
from apopt.search.genetic.operators import box_of, sample
from apopt.search.genetic.population import (
    Design,
    all_failed,
    design_of,
    empty_population,
    fitted,
    reported_coefficients,
)

REPEATS_BEFORE_RANDOM = 200
"""After this many repeats in a row the population's surroundings are used up, and designs are random."""


def default_population(budget: int) -> int:
    """Grows with the root of the budget, up to the paper's 800 at its 320,000 evaluations."""
    return min(max(round(math.sqrt(2 * budget)), 8), 800)


def population_size(task: Task) -> int:
    if task.population is not None and task.population < 2:
        raise InputError(f"population must be at least 2, not {task.population}")
    return task.population or default_population(task.budget)


@dataclass
class _Brood:
    """The children of one operator. When the last is answered, the best is offered to the population."""

    unanswered: int
    initial: bool = False
    best: Design | None = None


class SteadyState:
    def __init__(self, task: Task) -> None:
        size = population_size(task)
        penalty = choose_penalty(task.penalty, task.penalty_settings)
        self._members = empty_population(size, len(task.space), 0, penalty)
        self._budget = max(task.budget, 1)
        self._box = box_of(task.space)
        self._rng = np.random.default_rng(task.seed)
        self._unasked: list[Vector] = []
        self._broods: dict[bytes, list[_Brood]] = {}
        self._initial_pending = 0
        self._repeats = 0

    def ask(self, count: int) -> list[Vector]:
        while len(self._unasked) < count:
            self._breed()
        asked, self._unasked = self._unasked[:count], self._unasked[count:]
        return asked

    def tell(self, asked: Vector, outcome: Outcome) -> None:
        self._repeats = 0
        self._members.state["evaluations"] += not outcome.screened
        self._answer(self._claim(asked), outcome)

    def discard(self, asked: Vector) -> None:
        self._repeats += 1
        self._answer(self._claim(asked), None)

    def adopt(self, outcome: Outcome) -> None:
        self._answer(_Brood(1), outcome)

    def coefficients(self) -> Vector:
        self._rank_if_filling()
        return reported_coefficients(self._members)

    def _breed(self) -> None:
        count, size = self._members.state["count"], self._members.f.size
        children = np.empty((2, self._box.lower.size))
        initial = count + self._initial_pending < size or 2 * count < size
        if not initial:
            self._rank_if_filling()
        if initial or all_failed(self._members) or self._repeats >= REPEATS_BEFORE_RANDOM:
            sample(self._rng, self._box, children[0])
            brood = _Brood(1, initial=True)
            self._initial_pending += 1
        else:
            brood = _Brood(steady.breed(self._rng, self._box, self._members, self._budget, children))
        for row in range(brood.unanswered):
            child = children[row] + 0.0  # A copy, and without -0.0, which would hide a repeat.
            self._broods.setdefault(child.tobytes(), []).append(brood)
            self._unasked.append(child)

    def _rank_if_filling(self) -> None:
        if self._members.state["count"] < self._members.f.size:
            with np.errstate(over="ignore"):
                steady.update(self._members)

    def _claim(self, asked: Vector) -> _Brood:
        key = asked.tobytes()
        broods = self._broods.pop(key, None) or [_Brood(1)]
        if len(broods) > 1:
            self._broods[key] = broods[1:]
        return broods[0]

    @np.errstate(over="ignore")  # A baseline's v ** beta may overflow, and then rightly ranks last.
    def _answer(self, brood: _Brood, outcome: Outcome | None) -> None:
        brood.unanswered -= 1
        self._initial_pending -= brood.initial
        if outcome is not None:
            design = design_of(outcome)
            self._members = fitted(self._members, design)
            brood.best = design if brood.best is None else steady.better(self._members, brood.best, design)
        if not brood.unanswered and brood.best is not None:
            steady.admit(self._members, brood.best)
