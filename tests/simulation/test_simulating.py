"""One design through a real process."""

import os

import pytest
from studies import alive, beam, calls

from apopt.run.check import check_study
from apopt.simulation import limits
from apopt.study.load import load_study

CHILDREN = """
import subprocess
for escapes in (False, True):
    sleep = [sys.executable, "-S", "-c", "import time; time.sleep(600)"]
    child = subprocess.Popen(sleep, start_new_session=escapes)
    open(os.environ["LOGS"] + "/started", "a").write(f"[0, 0, {child.pid}]\\n")
time.sleep(600)
"""


@pytest.fixture
def check(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))

    def check(extra="", design=None, **keys):
        return check_study(load_study(beam(tmp_path / "a b é", extra, **keys)), design)

    return check


@pytest.mark.parametrize(
    ("extra", "simulator", "reason"),
    [
        ("sys.exit('no licence')", {}, "exited with status 1: no licence"),
        (
            "print(' *ERROR in x\\n    bad card')",
            {"fail_if": r"\*ERROR"},
            "stdout says: *ERROR in x bad card",
        ),
        (
            "open('log', 'w').write('oops')",
            {"fail_if": [{"file": "log", "pattern": "oo", "reason": "bad"}]},
            "bad (log says",
        ),
        ("", {"require": ["Job finished"]}, "'Job finished' is not in stdout or stderr"),
        ("sys.exit()", {}, "out.json was not written"),
        ("open('out.json', 'w'); sys.exit()", {}, "out.json is empty"),
        ("result['stress'][1] = float('nan')", {}, "not a finite number"),
        ("result['stress'] = []", {}, "output 'stress'"),
        ("result['area'] = '********'", {}, "too wide"),
        ("input()", {}, "EOFError"),
    ],
)
def test_a_failure_has_a_reason_and_no_numbers(check, extra, simulator, reason):
    evaluation = check(extra, simulator=simulator).evaluation
    assert reason in evaluation.failure
    assert not evaluation.feasible and not evaluation.objectives


def test_an_undefined_expression_is_a_failure(check):
    assert "'root' is not a finite" in check(constraints={"root": "sqrt(stress) <= 99"}).evaluation.failure


def test_an_output_that_is_not_in_use_may_be_missing(check):
    assert check("del result['sag']").evaluation.feasible


def test_a_timeout_ends_the_whole_process_tree(check, tmp_path):
    assert "timed out after 2 s" in check(CHILDREN, simulator={"timeout": 2}).evaluation.failure
    started = calls(tmp_path / "a b é")
    assert len(started) == 3
    assert not any(alive(pid) for _, _, pid in started)


def test_a_flood_of_output_is_stopped(check, monkeypatch):
    monkeypatch.setattr(limits, "LOG_BYTES", 2_000_000)
    checked = check("while True: print('x' * 1000)")
    assert "its log passed the limit" in checked.evaluation.failure
    assert (checked.folder / "stdout").stat().st_size < 50_000_000


def test_a_retry_starts_in_a_fresh_folder(check):
    lost = "assert not os.path.exists('scratch'); open('scratch', 'w')\n"
    lost += "if started() < 3: sys.exit(9)"
    checked = check(lost, simulator={"retries": 5})
    assert checked.evaluation.feasible and checked.simulation.attempts == 3


def test_a_stale_result_among_the_copied_files_is_never_read(check, tmp_path):
    beam(tmp_path / "a b é").with_name("out.json").write_text('{"area": 1, "stress": [1]}')
    assert "was not written" in check("sys.exit()", simulator={"copy": "*.json"}).evaluation.failure


def test_commands_run_in_order_with_their_scripts_copies_and_input(check, tmp_path):
    home = beam(tmp_path / "a b é").parent
    (home / "data/deep").mkdir(parents=True)
    (home / "data/deep/f.txt").write_text("7")
    (home / "answers").write_text("6\n")
    (home / "first.py").write_text("import helper\nprint(int(input()) * helper.factor)")
    (home / "helper.py").write_text("factor = int(open('data/deep/f.txt').read())")
    keys = {"command": ["{{ python }} first.py", "model.py"], "copy": ["data/"], "stdin": "answers"}
    assert check("result['area'] = int(open('stdout').read())", simulator=keys).evaluation.objectives == (42,)


@pytest.mark.skipif(os.name != "posix", reason="a shell script")
def test_a_program_beside_the_study_runs(check, tmp_path):
    script = beam(tmp_path / "a b é").with_name("solve.sh")
    script.write_text("""#!/bin/sh\necho '{"area": '$1', "stress": [1]}' > out.json\n""")
    script.chmod(0o755)
    assert check(simulator={"command": "./solve.sh {{ b * h }}"}).evaluation.objectives == (1800,)


@pytest.mark.parametrize(
    ("placeholder", "given", "seen"),
    [
        ("b | fmt('%.1f')", 12.3456, 12.3),
        ("(b / 1000) | fmt('%.3f')", 12.6, 13),
        ("b | field8", 100 / 3, 33.33333),
        ("b | fmt('%.0f')", 10.4, 11),
        ("b | round(2)", 12.3456, 12.35),
        ("'%.1f' % b if h > 70 else b", 12.34, 12.3),
    ],
)
def test_the_design_recorded_is_the_one_that_the_solver_saw(check, placeholder, given, seen):
    checked = check(
        "result['area'] = float(sys.argv[1])",
        design={"b": given, "h": 80},
        simulator={"command": f"model.py {{{{ {placeholder} }}}}"},
        variables={"b": {"bounds": [10.4, 50]}, "h": {"bounds": [20, 100]}},
    )
    assert checked.evaluation.x[0] == pytest.approx(seen, rel=1e-14)
    assert checked.evaluation.objectives[0] in (seen, seen / 1000)
