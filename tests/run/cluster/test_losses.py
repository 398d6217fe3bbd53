"""Workers, schedulers and apopt itself going down in mid-run."""

import signal
from concurrent.futures import ThreadPoolExecutor, wait

import psutil
import pytest
from studies import alive, beam, calls, start, wait_for

HANG = """
logs = os.environ["LOGS"]
if len(open(logs + "/started").readlines()) > 3 and os.path.exists(logs + "/hang"):
    log("hanging")
    time.sleep(600)
"""


def hanging_beam(folder, **search):
    """While the file `hang` is there, simulations after the first few never end."""
    folder.mkdir(exist_ok=True)
    (folder / "hang").touch()
    return beam(folder, HANG, {"env": {"LOGS": str(folder)}}, {"budget": 8, **search})


def undisturbed(folder, solve, **search):
    return solve(beam(folder / "local", search={"budget": 8, **search})).as_json()


def assert_none_repeated(folder):
    finished = [call[:2] for call in calls(folder, "finished")]
    assert len(finished) == len(set(finished)) == 8


def test_a_killed_worker_costs_only_its_own_simulation(tmp_path, empty_cluster, solve):
    workers = [empty_cluster.worker() for _ in range(2)]
    study = hanging_beam(tmp_path, workers=2)
    with ThreadPoolExecutor() as pool:
        run = pool.submit(solve, study, empty_cluster.address)
        wait_for(lambda: calls(tmp_path, "hanging") or run.done())
        (tmp_path / "hang").unlink()
        while not run.done():
            for *_, solver in calls(tmp_path, "hanging"):
                if alive(solver):
                    psutil.Process(solver).parent().kill()
                    wait_for(lambda solver=solver: not alive(solver))
            if all(worker.poll() is not None for worker in workers):
                workers.append(empty_cluster.worker())
            wait([run], 0.02)
    assert any("was lost" in words for words in solve.said)
    assert run.result().as_json() == undisturbed(tmp_path, solve, workers=2)
    assert_none_repeated(tmp_path)
    wait_for(lambda: not empty_cluster.sites())


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_ending_apopt_ends_the_solvers_and_the_run_resumes(tmp_path, cluster, solve, how):
    study = hanging_beam(tmp_path)
    process = start(tmp_path, "solve", study, "--scheduler", cluster.address)
    wait_for(lambda: len(calls(tmp_path, "hanging")) == 3, process)
    process.send_signal(how)
    assert "Traceback" not in process.communicate()[1]
    solvers = [pid for *_, pid in calls(tmp_path, "hanging")]
    if how == signal.SIGINT:
        assert process.returncode == 130 and not any(map(alive, solvers))
    wait_for(lambda: not any(map(alive, solvers)) and not cluster.sites())
    (tmp_path / "hang").unlink()
    assert solve(study, cluster.address, confirm=False).as_json() == undisturbed(tmp_path, solve, batch=3)
    assert_none_repeated(tmp_path)


def test_unfit_workers_are_named_and_a_lost_scheduler_stops_the_run(tmp_path, empty_cluster, solve):
    packages = {"old": "__version__ = '0.0.1'", "none": "raise ModuleNotFoundError('apopt')"}
    for name, text in packages.items():
        (tmp_path / name / "apopt").mkdir(parents=True)
        (tmp_path / name / "apopt/__init__.py").write_text(text)
        empty_cluster.worker(PYTHONPATH=str(tmp_path / name))
    empty_cluster.wait_for_workers(2)
    study = hanging_beam(tmp_path, workers=3)
    told = " ".join([solve.refusal(study, empty_cluster.address), *solve.said])
    assert "it has apopt 0.0.1" in told and "apopt is not installed there" in told

    empty_cluster.worker()
    empty_cluster.wait_for_workers(3)
    process = start(tmp_path, "solve", study, "--scheduler", empty_cluster.address)
    wait_for(lambda: calls(tmp_path, "hanging"), process)
    empty_cluster.scheduler.kill()
    said = process.communicate()[1]
    assert process.returncode == 4 and "the scheduler was lost" in said and "Traceback" not in said, said
    assert said.count("cannot be used") == 2
    wait_for(lambda: not alive(calls(tmp_path, "hanging")[0][2]))
    (tmp_path / "hang").unlink()
    assert solve(study, confirm=False).failed_evaluations == 0
    assert_none_repeated(tmp_path)


def test_waiting_for_workers_and_a_design_that_takes_them_all_down(
    tmp_path, empty_cluster, solve, monkeypatch
):
    monkeypatch.setattr("apopt.run.cluster.connection._FIRST_REMINDER", 0.0)
    monkeypatch.setattr("apopt.run.cluster.submission.MOST_LOSSES", 2)
    study = beam(tmp_path, "os.kill(os.getppid(), 9); time.sleep(600)", search={"budget": 1})
    result = solve(study, empty_cluster.address, max_time=0.3)
    assert (result.stop_reason, result.evaluations) == ("max_time", 0)
    assert "Waiting for workers: the cluster has none yet." in solve.said

    for _ in range(2):
        empty_cluster.worker()
    assert solve(study, empty_cluster.address).failed_evaluations == 1
