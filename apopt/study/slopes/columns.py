"""The numbers behind a design, by which slopes are taken: a variable, or each column of a catalog's row."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from apopt.problem.outcome import property_owners
from apopt.problem.space import Catalog, Vector
from apopt.structure.mesh import Ids
from apopt.study.variables import Variable, Variables

_LEAST_SCALE = 1e-3
"""Of a number's range: the scale of one that is nearly zero."""


class Modes(NamedTuple):
    """More modes of one case than its output holds, lowest first."""

    entries: Ids
    """Where the first few stand in the output."""
    values: Vector
    slopes: Callable[[range], Vector]


class Points(NamedTuple):
    """The values of which entries of an output are the highest, such as the stresses at elements' corners."""

    entries: Ids
    """The entry of each."""
    values: Vector
    slopes: Callable[[Ids, range], Vector]
    """Of some of them."""


@dataclass
class OutputSlopes:
    of: Callable[[range], Vector]
    """The slopes of each entry by these columns; NaN where one is not known."""
    approximate: bool = False
    modes: list[Modes] = field(default_factory=list)
    points: list[Points] = field(default_factory=list)


class Columns:
    def __init__(self, variables: Variables) -> None:
        self.variables = variables
        self.owners = property_owners(variables.space)
        self._places: list[tuple[str, int | None, str | None]] = []
        ranges: list[tuple[float, float]] = []
        for variable in variables.named.values():
            table, dimension = _table(variable), variable.dimension
            keys = dimension.columns if isinstance(dimension, Catalog) else [None] * table.shape[1]
            for entry in range(variable.size) if variable.size else [None]:
                self._places += [(variable.name, entry, key) for key in keys]
                ranges += zip(table.min(axis=0), table.max(axis=0), strict=True)
        self.lowest, self.highest = np.reshape(ranges, (-1, 2)).T

    def __len__(self) -> int:
        return len(self.owners)

    def among(self, names: Iterable[str]) -> np.ndarray:
        """Which columns belong to the variables of these names."""
        wanted = set(names)
        return np.array([name in wanted for name, _, _ in self._places], bool)

    def families(self) -> list[Ids]:
        """The columns of each vector, and those of all scalars; for catalogs, column by column."""
        found = defaultdict(list)
        for column, (name, entry, key) in enumerate(self._places):
            found[None if entry is None else name, key].append(column)
        return [np.array(columns) for columns in found.values()]

    def numbers(self, x: Vector) -> Vector:
        dimensions = self.variables.space.dimensions
        return np.concatenate([d.properties(x[i : i + 1])[0] for i, d in enumerate(dimensions)])

    def scales(self, numbers: Vector) -> Vector:
        """A change that matters to each: its own size, or its range if that is less."""
        width = self.highest - self.lowest
        scales = np.where(width > 0, np.clip(abs(numbers), _LEAST_SCALE * width, width), abs(numbers))
        return np.where(
            (numbers > 0) & (self.lowest > 0), np.minimum(scales, numbers), scales + (scales == 0)
        )

    def with_numbers(
        self, values: Mapping[str, Any], numbers: Vector, changed: Iterable[int]
    ) -> dict[str, Any]:
        """A copy of the values by name, in which these columns take these numbers."""
        values, copied = dict(values), set()
        for column in changed:
            name, entry, key = self._places[column]
            if entry is not None and name not in copied:
                values[name] = values[name].copy()
                copied.add(name)
            holder: Any = values if entry is None else values[name]
            place = name if entry is None else entry
            number = float(numbers[column])
            holder[place] = number if key is None else {**holder[place], key: number}
        return values


def _table(variable: Variable) -> Vector:
    first, last = variable.dimension.span
    rows = np.arange(last + 1) if isinstance(variable.dimension, Catalog) else np.array([first, last])
    return variable.dimension.properties(rows)
