"""Whether SciPy's SLSQP finds anything lighter than the end of a run that `measure.py --keep` has kept.

    python benchmarks/sizing/polish.py FOLDER NAME ...

For trusses, whose slopes are exact. The design that it ends on is scaled up until it passes.
"""

import sys
from functools import lru_cache
from pathlib import Path

import numpy as np
from in_process import InProcess
from scipy.optimize import minimize

from apopt.store.history import Run

STEPS, REACH, NEAR = 60, 1.0, -0.5


def polished(problem: InProcess, start: np.ndarray) -> float:
    first = problem(start)
    slopes = first.slopes()
    rows = slopes.rows[first.g[slopes.rows] > NEAR]
    table = np.zeros((len(first.g), len(start)))

    @lru_cache(1)
    def outcome(logs: bytes):
        return problem(np.exp(np.frombuffer(logs)))

    def limit_slopes(logs: np.ndarray) -> np.ndarray:
        found = outcome(logs.tobytes()).slopes()
        table[found.rows] = found.entries
        return -table[rows] * np.exp(logs)

    weights, logs = slopes.objectives[0] * len(start) / first.f, np.log(start)
    box = np.clip(
        np.add.outer([-REACH, REACH], logs), np.log(problem.space.lower), np.log(problem.space.upper)
    )
    found = minimize(
        lambda logs: (weights @ np.exp(logs), weights * np.exp(logs)),
        logs,
        jac=True,
        bounds=box.T,
        constraints={"type": "ineq", "fun": lambda z: -outcome(z.tobytes()).g[rows], "jac": limit_slopes},
        method="SLSQP",
        options={"maxiter": STEPS, "ftol": 1e-6 * len(start)},
    )
    last = outcome(found.x.tobytes())
    return last.f * (1 + max(last.g.max(), 0))


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    for name in sys.argv[2:]:
        best = Run(folder / f"{name}.run").best_record
        lighter = polished(InProcess(folder / f"{name}.yaml"), best.x)
        print(f"{name}: the run ended on {best.objectives[0]:.7g}, and SLSQP on {lighter:.7g}", flush=True)
