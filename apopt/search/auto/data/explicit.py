"""Explicit functions need no simulation, and are used exactly: to correct models and repair proposals."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from apopt.problem.outcome import Outcome
from apopt.problem.space import Vector
from apopt.search.auto.data.encoding import Encoding, Indices, Matrix

STEP = 1e-7
WIDEST_MARGIN = 1e-2
HOPE = 3
"""After so many repairs in a row have failed, further ones are tried ever more rarely."""


class Explicit:
    """`Task.exact` in features. Responses are f, g and h in one vector; f may be NaN."""

    def __init__(self, encoding: Encoding, exact: Callable[[Vector], Outcome]) -> None:
        self._encoding, self._exact = encoding, exact
        self._features = np.flatnonzero(encoding.real)
        self._unrepaired = 0
        self.margin = 1e-9
        """How far inside the known limits a proposal aims, as a distance in the unit box."""

    def note_screened(self, u: Vector) -> None:
        """A point that passes and was screened out all the same was rounded, so the margin must grow."""
        if not self.violation(u):
            self.margin = min(max(10 * self.margin, 1e-7), WIDEST_MARGIN)

    def violation(self, u: Vector) -> float:
        total = float(self._outcome(u).violations.sum())
        return np.inf if np.isnan(total) else total

    def columns(self, u: Vector, first_equality: int) -> Indices:
        """Where its responses stand among all the responses of a simulated design."""
        outcome = self._outcome(u)
        return np.concatenate([np.arange(1 + outcome.g.size), first_equality + np.arange(outcome.h.size)])

    def stencil(self, u: Vector) -> tuple[Matrix, Matrix]:
        """The point and its nearest legal neighbours along each variable, and the responses at each."""
        points = [u]
        for feature in self._features:
            points.append(u.copy())
            points[-1][feature] += 10 * STEP if u[feature] < 0.5 else -10 * STEP
        for features, table in self._encoding.tables.values():
            for option in np.argsort(np.square(table - u[features]).sum(1), kind="stable")[
                1 : 2 + len(features)
            ]:
                points.append(u.copy())
                points[-1][features] = table[option]
        return np.array(points), np.array([self.responses(point) for point in points])

    def _linearize(self, u: Vector) -> tuple[Vector, Matrix]:
        """The responses, and their slopes by the real features."""
        y = self.responses(u)
        slopes = np.zeros((len(y), len(self._features)))
        for column, feature in enumerate(self._features):
            moved = u.copy()
            moved[feature] += (step := STEP if u[feature] < 0.5 else -STEP)
            slopes[:, column] = (self.responses(moved) - y) / step
        return y, slopes

    def repair(self, u: Vector, rng: np.random.Generator) -> Vector:
        """A legal point near `u` that passes the known limits, or else the nearest miss."""
        u = self._encoding.snap(u)
        if not (violation := self.violation(u)):
            return u
        if rng.random() * self._unrepaired > HOPE:
            return u
        for attempt in (self._project, lambda v: self._walk(v, rng), self._project):
            if (remaining := self.violation(repaired := attempt(u))) < violation:
                u, violation = repaired, remaining
            if not violation:
                break
        self._unrepaired = self._unrepaired + 1 if violation else 0
        return u

    def _outcome(self, u: Vector) -> Outcome:
        return self._exact(self._encoding.decode(u))

    def responses(self, u: Vector) -> Vector:
        outcome = self._outcome(u)
        return np.concatenate([[outcome.f], outcome.g, outcome.h])

    def _project(self, u: Vector) -> Vector:
        """Moves the real variables as little as will do."""
        y, slopes = self._linearize(u)
        if not self._features.size or not np.isfinite(slopes[1:]).all():
            return u
        outcome, start = self._outcome(u), u[self._features]
        equalities = np.arange(1 + outcome.g.size, len(y))
        rows = np.concatenate([np.arange(1, len(y)), equalities])
        signs = np.repeat([1.0, -1.0], [len(y) - 1, len(equalities)])
        steepness = np.maximum(np.linalg.norm(slopes, axis=1), 1e-12)[rows]
        band = np.broadcast_to(outcome.tolerance, outcome.h.shape) / 2
        limits = np.concatenate([-self.margin * steepness[: outcome.g.size], band, band])

        def point(w: Vector) -> Vector:
            moved = u.copy()
            moved[self._features] = np.clip(np.nan_to_num(w), 0, 1)
            return moved

        slack = {
            "type": "ineq",
            "fun": lambda w: (limits - signs * self.responses(point(w))[rows]) / steepness,
            "jac": lambda w: self._linearize(point(w))[1][rows] * (-signs / steepness)[:, None],
        }
        result = minimize(
            lambda w: (np.square(w - start).sum() / 2, w - start),
            start,
            jac=True,
            bounds=[(0, 1)] * len(start),
            constraints=[slack],
            method="SLSQP",
            options={"maxiter": 20, "ftol": 1e-12},
        )
        return self._encoding.snap(point(result.x))

    def _walk(self, u: Vector, rng: np.random.Generator) -> Vector:
        """Changes listed variables one at a time, for as long as that helps."""
        tables, violation = list(self._encoding.tables.values()), self.violation(u)
        for _ in range(20 * len(tables)):
            features, table = tables[rng.integers(len(tables))]
            nearest = np.argsort(np.square(table - u[features]).sum(1), kind="stable")
            moved = u.copy()
            moved[features] = table[nearest[min(rng.geometric(0.25), len(table) - 1)]]
            if (tried := self.violation(moved)) < violation:
                u, violation = moved, tried
            if not violation:
                break
        return u
