"""Every expected number here is worked out by hand from the paper's equations."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from apopt.problem.errors import InputError
from apopt.problem.outcome import Outcome
from apopt.search.genetic import steady
from apopt.search.genetic.baselines import choose_penalty
from apopt.search.genetic.population import design_of, empty_population
from apopt.search.penalty import LARGEST, adapt, adapt_generation, fitness, population_fitness

F = np.array([10.0, 20.0, 4.0, 30.0])
V = np.array([[0.0, 0.0], [0.0, 0.0], [3.0, 2.0], [1.0, 6.0]])  # Means 1 and 2, whose squares add up to 5.
NONE = np.zeros(2)


def test_h_is_the_best_feasible_objective():
    h, k = adapt(F, V, NONE)
    assert h == 10
    assert k == pytest.approx([10 * 1 / 5, 10 * 2 / 5])
    expected = [10, 20, 10 + 2 * 3 + 4 * 2, 30 + 2 * 1 + 4 * 6]
    assert population_fitness(F, V, h, k) == pytest.approx(expected)
    assert [fitness(f, v, h, k) for f, v in zip(F, V, strict=True)] == pytest.approx(expected)


def test_h_is_the_worst_objective_while_nothing_is_feasible():
    h, k = adapt(F[2:], V[2:], NONE)  # Means 2 and 4.
    assert h == 30
    assert k == pytest.approx([3, 6])
    assert population_fitness(F[2:], V[2:], h, k) == pytest.approx([51, 69])


def test_each_coefficient_never_falls():
    assert adapt(F, V, np.array([7.0, 1.0]))[1] == pytest.approx([7, 4])
    assert adapt(F[:2], V[:2], np.array([7.0, 1.0]))[1] == pytest.approx([7, 1])


def test_a_negative_objective_is_still_penalized():
    h, k = adapt(-F, V, NONE)
    assert h == -20
    assert k == pytest.approx([4, 8])


@pytest.mark.parametrize(("f", "size"), [([0.0, 20.0, -4.0, 16.0], 10), ([0.0] * 4, 1)])
def test_a_zero_objective_does_not_switch_the_penalty_off(f, size):
    assert adapt(np.array(f), V, NONE)[1] == pytest.approx([size / 5, 2 * size / 5])


def test_the_generational_penalty_uses_the_mean_objective():
    mean, k = adapt_generation(F, V)
    assert mean == 16
    assert k == pytest.approx([3.2, 6.4])
    assert population_fitness(F, V, mean, k) == pytest.approx([10, 20, 16 + 22.4, 30 + 41.6])


def test_an_equality_is_violated_only_beyond_its_tolerance():
    outcome = Outcome(NONE, 1.0, np.array([-1.0, 0.5]), np.array([1e-4, -3e-4]))
    assert outcome.violations == pytest.approx([0, 0.5, 0, 2e-4])


@given(
    arrays(float, 5, elements=st.floats(-LARGEST, LARGEST)),
    arrays(float, (5, 3), elements=st.floats(0, LARGEST)),
)
def test_nothing_overflows_or_beats_the_best_feasible_design(f, v):
    v[0] = 0
    with np.errstate(over="ignore"):
        h, k = adapt(f, v, np.zeros(3))
    scores = population_fitness(f, v, h, k)
    assert np.isfinite(scores).all()
    assert scores.min() == h == f[~v.any(axis=1)].min()


def ranked(name, evaluations=4, **settings):
    members = empty_population(4, 1, 2, choose_penalty(name, settings))
    members.state["evaluations"] = evaluations
    for f, v in zip(F, V, strict=True):
        steady.admit(members, design_of(Outcome(np.zeros(1), f, v)))
    return members


def test_static_penalty():
    assert ranked("static").score == pytest.approx([10, 20, 4 + 13e6, 30 + 37e6])
    weak = ranked("static", k=1, beta=1)
    assert weak.score == pytest.approx([10, 20, 9, 37])
    assert weak.order.tolist() == [2, 0, 1, 3]


@pytest.mark.parametrize(("generation", "k"), [(1, 0.25), (6, 9)])
def test_dynamic_penalty_grows_with_the_generation(generation, k):
    assert ranked("dynamic", 4 * generation).score == pytest.approx([10, 20, 4 + 13 * k, 30 + 37 * k])


def test_debs_rule_ranks_by_violation_behind_every_feasible_design():
    members = ranked("deb")
    assert members.order.tolist() == [0, 1, 2, 3]
    assert members.score.tolist() == [10, 20, 5, 7]


def test_the_death_penalty_admits_no_infeasible_offspring():
    members = ranked("death")
    steady.admit(members, design_of(Outcome(np.zeros(1), 1.0, np.array([1e-9, 0]))))
    assert members.f.tolist() == F.tolist()


@pytest.mark.parametrize(
    ("name", "settings", "words"),
    [
        ("statik", {}, "Did you mean 'static'"),
        ("dynamic", {"alfa": 1}, "Did you mean 'alpha'"),
        ("adaptive", {"k": 1}, "has none"),
        ("static", {"k": 0}, "above zero"),
        ("static", {"k": "big"}, "above zero"),
    ],
)
def test_wrong_penalties_are_explained(name, settings, words):
    with pytest.raises(InputError, match=words):
        choose_penalty(name, settings)
