"""The buckling or vibration modes of a design, with the place of each: the variables that it depends on."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from apopt.problem.evaluation import Evaluation
from apopt.problem.labelled import Labelled
from apopt.problem.space import Vector
from apopt.structure.mesh import Ids
from apopt.study.formulation import Formulation
from apopt.study.load import Study
from apopt.study.slopes.columns import Modes, OutputSlopes
from apopt.study.slopes.finder import SlopeFinder, guarded

ELSEWHERE = 0.2
"""A mode with no relative slope above this lies in no variable's part, or in too many to tell."""
SHARPNESS = 0.7
"""A mode counts for a part as if it were higher by this power of its chief slope over that part's."""
_LEAST_SHARE = 1e-9
_FREE = 1e-3
"""A mode below this share of the next is a free motion."""
_BLOCK = 128
"""The columns whose slopes are worked out at once."""


class Spectrum(NamedTuple):
    """All modes that apopt's own stiffness model has of one output, which are more than the solver gives."""

    values: Vector
    slopes: Vector
    """Modes by columns; NaN where one is not known."""
    remoteness: Vector
    """Modes by parts: 1 for the part that a mode lies in. The parts are the variables', and then the rest."""
    cases: list[tuple[Ids, slice]]
    """For each load case: where its first modes stand in the output, and where all of them stand here."""

    @property
    def ceiling(self) -> float:
        """No mode below this is missing."""
        return float(min(self.values[rows][-1] for _, rows in self.cases))

    def by_part(self) -> Vector:
        """What each mode counts for in each part."""
        return self.values[:, None] * self.remoteness


class Spectra(SlopeFinder):
    """Notes the modes of each design whose slopes it finds, so that one solution serves for both."""

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        self._noted: dict[bytes, dict[str, Spectrum]] = {}
        self._latest: dict[bytes, dict[str, OutputSlopes]] = {}

    def of(self, formulation: Formulation, evaluation: Evaluation) -> Mapping[str, Spectrum]:
        """By the name of the output. Empty where the stiffness model does not confirm the solver."""
        if (key := evaluation.x.tobytes()) not in self._noted:
            self.release()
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
                name: self._spectrum(evaluation.x, known[source].modes)
                for name, source in formulation.sources.items()
                if source in known and _is_whole(evaluation.outputs[source], known[source].modes)
            }
        return known

    def _spectrum(self, x: Vector, cases: Sequence[Modes]) -> Spectrum:
        columns, values = self.columns, np.concatenate([modes.values for modes in cases])
        blocks = [range(i, min(i + _BLOCK, len(columns))) for i in range(0, len(columns), _BLOCK)]
        slopes = np.hstack([np.vstack([modes.slopes(block) for modes in cases]) for block in blocks])
        relative = abs(np.nan_to_num(slopes)) * columns.scales(columns.numbers(x)) / values[:, None]
        by_variable = np.add.reduceat(relative, np.flatnonzero(np.diff(columns.owners, prepend=-1)), axis=1)
        by_part = np.column_stack([by_variable, 2 * ELSEWHERE - by_variable.max(axis=1)])
        shares = np.maximum(by_part / by_part.max(axis=1, keepdims=True), _LEAST_SHARE)
        spans = pairwise(np.cumsum([0, *(len(modes.values) for modes in cases)]))
        places = [(modes.entries, slice(*span)) for modes, span in zip(cases, spans, strict=True)]
        return Spectrum(values, slopes, shares**-SHARPNESS, places)


def _is_whole(output: Labelled | str, cases: Sequence[Modes]) -> bool:
    """Whether the output is the first of these modes and no more, and none of them is a free motion."""
    if not isinstance(output, Labelled) or sum(len(modes.entries) for modes in cases) != output.values.size:
        return False
    return bool(cases) and all(
        np.allclose(modes.values[: len(modes.entries)], output.values.ravel()[modes.entries])
        and (modes.values[:-1] > _FREE * modes.values[1:]).all()
        for modes in cases
    )
