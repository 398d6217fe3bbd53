"""How far `auto` ends from the best known design on the awkward black boxes: the median over seeds.

python -m benchmarks.calls.gaps [NAME ...] [--seeds 5]
"""

import argparse
import time

import numpy as np

import apopt
from benchmarks.problems.awkward import PROBLEMS

CALLS, MANY_CALLS = 300, 970
"""The second is for over 100 variables."""


def gap(name: str, seed: int) -> tuple[float, float]:
    """In percent, and the CPU seconds of a call."""
    bounds, evaluate, best = PROBLEMS[name]
    budget, start = MANY_CALLS if len(bounds) > 100 else CALLS, time.process_time()
    result = apopt.minimize(evaluate, bounds, budget=budget, seed=seed)
    return 100 * (result.fun / best - 1) if result.success else np.inf, (time.process_time() - start) / budget


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(PROBLEMS))
    parser.add_argument("--seeds", type=int, default=5)
    given = parser.parse_args()
    print("| Problem | Gap, % | Each seed | Seconds a call |")
    for name in given.names:
        gaps, seconds = np.transpose([gap(name, seed) for seed in range(1, given.seeds + 1)])
        each = ", ".join(f"{value:.2f}" for value in gaps)
        print(f"| {name} | {np.median(gaps):.2f} | {each} | {np.median(seconds):.3f} |", flush=True)
