"""From the model's optimum to designs that are likely to pass: inside the limits, on listed values."""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from apopt.problem.space import Vector
from apopt.search.auto.data.encoding import Box, Encoding, Flags, Matrix
from apopt.search.auto.data.history import History
from apopt.search.auto.descent.constants import HOPELESS, OVERRUN, RESIZED, SURE
from apopt.search.auto.descent.rounding import PRICE, roundings, scattered
from apopt.search.auto.models.local import LocalModel
from apopt.search.auto.models.subproblem import Solution


@dataclass(frozen=True)
class Goal:
    """Where a step may go, and what it must achieve."""

    box: Box
    radius: float
    record: float
    """The objective to beat; infinite while nothing is feasible."""
    precision: float
    penalty: float
    caution: float
    held: Flags | None


def candidates(model: LocalModel, history: History, relaxed: Solution, goal: Goal) -> list[Vector] | Matrix:
    """Points near the relaxed optimum, the most promising first."""
    encoding = history.encoding
    if not encoding.tables:
        return [_backed_off(model, relaxed, goal.box, goal), relaxed.u]
    pool = np.vstack(
        [
            roundings(model.problem, encoding, base, relaxed.multipliers, goal.radius, goal.held)
            for base in (relaxed.u, model.centre)
        ]
    )
    if encoding.real.any():
        return _resized(model, encoding, pool, goal)
    if len(encoding.tables) > 1 and _is_thin(model, encoding, relaxed.u):
        pool = np.vstack([pool, scattered(model.problem, encoding, relaxed.u, history.rng)])
    return _likeliest(model, pool, goal)


def _is_thin(model: LocalModel, encoding: Encoding, u: Vector) -> bool:
    """Whether two limits face each other closer than listed values lie, as about a gear ratio."""
    spacing = min(1 / len(table) for _, table in encoding.tables.values())
    return model.problem.narrowest(u, 0.2 * spacing) < 0.2 * spacing


def _backed_off(model: LocalModel, solution: Solution, box: Box, goal: Goal) -> Vector:
    """Backs off from the limits by the model's doubt, at the cost of a share of what may be gained."""
    problem = model.problem
    if solution.excess > 1e-6 or not solution.multipliers.any():
        return solution.u
    doubts = problem.doubts(solution.u[None])[0]
    doubts[0] = 0.0
    gain = 0.1
    if goal.record < np.inf:
        gain = max(goal.record - model.forecast(solution.u)[0], 0.0) / model.steepness[0]
    allowance = min(goal.caution, 0.7) * gain
    sureness = min(SURE * goal.caution, allowance / (solution.multipliers @ doubts + 1e-300))
    margins = np.minimum(sureness * doubts + 1e-9, problem.room)
    tightened = problem.solve(solution.u, box, model.effort.draft, margins)
    before, after = problem.values(np.array([solution.u, tightened.u]))
    cost = after[0] - before[0] + goal.penalty / model.steepness[0] * after[1:].max(initial=0.0)
    if cost > OVERRUN * allowance + 1e-7:  # The margins have brought further limits into play.
        tightened = problem.solve(solution.u, box, model.effort.draft, margins * allowance / cost + 1e-9)
    return tightened.u


def _resized(model: LocalModel, encoding: Encoding, pool: Matrix, goal: Goal) -> list[Vector]:
    """The best few combinations of listed values, each with the real variables that suit it."""
    rows = model.problem.values(pool)
    score = rows[:, 0] + goal.penalty / model.steepness[0] * rows[:, 1:].max(1, initial=0.0)
    pool = pool[np.argsort(score, kind="stable")]
    _, first = np.unique(pool[:, ~encoding.real], axis=0, return_index=True)
    starts = pool[np.sort(first)[:RESIZED]]
    if (starts != model.centre)[:, ~encoding.real].any(1).all():
        starts = np.vstack([starts, model.centre])
    found = []
    for u in starts:
        box = np.where(encoding.real, goal.box[0], u), np.where(encoding.real, goal.box[1], u)
        solution = model.solve(u, box, model.effort)
        value = model.problem.values(solution.u[None])[0, 0] + PRICE * solution.excess
        found.append((value, _backed_off(model, solution, box, goal)))
    return [u for _, u in sorted(found, key=lambda pair: pair[0])]


def _likeliest(model: LocalModel, pool: Matrix, goal: Goal) -> Matrix:
    """By the gain over the record, times the chance of passing."""
    problem = model.problem
    rows = problem.values(pool)
    f = problem.objective(rows[:, 0])
    chance = log_ndtr((-rows[:, 1:] / (problem.doubts(pool)[:, 1:] + 1e-7)).min(1, initial=9.0))
    target = goal.record if goal.record < np.inf else f.max() + model.steepness[0]
    worthy = (f < target - goal.precision) & ((chance > HOPELESS) | np.isinf(goal.record))
    worth = np.log(target - f[worthy]) + chance[worthy]
    return pool[worthy][np.argsort(-worth, kind="stable")[:40]]
