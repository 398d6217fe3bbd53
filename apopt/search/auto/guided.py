"""The model-guided search: a first sample, then descents from offspring of the population."""

import numpy as np

from apopt.problem.outcome import NO_ENTRIES, Outcome, Task
from apopt.problem.space import Vector
from apopt.search.auto import descent, sampling
from apopt.search.auto.descent import Descent, Step
from apopt.search.auto.knowledge import Knowledge
from apopt.search.auto.population import Population

TOLERANCE = 1e-5


class Guided:
    def __init__(self, task: Task) -> None:
        self._task = task
        self._knowledge = Knowledge(task)
        self._steps: dict[bytes, Step] = {}
        self._descent: Descent | None = None
        self._lineage = 0
        self._anchor: Vector | None = None

    def ask(self, count: int) -> list[Vector]:
        designs = []
        knowledge = self._knowledge
        for _ in range(count):
            with np.errstate(all="ignore"):
                step = self._next()
            x = knowledge.encoding.decode(step.u)
            self._steps[x.tobytes()] = step
            knowledge.pending[x.tobytes()] = step.u
            knowledge.mark(step.u)
            designs.append(x)
        return designs

    def tell(self, asked: Vector, outcome: Outcome) -> None:
        self._knowledge.pending.pop(asked.tobytes(), None)
        step = self._steps.pop(asked.tobytes(), None)
        y = self._knowledge.learn(outcome, step.lineage if step else -1)
        if step and self._descent and step.lineage == self._descent.lineage:
            self._descent.review(step, y)

    def discard(self, asked: Vector) -> None:
        self._knowledge.pending.pop(asked.tobytes(), None)
        step = self._steps.pop(asked.tobytes(), None)
        if step and self._descent and step.lineage == self._descent.lineage:
            self._descent.review(step, None)

    def adopt(self, outcome: Outcome) -> None:
        self._knowledge.learn(outcome, 0)

    def coefficients(self) -> Vector:
        if not (population := self._knowledge.population):
            return NO_ENTRIES
        before = population.coefficients
        population.ranking()
        now, population.coefficients = population.coefficients, before
        return now

    def _next(self) -> Step:
        knowledge, population = self._knowledge, self._knowledge.population
        if not knowledge.encoding.size:
            return Step(np.zeros(0), 0)
        if self._lineage == 0 and not self._descent:
            if not population or population.count <= knowledge.encoding.size:
                return Step(self._first_sample(), 0)
        if population is None:
            return Step(sampling.farthest(knowledge), 0)
        if not self._descent and (population.lineage == self._lineage).any():
            self._descent = Descent(knowledge, population, self._lineage, TOLERANCE, descent.RADIUS)
        if self._descent and (step := self._descent.propose()):
            return step
        if self._descent:
            self._descent = None
            self._lineage += 1
        return Step(self._offspring(population), self._lineage)

    def _first_sample(self) -> Vector:
        knowledge, population = self._knowledge, self._knowledge.population
        if population:
            anchor = population.u[0]
        elif knowledge.failed or len(knowledge.pending) > 2 * knowledge.encoding.size:
            return sampling.farthest(knowledge)
        elif knowledge.pending:
            anchor = next(iter(knowledge.pending.values()))
        else:
            u = sampling.middle(knowledge)
            return u if knowledge.is_new(u) else sampling.farthest(knowledge)
        u = sampling.probe(knowledge, anchor, sampling.REACH)
        return sampling.farthest(knowledge) if u is None else u

    def _offspring(self, population: Population) -> Vector:
        knowledge, rng = self._knowledge, self._knowledge.rng
        if self._lineage % 2 == 0:
            return sampling.farthest(knowledge)
        u = population.u[population.ranking()[0]].copy()
        changed = rng.random(len(u)) < 0.3
        changed[rng.integers(len(u))] = True
        u[changed] = knowledge.encoding.spread(rng.random(len(u)))[changed]
        u = knowledge.legal(u)
        return u if knowledge.is_new(u) else sampling.farthest(knowledge)
