"""Slopes as a prior: true ones save nearly all calls, and wrong or missing ones cost little."""

import numpy as np
import pytest
from scipy.optimize import minimize as slsqp

import apopt
from apopt.problem.outcome import Outcome, Slopes, Task
from apopt.problem.space import Catalog, Real, Space
from apopt.search.auto.slopes import constants, interior
from apopt.search.methods import create_search
from apopt.search.proposer import Proposer


class Chain:
    """Springs in a row under a limit on their stretch. The lightest has areas as the roots of the loads."""

    def __init__(self, size, power=1):
        self.loads, self.power = np.linspace(1, 9, size), power
        self.bounds = [(0.1, 100)] * size
        shares = self.loads ** (1 / (power + 1))
        self.lightest = shares.sum() * (shares.sum() / size) ** (1 / power)

    def __call__(self, x):
        return np.sum(x), [np.mean(self.loads / x**self.power) - 1]

    def slopes(self, x):
        return np.ones(len(x)), [-self.power * self.loads / x ** (self.power + 1) / len(x)]


def calls_to(problem, gap=0.01, budget=200, **settings):
    def is_close(result):
        return result.success and result.fun <= (1 + gap) * problem.lightest

    result = apopt.minimize(problem, problem.bounds, budget=budget, callback=is_close, **settings)
    assert is_close(result)
    return result.nfev


@pytest.mark.parametrize(("size", "power"), [(5, 1), (60, 3), (320, 1)])
def test_true_slopes_need_a_few_calls_however_many_sizes(size, power):
    chain = Chain(size, power)
    assert calls_to(chain, 1e-3, jac=chain.slopes) <= 10


@pytest.mark.parametrize("fault", [np.negative, np.zeros_like, lambda dg: np.roll(dg, 3), lambda dg: 50 * dg])
def test_wrong_slopes_are_overruled(fault):
    chain = Chain(6, 2)

    def jac(x):
        df, dg = chain.slopes(x)
        return df, fault(np.array(dg))

    assert calls_to(chain, jac=jac) <= calls_to(chain) + 8


@pytest.mark.parametrize("listed", [False, True])
def test_a_limit_that_is_the_worst_of_several_is_learnt_piece_by_piece(listed):
    """The lowest buckling factor of five plates, each with its own thickness. Only one has a slope."""
    needed, stock = np.array([3.5, 4.5, 5.5, 7.5, 9.5]), [3, 4, 5, 6, 8, 10, 12, 15, 20]

    def plates(t):
        return np.sum(t), [1 - np.min(np.square(t / needed))]

    def jac(t):
        t, weakest = np.array(t, float), np.argmin(t / needed)
        return np.ones(5), [-2 * t / needed**2 * (np.arange(5) == weakest)]

    plates.bounds = [apopt.Choices(stock) if listed else (3, 20)] * 5
    plates.lightest = 33 if listed else needed.sum()
    assert calls_to(plates, jac=jac) <= 30


def test_variables_without_slopes_mix_in():
    chain = Chain(30)

    def jac(x):
        df, dg = map(np.array, chain.slopes(x))
        df[:2] = dg[:, :2] = np.nan
        return df, dg

    assert calls_to(chain, jac=jac) < len(chain.bounds)  # Fewer than a first sample would take.


def test_many_variables_of_a_black_box_are_differenced(monkeypatch):
    monkeypatch.setattr(constants, "MANY", 10)
    monkeypatch.setattr(constants, "BEFORE_MEASURING", 1.2)
    assert calls_to(Chain(20, 2), 1e-3) < 110


def test_jac_true_takes_values_and_slopes_as_a_pair():
    result = apopt.minimize(
        lambda x: (np.sum((x - 0.3) ** 2), 2 * (x - 0.3)), [(-1, 1)] * 12, budget=12, jac=True
    )
    assert result.fun < 1e-3
    chain = Chain(8)
    result = apopt.minimize(lambda x: (chain(x), chain.slopes(x)), chain.bounds, budget=9, jac=True)
    assert result.fun == pytest.approx(chain.lightest, rel=1e-3)


def test_an_equality_is_met():
    result = apopt.minimize(
        lambda x: (x @ x, [], [x.sum() - 3]),
        [(-2, 2)] * 6,
        budget=14,
        jac=lambda x: (2 * x, None, np.ones(6)),
    )
    assert result.success
    assert result.fun == pytest.approx(1.5, rel=1e-2)


def test_slopes_of_the_wrong_shape_are_refused_and_the_design_can_be_told_again():
    optimizer = apopt.Optimizer([(1, 2)] * 3)
    x = optimizer.ask()
    with pytest.raises(apopt.InputError, match=r"dg has the shape \(3, 2\). It needs the shape \(2, 3\)"):
        optimizer.tell(x, 1.0, [0, 0], df=[1, 1, 1], dg=np.ones((3, 2)))
    optimizer.tell(x, 1.0, [0, 0], df=[1, 1, 1], dg=np.ones((2, 3)))
    assert optimizer.result.nfev == 1


def test_a_jac_that_raises_costs_no_evaluation():
    chain = Chain(2)
    with pytest.warns(UserWarning, match="ZeroDivisionError"):
        result = apopt.minimize(chain, chain.bounds, budget=6, jac=lambda x: 1 / 0)
    assert (result.nfev, result.failed_evaluations) == (6, 0)


