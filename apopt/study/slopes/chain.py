"""The chain rule: moves a variable a little, and each output along its slope, and judges the design again.

So it needs no rule for any function, and holds for whatever a study works out from its outputs.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from apopt.problem.errors import InputError, ReadError
from apopt.problem.evaluation import Evaluation
from apopt.problem.labelled import Labelled
from apopt.problem.space import Vector
from apopt.simulation.results import Simulation
from apopt.structure.mesh import Ids
from apopt.study.formulation import Formulation
from apopt.study.slopes.columns import Columns, OutputSlopes
from apopt.study.slopes.entrywise import cost, lone_inputs

Flags = NDArray[np.bool_]
_STEP = 1e-7
_JUMP = 1e-3
"""A change of this share in one such step is no slope, but a condition that has flipped."""
_HELD, _BLOCK = 4_000_000, (16, 128)
"""How many slopes of outputs are held at once, and the least and the most columns that this may be."""
_SPOILT = (InputError, ReadError, IndexError)
"""What a nudge may raise, as where the variable is an index."""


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
        self.known, self._reaching, self._measure = known, reaching, measure
        self.outputs = outputs_in_use(formulation, evaluation)
        self._design = formulation.design(evaluation.x)
        self.numbers = columns.numbers(evaluation.x)
        self.scales = columns.scales(self.numbers)
        self._steps = _STEP * self.scales
        self.values = self._moved(self._design, {})
        self._reached: dict[bytes, Flags] = {}

    def slopes(self, rows: Ids) -> Vector:
        """These rows by all columns; NaN where a slope is not known."""
        with suppress(*_SPOILT):
            if (slopes := self._entry_by_entry(rows)) is not None:
                return slopes
        return self._column_by_column(rows)

    def _column_by_column(self, rows: Ids) -> Vector:
        slopes, base = np.empty((len(self._steps), len(rows))), self.values[rows]
        for column, by_source in enumerate(self._output_slopes()):
            unknown = {source: np.isnan(slope) for source, slope in by_source.items()}
            known = {source: np.where(unknown[source], 0.0, slope) for source, slope in by_source.items()}
            try:
                own = self._difference(column, self._steps[column], known, rows)
                jumped = np.isnan(own) & np.isfinite(base)  # As on the edge of a section's class.
                if jumped.any():
                    own[jumped] = self._difference(column, -self._steps[column], known, rows)[jumped]
            except _SPOILT:
                slopes[column] = np.nan
                continue
            slopes[column] = np.where(self._depending_on(unknown)[rows], np.nan, own)
        return slopes.T

    def _difference(self, column: int, step: float, slopes: Mapping[str, Vector], rows: Ids) -> Vector:
        """A one-sided difference quotient; NaN where the row jumps."""
        design = self._columns.with_numbers(self._design, self.numbers + step, [column])
        base = self.values[rows]
        change = self._moved(design, {source: step * slope for source, slope in slopes.items()})[rows] - base
        return np.where(abs(change) < _JUMP * (1 + abs(base)), change / step, np.nan)

    def _entry_by_entry(self, rows: Ids) -> Vector | None:
        """Where that is quicker, and each row takes one entry at most of each component and each variable."""
        families = self._columns.families()
        components = [(source, entries) for source, a in self.outputs.items() for entries in _components(a)]
        if sum(cost(len(members)) for members in (*families, *(c[1] for c in components))) > len(
            self._columns
        ):
            return None
        slopes, base = np.zeros((len(rows), len(self._columns))), self.values[rows]

        def by_columns(columns: Ids, steps: Vector) -> Vector:
            numbers = self.numbers.copy()
            numbers[columns] += steps * self._steps[columns]
            design = self._columns.with_numbers(self._design, numbers, columns[steps > 0])
            return self._moved(design, {})[rows] - base

        for columns in families:
            inputs, changes = lone_inputs(partial(by_columns, columns), len(columns), 1 + abs(base))
            if np.isnan(changes).any():
                return None
            slopes[np.arange(len(rows)), columns[inputs]] = changes / self._steps[columns[inputs]]
        links = [(source, *self.links(source, entries, rows)) for source, entries in components]
        if any(np.isnan(rates).any() for *_, rates in links):
            return None
        for block in self.blocks():
            tables = {source: known.of(block) for source, known in self.known.items()}
            for source, moved, entries, rates in links:
                own = (
                    tables[source][entries]
                    if source in tables
                    else np.where(self._reaching[block], np.nan, 0)
                )
                slopes[moved, block.start : block.stop] += rates[:, None] * own
        return slopes

    def links(self, source: str, entries: Ids, rows: Ids) -> tuple[Ids, Ids, Vector]:
        """The places of the rows that these entries move, the entry of each, and its slope by that.

        The slope is NaN where several move it.
        """
        step, base = self._step_of(source), self.values[rows]

        def change(steps: Vector) -> Vector:
            move = np.zeros(self.outputs[source].values.size)
            move[entries] = steps * step
            return self._moved(self._design, {source: move})[rows] - base

        inputs, changes = lone_inputs(change, len(entries), 1 + abs(base))
        moved = np.flatnonzero(changes)
        return moved, entries[inputs[moved]], changes[moved] / step

    def _step_of(self, source: str) -> float:
        return _STEP * float(abs(np.nan_to_num(self.outputs[source].values)).max() or 1.0)

    def approximate(self) -> Flags:
        rough = [source for source, known in self.known.items() if known.approximate]
        return self._depending_on({s: np.ones(self.outputs[s].values.size, bool) for s in rough})

    def blocks(self) -> list[range]:
        count = len(self._columns)
        width = int(np.clip(_HELD // sum(array.values.size for array in self.outputs.values()), *_BLOCK))
        return [range(start, min(start + width, count)) for start in range(0, count, width)]

    def _output_slopes(self) -> Iterator[dict[str, Vector]]:
        """For each column in turn."""
        blank = {s: np.full(a.values.size, np.nan) for s, a in self.outputs.items() if s not in self.known}
        for block in self.blocks():
            tables = {source: known.of(block).T for source, known in self.known.items()}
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
                moves[source] = marked * self._step_of(source) * random.uniform(1, 10, len(marked))
            self._reached[key] = self._moved(self._design, moves) != self.values
        return self._reached[key]

    def _moved(self, design: Mapping[str, object], moves: Mapping[str, Vector]) -> Vector:
        outputs = dict(self._evaluation.outputs)
        for source, move in moves.items():
            array = self.outputs[source]
            outputs[source] = replace(array, values=array.values + move.reshape(array.values.shape))
        scope = self._formulation.scope(design, Simulation(outputs))
        return self._measure(self._formulation.assess(self._evaluation.x, scope))


def _components(array: Labelled) -> list[Ids]:
    """The entries of each."""
    count = array.values.shape[-1] if array.axes and "component" in array.axes[-1] else 1
    return list(np.arange(array.values.size).reshape(-1, count).T)


def outputs_in_use(formulation: Formulation, evaluation: Evaluation) -> dict[str, Labelled]:
    arrays = {source: evaluation.outputs.get(source) for source in formulation.sources.values()}
    return {source: array for source, array in arrays.items() if isinstance(array, Labelled)}
