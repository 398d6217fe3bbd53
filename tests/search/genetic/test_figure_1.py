"""The steady-state loop's decisions, on a population of four."""

import math

import numpy as np
import pytest

from apopt.problem.outcome import Outcome
from apopt.search.genetic import binary, steady
from apopt.search.genetic.baselines import choose_penalty
from apopt.search.genetic.population import design_of, empty_population


def design(f, v=0.0, screened=0.0):
    return design_of(Outcome(np.array([f]), f, np.array([v]), screened=screened))


def empty():
    return empty_population(4, 1, 1, choose_penalty("adaptive", {}))


def population(*designs):
    members = empty()
    for each in designs:
        steady.admit(members, each)
    return members


def objectives(members):
    return members.f[members.order].tolist()


@pytest.fixture
def members():
    """h = 10 and k = 10 / 2, so the fitness values are 10, 20, 25 and 35."""
    return population(design(2.0, 5.0), design(20.0), design(1.0, 3.0), design(10.0))


def test_the_first_population_is_ranked(members):
    assert members.score[members.order].tolist() == [10, 20, 25, 35]


def test_a_better_offspring_takes_the_worsts_place_without_an_update(members):
    steady.admit(members, design(3.0, 1.0))
    assert objectives(members) == [10, 3, 20, 1]
    assert (members.k[0], members.state["insertions"]) == (5, 1)


@pytest.mark.parametrize("offspring", [design(36.0), design(20.0), design(0.0, 2.0), design(math.nan)])
def test_a_worse_a_tying_or_a_failed_offspring_is_not_inserted(members, offspring):
    steady.admit(members, offspring)
    assert objectives(members) == [10, 20, 1, 2]
    assert members.state["insertions"] == 0


def test_a_new_best_feasible_design_leads_and_updates_the_penalty(members):
    steady.admit(members, design(3.0, 1.0))
    steady.admit(members, design(8.0))
    assert objectives(members) == [8, 10, 20, 3]
    assert (members.state["h"], members.k[0], members.state["insertions"]) == (8, 8 / 0.25, 0)


def test_the_first_feasible_design_enters_however_heavy():
    members = population(*(design(1.0, v) for v in (1.0, 2.0, 3.0, 4.0)))
    steady.admit(members, design(1e9))
    assert objectives(members)[0] == members.state["h"] == 1e9


def test_the_penalty_is_updated_after_three_insertions_a_member(members):
    history = []
    for step in range(12):
        steady.admit(members, design(5.0, 0.9**step))
        history.append(members.k[0])
    assert history == pytest.approx([5] * 11 + [10 / ((0.9**9 + 0.9**10 + 0.9**11) / 4)])


def test_the_better_child_is_kept(members):
    light, heavy, best = design(1.0, 0.1), design(11.0), design(9.0)
    assert steady.better(members, heavy, light) is light
    assert steady.better(members, light, best) is steady.better(members, best, light) is best


def test_failed_and_screened_designs_rank_last_and_stay_out_of_the_averages():
    members = population(
        design(math.nan), design(math.nan, 9.0, screened=2.0), design(1.0, 4.0), design(10.0)
    )
    assert members.order.tolist() == [3, 2, 1, 0]
    assert members.k[0] == 10 / 2


def test_a_generation_is_ranked_by_its_own_means_and_its_best_survives():
    parents, children = empty(), empty()
    for each in (design(2.0, 5.0), design(20.0), design(8.0, 3.0), design(10.0)):
        binary.admit(parents, children, each)
    assert (parents.state["h"], parents.k[0]) == (10, 5)
    for each in (design(30.0, 40.0), design(21.0), design(19.0)):
        binary.admit(parents, children, each)
    assert objectives(parents) == [10, 19, 21, 30]
    assert parents.k[0] == 20 / 10
