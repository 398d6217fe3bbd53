"""`cluster: {slurm: ...}` on a real one-node Slurm."""

import asyncio
import os
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from studies import alive, beam, calls, start, wait_for

HANG = """
if os.path.exists(os.environ["LOGS"] + "/hang") and os.path.exists(os.environ["LOGS"] + "/finished"):
    log("hanging")
    time.sleep(600)
"""


def on_slurm(folder, extra="", search=None, **keys):
    keys = {"memory": "500MB", "scheduler_options": {"host": "127.0.0.1"}, **keys}
    return beam(folder, extra, {"env": {"LOGS": str(folder)}}, search, cluster={"slurm": keys})


def assert_stranger_is_refused(address):
    from distributed.comm import connect
    from distributed.security import Security

    async def knock(address, **options):
        await connect(address, timeout=0.2, **options)

    with pytest.raises(OSError):
        asyncio.run(knock(address, **Security.temporary().get_connection_args("client")))


def test_a_cancelled_job_is_replaced_and_all_are_cancelled_at_the_end(tmp_path, slurm, solve, listening):
    extra = "assert os.environ['SLURM_JOB_ID'] and os.environ['MKL_NUM_THREADS'] == '2'" + HANG
    search = {"budget": 6, "batch": 2}
    study = on_slurm(tmp_path, extra, search | {"workers": 1}, cores=2, walltime="10min")
    (tmp_path / "hang").touch()
    with ThreadPoolExecutor() as pool:
        run = pool.submit(solve, study)
        wait_for(lambda: calls(tmp_path, "hanging") or (run.done() and run.result()))
        (tmp_path / "hang").unlink()
        solver = calls(tmp_path, "hanging")[0][2]
        nanny = psutil.Process(solver).parent().parent()
        try:
            assert listening(os.getpid(), nanny.pid) == {"127.0.0.1"}  # Slurm's daemons are our children.
            assert_stranger_is_refused(next(word for word in nanny.cmdline() if word.startswith("tls://")))
        finally:
            subprocess.run(["scancel", *slurm.jobs()], check=True)
    assert run.result().as_json() == solve(beam(tmp_path / "local", search=search)).as_json()
    assert len(calls(tmp_path, "finished")) == 6 and not alive(solver)
    assert not slurm.jobs("--states=PENDING,RUNNING")
    assert not [*tmp_path.glob(".apopt-*"), *tmp_path.glob("slurm-*")]

    submitted = slurm.jobs("--states=all")
    assert solve(study, confirm=False).evaluations == 6
    assert slurm.jobs("--states=all") == submitted


def test_ctrl_c_cancels_jobs_that_are_still_queued(tmp_path, slurm):
    process = start(tmp_path, "solve", on_slurm(tmp_path, queue="closed", jobs=2))
    wait_for(lambda: len(slurm.jobs("--states=PENDING")) == 2, process)
    process.send_signal(signal.SIGINT)
    said = process.communicate()[1]
    assert process.returncode == 130, said
    assert "Submitting 2 jobs to slurm" in said and "Traceback" not in said
    assert not slurm.jobs("--states=PENDING,RUNNING")


def test_an_error_cancels_the_jobs(tmp_path, slurm, solve):
    study = on_slurm(tmp_path, nanny=False, security=False)
    study.write_text(study.read_text().replace("{{ python }}", "absent-solver"))
    assert "'absent-solver' was not found" in solve.refusal(study)
    assert any("can run commands as you" in words for words in solve.said)
    assert not slurm.jobs("--states=PENDING,RUNNING")


def test_a_refused_job_gives_slurms_reason(tmp_path, slurm, solve):
    message = solve.refusal(on_slurm(tmp_path, queue="nowhere"))
    assert "beam.yaml:" in message and "cluster.slurm" in message and "invalid partition" in message


def test_a_job_that_cannot_start_its_worker_shows_its_log(tmp_path, slurm, solve):
    message = solve.refusal(on_slurm(tmp_path, python="/absent/python"))
    assert "ended before its worker reached" in message and "/absent/python: No such file" in message
