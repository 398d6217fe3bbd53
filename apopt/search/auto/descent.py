"""One line of offspring: steps to the surrogates' optimum within a trust region, until little is left."""

from dataclasses import dataclass

import numpy as np

from apopt.problem.space import Vector
from apopt.search.auto import aiming, sampling
from apopt.search.auto.corners import Sample
from apopt.search.auto.encoding import Box, Flags, Indices
from apopt.search.auto.knowledge import Knowledge
from apopt.search.auto.local import LocalModel
from apopt.search.auto.population import Population
from apopt.search.auto.subproblem import Solution
from apopt.search.auto.surveyor import Surveyor

LARGEST_RADIUS, CHECK_RADIUS, CORNER_RADIUS, RELEASE_RADIUS = 0.5, 0.02, 0.05, 0.1
SHRINK = 0.6
GENTLE_SHRINK = 0.85
"""After a miss from which the next model learns a new limit: a piece of a corner, or a failing region."""
CAUTION = 0.2
"""The share of a step's expected gain that may be given up to stay inside the limits."""
GIVE_UP = 0.05
"""A descent that is behind ends when a step promises less than this share of its lag."""
PROGRESS = 10
"""A gain counts as progress if it is this many times the tolerance."""
PATIENCE = 5
"""Steps without progress before the end, besides some for each feature."""
PROBE = 0.5
"""A probe's distance, as a share of the radius."""
CHECKS = 2
"""Probes before the end where a direction is untried; and as many where the model has just been wrong."""
HELD_STEPS = 4
"""A held descent lets go if it is still far behind after so many steps."""
ABANDONED = 30
"""A step is no longer waited for once so many others have been answered."""
MISSES = 2
"""In a row, before a probe fills a gap in the data."""


@dataclass(frozen=True)
class Plan:
    tolerance: float
    """The relative gain below which a step is not worth a simulation."""
    radius: float = 0.25
    held: Flags | None = None
    """Features that stay as they are until the others have settled."""
    final: bool = False
    """Whether it goes on where an earlier descent ended."""


@dataclass(frozen=True, eq=False)
class Step:
    """A proposal. One that only gathers information promises nothing."""

    u: Vector
    lineage: int
    origin: Sample | None = None
    """The centre that it left."""
    promise: float = 0.0
    """The gain in merit that the model expects."""
    length: float = 0.0
    leading: bool = False
    """Whether it is the model's best guess, rather than an alternative for a spare worker."""
    surveying: bool = False


