"""How busy apopt keeps 64 simulated workers, and the rate at which it can feed no more.

    python -m benchmarks.overhead.cluster [--workers 64] [--seconds 10 0] [--methods ssga auto] [--rounds 6]

The solver only sleeps, for times that vary tenfold about each of --seconds, on a Dask cluster on loopback.
A bare Dask client that runs the same commands, with no search, files or store, is the peer.
Busy is the time slept over the time that the workers had, from the first start to the last start.
The ceiling is the rate at which the coordinator would fill one core, from its CPU time for each simulation.
"""

import argparse
import itertools
import os
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import yaml
from distributed import Client, as_completed

import apopt

PROCESSES = 4
VARIABLES = 10
# A cantilever of ten square segments. Its run time is a hash of the design, from 2/11 to 20/11 of the mean.
SOLVER = r"""
{ for (i = 1; i <= NF; i++) { mass += $i; sag += ((NF - i + 1)^3 - (NF - i)^3) / $i^3; hash += 7919 * $i } }
END {
    pause = mean * (2 + 18 * (hash - int(hash))) / 11
    system("date '+%s.%N " pause "' >> '" record "'; exec sleep " pause)
    printf "mass %.12e sag %.12e\n", mass, sag
}
"""


@contextmanager
def scheduler_and_workers(threads: int) -> Iterator[Client]:
    """Each is a process of its own, so that this one's CPU time is the coordinator's."""
    os.environ["DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED"] = "False"  # It samples every sleeping thread.
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as stack:
        file = f"{scratch}/scheduler.json"
        common = ["--scheduler-file", file, "--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]
        worker = ["worker", "--no-nanny", "--nthreads", str(threads), "--local-directory", scratch]
        for role, *words in [["scheduler", "--port", "0"], *[worker] * PROCESSES]:
            words = [sys.executable, "-m", f"distributed.cli.dask_{role}", "--no-dashboard", *common, *words]
            process = stack.enter_context(subprocess.Popen(words, cwd=scratch, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
        with Client(scheduler_file=file) as client:
            client.wait_for_workers(PROCESSES)
            yield client


def write_study(folder: Path, mean: float) -> Path:
    (folder / "beam.awk").write_text(SOLVER)
    (folder / "beam.txt").write_text(" ".join(f"{{{{ x[{i}] }}}}" for i in range(VARIABLES)) + "\n")
    study = {
        "variables": {"x": {"bounds": [1, 20], "size": VARIABLES}},
        "simulator": {"command": [command(folder, mean)], "templates": ["beam.txt"], "copy": "beam.awk"},
        "outputs": {name: {"file": "stdout", "regex": rf"{name} (\S+)"} for name in ("mass", "sag")},
        "minimize": "mass",
        "constraints": {"stiffness": "sag <= 1"},
    }
    (folder / "beam.yaml").write_text(yaml.safe_dump(study))
    return folder / "beam.yaml"


def command(folder: Path, mean: float) -> list[str]:
    return ["awk", "-v", f"mean={mean}", "-v", f"record={folder}/record", "-f", "beam.awk", "beam.txt"]


def bare_dask(client: Client, folder: Path, mean: float, workers: int, budget: int) -> None:
    words, draw = [*command(folder, mean)[:-1], "-"], random.Random(1)

    def submit():
        design = " ".join(str(draw.uniform(1, 20)) for _ in range(VARIABLES))
        return client.submit(subprocess.run, words, input=design, text=True, cwd=folder, capture_output=True)

    running = as_completed([submit() for _ in range(workers)], with_results=True)
    for _ in itertools.islice(running, budget - workers):
        running.add(submit())
    list(running)


def measure(client: Client, name: str, mean: float, workers: int, budget: int) -> tuple[float, float, float]:
    """The share of time busy, simulations a second, and this process's CPU seconds for each."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        study, cpu = write_study(folder, mean), time.process_time()
        if name == "bare Dask":
            bare_dask(client, folder, mean, workers, budget)
        else:
            method, schedule = name.split()
            search = {"method": method, "schedule": schedule, "workers": workers, "budget": budget}
            result = apopt.solve(study, out=folder / "run", scheduler=client.scheduler.address, **search)
            assert not result.failed_evaluations
        cpu = time.process_time() - cpu
        sleeps = sorted(tuple(map(float, line.split())) for line in (folder / "record").open())
    first, last = sleeps[0][0], sleeps[-1][0]
    slept = sum(min(pause, last - start) for start, pause in sleeps)
    return slept / (workers * (last - first)), len(sleeps) / (last - first), cpu / len(sleeps)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--workers", type=int, default=64)
    parser.add_argument("--seconds", type=float, nargs="+", default=[10, 0])
    parser.add_argument("--methods", nargs="+", default=["ssga", "auto"])
    parser.add_argument("--rounds", type=int, default=6, help="simulations for each worker")
    options = parser.parse_args()
    names = ["bare Dask", *(f"{method} async" for method in options.methods), f"{options.methods[0]} batch"]
    threads = options.workers // PROCESSES
    workers = threads * PROCESSES
    print(f"{workers} workers, as {PROCESSES} processes of {threads} threads")
    print(f"{'mean s':>6}  {'':12}{'busy':>6}{'a second':>10}{'of bare':>9}{'CPU ms each':>13}{'ceiling':>9}")
    with scheduler_and_workers(threads) as client:
        for name in names[:-1]:  # Imports and compilation are paid once.
            measure(client, name, 0, workers, 2 * workers)
        for mean in options.seconds:
            rows = {name: measure(client, name, mean, workers, options.rounds * workers) for name in names}
            for name, (busy, rate, cpu) in rows.items():
                ratio = rate / rows["bare Dask"][1]
                pace = f"{busy:6.0%}{rate:10.1f}{ratio:9.2f}"
                print(f"{mean:6g}  {name:12}{pace}{1000 * cpu:13.1f}{1 / cpu:9.0f}", flush=True)


if __name__ == "__main__":
    main()
