"""One population of the differential search, from its random start until it has converged."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from apopt.problem.outcome import Outcome
from apopt.problem.space import Space, Vector
from apopt.search.differential import operators
from apopt.search.differential.operators import Rows, SuccessHistory
from apopt.search.penalty import LARGEST, Matrix, adapt, population_fitness

LAST_SIZE = 8
"""The population shrinks to this as the budget is spent: first it explores, then it refines."""
SMALLEST_BROOD = 16
SLACK_ENDS = 0.8
"""The share of the budget after which equalities are held to their true tolerance."""
SLACK_FALL = 1e-7
CONVERGED = 1e-10
"""The relative difference in fitness between the best and the worst member that counts as none."""
ORPHAN = -1
"""The parent of a design that has none, and so competes with the worst member."""


class Designs(NamedTuple):
    """One row a design. Without an objective `f` is NaN, and `screened` is infinite for a failure."""

    x: Matrix
    f: Vector
    v: Matrix
    screened: Vector

    def take(self, rows: Rows) -> "Designs":
        return Designs(*(column[rows] for column in self))

    def join(self, other: "Designs") -> "Designs":
        """Only a usable outcome tells how many entries there are, so either side may have none yet."""
        entries = max(self.v.shape[1], other.v.shape[1])
        both = (
            part if part.v.shape[1] == entries else part._replace(v=np.zeros((part.f.size, entries)))
            for part in (self, other)
        )
        return Designs(*map(np.concatenate, zip(*both, strict=True)))


def designs_of(outcomes: Sequence[Outcome]) -> Designs:
    """Infinite numbers are capped, so that averages exist. A NaN among the constraints is a failure."""
    f = np.array([outcome.f for outcome in outcomes], dtype=float).clip(-LARGEST, LARGEST)
    known = np.flatnonzero(~np.isnan(f))
    violations = np.array([outcomes[row].violations for row in known.tolist()], ndmin=2)
    v = np.zeros((f.size, violations.shape[1]))
    v[known] = np.minimum(violations, LARGEST)
    f[np.isnan(v).any(axis=1)] = np.nan
    screened = np.where(np.isnan(f), [outcome.screened or math.inf for outcome in outcomes], 0.0)
    return Designs(np.array([outcome.x for outcome in outcomes]), f, v, screened)


def first_size(variables: int, budget: int) -> int:
    """At most 18 members a variable, and fewer where the budget would leave them no time to converge."""
    return max(min(18 * variables, round(math.sqrt(budget * variables) / 5), 1000), LAST_SIZE)


class Lineage:
    """Members are kept from best to worst. Each has a name, which passes to the child that replaces it."""

    def __init__(self, space: Space, budget: int) -> None:
        self.size = first_size(len(space), budget)
        self.k = np.zeros(0)
        self.spent = 0
        self.converged = False
        self._space, self._budget, self._first_size = space, max(budget, 1), self.size
        self._members = Designs(np.zeros((0, len(space))), np.zeros(0), np.zeros((0, 0)), np.zeros(0))
        self._names = np.zeros(0, dtype=np.intp)
        self._named = 0
        self._former = self._members.x
        self._history = SuccessHistory()
        self._slack = self._first_slack = np.zeros(0)

    @property
    def lost(self) -> bool:
        """Whether it has members, and none of them could be evaluated."""
        return bool(self._names.size) and math.isnan(self._members.f[0])

    def breed(self, rng: Generator) -> tuple[Matrix, Rows, Matrix]:
        """Children, their parents' names, and the settings that made them."""
        count = self._names.size
        if count < LAST_SIZE // 2 or np.isinf(self._members.screened[0]):
            designs = operators.scatter(rng, self._space, self.size)
            return designs, np.full(self.size, ORPHAN), np.ones((self.size, 2))
        parents = rng.permutation(count)[: max(count // 2, SMALLEST_BROOD)]
        settings = self._history.draw(rng, parents.size)
        children = operators.offspring(rng, self._space, self._members.x, self._former, parents, settings)
        return children, self._names[parents], settings

    def admit(self, children: Designs, parents: Rows, settings: Matrix, equalities: int) -> None:
        """Each child replaces its parent unless it is worse. The last `equalities` entries are equalities."""
        count, everyone = self._names.size, self._members.join(children)
        orphans = parents == ORPHAN
        names = np.append(self._names, np.where(orphans, self._named + np.arange(parents.size), parents))
        self._named += parents.size
        fitness = self._fitness(everyone)
        order = np.lexsort((-np.arange(names.size), everyone.screened, fitness))
        kept = np.zeros(names.size, dtype=bool)
        kept[order[np.unique(names[order], return_index=True)[1]]] = True
        self._history.learn(settings[kept[count:] & ~orphans])

        progress = min(self.spent / self._budget, 1.0)
        self.size = round(self._first_size + (LAST_SIZE - self._first_size) * progress)
        self._former = np.concatenate([self._members.x[~kept[:count]], self._former])[: self.size * 3 // 2]
        rows = order[kept[order]][: self.size]
        self._members, self._names = everyone.take(rows), names[rows]
        best, worst = fitness[rows[0]], fitness[rows[-1]]
        alike = rows.size == self.size and worst - best <= CONVERGED * abs(best)
        self.converged = alike and not self._slack.any()
        if equalities and not self.lost:
            self._tighten(self._members.v[~np.isnan(self._members.f), -equalities:], progress)

    def _fitness(self, designs: Designs) -> Vector:
        """Eq. 3, 6 and 7 over parents and children together; NaN, which sorts last, without an objective."""
        usable = ~np.isnan(designs.f)
        fitness = np.full(usable.size, np.nan)
        if usable.any():
            f, v = designs.f[usable], designs.v[usable]
            if equalities := self._slack.size:
                v[:, -equalities:] = np.maximum(v[:, -equalities:] - self._slack, 0.0)
            h, self.k = adapt(f, v, self.k if self.k.size else np.zeros(v.shape[1]))
            fitness[usable] = population_fitness(f, v, h, self.k)
        return fitness

    def _tighten(self, misses: Matrix, progress: float) -> None:
        """Equalities start as bands that hold half the members, who could not travel along a thin one.

        The bands narrow geometrically, or faster if nine members in ten are further inside.
        """
        misses = np.sort(misses, axis=0)
        if not self._slack.size:
            self._slack = self._first_slack = misses[len(misses) // 2]
        share = SLACK_FALL ** (progress / SLACK_ENDS) if progress < SLACK_ENDS else 0.0
        self._slack = np.min([self._slack, share * self._first_slack, misses[len(misses) * 9 // 10]], axis=0)
