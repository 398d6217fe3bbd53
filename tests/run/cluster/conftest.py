"""Real Dask processes and a real one-node Slurm. All of them listen on loopback only."""

import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
from contextlib import ExitStack, suppress
from importlib.util import find_spec
from pathlib import Path

import psutil
import pytest
from needs import need
from studies import wait_for

import apopt
from apopt.run.progress import Watcher
from apopt.run.solve import solve_study
from apopt.study.load import load_study

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
UNPROFILED = {"DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False"}
SLURM_CONF = """\
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket={folder}/munge.sock
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
ReturnToService=2
NodeName=n1 NodeHostname={host} NodeAddr=127.0.0.1 CPUs=4 RealMemory=8000
PartitionName=debug Nodes=n1 Default=YES State=UP
PartitionName=closed Nodes=n1 State=DOWN
"""


@pytest.fixture(autouse=True, scope="session")
def extra():
    need(all(map(find_spec, ["distributed", "dask_jobqueue", "cryptography"])), "apopt[cluster]")


class Daemons(ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.folder, self.processes = folder, []

    def start(self, *words, env=None):
        with open(self.folder / "daemons.log", "ab") as log:
            env = {**os.environ, "TMPDIR": str(self.folder), **UNPROFILED, **(env or {})}
            process = subprocess.Popen(
                list(map(str, words)), cwd=self.folder, env=env, stdout=log, stderr=log
            )
        self.callback(process.wait)
        self.callback(self._end, process)
        self.processes.append(process)
        return process

    def _end(self, process):
        process.kill()


class Dask(Daemons):
    def __enter__(self):
        self.file = self.folder / "scheduler.json"
        module = [sys.executable, "-m", "distributed.cli.dask_scheduler"]
        self.scheduler = self.start(*module, *LOOPBACK, "--port", 0, "--scheduler-file", self.file)
        return self

    @property
    def address(self):
        wait_for(lambda: self.file.exists() and self.file.read_text().endswith("}"), self.scheduler)
        return json.loads(self.file.read_text())["address"]

    def worker(self, threads=1, **env):
        module = [sys.executable, "-m", "distributed.cli.dask_worker", "--scheduler-file", self.file]
        return self.start(*module, *LOOPBACK, "--no-nanny", "--nthreads", threads, env=env)

    def wait_for_workers(self, count):
        with self.client() as client:
            client.wait_for_workers(count, timeout=120)

    def client(self):
        from distributed import Client

        return Client(self.address, set_as_default=False)

    def sites(self):
        return list(self.folder.glob("dask-scratch-space*/worker-*/apopt-*"))


@pytest.fixture(scope="session")
def cluster(tmp_path_factory):
    """Two workers with three threads in all. Only they have `remote-solver` on their PATH."""
    with Dask(tmp_path_factory.mktemp("dask")) as dask:
        solver = dask.folder / "bin" / "remote-solver"
        solver.parent.mkdir()
        solver.write_text(f'#!/bin/sh\nexec "{sys.executable}" -S "$@"\n')
        solver.chmod(0o755)
        for threads in (1, 2):
            dask.worker(threads, PATH=f"{solver.parent}{os.pathsep}{os.environ['PATH']}", PLACE="worker")
        dask.wait_for_workers(2)
        yield dask


@pytest.fixture
def empty_cluster(tmp_path_factory):
    with Dask(tmp_path_factory.mktemp("dask")) as dask:
        yield dask


class Slurm(Daemons):
    def jobs(self, *options):
        words = ["squeue", "-h", "-o", "%i", *options]
        return subprocess.run(words, capture_output=True, text=True, check=True).stdout.split()

    def _end(self, process):
        process.terminate()


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@pytest.fixture(scope="module")
def slurm():
    programs = ["munged", "slurmctld", "slurmd", "sbatch"]
    need(all(map(shutil.which, programs)) and os.geteuid() == 0, "Slurm (run as root)")
    # The path of a socket must be short.
    with tempfile.TemporaryDirectory() as name, pytest.MonkeyPatch.context() as patch:
        folder, host = Path(name), socket.gethostname().split(".")[0]
        conf = SLURM_CONF.format(host=host, folder=folder, ports=[free_port(), free_port()])
        (folder / "slurm.conf").write_text(conf)
        (folder / "munge.key").touch(0o600)
        (folder / "munge.key").write_bytes(os.urandom(128))
        folder.chmod(0o755)
        patch.setenv("SLURM_CONF", str(folder / "slurm.conf"))
        with Slurm(folder) as daemons:
            files = [f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "seed")]
            munge = daemons.start("munged", "-F", f"--socket={folder}/munge.sock", *files)
            wait_for((folder / "munge.sock").exists, munge)
            daemons.start("slurmctld", "-D")
            node = daemons.start("slurmd", "-D", "-N", "n1")
            wait_for(
                lambda: b"idle\n" in subprocess.run(["sinfo", "-ho%t"], capture_output=True).stdout, node
            )
            yield daemons
            subprocess.run(["scancel", "--user=root"], check=True)
            wait_for(lambda: not daemons.jobs())


@pytest.fixture
def listening():
    """The hosts at which these processes and their descendants listen."""

    def hosts(*pids):
        found = set()
        for root in map(psutil.Process, pids):
            for process in [root, *root.children(recursive=True)]:
                with suppress(psutil.NoSuchProcess):
                    found |= {c.laddr.ip for c in process.net_connections() if c.status == "LISTEN"}
        return found

    return hosts


class Solver(Watcher):
    """Solves in this process, and keeps what the user would be told."""

    def __init__(self):
        self.said = []

    def __call__(self, study, scheduler=None, out="beam.run", **search):
        loaded = load_study(study, search=search, needs_solver=scheduler is None)
        return solve_study(loaded, study.parent / out, False, self, scheduler).result

    def note(self, words):
        self.said.append(words)

    warn = note

    def refusal(self, *arguments, **search):
        with pytest.raises(apopt.InputError) as caught:
            self(*arguments, **search)
        return str(caught.value)


@pytest.fixture
def solve():
    return Solver()
