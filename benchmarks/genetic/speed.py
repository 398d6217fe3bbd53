"""CPU time an evaluation on G7, the function included, beside pygmo and pymoo. Exits 1 on a missed target."""

import sys
import time
from collections.abc import Callable
from functools import partial

from apopt.gsuite.compiled import run_compiled
from apopt.gsuite.problems import PROBLEMS
from apopt.gsuite.validation import run_plain
from apopt.problem.outcome import EQUALITY_TOLERANCE, Task

G7 = PROBLEMS["G7"]
ROUNDS = 3


def ours(run: Callable[..., object], budget: int) -> int:
    run(G7, "ssga", Task(G7.space, budget), EQUALITY_TOLERANCE)
    return budget


def pygmo_self_adaptive(budget: int) -> int:
    import pygmo

    method = pygmo.cstrs_self_adaptive(iters=budget // 100, algo=pygmo.de(gen=1, seed=1), seed=1)
    population = pygmo.population(pygmo.cec2006(7), 100, seed=1)
    return pygmo.algorithm(method).evolve(population).problem.get_fevals()


def pymoo_ga(budget: int) -> int:
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.optimize import minimize
    from pymoo.problems import get_problem

    return minimize(get_problem("g7"), GA(), ("n_eval", budget), seed=1).algorithm.evaluator.n_eval


# Name, what to run, its budget, and how many times slower than the first it should be.
ENTRANTS = (
    ("apopt ssga, compiled", partial(ours, run_compiled), 320_000, 0),
    ("apopt ssga, ask and tell in Python", partial(ours, run_plain), 20_000, 0),
    ("pygmo cstrs_self_adaptive", pygmo_self_adaptive, 320_000, 3),
    ("pymoo GA", pymoo_ga, 10_000, 50),
)


def microseconds(run: Callable[[int], int], budget: int) -> float:
    run(300)  # Imports and compilation are not timed.
    times = []
    for _ in range(ROUNDS):
        start = time.process_time()
        evaluations = run(budget)
        times.append(1e6 * (time.process_time() - start) / evaluations)
    return min(times)


def main() -> int:
    times = [microseconds(run, budget) for _, run, budget, _ in ENTRANTS]
    print("| Method | Microseconds | Ratio | Target |\n|---|--:|--:|--:|")
    missed = False
    for (name, _, _, target), taken in zip(ENTRANTS, times, strict=True):
        print(f"| {name} | {taken:.2f} | {taken / times[0]:.1f} | {f'{target} or more' if target else ''} |")
        missed |= taken < target * times[0]
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
