"""Cutting planes: the limits that earlier designs broke, where the centre's slopes do not foresee that.

A lowest buckling factor, or any other worst of several, has the slopes of one piece alone. A design that
failed by another piece knows that piece's slopes, and they keep later steps from the same mistake.
"""

from collections import deque
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from apopt.problem.space import Vector
from apopt.search.auto.data.encoding import Indices
from apopt.search.auto.data.population import Population
from apopt.search.auto.slopes import constants as c
from apopt.search.auto.slopes.approximation import optimistic
from apopt.search.auto.slopes.interior import Separable
from apopt.search.auto.slopes.properties import Properties
from apopt.search.auto.slopes.tangent import Tangent


class Failure(NamedTuple):
    """The responses that one design broke most, and their approximations about it."""

    z: Vector
    responses: Indices
    values: Vector
    rows: Separable


class Cuts:
    """All descents of a search share them."""

    def __init__(self, properties: Properties) -> None:
        self._properties = properties
        self._failures: deque[Failure] = deque(maxlen=c.FAILURES_KEPT)

    def note(self, tangent: Tangent, population: Population) -> None:
        rows, first_beyond = tangent.rows, len(population.high) + population.terms.shape[1]
        is_limit = ((rows > 0) & (rows < population.first_equality)) | (rows >= first_beyond)
        broken = np.flatnonzero(is_limit & (tangent.y[rows] > 0) & ~tangent.unknown.any(1))
        worst = broken[np.argsort(-tangent.y[rows[broken]], kind="stable")[: c.CUTS_A_FAILURE]]
        if worst.size and not any((failure.z == tangent.z).all() for failure in self._failures):
            values = tangent.y[rows[worst]]
            model = optimistic(values, tangent.slopes[worst], self._properties)
            self._failures.append(Failure(tangent.z, rows[worst], values, model))

    def added_to(self, centre: Tangent) -> Tangent:
        """With a further row for each cut that says something new, the nearest to binding first."""
        found = [self._unforeseen(failure, centre) for failure in self._failures]
        values = np.concatenate([np.zeros(0), *(values for values, _ in found)])
        if not values.size:
            return centre
        kept = np.argsort(-values, kind="stable")[: c.CUTS]
        slopes, y = np.vstack([slopes for _, slopes in found])[kept], centre.y.copy()
        places = len(y) - c.CUTS + np.arange(len(kept))
        y[places] = values[kept]
        return replace(
            centre,
            y=y,
            rows=np.append(centre.rows, places),
            slopes=np.vstack([centre.slopes, slopes]),
            unknown=np.vstack([centre.unknown, np.zeros(slopes.shape, bool)]),
        )

    @staticmethod
    def _unforeseen(failure: Failure, centre: Tangent) -> tuple[Vector, Vector]:
        """Values and slopes at the centre. A cut may not rule the centre out where it is known to pass."""
        step, (places, seen) = failure.z - centre.z, centre.places(failure.responses)
        own, here = centre.slopes[places] * seen[:, None], np.nan_to_num(centre.y[failure.responses])
        forecast = np.where(seen, here + own @ np.sinh(step) + np.abs(own) @ (np.cosh(step) - 1), 0.0)
        missed = failure.values - forecast
        is_news = (missed > c.UNFORESEEN * failure.values) & (missed > c.GROSS * np.abs(own) @ np.abs(step))
        rows = failure.rows[np.flatnonzero(is_news)]
        values, ceiling = rows(-step), np.maximum(here[is_news], 0.0)
        is_sound = values - ceiling < (1 - c.UNFORESEEN) * rows.value
        slopes = rows.direct * np.exp(-step) - rows.reciprocal * np.exp(step)
        return np.minimum(values, ceiling)[is_sound], slopes[is_sound]
