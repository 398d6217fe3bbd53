"""Sweeps of a beam whose lightest area is known for every allowable stress."""

import csv
import json
import re
import signal
import sys

import numpy as np
import pytest
from studies import beam, calls, command, start, wait_for

import apopt
from apopt.cli.sweep import _swept_and_held
from apopt.store.history import Run

AUTO = {"method": "auto", "budget": 36}


def lightest(allowable):
    return (6e7 / allowable) ** 0.5


def table(folder):
    with (folder / "sweep.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    """The value 5 is out of reach: the largest section has a stress of 12."""
    folder = tmp_path_factory.mktemp("sweep")
    beam(folder, search=AUTO)
    done = command(folder, "sweep", "beam.yaml", "--set", "allowable=200,5,100,400", status=3)
    return folder, done, json.loads((folder / "beam.run" / "sweep.json").read_text())


def test_each_value_has_its_optimum_within_one_budget(swept):
    folder, _, sweep = swept
    assert [row["status"] for row in sweep["results"]] == ["feasible", "infeasible", "feasible", "feasible"]
    for row in (sweep["results"][place] for place in (0, 2, 3)):
        assert row["objective"] == pytest.approx(lightest(row["value"]), rel=1e-3)
        assert row["constraints"]["strength"]["limit"] == row["parameters"]["allowable"] == row["value"]
    assert (sweep["status"], sweep["shared"], sweep["evaluations"]) == ("infeasible", True, 36)
    assert len(calls(folder)) == len({call[:2] for call in calls(folder)}) == 36


def test_each_answer_is_the_best_of_all_simulations(swept):
    folder, _, sweep = swept
    for row in sweep["results"]:
        passing = [b * h for b, h, _ in calls(folder) if 6e6 / (b * h * h) <= row["value"]]
        assert min(passing, default=None) == (row["objective"] if row["status"] == "feasible" else None)


def test_an_infeasible_value_shows_no_weight(swept):
    folder, done, _ = swept
    assert re.search(r"\n +5 +- +INFEASIBLE +strength \(240.0%\) fails", done.stdout)
    rows = table(folder / "beam.run")
    assert [rows[1][key] for key in ("allowable", "status", "objective")] == ["5", "infeasible", ""]
    assert float(rows[2]["objective"]) == pytest.approx(float(rows[2]["b"]) * float(rows[2]["h"]))
    page = (folder / "beam.run" / "sweep.html").read_text(encoding="utf-8")
    assert "no feasible design found" in page
    assert 'alt="area against allowable"' in page
    assert set(re.findall(r'(?:src|href)="(\w*)', page)) == {"data"}


def test_a_design_can_be_checked(swept, tmp_path):
    folder, _, sweep = swept
    beam(tmp_path)
    design = folder / "beam.run" / sweep["results"][3]["file"]
    done = command(tmp_path, "check", "beam.yaml", "--set", "allowable=400", "--design", design)
    assert "binding" in done.stdout
    assert Run(folder / "beam.run").question.about["sweep"]["values"] == [200, 5, 100, 400]


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_an_interrupted_sweep_goes_on_to_the_same_answer(swept, tmp_path):
    hold = "while len(open(os.environ['LOGS'] + '/started').readlines()) == 20: time.sleep(0.01)"
    beam(tmp_path, extra=hold, search=AUTO)
    arguments = ("sweep", "beam.yaml", "--set", "allowable=200,5,100,400", "--json")
    process = start(tmp_path, *arguments)
    wait_for(lambda: len(calls(tmp_path)) == 20, process)
    process.send_signal(signal.SIGINT)
    partial = json.loads(process.communicate()[0])
    assert (process.returncode, partial["stop_reason"], partial["evaluations"]) == (130, "interrupted", 19)
    assert json.loads(command(tmp_path, *arguments, status=3).stdout) == swept[2]
    assert len(calls(tmp_path, "finished")) == 36 + 1  # One is repeated to confirm the others.


@pytest.mark.parametrize(
    "search", [{"method": "ssga", "batch": 4}, {"method": "generational", "schedule": "async", "workers": 2}]
)
def test_a_larger_budget_or_another_value_repeats_no_simulation(tmp_path, search):
    path, out = beam(tmp_path, search=search), tmp_path / "run"
    assert apopt.sweep(path, "allowable", np.array([100, 200]), out=out, budget=10).evaluations == 10
    assert apopt.sweep(path, "allowable", [100, 200], out=out, budget=13).evaluations == 13
    more = apopt.sweep(path, "allowable", [100, 200, 300], out=out, budget=5)
    assert (more.evaluations, more.reused_evaluations) == (5, 13)
    assert len({call[:2] for call in calls(tmp_path)}) == 18
    assert len(calls(tmp_path)) == 18 + 2  # Each later command repeats one to confirm the others.


def test_a_parameter_that_reaches_the_simulator_divides_the_budget(tmp_path):
    path = beam(
        tmp_path,
        extra="result['stress'][0] *= design['load'] ** 0.5",
        simulator={"write": "in.json"},
        parameters={"allowable": 200, "load": 1},
        search={"method": "auto", "budget": 34, "max_failures": 2},
    )
    with pytest.warns(UserWarning) as said:
        sweep = apopt.sweep(path, "load", [1, -1, 4], parameters={"allowable": 300}, out=tmp_path / "run")
    assert [(r.status, r.evaluations) for r in sweep.results] == [
        ("feasible", 12),
        ("failed", 2),
        ("feasible", 11),
    ]
    assert "load reaches the simulator, so its values cannot share" in str(said[0].message)
    assert "keeps failing for load = -1" in str(said[1].message)
    assert sweep.results[2].objective == pytest.approx(lightest(150), rel=0.02)
    assert (sweep.shared, sweep.status, sweep.evaluations) == (False, "failed", len(calls(tmp_path)))


def test_a_parameter_in_a_cheap_limit_and_in_the_objective(tmp_path):
    sections = {"constraints": {"strength": "stress <= 200", "depth": "h <= most"}, "minimize": "area * most"}
    path = beam(tmp_path, parameters={"most": 1}, search={"method": "auto", "budget": 24}, **sections)
    sweep = apopt.sweep(path, "most", [30, 50], out=tmp_path / "run")
    assert [result.objective for result in sweep.results] == pytest.approx([30000, 30000], rel=2e-3)
    assert max(h for _, h, _ in calls(tmp_path)) <= 50


def test_words_stay_text_in_the_table_and_the_page(tmp_path):
    values = ["=1+1", "<script>x</script>", "../up"]
    path = beam(tmp_path, parameters={"allowable": 200, "grade": "a"}, simulator={"write": "in.json"})
    with pytest.warns(UserWarning, match="only:"):
        apopt.sweep(path, "grade", values, out=tmp_path / "run", budget=3)
    assert [row["grade"] for row in table(tmp_path / "run")] == ["'=1+1", *values[1:]]
    assert "<script>" not in (tmp_path / "run" / "sweep.html").read_text(encoding="utf-8")
    assert sorted(path.name for path in (tmp_path / "run" / "sweep").iterdir())[2] == "grade_no3.json"


@pytest.mark.parametrize(
    ("parameter", "values", "keys", "words"),
    [
        ("alowable", [1, 2], {}, "no parameter 'alowable'.*allowable"),
        ("allowable", [1, "two"], {}, "Give a number"),
        ("allowable", [1, float("nan")], {}, "not a finite number"),
        ("allowable", [2, 2.0], {}, "given twice"),
        ("allowable", [], {}, "2 to 200 values"),
        ("allowable", "1,2", {}, "must be a list"),
        ("allowable", [1, 2, 3], {"budget": 2}, "for the whole sweep"),
        ("allowable", [1, 2], {"target": 2}, "target"),
        ("allowable", [1, 2], {"parameters": {"allowable": 3}}, "both swept and set"),
        ("spare", [1, 2], {}, "neither the simulator nor an expression"),
    ],
)
def test_mistakes_are_refused_before_anything_is_made(tmp_path, parameter, values, keys, words):
    path = beam(tmp_path, parameters={"allowable": 200, "spare": 1})
    with pytest.raises(apopt.InputError, match=words):
        apopt.sweep(path, parameter, values, out=tmp_path / "run", **keys)
    assert not (tmp_path / "run").exists()


def test_a_trade_off_cannot_be_swept(tmp_path):
    with pytest.raises(apopt.InputError, match="one objective"):
        apopt.sweep(beam(tmp_path, minimize=["area", "sag"]), "allowable", [1, 2], out=tmp_path / "run")


def test_the_set_flags():
    assert _swept_and_held(["a=[1,2]", "b=1.5, 2e3", "c=x"]) == ("b", [1.5, 2000], {"a": [1, 2], "c": "x"})
    assert _swept_and_held(["a=[1,2],[3,4]"]) == ("a", [[1, 2], [3, 4]], {})
    for settings, words in (
        (None, "several values"),
        (["a=[1,2]"], "no brackets"),
        (["a=1,2", "b=1,2"], "one at a time"),
        (["a=1", "a=2"], "twice"),
        (["a=1,,2"], "missing"),
    ):
        with pytest.raises(apopt.InputError, match=words):
            _swept_and_held(settings)
