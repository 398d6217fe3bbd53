"""The compiled runs and `apopt validate`. They share one file, so that they share one compilation."""

import json
from dataclasses import replace

import numpy as np
import pytest

from apopt.cli import main
from apopt.gsuite.compiled import run_compiled
from apopt.gsuite.problems import PROBLEMS
from apopt.gsuite.validation import make_plan
from apopt.gsuite.verdict import judge
from apopt.problem.outcome import Task
from apopt.search.methods import PENALTIES, create_search


@pytest.fixture
def validate(capsys, monkeypatch):
    def call(line):
        monkeypatch.setattr("sys.argv", ["apopt", "validate", *line.split()])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code or 0, *capsys.readouterr()

    return call


@pytest.mark.parametrize("method", ["ssga", "generational"])
@pytest.mark.parametrize(
    ("name", "penalty"), [(name, "adaptive") for name in PROBLEMS] + [("G9", name) for name in PENALTIES[1:]]
)
def test_compiled_and_plain_python_make_the_same_designs(method, name, penalty):
    problem = PROBLEMS[name]
    task = Task(problem.space, 600, seed=3, population=20, penalty=penalty)
    trace = np.zeros((task.budget, len(task.space)))
    compiled_best = run_compiled(problem, method, task, 1e-4, trace)
    search, outcomes = create_search(method, task), []
    for _ in range(task.budget):
        outcomes.append(problem.outcome(search.ask(1)[0]))
        search.tell(outcomes[-1].x, outcomes[-1])
    np.testing.assert_allclose([outcome.x for outcome in outcomes], trace, rtol=1e-12, atol=1e-12)
    assert compiled_best == pytest.approx(min((o.f for o in outcomes if o.feasible), default=None))


def test_a_short_validation_passes(validate):
    status, out, err = validate("--runs 5 --json")
    result = json.loads(out)
    assert (status, result["passed"], result["budget"], result["population"]) == (0, True, 320_000, 800)
    assert list(result["problems"]) == list(PROBLEMS)
    for name, problem in result["problems"].items():
        assert (problem["verdict"], len(problem["runs"])) == ("pass", 5)
        assert f"{name} done" in err
    assert result["problems"]["G8"]["runs"] == pytest.approx([-0.095825] * 5)


def test_a_crippled_penalty_falls_short():
    plan = make_plan(runs=5)
    tasks = (replace(plan.task("G7", n), penalty="static", penalty_settings={"k": 1e-3}) for n in range(5))
    runs = [run_compiled(PROBLEMS["G7"], "ssga", task, 1e-4) for task in tasks]
    assert not judge(runs, plan.experiment.standard("G7")).passed


def test_falling_short_exits_1(validate):
    status, out, _ = validate("--problems G3,G8 --runs 5 --penalty death")
    assert status == 1
    assert "G3 falls short" in out
    assert "1 of 2 problems pass" in out


def test_a_run_with_no_feasible_design_is_null(validate):
    status, out, _ = validate("--problems g5 --runs 2 --budget 50 --json")
    problem = json.loads(out)["problems"]["G5"]
    assert (status, problem["runs"], problem["verdict"]) == (1, [None, None], "fail")


def test_the_runs_depend_on_the_seed_and_not_on_the_workers(validate):
    def runs(flags):
        return json.loads(validate(f"--problems G7 --budget 5000 --json {flags}")[1])["problems"]["G7"][
            "runs"
        ]

    three = runs("--runs 3 --workers 1")
    assert len(set(three)) == 3
    assert runs("--runs 2 --seed 2 --workers 2") == three[1:]


@pytest.mark.parametrize(
    ("flags", "shown"),
    [
        ("--table 5", "paper, generational"),
        ("--table 6", "Hamida, Schoenauer"),
        ("--table 7", "Runarsson, Yao"),
        ("--method generational", "Table 5: generational, adaptive penalty, population 70"),
    ],
)
def test_other_tables_show_their_sources_and_faults(validate, flags, shown):
    out = validate(f"{flags} --problems 4,11 --runs 2 --budget 5000")[1]
    assert shown in out
    assert "-30655.539" in out
    assert "not its experiment" in " ".join(out.split())


def test_auto_can_be_validated_too(validate):
    out = validate("--method auto --problems G6 --runs 1 --budget 80 --workers 1 --json")[1]
    assert json.loads(out)["problems"]["G6"]["runs"] == pytest.approx([PROBLEMS["G6"].optimum], rel=0.01)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--table 8", "no Table 8"),
        ("--problems G12", "no problem 'G12'"),
        ("--method sga", "Did you mean 'ssga'"),
        ("--penalty dead", "Did you mean 'death'"),
        ("--runs 0", "--runs must be at least 1"),
        ("--workers 0", "--workers must be at least 1"),
    ],
)
def test_wrong_usage_exits_2(validate, flags, words):
    status, out, err = validate(flags)
    assert (status, out) == (2, "")
    assert words in err
