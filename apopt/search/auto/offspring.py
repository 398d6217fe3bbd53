"""Where the next descent starts: offspring of the fittest designs of distinct basins.

Local optima of a sizing problem differ mostly in which members have shrunk to their bound. So one
operator pushes a single variable aside, and holds it there while the others adjust.
"""

from collections import Counter

import numpy as np

from apopt.problem.space import Vector
from apopt.search.auto.data import sampling
from apopt.search.auto.data.encoding import Flags, Matrix
from apopt.search.auto.data.history import History
from apopt.search.auto.data.population import Population
from apopt.search.auto.models.local import LocalModel

ELITE = 6
NICHE = 0.2
"""Two parents differ by at least this in some feature."""
PUSHED, MIXED = 0.5, 0.35
"""The operators' shares at first; pushes yield as they run out. The rest are far-off newcomers."""
CANDIDATES = 5
LEAST_PUSH, LEAST_REACH = 0.12, 0.06
ADJUSTMENT = 0.25
COSTLY_TRIES = 3

Child = tuple[Vector, Flags | None]


class Breeder:
    def __init__(self, history: History) -> None:
        self._history, self._encoding, self._rng = history, history.encoding, history.rng
        self._pushes: Counter[tuple[int, int]] = Counter()
        """How often each feature has been pushed each way."""
        self._costly_tries = 0

    def breed(self, population: Population, foresee: bool) -> Child:
        """A new design, and the features that its descent leaves alone until the others have settled.

        Surrogates can `foresee` the effect of a push only if every variable has been sampled.
        """
        if (u := self._costliest(population)) is not None:
            return u, None
        chance = self._rng.random()
        if chance < PUSHED + MIXED:
            elite = _elite(population)
            parent = elite[min(self._rng.geometric(0.75), len(elite)) - 1]
            if chance < PUSHED / (1 + self._pushes.total() // len(parent)):
                u, held = self._push(population, parent, foresee)
            else:
                u, held = self._mix(parent, elite[self._rng.integers(len(elite))])
            if self._history.is_new(u := self._history.legal(u)):
                return u, held
        return sampling.farthest(self._history), None

    def _costliest(self, population: Population) -> Vector | None:
        """Where a limit has failed every design alike, as a verdict does, only the objective shows a way.

        A design is safest where it costs most. Later tries stay a little short, in case that one crashes.
        """
        limits = population.y[:, 1 : population.first_equality]
        broken = limits[:, limits[0] > 0]
        if self._costly_tries >= COSTLY_TRIES or not (broken == broken[0]).all(axis=0).any():
            return None
        encoding, steps = self._encoding, population.u - population.u.mean(0)
        is_costlier = np.linalg.lstsq(steps, population.y[:, 0])[0] > 0
        corner = np.where(
            encoding.ordered, np.where(is_costlier, encoding.upper, encoding.lower), population.u[0]
        )
        u = self._history.legal(corner + 0.05 * self._costly_tries * (population.u.mean(0) - corner))
        self._costly_tries += 1
        return u if self._history.is_new(u) else None

    def _mix(self, parent: Vector, mate: Vector) -> Child:
        """Uniform crossover, then mutation; of a few children, the one that is least like any design.

        It is drawn part of the way back to its parent, since basins come in all sizes.
        """
        crossed = [np.where(self._some_variables(0.4), mate, parent) for _ in range(CANDIDATES)]
        mutated = [np.where(self._some_variables(0.3), sampling.anywhere(self._history), u) for u in crossed]
        child = mutated[sampling.loneliest(self._history, np.array(mutated))]
        reach = np.where(self._encoding.ordered, LEAST_REACH ** self._rng.random(), 1.0)
        return parent + reach * (child - parent), ~self._encoding.ordered

    def _some_variables(self, share: float) -> Flags:
        """The features of one variable, and of each other one by chance."""
        owners = self._encoding.owners
        chosen = self._rng.random(owners.max() + 1) < share
        chosen[self._rng.choice(np.unique(owners))] = True
        return chosen[owners]

    def _push(self, population: Population, parent: Vector, foresee: bool) -> Child:
        """Of a few pushes that have been tried least, the one that the surrogates expect to cost least.

        A variable between its bounds goes toward the nearer one first.
        """
        encoding = self._encoding
        rooms = {1: encoding.upper - parent, -1: parent - encoding.lower}
        ways = [
            (feature, side)
            for side, room in rooms.items()
            for feature in np.flatnonzero((room > LEAST_PUSH) & (encoding.ordered | (side > 0))).tolist()
        ]
        if not ways:
            return parent, None
        far = [rooms[side][feature] > rooms[-side][feature] > LEAST_PUSH / 2 for feature, side in ways]
        order = np.argsort([self._pushes[way] + self._rng.random() for way in ways] + np.array(far))
        if not foresee:
            self._pushes[way := ways[order[0]]] += 1
            return self._pushed(parent, way[0], way[1] * rooms[way[1]][way[0]])
        model = LocalModel(self._history, population, parent, np.zeros(0, dtype=np.intp), ADJUSTMENT)
        found = []
        for feature, side in (ways[i] for i in order[: max(min(CANDIDATES, 150 // len(parent)), 1)]):
            u, held = self._pushed(parent, feature, side * rooms[side][feature])
            solution = model.problem.solve(u, encoding.box(u, ADJUSTMENT, held), model.effort.draft)
            cost = model.problem.values(solution.u[None])[0, 0] + 10 * solution.excess
            found.append((cost / (np.square(u - parent).sum() + 1e-9), (feature, side), solution.u, held))
        _, way, child, held = min(found, key=lambda entry: entry[0])
        self._pushes[way] += 1
        return child, held

    def _pushed(self, parent: Vector, feature: int, room: float) -> tuple[Vector, Flags]:
        """The parent with one feature moved toward its bound; and that variable's features."""
        encoding, u = self._encoding, parent.copy()
        held = encoding.owners == encoding.owners[feature]
        if not encoding.ordered[feature]:
            u[held] = 0.0
        to_bound = not encoding.ordered[feature] or self._rng.random() < 1.5 - 1.5 * abs(room)
        u[feature] += (
            room
            if to_bound
            else np.sign(room) * LEAST_PUSH * (abs(room) / LEAST_PUSH) ** self._rng.random() ** 2
        )
        return encoding.snap(u), held


def _elite(population: Population) -> Matrix:
    """The fittest designs under the adaptive penalty, leaving out those that are near a fitter one."""
    rest, elite = population.u[population.ranking()], list[Vector]()
    while len(rest) and len(elite) < ELITE:
        elite.append(rest[0])
        rest = rest[np.abs(rest - rest[0]).max(1) >= NICHE]
    return np.array(elite)
