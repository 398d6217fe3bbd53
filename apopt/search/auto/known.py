"""What needs no simulation is used exactly: to correct the surrogates, and to mend a proposal."""

import warnings
from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from apopt.problem.outcome import Outcome
from apopt.problem.space import Vector
from apopt.search.auto.encoding import Encoding, Indices, Matrix

STEP = 1e-7


class Known:
    """`Task.exact` in features. Responses are f, g and h in one vector; f may be NaN."""

    def __init__(self, encoding: Encoding, exact: Callable[[Vector], Outcome]) -> None:
        self._encoding, self._exact = encoding, exact
        self.features = np.flatnonzero(encoding.real)

    def violation(self, u: Vector) -> float:
        total = float(self._outcome(u).violations.sum())
        return np.inf if np.isnan(total) else total

    def columns(self, u: Vector, first_equality: int) -> Indices:
        """Where its responses stand among all the responses of a simulated design."""
        outcome = self._outcome(u)
        return np.concatenate([np.arange(1 + outcome.g.size), first_equality + np.arange(outcome.h.size)])

    def linearize(self, u: Vector) -> tuple[Vector, Matrix]:
        """The responses, and their slopes by the real features."""
        y = self._responses(u)
        slopes = np.zeros((len(y), len(self.features)))
        for column, feature in enumerate(self.features):
            moved = u.copy()
            moved[feature] += (step := STEP if u[feature] < 0.5 else -STEP)
            slopes[:, column] = (self._responses(moved) - y) / step
        return y, slopes

    def mend(self, u: Vector, rng: np.random.Generator) -> Vector:
        """A legal point near `u` that passes the known limits, or else the nearest miss."""
        u = self._encoding.snap(u)
        for repair in (self._project, lambda v: self._walk(v, rng), self._project):
            if not (violation := self.violation(u)):
                break
            if self.violation(mended := repair(u)) < violation:
                u = mended
        return u

    def _outcome(self, u: Vector) -> Outcome:
        return self._exact(self._encoding.decode(u))

    def _responses(self, u: Vector) -> Vector:
        outcome = self._outcome(u)
        return np.concatenate([[outcome.f], outcome.g, outcome.h])

    def _project(self, u: Vector) -> Vector:
        """Moves the real variables as little as will do."""
        y, slopes = self.linearize(u)
        if not self.features.size or not np.isfinite(slopes[1:]).all():
            return u
        outcome, start = self._outcome(u), u[self.features]
        equalities = np.arange(1 + outcome.g.size, len(y))
        rows = np.concatenate([np.arange(1, len(y)), equalities])
        signs = np.repeat([1.0, -1.0], [len(y) - 1, len(equalities)])
        steepness = np.maximum(np.linalg.norm(slopes, axis=1), 1e-12)[rows]
        band = np.broadcast_to(outcome.tolerance, outcome.h.shape) / 2
        limits = np.concatenate([-1e-9 * steepness[: outcome.g.size], band, band])

        def point(w: Vector) -> Vector:
            moved = u.copy()
            moved[self.features] = np.clip(np.nan_to_num(w), 0, 1)
            return moved

        slack = {
            "type": "ineq",
            "fun": lambda w: (limits - signs * self._responses(point(w))[rows]) / steepness,
            "jac": lambda w: self.linearize(point(w))[1][rows] * (-signs / steepness)[:, None],
        }
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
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
