"""One line of offspring: steps to the surrogates' optimum within a trust region, until little is left.

An iteration moves the centre to the design of least merit, fits the models there, and proposes either a
trust-region step or a geometry step. The ratio of actual to predicted reduction then sets the radius.
"""

import numpy as np

from apopt.problem.space import Vector
from apopt.search.auto.data import sampling
from apopt.search.auto.data.corners import Sample
from apopt.search.auto.data.encoding import Box, Indices
from apopt.search.auto.data.history import History
from apopt.search.auto.data.population import Population
from apopt.search.auto.descent import constants as c
from apopt.search.auto.descent.candidates import Goal, candidates
from apopt.search.auto.descent.differences import FiniteDifferences
from apopt.search.auto.descent.state import Iteration, Merit, Plan, Progress, Step, TrustRegion
from apopt.search.auto.models.local import LocalModel
from apopt.search.auto.models.subproblem import Solution


class Descent:
    def __init__(self, history: History, population: Population, lineage: int, plan: Plan) -> None:
        self._history, self._population, self._encoding = history, population, history.encoding
        self._lineage, self._plan = lineage, plan
        self._region = TrustRegion(plan.radius, plan.held if np.any(plan.held) else None)
        self._merit, self._progress, self._iteration = Merit(), Progress(), Iteration()
        self._differences = FiniteDifferences(history)
        self._active: Indices = np.zeros(0, dtype=np.intp)
        self.pending: dict[Step, int] = {}
        """Its unanswered steps, and how many answers have come since each was proposed."""
        self.stale = True
        """Whether designs have come in since the models were fitted."""
        ranking = population.ranking()
        self._move_to(ranking[population.lineage[ranking] == lineage][0])
        self._adopt_multipliers(
            self._model.solve(self._model.centre, self._box(plan.radius), self._model.effort.draft)
        )

    @property
    def awaited(self) -> bool:
        """Whether an answer is due that could set it going again."""
        return any(step.leading or step.differencing for step in self.pending)

    def propose(self) -> Step | None:
        """The next step, or None when the model has no more to offer."""
        if self._differences.busy:
            u = self._differences.ask()
            return None if u is None else Step(u, self._lineage, differencing=True)
        if self.stale:
            self._recentre()
        iteration = self._iteration
        slot, iteration.proposals = iteration.proposals, iteration.proposals + 1
        if slot == 0:
            step = self._lead_or_release()
            iteration.finished = step is None and not self.awaited
            if step:
                return step
        return None if iteration.finished else self._alternative(max(slot, len(self.pending)))

    def review(self, step: Step, answer: Sample | None) -> None:
        """Learns from the answer to a step, None if it failed, how far the model can be trusted."""
        progress, self.stale = self._progress, True
        self.pending = {
            other: age + 1 for other, age in self.pending.items() if other is not step and age < c.ABANDONED
        }
        if step.differencing and self._differences.tell(answer, self._model.steepness):
            self._region.widen_to(c.CORNER_RADIUS)
            progress.idle = 0
        if step.origin is None:
            return
        actual = -np.inf if answer is None else self._merit_of(step.origin[1]) - self._merit_of(answer[1])
        self._update_radius(step, step.origin, answer, actual)
        progress.idle += step.leading
        if answer and step.leading:
            outside = self._population.violations(answer[1]).any()
            progress.infeasible = progress.infeasible + 1 if outside else 0
        if actual > max(self._precision(c.PROGRESS), c.ACCEPTABLE * step.predicted):
            progress.idle = max(progress.idle - 2, 0)

    def end(self) -> tuple[Vector, float]:
        return self._model.centre, self._merit_of(self._y)

    def _update_radius(self, step: Step, origin: Sample, answer: Sample | None, actual: float) -> None:
        if actual > max(c.ACCEPTABLE * step.predicted, 0.0):
            self._progress.misses = 0
            if actual > c.GOOD * step.predicted:
                self._region.expand(step.length)
        elif step.leading:
            self._progress.misses += 1
            learns = self._model.learns_boundary(answer[1]) if answer else self._model.has_frontier
            if learns or (answer and self._suspects_corner(step, origin, answer, actual)):
                self._region.radius *= c.GENTLE_SHRINK
            elif actual <= 0:
                self._region.shrink(step.length)

    def _suspects_corner(self, step: Step, origin: Sample, answer: Sample, actual: float) -> bool:
        """Has a missed step looked into if its error is too large for a smooth response, and it matters."""
        spread, region = self._model.steepness[0], self._region
        matters = step.predicted > self._precision(5 * c.PROGRESS) and not self._lag() > c.CORNER_LAG * spread
        if not matters or region.held is not None or region.radius > 2 * c.CORNER_RADIUS:
            return False
        broken = np.flatnonzero(self._population.beyond(answer[1]) > 0)
        suspects = np.union1d(np.append(self._active, 0), broken)
        first = 1 if self._population.terms.size else 0  # The objective's corners may be known already.
        suspects = suspects[(suspects >= first) & (suspects < self._population.first_equality)]
        return self._differences.consider(origin, answer, (step.predicted - actual) / spread, suspects)

    def _merit_of(self, y: Vector) -> float:
        excess = (self._population.violations(y) / self._model.steepness[1:]).max(initial=0.0)
        return float(self._merit(y[0], excess))

    def _predicted(self, f: float, excess: float) -> float:
        return self._merit_of(self._y) - f - self._merit.penalty * excess

    def _lag(self) -> float:
        """How far the centre is behind the best design of any descent."""
        return self._merit_of(self._y) - self._population.record()

    def _precision(self, tolerances: float = 1.0) -> float:
        """The least reduction that is worth a simulation. It is coarse for a descent that is far behind."""
        f, spread, merit = self._y[0], self._model.steepness[0], self._merit_of(self._y)
        behind = max(min(merit, f + 3 * spread) - self._population.record(), c.GIVE_UP * (merit - f))
        size = max(min(abs(f), 10 * spread), 1e-3 * spread)
        return max(tolerances * self._plan.tolerance * size, c.GIVE_UP * behind)

    def _recentre(self) -> None:
        population, model, progress = self._population, self._model, self._progress
        members = np.flatnonzero(population.lineage == self._lineage)
        # The modelled entries bound each member's merit from below, which spares reading all of most.
        y = population.y[np.ix_(members, model.entries)]
        excess = (population.beyond(y, model.entries) / model.steepness[model.entries]).max(1, initial=0.0)
        bounds, least, best = y[:, 0] + self._merit.penalty * excess, np.inf, None
        for place in np.argsort(bounds, kind="stable"):
            if bounds[place] >= least:
                break
            if (merit := self._merit_of(population.y[members[place]])) < least:
                least, best = merit, members[place]
        if best is not None and (progress.steps or len(members) > 1):  # Else the model is new as it is.
            self._move_to(best)
        record = population.record(members)
        if record < progress.record - self._precision(c.PROGRESS):
            progress.idle = 0
        if record <= population.record() < np.inf:
            self._region.held = None
        progress.record, self.stale, self._iteration.proposals = record, False, 0

    def _move_to(self, row: int) -> None:
        self._y, centre = self._population.y[row].copy(), self._population.u[row].copy()
        self._model = LocalModel(self._history, self._population, centre, self._active, self._region.radius)

    def _lead_or_release(self) -> Step | None:
        """The leading step. Held features are freed when there is none, or the descent stays far behind."""
        region, progress = self._region, self._progress
        held = region.held is not None
        stuck = held and progress.steps >= c.HELD_STEPS and self._lag() > self._model.steepness[0]
        step = None if stuck else self._leading_step()
        progress.steps += 1
        if step or not held or self.awaited:
            return step
        region.held, progress.idle = None, 0
        region.widen_to(c.RELEASE_RADIUS)
        return self._leading_step()

    def _leading_step(self) -> Step | None:
        radius, progress, iteration = self._region.radius, self._progress, self._iteration
        behind = self._lag() > self._precision(c.PROGRESS)
        if progress.idle > c.PATIENCE + self._encoding.size / (3 if behind else 1) or radius < c.LEAST_RADIUS:
            return None
        is_due = progress.misses >= c.MISSES and not iteration.mends_geometry
        iteration.mends_geometry = is_due and self._is_ill_poised(radius)
        if iteration.mends_geometry:
            return self._geometry_step()
        if not (step := self._trust_region_step(radius, c.CAUTION, leading=True)):
            iteration.lead = None
            return self._criticality_step()
        expected = self._merit_of(self._y) - step.predicted
        if not self._plan.final and self._history.near_optimum(step.u, expected):
            return None
        iteration.lead = step.u
        gaps = [np.abs(step.u - other.u).max() for other in self.pending if other.leading]
        return step if min(gaps, default=np.inf) >= c.DISTINCT * step.length else None

    def _criticality_step(self) -> Step | None:
        """A geometry step, while there is reason to doubt a model that sees nothing more to gain."""
        region, progress = self._region, self._progress
        has_missed = progress.misses and progress.checks_after_misses < c.CHECKS
        if has_missed and self._lag() < self._precision(c.PROGRESS):
            progress.checks_after_misses += 1
            region.radius *= c.SHRINK
            return self._geometry_step()
        radius = max(region.radius, c.GEOMETRY_RADIUS)
        if progress.checks_of_geometry < c.CHECKS and self._is_ill_poised(radius):
            progress.checks_of_geometry += 1
            region.radius = radius
            return self._geometry_step()
        return None

    def _alternative(self, slot: int) -> Step | None:
        """For a spare worker: a longer, shorter or safer step, or a geometry step about the leading one."""
        step, radius = None, self._region.radius
        if slot % 4 == 2:
            step = self._trust_region_step(radius * c.OTHER_RADII[slot // 4 % 4], 2 * c.CAUTION)
        elif slot == 3:
            step = self._trust_region_step(radius, 3 * c.CAUTION)
        if step and all(np.abs(step.u - other.u).max() > 1e-3 * step.length for other in self.pending):
            return step
        return self._geometry_step(self._iteration.lead)

    def _is_ill_poised(self, radius: float) -> bool:
        return sampling.is_ill_poised(self._history, self._model.centre, radius)

    def _geometry_step(self, about: Vector | None = None) -> Step | None:
        centre, radius = self._model.centre, self._region.radius
        if about is not None:
            centre, radius = about, min(radius, max(np.abs(about - centre).max(), 1e-5))
        u = sampling.geometry_point(self._history, centre, c.GEOMETRY_STEP * radius, self._region.held)
        return None if u is None else Step(u, self._lineage)

    def _box(self, radius: float) -> Box:
        return self._history.box(self._model.centre, radius, self._region.held)

    def _adopt_multipliers(self, solution: Solution) -> None:
        self._active = self._model.binding(solution)
        self._merit.update(solution.multipliers, self._model.steepness[0])

    def _trust_region_step(self, radius: float, caution: float, leading: bool = False) -> Step | None:
        """Solves the subproblem with listed variables relaxed, and takes the best legal point near that."""
        model, progress, box = self._model, self._progress, self._box(radius)
        relaxed = model.solve(model.centre, box, model.effort)
        if leading:
            self._adopt_multipliers(relaxed)
        is_late = self._history.left <= c.LAST_CALLS
        caution *= c.UTMOST_CAUTION if is_late else 1 + min(progress.infeasible, 3) / 2
        precision, penalty = self._precision(), self._merit.penalty
        goal = Goal(box, radius, progress.record, precision, penalty, caution, self._region.held)
        unfinished = self._predicted(*model.forecast(relaxed.u)) >= precision
        rival = progress.record if unfinished else self._population.record()
        for u in candidates(model, self._history, relaxed, goal):
            if step := self._offer(u, leading, rival):
                return step
        return None

    def _offer(self, u: Vector, leading: bool, rival: float) -> Step | None:
        """The step to `u`, if it is new, and promises enough or to pass and beat the objective `rival`."""
        if not self._history.is_new(u := self._history.legal(u)):
            return None
        f, excess = self._model.forecast(u)
        predicted, precision = self._predicted(f, excess), self._precision()
        could_lead = f < rival - precision and excess < 1e-6
        if not (
            predicted >= precision or could_lead or (self._encoding.tables and f < self._progress.record)
        ):
            return None
        centre = self._model.centre
        return Step(u, self._lineage, (centre, self._y), predicted, float(np.abs(u - centre).max()), leading)
