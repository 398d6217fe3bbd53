"""Real runs, ended at bad moments."""

import json
import os
import random
import signal
import time
from collections import Counter

import psutil
import pytest
from studies import alive, beam, calls, command, start, wait_for
from toy import STRESS

import apopt
from apopt.simulation.processes.launch import SUPERVISED
from apopt.store.history import Run

pytestmark = pytest.mark.skipif(os.name != "posix", reason="POSIX signals")
SOLVE = ("solve", "beam.yaml", "--json", "--quiet", "--no-confirm")
HANG = "if flag('hang') and started() > 4: time.sleep(600)"


def designs(folder):
    return [record.x.tolist() for record in Run(folder).records]


@pytest.mark.parametrize(("method", "workers", "kills"), [("ssga", 1, 10), ("ssga", 3, 10), ("auto", 2, 5)])
def test_killed_at_random_moments_it_ends_with_the_uninterrupted_result(tmp_path, method, workers, kills):
    keys = {
        "extra": "if b > 45: sys.exit(1)",
        "search": {"method": method, "workers": workers, "budget": 10 * kills},
    }
    whole = apopt.solve(beam(tmp_path / "whole", **keys), out=tmp_path / "whole/beam.run")
    beam(tmp_path, **keys)
    chance = random.Random(workers)
    for _ in range(kills):
        stored = {tuple(x) for x in designs(tmp_path / "beam.run")} if calls(tmp_path) else set()
        before, process = len(calls(tmp_path)), start(tmp_path, *SOLVE)
        goal = before + chance.randint(1, 5)
        # Solvers left over from the last kill may reach the goal before Python itself has started.
        wait_for(psutil.Process(process.pid).children, process)
        wait_for(lambda goal=goal: len(calls(tmp_path)) >= goal, process)
        time.sleep(chance.uniform(0, 0.02))
        process.send_signal(chance.choice([signal.SIGKILL] * 6 + [signal.SIGTERM, signal.SIGINT]))
        assert "Traceback" not in process.communicate()[1]
        assert not stored & {call[:2] for call in calls(tmp_path)[before:]}
    assert json.loads(command(tmp_path, *SOLVE).stdout) == whole.as_json()
    assert designs(tmp_path / "beam.run") == designs(whole.folder)
    assert json.loads((tmp_path / "beam.run/best/out.json").read_text())["area"] == whole.objective
    assert (
        sum(count - 1 for count in Counter(call[:2] for call in calls(tmp_path)).values()) <= kills * workers
    )


def test_killed_while_the_run_folder_is_being_made(tmp_path):
    beam(tmp_path, search={"budget": 3})
    for attempt, name in enumerate(["", "run.lock", "run.owner", "run.sqlite", "run.sqlite-journal", "work"]):
        out = tmp_path / f"run{attempt}"
        process = start(tmp_path, *SOLVE, "--out", out)
        wait_for((out / name).exists, process)
        process.kill()
        process.communicate()
        assert apopt.solve(tmp_path / "beam.yaml", out=out).evaluations == 3


@pytest.fixture
def hanging(tmp_path):
    """A run whose two workers are stuck, after four simulations."""
    beam(tmp_path, HANG, search={"workers": 2})
    (tmp_path / "hang").touch()
    process = start(tmp_path, *SOLVE)
    wait_for(lambda: len(calls(tmp_path)) == 6, process)
    yield process
    process.terminate()
    process.wait()


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_an_interrupt_writes_the_best_so_far_and_leaves_no_solver(hanging, tmp_path, name):
    hanging.send_signal(getattr(signal, name))
    result = json.loads(hanging.communicate()[0])
    assert hanging.returncode == 130
    assert (result["stop_reason"], result["evaluations"], result["failed_evaluations"]) == (
        "interrupted",
        4,
        0,
    )
    assert json.loads((tmp_path / "beam.run/result.json").read_text()) == result
    assert json.loads((tmp_path / "beam.run/best/in.json").read_text()) == result["variables"]
    assert not any(alive(pid) for _, _, pid in calls(tmp_path))


def test_solvers_left_by_a_kill_are_ended_on_resuming(hanging, tmp_path):
    hanging.kill()
    hanging.wait()
    stuck = [pid for _, _, pid in calls(tmp_path)[4:]]
    assert all(map(alive, stuck))
    (tmp_path / "hang").unlink()
    assert apopt.solve(tmp_path / "beam.yaml", out=tmp_path / "beam.run", confirm=False).evaluations == 12
    assert not any(map(alive, stuck)) and len(calls(tmp_path, "finished")) == 12


@pytest.mark.parametrize("fresh", [False, True])
def test_a_second_process_is_refused(hanging, tmp_path, fresh):
    with pytest.raises(apopt.InputError, match="in use by another apopt"):
        apopt.solve(tmp_path / "beam.yaml", out=tmp_path / "beam.run", fresh=fresh)
    assert all(alive(pid) for _, _, pid in calls(tmp_path)[4:])


@pytest.mark.parametrize("schedule", ["batch", "async"])
def test_a_store_that_cannot_grow_stops_the_run_and_loses_nothing(tmp_path, schedule):
    import resource

    keys = {"extra": "result['sag'] = [0.5] * 2000", "search": {"budget": 30, "schedule": schedule}}
    beam(tmp_path, **keys)
    full = command(
        tmp_path,
        *SOLVE,
        status=4,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (300_000,) * 2),
    )
    assert "Is the disk full?" in full.stderr and 0 < len(calls(tmp_path)) < 30
    result = json.loads(command(tmp_path, *SOLVE).stdout)
    assert result["evaluations"] == len(calls(tmp_path)) == 30
    if schedule == "batch":
        assert result == apopt.solve(beam(tmp_path / "whole", **keys), out=tmp_path / "whole/run").as_json()


def test_a_solver_that_finds_the_disk_full_is_not_a_failed_design(tmp_path):
    study = beam(tmp_path, "if flag('full'): os.write(os.open('/dev/full', 1), b'x')")
    (tmp_path / "full").touch()
    assert "No space left" in command(tmp_path, *SOLVE, status=4).stderr
    (tmp_path / "full").unlink()
    assert apopt.solve(study, out=tmp_path / "beam.run").failed_evaluations == 0


@pytest.mark.skipif(not SUPERVISED, reason="only Linux keeps an orphan's exit status")
@pytest.mark.parametrize(("status", "repeated"), [(0, []), (1, [10])])
def test_a_solver_that_finishes_after_apopt_was_killed_is_not_wasted(toy, status, repeated):
    wait = f'until [ -e "$here/go" ]; do sleep 0.02; done; {STRESS}; echo $$ > "$here/pid"; exit {status}'
    toy.study(f'if [ $(wc -l < "$here/calls") = 1 ]; then {wait}; fi\n{STRESS}')
    process = start(toy.folder, "solve", "s.yaml", "--out", "run")
    wait_for(lambda: toy.calls, process)
    [supervisor] = psutil.Process(process.pid).children()
    process.kill()
    process.communicate()
    toy.write("go", "")
    wait_for(lambda: not alive(supervisor.pid))
    result = toy.solve(budget=1, confirm=False)
    assert (result.variables, result.failed_evaluations, toy.calls[1:]) == ({"t": 10}, 0, repeated)
