"""The design problem as an approximation sees it, and its optimum within move limits."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from apopt.problem.space import Vector
from apopt.search.auto.data.encoding import Box, Indices, Matrix
from apopt.search.auto.data.population import Population
from apopt.search.auto.slopes import constants as c
from apopt.search.auto.slopes import interior
from apopt.search.auto.slopes.approximation import Approximation
from apopt.search.auto.slopes.interior import Quadratic, Separable
from apopt.search.auto.slopes.properties import Properties
from apopt.search.auto.slopes.tangent import Tangent


@dataclass(frozen=True)
class Solution:
    t: Vector
    """The step in each main property."""
    multipliers: Vector
    """For each row of the subproblem."""


class Subproblem:
    """Row 0 is the objective. Then come the limits, each equality's lower side, and the objective's terms."""

    def __init__(
        self,
        tangent: Tangent,
        earlier: Sequence[Tangent],
        multipliers: Vector,
        properties: Properties,
        population: Population,
    ) -> None:
        """`multipliers`, one for each response, are those of the step before."""
        self.tangent, entries, responses = tangent, tangent.rows, len(population.high)
        is_term = (entries >= responses) & (entries < responses + population.terms.shape[1])
        is_equality = (entries >= population.first_equality) & (entries < responses)
        is_limited = (entries > 0) & ~is_term & ~is_equality & (entries < len(tangent.y) - c.CUTS)
        self._model = Approximation(tangent, earlier[-2:], properties, is_limited, is_equality)
        paired, terms = np.flatnonzero(is_equality), np.flatnonzero(is_term)
        self.places: Indices = np.concatenate([np.flatnonzero(~is_term), paired, terms])
        """The tangent's row behind each of its own."""
        self._limits, self._terms = slice(1, len(self.places) - len(terms)), terms
        self._signs = np.repeat([1.0, -1.0, 1.0], [len(entries) - len(terms), len(paired), len(terms)])
        self._tolerances = np.where(is_equality, population.high[entries * is_equality], 0.0)[self.places]
        self.steepness: Vector = np.abs(self._model.slopes).sum(1)[self.places] + 1e-300
        """What a unit change of every property can do to each row."""
        self._full = self._model.rows()
        self._relaxed = self._model.rows(relaxed=True) if properties.has_catalogs else self._full
        lengths = [np.abs(other.z - tangent.z).max() for other in earlier]
        self._near = [
            t for t, n in zip(earlier, lengths, strict=True) if n <= min(c.NEAR * lengths[-1], c.FAR)
        ]
        if len(properties.variables) > c.LARGE:  # A few steps say little of so many directions.
            self._near = []
        self._extra = self._model.missing_curvature(self._relaxed, multipliers[entries], self._near)
        self._least_reach = max((abs(other.y[0] - tangent.y[0]) for other in earlier[-1:]), default=0.0)
        self.cushions: Vector = np.zeros(len(entries))
        """For each of the tangent's rows: a margin of its own."""
        self._distances: Vector | None = None

    def restoring(self, cushions: Vector) -> "Subproblem":
        """The same limits, but the objective is a distance from the centre, long in what costs much."""
        other, costs = copy(self), np.abs(self._model.slopes[0])
        other.cushions, other._distances = cushions, costs + 0.1 * costs.mean() + 1e-300
        other._near, other._extra = (
            [],
            Quadratic(0 * self._extra.diagonal, self._extra.factors[:0], np.zeros(0)),
        )
        return other

    def forget_curvature(self) -> bool:
        """Goes back to the separable approximations alone. False if that changes nothing."""
        had_any, self._near = bool(self._near), []
        self._extra = replace(self._extra, factors=self._extra.factors[:0], signs=self._extra.signs[:0])
        return had_any

    def by_response(self, solution: Solution) -> Vector:
        weights = np.bincount(
            self.tangent.rows[self.places], solution.multipliers * self._signs, len(self.tangent.y)
        )
        weights[0] = not self._terms.size
        return weights.astype(float)

    def price(self, solution: Solution) -> float:
        """What a unit of margin costs."""
        return float((solution.multipliers * self.steepness)[self._limits].sum()) + 1e-300

    def cost_of_cushions(self, solution: Solution) -> float:
        return float((solution.multipliers * self.cushions[self.places])[self._limits].sum())

    def errors(self, t: Vector) -> Vector:
        """What each of the tangent's rows should be shifted by, for steps that end near `t`."""
        return self._model.second_order(self._full, t, self._near)

    def errors_from(self, t: Vector, y: Vector) -> Vector:
        """The same, from responses `y` that are known there; NaN where they are not."""
        return self._model.root(y[self.tangent.rows]) - self._full(t)

    def off_trend(self, t: Vector, properties: Properties) -> Vector:
        """What the relaxed rows miss where a catalog's further columns leave their trend."""
        return self._full(t) - self._relaxed(t[: len(properties.variables)])

    def rows(self, margin: float, errors: Vector | float = 0.0, bend: float | None = None) -> Separable:
        """Each limit is tightened by what a change of `margin` in every property could do to it.

        With a `bend`, the rows are by every property, and have that share of their curvature.
        """
        model = self._relaxed if bend is None else self._model.rows(bend=bend)
        value = (model.value + errors)[self.places] * self._signs
        margins = np.where(
            self._tolerances, -0.5 * self._tolerances, margin * self.steepness + self.cushions[self.places]
        )
        value[self._limits] += margins[self._limits]
        value[0], value[self._limits.stop :] = 0.0, value[self._limits.stop :] - self.tangent.y[0]
        if self._distances is not None:
            end = self._limits.stop
            rows = model[self.places[:end]]
            direct, reciprocal = (part * self._signs[:end, None] for part in (rows.direct, rows.reciprocal))
            direct[0] = reciprocal[0] = self._distances[: direct.shape[1]]
            return Separable(value[:end], direct, reciprocal)
        if len(self.places) == len(model.value) and not self._terms.size:
            return replace(model, value=value)
        signs = self._signs[:, None]
        return Separable(value, model.direct[self.places] * signs, model.reciprocal[self.places] * signs)

    def solve(self, rows: Separable, box: Box) -> Solution:
        if len(rows.value) == self._limits.stop:
            return Solution(
                *interior.minimize(rows, self._extra, *box, self._least_reach * (self._distances is None))
            )
        # One more variable is a cap on the terms. It can fall or rise by more than any of them.
        is_term, column = np.arange(len(self.places)) >= self._limits.stop, ((0, 0), (0, 1))
        height = 2 * self.steepness[is_term].max() * np.expm1(np.abs(box).max())
        capped = Separable(rows.value, np.pad(rows.direct, column), np.pad(rows.reciprocal, column))
        capped.direct[0] = capped.reciprocal[0] = 0.0
        capped.direct[0, -1], capped.direct[is_term, -1] = height, -height
        extra = self._extra
        extra = replace(extra, diagonal=np.append(extra.diagonal, 0), factors=np.pad(extra.factors, column))
        t, multipliers = interior.minimize(
            capped, extra, np.append(box[0], -0.8), np.append(box[1], 0.5), self._least_reach
        )
        return Solution(t[:-1], multipliers)

    def for_listed(self, rows: Separable, relaxed: Solution) -> tuple[Separable, Solution]:
        """With no cap: the objective is the terms, weighted by their multipliers."""
        if len(rows.value) == (end := self._limits.stop):
            return rows, relaxed
        kept = Separable(rows.value[:end], rows.direct[:end].copy(), rows.reciprocal[:end].copy())
        weights = relaxed.multipliers[end:]
        kept.direct[0], kept.reciprocal[0] = weights @ rows.direct[end:], weights @ rows.reciprocal[end:]
        return kept, Solution(relaxed.t, relaxed.multipliers[:end])

    def forecast(self, t: Vector, errors: Vector | float) -> Vector:
        """Every response after a step in every property. Those with no slopes stay as they are."""
        y, rows = self.tangent.y.copy(), self.tangent.rows
        y[rows] = self._model.root.inverse(self._full(t) + errors)
        if self._terms.size:
            y[0] = y[rows[self._terms]].max()
        return y

    def prospects(self, steps: Matrix) -> tuple[Vector, Vector]:
        """For steps in rows: the objective, and by how many of its likely errors the worst limit holds."""
        values = self._full(steps)
        f = values[:, self._terms].max(1) if self._terms.size else values[:, 0]
        doubts = (0.15 * (np.cosh(steps) - 1) + 1e-6 * np.abs(steps)) @ np.abs(self._model.slopes).T + 1e-9
        slack = (self._tolerances - values[:, self.places] * self._signs) / doubts[:, self.places]
        return f, slack[:, self._limits].min(1, initial=9.0)
