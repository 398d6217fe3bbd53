"""The loop with two models, judged by the closed form that the fine one stands for."""

import json

import pytest
from pytest import approx
from studies import LIGHTEST, start, wait_for
from two_models import Heard, designs, result_in, solved, true_stress, two_models

import apopt
from apopt.report.terminal.summary import failing_simulator, summary
from apopt.run.solve import solve_study
from apopt.run.sweep.plan import Sweep
from apopt.store.history import Run


def scaled(factor):
    return f'result["stress"] = [s * ({factor}) for s in result["stress"]]'


@pytest.mark.parametrize(
    "factor",
    ["0.9 - h / 400", "1.6", "1 / 60"],
    ids=["low", "high", "locked"],
)
def test_the_result_is_the_fine_optimum_whichever_way_the_cheap_model_errs(tmp_path, factor):
    result = solved(two_models(tmp_path, scaled(factor), verify={"budget": 6})).result
    assert result.status == "feasible" and not result.caveats
    assert LIGHTEST <= result.objective <= 1.005 * LIGHTEST
    assert result.constraints["strength"]["value"] == approx(true_stress(result.variables))
    assert tuple(result.variables.values()) in designs(tmp_path, "fine")
    assert result.verification["evaluations"] == len(designs(tmp_path, "fine")) <= 6
    assert result.evaluations == len(designs(tmp_path, "cheap")) <= 24
    assert json.loads((tmp_path / "beam.run/best/in.json").read_text()) == result.variables | {"fine": 1}


@pytest.mark.parametrize(
    "sections",
    [
        {"constraints": {"strength": "max(abs(stress)) - allowable <= 0"}},
        {"constraints": {"strength": "allowable / max(stress) >= 1"}, "minimize": None, "maximize": "-area"},
    ],
    ids=["a limit of zero", "a lower limit"],
)
def test_other_ways_to_write_it(tmp_path, sections):
    result = solved(two_models(tmp_path, **sections)).result
    assert result.success and abs(result.objective) == approx(LIGHTEST, rel=0.01)


def test_the_objective_is_corrected_too(tmp_path):
    result = solved(two_models(tmp_path, 'result["area"] *= 0.5')).result
    assert result.objective == approx(LIGHTEST, rel=0.005)
    assert result.verification["search_model"]["objective"] == approx(result.objective / 2)


def test_stock_sizes_end_on_the_lightest_that_passes(tmp_path):
    stock = {"b": {"choices": [10, 12, 15, 20]}, "h": {"bounds": [20, 100], "step": 2}}
    result = solved(two_models(tmp_path, variables=stock)).result
    assert result.success and result.variables == {"b": 10, "h": 56}


def test_when_the_budget_ends_first_nothing_is_called_feasible(tmp_path):
    said = str(summary(solved(two_models(tmp_path, verify={"budget": 1}, search={"budget": 14})))[0])
    assert "INFEASIBLE: verify.budget ended before a design passed" in said
    result = result_in(tmp_path)
    assert result["status"] == "infeasible" and result["verification"]["outcome"] == "out_of_budget"
    assert result["constraints"]["strength"]["value"] == approx(true_stress(result["variables"]))
    assert result["verification"]["search_model"]["constraints"]["strength"]["satisfied"]
    history = apopt.load_run(tmp_path / "beam.run")
    assert list(history["model"]) == ["search"] * 14 + ["verifying"]
    assert "unverified" in history["status"] and not history["feasible"].any()
    cheap = designs(tmp_path, "cheap")
    assert solved(two_models(tmp_path, verify={"budget": 4}), budget=26).result.success
    assert len(set(designs(tmp_path, "cheap")[len(cheap) :]) & set(cheap)) <= 1  # One is run to confirm them.


def test_the_last_verifying_simulation_is_given_a_margin(tmp_path):
    assert solved(two_models(tmp_path, verify={"budget": 2})).result.success


def test_a_model_too_wrong_to_correct_is_given_up(tmp_path):
    backwards = 'result["stress"] = [s * (h / 40) ** 3.5 * (b / 10) ** 1.8 for s in result["stress"]]'
    heard, study = Heard(), two_models(tmp_path, backwards, search={"budget": 60})
    result = solved(study, heard).result
    assert result.success and result.objective == approx(LIGHTEST, rel=0.01)
    assert [caveat["code"] for caveat in result.caveats] == ["search-model"]
    assert result.verification["searched_alone"] and any("too wrong" in words for words in heard.words)
    assert len(designs(tmp_path, "cheap")) + len(designs(tmp_path, "fine")) <= 60 + 8
    assert solved(study, confirm=False).result.as_json() == result.as_json()


def test_a_limit_that_nothing_meets_is_not_blamed_on_the_cheap_model(tmp_path):
    result = solved(two_models(tmp_path, scaled(0.6)), parameters={"allowable": 10}).result
    assert result.verification["outcome"] == "not_passed" and not result.caveats
    assert len(designs(tmp_path, "fine")) <= 3 and result.variables == approx({"b": 50, "h": 100})


