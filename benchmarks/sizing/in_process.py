"""A study's outcomes and slopes, exactly as `apopt solve` gives them, without a run folder.

    problem = InProcess(studies.write("mast50", folder))
    outcome = problem(x)        # x in coordinates of problem.space; outcome.slopes() gives its slopes

The bundled solver runs in this process, and any other as its command.
"""

import contextlib
import io
import tempfile
from functools import partial
from pathlib import Path

from apopt.problem.outcome import Outcome
from apopt.problem.space import Vector
from apopt.run.encoder import Encoder
from apopt.simulation.process import Stop
from apopt.simulation.results import Simulation
from apopt.solvers.truss.command import main as solve_truss
from apopt.study.load import load_study
from apopt.study.slopes.finder import SlopeFinder


class InProcess:
    def __init__(self, path: Path) -> None:
        self.study = load_study(path)
        self.formulation = self.study.formulation
        self.space = self.formulation.variables.space
        self.encoder, self._finder = Encoder(self.formulation, simulated=True), SlopeFinder(self.study)

    def __call__(self, x: Vector) -> Outcome:
        evaluation = self.formulation.judge(x, self._simulate(x))
        self.encoder.adjust(evaluation)
        outcome = self.encoder.encode(evaluation)
        outcome.slopes = partial(self._finder.slopes, self.formulation, evaluation, self.encoder.encode)
        return outcome

    def _simulate(self, x: Vector) -> Simulation:
        simulator, values = self.study.simulator, self.formulation.variables.values(x)
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch, "work")
            if self.study.keys.adapter != "truss":
                return simulator.run(values, folder, Stop())
            simulator.prepare(values, folder)
            with contextlib.redirect_stdout(io.StringIO()):
                failed = solve_truss([str(folder / "model.json"), str(folder / "results.json")])
            return Simulation(failure="it cannot be solved") if failed else simulator.collect(folder)
