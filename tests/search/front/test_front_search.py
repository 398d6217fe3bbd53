"""The search for a front, against closed forms."""

import numpy as np
import pytest

from apopt.problem.outcome import NO_ENTRIES, Outcome, Task
from apopt.problem.space import Choices, Integer, Real, Space
from apopt.search.front import archive
from apopt.search.methods import METHODS, create_search
from apopt.search.proposer import Proposer

SQUARE, CUBE = Space([Real(0, 1)] * 2), Space([Real(0, 1)] * 3)
SHAPES = {
    "convex": lambda f: (1 - f) ** 2,
    "concave": lambda f: 1 - f**2,
    "disconnected": lambda f: 1 - f - 0.15 * np.cos(4 * np.pi * f),
}


def outcome(x, f, *others, g=NO_ENTRIES, **more):
    return Outcome(x, f, np.array(g), others=others, **more)


def along(shape):
    """The front is f2 = shape(f1), and its designs lie on a line across the box."""
    return lambda x: outcome(x, x[0], shape(x[0]) + (x[1] - 0.2 - 0.5 * x[0]) ** 2)


def search(evaluate, space, budget, method="auto", objectives=2, batch=1, **more):
    """With a batch, answers come in a shuffled order while others are outstanding."""
    task = Task(space, budget, batch=batch, objectives=objectives, **more)
    proposer, rng = Proposer(create_search(method, task), task), np.random.default_rng(0)
    running, outcomes = [], []
    while running := running + proposer.propose(min(batch, budget - len(outcomes)) - len(running)):
        outcomes.append(evaluate(running.pop(rng.integers(len(running)))))
        proposer.tell(outcomes[-1])
    return outcomes


def shortfall(outcomes, front):
    """The least by which the designs must move, in all objectives at once, to match the whole front."""
    points = np.array([[o.f, *o.others] for o in outcomes if o.feasible])
    return (points[:, None] - front).max(2).min(0).max()


def curve(shape, low=0.0):
    return np.column_stack([f := np.linspace(low, 1, 400), shape(f)])


@pytest.mark.parametrize("name", SHAPES)
def test_the_whole_front_is_found(name):
    assert shortfall(search(along(SHAPES[name]), SQUARE, 90), curve(SHAPES[name])) < 0.05


@pytest.mark.parametrize("method", METHODS)
def test_every_method_repeats_itself_with_answers_out_of_order(method):
    def run(budget):
        return search(along(SHAPES["convex"]), SQUARE, budget, method, batch=4)

    budget = 60 if method == "auto" else 250
    first, again = run(budget), run(budget)
    assert [o.x.tolist() for o in first] == [o.x.tolist() for o in again]
    assert len({o.x.tobytes() for o in first}) == budget
    assert shortfall(first, curve(SHAPES["convex"])) < 0.08


def test_three_objectives_cover_a_sphere():
    def evaluate(x):
        return outcome(x, *x, g=[1 - x @ x])

    directions = np.abs(np.random.default_rng(0).normal(size=(500, 3)))
    sphere = directions / np.linalg.norm(directions, axis=1, keepdims=True)
    runs = [search(evaluate, CUBE, 150, objectives=3, seed=seed) for seed in range(1, 6)]
    assert np.median([shortfall(run, sphere) for run in runs]) < 0.15


def test_an_objective_is_followed_into_its_corner():
    def evaluate(x):
        terms = 1 - x[0] + np.array([x[1] - 0.3, 0.3 - x[1], x[2] - x[0], x[0] - x[2]])
        return outcome(x, x[0], terms.max(), pieces=(x[:1], terms))

    outcomes = search(evaluate, CUBE, 80)
    assert shortfall(outcomes, curve(lambda f: 1 - f)) < 0.06
    assert min(o.others[0] for o in outcomes) < 1e-3


def test_failures_known_limits_and_an_equality():
    def evaluate(x):
        if x[0] > 0.9 and x[1] > 0.9:
            return Outcome(x)
        return outcome(x, x[0], 1 - x[1] ** 2, g=[0.2 - x[0]], h=np.array([x[0] - x[1]]))

    outcomes = search(evaluate, SQUARE, 80, exact=lambda x: Outcome(x, g=np.array([0.2 - x[0]])))
    assert min(o.x[0] for o in outcomes) >= 0.2
    front = curve(SHAPES["concave"], low=0.2)
    assert shortfall(outcomes, front[front[:, 0] < 0.85]) < 0.06


@pytest.mark.parametrize("method", METHODS)
def test_a_small_listed_space_is_used_up(method):
    def evaluate(x):
        return outcome(x, x[0] + x[1], 5 - x[0] + (x[1] != 1))

    outcomes = search(evaluate, Space([Integer(0, 4), Choices(["a", "b", "c"])]), 50, method)
    assert len(outcomes) == len({o.x.tobytes() for o in outcomes}) == 15


def test_objectives_that_agree_give_their_common_optimum():
    outcomes = search(lambda x: outcome(x, f := np.square(x - 0.3).sum(), 2 * f), SQUARE, 40, batch=3)
    assert len(outcomes) == 40
    assert min(o.f for o in outcomes) < 1e-4


def test_with_nothing_feasible_the_violation_is_minimized():
    outcomes = search(lambda x: outcome(x, *x, g=[3 - x.sum()]), SQUARE, 20)
    assert min(o.g[0] for o in outcomes) == pytest.approx(1, abs=1e-3)


def test_a_full_archive_keeps_the_ends_and_the_whole_front(monkeypatch):
    monkeypatch.setattr(archive, "CAPACITY", 40)
    kept = archive.Archive(2)
    for f in (0.0, 1.0, *np.random.default_rng(0).random(200)):
        kept.add(outcome(np.array([f]), f, 1 - f))
    assert len(kept.front) == 202
    assert len(kept.outcomes) <= 40
    assert {0.0, 1.0} <= {o.f for o in kept.outcomes}
