"""`--scheduler`: results and files, on a real scheduler with worker processes."""

import json
import socket
from pathlib import Path

import dask
import pytest
from studies import alive, beam, calls


def logged(folder, **simulator):
    """{{ study_dir }} is the worker's own copy, so the solver's logs are named by their full path."""
    return {"env": {"LOGS": str(folder)}, **simulator}


@pytest.mark.parametrize("method", ["ssga", "auto"])
def test_same_seed_and_batch_give_the_local_result(tmp_path, cluster, solve, method):
    study = beam(tmp_path, simulator=logged(tmp_path), search={"method": method, "batch": 3})
    local = solve(study, out="local.run").as_json()
    designs = sorted(call[:2] for call in calls(tmp_path))
    assert solve(study, cluster.address).as_json() == local
    assert sorted(call[:2] for call in calls(tmp_path)[len(designs) :]) == designs
    best = [
        sorted(path.name for path in (tmp_path / run / "best").iterdir()) for run in ("local.run", "beam.run")
    ]
    assert best[0] == best[1] and "out.json" in best[1]


def test_the_cluster_stays_up_and_clean(tmp_path, cluster, solve, listening):
    assert solve(beam(tmp_path), str(cluster.file), budget=3).evaluations == 3
    assert not cluster.sites()
    with cluster.client() as client:
        assert len(client.nthreads()) == 2
        assert client.submit(abs, -1).result() == 1
    assert listening(*(process.pid for process in cluster.processes)) == {"127.0.0.1"}


@pytest.mark.parametrize("schedule", ["batch", "async"])
def test_every_thread_is_used_unless_workers_is_given(tmp_path, cluster, solve, schedule):
    meet = "while len(open(os.environ['LOGS'] + '/started').readlines()) < 3: time.sleep(0.01)"
    study = beam(tmp_path, meet, logged(tmp_path, timeout=60), {"schedule": schedule, "budget": 3})
    assert solve(study, cluster.address).failed_evaluations == 0
    assert "Simulating 3 at a time" in solve.said[0]


def test_workers_limits_the_simulations_at_once(tmp_path, cluster, solve):
    alone = "os.mkdir(lock := os.environ['LOGS'] + '/lock'); time.sleep(0.05); os.rmdir(lock)"
    study = beam(tmp_path, alone, logged(tmp_path), {"workers": 1, "batch": 3, "budget": 3})
    assert solve(study, cluster.address).failed_evaluations == 0


def test_files_travel_once_and_programs_are_found_on_the_worker(tmp_path, cluster, solve, monkeypatch):
    monkeypatch.setenv("ONLY_HERE", "secret")
    folder = tmp_path / "my stüdy"
    files = {
        "helper.py": "FACTOR = 2",
        "mesh/nodes.txt": "1",
        "tables/steel.txt": "2",
        "grades/S235.txt": "3",
        "deck.txt": "{{ b }}",
        "prepare.sh": "#!/bin/sh\necho 4 > prepared",
        "../adapter/post.py": "open('posted', 'w').write(__file__)",
        "../common/limit.txt": "5",
        "private.txt": "not named",
    }
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    (folder / "prepare.sh").chmod(0o755)
    lines = [
        "./prepare.sh",
        "{{ executable }} {{ study_dir }}/model.py {{ study_dir }}/tables "
        "{{ study_dir }}/grades/{{ grade }}.txt {{ study_dir }}/../common/limit.txt",
        "{{ python }} -S {{ adapter_dir }}/post.py",
    ]
    adapter = {"simulator": {"executable": ["absent", "remote-solver"], "command": lines}}
    (tmp_path / "adapter/mine.yaml").write_text(json.dumps(adapter))
    check = """
import helper
names = ["mesh/nodes.txt", sys.argv[1] + "/steel.txt", sys.argv[2], "prepared", sys.argv[3]]
assert [int(open(name).read()) for name in names] == [1, 2, 3, 4, 5]
assert abs(float(open("deck.txt").read()) - b) < 1e-9
assert os.environ["PLACE"] == "worker" and "ONLY_HERE" not in os.environ
assert not os.path.exists(os.path.dirname(__file__) + "/private.txt")
print(helper.__file__, os.stat(__file__).st_mtime_ns, file=open(os.environ["LOGS"] + "/copies", "a"))
"""
    keys = logged(
        tmp_path, adapter="../adapter/mine.yaml", command=lines, copy="mesh", templates=["deck.txt"]
    )
    study = beam(folder, check, keys, {"budget": 6}, parameters={"allowable": 200, "grade": "S235"})
    result = solve(study, cluster.address)
    assert (result.evaluations, result.failed_evaluations) == (6, 0)
    copies = {*(tmp_path / "copies").read_text().splitlines()}
    assert len(copies) == 2
    for copy in [*copies, (folder / "beam.run/best/posted").read_text()]:
        assert Path(copy).is_relative_to(cluster.folder)


