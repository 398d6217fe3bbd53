"""The `cluster` section and the job scripts that it gives. No batch system is needed."""

import subprocess
import sys

import pytest
from studies import beam

from apopt import InputError
from apopt.run.cluster.job_keys import read_job_keys
from apopt.study.load import load_study


def study_with(folder, section, **search):
    path = beam(folder, search={"budget": 100, **search})
    path.write_text(f"cluster:\n  {section}\n{path.read_text()}")
    return path


@pytest.mark.parametrize(
    ("section", "words"),
    [
        ("slurn: {}", ":2: cluster.slurn: unknown batch system. Did you mean 'slurm'?"),
        ("{slurm: {}, pbs: {}}", ":1: cluster: name one batch system"),
        ("{}", ":1: cluster: name one batch system"),
        (
            "slurm:\n    cores: 2\n    memroy: 1GB",
            ":4: cluster.slurm.memroy: unknown key. Did you mean 'memory'?",
        ),
        ("slurm: {partition: long}", "cluster.slurm.partition: unknown key. Did you mean 'queue'?"),
        ("slurm: {cores: 2}", ":2: cluster.slurm: 'memory' is missing"),
        ("slurm: {memory: 4000}", "cluster.slurm.memory: 4000 is not an amount of memory"),
        ("slurm: {cores: many}", "cluster.slurm.cores: expected a whole number"),
        ("slurm: {cores: 2, processes: 3}", "cluster.slurm.processes: each needs a core"),
        ("slurm: {walltime: 30}", "cluster.slurm.walltime: give it a unit"),
        ("slurm: {walltime: long}", "cluster.slurm.walltime: 'long' is not a length of time"),
        ("slurm: {jobs: 2, n_workers: 2}", "cluster.slurm.n_workers: give this or 'jobs'"),
        (
            "slurm: {scheduler-options: {hots: a}}",
            "scheduler-options.hots: unknown key. Did you mean 'host'?",
        ),
        ("sge: {account: a}", "cluster.sge.account: unknown key"),
    ],
)
def test_wrong_keys_are_placed(tmp_path, solve, section, words):
    message = solve.refusal(study_with(tmp_path, section))
    assert "beam.yaml:" in message and words in message


@pytest.mark.parametrize(
    ("keys", "search", "expected"),
    [
        ("cores: 4", {}, (1, 1, 1)),
        ("cores: 4", {"workers": 8}, (8, 8, 1)),
        ("cores: 4, processes: 4", {"workers": 9}, (9, 3, 4)),
        ("cores: 4, jobs: 2", {"workers": 8}, (8, 2, 4)),
        ("jobs: 3, processes: 2", {}, (6, 3, 2)),
        ("n_workers: 5", {}, (5, 5, 1)),
        ("cores: 1", {"batch": 6}, (6, 6, 1)),
        ("cores: 1", {"workers": 50, "budget": 10}, (50, 10, 1)),
        ("cores: 1", {"workers": 50, "batch": 4}, (50, 4, 1)),
    ],
)
def test_simulations_at_once_jobs_and_processes(tmp_path, keys, search, expected):
    plan = read_job_keys(load_study(study_with(tmp_path, f"slurm: {{{keys}}}", **search)))
    assert (plan.size, plan.jobs, plan.processes) == expected


@pytest.mark.parametrize(
    ("system", "lines"),
    [
        (
            "slurm",
            ["#SBATCH -p long", "#SBATCH --cpus-per-task=4", "#SBATCH -t 01:30:00", "#SBATCH --mem=8G"],
        ),
        ("pbs", ["#PBS -q long", "#PBS -l select=1:ncpus=4:mem=8192MB", "#PBS -l walltime=01:30:00"]),
        ("sge", ["#$ -q long", "#$ -l h_rt=01:30:00", "#$ -N apopt"]),
        ("lsf", ["#BSUB -q long", "#BSUB -n 4", "#BSUB -W 01:30"]),
    ],
)
def test_job_scripts(tmp_path, system, lines):
    from distributed.security import Security

    from apopt.run.cluster.job_script import JobScript

    keys = "cores: 4, processes: 2, memory: 8GiB, queue: long, walltime: 90min, python: echo"
    study = load_study(study_with(tmp_path, f"{system}: {{{keys}, job-script-prologue: echo loaded}}"))
    log = tmp_path / "a log"
    script = JobScript(read_job_keys(study)).text("tls://127.0.0.1:1", "one", Security.temporary(), log)
    assert set(lines) <= set(script.splitlines())
    (scratch := tmp_path / "scratch").mkdir()
    subprocess.run(["env", f"TMPDIR={scratch}", "bash"], input=script, text=True, check=True)
    loaded, worker = log.read_text().splitlines()
    assert loaded == "loaded"
    assert "tls://127.0.0.1:1 --name one --nthreads 1 --memory-limit 0 --nworkers 2" in worker
    assert "--host 127.0.0.1" in worker
    assert f"--tls-key {scratch}" in worker and not any(scratch.iterdir())


@pytest.mark.parametrize(("system", "program"), [("slurm", "sbatch"), ("pbs", "qsub"), ("lsf", "bsub")])
def test_a_missing_batch_system_is_named(tmp_path, solve, monkeypatch, system, program):
    monkeypatch.setenv("PATH", str(tmp_path))
    study = study_with(tmp_path, f"{system}: {{memory: 1GB, scheduler_options: {{host: 127.0.0.1}}}}")
    assert f"beam.yaml:2: cluster.{system}: '{program}' was not found" in solve.refusal(study)


def test_without_the_extra_the_error_says_how_to_install_it(tmp_path, solve, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"pip install 'apopt\[cluster\]'"):
        solve(beam(tmp_path), "nothing://here")
