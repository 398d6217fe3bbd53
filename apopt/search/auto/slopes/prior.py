"""Decides whether a descent goes by slopes or by values alone, and when values take over."""

from functools import cached_property

import numpy as np

from apopt.problem.space import Vector
from apopt.search.auto.data.history import History
from apopt.search.auto.data.population import Population
from apopt.search.auto.descent.state import Plan
from apopt.search.auto.slopes import constants as c
from apopt.search.auto.slopes.cuts import Cuts
from apopt.search.auto.slopes.descent import SlopeDescent
from apopt.search.auto.slopes.evidence import Evidence
from apopt.search.auto.slopes.measured import Measurements, without_slopes
from apopt.search.auto.slopes.properties import Properties
from apopt.search.auto.slopes.tangent import Tangent, point_at, tangent_at

TRIES = 3
"""So many starts in a row without usable slopes, and no more are asked for."""
POLISHING, AFRESH = Plan(1e-5, 0.05, final=True), Plan(1e-5, final=True)


class Prior:
    def __init__(self, history: History) -> None:
        self._history = history
        self._latest: Tangent | None = None
        self._cuts: Cuts | None = None
        self._useless, self._has_measured = 0, False
        self._polished = np.inf
        """The objective that a descent on doubtful slopes must beat to be followed by one on values."""

    @property
    def is_used(self) -> bool:
        return self._useless < TRIES and self._history.has_slopes()

    @property
    def is_followed(self) -> bool:
        return self.is_used and self._latest is not None

    @cached_property
    def _properties(self) -> Properties:
        return Properties(self._history.encoding.space)

    def start(self, population: Population, lineage: int) -> Tangent | None:
        """The fittest design of a lineage that has slopes, if they are enough to go by."""
        if not self.is_used or not self._properties.variables.size:
            return None
        ranking = population.ranking()
        members = ranking[population.lineage[ranking] == lineage]
        rows = [row for row in members if self._history.has_slopes(population.u[row])]
        if not rows:
            return None
        point = point_at(self._fittest(rows, population), self._history, population, self._properties)
        if self._latest is None or (self._latest.u != point.u).any():
            given = self._history.slopes_at(point.u)
            self._latest = tangent_at(point, given, self._properties) if given else None
        if self._latest and not self._is_enough(self._latest, population):
            self._latest = None
        self._useless = 0 if self._latest else self._useless + 1
        return self._latest

    def _fittest(self, rows: list[int], population: Population) -> int:
        """Of rows in the order of their fitness. The origin goes before all."""
        origin = self._history.origin
        if origin is not None and (given := [row for row in rows if (population.u[row] == origin).all()]):
            return given[0]
        row, f = rows[0], population.y[:, 0]
        if passing := [row for row in rows if population.feasible[row]]:
            # The penalty favours designs that are light and far over a limit, which take steps to mend.
            mended = f[row] + abs(f[row]) * population.violations(population.y[row]).max(initial=0.0)
            return min(passing, key=f.__getitem__) if f[passing].min() < mended else row
        return row

    def descent(self, population: Population, lineage: int, plan: Plan) -> SlopeDescent | None:
        start = self.start(population, lineage)
        if not start:
            return None
        if self._cuts is None:
            self._cuts = self._recalled(population, start)
        evidence = Evidence(self._properties)
        return SlopeDescent(self._history, population, lineage, plan, start, evidence, self._cuts)

    def _recalled(self, population: Population, start: Tangent) -> Cuts:
        """From the nearest of the earlier designs that are lighter than the start, and fail."""
        cuts, nearest = Cuts(self._properties), population.distances(start.u).argsort(kind="stable")
        is_warning = ~population.feasible[nearest] & (population.y[nearest, 0] < start.y[0])
        for row in nearest[is_warning][: c.RECALLED]:
            point = point_at(row, self._history, population, self._properties)
            if given := self._history.slopes_at(point.u):
                cuts.note(tangent_at(point, given, self._properties), population)
        return cuts

    def is_time_to_measure(self, population: Population) -> bool:
        """Whether a black box of many variables has had its share of surrogates, and can afford slopes."""
        encoding, left = self._history.encoding, self._history.left
        if self._has_measured or self.is_used or encoding.size <= c.MANY or not encoding.real.all():
            return False
        return population.count >= c.BEFORE_MEASURING * encoding.size and left > 1.2 * encoding.size

    def measuring(self, population: Population, lineage: int, centre: Vector) -> SlopeDescent:
        self._has_measured, row = True, int(population.distances(centre).argmin())
        start = without_slopes(point_at(row, self._history, population, self._properties))
        evidence = Measurements(self._properties, population.first_equality)
        plan = Plan(c.CARRIED, 0.125, final=True)
        return SlopeDescent(self._history, population, lineage, plan, start, evidence, Cuts(self._properties))

    def sequel(self, ended: SlopeDescent, population: Population) -> Plan | None:
        """The plan for a descent on values from where one on slopes has ended, if that is called for."""
        if ended.evidence.is_measured:
            return POLISHING
        if ended.is_misled:
            self._useless = TRIES
            return AFRESH
        record, size = population.record(), self._history.encoding.size
        is_best = ended.end()[1] <= record + 1e-3 * abs(record) and record <= self._polished
        if not (ended.is_doubtful and is_best and 2 * size < min(self._history.left, 2 * c.POLISHED)):
            return None
        self._polished = record - 0.01 * abs(record) if record < np.inf else np.finfo(float).max
        return AFRESH if ended.evidence.is_far_off else POLISHING

    def _is_enough(self, tangent: Tangent, population: Population) -> bool:
        size, limits = len(self._properties.variables), len(population.high) - 1
        has_limits = not limits or (tangent.rows[1:2].tolist() < [limits + 1] and len(tangent.rows) > 1)
        missing = Evidence(self._properties).missing(tangent).sum()
        return has_limits and (missing <= c.MOST_MISSING * size or missing < size > self._history.left / 3)
