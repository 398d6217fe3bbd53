"""The surrogates about one centre, kept to the constraint entries that matter there."""

import numpy as np
from scipy.spatial.distance import cdist

from apopt.problem.space import Vector
from apopt.search.auto.data.encoding import Box, Indices, Matrix
from apopt.search.auto.data.history import History
from apopt.search.auto.data.population import Population
from apopt.search.auto.models.effort import Effort, effort_for
from apopt.search.auto.models.failures import distances_to_verdict, find_frontier
from apopt.search.auto.models.kernels import Interpolant
from apopt.search.auto.models.subproblem import Solution, Subproblem
from apopt.search.auto.models.surrogate import Surrogate, fit_all

NEIGHBOURS = 5
"""Designs in a fit, for each feature."""
SPACING = 0.1


class LocalModel:
    """`problem` holds the objective and the `entries` nearest to their limits; others join when broken."""

    def __init__(
        self, history: History, population: Population, centre: Vector, binding: Indices, radius: float
    ) -> None:
        self._history, self._population, self.centre = history, population, centre
        distances = population.distances(centre)
        self.effort = effort_for(len(population.high), len(centre))
        self._rows = _neighbours(population, distances, radius, self.effort.designs)
        self._fits = fit_all(history.encoding, population.u[self._rows], self.effort)
        self._frontier = find_frontier(history.unexplained_failures(), population.u[self._rows], population.u)
        self.steepness: Vector = self._rough_steepness(distances)
        """How fast each response changes, in its own units; rough for those that are not modelled."""
        self._boundaries: dict[int, Vector] = {}
        self._forms = np.full((2, len(population.high)), -1)
        self._model(self._working_set(binding))

    def solve(self, start: Vector, box: Box, effort: Effort) -> Solution:
        """The optimum in a box, solved again where it breaks entries outside the working set."""
        self._use_explicit(start)
        solution = self.problem.solve(start, box, effort.draft)
        for _ in range(effort.refits):
            overlooked = self._overlooked(solution.u)
            if overlooked.size:
                self._model(np.union1d(self.entries, overlooked))
            if not self._use_explicit(solution.u) and not overlooked.size and effort.draft_is_final:
                break
            solution = self.problem.solve(solution.u, box, effort)
        return solution

    def learns_boundary(self, y: Vector) -> bool:
        """Whether the responses `y` fail a limit that is only a verdict."""
        return any(y[entry] > 0 for entry in self._boundaries)

    @property
    def has_frontier(self) -> bool:
        return self._frontier is not None

    def forecast(self, u: Vector) -> tuple[float, float]:
        """The objective at `u`, and how far it lies outside the limits."""
        rows = self.problem.values(u[None])[0]
        return float(self.problem.objective(rows[0])), float(rows[1:].max(initial=0.0))

    def _rough_steepness(self, distances: Vector) -> Vector:
        y, near = self._population.y, self._rows[1 : len(self.centre) + 6]
        total = np.zeros(y.shape[1])
        for row in near:
            total += np.abs(y[row] - y[self._rows[0]]) / (distances[row] + 1e-9)
        return np.where(total > 0, total * np.sqrt(len(self.centre)) / max(len(near), 1), 1.0)

    def _working_set(self, binding: Indices) -> Indices:
        """The objective, the entries that bound last time or were a neighbour's worst, and the nearest."""
        population, wanted = self._population, self.effort.entries * len(self.centre) + 15
        if len(population.high) <= wanted:
            return np.arange(len(population.high))
        near = self._rows[: len(self.centre) + 5]
        worst = [np.argmax(population.beyond(population.y[row]) / self.steepness) for row in near]
        nearness = population.beyond(population.y[near[0]]) / self.steepness
        nearest = _spread(nearness, np.flatnonzero(nearness > -np.inf), wanted)
        return np.unique(np.concatenate([[0], binding, worst, nearest]))

    def binding(self, solution: Solution) -> Indices:
        """The entries whose limits hold the solution back."""
        columns = self.problem.columns
        return self._owners[columns[np.flatnonzero(solution.multipliers[: len(columns)])]]

    def _model(self, entries: Indices) -> None:
        population = self._population
        y, extra, terms = self._unfolded(entries)
        self.entries, self._owners = entries, np.concatenate([entries, extra])
        low = np.append(population.low[entries], np.full(len(extra), -np.inf))
        high = np.append(population.high[entries], np.zeros(len(extra)))
        forms = np.hstack([self._forms[:, entries], np.full((2, len(extra) + terms.shape[1]), -1)])
        model = Surrogate(self._fits, np.hstack([y, terms]), forms, len(high))
        self._forms[:, entries] = model.forms[:, : len(entries)]
        self.problem = Subproblem(model, self.centre, low, high, self._frontier)
        stretch = model.warp.of(slice(len(entries))).stretch(np.append(y[0, 0], high[1 : len(entries)]))
        self.steepness[entries] = self.problem.steepness[: len(entries)] * stretch

    def _unfolded(self, entries: Indices) -> tuple[Matrix, Indices, Matrix]:
        """The neighbours' responses, with more columns for the pieces of corners; and whose those are.

        Last come the further terms of an objective that is a maximum.
        """
        population, corners = self._population, self._history.corners
        y, columns, owners = population.y[np.ix_(self._rows, entries)], [], []
        for place in np.flatnonzero(population.verdicts(entries) & self._history.encoding.real.any()):
            if entries[place] not in self._boundaries:
                self._boundaries[entries[place]] = self._boundary(entries[place])
            y[:, place] = self._boundaries[entries[place]]
        terms = self._leading_terms() if population.terms.size else y[:, :1]
        for place in np.flatnonzero(
            np.isin(entries, corners.entries) & ~np.isin(entries, list(self._boundaries))
        ):
            pieces = corners.pieces(entries[place], population.u[self._rows], y[:, place].copy())
            if place:
                y[:, place] = pieces[:, 0]
                columns.append(pieces[:, 1:])
                owners += [entries[place]] * (pieces.shape[1] - 1)
            else:
                terms = pieces
        y[:, 0] = terms[:, 0]
        return np.hstack([y, *columns]), np.array(owners, dtype=np.intp), terms[:, 1:]

    def _boundary(self, entry: int) -> Vector:
        """A verdict at the neighbours, as a distance. It is learnt from them and the nearest of each kind."""
        population = self._population
        passes, nearest = (
            population.y[:, entry] <= 0,
            np.argsort(population.distances(self.centre), kind="stable"),
        )
        sides = [nearest[passes[nearest] == side][: len(self._rows) // 2 + 1] for side in (True, False)]
        rows = np.append(self._rows, np.setdiff1d(np.concatenate(sides), self._rows))
        return distances_to_verdict(population.u[rows], passes[rows])[: len(self._rows)]

    def _leading_terms(self) -> Matrix:
        """The objective's terms that are largest at the centre, that first, or at any neighbour."""
        terms = self._population.terms
        at_centre = terms[self._rows[0]]
        high = _spread(at_centre, np.arange(len(at_centre)), len(self.centre) + 10)
        chosen = np.union1d(high, [terms[row].argmax() for row in self._rows])
        return terms[np.ix_(self._rows, chosen[np.argsort(-at_centre[chosen], kind="stable")])]

    def _overlooked(self, u: Vector) -> Indices:
        """The entries outside the model that a plain interpolation expects to be most broken at `u`."""
        population, fit = self._population, self._fits[0]
        if len(self.entries) == len(population.high):
            return self.entries[:0]
        z, distances = fit.view.place(u[None])
        shares = np.zeros(population.count)
        shares[self._rows] = Interpolant(fit, np.eye(len(self._rows))).values(z, distances)[0]
        shares[self._rows[0]] += 1 - shares.sum()
        excess = population.beyond(shares @ population.y) / self.steepness
        excess[self.entries] = 0.0
        return _spread(excess, np.flatnonzero(excess > 0), len(u) + 10)

    def _use_explicit(self, u: Vector) -> bool:
        """Corrects the model at `u` by what needs no simulation, and says whether that changed much."""
        if not (explicit := self._history.explicit):
            return False
        u = self._history.encoding.snap(u)
        points, y = explicit.stencil(u)
        columns = explicit.columns(u, self._population.first_equality)
        sound = np.isfinite(y).all(0) & np.isin(columns, self.entries)
        sound[0] &= not self._population.terms.size  # Its column is then only one of its terms.
        before = self.problem.values(u[None])[0]
        places = np.searchsorted(self.entries, columns[sound])
        self.problem.model.correct(places, points, y[:, sound])
        self.problem.keep_inside(places, explicit.margin)
        after = self.problem.values(u[None])[0]
        matters = np.maximum(before, after) > -1e-6
        matters[0] = True
        return bool(np.abs(after - before)[matters].max() > 1e-6)


def _neighbours(population: Population, distances: Vector, radius: float, most: int) -> Indices:
    """The nearest designs, nearest first. Of a cluster that is tight for this radius, few are taken."""
    size = population.u.shape[1]
    count = max(min(NEIGHBOURS * size + 15, most), 2 * size + 10)
    rows = np.argsort(distances, kind="stable")[: 4 * count]
    if len(rows) > count:
        u, spacing = population.u[rows], SPACING * np.maximum(distances[rows], radius)
        crowded = np.zeros(len(rows), dtype=bool)
        for place, close in enumerate(np.triu(cdist(u, u) < spacing, 1)):
            if not crowded[place]:
                crowded |= close
        rows = rows[np.sort(np.argsort(crowded, kind="stable")[:count])]
    return rows


def _spread(excess: Vector, among: Indices, count: int) -> Indices:
    """About `count` of the entries, the worst above all.

    The very worst are often neighbours in a mesh and say the same, so in a long list the picks are the
    worst of each stretch of it.
    """
    if len(among) <= 10 * count:
        return among[np.argsort(-excess[among], kind="stable")[:count]]
    return np.array([part[excess[part].argmax()] for part in np.array_split(among, count)])
