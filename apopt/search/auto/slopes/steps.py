"""The steps that one subproblem offers: inside the limits, on listed values, and past the explicit limits."""

from collections.abc import Iterator

import numpy as np
from scipy.special import log_ndtr

from apopt.problem.space import Vector
from apopt.search.auto.data.encoding import Box
from apopt.search.auto.data.history import History
from apopt.search.auto.descent.constants import HOPELESS, RESIZED
from apopt.search.auto.slopes import constants as c
from apopt.search.auto.slopes.listed import roundings
from apopt.search.auto.slopes.properties import Properties
from apopt.search.auto.slopes.subproblem import Solution, Subproblem

Offer = tuple[Vector, Vector]
"""A step in every property, and the responses expected after it."""


class Stepper:
    def __init__(self, problem: Subproblem, history: History, properties: Properties, box: Box) -> None:
        self._problem, self._history, self._properties, self._box = problem, history, properties, box
        self._is_large = len(properties.variables) > c.LARGE

    def solve(self, margin: float, errors: Vector | float = 0.0, box: Box | None = None) -> Solution:
        rows = self._problem.rows(margin, errors)
        return self._problem.solve(rows, box or self._box)

    def step_of(self, solution: Solution) -> Vector:
        return solution.t[self._properties.owners] * self._properties.trend

    def point_of(self, t: Vector) -> Vector:
        centre = self._problem.tangent
        return self._history.encoding.encode(self._properties.decode(centre.z + t, centre.x))

    def new_point(self, t: Vector) -> Vector | None:
        """None for a design that has been tried, or one of listed values that breaks an explicit limit."""
        history, u = self._history, self.point_of(t)
        if history.explicit and history.explicit.violation(u):
            if not self._properties.real.any():
                return None
            u = u if self._is_large else history.legal(u)
        return u if history.is_new(u) else None

    def forecast(self, relaxed: Solution) -> Vector:
        t = self.step_of(relaxed)
        return self._problem.forecast(t, self._problem.errors(t))

    def offers(self, relaxed: Solution, margin: float, target: float) -> Iterator[Offer]:
        """The most promising first. With listed values, only those that may pass and beat `target`."""
        if not self._properties.tables:
            yield self._refined(self.step_of(relaxed), margin, self._box)
            return
        problem, real = self._problem, self._properties.real
        for bend in (1.0,) if self._is_large or real.any() else (1.0, 0.0):
            rows, solution = problem.for_listed(problem.rows(margin * self._is_large, bend=bend), relaxed)
            steps = roundings(rows, self._properties, problem.tangent.z, solution, self._box)
            if real.any():
                yield from self._resized(np.vstack([steps, 0 * steps[0]]), margin)
                return
            f, sureness = problem.prospects(steps)
            chance = log_ndtr(sureness)
            worthy = np.flatnonzero((f < target) & ((chance > HOPELESS) | np.isinf(target)))
            worth = np.log(min(target, f.max() + problem.steepness[0]) - f[worthy]) + chance[worthy]
            for t in steps[worthy[np.argsort(-worth, kind="stable")[:40]]]:
                yield t, problem.forecast(t, 0.0)

    def _resized(self, steps: Vector, margin: float) -> list[Offer]:
        """The best few combinations of listed values and the centre's, with the real variables that suit."""
        real, offers = self._properties.real, []
        _, first = np.unique(steps[:, ~real[self._properties.owners]], axis=0, return_index=True)
        for t in steps[np.union1d(np.sort(first)[: 1 if self._is_large else RESIZED], [len(steps) - 1])]:
            low, high = (np.where(real, side, t[: len(real)]) for side in self._box)
            offers.append(self._refined(t, margin, (low, high), again=True))
        return offers

    def _refined(self, t: Vector, margin: float, box: Box, again: bool = False) -> Offer:
        """Solves again with the errors expected at `t`, and with true values of the explicit functions."""
        problem, properties, t = self._problem, self._properties, t.copy()
        errors, real = problem.errors(t), np.flatnonzero(properties.real)
        for attempt in range(4):
            if attempt or again or not self._is_large:
                shift = problem.off_trend(t, properties) if properties.has_catalogs else 0.0
                t[real] = self.solve(margin * (1 + attempt), errors + shift, box).t[real]
            known = self._explicit_values(t)
            if known is None:
                break
            errors = np.where(np.isnan(found := problem.errors_from(t, known[0])), errors, found)
            if not known[1]:
                break
        return t, problem.forecast(t, errors)

    def _explicit_values(self, t: Vector) -> tuple[Vector, bool] | None:
        """The responses that need no simulation, with NaN for the others; and whether a limit is broken."""
        explicit, population = self._history.explicit, self._history.population
        if not (explicit and population):
            return None
        u, y = self.point_of(t), np.full(len(self._problem.tangent.y), np.nan)
        y[explicit.columns(u, population.first_equality)] = explicit.responses(u)
        return y, explicit.violation(u) > 0
