"""One line of offspring, by sequential convex programming on the slopes of its designs.

An iteration moves the centre to the latest design unless that was a setback, approximates every response
there, and proposes the optimum within move limits.
"""

from collections import deque
from collections.abc import Iterator

import numpy as np

from apopt.problem.space import Vector
from apopt.search.auto.data.corners import Sample
from apopt.search.auto.data.history import History
from apopt.search.auto.data.population import Population
from apopt.search.auto.descent.constants import (
    ACCEPTABLE,
    DISTINCT,
    GIVE_UP,
    GOOD,
    HELD_STEPS,
    LAST_CALLS,
    LEAST_RADIUS,
    PROGRESS,
)
from apopt.search.auto.descent.state import Plan, Progress, Step
from apopt.search.auto.slopes import constants as c
from apopt.search.auto.slopes.cuts import Cuts
from apopt.search.auto.slopes.evidence import Evidence
from apopt.search.auto.slopes.state import Margins, Merit, MoveLimits, Trial
from apopt.search.auto.slopes.steps import Stepper
from apopt.search.auto.slopes.subproblem import Subproblem
from apopt.search.auto.slopes.tangent import Point, Tangent, point_at, tangent_at


class SlopeDescent:
    def __init__(
        self,
        history: History,
        population: Population,
        lineage: int,
        plan: Plan,
        start: Tangent,
        evidence: Evidence,
        cuts: Cuts,
    ) -> None:
        properties = evidence.properties
        self._history, self._population, self._properties = history, population, properties
        self._lineage, self._plan = lineage, plan
        held = np.isin(properties.variables, [] if plan.held is None else history.encoding.owners[plan.held])
        radius = max(c.FIRST_RADIUS * plan.radius / Plan.radius, 0.0 if plan.final else c.LEAST_FIRST_RADIUS)
        self._limits, self._merit = MoveLimits(properties, radius, held), Merit(population)
        self._progress, self.evidence, self._cuts = Progress(), evidence, cuts
        if history.origin is not None:  # It looks for better, not for a way in.
            self._progress.record = population.record()
        cuts.note(start, population)
        self._centres, self._tangents = deque([start], c.WATCHDOG), deque([start], c.MEMORY + 1)
        self._multipliers, self._margins = np.eye(1, len(start.y))[0], Margins(len(start.y))
        self._trials: dict[Step, Trial] = {}
        self._answers: list[tuple[Trial, Point]] = []
        self._differences = self.evidence.differences(start, held)
        self._proposals: Iterator[Trial] = iter(())
        self._is_checked = plan.final or bool(history.optima)
        self.pending: dict[Step, int] = {}
        self.stale = True
        """Whether designs have come in since the approximations were made."""

    @property
    def awaited(self) -> bool:
        return any(step.leading or step.differencing for step in self.pending)

    @property
    def is_misled(self) -> bool:
        """Whether its slopes are too wrong, or too few, to go on with, and values alone can be afforded."""
        size = len(self._properties.variables)
        broken = np.flatnonzero(self._merit.violations(self._tangents[-1].y)) + 1
        is_blind = (
            broken.size > 0
            and not self.evidence.is_measured
            and not np.isin(broken, self._tangents[-1].rows).any()
        )
        is_wrong = self.evidence.is_overruled or (is_blind and self._progress.infeasible > 1)
        return is_wrong and self._history.left > 1.5 * size

    def propose(self) -> Step | None:
        """The next step, or None when the approximations have no more to offer."""
        if self.stale and not self._differences and not any(step.differencing for step in self.pending):
            self._recentre()
            self.stale, self._proposals = False, self._iteration()
        trial = None if self._differences or self.stale else next(self._proposals, None)
        while not trial and self._differences:
            self.stale, centre = True, self._centres[-1]
            u = self._history.legal(self._point(self._differences.pop()))
            if self._history.is_new(u):
                trial = Trial(Step(u, self._lineage, differencing=True), centre)
            elif not self._differences:
                return self.propose()
        if not trial:
            return None
        self._trials[trial.step] = trial
        return trial.step

    def review(self, step: Step, answer: Sample | None) -> None:
        """Takes the answer to a step, None if it failed. Slopes are asked for later, if needed."""
        self.pending.pop(step, None)
        self.stale, trial = True, self._trials.pop(step, Trial(step, self._centres[-1]))
        if answer:
            point = point_at(self._population.count - 1, self._history, self._population, self._properties)
            self._answers.append((trial, point))
        elif step.leading and step.length:
            self._limits.radius = c.AFTER_FAILURE * min(self._limits.radius, step.length)
            self._progress.infeasible += 1

    @property
    def is_doubtful(self) -> bool:
        """Whether it may have ended where only its slopes see an optimum."""
        return self.evidence.is_doubtful(self._centres[-1])

    def end(self) -> tuple[Vector, float]:
        best = min(self._tangents, key=lambda tangent: self._merit(tangent.y))
        return best.u, self._merit(best.y)

    def _recentre(self) -> None:
        """Of several answers it learns from the best."""
        progress, merit, steps = self._progress, self._merit, []
        for trial, point in self._answers:
            if not merit.violations(point.y).any():
                progress.record, progress.infeasible = min(progress.record, point.y[0]), 0
            elif trial.forecast is not None:
                progress.infeasible += trial.step.leading
            if trial.step.differencing:
                self.evidence.note_difference(trial.origin, point)
            else:
                steps.append((trial, point))
            if trial.step.leading and trial.forecast is not None:
                self._margins.note(trial.forecast, point.y)
        self._answers = []
        if not steps:
            return
        trial, point = min(steps, key=lambda answer: merit(answer[1].y))
        is_latest = trial.origin is self._centres[-1] and any(each.step.leading for each, _ in steps)
        rivals = self._centres if is_latest and trial.forecast is not None else [self._centres[-1]]
        is_accepted = merit(point.y) < max(merit(centre.y) for centre in rivals)
        if is_latest and trial.restores:
            is_accepted |= merit.violations(point.y).max() < merit.violations(trial.origin.y).max()
        if is_latest or is_accepted:
            given = None if self.evidence.is_measured else self._history.slopes_at(point.u)
            tangent = tangent_at(point, given, self._properties) if given else trial.origin.moved_to(point)
            self._learn(trial, tangent)
            if given:
                self._cuts.note(tangent, self._population)
            self._tangents.append(tangent)
            self._centres.extend([tangent] * bool(is_accepted))
            if progress.misses and not self.evidence.is_measured:
                self._differences = self.evidence.differences(self._centres[-1], self._limits.held)

    def _learn(self, trial: Trial, end: Tangent) -> None:
        progress, merit, (step, origin, forecast, restores) = self._progress, self._merit, trial
        actual, violations = merit(origin.y) - merit(end.y), merit.violations(end.y)
        weights = np.abs(self._multipliers)
        weights[1 : 1 + len(violations)] += merit.floors * (violations > 0)
        saved, worthwhile = min(actual, origin.y[0] - merit(end.y)), c.WORTHWHILE * abs(end.y[0])
        verdict = (
            -1 if saved > max(GOOD * step.predicted, worthwhile) else step.predicted > worthwhile / PROGRESS
        )
        self.evidence.note_step(origin, end, weights, int(verdict))
        if forecast is not None and not restores:
            self._limits.update(end.z - origin.z, step.length, actual, step.predicted)
            progress.idle = 0 if actual > PROGRESS * self._precision() else progress.idle + 1
            progress.misses = progress.misses + 1 if actual < ACCEPTABLE * step.predicted else 0

    def _iteration(self) -> Iterator[Trial]:
        """The leading step, then alternatives for spare workers."""
        if self.is_misled:
            return
        centre, limits, progress = self._centres[-1], self._limits, self._progress
        earlier = [tangent for tangent in self._tangents if tangent is not centre]
        tangent = self.evidence.corrected(centre.with_rows_broken_in(earlier[-2:]))
        tangent = tangent if self.evidence.is_far_off else self._cuts.added_to(tangent)
        self._problem = Subproblem(tangent, earlier, self._multipliers, self._properties, self._population)
        lag = self._merit(centre.y) - self._population.record()
        is_stuck = limits.held.any() and (progress.steps >= HELD_STEPS or (progress.steps and lag <= 0))
        progress.steps += 1
        lead = None if is_stuck else self._leading_step()
        if lead and limits.held.any() and self._is_hopeless(lead):
            lead = None
        if not lead and limits.held.any() and not self.awaited:
            limits.held[:], progress.idle = False, 0
            limits.radius = max(limits.radius, c.LEAST_FIRST_RADIUS)
            lead = self._leading_step()
        if not lead:
            yield from () if self.awaited else self._last_checks()
            return
        if self._is_distinct(lead.step):
            yield lead
        for radius, margin in c.ALTERNATIVES:
            if (other := self._trust_region_step(radius, margin)) and self._is_distinct(other.step):
                yield other

    def _is_hopeless(self, trial: Trial) -> bool:
        """Whether it is expected to fail, though it is far heavier than the best design."""
        y, record = trial.forecast, self._population.record()
        if y is None or y[0] <= record + c.FAR_BEHIND * abs(record):
            return False
        return bool(self._merit.violations(y).any())

    def _leading_step(self) -> Trial | None:
        """Curvature learnt under other multipliers can hide a gain, so the last word is without it."""
        misses, f = self._progress.infeasible, [centre.y[0] for centre in self._centres]
        is_slow = misses >= c.RESTORE_AFTER and f[0] - f[-1] < 2 * c.WORTHWHILE * abs(f[-1])
        is_due = is_slow or misses >= 2 * c.RESTORE_AFTER or self._history.left < LAST_CALLS
        if is_due and len(f) > 1 and (lead := self._restoration_step()):
            return lead
        lead = self._trust_region_step()
        if not lead and self._problem.forget_curvature():
            lead = self._trust_region_step()
        if lead:
            self._margins.restorations = 0
        return lead or self._restoration_step()

    def _restoration_step(self) -> Trial | None:
        """The shortest step to well inside the limits, from a centre that would be the best if it passed."""
        centre, margins, record = self._centres[-1], self._margins, self._population.record()
        is_worthy = (
            self._merit.violations(centre.y).any() and self._merit(centre.y) < record - self._precision()
        )
        if not is_worthy or margins.restorations >= c.RESTORATIONS:
            return None
        margins.restorations += 1
        problem = self._problem.restoring(margins.for_restoration(self._problem.tangent))
        box = MoveLimits(self._properties, c.LEAST_FIRST_RADIUS, self._limits.held & False).box(centre.z)
        stepper = Stepper(problem, self._history, self._properties, box)
        for t, y in stepper.offers(stepper.solve(margins.uniform), margins.uniform, record):
            if (
                y[0] < record
                and not self._merit.violations(y).any()
                and (u := stepper.new_point(t)) is not None
            ):
                return self._trial(u, t, y, leading=True)._replace(restores=True)
        return None

    def _last_checks(self) -> Iterator[Trial]:
        """Missing slopes are measured anew; and a first optimum gets a step in every variable at once."""
        centre, properties = self._centres[-1], self._properties
        is_best = self._merit(centre.y) - self._population.record() < PROGRESS * self._precision()
        if (is_best or self.evidence.is_measured) and self.evidence.missing(
            centre
        ).sum() + 3 < self._history.left:
            self._differences = self.evidence.differences(centre, self._limits.held)
        if self._differences:
            self._progress.idle = self._margins.restorations = 0
            if self.evidence.is_measured:
                self._limits = MoveLimits(properties, c.LEAST_FIRST_RADIUS, self._limits.held)
        if not (self._differences or self._is_checked or self.is_doubtful):
            self._is_checked = True
            t = c.DIFFERENCE / 4 * properties.span * self._history.rng.uniform(0.2, 1, len(centre.z))
            u = self._point(centre.z + np.where(centre.z + t < properties.upper, t, -t))
            explicit = self._history.explicit
            if self._history.is_new(u) and not (explicit and explicit.violation(u)):
                yield Trial(Step(u, self._lineage, leading=True), centre)

    def _point(self, z: Vector) -> Vector:
        return self._history.encoding.encode(self._properties.decode(z, self._centres[-1].x))

    def _is_distinct(self, step: Step) -> bool:
        gaps = [np.abs(step.u - other.u).max() for other in self.pending if other.leading or not step.leading]
        least = (DISTINCT if step.leading else 1e-3) * np.abs(step.u - self._centres[-1].u).max()
        return min(gaps, default=np.inf) >= least

    def _precision(self) -> float:
        """The least reduction that is worth a simulation. It is coarse for a descent that is far behind."""
        y, spread = self._centres[-1].y, self._problem.steepness[0]
        behind = min(self._merit(y), y[0] + spread) - self._population.record()
        size = max(min(abs(y[0]), 1e3 * spread), 1e-3 * spread)
        is_handing_over = self.evidence.is_far_off and 2 * len(self._limits.held) < min(
            self._history.left, 2 * c.POLISHED
        )
        tolerance = max(self._plan.tolerance, c.WORTHWHILE / PROGRESS if is_handing_over else c.FINEST)
        return max(tolerance * size, GIVE_UP * behind)

    def _trust_region_step(self, radius: float = 1.0, margin: float = 1.0) -> Trial | None:
        """With these multiples of the radius and the margin; the leading step has neither changed."""
        history, problem, progress, centre = self._history, self._problem, self._progress, self._centres[-1]
        if progress.idle > c.PATIENCE or self._limits.radius < LEAST_RADIUS:
            return None
        margins, merit, leading = self._margins, self._merit, radius == margin == 1
        stepper = Stepper(problem, history, self._properties, self._limits.box(centre.z, radius))
        problem.cushions = margins.cushions(self._multipliers, progress.infeasible)[problem.tangent.rows]
        relaxed = stepper.solve(margin * margins.uniform)
        if leading:
            self._multipliers = problem.by_response(relaxed)
            merit.update(problem, self._multipliers, len(relaxed.t))
            misses = min(progress.infeasible, 10) + 3 * (history.left <= LAST_CALLS)
            margins.update(problem, relaxed, merit(centre.y) - merit(stepper.forecast(relaxed)), misses)
            problem.cushions = margins.cushions(self._multipliers, progress.infeasible)[problem.tangent.rows]
        precision, is_listed = self._precision(), not self._properties.real.any()
        offers = stepper.offers(relaxed, margin * margins.uniform, progress.record - precision)
        for t, y in offers if is_listed else sorted(offers, key=lambda offer: merit(offer[1])):
            could_lead = y[0] < self._population.record() - precision and not merit.violations(y).any()
            is_worthy = merit(centre.y) - merit(y) >= precision or could_lead or is_listed
            if is_worthy and (u := stepper.new_point(t)) is not None:
                is_known = not self._plan.final and history.near_optimum(u, merit(y))
                return None if is_known else self._trial(u, t, y, leading)
        return None

    def _trial(self, u: Vector, t: Vector, forecast: Vector, leading: bool) -> Trial:
        centre, length = self._centres[-1], float(np.abs(t / self._properties.span).max())
        predicted = self._merit(centre.y) - self._merit(forecast)
        return Trial(
            Step(u, self._lineage, (centre.u, centre.y), predicted, length, leading), centre, forecast
        )
