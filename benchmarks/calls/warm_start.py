"""Calls to within 0.1% after a truss's limits have changed: from scratch, and after adopting a first run."""

import numpy as np

from apopt.problem.outcome import Outcome, Task
from apopt.search.auto import Auto
from benchmarks.calls import compare
from benchmarks.problems import suite

FIRST_RUN, BUDGET = 100, 150
FACTORS = (0.8, 0.95, 1.25)
"""Every limit is multiplied by one of these."""


def run(
    problem: suite.Problem, seed: int, factor: float, history: list[Outcome], budget: int
) -> list[Outcome]:
    def judged(outcome: Outcome) -> Outcome:
        return Outcome(outcome.x, outcome.f, (1 + outcome.g) / factor - 1)

    space, rng, outcomes = problem.space, np.random.default_rng(seed), []
    search = Auto(Task(space, BUDGET, seed))
    for outcome in history:
        search.adopt(judged(outcome))
    for _ in range(budget):
        (x,) = search.ask(1)
        outcomes.append(judged(problem.outcome(space, x, rng)))
        search.tell(x, outcomes[-1])
    return outcomes


def cells(problem: suite.Problem, seeds: int) -> list[str]:
    histories = [run(problem, seed, 1.0, [], FIRST_RUN) for seed in range(1, seeds + 1)]
    found = []
    for factor in FACTORS:
        runs = [
            [run(problem, seed, factor, adopted, budget) for adopted, budget in (([], 70), (history, 40))]
            for seed, history in enumerate(histories, 1)
        ]
        weights = [
            [np.array([o.f if o.feasible else np.inf for o in each]) for each in pair] for pair in runs
        ]
        goal = 1.001 * min(each.min() for pair in weights for each in pair)
        needed = [
            [min(np.flatnonzero(each <= goal) + 1, default=np.inf) for each in pair] for pair in weights
        ]
        found.append(compare.cell(np.median(needed, axis=0).tolist()))
    return found


if __name__ == "__main__":
    chosen = compare.parser(__doc__, ["truss25"]).parse_args()
    rows = [[name, *cells(suite.load(name), chosen.seeds)] for name in chosen.problems]
    compare.print_table(["Cold / warm", *(f"Limits times {factor}" for factor in FACTORS)], rows)
