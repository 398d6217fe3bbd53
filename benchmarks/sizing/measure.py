"""Simulations that `apopt solve` needs to reach a feasible design within 1% of the lightest known.

    python benchmarks/sizing/measure.py [NAME ...] [--seeds 3] [--budget 60] [--published FOLDER]

Each run is a process of its own. Seconds are CPU time, of the solver's processes and of apopt's own.
"""

import argparse
import json
import multiprocessing
import os
import resource
import statistics
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import studies
import yaml

HERE = Path(__file__).parent
LIGHTEST: dict[str, float] = {
    name: known["weight"]
    for name, known in json.loads((HERE.parent / "problems/best_known.json").read_text("utf-8")).items()
} | json.loads((HERE / "lightest.json").read_text("utf-8"))
CLOSE = 1.01


def lightest(name: str) -> float | None:
    return LIGHTEST.get(name.removesuffix("_calculix").removesuffix("_mystran"))


def run(name: str, seed: int, arguments: argparse.Namespace) -> dict[str, Any]:
    from apopt.run.progress import Watcher
    from apopt.run.solve import solve_study
    from apopt.study.load import load_study
    from apopt.study.slopes.finder import SlopeFinder

    if arguments.without_slopes:
        SlopeFinder.applies = False
    best = lightest(name)
    keys = {"seed": seed, "budget": arguments.budget, "workers": arguments.workers}
    keys["target"] = None if arguments.whole or not best else CLOSE * best
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.keep or Path(scratch)
        path = studies.write(name, folder, arguments.published)
        if arguments.scatter:
            _scatter(path, seed)
        study, started = load_study(path, search=keys), time.process_time()
        solved = solve_study(study, folder / f"{name}.run", True, Watcher())
        own, stored = time.process_time() - started, (solved.folder / "run.sqlite").stat().st_size
        masses = [record.objectives[0] if record.feasible else np.inf for record in solved.records]
    so_far = np.minimum.accumulate(masses)
    return {
        "calls": int(np.argmax(so_far <= CLOSE * best)) + 1
        if best and so_far[-1] <= CLOSE * best
        else np.inf,
        "so_far": so_far,
        "solver": sum(os.times()[2:4]),
        "own": own / len(masses),
        "memory": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3,
        "stored": stored / len(masses) / 1e3,
    }


def _scatter(path: Path, seed: int) -> None:
    """Gives each ranged variable a start in the upper nine tenths of its range, evenly in its logarithm."""
    study, random = yaml.safe_load(path.read_text("utf-8")), np.random.default_rng(seed)
    for keys in study["variables"].values():
        if "bounds" in keys and "step" not in keys:
            low, high = keys["bounds"]
            logs = random.uniform(np.log(low + (high - low) / 10), np.log(high), keys["size"])
            keys["start"] = np.exp(logs).tolist()
    path.write_text(yaml.safe_dump(study, sort_keys=False), "utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=[*studies.CLASSIC, *studies.LATTICES])
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--budget", type=int, default=60)
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--published", type=Path)
    parser.add_argument("--scatter", action="store_true", help="start each seed from a random design")
    parser.add_argument("--whole", action="store_true", help="spend the whole budget, and show the progress")
    parser.add_argument("--without-slopes", action="store_true")
    parser.add_argument("--keep", type=Path, help="a folder in which to keep the studies and their runs")
    arguments = parser.parse_args()
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    print("| Problem | Calls | Each seed | Mass | Solver, s | apopt, s a call | MB | Stored, kB a call |")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        for name in arguments.names:
            runs = [
                pool.submit(run, name, seed, arguments).result() for seed in range(1, arguments.seeds + 1)
            ]
            middle = {key: statistics.median(r[key] for r in runs) for key in runs[0] if key != "so_far"}
            each = ", ".join(f"{r['calls']:g}" for r in runs)
            mass = statistics.median(r["so_far"][-1] for r in runs)
            print(
                f"| {name} | {middle['calls']:g} | {each} | {mass:.7g} | {middle['solver']:.1f} | "
                f"{middle['own']:.2f} | {middle['memory']:.0f} | {middle['stored']:.0f} |",
                flush=True,
            )
            for so_far in (r["so_far"] for r in runs if arguments.whole):
                gains = np.flatnonzero(so_far < 0.999 * np.append(np.inf, so_far[:-1]))
                print("  " + ", ".join(f"{i + 1}: {so_far[i]:.6g}" for i in gains), flush=True)


if __name__ == "__main__":
    main()
