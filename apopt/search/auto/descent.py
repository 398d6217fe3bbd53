"""One line of offspring: steps to the surrogates' optimum within a trust region, until little is left."""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from apopt.problem.space import Vector
from apopt.search.auto import sampling
from apopt.search.auto.encoding import Matrix
from apopt.search.auto.knowledge import Knowledge
from apopt.search.auto.local import LocalModel
from apopt.search.auto.population import Population
from apopt.search.auto.rounding import roundings
from apopt.search.auto.subproblem import Solution

RADIUS = 0.25
LARGEST_RADIUS = 0.5
CAUTION = 0.2
SURE = 1.5
SHRINK = 0.6
GIVE_UP = 0.05
PATIENCE = 8
PROBE = 0.5
CHECKS = 2


@dataclass(frozen=True)
class Step:
    """A proposal. One that only gathers information promises nothing."""

    u: Vector
    lineage: int
    origin: Vector | None = None
    """The responses of the centre that it left."""
    promise: float = 0.0
    """The gain in merit that the model expects."""
    length: float = 0.0
    leading: bool = False


class Descent:
    """Its centre is the member of least merit: the objective, plus a price on the distance to feasibility."""

    def __init__(
        self, knowledge: Knowledge, population: Population, lineage: int, tolerance: float, radius: float
    ) -> None:
        self._knowledge, self._population, self._encoding = knowledge, population, knowledge.encoding
        self.lineage, self._tolerance, self._radius = lineage, tolerance, radius
        self._model: LocalModel | None = None
        self._stale = True
        self._price = 0.0
        self._binding = np.zeros(0, dtype=np.intp)
        self._slot = self._misses = self._idle = self._checks = 0
        self._lead: Vector | None = None
        self._probed = False
        self._record = np.inf

    def propose(self) -> Step | None:
        """The next step, or None when the descent has ended."""
        if self._stale and not self._recentre():
            return None
        slot, self._slot = self._slot, self._slot + 1
        if slot == 0:
            return self._leading_step()
        if slot % 4 == 2:
            factor = (2.0, 0.4, 4.0, 0.15)[slot // 4 % 4]
            step = self._step(self._radius * factor, 2 * CAUTION, leading=False)
        elif slot == 3:
            step = self._step(self._radius, 3 * CAUTION, leading=False)
        else:
            step = None
        return step or self._probe(self._lead)

    def review(self, step: Step, y: Vector | None) -> None:
        """Learns from a step's responses, None if it failed, how far the model can be trusted."""
        self._stale = True
        if step.origin is None:
            return
        gain = -np.inf if y is None else float(self._merit(step.origin) - self._merit(y))
        if gain > 0.1 * step.promise and gain > 0:
            self._misses = 0
            if gain > 0.5 * step.promise:
                self._radius = min(max(self._radius, 2 * step.length), LARGEST_RADIUS)
        elif step.leading:
            self._misses += 1
            if gain <= 0:
                self._radius = SHRINK * min(self._radius, max(step.length, 0.3 * self._radius))
        if step.leading:
            self._idle += 1
        if gain > self._precision() and gain > 0.1 * step.promise:
            self._idle = min(self._idle, max(self._idle - 2, 0))

    @property
    def model(self) -> LocalModel:
        return self._model  # type: ignore[return-value]

    def _merit(self, y: Matrix) -> Vector:
        steepness = self.model.steepness
        excess = (self._population.violations(y) / steepness[1:]).max(-1, initial=0.0)
        return y[..., 0] + self._price * excess

    def _recentre(self) -> bool:
        population = self._population
        members = np.flatnonzero(population.lineage == self.lineage)
        if not members.size:
            return False
        if self._model is None:
            ranking = population.ranking()
            self._move_to(ranking[np.isin(ranking, members)][0])
            self._relax(self._radius, leading=True)
        best = members[self._merit(population.y[members]).argmin()]
        self._move_to(best)
        record = population.record(members)
        if record < self._record - self._precision():
            self._idle = 0
        self._record = record
        self._stale, self._slot = False, 0
        return True

    def _move_to(self, row: int) -> None:
        self._y = self._population.y[row].copy()
        self._model = LocalModel(
            self._knowledge, self._population, self._population.u[row].copy(), self._binding
        )

    def _precision(self) -> float:
        """The least gain that is worth a simulation. It is coarse for a descent that is far behind."""
        f, spread = self._y[0], self.model.steepness[0]
        behind = f - self._population.record()
        return max(self._tolerance * max(min(abs(f), 10 * spread), 1e-3 * spread), GIVE_UP * behind)

    def _leading_step(self) -> Step | None:
        centre = self.model.centre
        self._lead = None
        if self._idle > PATIENCE + len(centre) or self._radius < 1e-7:
            return None
        if self._misses >= 2 and not self._probed and self._blind(self._radius):
            self._probed = True
            return self._probe(None)
        self._probed = False
        if step := self._step(self._radius, CAUTION, leading=True):
            self._lead = step.u
            return step
        if self._checks < CHECKS and self._blind(max(self._radius, 0.02)):
            self._checks += 1
            self._radius = max(self._radius, 0.02)
            return self._probe(None)
        return None

    def _blind(self, radius: float) -> bool:
        return sampling.is_blind(self._knowledge, self.model.centre, radius)

    def _probe(self, about: Vector | None) -> Step | None:
        centre, radius = self.model.centre, self._radius
        if about is not None:
            centre, radius = about, min(radius, max(np.abs(about - centre).max(), 1e-5))
        u = sampling.probe(self._knowledge, centre, PROBE * radius)
        return None if u is None else Step(u, self.lineage)

    def _box(self, radius: float) -> tuple[Vector, Vector]:
        encoding, centre = self._encoding, self.model.centre
        reach = np.where(encoding.ordered, radius, 0.0)
        return np.maximum(centre - reach, encoding.lower), np.minimum(centre + reach, encoding.upper)

    def _relax(self, radius: float, leading: bool) -> Solution:
        """The model's optimum with listed variables let loose. Its multipliers set the price."""
        model = self.model
        solution = model.solve(model.centre, *self._box(radius))
        if leading:
            binding = np.flatnonzero(solution.multipliers[: len(model.problem.columns)])
            self._binding = model.entries[model.problem.columns[binding]]
            price = max(1.5 * solution.multipliers.sum(), 0.1) * model.steepness[0]
            self._price = max(price, np.sqrt(price * self._price))
        return solution

    def _step(self, radius: float, caution: float, leading: bool) -> Step | None:
        solution = self._relax(radius, leading)
        box = self._box(radius)
        if not self._encoding.tables:
            return self._offer(self._inside(solution, box, caution), leading)
        for u in self._rounded(solution, box, radius, caution):
            if step := self._offer(u, leading):
                return step
        return None

    def _offer(self, u: Vector, leading: bool) -> Step | None:
        """The step to `u`, if it is new and promises enough."""
        u = self._knowledge.legal(u)
        if not self._knowledge.is_new(u):
            return None
        problem = self.model.problem
        rows = problem.values(u[None])[0]
        f, excess = float(problem.objective(rows[0])), rows[1:].max(initial=0.0)
        promise = float(self._merit(self._y)) - f - self._price * excess
        precision = self._precision()
        could_lead = f < self._population.record() - precision and excess < 1e-6
        if promise < precision and not could_lead and not (self._encoding.tables and f < self._record):
            return None
        length = float(np.abs(u - self.model.centre).max())
        return Step(u, self.lineage, self._y, promise, length, leading)

    def _inside(self, solution: Solution, box: tuple[Vector, Vector], caution: float) -> Vector:
        """Aims inside the limits by the model's doubt, at the cost of a share of what may be gained."""
        problem = self.model.problem
        if solution.excess > 1e-6:
            return solution.u
        doubts = problem.doubts(solution.u[None])[0]
        doubts[0] = 0.0
        f = float(problem.objective(problem.values(solution.u[None])[0, 0]))
        target = self._record if self._record < np.inf else f + 0.1 * self.model.steepness[0]
        stake = max(target - f, 0.0) / self.model.steepness[0]
        sureness = min(SURE, caution * stake / (solution.multipliers @ doubts + 1e-300))
        margins = np.minimum(sureness * doubts + 1e-9, problem.room)
        return problem.solve(solution.u, *box, margins).u

    def _rounded(
        self, solution: Solution, box: tuple[Vector, Vector], radius: float, caution: float
    ) -> list[Vector]:
        """Legal points near the relaxed optimum, the most promising first."""
        problem, encoding = self.model.problem, self._encoding
        none = np.zeros(len(solution.multipliers))
        pool = np.vstack(
            [
                roundings(problem, encoding, base, solution.multipliers, radius, none)
                for base in (solution.u, self.model.centre)
            ]
        )
        rows = problem.values(pool)
        if encoding.real.any():
            score = rows[:, 0] + self._price / self.model.steepness[0] * rows[:, 1:].max(1, initial=0.0)
            pool = np.vstack([pool[np.argsort(score, kind="stable")], self.model.centre])
            _, first = np.unique(pool[:-1, ~encoding.real], axis=0, return_index=True)
            found = []
            for u in pool[[*np.sort(first)[:3], -1]]:
                held = np.where(encoding.real, box[0], u), np.where(encoding.real, box[1], u)
                fixed = self.model.solve(u, *held)
                problem = self.model.problem
                value = problem.values(fixed.u[None])[0, 0] + 30 * fixed.excess
                found.append((value, self._inside(fixed, held, caution)))
            return [u for _, u in sorted(found, key=lambda pair: pair[0])]
        f = problem.objective(rows[:, 0])
        chance = log_ndtr((-rows[:, 1:] / (problem.doubts(pool)[:, 1:] + 1e-7)).min(1, initial=9.0))
        target = self._record if self._record < np.inf else f.max() + self.model.steepness[0]
        worth = np.where(
            f < target - self._precision(), np.log(np.maximum(target - f, 1e-300)) + chance, -np.inf
        )
        if self._record < np.inf:
            worth[chance < -4] = -np.inf
        order = np.argsort(-worth, kind="stable")
        return [u for u in pool[order[np.isfinite(worth[order])]] if self._knowledge.is_new(u)][:20]
