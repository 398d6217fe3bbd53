"""What apopt adds to a simulation, and how well it keeps workers busy. Run it on an idle machine.

python -m benchmarks.overhead.local [call] [workers] [schedules] [growth]
"""

import json
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from apopt.run.progress import Progress, Watcher
from apopt.run.solve import solve_study
from apopt.store.history import Run
from apopt.study.load import load_study

SIZE = 10
MODEL = (
    '{"mass": {{ sum(A) }}, "stress": [' + ", ".join(f"{{{{ 100 / A[{i}] }}}}" for i in range(SIZE)) + "]}"
)
COPY = "cp in.json out.json"


class Clock(Watcher):
    """When each count of evaluations was reached."""

    def __init__(self) -> None:
        self.times: dict[int, float] = {}

    def update(self, progress: Progress) -> None:
        self.times.setdefault(progress.spent, time.perf_counter())

    def pace(self, first: int, last: int) -> float:
        """Seconds a call between two counts, which leaves out starting up and the report."""
        counts = [count for count in self.times if first <= count <= last]
        return (self.times[counts[-1]] - self.times[counts[0]]) / (counts[-1] - counts[0])


@contextmanager
def solved(command: str | list[str], **search: Any) -> Iterator[tuple[Run, Clock]]:
    with tempfile.TemporaryDirectory() as name:
        folder, clock = Path(name), Clock()
        study = {
            "variables": {"A": {"bounds": [1, 10], "size": SIZE}},
            "simulator": {"command": command, "templates": ["in.json"]},
            "outputs": {name: {"file": "out.json", "key": name} for name in ("mass", "stress")},
            "minimize": "mass",
            "constraints": {"strength": "abs(stress) <= 40"},
            "search": {"method": "ssga"} | search,
        }
        (folder / "in.json").write_text(MODEL)
        (folder / "s.yaml").write_text(yaml.safe_dump(study))
        yield solve_study(load_study(folder / "s.yaml"), folder / "run", False, clock), clock


def bare_pace(calls: int) -> float:
    """The loop that one would write by hand: one folder, no store, no checks and no search."""
    with tempfile.TemporaryDirectory() as name:
        folder, start = Path(name), time.perf_counter()
        for areas in np.random.default_rng(1).uniform(1, 10, (calls, SIZE)):
            (folder / "in.json").write_text(json.dumps({"mass": areas.sum(), "stress": list(100 / areas)}))
            subprocess.run([shutil.which("cp"), *COPY.split()[1:]], cwd=folder, check=True)
            json.loads((folder / "out.json").read_text())
        return (time.perf_counter() - start) / calls


def call() -> None:
    ours, bare = [], []
    for _ in range(5):
        bare.append(bare_pace(500))
        with solved(COPY, budget=500) as (_, clock):
            ours.append(clock.pace(1, 500))
    ours_ms, bare_ms = (1000 * statistics.median(paces) for paces in (ours, bare))
    print(
        f"A call: apopt {ours_ms:.2f} ms, bare loop {bare_ms:.2f} ms; apopt adds {ours_ms - bare_ms:.2f} ms"
    )


def workers() -> None:
    for method in ("ssga", "auto"):
        paces = []
        for count in (1, 2):
            with solved(["sleep 0.2", COPY], budget=60, workers=count, method=method) as (_, clock):
                paces.append(clock.pace(2, 60))
        print(
            f"Two workers on a 0.2 s command, {method}: {paces[0] / paces[1]:.2f} times the throughput of one"
        )


def schedules() -> None:
    """Run times are spread evenly in their logarithm from 0.3 to 3 s, by a late digit of the design."""
    sleep = "sleep {{ 0.3 * 10 ** (sum(A) * 1e6 % 1) }}"
    for method in ("ssga", "auto"):
        for schedule in ("batch", "async"):
            search = {"budget": 240, "workers": 8, "schedule": schedule, "method": method}
            with solved([sleep, COPY], **search) as (run, _), run.store() as store:
                seconds, ended = np.array(list(store.timings().values())).T
            busy = seconds.sum() / 8 / (ended.max() - (ended - seconds).min())
            print(f"8 workers, run times that vary tenfold, {method}, {schedule}: {busy:.1%} busy")


def growth() -> None:
    figures = []
    for budget in (2000, 20_000):
        with solved(COPY, budget=budget, population=50) as (run, clock):
            figures.append(((run.folder / "run.sqlite").stat().st_size, clock.pace(budget - 1000, budget)))
    (small, early), (large, late) = figures
    print(
        f"Ten times the evaluations: {large / small:.1f} times the store ({large / 20_000:.0f} bytes each), "
        f"{late / early:.2f} times the time a call"
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (call, workers, schedules, growth)}
    for name in sys.argv[1:] or parts:
        parts[name]()