def test_an_executable_beside_the_study_travels(tmp_path, cluster, solve):
    keys = {"executable": "./model.py", "command": "{{ executable }}"}
    study = beam(tmp_path, f"assert __file__.startswith({str(cluster.folder)!r})", keys, {"budget": 1})
    assert solve(study, cluster.address).failed_evaluations == 0


def test_large_folders_come_back_for_failures_and_the_best(tmp_path, cluster, solve):
    extra = "open('field.bin', 'wb').write(bytes(300_000))\nif b > 35: sys.exit('too wide')"
    result = solve(beam(tmp_path, extra), cluster.address)
    run = tmp_path / "beam.run"
    assert json.loads((run / "best/in.json").read_text()) == result.variables
    assert result.failed_evaluations
    for folder in [run / "best", *(run / "failed").iterdir()]:
        assert (folder / "field.bin").stat().st_size == 300_000
    assert "too wide" in next(run.glob("failed/*/stderr")).read_text()
    assert not any(path.read_bytes().startswith(b"\x80") for path in run.rglob("*") if path.is_file())


def test_a_retry_goes_to_another_worker(tmp_path, cluster, solve):
    broken = f"if os.getppid() == {cluster.processes[1].pid}: sys.exit('no licence on this node')"
    study = beam(tmp_path, broken, logged(tmp_path, retries=1), {"budget": 3})
    assert solve(study, cluster.address).failed_evaluations == 0
    assert len(calls(tmp_path)) > len(calls(tmp_path, "finished")) == 3


def test_a_timeout_ends_the_solver_on_the_worker(tmp_path, cluster, solve):
    study = beam(tmp_path, "time.sleep(600)", logged(tmp_path, timeout=0.5), {"budget": 1})
    assert solve(study, cluster.address).failed_evaluations == 1
    assert not any(alive(pid) for *_, pid in calls(tmp_path))


def test_a_finished_run_needs_a_cluster_only_to_confirm(tmp_path, cluster, solve):
    study = beam(tmp_path, search={"budget": 2})
    first = solve(study, cluster.address)
    assert solve(study, "nothing://here", confirm=False).as_json() == first.as_json()
    assert solve(study, cluster.address) == first and "Confirmed by 1 repeat" in " ".join(solve.said)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"command": "absent-solver job"}, "the program 'absent-solver' was not found"),
        (
            {"command": "{{ executable }}", "executable": "absent", "install": "Ask for a licence"},
            "the solver 'absent' was not found. Ask for a licence",
        ),
    ],
)
def test_a_solver_missing_on_the_workers_is_named(tmp_path, cluster, solve, keys, words):
    message = solve.refusal(beam(tmp_path, simulator=keys), cluster.address)
    assert "the worker tcp://127.0.0.1:" in message and words in message
    assert not cluster.sites()


def test_an_unreachable_scheduler_is_a_clear_error(tmp_path, solve):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with dask.config.set({"distributed.comm.timeouts.connect": "200ms"}):
            assert solve.refusal(beam(tmp_path), address).startswith(
                f"no Dask scheduler answers at {address}"
            )


@pytest.mark.parametrize("address", ["", "scheduler.json", "nothing://127.0.0.1:1", "tcp://127.0.0.1:port"])
def test_a_malformed_address_is_refused(tmp_path, solve, address):
    with dask.config.set({"distributed.comm.timeouts.connect": "200ms"}):
        assert address in solve.refusal(beam(tmp_path), address)
