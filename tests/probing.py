"""Slopes as apopt works them out, beside differences between real simulations."""

import numpy as np
import yaml

from apopt.problem.outcome import Slopes
from apopt.run.encoder import Encoder
from apopt.simulation.process import Stop
from apopt.study.load import load_study
from apopt.study.slopes.finder import SlopeFinder


class Probe:
    """A study at its start design."""

    def __init__(self, folder, study, files=()):
        for name, text in dict(files).items():
            (folder / name).write_text(text)
        if isinstance(study, dict):
            (folder / "study.yaml").write_text(yaml.safe_dump(study, sort_keys=False))
            study = folder / "study.yaml"
        self.study, self.folder = load_study(study), folder
        self.formulation = self.study.formulation
        self.x = self.formulation.variables.usual
        self.encoder, self.finder = Encoder(self.formulation, simulated=True), SlopeFinder(self.study)
        self.evaluation = self.judge(self.x)
        self.encoder.adjust(self.evaluation)

    def judge(self, x):
        simulation = self.study.simulator.run(self.formulation.variables.values(x), self.folder / "w", Stop())
        evaluation = self.formulation.judge(x, simulation)
        assert not evaluation.failure, evaluation.failure + simulation.last_words
        return evaluation

    def slopes(self, x=None) -> Slopes:
        evaluation = self.evaluation if x is None else self.judge(x)
        return self.finder.slopes(self.formulation, evaluation, self.encoder.encode)

    def table(self, x=None):
        """The slopes of f, then of each of g; NaN for those that have none."""
        slopes = self.slopes(x)
        table = np.full((len(self.vector(self.evaluation)), slopes.objectives.shape[1]), np.nan)
        table[0], table[1 + slopes.rows] = slopes.objectives[0], slopes.entries
        return table

    def vector(self, evaluation):
        outcome = self.encoder.encode(evaluation)
        return np.concatenate([[outcome.f], outcome.g, outcome.h, *evaluation.pieces])

    def differences(self, step, x=None, columns=None):
        x = self.x if x is None else x
        moves = (step * np.diag(x))[columns or slice(None)]
        ends = [[self.vector(self.judge(x + way * move)) for move in moves] for way in (-1, 1)]
        return (np.subtract(ends[1], ends[0]) / (2 * moves.sum(axis=1, keepdims=True))).T

    def misfits(self, step=0.01):
        """For the objective and each constraint, the error of its slopes by log x, over their norm."""
        ours, theirs = self.table() * self.x, self.differences(step) * self.x
        sizes = {
            name: sum(s.excess.size for s in sides) for name, sides in self.evaluation.constraints.items()
        }
        ends = np.cumsum([0, 1, *sizes.values()])
        return {
            name: float(np.linalg.norm(ours[a:b] - theirs[a:b]) / np.linalg.norm(theirs[a:b]))
            for name, a, b in zip(["objective", *sizes], ends, ends[1:], strict=False)
        }


def sizes(**starts):
    return {name: {"bounds": [start / 10, start * 10], "start": start} for name, start in starts.items()}
