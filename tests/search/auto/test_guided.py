"""What `auto` finds, and in how few calls, on problems whose answers are known in closed form."""

import numpy as np
import pytest
import yaml

import apopt

LOADS = np.array([61.0, 37.0, 19.0, 7.0, 1.0])
LIGHTEST = (LOADS**0.25).sum() ** (4 / 3)
SIZES = [(0.5, 30)] * 5


def cantilever(x):
    return x.sum(), [LOADS @ x**-3.0 - 1]


def reaches(evaluate, bounds, best, budget, within=1e-3, **settings):
    def arrived(result):
        return result.success and result.fun <= best + within * abs(best)

    return arrived(apopt.minimize(evaluate, bounds, budget=budget, callback=arrived, **settings))


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_sizing_problem_takes_tens_of_calls(seed):
    assert reaches(cantilever, SIZES, LIGHTEST, 45, seed=seed)


def test_a_limit_may_be_a_raw_difference_in_pascals():
    assert reaches(lambda x: (x.sum(), [2.35e8 * (LOADS @ x**-3.0) - 2.35e8]), SIZES, LIGHTEST, 50)


def test_equalities_and_variables_that_cross_zero():
    def on_a_sphere(x):
        return x @ [1, -2, 2], [], [x @ x - 4]

    assert reaches(on_a_sphere, [(-3, 3)] * 3, -6, 70)


def test_the_last_calls_refine_a_smooth_optimum():
    result = apopt.minimize(lambda x: np.cosh(x - [0.3, -1, 2]).sum(), [(-4, 5)] * 3, budget=80)
    assert result.x == pytest.approx([0.3, -1, 2], abs=1e-3)


def test_a_start_deep_in_the_infeasible_region():
    assert reaches(cantilever, SIZES, LIGHTEST, 60, x0=[0.5] * 5)


def test_listed_values_end_at_the_best_of_all_combinations():
    plates = np.array([2, 2.5, 3, 3.5, 4, 4.5, 5, 6, 7, 8, 10])
    every = np.stack(np.meshgrid(*[plates] * 5), -1).reshape(-1, 5)
    best = every[every**-3.0 @ LOADS <= 1].sum(1).min()
    assert reaches(cantilever, [apopt.Choices(plates)] * 5, best, 60, within=0)


def test_mixed_and_unordered_variables():
    grades = {"mild": (1.0, 160), "alloy": (3.0, 400), "tempered": (1.5, 300), "cast": (0.8, 90)}

    def tie(x):
        (price, strength), bars, area = grades[x[0]], x[1], x[2]
        return price * bars * (area + 0.1), [3000 / (bars * area * strength) - 1]

    bounds = [apopt.Choices(list(grades)), apopt.Integer(1, 12), (0.2, 4)]
    assert reaches(tie, bounds, 1.5 * 10.3, 100)


def test_a_second_basin_is_found():
    def two_dips(x):
        return -np.exp(-np.square(x - 0.5).sum() / 0.1) - 1.5 * np.exp(
            -np.square(x - [0.9, 0.1]).sum() / 0.02
        )

    assert reaches(two_dips, [(0, 1)] * 2, -1.5, 200, within=0)


def test_a_limit_that_is_the_largest_of_several():
    def worst_stress(x):
        return x.sum(), [(LOADS / x**2).max() - 1]

    assert reaches(worst_stress, SIZES, np.sqrt(LOADS).sum(), 200, within=5e-3)


def test_an_objective_that_is_the_largest_of_several():
    def worst_stress(x):
        return (LOADS[:3] / x).max(), [x.sum() / 20 - 1]

    assert reaches(worst_stress, SIZES[:3], LOADS[:3].sum() / 20, 120, within=5e-3)


@pytest.mark.parametrize(
    "goal", [{"minimize": "max(abs(load / A))"}, {"maximize": "min(A / load)"}], ids=["least", "most"]
)
def test_a_study_s_objective_is_opened_up_into_its_terms(tmp_path, goal):
    study = {
        "variables": {"A": {"bounds": [0.1, 30], "size": 5}},
        "parameters": {"load": LOADS.tolist()},
        "constraints": {"material": "sum(A) <= 25"},
    }
    (tmp_path / "ties.yaml").write_text(yaml.safe_dump(study | goal))
    result = apopt.solve(tmp_path / "ties.yaml", out=tmp_path / "run", budget=30)
    assert result.objective == pytest.approx(5 if "minimize" in goal else 0.2, rel=1e-3)


def test_a_size_of_zero_at_which_the_solver_fails_is_kept_clear_of():
    energies = np.array([0.0, 1.0, 2.0, 3.0, 4.0, 5.0])

    def mixture(x):
        return (x @ (energies + np.log(x)) + 2, [], [x.sum() - 1]) if x.all() else None

    assert reaches(mixture, [(0, 10)] * 6, 2 - np.log(np.exp(-energies).sum()), 80, within=1e-2)


def test_noisy_outputs():
    rng = np.random.default_rng(0)

    def noisy(x):
        return x.sum(), [LOADS @ x**-3.0 * (1 + 1e-3 * rng.standard_normal()) - 1]

    assert reaches(noisy, SIZES, LIGHTEST, 80, within=5e-3)


def test_an_optimum_beside_a_region_where_the_solver_fails():
    def fragile(x):
        return None if x[0] + x[1] < 1 else (x[0] ** 2 + x[1] ** 2, [])

    assert reaches(fragile, [(0, 3)] * 2, 0.5, 120, within=0.02)


def test_failures_by_chance_do_not_wall_off_the_optimum():
    rng = np.random.default_rng(0)
    assert reaches(lambda x: None if rng.random() < 0.15 else cantilever(x), SIZES, LIGHTEST, 80)


def test_a_hundred_thousand_entries():
    places = np.linspace(0, 1, 100_000)

    def under_a_line(x):
        return x.sum(), (2 - places**2) / (x[0] * (1 - places) + x[1] * places) - 1

    assert reaches(under_a_line, [(0.5, 9)] * 2, 3.5, 30)


@pytest.mark.parametrize(("batch", "rounds"), [(4, 14), (8, 10)])
def test_batches_save_rounds(batch, rounds):
    assert reaches(cantilever, SIZES, LIGHTEST, batch * rounds, within=1e-2, batch=batch)