def test_a_given_budget_is_never_passed(tmp_path):
    noise = scaled("1.2 + __import__('math').sin(900 * h)")
    solved(two_models(tmp_path, noise, verify={"budget": 3}), budget=14)
    assert len(designs(tmp_path, "fine")) <= 3


def test_a_verifying_model_that_fails_stops_the_run_and_is_tried_again(tmp_path):
    study = two_models(tmp_path, fine='flag("mended") or sys.exit("out of memory")', search={"budget": 8})
    said = "".join(map(str, failing_simulator(solved(study))))
    assert "the verifying model keeps failing" in said and "out of memory" in said
    assert result_in(tmp_path)["status"] == "failed" and not result_in(tmp_path)["constraints"]
    (tmp_path / "mended").touch()
    assert solved(study, budget=26).result.success


def test_a_cheap_model_that_fails_is_the_one_blamed(tmp_path):
    run = solved(two_models(tmp_path, 'sys.exit("no licence")'))
    assert (run.result.status, run.result.stop_reason) == ("failed", "failures")
    assert run.failing is run.search and not designs(tmp_path, "fine")


def test_a_target_counts_only_once_it_is_verified(tmp_path):
    result = solved(two_models(tmp_path), target=600).result
    assert result.stop_reason == "target" and result.objective <= 600
    assert true_stress(result.variables) <= 200 and result.evaluations < 24


def test_verify_is_added_to_a_finished_study_and_removed_again(tmp_path):
    plain = two_models(tmp_path, search={"budget": 16})
    text = plain.read_text()
    plain.write_text(text[: text.index("verify:")])
    before = solved(plain).result
    assert true_stress(before.variables) > 200
    after = solved(two_models(tmp_path, search={"budget": 20})).result
    assert after.success and after.reused_evaluations == 16
    plain.write_text(text[: text.index("verify:")])
    assert "verification" not in solved(plain).result.as_json()


def test_a_changed_limit_reuses_both_models(tmp_path):
    first = solved(study := two_models(tmp_path, search={"budget": 24})).result
    second = solved(study, parameters={"allowable": 150}).result
    assert second.objective == approx(LIGHTEST * (200 / 150) ** 0.5, rel=0.005)
    assert second.verification["reused_evaluations"] == first.verification["evaluations"]
    assert second.reused_evaluations == 24


@pytest.mark.parametrize(("model", "count"), [("fine", 1), ("cheap", 11)])
def test_a_killed_run_takes_the_same_course_when_it_is_resumed(tmp_path, model, count):
    pause = f'flag("slow") and len(open(os.environ["LOGS"] + "/{model}").readlines()) == {count}'
    pause += " and time.sleep(60)"
    keys = {model: f"{scaled(0.8 if model == 'cheap' else 1.25)}; {pause}", "search": {"budget": 15}}
    whole = solved(two_models(tmp_path / "whole", **keys)).result.as_json()
    study = two_models(tmp_path, **keys)
    (tmp_path / "slow").touch()
    process = start(tmp_path, "solve", "beam.yaml")
    wait_for(lambda: len(designs(tmp_path, model)) == count, process)
    meanwhile = Run(tmp_path / "beam.run").result
    process.kill()
    process.communicate()
    assert (
        meanwhile.status == "infeasible"
        or true_stress(meanwhile.variables) <= {"fine": 160, "cheap": 200}[model]
    )
    assert solved(study, confirm=False).result.as_json() == whole
    for each in ("cheap", "fine"):
        assert len(designs(tmp_path, each)) == len(designs(tmp_path / "whole", each)) + (each == model)


def test_several_workers_that_never_wait(tmp_path):
    result = solved(two_models(tmp_path), workers=3, schedule="async").result
    assert result.success and true_stress(result.variables) <= 200


@pytest.mark.parametrize("shared", [True, False])
def test_each_value_of_a_sweep_is_verified(tmp_path, shared):
    write = {"file": "in.json", "only": ["b", "h", "fine", *["allowable"] * (not shared)]}
    study = two_models(tmp_path, simulator={"write": write}, search={"budget": 40})
    plan = Sweep(study, "allowable", [100, 300], {}, {}, needs_solver=True)
    sweep = plan.run(lambda each, *rest: solve_study(each, tmp_path / "beam.run", *rest), False, Heard())
    assert sweep.success and sweep.shared == shared
    assert sweep.verification["evaluations"] == len(designs(tmp_path, "fine"))
    for allowable, result in zip(sweep.values, sweep.results, strict=True):
        assert result.constraints["strength"]["value"] == approx(true_stress(result.variables))
        assert result.objective == approx(LIGHTEST * (200 / allowable) ** 0.5, rel=0.015)
        assert result.verification["search_model"]["constraints"]["strength"]["limit"] == allowable


def test_a_front_holds_only_verified_designs(tmp_path):
    study = two_models(tmp_path, minimize=["area", "sag"], search={"budget": 50}, verify={"budget": 12})
    front = solved(study).result.front
    assert len(front) >= 7 and front[0]["objectives"][0] < 1.05 * LIGHTEST
    for point in front:
        assert tuple(point["variables"].values()) in designs(tmp_path, "fine")
        assert true_stress(point["variables"]) <= 200
