"""Difference-vector operators for a whole brood at once, with step sizes that learn from success.

Mutation is Zhang and Sanderson's current-to-pbest; the learning is Tanabe and Fukunaga's success history.
"""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from apopt.problem.space import Space, Vector
from apopt.search.penalty import Matrix

Rows = NDArray[np.intp]

LEADING_SHARE = 0.2
"""A child is drawn toward a member from this best share of the population."""
MEMORY = 6
SCATTER = 0.1
START = (0.6, 0.8)
"""The step length and the crossover rate that a population starts with."""


class SuccessHistory:
    """Remembers the step lengths and crossover rates that lately made children better than their parents."""

    def __init__(self) -> None:
        self._means = np.tile(START, (MEMORY, 1))
        self._slot = 0

    def draw(self, rng: Generator, count: int) -> Matrix:
        """A step length and a crossover rate for each child."""
        settings = self._means[rng.integers(MEMORY, size=count)]
        lowest = np.arctan(-settings[:, 0] / SCATTER)  # Cauchy's distribution, cut off at zero.
        settings[:, 0] += SCATTER * np.tan(lowest + rng.random(count) * (np.pi / 2 - lowest))
        settings[:, 1] += SCATTER * rng.standard_normal(count)
        return settings.clip(1e-3, 1.0)

    def learn(self, successful: Matrix) -> None:
        if len(successful):
            # Lehmer's mean leans to the large values, which succeed less often but gain more.
            self._means[self._slot] = (successful**2).sum(axis=0) / successful.sum(axis=0)
            self._slot = (self._slot + 1) % (MEMORY - 1)  # The last keeps START within reach.


def scatter(rng: Generator, space: Space, count: int) -> Matrix:
    """Uniformly random designs."""
    margin = 0.5 * space.discrete
    return space.snap(rng.uniform(space.lower - margin, space.upper + margin, (count, len(space))))


def offspring(
    rng: Generator, space: Space, ranked: Matrix, former: Matrix, parents: Rows, settings: Matrix
) -> Matrix:
    """One child for each of the rows `parents` of `ranked`, the members from best to worst.

    `former` holds designs that have been replaced: differences from them point the way of progress.
    """
    count, size = len(parents), len(ranked)
    own, step = ranked[parents], settings[:, :1]
    leader = ranked[rng.integers(max(round(LEADING_SHARE * size), 2), size=count)]
    head = ranked[(parents + rng.integers(1, size, size=count)) % size]
    tail = np.concatenate([ranked, former])[rng.integers(size + len(former), size=count)]
    mutant = own + step * (leader - own + head - tail)
    mutant = np.where(mutant < space.lower, 0.5 * (own + space.lower), mutant)
    mutant = np.where(mutant > space.upper, 0.5 * (own + space.upper), mutant)
    if space.discrete.any():
        mutant = np.where(space.discrete, np.floor(mutant + rng.random(own.shape)), mutant)
        # Unordered values have no differences: one is inherited, or drawn anew where members disagree.
        inherited = np.where(rng.random(own.shape) < step, leader, head)
        anew = (head != tail) & (rng.random(own.shape) < 1 / len(space))
        mutant = np.where(space.ordered, mutant, np.where(anew, scatter(rng, space, count), inherited))
    crossed = rng.random(own.shape) < settings[:, 1:]
    crossed[np.arange(count), rng.integers(len(space), size=count)] = True
    return space.snap(np.where(crossed, mutant, own))


def nudge(rng: Generator, space: Space, x: Vector) -> Vector:
    """The design with one discrete variable a step away, or at any value if it is unordered."""
    i, x = rng.choice(np.flatnonzero(space.discrete)), x.copy()
    x[i] = x[i] + rng.choice((-1, 1)) if space.ordered[i] else scatter(rng, space, 1)[0, i]
    return space.snap(x)
