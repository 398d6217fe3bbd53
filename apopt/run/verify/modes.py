"""Corrects the cheap model's modes by place, since a coarse mesh flatters some parts more than others.

A mode's number is only its rank, and the lowest on one mesh may be the twentieth on another. So each mode
takes the factor of its part, the verifying model's own buckling modes join them, and all are ranked anew.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from apopt.problem.evaluation import Evaluation
from apopt.problem.labelled import Labelled
from apopt.problem.space import Vector
from apopt.run.verify.kriging import Kriging
from apopt.run.verify.parts import Parts
from apopt.run.verify.spectra import Spectra
from apopt.simulation.results import Simulation
from apopt.study.formulation import Formulation
from apopt.study.slopes.columns import Modes, OutputSlopes

OWN_SIZE = 8.0
"""How much more a part's factor changes with its own variable than with the mean of all."""
SCATTER = 0.1
"""By about this share corrected modes may stray from their slopes, as they mix and move between parts."""


class _Revision(NamedTuple):
    """Of one output at one design."""

    cases: list[Modes]
    factor: float = 1.0
    """For all modes, if the design has none that can be placed."""


class ModeCorrection:
    def __init__(
        self,
        formulation: Formulation,
        spectra: Spectra,
        designs: Sequence[Vector],
        known: Sequence[Mapping[str, Parts]],
    ) -> None:
        """`known` has an entry for each of these designs."""
        self._formulation, self._spectra = formulation, spectra
        self._kriging = Kriging(formulation.variables.space, designs)
        self._known = {name: [parts[name] for parts in known] for name in known[0]}

    def __call__(self, evaluation: Evaluation) -> Evaluation:
        if not evaluation.outputs:  # A nudged evaluation has none, and is corrected already.
            return evaluation
        return self._judged(evaluation, self._revisions(evaluation))

    def revised(
        self, evaluation: Evaluation, known: Mapping[str, OutputSlopes]
    ) -> tuple[Evaluation, dict[str, OutputSlopes]]:
        """With the slopes of its outputs."""
        revisions = self._revisions(evaluation)
        changed = {
            source: replace(known[source], of=partial(_slopes, known[source], own), modes=own.cases)
            for source, own in revisions.items()
            if source in known
        }
        return self._judged(evaluation, revisions), {**known, **changed}

    def _judged(self, evaluation: Evaluation, revisions: Mapping[str, _Revision]) -> Evaluation:
        outputs = dict(evaluation.outputs)
        for source, (cases, factor) in revisions.items():
            output = outputs[source]
            assert isinstance(output, Labelled)
            values = factor * output.values.ravel()
            for modes in cases:
                values[modes.entries] = modes.values[: len(modes.entries)]
            outputs[source] = replace(output, values=values.reshape(output.values.shape))
        formulation, x = self._formulation, evaluation.x
        judged = formulation.assess(x, formulation.scope(formulation.design(x), Simulation(outputs)))
        return replace(judged, outputs=outputs)

    def _revisions(self, evaluation: Evaluation) -> dict[str, _Revision]:
        """By source. A part's factor is a mean over the verified designs, weighted by how near they are."""
        squares = self._kriging.steps(evaluation.x) ** 2
        own = np.column_stack([OWN_SIZE * squares, np.zeros(len(squares))])
        weights = 1 / (own + squares.mean(axis=1, keepdims=True) + 1e-30)
        found = {}
        for name, known in self._known.items():
            by_part = np.exp(np.average([parts.logs for parts in known], axis=0, weights=weights))
            found[self._formulation.sources[name]] = self._revision(evaluation, name, by_part)
        return found

    def _revision(self, evaluation: Evaluation, name: str, by_part: Vector) -> _Revision:
        if not (spectrum := self._spectra.of(self._formulation, evaluation).get(name)):
            return _Revision([], float(by_part.min()))
        factors = (by_part * spectrum.remoteness).min(axis=1)
        laws = [parts.laws for parts in self._known[name] if len(parts.laws) == len(spectrum.cases)]
        numbers, cases = self._spectra.columns.numbers(evaluation.x), []
        for case, (entries, rows) in enumerate(spectrum.cases):
            own = (factors * spectrum.values)[rows], (factors[:, None] * spectrum.slopes)[rows]
            values, slopes = map(
                np.concatenate, zip(own, *(law[case].at(numbers) for law in laws), strict=True)
            )
            order = np.argsort(values, kind="stable")
            cases.append(Modes(entries, values[order], partial(slopes[order].take, axis=1)))
        return _Revision(cases)


def _slopes(known: OutputSlopes, revision: _Revision, columns: range) -> Vector:
    table = revision.factor * known.of(columns)
    for modes in revision.cases:
        table[modes.entries] = modes.slopes(columns)[: len(modes.entries)]
    return table
