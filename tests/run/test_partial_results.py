"""A result that is only partly there never passes."""

import time

import pytest
from studies import alive
from toy import STRESS, codes, needs_sh

from apopt.simulation.processes import activity, launch
from apopt.store.history import Run

pytestmark = needs_sh
CSV = {"s": {"file": "out.csv", "column": "s"}}
CASES = (
    "{ echo case,element,s; echo dead,1,$((500 / t)); [ $t -lt 5 ] || echo wind,1,$((1000 / t)); } > out.csv"
)
STEPS = 'for k in 1 2 3; do echo "stress = $((1000 * k / t))" >> out; sleep 0.1; done'
LAST = {"s": {"file": "out", "regex": r"stress = (\S+)", "occurrence": "last"}}


@pytest.fixture(
    params=[True, False][not launch.SUPERVISED :], ids=lambda own: "supervised" if own else "direct"
)
def launching(request, monkeypatch):
    """Linux can also start commands as Windows and macOS do."""
    monkeypatch.setattr(launch, "SUPERVISED", request.param)


@pytest.mark.parametrize("start", [10, 4])
def test_a_design_that_lacks_a_load_case_fails_whichever_came_first(toy, start):
    toy.study(CASES, start=start, outputs=CSV)
    assert toy.solve().variables == {"t": 5}
    assert [r.x[0] for r in Run(toy.run).records if "lack load case wind" in str(r.failure)] == [0]
    assert "wind" in (toy.run / "best/out.csv").read_text()
    toy.study(CASES, start=start, outputs=CSV, accept="missing-load-case")
    result = toy.solve(confirm=False)
    assert (result.variables, codes(result), len(toy.calls)) == ({"t": 4}, ["missing-load-case"], 5)


def test_an_earlier_question_loses_its_verdict_too(toy):
    toy.study(CASES, start=4, outputs=CSV)
    assert toy.solve(budget=1).success
    toy.solve(seed=2)
    assert Run(toy.run, 1).result.status == "failed"


def test_an_envelope_s_governing_cases_may_vary(toy):
    rows = (
        "echo case,element,s; echo dead,1,1; echo $([ $t -gt 5 ] && echo wind || echo dead),2,$((1000 / t))"
    )
    toy.study(f"{{ {rows}; }} > out.csv", outputs=CSV)
    result = toy.solve()
    assert (result.variables, result.failed_evaluations) == ({"t": 5}, 0)


@pytest.mark.parametrize(
    ("part", "whole", "keys"),
    [
        ('{"dead": 1}', '{"dead": 1, "wind": 2}', {"key": "*"}),
        ("s=1", "s=1 s=2", {"regex": r"s=(\d)", "occurrence": "all"}),
    ],
)
def test_a_lost_entry_that_may_be_a_load_case_is_a_caveat(toy, part, whole, keys):
    toy.study(f"[ $t -lt 5 ] && echo '{part}' || echo '{whole}'", outputs={"s": {"file": "stdout", **keys}})
    assert codes(toy.solve()) == ["missing-entry"]


def test_a_table_s_load_cases_go_by_other_names_too(toy):
    toy.study(CASES.replace("case,", "Subcase,"), outputs=CSV)
    assert toy.solve().variables == {"t": 5}


@pytest.mark.parametrize("start", [10, 4])
def test_a_copied_result_that_was_left_untouched_fails(toy, start):
    toy.write("case/job.raw", "stress = 50\n")
    toy.study(
        f"[ $t -lt 5 ] || {STRESS} > case/job.raw; cat case/job.raw", start=start, simulator={"copy": "case"}
    )
    result = toy.solve()
    assert (result.variables, result.failed_evaluations) == ({"t": 5}, 1)


@pytest.mark.parametrize(
    ("name", "said", "failure", "caveats"),
    [
        ("Job.sta", "diverged", "job.sta says: diverged", []),
        ("job.stat", "diverged", "But job.sta says: diverged", []),
        ("job.stat", "fine", None, ["unwritten-log"]),
        ("*.sta", "diverged", "job.sta says: diverged", []),
        ("job.sta", "fine", None, []),
    ],
)
def test_a_fail_if_whose_file_is_not_there(toy, name, said, failure, caveats):
    toy.study(
        f"echo {said} > job.sta; {STRESS}", simulator={"fail_if": {"file": name, "pattern": "diverged"}}
    )
    checked = toy.check()
    assert failure in checked.evaluation.failure if failure else checked.evaluation.feasible
    assert codes(checked) == caveats


def test_a_file_that_only_a_failure_writes_is_optional(toy):
    toy.study(simulator={"fail_if": {"file": "errors", "pattern": ".", "optional": True}})
    assert toy.check().caveats == []


@pytest.mark.parametrize("how", ["({}) &", "t=$t setsid sh -c '{}' >/dev/null 2>&1 &"])
def test_a_solver_that_outlives_its_launcher_is_waited_for(toy, launching, how):
    toy.study(how.format(STEPS), outputs=LAST)
    checked = toy.check()
    assert (checked.evaluation.margins["strength"].value, checked.caveats) == (300, [])


@pytest.mark.skipif(not launch.SUPERVISED, reason="only Linux tells an orphan's exit status")
def test_such_a_solver_s_crash_is_a_failure(toy):
    toy.study('(echo "stress = 1" > out; sleep 1.5; exit 7) &', outputs=LAST)
    assert "a process that sim.sh left running exited with status 7" in toy.check().evaluation.failure


def test_the_timeout_covers_it(toy, launching):
    toy.study('echo "stress = 1" > out; sleep 600 &', outputs=LAST, simulator={"timeout": 2})
    assert "timed out" in toy.check().evaluation.failure


@pytest.mark.parametrize(("background", "caveats"), [("wait", ["left-running"]), ("end", [])])
def test_no_helper_outlives_its_simulation(toy, launching, monkeypatch, background, caveats):
    monkeypatch.setattr(activity, "DETACHED_IDLE_SECONDS", 0.2)
    monkeypatch.setattr(activity, "IDLE_SECONDS", 0.2)
    bare = "env -i " * launch.SUPERVISED
    script = f'{bare}setsid sleep 600 >/dev/null 2>&1 & echo $! > "$here/pids"'
    script += '; sleep 600 & echo $! >> "$here/pids"'
    toy.study(f"{script}\n{STRESS}", simulator={"background": background})
    started, checked = time.monotonic(), toy.check()
    assert checked.evaluation.feasible and codes(checked) == caveats and time.monotonic() < started + 300
    assert not any(alive(int(pid)) for pid in (toy.folder / "pids").read_text().split())
