"""Whole runs through a real solver."""

import json
import sqlite3

import numpy as np
import pytest
from studies import LIGHTEST, beam, calls

import apopt
from apopt.store.history import Run


@pytest.fixture
def solve(tmp_path):
    def solve(extra="", out="run", **keys):
        return apopt.solve(beam(tmp_path, extra, **keys), out=tmp_path / out)

    return solve


def test_the_default_method_finds_the_closed_form_optimum(solve, tmp_path):
    result = solve(search={"method": "auto", "budget": 40})
    assert result.success and LIGHTEST - 1e-3 <= result.objective <= LIGHTEST * 1.002
    assert result.on_bounds == {"b": "lower"}
    assert result.constraints["strength"]["utilization"] == pytest.approx(1, abs=0.005)
    assert json.loads((tmp_path / "run/result.json").read_text()) == result.as_json()
    assert json.loads((tmp_path / "run/best/in.json").read_text()) == result.variables
    assert json.loads((tmp_path / "run/best/out.json").read_text())["area"] == result.objective
    assert not (tmp_path / "run/work").exists()
    assert len(calls(tmp_path)) == result.evaluations <= 40


@pytest.mark.parametrize("method", ["ssga", "auto"])
def test_one_seed_and_batch_give_one_result_whatever_the_workers(solve, method):
    jitter = "time.sleep(os.getpid() % 5 / 200)"
    search = {"method": method, "batch": 4, "budget": 18}
    runs = [Run(solve(jitter, out=f"run{n}", search=search | {"workers": n}).folder) for n in (1, 3)]
    assert [r.x.tolist() for r in runs[0].records] == [r.x.tolist() for r in runs[1].records]
    assert runs[0].result.as_json() == runs[1].result.as_json()
    assert runs[0].result.evaluations == 18


def test_repeats_and_designs_that_break_a_known_limit_are_not_simulated(solve, tmp_path):
    variables = {"b": {"choices": [10, 20, 30]}, "h": {"bounds": [40, 70], "step": 10}}
    limits = {"strength": "abs(stress) <= allowable", "fit": "h <= 3 * b"}
    result = solve(variables=variables, constraints=limits, search={"budget": 100})
    allowed = [(20, 40), (20, 50), (20, 60), (30, 40), (30, 50), (30, 60), (30, 70)]
    assert sorted(call[:2] for call in calls(tmp_path)) == allowed
    assert (result.stop_reason, result.evaluations, result.variables) == ("exhausted", 7, {"b": 20, "h": 40})


def test_known_limits_that_nothing_passes_give_an_infeasible_result_and_no_simulation(solve, tmp_path):
    variables = {"b": {"choices": [10, 20]}, "h": {"choices": [40, 50]}}
    result = solve(variables=variables, constraints={"fit": "h <= b"})
    assert (result.status, result.objective, result.variables) == ("infeasible", None, {"b": 20, "h": 40})
    assert calls(tmp_path) == []


def test_a_variable_that_the_solver_never_sees_costs_no_simulation(solve, tmp_path):
    variables = {"b": {"choices": [10, 20]}, "h": {"choices": [60]}, "k": {"bounds": [1, 2]}}
    assert solve(variables=variables, minimize="area * k", search={"workers": 3}).success
    assert len(calls(tmp_path)) == 2


def test_catalogs_words_and_integers(solve, tmp_path):
    (tmp_path / "plates.csv").write_text("name;t\nthick;30,5\nthin;10,5\nmiddle;20,5\n")
    variables = {
        "p": {"catalog": "plates.csv"},
        "h": {"bounds": [51, 54], "type": "integer"},
        "grade": {"choices": ["S235", "S355"]},
    }
    (tmp_path / "in.json").write_text('{"b": {{ p.t }}, "h": {{ h }}}')
    result = solve(
        variables=variables,
        simulator={"write": None, "templates": ["in.json"]},
        constraints={"strength": "abs(stress) <= where(grade == 'S355', 210, 100)"},
        search={"budget": 24},
    )
    assert result.variables == {"p": "thin", "h": 53, "grade": "S355"}


def test_maximize_with_an_equality_and_no_simulator(solve):
    result = solve(
        simulator=None,
        outputs=None,
        minimize=None,
        maximize="b * h",
        constraints={"girth": {"expression": "b + h == 70", "tolerance": 0.01}},
        search={"method": "auto", "budget": 40},
    )
    assert result.success and result.objective == pytest.approx(35 * 35, rel=2e-3)


def test_the_start_is_simulated_first_and_never_bettered_by_worse(solve, tmp_path):
    variables = {"b": {"bounds": [10, 50], "start": 10}, "h": {"bounds": [20, 100], "start": 54.8}}
    assert solve(variables=variables, search={"budget": 5}).variables == {"b": 10, "h": 54.8}
    assert calls(tmp_path)[0][:2] == (10, 54.8)


