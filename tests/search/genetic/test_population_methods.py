"""Whole searches through ask and tell."""

import math
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from apopt.gsuite.problems import PROBLEMS
from apopt.problem.outcome import Outcome, Task
from apopt.problem.space import Catalog, Choices, Integer, Real, Space, Stepped
from apopt.search.differential.search import Differential
from apopt.search.genetic.generational import Generational
from apopt.search.genetic.ssga import SteadyState, default_population
from apopt.search.methods import PENALTIES
from apopt.search.proposer import Proposer

every_method = pytest.mark.parametrize("method", [SteadyState, Generational, Differential])

SECTIONS = [{"name": f"S{area}", "A": area} for area in (9, 2, 14, 5, 11, 7)]
MIXED = Space([Real(0, 5), Integer(1, 9), Stepped(0, 4, 0.5), Catalog(SECTIONS), Choices(["a", "b", "c"])])
SQUARE = Space([Real(0, 4)] * 2)


def mixed(x):
    """The least is 15, at 1, 4, 2.5, S7 and b."""
    real, whole, stepped, section, grade = MIXED.values(x)
    f = real + whole + stepped + section["A"] + {"a": 2, "b": 0.5, "c": 1}[grade]
    return Outcome(x, f, np.array([1 - real, 3.2 - whole, 2.1 - stepped, 6 - section["A"]]))


def hyperbola(x):
    """The least is 2, at 1, 1."""
    return Outcome(x, x.sum(), np.array([1 - x.prod()]))


def run(search, task, evaluate):
    """Keeps `task.batch` designs in progress, and answers them in a random order."""
    proposer, rng, waiting, outcomes = Proposer(search, task), np.random.default_rng(0), [], []
    while len(outcomes) < task.budget:
        waiting += proposer.propose(task.batch - len(waiting))
        if not waiting:
            break
        outcomes.append(evaluate(waiting.pop(int(rng.random() * len(waiting)))))
        proposer.tell(outcomes[-1])
    return outcomes


def best(outcomes):
    return min((outcome for outcome in outcomes if outcome.feasible), key=lambda outcome: outcome.f)


@every_method
@pytest.mark.parametrize("batch", [1, 70])
def test_every_kind_of_variable(method, batch):
    task = Task(MIXED, 3000, batch=batch)
    outcomes = run(method(task), task, mixed)
    designs = np.array([outcome.x for outcome in outcomes])
    assert np.array_equal(designs, MIXED.snap(designs))
    assert MIXED.values(best(outcomes).x)[1:] == [4, 2.5, {"name": "S7", "A": 7}, "b"]
    assert best(outcomes).f == pytest.approx(15, rel=0.01)


@every_method
def test_a_seed_fixes_the_designs_whoever_reads_the_coefficients(method):
    def designs(seed, watched=False):
        task = Task(MIXED, 300, seed, batch=3)
        search = method(task)

        def evaluate(x):
            if watched:
                search.coefficients()
            return mixed(x)

        return [outcome.x.tolist() for outcome in run(search, task, evaluate)]

    assert designs(1) == designs(1, watched=True) != designs(2)


@every_method
def test_a_small_space_is_searched_to_its_last_design(method):
    task = Task(Space([Integer(1, 6), Choices(["a", "b", "c"]), Real(2, 2)]), 100)
    assert len(run(method(task), task, hyperbola)) == 18


@every_method
def test_failures_and_infinities_do_not_mislead(method):
    def evaluate(x):
        if x.max() > 1.5:
            return Outcome(x)
        if x[0] < 0.3:
            return Outcome(x, -math.inf, np.array([math.inf if x[1] < 1 else math.nan]))
        return hyperbola(x)

    task = Task(SQUARE, 1500)
    search = method(task)
    assert best(run(search, task, evaluate)).f == pytest.approx(2, rel=0.02)
    assert search.coefficients().shape == (1,)
    assert np.isfinite(search.coefficients()).all()


@every_method
def test_known_limits_guide_it_to_a_small_region(method):
    def exact(x):
        return Outcome(x, g=np.array([np.abs(x - 3).max() - 0.1]))

    task = Task(Space([Real(0, 4)] * 4), 400, exact=exact)
    outcomes = run(method(task), task, lambda x: replace(exact(x), f=x.sum()))
    assert len(outcomes) == 400
    assert best(outcomes).f < 12


@every_method
def test_an_adopted_design_leads_out_of_a_space_that_fails(method):
    def evaluate(x):
        return Outcome(x, x.sum()) if np.abs(x - 3).max() < 0.1 else Outcome(x)

    task = Task(Space([Real(0, 4)] * 3), 1500, start=np.full(3, 3.0))
    assert best(run(method(task), task, evaluate)).f < 8.95


@pytest.mark.parametrize("method", [SteadyState, Generational])
@pytest.mark.parametrize("penalty", PENALTIES)
def test_every_penalty_solves_an_easy_problem(method, penalty):
    task = Task(SQUARE, 800, penalty=penalty)
    assert best(run(method(task), task, hyperbola)).f == pytest.approx(2, rel=0.05)


def test_the_population_follows_the_budget():
    assert [default_population(n) for n in (1, 200, 5000, 320_000, 10**7)] == [8, 20, 100, 800, 800]


@pytest.mark.parametrize("name", ["G4", "G5", "G6", "G9", "G11"])
def test_the_differential_search_is_precise(name):
    problem = PROBLEMS[name]
    task = Task(problem.space, 8000)
    assert best(run(Differential(task), task, problem.outcome)).f == pytest.approx(problem.optimum, rel=1e-4)


def test_an_adopted_local_optimum_does_not_trap_the_differential_search():
    def two_wells(x):
        return Outcome(x, min(1 + ((x - 1) ** 2).sum(), 0.9 + ((x - 3) ** 2).sum()))

    task = Task(SQUARE, 3000)
    search = Differential(task)
    for x in np.random.default_rng(0).normal(1, 1e-3, (200, 2)):
        search.adopt(two_wells(x))
    assert best(run(search, task, two_wells)).f == pytest.approx(0.9)


def test_the_differential_search_starts_afresh_once_it_has_converged():
    task = Task(SQUARE, 5000)
    outcomes = run(Differential(task), task, lambda x: Outcome(x, 1 + ((x - 1) ** 2).sum()))
    converged = next(call for call, outcome in enumerate(outcomes) if outcome.f < 1 + 1e-11)
    assert len(outcomes) == 5000
    assert max(outcome.f for outcome in outcomes[converged:]) > 5


def test_a_search_never_loads_the_compiler():
    script = """
import sys, apopt, apopt.search.differential
for method in ("ssga", "generational"):
    assert apopt.minimize(lambda x: (x[0], [0.5 - x[0]]), [(0, 1)], method=method, budget=100).success
sys.exit("numba" in sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
