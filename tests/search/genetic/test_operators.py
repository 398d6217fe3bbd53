"""Each operator against its distribution. The draws are seeded; a wrong law gives p far below the bar."""

from collections import Counter

import numpy as np
import pytest
from scipy import stats

from apopt.problem.space import Choices, Integer, Real, Space
from apopt.search.genetic import binary, operators, steady
from apopt.search.genetic.baselines import choose_penalty
from apopt.search.genetic.population import empty_population

DRAWS = 4000
BAR = 1e-3
REALS = operators.box_of(Space([Real(-10, 30)] * 3))
MIXED = Space([Integer(2, 6), Choices(["a", "b", "c"])])


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def mutants(rng, operator, *settings, box=REALS, parent=(0.0, 0.0, 0.0)):
    children = np.tile(parent, (DRAWS, 1))
    for child in children:
        operator(rng, box, child, *settings)
    return children


def assert_shares(values, shares):
    counts = Counter(np.ravel(values).tolist())
    assert set(counts) == set(shares)
    expected = np.array(list(shares.values())) * np.size(values) / sum(shares.values())
    assert stats.chisquare([counts[value] for value in shares], expected).pvalue > BAR


def assert_uniform(values):
    assert stats.kstest(values, "uniform").pvalue > BAR


def changes_of_one_variable(children):
    assert np.count_nonzero(children, axis=1).max() == 1
    assert_shares(np.nonzero(children)[1], {0: 1, 1: 1, 2: 1})
    return children.sum(axis=1)


def test_linear_ranking(rng):
    assert_shares([operators.linear_rank(rng, 5) for _ in range(DRAWS)], {0: 9, 1: 7, 2: 5, 3: 3, 4: 1})


def test_random_designs_are_uniform_up_to_the_ends(rng):
    assert_uniform((mutants(rng, operators.sample).ravel() + 10) / 40)
    whole = mutants(rng, operators.sample, box=operators.box_of(MIXED), parent=(2.0, 0.0))
    assert_shares(whole[:, 0], dict.fromkeys(range(2, 7), 1))


def test_random_mutation(rng):
    assert_uniform((changes_of_one_variable(mutants(rng, operators.random_mutation)) + 10) / 40)


def test_random_mutation_gives_a_discrete_variable_another_value(rng):
    box = operators.box_of(Space([Integer(2, 6)]))
    assert_shares(mutants(rng, operators.random_mutation, box=box, parent=[4.0]), {2: 1, 3: 1, 5: 1, 6: 1})


@pytest.mark.parametrize("progress", [0.0, 0.3, 0.8])
def test_non_uniform_mutation(rng, progress):
    moves = mutants(rng, operators.non_uniform_mutation, progress).ravel()
    assert_shares(np.sign(moves), {-1: 1, 1: 1})
    share = np.where(moves > 0, moves / 30, moves / -10)  # 1 - u ** ((1 - t) ** 5)
    assert_uniform((1 - share) ** (1 / (1 - progress) ** 5))


def test_non_uniform_mutation_of_discrete_variables_fades_without_bias(rng):
    box, reach = operators.box_of(MIXED), 0.7**5
    children = mutants(rng, operators.non_uniform_mutation, 0.3, box=box, parent=(4.0, 0.0))
    share = reach / (1 + reach)
    assert np.abs(children[:, 0] - 4).mean() == pytest.approx(2 * share, rel=0.1)
    assert_shares(children[:, 1], {0: 1 - share, 1: share / 2, 2: share / 2})


def test_muhlenbein_mutation(rng):
    moves = changes_of_one_variable(mutants(rng, operators.muhlenbein_mutation))
    assert_shares(np.sign(moves[moves != 0]), {-1: 1, 1: 1})
    sums = np.abs(moves) / 4 * 2**15  # A tenth of the range is 4, and the smallest term is 2 ** -15.
    assert (sums == sums.round()).all()
    terms = (sums.astype(int)[:, None] >> np.arange(16)) & 1
    assert_shares(terms, {0: 15, 1: 1})
    assert_shares(np.nonzero(terms)[1], dict.fromkeys(range(16), 1))


