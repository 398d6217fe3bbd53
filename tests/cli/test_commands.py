"""The command line, as a new user meets it."""

import json
import os
import subprocess
import sys

import pytest
from studies import beam, calls, command

import apopt


def test_init_solve_and_confirm_by_hand(tmp_path):
    command(tmp_path, "init", "truss10")
    solved = command(tmp_path, "solve", "truss10.yaml", "--budget", 30)
    assert solved.stdout.startswith("FEASIBLE") and "30/30 simulations" in solved.stderr
    for words in ("A[9]", "in^2", "Utilization", "element ", "node "):
        assert words in solved.stdout
    best = tmp_path / "truss10.run/best"
    subprocess.run([sys.executable, "-m", "apopt.truss", "model.json", "again.json"], cwd=best, check=True)
    again, result = (
        json.loads(path.read_text()) for path in (best / "again.json", best.parent / "result.json")
    )
    assert again["mass"] == result["objective"]
    assert max(map(abs, again["axial_stress"][0])) == result["constraints"]["stress"]["value"] <= 25
    assert max(abs(u) for node in again["displacement"][0] for u in node) <= 2


def test_init_never_overwrites(tmp_path):
    (tmp_path / "truss10.json").write_text("mine")
    assert "exists already" in command(tmp_path, "init", "truss10", status=2).stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_listings(tmp_path):
    assert "truss72" in command(tmp_path, "init").stdout
    adapters = json.loads(command(tmp_path, "adapters", "--json").stdout)
    assert adapters["truss"]["found"] and "von_mises" in adapters["calculix"]["outputs"]
    assert "solver:  found at" in command(tmp_path, "adapters").stdout


def test_an_infeasible_result_says_so_and_exits_3(tmp_path):
    beam(tmp_path, constraints={"[red]strength": "abs(stress) <= allowable"})
    ended = command(tmp_path, "solve", "beam.yaml", "--set", "allowable=1", "--quiet", status=3)
    assert (
        ended.stdout.startswith("INFEASIBLE") and "FAILS" in ended.stdout and "[red]strength" in ended.stdout
    )
    assert ended.stderr == ""


def test_a_simulator_that_keeps_failing_exits_4_with_its_own_words(tmp_path):
    beam(tmp_path, "print('licence server not found'); sys.exit(2)", search={"budget": 100})
    ended = command(tmp_path, "solve", "beam.yaml", "--json", status=4)
    assert json.loads(ended.stdout)["status"] == "failed" and len(calls(tmp_path)) == 8
    assert "licence server not found" in ended.stderr
    kept = ended.stderr.split("kept in ")[1].splitlines()[0]
    assert (tmp_path / kept / "in.json").exists()


def test_a_wrong_study_exits_2_and_makes_no_run_folder(tmp_path):
    beam(tmp_path, minimize="aera")
    assert "Did you mean 'area'?" in command(tmp_path, "solve", "beam.yaml", status=2).stderr
    assert not (tmp_path / "beam.run").exists()


def test_check_shows_a_design_and_judges_a_rounded_result(tmp_path):
    study = beam(tmp_path)
    shown = command(tmp_path, "check", "beam.yaml").stdout
    assert all(words in shown for words in ("sag", "55.5556, -27.7778", "27.8%", "took", "apopt-check-"))
    result = apopt.solve(study, out=tmp_path / "run")
    checked = json.loads(
        command(tmp_path, "check", "beam.yaml", "--design", "run/result.json", "--json").stdout
    )
    assert (checked["objective"], checked["constraints"]) == (result.objective, result.constraints)
    assert len(calls(tmp_path)) == 14
    (tmp_path / "rounded.json").write_text('{"variables": {"b": 10, "h": 54.7}}', "utf-16")
    assert "FAILS" in command(tmp_path, "check", "beam.yaml", "--design", "rounded.json", status=3).stdout
    (tmp_path / "rounded.json").write_text('{"b": 10}')
    assert (
        "no value for 'h'"
        in command(tmp_path, "check", "beam.yaml", "--design", "rounded.json", status=2).stderr
    )


def test_version_help_and_completion_import_nothing_heavy(tmp_path):
    assert command(tmp_path, "--version").stdout == f"apopt {apopt.__version__}\n"
    imported = command(tmp_path, "--help", env={"PYTHONPROFILEIMPORTTIME": "1"}).stderr
    assert "typer" in imported and "numpy" not in imported and "pydantic" not in imported
    typed = {"_APOPT_COMPLETE": "complete_bash", "COMP_WORDS": "apopt so", "COMP_CWORD": "1"}
    assert command(tmp_path, env=typed).stdout.split() == ["solve"]


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
@pytest.mark.parametrize("no_color", ["", "1"])
def test_a_terminal_gets_a_live_bar_and_colour_unless_told_not_to(tmp_path, no_color):
    beam(tmp_path, "time.sleep(0.1)")
    ours, theirs = os.openpty()
    env = os.environ | {"NO_COLOR": no_color, "TERM": "xterm"}
    arguments = [sys.executable, "-m", "apopt", "solve", "beam.yaml"]
    with subprocess.Popen(arguments, cwd=tmp_path, stdout=theirs, stderr=theirs, env=env):
        os.close(theirs)
        shown = b""
        with pytest.raises(OSError):  # How Linux ends a terminal's output.
            while True:
                shown += os.read(ours, 4096)
    os.close(ours)
    assert b"\x1b[2K" in shown and b"/12 simulations" in shown and b" left" in shown
    assert (b"32m" in shown) == (not no_color)
