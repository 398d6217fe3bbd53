"""Where the next descent starts: offspring of the best designs of distinct basins."""

import numpy as np

from apopt.problem.space import Vector
from apopt.search.auto import sampling
from apopt.search.auto.encoding import Flags, Matrix
from apopt.search.auto.knowledge import Knowledge
from apopt.search.auto.population import Population

ELITE = 6
NICHE = 0.2
"""Two parents differ by at least this in some feature."""
NEWCOMERS = 0.35
CROSSED = 0.15
HOLD = 0.5
CANDIDATES = 5


def breed(knowledge: Knowledge, population: Population) -> tuple[Vector, Flags | None]:
    """A new design, and the features that its descent should leave alone until the others have settled."""
    rng, chance = knowledge.rng, knowledge.rng.random()
    if chance < NEWCOMERS:
        return sampling.farthest(knowledge), None
    parents = _elite(population)
    first, second = parents[np.minimum(rng.geometric(0.6, 2), len(parents)) - 1]
    if chance > 1 - CROSSED and len(parents) > 1:
        second = parents[rng.integers(len(parents))]
        first = np.where(_some_variables(knowledge, 0.5), second, first)
    share = rng.choice([0.0, 0.15, 0.4])
    changes = [_some_variables(knowledge, share) for _ in range(CANDIDATES)]
    children = np.array([np.where(changed, sampling.anywhere(knowledge), first) for changed in changes])
    pick = sampling.loneliest(knowledge, children)
    child = knowledge.legal(children[pick])
    if not knowledge.is_new(child):
        return sampling.farthest(knowledge), None
    return child, changes[pick] if rng.random() < HOLD else changes[pick] & ~knowledge.encoding.ordered


def _elite(population: Population) -> Matrix:
    """The fittest designs under the adaptive penalty, leaving out those that are near a fitter one."""
    rest, elite = population.u[population.ranking()], []
    while len(rest) and len(elite) < ELITE:
        elite.append(rest[0])
        rest = rest[np.abs(rest - rest[0]).max(1) >= NICHE]
    return np.array(elite)


def _some_variables(knowledge: Knowledge, share: float) -> Flags:
    """The features of one variable, and of each other one by chance."""
    owners, rng = knowledge.encoding.owners, knowledge.rng
    chosen = rng.random(owners.max() + 1) < share
    chosen[rng.choice(np.unique(owners))] = True
    return chosen[owners]