class Descent:
    """Its centre is the member of least merit: the objective, plus a price on the distance to feasibility."""

    def __init__(self, knowledge: Knowledge, population: Population, lineage: int, plan: Plan) -> None:
        self._knowledge, self._population, self._encoding = knowledge, population, knowledge.encoding
        self._lineage, self._plan, self._radius = lineage, plan, plan.radius
        self._held = plan.held if plan.held is not None and plan.held.any() else None
        self.pending: dict[Step, int] = {}
        """Its unanswered steps, and how many answers have come since each was proposed."""
        self.stale = True
        self._surveyor = Surveyor(knowledge)
        self._price = 0.0
        self._binding: Indices = np.zeros(0, dtype=np.intp)
        self._slot = 0
        """How many steps the present model has given."""
        self._misses = self._outside = self._idle = 0
        """Leading steps of late that fell short of their promise; were infeasible; made no progress."""
        self._steps = self._checks = self._doubts = 0
        self._lead: Vector | None = None
        self._probed = self._resting = False
        self._record = np.inf
        ranking = population.ranking()
        self._move_to(ranking[population.lineage[ranking] == lineage][0])
        self._relax(self._radius, leading=True, rough=True)

    @property
    def awaited(self) -> bool:
        """Whether an answer is due that could set it going again."""
        return any(step.leading or step.surveying for step in self.pending)

    def propose(self) -> Step | None:
        """The next step, or None when the model has no more to offer."""
        if self._surveyor.busy:
            u = self._surveyor.ask()
            return None if u is None else Step(u, self._lineage, surveying=True)
        if self.stale:
            self._recentre()
        slot, self._slot = self._slot, self._slot + 1
        if slot == 0:
            step = self._lead_or_let_go()
            self._resting = step is None and not self.awaited
            if step:
                return step
        return None if self._resting else self._alternative(max(slot, len(self.pending)))

    def review(self, step: Step, answer: Sample | None) -> None:
        """Learns from the answer to a step, None if it failed, how far the model can be trusted."""
        self.stale = True
        self.pending = {
            other: age + 1 for other, age in self.pending.items() if other is not step and age < ABANDONED
        }
        if step.surveying and self._surveyor.tell(answer, self._model.steepness):
            self._radius, self._idle = max(self._radius, CORNER_RADIUS), 0
        if step.origin is None:
            return
        gain = -np.inf if answer is None else self._merit(step.origin[1]) - self._merit(answer[1])
        self._resize(step, step.origin, answer, gain)
        self._idle += step.leading
        if answer and step.leading:
            self._outside = self._outside + 1 if self._population.violations(answer[1]).any() else 0
        if gain > max(self._precision(PROGRESS), 0.1 * step.promise):
            self._idle = max(self._idle - 2, 0)

    def end(self) -> tuple[Vector, float]:
        return self._model.centre, self._merit(self._y)

    def _resize(self, step: Step, origin: Sample, answer: Sample | None, gain: float) -> None:
        if gain > max(0.1 * step.promise, 0.0):
            self._misses = 0
            if gain > 0.5 * step.promise:
                self._radius = min(max(self._radius, 2 * step.length), LARGEST_RADIUS)
        elif step.leading:
            self._misses += 1
            error = step.promise - gain
            if answer is None:
                learns = self._model.has_frontier
            else:
                learns = step.promise > self._precision(5 * PROGRESS) and self._suspects_corner(
                    origin, answer, error
                )
            if learns:
                self._radius *= GENTLE_SHRINK
            elif gain <= 0 and step.length * SHRINK <= self._radius:
                self._radius = SHRINK * min(self._radius, max(step.length, 0.3 * self._radius))

    def _suspects_corner(self, origin: Sample, answer: Sample, error: float) -> bool:
        """Has a missed step looked into if its error is too large for a smooth response, and it matters."""
        spread = self._model.steepness[0]
        if self._held is not None or self._lag() > 0.02 * spread or self._radius > 2 * CORNER_RADIUS:
            return False
        broken = np.flatnonzero(self._population.beyond(answer[1]) > 0)
        suspects = np.union1d(np.append(self._binding, 0), broken)
        first = 1 if self._population.terms.size else 0  # The objective's corners may be known already.
        suspects = suspects[(suspects >= first) & (suspects < self._population.first_equality)]
        return self._surveyor.consider(origin, answer, error / spread, suspects)

    def _merit(self, y: Vector) -> float:
        excess = (self._population.violations(y) / self._model.steepness[1:]).max(initial=0.0)
        return float(y[0] + self._price * excess)

    def _recentre(self) -> None:
        population, model = self._population, self._model
        members = np.flatnonzero(population.lineage == self._lineage)
        # The modelled entries bound each member's merit from below, which spares reading all of most.
        y = population.y[np.ix_(members, model.entries)]
        excess = (population.beyond(y, model.entries) / model.steepness[model.entries]).max(1, initial=0.0)
        bounds, least, best = y[:, 0] + self._price * excess, np.inf, None
        for place in np.argsort(bounds, kind="stable"):
            if bounds[place] >= least:
                break
            if (merit := self._merit(population.y[members[place]])) < least:
                least, best = merit, members[place]
        if best is not None and (self._steps or len(members) > 1):  # Else the model is new as it is.
            self._move_to(best)
        record = population.record(members)
        if record < self._record - self._precision(PROGRESS):
            self._idle = 0
        if record <= population.record() < np.inf:
            self._held = None
        self._record, self.stale, self._slot = record, False, 0

    def _move_to(self, row: int) -> None:
        self._y, centre = self._population.y[row].copy(), self._population.u[row].copy()
        self._model = LocalModel(self._knowledge, self._population, centre, self._binding, self._radius)

    def _lag(self) -> float:
        return self._merit(self._y) - self._population.record()

    def _precision(self, tolerances: float = 1.0) -> float:
        """The least gain that is worth a simulation. It is coarse for a descent that is far behind."""
        f, spread, merit = self._y[0], self._model.steepness[0], self._merit(self._y)
        behind = max(min(merit, f + 3 * spread) - self._population.record(), 0.05 * (merit - f))
        size = max(min(abs(f), 10 * spread), 1e-3 * spread)
        return max(tolerances * self._plan.tolerance * size, GIVE_UP * behind)

    def _lead_or_let_go(self) -> Step | None:
        """The leading step. Held features are freed when there is none, or the descent stays far behind."""
        held = self._held is not None
        stuck = held and self._steps >= HELD_STEPS and self._lag() > self._model.steepness[0]
        step = None if stuck else self._leading_step()
        self._steps += 1
        if step or not held or self.awaited:
            return step
        self._held, self._idle, self._radius = None, 0, max(self._radius, RELEASE_RADIUS)
        return self._leading_step()

    def _leading_step(self) -> Step | None:
        behind = self._lag() > self._precision(PROGRESS)
        if self._idle > PATIENCE + self._encoding.size / (3 if behind else 1) or self._radius < 1e-7:
            return None
        self._probed = self._misses >= MISSES and not self._probed and self._blind(self._radius)
        if self._probed:
            return self._probe(None)
        if not (step := self._step(self._radius, CAUTION, leading=True)):
            self._lead = None
            return self._check()
        if not self._plan.final and self._knowledge.near_optimum(step.u, self._merit(self._y) - step.promise):
            return None
        self._lead = step.u
        gaps = [np.abs(step.u - other.u).max() for other in self.pending if other.leading]
        return step if min(gaps, default=np.inf) >= 0.3 * step.length else None

    def _check(self) -> Step | None:
        """A probe, while there is reason to doubt a model that sees nothing more to gain."""
        if self._misses and self._doubts < CHECKS and self._lag() < self._precision(PROGRESS):
            self._doubts += 1
            self._radius *= SHRINK
            return self._probe(None)
        if self._checks < CHECKS and self._blind(max(self._radius, CHECK_RADIUS)):
            self._checks += 1
            self._radius = max(self._radius, CHECK_RADIUS)
            return self._probe(None)
        return None

    def _alternative(self, slot: int) -> Step | None:
        """For a spare worker: a longer, shorter or safer step, or else a probe about the leading one."""
        step = None
        if slot % 4 == 2:
            step = self._step(self._radius * (2.0, 0.4, 4.0, 0.15)[slot // 4 % 4], 2 * CAUTION, leading=False)
        elif slot == 3:
            step = self._step(self._radius, 3 * CAUTION, leading=False)
        if step and all(np.abs(step.u - other.u).max() > 1e-3 * step.length for other in self.pending):
            return step
        return self._probe(self._lead)

    def _blind(self, radius: float) -> bool:
        return sampling.is_blind(self._knowledge, self._model.centre, radius)

    def _probe(self, about: Vector | None) -> Step | None:
        centre, radius = self._model.centre, self._radius
        if about is not None:
            centre, radius = about, min(radius, max(np.abs(about - centre).max(), 1e-5))
        u = sampling.probe(self._knowledge, centre, PROBE * radius, self._held)
        return None if u is None else Step(u, self._lineage)

    def _box(self, radius: float) -> Box:
        return self._knowledge.box(self._model.centre, radius, self._held)

    def _relax(self, radius: float, leading: bool, rough: bool = False) -> Solution:
        """The model's optimum with listed variables let loose. Its multipliers set the price."""
        model = self._model
        solution = model.solve(model.centre, self._box(radius), rough)
        if leading:
            self._binding = model.binding(solution)
            price = max(1.5 * solution.multipliers.sum(), 0.1) * model.steepness[0]
            self._price = max(price, np.sqrt(price * self._price))
        return solution

    def _step(self, radius: float, caution: float, leading: bool) -> Step | None:
        solution = self._relax(radius, leading)
        caution *= 3 if self._knowledge.left <= 3 else 1 + min(self._outside, 3) / 2
        aim = aiming.Aim(
            self._box(radius), radius, self._record, self._precision(), self._price, caution, self._held
        )
        f, excess = self._model.forecast(solution.u)
        unfinished = self._merit(self._y) - f - self._price * excess >= aim.precision
        rival = self._record if unfinished else self._population.record()
        for u in aiming.candidates(self._model, self._encoding, solution, aim):
            if step := self._offer(u, leading, rival):
                return step
        return None

    def _offer(self, u: Vector, leading: bool, rival: float) -> Step | None:
        """The step to `u`, if it is new, and promises enough or to pass and beat the objective `rival`."""
        if not self._knowledge.is_new(u := self._knowledge.legal(u)):
            return None
        f, excess = self._model.forecast(u)
        promise, precision = self._merit(self._y) - f - self._price * excess, self._precision()
        could_lead = f < rival - precision and excess < 1e-6
        if not (promise >= precision or could_lead or (self._encoding.tables and f < self._record)):
            return None
        centre = self._model.centre
        return Step(u, self._lineage, (centre, self._y), promise, float(np.abs(u - centre).max()), leading)
