"""The report's estimate of what relaxing a limit by 1% saves, against solving again.

    python -m benchmarks.report.savings [FOLDER]

Each continuous truss is solved at several budgets and seeds. From each run's design, SLSQP then finds the
optimum with the limits as written, and with each binding limit relaxed. FOLDER keeps the runs.
"""

import contextlib
import io
import sys
import tempfile
from dataclasses import replace
from functools import cache
from pathlib import Path
from unittest import mock

import numpy as np
from scipy.optimize import minimize

from apopt.problem.labelled import Labelled
from apopt.report.page.sensitivity import RELAXATION, savings
from apopt.report.page.slopes import Unsupported
from apopt.run.progress import Watcher
from apopt.run.solve import solve_study
from apopt.simulation.results import Simulation
from apopt.solvers.truss.command import main as solve_truss
from apopt.solvers.truss.results import analyse
from apopt.store.history import Run
from apopt.study.load import load_study
from benchmarks.problems.trusses import CASE_STUDIES, load

RUNS = {
    "truss10": [("auto", 60), ("auto", 200), ("ssga", 2000)],
    "truss10_frequency": [("auto", 100), ("auto", 400)],
    "truss17": [("auto", 100), ("auto", 300)],
    "truss25": [("auto", 40), ("auto", 200), ("ssga", 2000)],
    "truss72": [("auto", 100), ("auto", 300)],
    "truss200": [("auto", 300)],
}
SEEDS = (1, 2, 3)


def in_process():
    """Calls the truss solver without starting Python for each design."""

    def execute(arguments, folder, *_):
        with contextlib.redirect_stdout(io.StringIO()):
            return "failed" if solve_truss([str(folder / name) for name in arguments[-2:]]) else None

    return mock.patch("apopt.simulation.simulator.execute", execute)


def optimum(run, start, relaxed=None):
    """The least weight and its design, by SLSQP on the solver's own analysis."""
    formulation, space = run.formulation, run.formulation.variables.space
    model, stored = load(formulation.name).truss.model, run.simulation(run.best_record).outputs

    @cache
    def judged(ratios):
        results = analyse(replace(model, area=(start * ratios)[model.section]))
        outputs = {
            source: Labelled(results[formulation.outputs[name].key], stored[source].axes)
            for name, source in formulation.sources.items()
        }
        return formulation.judge(start * ratios, Simulation(outputs))

    def slack(ratios):
        pairs = judged(tuple(ratios)).constraints.items()
        return np.concatenate(
            [
                RELAXATION * (name == relaxed) - s.relative_excess.ravel()
                for name, sides in pairs
                for s in sides
            ]
        )

    scale = judged((1.0,) * len(start)).objectives[0]
    found = minimize(
        lambda ratios: judged(tuple(ratios)).objectives[0] / scale,
        np.ones(len(start)),
        method="SLSQP",
        bounds=np.column_stack([space.lower, space.upper]) / start[:, None],
        constraints={"type": "ineq", "fun": slack},
        options={"eps": 1e-6, "ftol": 1e-8, "maxiter": 200},
    )
    return found.fun * scale, found.x * start


def solved(name, method, budget, seed, home):
    study = load_study(
        CASE_STUDIES / f"{name}.yaml", None, {"method": method, "budget": budget, "seed": seed}
    )
    folder = home / f"{name}-{method}-{budget}-{seed}.run"
    return Run(folder) if folder.exists() else solve_study(study, folder, False, Watcher())


def compare(run):
    """Prints each estimate, and yields its error over the true saving (at least 0.1% of the weight)."""
    try:
        estimates = savings(run)
    except Unsupported as why:
        print(f"{run.folder.stem:32} withheld: {why}")
        yield np.nan
        return
    lightest, design = optimum(run, run.best.x)
    for saving in estimates:
        true = lightest - optimum(run, design, saving.constraint)[0]
        told = f"withheld: {saving.reason}" if saving.amount is None else f"estimated {saving.amount:.4g}"
        print(f"{run.folder.stem:32} {saving.constraint:12} saves {true:<9.4g} {told}", flush=True)
        yield np.nan if saving.amount is None else abs(saving.amount - true) / max(true, 1e-3 * lightest)


def main(home):
    with in_process():
        runs = (solved(n, *each, seed, home) for n in RUNS for each in RUNS[n] for seed in SEEDS)
        errors = np.array([error for run in runs for error in compare(run)])
    given = errors[~np.isnan(errors)]
    print(f"{len(given)} estimates given, {len(errors) - len(given)} withheld")
    print(f"error: median {np.median(given):.1%}, largest {given.max():.1%}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(sys.argv[1] if sys.argv[1:] else temporary).absolute())
