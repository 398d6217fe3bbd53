"""From the model's optimum to designs that are likely to pass: inside the limits, on listed values."""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from apopt.problem.space import Vector
from apopt.search.auto.encoding import Box, Encoding, Flags, Matrix
from apopt.search.auto.local import LocalModel
from apopt.search.auto.rounding import PRICE, roundings
from apopt.search.auto.subproblem import Solution

SURE = 7.5
"""Times the caution: the widest margin, in standard deviations of the model."""
OVERRUN = 1.5
HOPELESS = -4.0
"""The logarithm of a chance of passing that is not worth a simulation."""
RESIZED = 3
"""How many combinations of listed values get their real variables solved for afresh."""


@dataclass(frozen=True)
class Aim:
    box: Box
    radius: float
    record: float
    """The objective to beat; infinite while nothing is feasible."""
    precision: float
    price: float
    caution: float
    held: Flags | None


def candidates(model: LocalModel, encoding: Encoding, relaxed: Solution, aim: Aim) -> list[Vector] | Matrix:
    """Points near the relaxed optimum, the most promising first."""
    if not encoding.tables:
        return [_inside(model, relaxed, aim.box, aim), relaxed.u]
    pool = np.vstack(
        [
            roundings(model.problem, encoding, base, relaxed.multipliers, aim.radius, aim.held)
            for base in (relaxed.u, model.centre)
        ]
    )
    return _resized(model, encoding, pool, aim) if encoding.real.any() else _likeliest(model, pool, aim)


def _inside(model: LocalModel, solution: Solution, box: Box, aim: Aim) -> Vector:
    """Aims inside the limits by the model's doubt, at the cost of a share of what may be gained."""
    problem = model.problem
    if solution.excess > 1e-6 or not solution.multipliers.any():
        return solution.u
    doubts = problem.doubts(solution.u[None])[0]
    doubts[0] = 0.0
    stake = 0.1
    if aim.record < np.inf:
        stake = max(aim.record - model.forecast(solution.u)[0], 0.0) / model.steepness[0]
    allowance = min(aim.caution, 0.7) * stake
    sureness = min(SURE * aim.caution, allowance / (solution.multipliers @ doubts + 1e-300))
    margins = np.minimum(sureness * doubts + 1e-9, problem.room)
    aimed = problem.solve(solution.u, box, margins, rough=True)
    before, after = problem.values(np.array([solution.u, aimed.u]))
    cost = after[0] - before[0] + aim.price / model.steepness[0] * after[1:].max(initial=0.0)
    if cost > OVERRUN * allowance + 1e-7:  # The margins have brought further limits into play.
        aimed = problem.solve(solution.u, box, margins * allowance / cost + 1e-9, rough=True)
    return aimed.u


def _resized(model: LocalModel, encoding: Encoding, pool: Matrix, aim: Aim) -> list[Vector]:
    """The best few combinations of listed values, each with the real variables that suit it."""
    rows = model.problem.values(pool)
    score = rows[:, 0] + aim.price / model.steepness[0] * rows[:, 1:].max(1, initial=0.0)
    pool = pool[np.argsort(score, kind="stable")]
    _, first = np.unique(pool[:, ~encoding.real], axis=0, return_index=True)
    starts = pool[np.sort(first)[:RESIZED]]
    if (starts != model.centre)[:, ~encoding.real].any(1).all():
        starts = np.vstack([starts, model.centre])
    found = []
    for u in starts:
        box = np.where(encoding.real, aim.box[0], u), np.where(encoding.real, aim.box[1], u)
        solution = model.solve(u, box)
        value = model.problem.values(solution.u[None])[0, 0] + PRICE * solution.excess
        found.append((value, _inside(model, solution, box, aim)))
    return [u for _, u in sorted(found, key=lambda pair: pair[0])]


def _likeliest(model: LocalModel, pool: Matrix, aim: Aim) -> Matrix:
    """By the gain over the record, times the chance of passing."""
    problem = model.problem
    rows = problem.values(pool)
    f = problem.objective(rows[:, 0])
    chance = log_ndtr((-rows[:, 1:] / (problem.doubts(pool)[:, 1:] + 1e-7)).min(1, initial=9.0))
    target = aim.record if aim.record < np.inf else f.max() + model.steepness[0]
    worthy = (f < target - aim.precision) & ((chance > HOPELESS) | np.isinf(aim.record))
    worth = np.log(target - f[worthy]) + chance[worthy]
    return pool[worthy][np.argsort(-worth, kind="stable")[:40]]
