"""`method: generational`: the binary-coded predecessor of the paper's method, as ask and tell."""

import numpy as np

from apopt.problem.outcome import Outcome, Task
from apopt.problem.space import Vector
from apopt.search.genetic import binary, ssga
from apopt.search.genetic.baselines import choose_penalty
from apopt.search.genetic.operators import box_of, sample
from apopt.search.genetic.population import (
    all_failed,
    design_of,
    empty_population,
    fitted,
    reported_coefficients,
)

POPULATION = 70
"""The paper's. A budget under 2,450 gets a smaller one, so that there are generations enough."""


def population_size(task: Task) -> int:
    size = ssga.population_size(task)
    return size if task.population else min(size, POPULATION)


class Generational:
    """A generation is made of the designs answered first, so a slow simulation holds no other up."""

    def __init__(self, task: Task) -> None:
        size = population_size(task)
        penalty = choose_penalty(task.penalty, task.penalty_settings)
        self._parents = empty_population(size, len(task.space), 0, penalty)
        self._children = empty_population(size, len(task.space), 0, penalty)
        self._box = box_of(task.space)
        self._bits = binary.bits_of(task.space)
        self._rng = np.random.default_rng(task.seed)
        self._repeats = 0

    def ask(self, count: int) -> list[Vector]:
        return [self._breed() for _ in range(count)]

    def tell(self, asked: Vector, outcome: Outcome) -> None:
        self._repeats = 0
        self.adopt(outcome)

    def discard(self, asked: Vector) -> None:
        self._repeats += 1

    @np.errstate(over="ignore")
    def adopt(self, outcome: Outcome) -> None:
        design = design_of(outcome)
        self._parents, self._children = fitted(self._parents, design), fitted(self._children, design)
        binary.admit(self._parents, self._children, design)

    def coefficients(self) -> Vector:
        return reported_coefficients(self._parents) if self._parents.state["count"] else np.zeros(0)

    def _breed(self) -> Vector:
        child, parents = np.empty(self._bits.size), self._parents
        if not parents.state["count"] or all_failed(parents) or self._repeats >= ssga.REPEATS_BEFORE_RANDOM:
            sample(self._rng, self._box, child)
        else:
            binary.breed(self._rng, self._box, self._bits, parents, child)
        return child + 0.0
