"""The chain rule: moves a variable a little, and each output along its slope, and judges the design again.

So it needs no rule for any function, and holds for whatever a study works out from its outputs.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from apopt.problem.errors import InputError, ReadError
from apopt.problem.evaluation import Evaluation
from apopt.problem.labelled import Labelled
from apopt.problem.space import Vector
from apopt.simulation.results import Simulation
from apopt.structure.mesh import Ids
from apopt.study.formulation import Formulation
from apopt.study.slopes.columns import Columns, Modes, OutputSlopes

Flags = NDArray[np.bool_]
_STEP = 1e-7
_JUMP = 1e-3
"""A change of this share in one such step is no slope, but a condition that has flipped."""
_BLOCK = 4_000_000
"""How many slopes of outputs are held at once."""


class Chain:
    """The slopes of `measure(evaluation)`, a vector, at one design."""

    def __init__(
        self,
        formulation: Formulation,
        columns: Columns,
        evaluation: Evaluation,
        known: Mapping[str, OutputSlopes],
        reaching: Flags,
        measure: Callable[[Evaluation], Vector],
    ) -> None:
        """`known` is by source. `reaching` marks the columns that may change an output."""
        self._formulation, self._columns, self._evaluation = formulation, columns, evaluation
        self._known, self._reaching, self._measure = known, reaching, measure
        self._outputs = outputs_in_use(formulation, evaluation)
        self._design = formulation.design(evaluation.x)
        self.numbers = columns.numbers(evaluation.x)
        self.values = self._moved(self._design, {})
        self._reached: dict[bytes, Flags] = {}

    def slopes(self, rows: Ids) -> Vector:
        """These rows by all columns; NaN where a slope is not known."""
        steps = _STEP * self._columns.scales(self.numbers)
        slopes, raised = np.empty((len(steps), len(rows))), self.numbers + steps
        base = self.values[rows]
        for column, by_source in enumerate(self._output_slopes()):
            unknown = {source: np.isnan(slope) for source, slope in by_source.items()}
            moves = {s: np.where(unknown[s], 0.0, steps[column] * slope) for s, slope in by_source.items()}
            try:
                change = self._moved(self._columns.with_numbers(self._design, raised, [column]), moves)[rows]
            except (InputError, ReadError, IndexError):  # As where the variable is an index.
                slopes[column] = np.nan
                continue
            change -= base
            change[self._depending_on(unknown)[rows] | ~(abs(change) < _JUMP * (1 + abs(base)))] = np.nan
            slopes[column] = change / steps[column]
        return slopes.T

    def approximate(self) -> Flags:
        rough = [source for source, known in self._known.items() if known.approximate]
        return self._depending_on({s: np.ones(self._outputs[s].values.size, bool) for s in rough})

    def further_modes(self, limits: Ids, slopes: Vector) -> Iterator[tuple[Vector, Vector]]:
        """What the highest mode's lower limit would be for each mode above it, and its slopes.

        `limits` are rows that must be at most zero, and `slopes` are theirs.
        """
        for source, known in self._known.items():
            for modes in known.modes:
                if found := self._last_limited(source, modes, limits):
                    mode, place, rate = found
                    own = np.hstack([modes.slopes(block) for block in self._blocks()])
                    values = self.values[limits[place]] + rate * (
                        modes.values[mode + 1 :] - modes.values[mode]
                    )
                    yield values, slopes[place] + rate * (own[mode + 1 :] - own[mode])

    def _last_limited(self, source: str, modes: Modes, limits: Ids) -> tuple[int, int, float] | None:
        """The highest mode with a lower limit, that limit's place, and its slope by the mode's value."""
        for mode in reversed(range(len(modes.entries))):
            move = np.zeros(self._outputs[source].values.size)
            move[modes.entries[mode]] = step = _STEP * modes.values[mode]
            rates = (self._moved(self._design, {source: move}) - self.values)[limits] / step
            if len(lower := np.flatnonzero(rates < 0)):
                place = int(lower[self.values[limits[lower]].argmax()])
                return mode, place, float(rates[place])
        return None

    def _blocks(self) -> list[range]:
        count = len(self._columns)
        width = max(_BLOCK // max(sum(array.values.size for array in self._outputs.values()), 1), 16)
        return [
            range(start, min(start + min(width, 128), count)) for start in range(0, count, min(width, 128))
        ]

    def _output_slopes(self) -> Iterator[dict[str, Vector]]:
        """For each column in turn."""
        blank = {s: np.full(a.values.size, np.nan) for s, a in self._outputs.items() if s not in self._known}
        for block in self._blocks():
            tables = {source: known.of(block).T for source, known in self._known.items()}
            for place, column in enumerate(block):
                yield {s: table[place] for s, table in tables.items()} | (
                    blank if self._reaching[column] else {}
                )

    def _depending_on(self, entries: Mapping[str, Flags]) -> Flags:
        """The rows that move with these entries of the outputs."""
        entries = {source: marked for source, marked in entries.items() if marked.any()}
        key = b"".join(source.encode() + marked.tobytes() for source, marked in entries.items())
        if key not in self._reached:
            random, moves = np.random.default_rng(0), {}
            for source, marked in entries.items():
                size = abs(np.nan_to_num(self._outputs[source].values)).max() or 1.0
                moves[source] = marked * size * _STEP * random.uniform(1, 10, len(marked))
            self._reached[key] = self._moved(self._design, moves) != self.values
        return self._reached[key]

    def _moved(self, design: Mapping[str, object], moves: Mapping[str, Vector]) -> Vector:
        outputs = dict(self._evaluation.outputs)
        for source, move in moves.items():
            array = self._outputs[source]
            outputs[source] = replace(array, values=array.values + move.reshape(array.values.shape))
        scope = self._formulation.scope(design, Simulation(outputs))
        return self._measure(self._formulation.assess(self._evaluation.x, scope))


def outputs_in_use(formulation: Formulation, evaluation: Evaluation) -> dict[str, Labelled]:
    arrays = {source: evaluation.outputs.get(source) for source in formulation.sources.values()}
    return {source: array for source, array in arrays.items() if isinstance(array, Labelled)}
