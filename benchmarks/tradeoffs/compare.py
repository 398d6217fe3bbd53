"""Sweeps beside separate runs, and Pareto fronts beside pymoo's NSGA-II.

    python -m benchmarks.tradeoffs.compare sweeps truss72 truss10 --seeds 3
    python -m benchmarks.tradeoffs.compare fronts truss10 --seeds 5 --plot docs/images/front.png

Needs the `dev` extra. Figures are medians over seeds from 1, with the worst in brackets.
"""

import argparse
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from apopt.problem.space import Vector
from benchmarks.tradeoffs import fronts, sweeps

CALLS, PEER_CALLS = 500, 10_000
WITHIN = 1.001


def sweep_row(name: str, seeds: range, options: argparse.Namespace) -> list[str]:
    """A value's optimum is the lightest design that any of these runs found for it."""
    values, batch = sweeps.SWEEPS[name], options.batch
    together = np.array([sweeps.progress(name, values, seed, batch, options.budget) for seed in seeds])
    apart = np.array([np.hstack([sweeps.progress(name, [v], seed, batch) for v in values]) for seed in seeds])
    best = np.minimum(together[:, -1], apart[:, -1]).min(0)

    def calls(weights: Vector) -> Vector:
        there = weights <= WITHIN * best
        return np.where(there[:, -1], there.argmax(1) + 1, np.inf)

    needed, needed_apart = calls(together).max(1), calls(apart).sum(1)
    return [
        name,
        f"{together.shape[1]:,} / {apart.shape[1] * len(values):,}",
        *(_spread((weights[:, -1] / best - 1).max(1), ".4%", max) for weights in (together, apart)),
        *(_spread(counts, ".0f", max) for counts in (needed, needed_apart)),
        f"{np.median(needed) / np.median(needed_apart):.2f}",
    ]


def front_row(name: str, seeds: range, options: argparse.Namespace) -> list[str]:
    problem = fronts.PROBLEMS[name]()
    ours = [fronts.by_apopt(problem, CALLS, seed, options.method, options.batch) for seed in seeds]
    peers = [[fronts.by_nsga2(problem, calls, seed) for seed in seeds] for calls in (CALLS, PEER_CALLS)]
    whole = fronts.unbeaten(np.vstack([*ours, *peers[1]])) if problem.front is None else problem.front
    if options.plot:
        _draw(ours[0], peers[0][0], peers[1][0], options.plot)
    return [name, *(_spread(fronts.hypervolumes(found, whole), ".4f", min) for found in (ours, *peers))]


def _spread(figures: Sequence[float] | Vector, format: str, worst: Callable) -> str:
    return f"{np.median(figures):{format}}" + (f" ({worst(figures):{format}})" if len(figures) > 1 else "")


def _draw(ours: Vector, early: Vector, late: Vector, path: Path) -> None:
    from apopt.report.page.drawing import MISSES, MUTED, PASSES, styled
    from apopt.report.page.plots import new_axes

    with styled():
        axes = new_axes("Weight (lb)", "Tip displacement (in)", height=4)
        axes.plot(*early.T, "o", color=MUTED, ms=3.5, mfc="none", label=f"NSGA-II, {CALLS} calls")
        axes.plot(*late.T, ".", color=MISSES, ms=3, label=f"NSGA-II, {PEER_CALLS:,} calls")
        axes.plot(*ours.T, ".", color=PASSES, ms=3.5, label=f"apopt, {CALLS} calls")
        axes.legend(frameon=False, markerscale=2)
        axes.figure.savefig(path, dpi=130)


KINDS = {
    "sweeps": (
        sweep_row,
        sweeps.SWEEPS,
        "Problem | Calls, sweep / apart | Excess, sweep | apart | Calls to 0.1%, sweep | apart | Ratio",
    ),
    "fronts": (
        front_row,
        fronts.PROBLEMS,
        f"Problem | apopt, {CALLS} calls | NSGA-II, {CALLS} | NSGA-II, {PEER_CALLS:,}",
    ),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("kind", choices=KINDS)
    parser.add_argument("problems", nargs="*", help="default: all")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--batch", type=int, default=1)
    parser.add_argument("--budget", type=int, help="of a sweep; separate runs keep the study's")
    parser.add_argument("--method", default="auto", help="for fronts")
    parser.add_argument("--plot", type=Path, help="for the front of truss10")
    options = parser.parse_args()
    row, problems, header = KINDS[options.kind]
    print(f"| {header} |\n{'| --- ' * (header.count('|') + 1)}|")
    for name in options.problems or problems:
        print(f"| {' | '.join(row(name, range(1, options.seeds + 1), options))} |", flush=True)


if __name__ == "__main__":
    main()
