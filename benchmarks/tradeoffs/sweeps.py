"""A sweep of a truss and the separate runs that it replaces, with the bundled solver called in process."""

import contextlib
import io
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from apopt.problem.space import Vector
from apopt.run.guide import Guide
from apopt.run.sweep.guide import SweepGuide
from apopt.simulation.results import Simulation
from apopt.solvers.truss.command import main as solve_truss
from apopt.study.load import Study, load_study
from benchmarks.problems import trusses

SWEEPS = {
    "truss72": [0.15, 0.2, 0.25, 0.3, 0.35],
    "truss10": [1.5, 2, 2.5, 3, 3.5],
    "truss25": [0.25, 0.3, 0.35, 0.4, 0.45],
    "truss72_discrete": [0.15, 0.2, 0.25, 0.3, 0.35],
}
"""The values of max_sag."""


def progress(name: str, values: list[float], seed: int, batch: int, budget: int | None = None) -> Vector:
    """The best feasible weight after each call, a column for each value. One value is a plain run."""
    path = trusses.CASE_STUDIES / f"{name}.yaml"
    studies = [load_study(path, {"max_sag": value}, {"seed": seed, "budget": budget}) for value in values]
    study = replace(studies[0], swept=tuple(study.formulation for study in studies))
    simulations: list[Simulation] = []
    judged: list[list] = []
    if len(values) > 1:
        guide: Guide = SweepGuide(study, study.search.budget, batch, simulations.__getitem__)
    else:
        guide = Guide(study, study.search.budget, batch, lambda number: judged[number][0])
    with tempfile.TemporaryDirectory() as folder:
        while designs := guide.propose(batch):
            for x in designs:
                simulations.append(_simulate(study, x, Path(folder, "work")))
                judged.append([formulation.judge(x, simulations[-1]) for formulation in study.swept])
                guide.tell(len(judged) - 1, judged[-1][0])
    return np.minimum.accumulate([[e.objectives[0] if e.feasible else np.inf for e in row] for row in judged])


def _simulate(study: Study, x: Vector, folder: Path) -> Simulation:
    study.simulator.prepare(study.formulation.variables.values(x), folder)
    with contextlib.redirect_stdout(io.StringIO()):
        solve_truss([str(folder / "model.json"), str(folder / "results.json")])
    return study.simulator.collect(folder)
