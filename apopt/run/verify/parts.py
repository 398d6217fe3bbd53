"""What the modes of a design on both models say of each part of the structure."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from apopt.problem.evaluation import Evaluation, worst_excess
from apopt.problem.labelled import Labelled
from apopt.problem.space import Vector
from apopt.run.verify.matching import outputs_in
from apopt.run.verify.spectra import Spectra, Spectrum
from apopt.study.formulation import Formulation
from apopt.study.slopes.columns import Columns

MATERIAL = 0.05
"""While the lowest modes of the two models lie within this share of each other, one factor serves for all."""
FAR_FROM_LIMIT = 0.3
"""An error counts for nothing where both models keep this share of the limit in hand."""

Pair = tuple[Evaluation, Evaluation]


class PowerLaws(NamedTuple):
    """Buckling modes of the verifying model, carried to other designs as powers of the sizes.

    A mode gathers where a part is thinned, and falls faster than its law. So a design is seldom stronger than
    these say, even where the cheap model lacks the mode.
    """

    values: Vector
    powers: Vector
    """Modes by columns."""
    numbers: Vector

    def at(self, numbers: Vector) -> tuple[Vector, Vector]:
        """Their values and slopes."""
        values = self.values * np.exp(self.powers @ np.log(numbers / self.numbers))
        return values, values[:, None] * self.powers / numbers


class Parts(NamedTuple):
    """Of one output at one verified design."""

    logs: Vector
    """Of each part's factor, from its lowest mode on the cheap model to that on the verifying one."""
    laws: Sequence[PowerLaws] = ()
    """For each load case."""


def parts_of(
    models: tuple[Formulation, Formulation], spectra: tuple[Spectra, Spectra], pairs: Sequence[Pair]
) -> list[Mapping[str, Parts]]:
    """For each design that both models have simulated, by the outputs that need and allow it."""
    found: list[dict[str, Parts]] = [{} for _ in pairs]
    count = len(models[0].variables.space) + 1
    for name in _in_need(models, pairs):
        if not (first := _placed(models, spectra, name, pairs[0])):  # A fine mesh is not read in vain again.
            continue
        placed = [first, *(_placed(models, spectra, name, pair) for pair in pairs[1:])]
        for parts, own, pair in zip(found, placed, pairs, strict=True):
            parts[name] = own or Parts(np.full(count, np.log(_overall(models, name, pair))))
    return list(found)


def _placed(
    models: tuple[Formulation, Formulation], spectra: tuple[Spectra, Spectra], name: str, pair: Pair
) -> Parts | None:
    cheap = spectra[0].of(models[0], pair[0]).get(name)
    fine = cheap and spectra[1].of(models[1], pair[1]).get(name)
    spectra[1].release()
    if not (cheap and fine):
        return None
    is_buckling = getattr(models[1].outputs[name], "quantity", None) == "buckling_factor"
    return Parts(
        np.log(_factors(cheap, fine)), _laws(fine, spectra[1].columns, pair[1].x) if is_buckling else ()
    )


def _in_need(models: tuple[Formulation, Formulation], pairs: Sequence[Pair]) -> list[str]:
    names = {
        name
        for pair in pairs
        for constraint in pair[0].constraints
        if max(worst_excess(each.constraints[constraint]) for each in pair) > -FAR_FROM_LIMIT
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


def _factors(cheap: Spectrum, fine: Spectrum) -> Vector:
    """A part with no mode below a ceiling has mere bounds, and takes the overall factor within them."""
    ours, theirs = cheap.by_part().min(axis=0), fine.by_part().min(axis=0)
    least, most = np.minimum(theirs, fine.ceiling) / ours, theirs / np.minimum(ours, cheap.ceiling)
    return np.asarray(np.clip(theirs.min() / ours.min(), least, most))


def _laws(fine: Spectrum, columns: Columns, x: Vector) -> list[PowerLaws]:
    """Of the lowest mode in each part. There are none unless all variables are sizes with known slopes."""
    if (columns.lowest <= 0).any() or np.isnan(fine.slopes).any():
        return []
    numbers, laws = columns.numbers(x), []
    for _, rows in fine.cases:
        lowest = rows.start + np.unique(fine.by_part()[rows].argmin(axis=0))
        values = fine.values[lowest]
        laws.append(PowerLaws(values, fine.slopes[lowest] * numbers / values[:, None], numbers))
    return laws
