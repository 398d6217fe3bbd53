"""Whole runs on a G problem, for Numba to compile: the two genetic algorithms without ask and tell.

Each fills `best` with the lowest feasible objective and `trace`, as far as it has rows, with the designs.
"""

import math
from typing import NamedTuple

from numpy.random import Generator

from apopt.gsuite import formulas
from apopt.problem.space import Vector
from apopt.search.compilable import compilable, copy_into
from apopt.search.genetic import binary, steady
from apopt.search.genetic.operators import Box, sample
from apopt.search.genetic.population import Design, Population
from apopt.search.penalty import Matrix


class Run(NamedTuple):
    number: int
    """7 for G7."""
    inequalities: int
    tolerance: float
    budget: int
    best: Vector
    trace: Matrix
    x: Matrix
    v: Matrix
    """`x` and `v` are room for the one or two children of an operator."""


@compilable
def formula(number: int, x: Vector, c: Vector) -> float:
    """One branch a problem, so that a loop is compiled once for all of them."""
    if number == 1:
        return formulas.g1(x, c)
    if number == 2:
        return formulas.g2(x, c)
    if number == 3:
        return formulas.g3(x, c)
    if number == 4:
        return formulas.g4(x, c)
    if number == 5:
        return formulas.g5(x, c)
    if number == 6:
        return formulas.g6(x, c)
    if number == 7:
        return formulas.g7(x, c)
    if number == 8:
        return formulas.g8(x, c)
    if number == 9:
        return formulas.g9(x, c)
    if number == 10:
        return formulas.g10(x, c)
    return formulas.g11(x, c)


@compilable
def evaluate(run: Run, members: Population, x: Vector, v: Vector) -> Design:
    f, total = formula(run.number, x, v), 0.0
    for j in range(v.size):
        v[j] = max(v[j] if j < run.inequalities else abs(v[j]) - run.tolerance, 0.0)
        total += v[j]
    if total == 0.0 and (math.isnan(run.best[0]) or f < run.best[0]):
        run.best[0] = f
    if members.state["evaluations"] < run.trace.shape[0]:
        copy_into(run.trace[members.state["evaluations"]], x)
    members.state["evaluations"] += 1
    return Design(x, f, v, 0.0)


@compilable
def steady_state(run: Run, rng: Generator, box: Box, members: Population) -> None:
    x, v = run.x, run.v
    while members.state["evaluations"] < run.budget:
        children = 1
        if members.state["count"] < members.f.size:
            sample(rng, box, x[0])
        else:
            children = steady.breed(rng, box, members, run.budget, x)
        design = evaluate(run, members, x[0], v[0])
        if children == 2 and members.state["evaluations"] < run.budget:
            design = steady.better(members, design, evaluate(run, members, x[1], v[1]))
        steady.admit(members, design)


@compilable
def generational(
    run: Run, rng: Generator, box: Box, bits: binary.Bits, parents: Population, children: Population
) -> None:
    x, v = run.x[0], run.v[0]
    for _ in range(run.budget):
        if parents.state["count"]:
            binary.breed(rng, box, bits, parents, x)
        else:
            sample(rng, box, x)
        binary.admit(parents, children, evaluate(run, parents, x, v))