@pytest.mark.parametrize("batch", [1, 4])
def test_the_same_seed_gives_the_same_designs(batch):
    chain, runs = Chain(7, 2), [[], []]
    for run in runs:
        apopt.minimize(
            lambda x, run=run: run.append(tuple(x)) or chain(x),
            chain.bounds,
            budget=28,
            batch=batch,
            jac=chain.slopes,
        )
    assert runs[0] == runs[1]
    assert min(f for f, g in map(chain, np.array(runs[0])) if g[0] <= 0) < 1.01 * chain.lightest


def drive(task, evaluate):
    proposer, outcomes = Proposer(create_search("auto", task), task), []
    for _ in range(task.budget):
        outcomes.append(evaluate(proposer.propose(1)[0]))
        proposer.tell(outcomes[-1])
    return outcomes


def test_a_catalog_is_chosen_by_the_slopes_of_all_its_columns():
    rng = np.random.default_rng(0)
    areas = np.geomspace(1, 40, 50)
    moduli = areas**1.5 * rng.uniform(0.5, 1.5, 50)
    catalog = Catalog(
        [{"name": str(i), "A": a, "W": w} for i, (a, w) in enumerate(zip(areas, moduli, strict=True))]
    )
    moments = rng.uniform(3, 100, 12)

    def evaluate(x):
        area, modulus = catalog.properties(x).T
        df, dg = np.tile([1.0, 0.0], 12), np.kron(np.diag(-moments / modulus**2), [0, 1])
        return Outcome(
            x, area.sum(), moments / modulus - 1, slopes=lambda: Slopes(df[None], np.arange(12), dg)
        )

    best = min(outcome.f for outcome in drive(Task(Space([catalog] * 12), 10), evaluate) if outcome.feasible)
    assert best == pytest.approx(sum(areas[moduli >= moment].min() for moment in moments))


def test_a_front_follows_the_slopes_of_each_objective_and_of_its_terms():
    """Weight against the largest of the stretches: on the front their product is the sum of the loads."""
    loads = np.linspace(1, 9, 25)

    def evaluate(x):
        terms, by_area = loads / x, np.diag(-loads / x**2)
        slopes = Slopes(np.array([np.ones(25), by_area[terms.argmax()]]), 1 + np.arange(25), by_area)
        pieces = np.array([x.sum()]), terms
        return Outcome(x, x.sum(), others=(terms.max(),), pieces=pieces, slopes=lambda: slopes)

    outcomes = drive(Task(Space([Real(0.1, 20)] * 25), 50, objectives=2), evaluate)
    weights = [outcome.f for outcome in outcomes if outcome.f * outcome.others[0] < 1.02 * loads.sum()]
    assert len(set(np.round(weights))) >= 6


def test_a_descent_sets_out_from_the_origin_though_another_design_is_fitter():
    chain, asked = Chain(4), []

    def outcome(x):
        def slopes():
            asked.append(x[0])
            df, dg = chain.slopes(x)
            return Slopes(df[None], np.arange(1), np.array(dg))

        return Outcome(x, x.sum(), np.array(chain(x)[1]), slopes=slopes)

    for origin, first in ((None, 6), (np.full(4, 2.0), 2)):
        search = create_search("auto", Task(Space([Real(0.1, 100)] * 4), 20, origin=origin))
        for size in (2.0, 6.0, 30.0):
            search.adopt(outcome(np.full(4, size)))
        asked.clear()
        search.ask(1)
        assert asked[0] == first


def test_converged_stops_early_at_the_optimum_and_budget_does_not():
    chain = Chain(4)
    for jac in (chain.slopes, None):
        result = apopt.minimize(chain, chain.bounds, budget=300, jac=jac, stop="converged")
        assert (result.stop_reason, result.nfev < 90) == ("converged", True)
        assert result.fun == pytest.approx(chain.lightest, rel=1e-3)
    assert apopt.minimize(chain, chain.bounds, budget=40, jac=chain.slopes).stop_reason == "budget"


def test_a_search_with_no_feasible_design_has_not_converged():
    result = apopt.minimize(lambda x: (x[0], [1 + x[0]]), [(0, 1)], budget=45, stop="converged")
    assert (result.status, result.stop_reason) == ("infeasible", "budget")


def test_the_interior_point_method_agrees_with_slsqp():
    rng = np.random.default_rng(1)
    slopes = np.vstack([rng.uniform(0.5, 2, 8), rng.normal(-0.5, 1, (12, 8))])
    rows = interior.Separable(np.full(13, -0.2), np.maximum(slopes, 0), np.maximum(-slopes, 0))
    nothing = interior.Quadratic(np.zeros(8), np.zeros((0, 8)), np.zeros(0))
    t, multipliers = interior.minimize(rows, nothing, np.full(8, -0.5), np.full(8, 0.5), 0.0)
    limits = {"type": "ineq", "fun": lambda t: -rows(t)[1:]}
    peer = slsqp(lambda t: rows(t)[0], np.zeros(8), bounds=[(-0.5, 0.5)] * 8, constraints=limits, tol=1e-12)
    assert t == pytest.approx(peer.x, abs=1e-4)
    assert multipliers[1:] == pytest.approx(peer.multipliers, abs=1e-3)
