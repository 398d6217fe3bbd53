"""The buckling or vibration modes of a design, with the place of each: the variables that it depends on."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from apopt.problem.evaluation import Evaluation
from apopt.problem.labelled import Labelled
from apopt.problem.space import Vector
from apopt.structure.mesh import Ids
from apopt.study.formulation import Formulation
from apopt.study.load import Study
from apopt.study.slopes.columns import OutputSlopes
from apopt.study.slopes.finder import SlopeFinder, guarded

ELSEWHERE = 0.2
"""A mode with no relative slope above this lies in no variable's part, or in too many to tell."""
SHARPNESS = 0.7
"""A mode counts for a part as if it were higher by this power of its chief slope over that part's."""
_FAINT = 1e-3
"""A slope this far below a mode's chief one says nothing; nor does a mode this far below the next."""
_BLOCK = 128
"""The columns whose slopes are worked out at once."""


class Spectrum(NamedTuple):
    """All modes that apopt's own stiffness model has of one output, which are more than the solver gives."""

    values: Vector
    cases: list[tuple[Ids, Ids]]
    """For each load case: where its first modes stand in the output, and where all of them stand here."""
    remoteness: Vector
    """Modes by parts: 1 for the part that a mode lies in. The parts are the variables', and then the rest."""
    ceiling: float
    """No mode below this is missing."""

    def lowest(self) -> Vector:
        """For each part."""
        return np.asarray((self.values[:, None] * self.remoteness).min(axis=0))


class Spectra(SlopeFinder):
    """Notes the modes of each design whose slopes it finds, so that one solution serves for both."""

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        self._noted: dict[bytes, dict[str, Spectrum]] = {}
        self._latest: dict[bytes, dict[str, OutputSlopes]] = {}

    def of(self, formulation: Formulation, evaluation: Evaluation) -> Mapping[str, Spectrum]:
        """By the name of the output. Empty where the stiffness model does not confirm the solver."""
        if (key := evaluation.x.tobytes()) not in self._noted:
            self._latest = {}
            self._latest = {key: guarded(lambda: self.of_outputs(formulation, evaluation)) or {}}
        return self._noted.setdefault(key, {})

    def release(self) -> None:
        """Lets go of the latest solution, which may be large."""
        self._latest = {}

    def of_outputs(self, formulation: Formulation, evaluation: Evaluation) -> dict[str, OutputSlopes]:
        key = evaluation.x.tobytes()
        known = self._latest.pop(key, None) or super().of_outputs(formulation, evaluation)
        if key not in self._noted:
            self._noted[key] = {
                name: spectrum
                for name, source in formulation.sources.items()
                if source in known and (spectrum := self._spectrum(evaluation, source, known[source]))
            }
        return known

    def _spectrum(self, evaluation: Evaluation, source: str, known: OutputSlopes) -> Spectrum | None:
        output, cases, columns = evaluation.outputs[source], known.modes, self.columns
        if not isinstance(output, Labelled) or not cases:
            return None
        entries = np.concatenate([modes.entries for modes in cases])
        first = np.concatenate([modes.values[: len(modes.entries)] for modes in cases])
        if len(entries) != output.values.size or not np.allclose(first, output.values.ravel()[entries]):
            return None
        if any((m.values[:-1] <= _FAINT * m.values[1:]).any() for m in cases):  # It is free to move.
            return None
        values, ceiling = np.concatenate([m.values for m in cases]), min(m.values[-1] for m in cases)
        blocks = [range(i, min(i + _BLOCK, len(columns))) for i in range(0, len(columns), _BLOCK)]
        slopes = np.nan_to_num(np.hstack([np.vstack([m.slopes(block) for m in cases]) for block in blocks]))
        relative = abs(slopes) * columns.scales(columns.numbers(evaluation.x)) / values[:, None]
        by_variable = np.add.reduceat(relative, np.flatnonzero(np.diff(columns.owners, prepend=-1)), axis=1)
        by_part = np.column_stack([by_variable, np.full(len(values), ELSEWHERE)])
        shares = np.maximum(by_part / by_part.max(axis=1, keepdims=True), _FAINT)
        rows = np.split(
            np.arange(len(values)), np.cumsum([len(modes.values) for modes in cases[:-1]], dtype=int)
        )
        places = [(modes.entries, own) for modes, own in zip(cases, rows, strict=True)]
        return Spectrum(values, places, shares**-SHARPNESS, float(ceiling))
