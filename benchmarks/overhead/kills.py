"""Kills runs at random moments while `status` polls beside them, and counts the simulations that are lost.

python -m benchmarks.overhead.kills [KILLS]

It needs Linux. Each command is a fork of this process, which saves starting Python a thousand times.
A simulation is finished once the solver has written its last line, whether or not apopt lived to see it.
"""

import multiprocessing
import os
import random
import sqlite3
import sys
import tempfile
import time
from collections import Counter
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from apopt.problem.errors import InputError
from apopt.report.terminal.status import status_of
from apopt.run.progress import Watcher
from apopt.run.solve import solve_study
from apopt.store.history import Run
from apopt.study.load import Study, load_study

FORK = multiprocessing.get_context("fork")
BUDGET = 60
SOLVER = '#!/bin/sh\necho "v $1"\necho "$2" >> "${0%/*}/finished"\n'
STUDY = """
variables: {x: {bounds: [1, 10], size: 3}}
simulator: {command: "solver.sh {{ sum(x) }} {{ x | join('_') }}"}
outputs: {v: {file: stdout, regex: 'v (\\S+)'}}
minimize: v
constraints: {floor: v >= 8}
"""


def study_in(folder: Path, seed: int, workers: int) -> Study:
    """With no repeats to confirm, a design that the solver finishes twice was lost once."""
    folder.mkdir()
    (folder / "solver.sh").write_text(SOLVER)
    (folder / "solver.sh").chmod(0o755)
    (folder / "study.yaml").write_text(STUDY)
    (folder / "finished").touch()
    search = {"method": "ssga", "budget": BUDGET, "seed": seed, "workers": workers, "confirm": False}
    return load_study(folder / "study.yaml", search=search)


def solve(study: Study) -> dict[str, Any]:
    return solve_study(study, study.document.folder / "run", False, Watcher()).result.as_json()


def finished(study: Study) -> list[str]:
    return (study.document.folder / "finished").read_text().split()


def poll(run: Path, polls: Any, faults: Any, ended: Any) -> None:
    """A fault is an error, or a count that goes down."""
    highest = 0
    while not ended.wait(0.1):
        try:
            count = status_of(Run(run))["result"]["evaluations"]
        except Exception as error:
            if highest or not isinstance(error, InputError):  # At first there is no run.
                print(f"status: {error!r}", file=sys.stderr)
                faults.value += 1
            continue
        polls.value += 1
        faults.value += count < highest
        highest = max(highest, count)


def kill_once(study: Study, chance: random.Random, tally: Counter[str]) -> None:
    before, more = len(finished(study)), chance.randint(0, 3)
    command = FORK.Process(target=solve, args=[study])
    command.start()
    while len(finished(study)) < before + more and command.is_alive():
        time.sleep(0.002)
    time.sleep(chance.uniform(0, 0.01 if more else 0.1))
    command.kill()
    command.join()
    assert command.exitcode in (0, -9)
    tally["kills"] += command.exitcode == -9
    with suppress(OSError):
        tally["kills that left a journal"] += bool(
            (study.document.folder / "run/run.sqlite-journal").stat().st_size
        )


def one_run(folder: Path, seed: int, most: int, tally: Counter[str]) -> None:
    chance, workers = random.Random(seed), 1 + seed % 2
    whole, study = (
        solve(study_in(folder / "whole", seed, workers)),
        study_in(folder / "killed", seed, workers),
    )
    run, polls, faults, ended = folder / "killed/run", FORK.Value("i"), FORK.Value("i"), FORK.Event()
    poller = FORK.Process(target=poll, args=[run, polls, faults, ended])
    poller.start()
    while tally["kills"] < most and len(set(finished(study))) < BUDGET:
        kill_once(study, chance, tally)
    tally["runs with another result"] += solve(study) != whole
    ended.set()
    poller.join()
    with closing(sqlite3.connect(run / "run.sqlite")) as store:
        tally["damaged stores"] += store.execute("PRAGMA integrity_check").fetchall() != [("ok",)]
        [(stored,)] = store.execute("SELECT COUNT(DISTINCT key) FROM simulations")
    tally.update(
        {"runs": 1, "finished simulations": len(finished(study)), "lost": len(finished(study)) - stored}
    )
    tally.update({"status calls": polls.value, "status faults": faults.value})


def main(kills: int = 1000) -> None:
    tally: Counter[str] = Counter()
    while tally["kills"] < kills:
        with tempfile.TemporaryDirectory() as folder:
            one_run(Path(folder), tally["runs"], kills, tally)
        print(f"{tally['kills']} kills, {tally['lost']} lost", file=sys.stderr)
    for name, count in sorted(tally.items()):
        print(f"{name}: {count}")
    print(f"CPU seconds: {sum(os.times()[:4]):.0f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
