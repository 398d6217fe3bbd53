"""`apopt.minimize` on the G-suite with a budget of 350,000. A run ends once it is within 0.01%."""

import time

import numpy as np
from joblib import Parallel, delayed

import apopt
from apopt.gsuite.problems import PROBLEMS
from benchmarks.calls import compare

BUDGET, CLOSE = 350_000, 1e-4


def run(name: str, seed: int) -> tuple[float, int, float]:
    """The best feasible objective, the evaluations made, and the CPU seconds taken."""
    problem, started = PROBLEMS[name], time.process_time()
    goal = problem.optimum + CLOSE * abs(problem.optimum)
    result = apopt.minimize(
        problem,
        problem.bounds,
        budget=BUDGET,
        seed=seed,
        callback=lambda best: best.success and best.fun <= goal,
    )
    return result.fun if result.success else np.inf, result.nfev, time.process_time() - started


if __name__ == "__main__":
    options = compare.parser(__doc__, list(PROBLEMS))
    options.set_defaults(seeds=20)
    chosen = options.parse_args()
    for name in chosen.problems:
        runs = Parallel(chosen.jobs)(delayed(run)(name, seed + 1) for seed in range(chosen.seeds))
        f, evaluations, seconds = np.array(runs).T
        close = (f <= PROBLEMS[name].optimum + CLOSE * abs(PROBLEMS[name].optimum)).sum()
        print(
            f"{name}: {close} of {len(f)} within 0.01%, mean {f.mean():.6g}, "
            f"evaluations median {np.median(evaluations):.0f} and most {evaluations.max():.0f}, "
            f"longest {seconds.max():.1f} s",
            flush=True,
        )
