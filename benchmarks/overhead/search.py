"""The CPU time and memory that `auto` itself takes, call by call, on a tapered beam.

    python -m benchmarks.overhead.search 30 1000 1500       # variables, constraint entries, calls
    python -m benchmarks.overhead.search 30 1000 120 --listed
    python -m benchmarks.overhead.search 100 100000 160

The first sample is left out: it takes next to no time.
"""

import argparse
import time

import numpy as np
import psutil

import apopt
from benchmarks.problems.structures import tapered_beam

STRETCHES = 4


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    for name in ("variables", "entries", "calls"):
        options.add_argument(name, type=int)
    options.add_argument("--listed", action="store_true", help="take each depth from a list of 40")
    chosen = options.parse_args()
    bounds, evaluate = tapered_beam(chosen.variables, chosen.entries)
    if chosen.listed:
        bounds = [apopt.Choices(np.geomspace(*bounds[0], 40))] * chosen.variables
    optimizer = apopt.Optimizer(bounds, budget=max(chosen.calls, 1000))

    def own_time() -> float:
        started = time.process_time()
        x = optimizer.ask()
        asked = time.process_time()
        responses = evaluate(x)
        evaluated = time.process_time()
        optimizer.tell(x, *responses)
        return asked - started + time.process_time() - evaluated

    for _ in range(chosen.variables + 1):
        own_time()
    for stretch in np.array_split(np.arange(chosen.variables + 2, chosen.calls + 1), STRETCHES):
        times = 1e3 * np.array([own_time() for _ in stretch])
        result = optimizer.result
        print(
            f"calls {stretch[0]}-{stretch[-1]}: mean {times.mean():.0f} ms, longest {times.max():.0f} ms, "
            f"{psutil.Process().memory_info().rss / 1e6:.0f} MB, {result.status} {result.fun:.5f}",
            flush=True,
        )


if __name__ == "__main__":
    main()
