"""`apopt.minimize` and `apopt.Optimizer`."""

import numpy as np
import pytest

import apopt

BOX = [(0.1, 10)] * 2


def plate(x):
    """The least x0 + x1 with x0 * x1 >= 4, which is 4."""
    return x[0] + x[1], [1 - x[0] * x[1] / 4]


def test_the_result_is_a_design_that_was_evaluated_and_passed():
    seen = []
    result = apopt.minimize(lambda x: seen.append(x.tolist()) or plate(x), BOX, budget=25)
    assert (result.success, result.nfev, len(seen), result.stop_reason) == (True, 25, 25, "budget")
    assert result.x.tolist() in seen
    assert (result.fun, result.g.tolist()) == plate(result.x)
    assert result.fun == pytest.approx(4, rel=1e-4)


def test_a_feasible_start_is_never_bettered_by_a_worse_design():
    result = apopt.minimize(plate, BOX, budget=6, x0=[2, 2])
    assert (result.x.tolist(), result.fun) == ([2, 2], 4)


def test_with_no_feasible_design_the_least_violating_is_no_success():
    result = apopt.minimize(lambda x: (x[0], [11 - x[0]]), BOX, budget=15)
    assert (result.success, result.status, result.x[0]) == (False, "infeasible", 10)


def test_values_reach_the_function_as_the_user_wrote_them():
    bounds = [apopt.Integer(1, 3), apopt.Choices(["oak", "ash"]), apopt.Stepped(0.1, 0.3, 0.1)]
    result = apopt.minimize(lambda x: -x[0] - x[2] + (x[1] == "oak"), bounds, budget=50)
    assert (result.x.tolist(), result.nfev, result.stop_reason) == ([3, "ash", 0.3], 18, "exhausted")


def test_an_exception_is_a_failed_evaluation():
    def fragile(x):
        if x[0] < 1:
            raise ArithmeticError("singular")
        return x[0]

    result = apopt.minimize(fragile, [(0, 9)], budget=30)
    assert result.failed_evaluations > 0
    assert "singular" in result.message
    assert result.fun == pytest.approx(1, abs=0.05)


def test_a_function_that_always_raises_is_the_users_bug():
    with pytest.raises(IndexError):
        apopt.minimize(lambda x: x[7], BOX)


def test_the_callback_stops_the_search():
    result = apopt.minimize(plate, BOX, callback=lambda so_far: so_far.nfev == 4)
    assert (result.nfev, result.stop_reason) == (4, "callback")


def test_workers_give_the_designs_of_a_batch_of_that_size():
    def evaluate(x):
        return x[0] + x[1], [1 - x[0] * x[1] / 4]

    together = apopt.minimize(evaluate, BOX, budget=11, workers=2)
    assert together.x.tolist() == apopt.minimize(evaluate, BOX, budget=11, batch=2).x.tolist()


def test_the_number_of_entries_may_change():
    result = apopt.minimize(lambda x: (x.sum(), plate(x)[1] + [-9] * int(x[0])), BOX, budget=40)
    assert result.fun == pytest.approx(4, rel=1e-3)


def test_designs_may_be_told_with_fewer_digits():
    optimizer = apopt.Optimizer(BOX, budget=30)
    while (x := optimizer.ask()) is not None:
        written = [float(f"{value:.5g}") for value in x]
        optimizer.tell(written, *plate(written))
    assert optimizer.result.fun == pytest.approx(4, rel=1e-3)


def test_a_design_that_is_never_told_holds_nothing_up():
    optimizer = apopt.Optimizer(BOX, budget=40)
    for number in range(40):
        x = optimizer.ask()
        if number not in (1, 5):
            optimizer.tell(x, *plate(x))
    assert optimizer.result.fun == pytest.approx(4, rel=1e-3)


def test_earlier_designs_may_be_told_first():
    optimizer = apopt.Optimizer(BOX, budget=6)
    for x in np.random.default_rng(0).uniform(1, 4, (12, 2)):
        optimizer.tell(x, *plate(x))
    while (x := optimizer.ask()) is not None:
        optimizer.tell(x, *plate(x))
    assert optimizer.result.fun == pytest.approx(4, rel=2e-3)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"bounds": []}, "bounds is empty"),
        ({"bounds": [(2, 1)]}, r"bounds\[0\]: the bounds are reversed"),
        ({"bounds": [3]}, r"must be \(low, high\)"),
        ({"budget": 0}, "budget must be a whole number"),
        ({"x0": [1]}, "x0 has 1 values"),
        ({"x0": [1, 11]}, "x0: 11 is not a number within"),
        ({"method": "atuo"}, "unknown method"),
        ({"evaluate": lambda x: (x, [0])}, "f must be one number"),
        ({"evaluate": lambda x: (1, 2, 3, 4)}, "not 4 values"),
    ],
)
def test_bad_input_says_what_is_wrong(settings, message):
    with pytest.raises(apopt.InputError, match=message):
        apopt.minimize(**({"evaluate": plate, "bounds": BOX} | settings))
