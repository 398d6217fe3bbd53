"""What relaxing a limit by 1% saves: against closed forms, against solving again, and withheld."""

import pytest

from apopt.report.page.sensitivity import savings
from apopt.report.page.slopes import Unsupported

SIZE = {"bounds": [0.5, 20]}


def study(goal, constraints, variables=None, sense="minimize", **search):
    return {
        "variables": variables or {"x": SIZE, "y": SIZE, "z": SIZE},
        sense: goal,
        "constraints": constraints,
        "search": {"budget": 30, **search},
    }


def amounts(run):
    return {saving.constraint: saving.amount for saving in savings(run)}


def test_bars_in_series_under_one_limit_on_stretch(solve, opened):
    # The least of sum(x) with sum(c / x) <= d is sum(sqrt(c))**2 / d.
    run = solve(study("x + y + z", {"stretch": "1 / x + 4 / y + 9 / z <= 2", "idle": "x <= 15"}))
    assert amounts(run) == pytest.approx({"stretch": 18 - 18 / 1.01}, rel=0.03)
    text = opened(run).inner_text("#savings")
    assert "Estimate" in text
    assert "stretch\tabout 0.18\t1%" in text


def test_each_limit_gets_its_own_share(solve):
    limits = {"first": "12 / x <= 3", "second": "y * y >= 36", "zero": "2 - z <= 0"}
    assert amounts(solve(study("x + 2 * y + z", limits))) == pytest.approx(
        {"first": 0.04, "second": 0.06}, rel=0.03
    )


def test_a_gain_with_a_variable_on_its_bound_and_one_in_steps(solve):
    variables = {"x": {"bounds": [-5, 9]}, "y": {"bounds": [0, 2]}, "n": {"choices": [1, 2]}}
    run = solve(study("n * (x + 5 * y)", {"room": "x + y <= 6"}, variables, sense="maximize"))
    assert amounts(run) == pytest.approx({"room": 2 * 0.06}, rel=0.03)


def test_a_limit_that_another_doubles_saves_nothing(solve):
    run = solve(study("x + y + z", {"one": "x * y * z >= 27", "twin": "2 * x * y * z >= 54"}))
    assert amounts(run) == {"one": 0, "twin": 0}


def test_an_equality_holds_the_design_but_is_not_relaxed(solve):
    run = solve(study("x + y + z", {"tie": "x == 4 * y", "area": "x * y >= 16"}))
    assert amounts(run) == {"tie": None, "area": pytest.approx(10 * (1 - 0.99**0.5), rel=0.03)}


def test_against_solving_again(solve):
    # A welded I-beam, for which bending and the slenderness of its web bind together.
    inertia = "(t * h**3 / 12 + a * h**2 / 2)"
    limits = {"bending": f"5e8 * h / 2 / {inertia} <= stress", "web": "h / t <= slenderness"}
    variables = {"h": {"bounds": [200, 1500]}, "t": {"bounds": [3, 20]}, "a": {"bounds": [200, 9000]}}
    keys = study("t * h + 2 * a", limits, variables) | {"parameters": {"stress": 235, "slenderness": 120}}
    run = solve(keys)
    again = {
        limit: run.result.objective
        - solve(keys, parameters={name: 1.01 * keys["parameters"][name]}).result.objective
        for limit, name in (("bending", "stress"), ("web", "slenderness"))
    }
    assert amounts(run) == pytest.approx(again, rel=0.05)


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        (study("x", {"c": "x >= 3"}, {"x": {"choices": [2, 3, 4]}}), "moves in steps"),
        (study("x", {"c": "x >= 3"}, {"x": SIZE | {"start": 3}}, budget=1), "too few simulations"),
        (study("x", {"c": "x <= 19"}, {"x": SIZE}, budget=8), "no limit is used"),
        (study("x", {"c": "x >= 30"}, {"x": SIZE}, budget=2), "no feasible design"),
        (
            study("(x - 5)**2", {"c": {"expression": "x == 6", "tolerance": 9}}, {"x": SIZE}, budget=20),
            "no limit holds",
        ),
    ],
)
def test_no_estimate_comes_with_its_reason(solve, keys, reason):
    with pytest.raises(Unsupported, match=reason):
        savings(solve(keys))


def test_a_design_that_is_no_optimum_gets_no_estimate(solve):
    near = {name: {"bounds": [0.9 * value, 1.1 * value]} for name, value in (("x", 2), ("y", 8))}
    run = solve(study("x + y", {"area": "x * y >= 16"}, near, method="ssga", budget=40))
    run.best = run.formulation.foresee(run.formulation.variables.coordinates({"x": 2, "y": 8}))
    with pytest.raises(Unsupported, match="do not show it to be an optimum"):
        savings(run)
