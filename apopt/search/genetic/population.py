"""A population kept in rank order under a penalty, for both genetic algorithms.

A design's standing is a pair, lower being better: its tier, then its score within the tier. Tiers keep
designs that have no fitness behind those that do, with no large number standing in for one.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from apopt.problem.outcome import Outcome
from apopt.problem.space import Vector
from apopt.search.compilable import allocating, compilable, copy_into, sort_rows, sum_of_powers
from apopt.search.genetic.baselines import ADAPTIVE, DEATH, DEB, DYNAMIC, STATIC, Penalty
from apopt.search.genetic.operators import linear_rank
from apopt.search.penalty import LARGEST, Matrix, fitness

SCORED, INFEASIBLE, SCREENED, FAILED = 0.0, 1.0, 2.0, 3.0
"""The tiers. Only Deb's rule and the death penalty put every infeasible design behind every feasible one."""

_STATE = np.dtype(
    [
        ("count", np.int64),  # members so far
        ("evaluations", np.int64),  # of the budget
        ("insertions", np.int64),  # Figure 1's ninser
        ("generation", np.int64),  # the dynamic penalty's t
        ("settled", np.int64),  # 1 once the ranking has seen a full population of usable designs
        ("h", np.float64),
        ("best_feasible", np.float64),
    ]
)


class Design(NamedTuple):
    """An Outcome as numbers alone. Without an objective `f` is NaN and `v` is not read."""

    x: Vector
    f: float
    v: Vector
    screened: float


class Population(NamedTuple):
    """One row a member, in no order; `order` lists the rows from best to worst."""

    x: Matrix
    f: Vector
    v: Matrix
    screened: Vector
    tier: Vector
    score: Vector
    order: NDArray[np.int64]
    k: Vector
    state: Any
    penalty: Penalty


def empty_population(size: int, variables: int, entries: int, penalty: Penalty) -> Population:
    state = np.zeros(1, _STATE)[0]
    state["generation"], state["best_feasible"] = 1, math.inf
    f, screened, tier, score = (np.zeros(size) for _ in range(4))
    x, v, order = np.zeros((size, variables)), np.zeros((size, entries)), np.arange(size, dtype=np.int64)
    return Population(x, f, v, screened, tier, score, order, np.zeros(entries), state, penalty)


def design_of(outcome: Outcome) -> Design:
    """Infinite numbers are capped, so that averages exist. A NaN among the constraints is a failure."""
    v = np.minimum(outcome.violations, LARGEST)
    if not outcome.usable or math.isnan(v.sum()):
        return Design(outcome.x, math.nan, v, outcome.screened)
    return Design(outcome.x, min(max(float(outcome.f), -LARGEST), LARGEST), v, 0.0)


def fitted(members: Population, design: Design) -> Population:
    """The population with room for the design's violations, whose number only a usable outcome tells."""
    if math.isnan(design.f) or design.v.size == members.k.size:
        return members
    return members._replace(v=np.zeros((members.f.size, design.v.size)), k=np.zeros(design.v.size))


@compilable
def store(members: Population, row: int, design: Design) -> None:
    copy_into(members.x[row], design.x)
    members.f[row], members.screened[row] = design.f, design.screened
    if not math.isnan(design.f):
        copy_into(members.v[row], design.v)


@compilable
def member(members: Population, row: int) -> Design:
    return Design(members.x[row], members.f[row], members.v[row], members.screened[row])


@compilable
def standing(members: Population, design: Design) -> tuple[float, float]:
    """The design's tier and score under the population's present penalty."""
    f, v, kind = design.f, design.v, members.penalty.kind
    if math.isnan(f):
        return (SCREENED, design.screened) if design.screened > 0.0 else (FAILED, 0.0)
    if kind == ADAPTIVE:
        return SCORED, fitness(f, v, members.state["h"], members.k)
    if not v.any():
        return SCORED, f
    if kind == DEB:  # The order of f_max + sum(v), with no digits of the sum lost to f_max.
        return INFEASIBLE, v.sum()
    if kind == DEATH:
        return INFEASIBLE, 0.0
    return SCORED, f + members.k[0] * sum_of_powers(v, members.penalty.beta)  # Eq. 1 and 2


@allocating
def usable_members(members: Population) -> tuple[Vector, Matrix]:
    """The objectives and violations that the penalty's averages run over."""
    f, v, usable = members.f, members.v, 0
    if members.state["settled"]:
        return f, v
    f, v = np.zeros(f.size), np.zeros(v.shape)
    for row in range(members.state["count"]):
        if not math.isnan(members.f[row]):
            f[usable] = members.f[row]
            copy_into(v[usable], members.v[row])
            usable += 1
    return f[:usable], v[:usable]


@compilable
def set_baseline(members: Population) -> None:
    """Gives every entry the one coefficient that a baseline penalty has in this generation."""
    penalty = members.penalty
    if penalty.kind == STATIC:
        members.k.fill(penalty.k)
    elif penalty.kind == DYNAMIC:
        members.k.fill(min(np.float64(penalty.C * members.state["generation"]) ** penalty.alpha, LARGEST))
    elif penalty.kind == DEB:
        members.k.fill(1.0)


@compilable
def rank(members: Population) -> None:
    """Works out every member's standing afresh, and sorts."""
    count = members.state["count"]
    for row in range(count):
        members.tier[row], members.score[row] = standing(members, member(members, row))
    sort_rows(members.order[:count], members.tier, members.score)


@compilable
def select(rng: Generator, members: Population) -> int:
    """The row of a parent, by linear ranking."""
    return members.order[linear_rank(rng, members.state["count"])]


@compilable
def all_failed(members: Population) -> bool:
    return members.tier[members.order[0]] == FAILED


def reported_coefficients(members: Population) -> Vector:
    return np.zeros(0) if members.penalty.kind == DEATH else members.k.copy()
