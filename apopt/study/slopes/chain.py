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
from apopt.study.slopes.columns import Columns, Modes, OutputSlopes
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
        self._known, self._reaching, self._measure = known, reaching, measure
        self._outputs = outputs_in_use(formulation, evaluation)
        self._design = formulation.design(evaluation.x)
        self.numbers = columns.numbers(evaluation.x)
        self._steps = _STEP * columns.scales(self.numbers)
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
        raised = self.numbers + self._steps
        for column, by_source in enumerate(self._output_slopes()):
            unknown, step = (
                {source: np.isnan(slope) for source, slope in by_source.items()},
                self._steps[column],
            )
            moves = {s: np.where(unknown[s], 0.0, step * slope) for s, slope in by_source.items()}
            try:
                change = self._moved(self._columns.with_numbers(self._design, raised, [column]), moves)[rows]
            except _SPOILT:
                slopes[column] = np.nan
                continue
            change -= base
            change[self._depending_on(unknown)[rows] | ~(abs(change) < _JUMP * (1 + abs(base)))] = np.nan
            slopes[column] = change / step
        return slopes.T

    def _entry_by_entry(self, rows: Ids) -> Vector | None:
        """Where that is quicker, and each row takes one entry at most of each component and each variable."""
        families = self._columns.families()
        components = [(source, entries) for source, a in self._outputs.items() for entries in _components(a)]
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

        def by_entries(source: str, entries: Ids, steps: Vector) -> Vector:
            move = np.zeros(self._outputs[source].values.size)
            move[entries] = steps * self._step_of(source)
            return self._moved(self._design, {source: move})[rows] - base

        for columns in families:
            if not (found := lone_inputs(partial(by_columns, columns), len(columns), 1 + abs(base))):
                return None
            slopes[np.arange(len(rows)), columns[found[0]]] = found[1] / self._steps[columns[found[0]]]
        links = []
        for source, entries in components:
            if not (found := lone_inputs(partial(by_entries, source, entries), len(entries), 1 + abs(base))):
                return None
            moved = np.flatnonzero(found[1])
            links.append((source, moved, entries[found[0][moved]], found[1][moved] / self._step_of(source)))
        for block in self._blocks():
            tables = {source: known.of(block) for source, known in self._known.items()}
            for source, moved, entries, rates in links:
                own = (
                    tables[source][entries]
                    if source in tables
                    else np.where(self._reaching[block], np.nan, 0)
                )
                slopes[moved, block.start : block.stop] += rates[:, None] * own
        return slopes

    def _step_of(self, source: str) -> float:
        return _STEP * float(abs(np.nan_to_num(self._outputs[source].values)).max() or 1.0)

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
        width = int(np.clip(_HELD // sum(array.values.size for array in self._outputs.values()), *_BLOCK))
        return [range(start, min(start + width, count)) for start in range(0, count, width)]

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
                moves[source] = marked * self._step_of(source) * random.uniform(1, 10, len(marked))
            self._reached[key] = self._moved(self._design, moves) != self.values
        return self._reached[key]

    def _moved(self, design: Mapping[str, object], moves: Mapping[str, Vector]) -> Vector:
        outputs = dict(self._evaluation.outputs)
        for source, move in moves.items():
            array = self._outputs[source]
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
