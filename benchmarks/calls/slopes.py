"""Calls to 1% / 0.1% for `auto` with true, missing and wrong slopes, and for Dakota, NOMAD and MMA.

python -m benchmarks.calls.slopes --methods exact none MMA Dakota
python -m benchmarks.calls.slopes truss25 --methods none reversed shuffled
"""

import os
import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from apopt.problem.outcome import Slopes
from apopt.problem.space import Vector
from benchmarks.calls import compare, outside, peers
from benchmarks.problems import suite

DEFAULT = ["truss10", "truss25", "truss72", "truss17", "truss200"]
FAULTS: dict[str, Callable] = {
    "reversed": lambda rows, rng: -rows,
    "tripled": lambda rows, rng: 3 * rows,
    "30% off": lambda rows, rng: rows * rng.normal(1, 0.3, rows.shape[1]),
    "shuffled": lambda rows, rng: rng.permutation(rows, axis=1),
    "zero": lambda rows, rng: 0 * rows,
    "two missing": lambda rows, rng: np.where(rng.permutation(rows.shape[1]) < 2, np.nan, rows),
}
"""Of the limits' slopes. A run has the same fault in every design."""


def faulty(fault: Callable, meter: peers.Meter, x: Vector) -> Slopes:
    true = peers.exact_slopes(meter, x)
    return replace(true, entries=fault(true.entries, np.random.default_rng(meter.seed)))


METHODS = {
    "exact": partial(peers.apopt_search, slopes=peers.exact_slopes),
    "none": peers.apopt_search,
    **{name: partial(peers.apopt_search, slopes=partial(faulty, fault)) for name, fault in FAULTS.items()},
    "MMA": outside.mma,
    "Dakota": outside.dakota,
    "NOMAD": outside.nomad,
}

if __name__ == "__main__":
    options = compare.parser(__doc__, DEFAULT)
    options.add_argument("--methods", nargs="+", default=["exact", "none", "MMA"], choices=METHODS)
    options.add_argument("--stop", type=int, default=300, help="calls after which a run is cut short")
    options.add_argument("--first", action="store_true", help="end each run at 1%%")
    chosen = options.parse_args()
    peers.MARKS = peers.MARKS[:1] if chosen.first else peers.MARKS
    sys.stdout = os.fdopen(os.dup(1), "w")  # Dakota's Fortran prints to the first.
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    compare.print_table(["Problem", *chosen.methods], [])
    for name in suite.named(chosen.problems):
        caps = [chosen.stop if method == "NOMAD" else max(chosen.stop, 1000) for method in chosen.methods]
        runs = zip(map(METHODS.get, chosen.methods), caps, strict=True)
        cells = [
            compare.cell(compare.medians(run, name, chosen.seeds, cap, chosen.stop)) for run, cap in runs
        ]
        print(f"| {' | '.join([name, *cells])} |", flush=True)
