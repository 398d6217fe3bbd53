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
from apopt.search.auto.descent.constants import DISTINCT, GIVE_UP, GOOD, HELD_STEPS, LAST_CALLS, PROGRESS
from apopt.search.auto.descent.state import Plan, Progress, Step
from apopt.search.auto.slopes import constants as c
from apopt.search.auto.slopes.evidence import Evidence
from apopt.search.auto.slopes.properties import Properties
from apopt.search.auto.slopes.state import Merit, MoveLimits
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
        properties: Properties,
    ) -> None:
        self._history, self._population, self._properties = history, population, properties
        self._lineage, self._plan = lineage, plan
        held = np.isin(properties.variables, [] if plan.held is None else history.encoding.owners[plan.held])
        radius = max(c.FIRST_RADIUS * plan.radius / Plan.radius, 0.0 if plan.final else c.LEAST_FIRST_RADIUS)
        self._limits, self._merit = MoveLimits(properties, radius, held), Merit(population)
        self._progress, self._evidence = Progress(), Evidence(properties)
        self._centres, self._tangents = deque([start], c.WATCHDOG), deque([start], c.MEMORY + 1)
        self._multipliers, self._margin = np.eye(1, len(start.y))[0], 0.0
        self._origins: dict[Step, Tangent] = {}
        self._answers: list[tuple[Step, Tangent, Point]] = []
        self._differences = self._evidence.differences(start, held)
        self._proposals: Iterator[Step] = iter(())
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
        is_blind = broken.size > 0 and not np.isin(broken, self._tangents[-1].rows).any()
        is_wrong = (
            is_blind and self._progress.infeasible > 1
        ) or self._evidence.strikes >= c.STRIKES + size // c.VARIABLES_A_STRIKE
        return is_wrong and self._history.left > 1.5 * size

    @property
    def is_doubtful(self) -> bool:
        """Whether it may have ended where only its slopes see an optimum."""
        return self._evidence.contradiction > c.SLIGHT or bool(self._centres[-1].unknown.any())

    @property
    def is_far_off(self) -> bool:
        return self._evidence.contradiction > c.GROSS

    def propose(self) -> Step | None:
        """The next step, or None when the approximations have no more to offer."""
        if self.stale and not self._differences and not any(step.differencing for step in self.pending):
            self._recentre()
            self.stale, self._proposals = False, self._iteration()
        step = None if self._differences or self.stale else next(self._proposals, None)
        while not step and self._differences:
            u = self._history.encoding.encode(
                self._properties.decode(self._differences.pop(), self._centres[-1].x)
            )
            self.stale = True
            if self._history.is_new(u := self._history.legal(u)):
                step = Step(u, self._lineage, differencing=True)
            elif not self._differences:
                return self.propose()
        if step:
            self._origins[step] = self._centres[-1]
        return step

    def review(self, step: Step, answer: Sample | None) -> None:
        """Takes the answer to a step, None if it failed. Slopes are asked for later, if needed."""
        self.pending.pop(step, None)
        self.stale, origin = True, self._origins.pop(step, self._centres[-1])
        if answer:
            point = point_at(self._population.count - 1, self._history, self._population, self._properties)
            self._answers.append((step, origin, point))
        elif step.leading:
            self._limits.radius = c.AFTER_FAILURE * min(self._limits.radius, step.length)
            self._progress.infeasible += 1

    def end(self) -> tuple[Vector, float]:
        best = min(self._tangents, key=lambda tangent: self._merit(tangent.y))
        return best.u, self._merit(best.y)

    def _recentre(self) -> None:
        """Of several answers it learns from the best."""
        progress, merit, steps = self._progress, self._merit, []
        for step, origin, point in self._answers:
            if not merit.violations(point.y).any():
                progress.record = min(progress.record, point.y[0])
            if step.differencing:
                self._evidence.note_difference(origin, point)
            else:
                steps.append((step, origin, point))
        self._answers = []
        if not steps:
            return
        step, origin, point = min(steps, key=lambda answer: merit(answer[2].y))
        is_latest = origin is self._centres[-1] and any(answer[0].leading for answer in steps)
        rivals = self._centres if is_latest and step.origin else [self._centres[-1]]
        is_accepted = merit(point.y) < max(merit(centre.y) for centre in rivals)
        if not (is_latest or is_accepted):
            return
        given = self._history.slopes_at(point.u)
        tangent = tangent_at(point, given, self._properties) if given else origin.moved_to(point)
        actual, violations = merit(origin.y) - merit(point.y), merit.violations(point.y)
        weights = np.abs(self._multipliers)
        weights[1 : 1 + len(violations)] += merit.floors * (violations > 0)
        has_paid = (
            actual > max(GOOD * step.predicted, c.WORTHWHILE * abs(point.y[0])) and point.y[0] < origin.y[0]
        )
        self._evidence.note_step(
            origin, tangent, weights, has_paid and merit(point.y) - point.y[0] < actual / 2
        )
        if step.origin:
            self._limits.update(tangent.z - origin.z, step.length, actual, step.predicted)
            progress.infeasible = progress.infeasible + 1 if violations.any() else 0
            progress.idle = 0 if actual > PROGRESS * self._precision() else progress.idle + 1
            progress.misses = progress.misses + 1 if actual < 0.1 * step.predicted else 0
        self._tangents.append(tangent)
        if is_accepted:
            self._centres.append(tangent)
        if progress.misses:
            self._differences = self._evidence.differences(self._centres[-1], self._limits.held)

    def _iteration(self) -> Iterator[Step]:
        """The leading step, then alternatives for spare workers."""
        if self.is_misled:
            return
        centre, limits, progress = self._centres[-1], self._limits, self._progress
        earlier = [tangent for tangent in self._tangents if tangent is not centre]
        tangent = self._evidence.corrected(centre.with_rows_broken_in(earlier[-2:]))
        self._problem = Subproblem(tangent, earlier, self._multipliers, self._properties, self._population)
        lag = self._merit(centre.y) - self._population.record()
        is_stuck = limits.held.any() and (progress.steps >= HELD_STEPS or (progress.steps and lag <= 0))
        progress.steps += 1
        lead = None if is_stuck else self._leading_step()
        if not lead and limits.held.any() and not self.awaited:
            limits.held[:], progress.idle = False, 0
            limits.radius = max(limits.radius, c.LEAST_FIRST_RADIUS)
            lead = self._leading_step()
        if not lead:
            yield from () if self.awaited else self._last_checks()
            return
        if self._is_distinct(lead):
            yield lead
        for radius, margin in c.ALTERNATIVES:
            step = self._step(radius, margin)
            if step and all(np.abs(step.u - other.u).max() > 1e-3 * step.length for other in self.pending):
                yield step

    def _leading_step(self) -> Step | None:
        """Curvature learnt under other multipliers can hide a gain, so the last word is without it."""
        lead = self._step(1.0, 1.0)
        return self._step(1.0, 1.0) if not lead and self._problem.forget_curvature() else lead

    def _last_checks(self) -> Iterator[Step]:
        """Missing slopes are measured anew; and a first optimum gets a step in every variable at once."""
        centre, properties = self._centres[-1], self._properties
        if self._merit(centre.y) - self._population.record() < PROGRESS * self._precision():
            self._differences = self._evidence.differences(centre, self._limits.held)
            self._progress.idle *= not self._differences
        if not (self._differences or self._is_checked or self.is_doubtful):
            self._is_checked = True
            t = c.DIFFERENCE / 4 * properties.span * self._history.rng.uniform(0.2, 1, len(centre.z))
            z = centre.z + np.where(centre.z + t < properties.upper, t, -t)
            u = self._history.encoding.encode(properties.decode(z, centre.x))
            explicit = self._history.explicit
            if self._history.is_new(u) and not (explicit and explicit.violation(u)):
                yield Step(u, self._lineage, leading=True)

    def _is_distinct(self, lead: Step) -> bool:
        gaps = [np.abs(lead.u - other.u).max() for other in self.pending if other.leading]
        return min(gaps, default=np.inf) >= DISTINCT * np.abs(lead.u - self._centres[-1].u).max()

    def _precision(self) -> float:
        """The least reduction that is worth a simulation. It is coarse for a descent that is far behind."""
        y, spread = self._centres[-1].y, self._problem.steepness[0]
        behind = min(self._merit(y), y[0] + spread) - self._population.record()
        size = max(min(abs(y[0]), 1e3 * spread), 1e-3 * spread)
        is_handing_over = self.is_far_off and self._history.left > 2 * len(self._limits.held)
        tolerance = max(self._plan.tolerance, c.WORTHWHILE / PROGRESS if is_handing_over else c.FINEST)
        return max(tolerance * size, GIVE_UP * behind)

    def _step(self, radius: float, margin: float) -> Step | None:
        """With these multiples of the radius and the margin; the leading step has neither changed."""
        history, problem, progress, centre = self._history, self._problem, self._progress, self._centres[-1]
        if progress.idle > c.PATIENCE or self._limits.radius < 1e-7:
            return None
        stepper = Stepper(problem, history, self._properties, self._limits.box(centre.z, radius))
        relaxed, leading = stepper.solve(margin * self._margin), radius == margin == 1
        if leading:
            self._multipliers = problem.by_response(relaxed)
            self._merit.update(problem, self._multipliers, len(relaxed.t))
            t = stepper.step_of(relaxed)
            self._set_margin(
                problem.forecast(t, problem.errors(t) if len(t) <= c.LARGE else 0.0), problem.price(relaxed)
            )
        precision, here = self._precision(), self._merit(centre.y)
        offers = stepper.offers(relaxed, margin * self._margin, progress.record - precision)
        is_listed = not self._properties.real.any()
        for t, y in offers if is_listed else sorted(offers, key=lambda offer: self._merit(offer[1])):
            predicted = here - self._merit(y)
            could_lead = y[0] < self._population.record() - precision and not self._merit.violations(y).any()
            if not (predicted >= precision or could_lead or is_listed):
                continue
            u = stepper.point_of(t)
            if history.explicit and history.explicit.violation(u):
                if is_listed:
                    continue
                u = history.legal(u) if len(t) <= c.LARGE else u
            if not self._plan.final and history.near_optimum(u, here - predicted):
                return None
            if history.is_new(u):
                length = float(np.abs(t / self._properties.span).max())
                return Step(u, self._lineage, (centre.u, centre.y), predicted, length, leading)
        return None

    def _set_margin(self, forecast: Vector, price: float) -> None:
        misses = min(self._progress.infeasible, 10) + 3 * (self._history.left <= LAST_CALLS)
        gain = self._merit(self._centres[-1].y) - self._merit(forecast) + self._margin * price
        allowance = min(
            c.CAUTION * (1 + min(misses, 4)) * max(gain, 0.0), c.WIDEST_MARGIN * self._problem.steepness[0]
        )
        self._margin = min(allowance / price, c.WIDEST_MARGIN) + c.LEAST_MARGIN * 2.0**misses
