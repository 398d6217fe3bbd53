"""The surrogates about one centre, kept to the constraint entries that matter there."""

import numpy as np

from apopt.problem.space import Vector
from apopt.search.auto.encoding import Indices
from apopt.search.auto.failures import Frontier
from apopt.search.auto.kernels import Interpolant
from apopt.search.auto.knowledge import Knowledge
from apopt.search.auto.population import Population
from apopt.search.auto.subproblem import Solution, Subproblem
from apopt.search.auto.surrogate import Surrogate, fit_all

NEIGHBOURS = 5
MOST_NEIGHBOURS = 150


class LocalModel:
    """`problem` holds the objective and the `entries` nearest to their limits; others join when broken."""

    def __init__(
        self, knowledge: Knowledge, population: Population, centre: Vector, binding: Indices
    ) -> None:
        self._knowledge, self._population, self.centre = knowledge, population, centre
        size = len(centre)
        distances = population.distances(centre)
        count = max(min(NEIGHBOURS * size + 15, MOST_NEIGHBOURS), 2 * size + 10)
        self._rows = np.argsort(distances, kind="stable")[:count]
        self._fits = fit_all(knowledge.encoding, population.u[self._rows])
        self._frontier = self._find_frontier(distances[self._rows[-1]])
        near = self._rows[1 : size + 6]
        changes = np.abs(population.y[near] - population.y[self._rows[0]])
        self.steepness: Vector = (1 / (distances[near] + 1e-9)) @ changes * np.sqrt(size) / max(len(near), 1)
        """How fast each response changes, in its own units; rough for those that are not modelled."""
        self.steepness[self.steepness == 0] = 1.0
        self._model(self._watchlist(binding))

    def solve(self, start: Vector, low: Vector, high: Vector) -> Solution:
        """The model's optimum in a box, with every entry and every known limit taken into account."""
        self._use_known(start)
        solution = self.problem.solve(start, low, high)
        for _ in range(3):
            overlooked = self._overlooked(solution.u)
            if overlooked.size:
                self._model(np.union1d(self.entries, overlooked))
            if not self._use_known(solution.u) and not overlooked.size:
                break
            solution = self.problem.solve(solution.u, low, high)
        return solution

    def _watchlist(self, binding: Indices) -> Indices:
        population, wanted = self._population, 3 * len(self.centre) + 15
        if len(population.high) <= wanted:
            return np.arange(len(population.high))
        y = population.y[self._rows[: len(self.centre) + 5]]
        nearness = np.maximum(y - population.high, population.low - y) / self.steepness
        nearest = np.argpartition(-nearness[0], wanted)[:wanted]
        return np.unique(np.concatenate([[0], binding, nearest, nearness.argmax(1)]))

    def _model(self, entries: Indices) -> None:
        population = self._population
        self.entries = entries
        y = population.y[np.ix_(self._rows, entries)]
        model = Surrogate(self._fits, y)
        low, high = population.low[entries], population.high[entries]
        self.problem = Subproblem(model, self.centre, low, high, self._frontier)
        self.steepness[entries] = self.problem.steepness * model.warp.stretch(np.append(y[0, 0], high[1:]))

    def _overlooked(self, u: Vector) -> Indices:
        """The entries outside the model that a plain interpolation expects to be most broken at `u`."""
        population, fit = self._population, self._fits[0]
        if len(self.entries) == len(population.high):
            return self.entries[:0]
        z, _, distances = fit.view.place(u[None])
        shares = np.zeros(population.count)
        shares[self._rows] = Interpolant(fit, np.eye(len(self._rows))).values(z, distances)[0]
        shares[self._rows[0]] += 1 - shares.sum()
        y = shares @ population.y
        excess = np.maximum(y - population.high, population.low - y) / self.steepness
        excess[self.entries] = 0.0
        broken = np.flatnonzero(excess > 0)
        broken = broken[np.argsort(-excess[broken], kind="stable")]
        # The worst are often neighbours in a mesh, so the picks thin out down the list.
        picks = np.geomspace(1, max(len(broken), 1), len(u) + 10).astype(int) - 1
        return broken if len(broken) <= len(picks) else broken[np.unique(picks)]

    def _use_known(self, u: Vector) -> bool:
        """Corrects the model at `u` by what needs no simulation, and says whether that changed much."""
        if not (known := self._knowledge.known):
            return False
        u = self._knowledge.encoding.snap(u)
        y, slopes = known.linearize(u)
        columns = known.columns(u, self._population.first_equality)
        sound = np.isfinite(y) & np.isfinite(slopes).all(1) & np.isin(columns, self.entries)
        before = self.problem.values(u[None])[0]
        places = np.searchsorted(self.entries, columns[sound])
        self.problem.model.correct(places, u, y[sound], slopes[sound], known.features)
        after = self.problem.values(u[None])[0]
        matters = np.maximum(before, after) > -1e-6
        matters[0] = True
        return bool(np.abs(after - before)[matters].max() > 1e-6)

    def _find_frontier(self, reach: float) -> Frontier | None:
        if not self._knowledge.failed:
            return None
        failed = np.array(self._knowledge.failed)
        distances = np.linalg.norm(failed - self.centre, axis=1)
        nearest = np.argsort(distances, kind="stable")[: len(self._rows) + 10]
        nearest = nearest[distances[nearest] <= max(2 * reach, 0.5)]
        return Frontier(self._population.u[self._rows], failed[nearest]) if nearest.size else None