@pytest.mark.parametrize("method", ["ssga", "auto"])
def test_arrays_may_change_length(solve, method):
    remesh = "result['stress'] = [0.0] * int(h / 10) + result['stress']"
    result = solve(remesh, search={"method": method, "budget": 25})
    b, h = result.x
    assert result.success and result.failed_evaluations == 0
    assert result.constraints["strength"]["value"] == pytest.approx(6e6 / (b * h * h))
    assert result.constraints["strength"]["where"] == f"index {int(h / 10)}"


def test_units_and_a_limit_of_zero_do_not_change_the_search(solve):
    def designs(out, extra, limit):
        run = Run(
            solve(
                extra, out=out, constraints={"strength": limit, "sag": "sag <= 0.5"}, search={"budget": 30}
            ).folder
        )
        return np.array([record.x for record in run.records]), run.result

    plain, _ = designs("a", "", "stress[0] <= 128")
    scaled, _ = designs("b", "result['stress'][0] *= 2**20", "stress[0] <= 128 * 2**20")
    assert np.array_equal(plain, scaled)
    assert designs("c", "", "stress[0] - 128 <= 0")[1].success


def test_failures_are_counted_and_kept_and_the_run_goes_on(solve, tmp_path):
    result = solve("if int(h * 1000) % 2: sys.exit(3)", search={"budget": 30, "max_failures": 30})
    failed = [call for call in calls(tmp_path) if int(call[1] * 1000) % 2]
    assert result.success and result.evaluations == 30
    assert result.failed_evaluations == len(failed) > 6
    assert len(list((tmp_path / "run/failed").iterdir())) == 6


def test_a_streak_of_failures_stops_the_run_and_is_tried_again(solve, tmp_path):
    licence = "if flag('down') and started() > 5: sys.exit(1)"
    (tmp_path / "down").touch()
    stopped = solve(licence, search={"budget": 40})
    assert (stopped.stop_reason, stopped.evaluations, stopped.failed_evaluations) == ("failures", 25, 20)
    (tmp_path / "down").unlink()
    assert (
        solve(licence, search={"budget": 40}).as_json()
        == solve(licence, "whole", search={"budget": 40}).as_json()
    )


def test_an_expression_that_never_fits_stops_at_once_and_wastes_nothing(solve, tmp_path):
    with pytest.raises(apopt.InputError, match=r"beam\.yaml:\d+: constraints\.strength: index 5"):
        solve(constraints={"strength": "stress[5] <= 200"})
    assert len(calls(tmp_path)) == 1
    assert solve(search={"budget": 2}).reused_evaluations == 1


def test_target_and_max_time_stop_a_run(solve):
    reached = solve(search={"budget": 200, "target": 1500})
    assert reached.stop_reason == "target" and reached.objective <= 1500 and reached.evaluations < 200
    late = solve("time.sleep(0.1)", out="late", search={"budget": 200, "max_time": 0.5})
    assert late.stop_reason == "max_time" and late.evaluations <= 6


def test_async_does_not_wait_for_a_slow_simulation(solve, tmp_path):
    # The first design ends only after all the others, which no batch would allow.
    slow = "while h == 99 and started() < 10: time.sleep(0.01)"
    variables = {"b": {"bounds": [10, 50]}, "h": {"bounds": [20, 100], "start": 99}}
    search = {"schedule": "async", "workers": 2, "budget": 10}
    result = solve(slow, variables=variables, search=search, simulator={"timeout": 60})
    assert (result.evaluations, result.failed_evaluations, len(calls(tmp_path))) == (10, 0, 10)


def test_workers_share_the_cores(solve, monkeypatch):
    import joblib

    monkeypatch.delenv("OMP_NUM_THREADS")
    threads = "result['area'] = int(os.environ['OMP_NUM_THREADS'])"
    assert solve(threads, search={"workers": 2, "budget": 2}).objective == max(joblib.cpu_count() // 2, 1)


def test_keep_all(solve, tmp_path):
    result = solve(simulator={"keep": "all"}, search={"budget": 4})
    assert len(list((tmp_path / "run/kept").iterdir())) == 4
    assert json.loads((tmp_path / "run/best/out.json").read_text())["area"] == result.objective


def test_each_evaluation_is_committed_as_it_ends(solve, tmp_path):
    count = "import sqlite3; store = sqlite3.connect('../../run.sqlite')\n"
    count += "result['sag'] = store.execute('SELECT COUNT(*) FROM evaluations').fetchone()[0]"
    run = Run(solve(count, search={"budget": 4}).folder)
    assert [run.formulation.output("sag", run.simulation(r)).values for r in run.records] == [0, 1, 2, 3]
    assert sqlite3.connect(tmp_path / "run/run.sqlite").execute("PRAGMA user_version").fetchone() == (2,)
