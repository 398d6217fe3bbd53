"""The differential search alone on the G-suite: mean and worst gap to the optimum in percent, as Markdown."""

import argparse
import math
import statistics
import time

from apopt.gsuite.problems import PROBLEMS, Problem
from apopt.problem.outcome import Task
from apopt.search.differential.search import Differential
from apopt.search.proposer import Proposer

SOLVED = 0.001
"""A run stops at this gap, since the rest of its budget could not make it worse."""


def run(problem: Problem, budget: int, seed: int) -> tuple[float, int]:
    """The gap, and the evaluations made."""
    task = Task(problem.space, budget, seed)
    proposer, gap, calls = Proposer(Differential(task), task), math.inf, 0
    while calls < budget and gap > SOLVED:
        outcome = problem.outcome(proposer.propose(1)[0])
        proposer.tell(outcome)
        calls += 1
        if (now := 100 * (outcome.f - problem.optimum) / abs(problem.optimum)) < gap and outcome.feasible:
            gap = now
    return gap, calls


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--budgets", type=int, nargs="+", default=[5000, 50_000, 350_000])
    parser.add_argument("--problems", nargs="+", default=list(PROBLEMS), choices=PROBLEMS)
    parser.add_argument("--runs", type=int, default=20)
    options, evaluations = parser.parse_args(), 0
    print(f"| | {' | '.join(f'{b:,}' for b in options.budgets)} |\n|---|" + "--:|" * len(options.budgets))
    for name in options.problems:
        cells = []
        for budget in options.budgets:
            gaps, calls = zip(*(run(PROBLEMS[name], budget, 1 + n) for n in range(options.runs)), strict=True)
            evaluations += sum(calls)
            cells.append(
                "solved" if max(gaps) <= SOLVED else f"{statistics.mean(gaps):.2g} / {max(gaps):.2g}"
            )
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
    print(
        f"\n{1e6 * time.process_time() / evaluations:.0f} microseconds an evaluation, the function included"
    )


if __name__ == "__main__":
    main()