def test_muhlenbein_mutation_always_moves_a_discrete_variable(rng):
    children = mutants(rng, operators.muhlenbein_mutation, box=operators.box_of(MIXED), parent=(4.0, 0.0))
    assert_shares(children @ [10, 1], {30: 1, 50: 1, 41: 1, 42: 1})


def test_discrete_crossover_takes_each_variable_from_any_parent(rng):
    designs, children = np.arange(6.0)[:, None] * [1, 10], np.empty((DRAWS, 2))
    for child in children:
        operators.discrete_crossover(rng, designs, (1, 2, 4, 5), child)
    assert_shares(children.sum(axis=1), {a + 10 * b: 1 for a in (1, 2, 4, 5) for b in (1, 2, 4, 5)})


def test_simulated_binary_crossover(rng):
    a, b = np.array([10.0, 9.9, 10.1]), np.array([10.1, 10.2, 9.9])
    first, second = np.tile(a, (DRAWS, 1)), np.tile(b, (DRAWS, 1))
    for pair in zip(first, second, strict=True):
        operators.simulated_binary_crossover(rng, REALS, *pair)
    assert np.allclose(first + second, a + b)
    spread = (first - second) / (a - b)
    assert np.allclose(spread, spread[:, :1])
    assert_uniform(np.where(spread <= 1, spread**3 / 2, 1 - spread**-3 / 2)[:, 0])  # Deb's law at eta = 2.


def test_the_five_operators_are_equally_likely(rng, monkeypatch):
    names = ["random_mutation", "non_uniform_mutation", "muhlenbein_mutation"]
    names += ["discrete_crossover", "simulated_binary_crossover"]
    used = []
    for name in names:
        monkeypatch.setattr(operators, name, lambda *_, name=name: used.append(name))
    members = empty_population(4, 3, 0, choose_penalty("adaptive", {}))
    members.state["count"] = 4
    children = [steady.breed(rng, REALS, members, 100, np.empty((2, 3))) for _ in range(DRAWS)]
    assert_shares(used, dict.fromkeys(names, 1))
    assert children == [2 if name == names[-1] else 1 for name in used]


def test_the_binary_code_is_a_gray_code_that_reaches_every_value():
    box, bits = operators.box_of(MIXED), binary.bits_of(MIXED)
    assert {binary.decode(box, bits, 0, code) for code in range(8)} == {2, 3, 4, 5, 6}
    assert all(binary.decode(box, bits, 0, binary.encode(box, bits, 0, x)) == x for x in range(2, 7))
    bits, step = np.array([25] * 3), 40 / (2**25 - 1)
    for x in (-10.0, 0.3, 10 - step / 2, 30 - step):
        code = binary.encode(REALS, bits, 0, x)
        assert binary.decode(REALS, bits, 0, code) == pytest.approx(x, abs=step / 2)
        assert (code ^ binary.encode(REALS, bits, 0, x + step)).bit_count() == 1


def test_each_bit_of_a_child_flips_one_time_in_its_length(rng):
    space = Space([Integer(0, 15)] * 2)
    box, bits = operators.box_of(space), binary.bits_of(space)
    parents, children = empty_population(1, 2, 0, choose_penalty("adaptive", {})), np.empty((DRAWS, 2))
    parents.state["count"] = 1
    for child in children:
        binary.breed(rng, box, bits, parents, child)
    levels = children.astype(int)
    flips = ((levels ^ levels >> 1)[..., None] >> np.arange(4) & 1).reshape(DRAWS, 8)
    assert_shares(flips, {0: 7, 1: 1})
    assert_shares(np.nonzero(flips)[1], dict.fromkeys(range(8), 1))
