import json

import psutil
from studies import beam, calls, command, start, wait_for

from apopt.report.page.report import page_text, write_report
from apopt.report.terminal.status import status_lines, status_of
from apopt.store.history import Run

WAIT_AT_THE_FIFTH = """
if len(open(os.path.join(os.environ["LOGS"], "started")).readlines()) == 5:
    time.sleep(120)
"""


def said(run):
    return "\n".join(map(str, status_lines(run)))


def test_a_run_is_followed_from_another_terminal_until_it_is_killed(tmp_path):
    process = start(tmp_path, "solve", beam(tmp_path, WAIT_AT_THE_FIFTH))
    try:
        wait_for(lambda: len(calls(tmp_path)) == 5, process)
        status = json.loads(command(tmp_path, "status", "beam.run", "--json").stdout)
        assert (status["state"], status["budget"], status["result"]["evaluations"]) == ("running", 12, 4)
        assert status["seconds_left"] > 0
        live = Run(tmp_path / "beam.run")
        assert "beam: running\n4 of 12 simulations, 0 failed" in said(live)
        assert "the run was still going" in page_text(live)
        assert process.poll() is None
    finally:
        solvers = psutil.Process(process.pid).children(recursive=True)
        for each in (process, *solvers):
            each.kill()
        process.communicate()
    killed = Run(tmp_path / "beam.run")
    assert (status_of(killed)["state"], status_of(killed)["seconds_left"]) == ("killed", None)
    assert "not running, and it did not finish" in said(killed)


def test_each_question_of_a_folder_has_its_own_answer(tmp_path, solve):
    study = beam(tmp_path, search={"budget": 4})
    solve(study)
    latest = solve(study, parameters={"allowable": 1})
    assert "NONE FEASIBLE" in said(latest)
    assert "allowable = 200" in said(latest)
    first = Run(latest.folder, 1)
    assert "Best feasible design: area = " in said(first)
    assert [write_report(run).name for run in (first, latest)] == ["report-1.html", "report.html"]
