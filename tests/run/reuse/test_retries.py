"""A failure is not for ever."""

import pytest
from toy import STRESS, needs_sh

from apopt.simulation import attempts

pytestmark = needs_sh


def failing(times, how="exit 1", t=10):
    return f'if [ $t = {t} ] && [ $(grep -c "^$t$" "$here/calls") -le {times} ]; then {how}; fi\n{STRESS}'


@pytest.mark.parametrize("how", ["exit 1", "exit 0", "kill -9 $$"])
def test_budget_that_is_left_goes_to_failed_designs(toy, how):
    toy.study(failing(1, how), t=(2, 3, 4, 10))
    result = toy.solve()
    assert (result.status, result.variables, result.evaluations) == ("feasible", {"t": 10}, len(toy.calls))


def test_a_design_that_always_fails_is_given_up(toy):
    toy.study(failing(99), t=(2, 3, 4, 10))
    assert [toy.solve(confirm=False).failed_evaluations for _ in range(3)] == [2, 3, 3]


@pytest.mark.parametrize("schedule", ["batch", "async"])
def test_a_lost_licence_is_retried_as_soon_as_another_design_works(toy, schedule):
    toy.study(failing(1, "echo no licence seat >&2; exit 1"), t=range(1, 200))
    assert toy.solve(budget=5, schedule=schedule).evaluations == len(toy.calls) == 5
    assert toy.calls[0] == toy.calls[2] == 10


def test_retry_failed_needs_no_budget(toy):
    toy.study(failing(1), t=(2, 3, 4, 10))
    assert toy.solve(budget=4).status == toy.solve(budget=4).status == "infeasible"
    result = toy.solve(budget=4, retry_failed=True)
    assert (result.variables, result.evaluations, result.failed_evaluations) == ({"t": 10}, 4, 0)
    assert "stress = 100" in (toy.run / "best/stdout").read_text()


@pytest.mark.parametrize(
    ("how", "before", "after"),
    [
        ("sleep 60", {"timeout": 2}, {"timeout": 100}),
        ("exit 1", {}, {"retries": 1}),
        ("exit 1", {}, {"exit_statuses": 1}),
        ("echo busy; exit 1", {}, {"retry_if": "busy"}),
    ],
)
def test_easier_rules_retry_the_failures_and_keep_the_rest(toy, how, before, after):
    toy.study(failing(1, how), t=(4, 10), simulator=before)
    assert toy.solve(budget=2).status == "infeasible"
    toy.study(failing(1, how), t=(4, 10), simulator=after)
    assert toy.solve(budget=2, confirm=False).variables == {"t": 10} and toy.calls == [10, 4, 10]


@pytest.mark.parametrize("status", [0, 1])
def test_a_pattern_means_wait_at_no_charge(toy, monkeypatch, caplog, status):
    monkeypatch.setattr(attempts, "FIRST_WAIT", 0.01)
    toy.study(
        failing(4, f"echo ERROR: no seat; exit {status}"),
        simulator={"retry_if": "no seat", "fail_if": "ERROR"},
    )
    result = toy.solve(budget=1)
    assert (result.status, result.evaluations, result.failed_evaluations) == ("feasible", 1, 0)
    assert toy.calls == [10] * 5 and "Waiting to try again" in caplog.text


def test_waiting_ends_with_max_time_or_retry_for(toy):
    toy.study("echo no seat; exit 1", simulator={"retry_if": "no seat"})
    result = toy.solve(max_time=0.3)
    assert (result.stop_reason, result.evaluations) == ("max_time", 0)
    toy.study("echo no seat; exit 1", simulator={"retry_if": "no seat", "retry_for": 0.1})
    assert "no seat" in toy.check().evaluation.failure
