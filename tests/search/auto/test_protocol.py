"""`Auto` as the run loop drives it: replays, answers out of order, warm starts and known limits."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from apopt.problem.errors import InputError
from apopt.problem.outcome import Outcome, Task
from apopt.problem.space import Catalog, Choices, Integer, Real, Space, Stepped
from apopt.search.auto import Auto, handover
from apopt.search.differential.search import Differential
from apopt.search.proposer import Proposer

LOADS = np.array([61.0, 37.0, 19.0, 7.0, 1.0])
SPACE = Space([Real(0.5, 30)] * 5)


def beam(x, limit=1.0):
    return Outcome(x, x.sum(), np.array([LOADS @ x**-3.0 / limit - 1]))


def lightest(limit=1.0):
    return (LOADS**0.25).sum() ** (4 / 3) / limit ** (1 / 3)


def run(task, evaluate, adopted=(), rounding=None):
    """Keeps `task.batch` designs in progress, and answers them in a shuffled order."""
    proposer = Proposer(Auto(task), task, rounding)
    for outcome in adopted:
        proposer.tell(outcome)
    rng, pending, outcomes = np.random.default_rng(0), [], []
    while pending := pending + proposer.propose(min(task.batch, task.budget - len(outcomes)) - len(pending)):
        outcomes.append(evaluate(pending.pop(rng.integers(len(pending)))))
        proposer.tell(outcomes[-1])
    return outcomes


def best(outcomes):
    return min(outcome.f for outcome in outcomes if outcome.feasible)


def test_a_seed_gives_the_same_designs_on_any_number_of_threads(capfd):
    def designs(seed, threads):
        with threadpool_limits(threads):
            return np.array([outcome.x for outcome in run(Task(SPACE, 40, seed, batch=3), beam)]).tobytes()

    assert designs(1, 1) == designs(1, 2) != designs(2, 1)
    assert capfd.readouterr() == ("", "")


def test_reading_the_coefficients_changes_nothing():
    watched, unwatched = Auto(Task(SPACE, 30)), Auto(Task(SPACE, 30))
    for _ in range(30):
        (x,), (same,) = watched.ask(1), unwatched.ask(1)
        assert x.tolist() == same.tolist()
        watched.tell(x, beam(x))
        unwatched.tell(x, beam(x))
        coefficients = watched.coefficients()
    assert coefficients.shape == (1,)
    assert coefficients[0] > 0


@pytest.mark.parametrize(("batch", "budget"), [(4, 70), (64, 400)])
def test_answers_may_come_in_any_order(batch, budget):
    outcomes = run(Task(SPACE, budget, batch=batch), beam)
    assert len({outcome.x.tobytes() for outcome in outcomes}) == budget
    assert best(outcomes) < 1.01 * lightest()


@pytest.mark.parametrize("limit", [0.7, 1.3])
def test_after_a_limit_changes_a_few_calls_find_the_new_optimum(limit):
    history = [beam(outcome.x, limit) for outcome in run(Task(SPACE, 50), beam)]
    assert best(run(Task(SPACE, 10), lambda x: beam(x, limit), history)) < 1.002 * lightest(limit)


@pytest.mark.parametrize("digits", [17, 4])
def test_known_limits_are_met_though_the_solver_rounds_the_design(digits):
    def exact(x):
        return Outcome(x, x.sum(), np.array([x[0] / 5.12345 - 1]))

    def evaluate(x):
        return replace(beam(x), g=np.append(exact(x).g, beam(x).g))

    outcomes = run(
        Task(SPACE, 40, exact=exact),
        evaluate,
        rounding=lambda x: np.array([float(f"{v:.{digits}g}") for v in x]),
    )
    rest = (LOADS[1:] ** 0.25).sum() ** (4 / 3) / (1 - LOADS[0] / 5.12345**3) ** (1 / 3)
    assert len(outcomes) == 40
    assert best(outcomes) == pytest.approx(5.12345 + rest, rel=2e-3)


def test_it_ends_when_no_design_passes_the_known_limits():
    task = Task(Space([Real(1, 2)]), 5, exact=lambda x: Outcome(x, x[0], 3 - x))
    proposer = Proposer(Auto(task), task)
    assert proposer.propose(1) == []
    assert proposer.nearest_screened.x == pytest.approx([2], abs=0.01)


def test_a_small_space_is_tried_in_full():
    space = Space([Integer(1, 4), Choices(["a", "b", "c"]), Real(2, 2)])
    assert len(run(Task(space, 50), lambda x: Outcome(x, x[0] * (1 + x[1])))) == 12


ODD_DIMENSIONS = [
    *(Real(0, 1), Real(-3, 5), Real(1e-9, 1e3), Real(2, 2), Real(-1e12, -1e3), Stepped(0, 1, 0.25)),
    *(Integer(0, 3), Integer(-5, 100_000), Choices(["a", "b", "c"]), Choices([1, 5, 90])),
    Catalog([{"name": str(i), "A": 1.0 + i // 2, "I": float(i % 3 == 0)} for i in range(6)]),
]
ODD_SHAPES = [np.sin, np.zeros_like, np.round, np.abs, np.square, lambda y: np.where(y > 0.5, 1e20, y)]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(18))
def test_odd_problems_get_legal_designs_and_no_warning(seed):
    rng = np.random.default_rng(seed)
    space = Space([ODD_DIMENSIONS[i] for i in rng.integers(len(ODD_DIMENSIONS), size=1 + seed % 4)])
    weights, sizes = rng.normal(size=(4, len(space))), 10.0 ** rng.choice([0, 0, -20, 9, 200], 4)

    def evaluate(x):
        assert x.tolist() == space.snap(x).tolist()
        y = (
            ODD_SHAPES[seed % 6](weights @ ((x - space.lower) / (space.upper - space.lower + 1e-9))) - 0.3
        ) * sizes
        return Outcome(x) if rng.random() < 0.2 else Outcome(x, y[0], y[1:3], y[3 : 3 + seed % 2])

    assert len(run(Task(space, 25, seed, batch=1 + seed % 3), evaluate)) == min(25, space.size)


def test_a_large_budget_goes_to_the_population_and_back(monkeypatch):
    monkeypatch.setattr(handover, "PATIENCE", 0)
    space, turns = Space([Real(-5, 6)] * 4), []
    search = Auto(Task(space, 9000))

    def bumpy(x):
        return Outcome(x, 1 + (x**2 + 3 * (1 - np.cos(9 * x))).sum())

    outcomes = []
    for _ in range(9000):
        (x,) = search.ask(1)
        outcomes.append(bumpy(x))
        search.tell(x, outcomes[-1])
        turns.append(isinstance(search._search, Differential))
    assert not turns[0]
    assert np.mean(turns) > 0.85
    assert best(outcomes) == pytest.approx(1, abs=1e-4)


def test_the_baseline_penalties_are_refused():
    with pytest.raises(InputError, match="ssga or generational"):
        Auto(Task(SPACE, 10, penalty="static"))


def test_the_compiler_is_not_loaded():
    script = (
        "import apopt, sys; apopt.minimize(sum, [(0, 1)] * 2, budget=9); sys.exit('numba' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
