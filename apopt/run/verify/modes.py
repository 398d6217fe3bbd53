"""Corrects the cheap model's modes by place, since a coarse mesh flatters some parts more than others.

A mode's number is only its rank, and the lowest on one mesh may be the twentieth on another. So each part of
the structure has a factor, between its lowest modes on the two models, and corrected modes are ranked anew.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import repeat

import numpy as np

from apopt.problem.evaluation import Evaluation
from apopt.problem.labelled import Labelled
from apopt.problem.space import Vector
from apopt.run.verify.kriging import Kriging
from apopt.run.verify.matching import outputs_in
from apopt.run.verify.spectra import Spectra, Spectrum
from apopt.simulation.results import Simulation
from apopt.study.formulation import Formulation
from apopt.study.slopes.columns import Modes, OutputSlopes

MATERIAL = 0.05
"""While the lowest modes of the two models lie within this share of each other, one factor serves for all."""
MATTERS = 0.3
"""So it does, too, while both models keep this share of the limit in hand."""
OWN_SIZE = 8.0
"""How much more a part's factor changes with its own variable than with the mean of all."""
SCATTER = 0.1
"""By about this share corrected modes may stray from their slopes, as they mix and move between parts."""

Pair = tuple[Evaluation, Evaluation]
Factors = Mapping[str, Vector]
"""By the name of an output: the logarithm of each part's factor."""


def factors_of(
    models: tuple[Formulation, Formulation], spectra: tuple[Spectra, Spectra], pairs: Sequence[Pair]
) -> list[Factors]:
    """For each design that both models have simulated. Only outputs that need and allow it have any."""
    found: list[dict[str, Vector]] = [{} for _ in pairs]
    parts = len(models[0].variables.space) + 1
    for name in _in_need(models, pairs):
        by_part = []
        for ours, theirs in pairs:
            cheap = spectra[0].of(models[0], ours).get(name)
            fine = cheap and spectra[1].of(models[1], theirs).get(name)
            spectra[1].release()
            by_part.append(_by_part(cheap, fine) if cheap and fine else None)
        if any(own is not None for own in by_part):
            for factors, own, pair in zip(found, by_part, pairs, strict=True):
                factors[name] = np.log(np.full(parts, _overall(models, name, pair)) if own is None else own)
    return list(found)


def _in_need(models: tuple[Formulation, Formulation], pairs: Sequence[Pair]) -> list[str]:
    names = {
        name
        for pair in pairs
        for constraint in pair[0].constraints
        if max(s.relative_excess.max() for each in pair for s in each.constraints[constraint]) > -MATTERS
        for name in outputs_in(models[0], constraint)
        if abs(_overall(models, name, pair) - 1) > MATERIAL
    }
    return sorted(names)


def _overall(models: tuple[Formulation, Formulation], name: str, pair: Pair) -> float:
    """The factor between the lowest modes; 1 for an output of another kind."""
    lowest = []
    for model, evaluation in zip(models, pair, strict=True):
        output = evaluation.outputs.get(model.sources.get(name, ""))
        if not isinstance(output, Labelled) or not any("mode" in labels for labels in output.axes):
            return 1.0
        lowest.append(float(output.values.min()))
    return lowest[1] / lowest[0] if min(lowest) > 0 else 1.0


def _by_part(cheap: Spectrum, fine: Spectrum) -> Vector:
    """A part with no mode below a ceiling has mere bounds, and takes the overall factor within them."""
    ours, theirs = cheap.lowest(), fine.lowest()
    least, most = np.minimum(theirs, fine.ceiling) / ours, theirs / np.minimum(ours, cheap.ceiling)
    return np.asarray(np.clip(theirs.min() / ours.min(), least, most))


class ModeCorrection:
    def __init__(
        self, formulation: Formulation, spectra: Spectra, designs: Sequence[Vector], known: Sequence[Factors]
    ) -> None:
        """`known` are the factors at these designs."""
        self._formulation, self._spectra = formulation, spectra
        self._kriging = Kriging(formulation.variables.space, designs)
        self._known = {name: np.array([factors[name] for factors in known]) for name in known[0]}

    def __call__(self, evaluation: Evaluation) -> Evaluation:
        if not evaluation.outputs:  # A nudged evaluation has none, and is corrected already.
            return evaluation
        outputs = dict(evaluation.outputs)
        for source, (factors, spectrum) in self._factors(evaluation).items():
            output = evaluation.outputs[source]
            assert isinstance(output, Labelled)
            values = output.values.ravel() * factors[0]
            if spectrum:
                for entries, rows in spectrum.cases:
                    values[entries] = np.sort((factors * spectrum.values)[rows])[: len(entries)]
            outputs[source] = replace(output, values=values.reshape(output.values.shape))
        formulation, x = self._formulation, evaluation.x
        judged = formulation.assess(x, formulation.scope(formulation.design(x), Simulation(outputs)))
        return replace(judged, outputs=outputs)

    def revised(
        self, evaluation: Evaluation, known: Mapping[str, OutputSlopes]
    ) -> tuple[Evaluation, dict[str, OutputSlopes]]:
        """With the slopes of its outputs."""
        revised = dict(known)
        for source, (factors, spectrum) in self._factors(evaluation).items():
            if own := known.get(source):
                by_case = [factors[rows] for _, rows in spectrum.cases] if spectrum else repeat(factors)
                modes = list(map(_ranked, own.modes, by_case))
                revised[source] = replace(own, of=partial(_slopes, own, factors[0], modes), modes=modes)
        return self(evaluation), revised

    def _factors(self, evaluation: Evaluation) -> dict[str, tuple[Vector, Spectrum | None]]:
        """By source, for each mode. Without a spectrum there is one for all: the lowest."""
        squares = self._kriging.steps(evaluation.x) ** 2
        own = np.column_stack([OWN_SIZE * squares, np.zeros(len(squares))])
        weights = 1 / (own + squares.mean(axis=1, keepdims=True) + 1e-30)
        found = {}
        for name, known in self._known.items():
            by_part = np.exp(np.average(known, axis=0, weights=weights))
            spectrum = self._spectra.of(self._formulation, evaluation).get(name)
            factors = (by_part * (spectrum.remoteness if spectrum else np.ones((1, 1)))).min(axis=1)
            found[self._formulation.sources[name]] = factors, spectrum
        return found


def _ranked(modes: Modes, factors: Vector) -> Modes:
    order = np.argsort(factors * modes.values, kind="stable")
    return Modes(
        modes.entries,
        (factors * modes.values)[order],
        lambda columns: (factors[:, None] * modes.slopes(columns))[order],
    )


def _slopes(own: OutputSlopes, factor: float, cases: Sequence[Modes], columns: range) -> Vector:
    table = factor * own.of(columns)
    for modes in cases:
        table[modes.entries] = modes.slopes(columns)[: len(modes.entries)]
    return table
