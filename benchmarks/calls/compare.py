"""Calls until the first feasible design within 1% and 0.1% of the best known: apopt beside its peers.

    python -m benchmarks.calls.compare --jobs 2 --plot docs/images/calls.png
    python -m benchmarks.calls.compare truss10 machines --methods auto SLSQP

Needs the `dev` extra. With --keep FILE, a second run takes the counts that are already there.
"""

import argparse
import json
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

from benchmarks.calls import peers
from benchmarks.problems import suite

PEER_CAP, TRUSS_PEER_CAP = 2000, 5000
AUTO_BUDGET, AUTO_STOP = 1000, 300
AUTO_STOPS = {"truss10_frequency": 1000, "truss200_discrete": 110}
"""Runs of auto are cut short sooner than the peers', since its calls take longer to choose."""
METHODS: dict[str, list[Callable[[peers.Meter], None]]] = {
    "auto": [peers.apopt_search],
    "SLSQP": [partial(peers.slsqp, step=step) for step in (1e-3, 1e-4)],
    "COBYLA": [peers.cobyla],
    "pymoo GA": [peers.pymoo_ga],
    "SciPy DE": [peers.scipy_de],
}
"""A method with several settings is credited with the best of them."""
CONTINUOUS_ONLY = ("SLSQP", "COBYLA")
TOO_SLOW = {("tapered_beam", "COBYLA")}


def medians(
    search: Callable[[peers.Meter], None], name: str, seeds: int, cap: int, stop: float = np.inf
) -> list[float]:
    """Over an odd number of seeds from 1. Runs that can no longer change the medians are cut or left out."""
    runs = np.full((seeds, len(peers.MARKS)), np.inf)
    for done in range(seeds):
        if 2 * np.isinf(runs[:done, 0]).sum() > seeds:
            break
        runs[done] = peers.measure(search, suite.load(name), done + 1, cap, min(stop, np.median(runs[:, -1])))
    return np.median(runs, axis=0).tolist()


def count(name: str, method: str, seeds: int) -> tuple[str, str, list[float] | None]:
    if method in CONTINUOUS_ONLY and suite.load(name).space.discrete.any():
        return name, method, None
    if (name, method) in TOO_SLOW:
        return name, method, None
    if method == "auto":
        cap, stop = AUTO_BUDGET, AUTO_STOPS.get(name, AUTO_STOP)
    else:
        cap = stop = TRUSS_PEER_CAP if name in suite.GROUPS["trusses"] else PEER_CAP
    return (
        name,
        method,
        np.min([medians(s, name, seeds, cap, stop) for s in METHODS[method]], axis=0).tolist(),
    )


def cell(counts: list[float] | None) -> str:
    return "" if counts is None else " / ".join("-" if np.isinf(n) else f"{n:,.0f}" for n in counts)


def print_table(heads: list[str], rows: list[list[str]]) -> None:
    for row in (heads, ["---"] * len(heads), *rows):
        print(f"| {' | '.join(row)} |")


def parser(description: str, default: list[str]) -> argparse.ArgumentParser:
    options = argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)
    options.add_argument("problems", nargs="*", default=default, help=f"names, or {', '.join(suite.GROUPS)}")
    options.add_argument("--seeds", type=int, default=11)
    options.add_argument("--jobs", type=int, default=1)
    return options


def main() -> None:
    options = parser(__doc__, [group for group in suite.GROUPS if group != "awkward"])
    options.add_argument("--methods", nargs="+", default=list(METHODS), choices=METHODS)
    options.add_argument("--keep", type=Path, help="a JSON file of the counts so far")
    options.add_argument("--plot", type=Path)
    chosen = options.parse_args()
    names = suite.named(chosen.problems)
    table = json.loads(chosen.keep.read_text()) if chosen.keep and chosen.keep.exists() else {}
    missing = [(name, m) for name in names for m in chosen.methods if m not in table.setdefault(name, {})]
    workers = Parallel(chosen.jobs, return_as="generator_unordered", batch_size=1)
    for name, method, counts in workers(delayed(count)(*job, chosen.seeds) for job in missing):
        table[name][method] = counts
        if chosen.keep:
            chosen.keep.write_text(json.dumps(table))
    rows = [
        [name, str(len(suite.load(name).bounds)), *(cell(table[name][m]) for m in chosen.methods)]
        for name in names
    ]
    print_table(["Problem", "Variables", *chosen.methods], rows)
    if chosen.plot:
        from benchmarks.calls.plot import draw

        draw({name: {m: table[name][m] for m in chosen.methods} for name in names}, chosen.plot)


if __name__ == "__main__":
    main()
