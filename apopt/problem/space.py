"""The design space. A search sees a design as a vector of floats, one coordinate a dimension.

A real variable's coordinate is its value. Every other kind has whole-number coordinates.
"""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real as Number
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from apopt.problem.errors import InputError, suggest
from apopt.problem.records import Record

Vector = NDArray[np.float64]


def is_number(value: object) -> bool:
    return type(value) in (float, int) or (isinstance(value, Number) and not isinstance(value, bool))


class Dimension:
    """One scalar design variable."""

    discrete: ClassVar[bool] = True

    @property
    def ordered(self) -> bool:
        """Whether neighbouring coordinates stand for similar designs."""
        return True

    @property
    def span(self) -> tuple[float, float]:
        """The lowest and the highest coordinate."""
        raise NotImplementedError

    def value(self, coordinate: float) -> Any:
        """What the user and the solver see."""
        raise NotImplementedError

    def coordinate(self, value: Any) -> float:
        """The inverse of `value`; an InputError for a value outside this dimension."""
        raise NotImplementedError

    def properties(self, coordinates: Vector) -> Vector:
        """The physical numbers behind coordinates, shaped (coordinates, properties).

        One column, the value itself, for a numeric variable; one for each numeric column of a
        catalog, the column that orders it first; none for text choices.
        """
        return np.asarray(coordinates, dtype=float).reshape(-1, 1)


@dataclass(frozen=True)
class Real(Dimension):
    """Any number from `low` to `high`."""

    low: float
    high: float
    discrete: ClassVar[bool] = False

    def __post_init__(self) -> None:
        if not all(is_number(end) and math.isfinite(end) for end in (self.low, self.high)):
            raise InputError(f"bounds must be two finite numbers, not [{self.low!r}, {self.high!r}]")
        if self.low > self.high:
            raise InputError(f"the bounds are reversed. Write [{self.high}, {self.low}]")

    @property
    def span(self) -> tuple[float, float]:
        return float(self.low), float(self.high)

    def value(self, coordinate: float) -> float:
        return float(coordinate)

    def coordinate(self, value: Any) -> float:
        if not is_number(value) or not self.low <= value <= self.high:
            raise InputError(f"{value!r} is not a number within the bounds [{self.low}, {self.high}]")
        return float(value)


@dataclass(frozen=True)
class Integer(Real):
    """A whole number from `low` to `high`, both included."""

    discrete: ClassVar[bool] = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.low % 1 or self.high % 1:
            raise InputError(f"an integer's bounds must be whole numbers, not [{self.low}, {self.high}]")

    def value(self, coordinate: float) -> int:
        return round(coordinate)

    def coordinate(self, value: Any) -> float:
        if super().coordinate(value) % 1:
            raise InputError(f"{value!r} is not a whole number")
        return float(value)


@dataclass(frozen=True)
class Stepped(Real):
    """`low`, `low + step`, ... up to `high`. The coordinate counts steps."""

    step: float
    discrete: ClassVar[bool] = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if not is_number(self.step) or not 0 < self.step < math.inf:
            raise InputError(f"the step must be a number above zero, not {self.step!r}")

    @property
    def span(self) -> tuple[float, float]:
        return 0.0, float(math.floor((self.high - self.low) / self.step + 1e-9))

    def value(self, coordinate: float) -> float:
        # Decimal arithmetic, so that three steps of 0.1 are 0.3.
        return float(Decimal(str(self.low)) + round(coordinate) * Decimal(str(self.step)))

    def coordinate(self, value: Any) -> float:
        steps = (super().coordinate(value) - self.low) / self.step
        if abs(steps - round(steps)) > 1e-6:
            nearest = self.value(min(round(steps), self.span[1]))
            raise InputError(f"{value!r} is not on a step of {self.step}. The nearest is {nearest}")
        return float(round(steps))

    def properties(self, coordinates: Vector) -> Vector:
        return self.low + self.step * super().properties(coordinates)


class Choices(Dimension):
    """One of a list. Numbers are taken in ascending order; anything else is unordered."""

    def __init__(self, values: Sequence[Any]) -> None:
        values = [v.item() if isinstance(v, np.generic) else v for v in values]
        if not values:
            raise InputError("there must be at least one choice")
        self._numeric = all(is_number(v) for v in values)
        if self._numeric and not all(math.isfinite(v) for v in values):
            raise InputError("choices must be finite numbers")
        distinct = [v for i, v in enumerate(values) if v not in values[:i]]
        self.values = tuple(sorted(distinct) if self._numeric else distinct)
        self._table = np.array([[v] if self._numeric else [] for v in self.values], dtype=float)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({list(self.values)!r})"

    @property
    def ordered(self) -> bool:
        return self._table.shape[1] > 0

    @property
    def span(self) -> tuple[float, float]:
        return 0.0, len(self.values) - 1.0

    def value(self, coordinate: float) -> Any:
        return self.values[round(coordinate)]

    def coordinate(self, value: Any) -> float:
        if value not in self.values:
            hint = suggest(str(value), map(str, self.values))
            raise InputError(f"{value!r} is not one of the choices. {hint}")
        return float(self.values.index(value))

    def properties(self, coordinates: Vector) -> Vector:
        return self._table[np.rint(coordinates).astype(int).reshape(-1)]


class Catalog(Choices):
    """One row of a table. Each row has a distinct "name"; rows are ordered by their numeric columns."""

    def __init__(self, rows: Sequence[Mapping[str, Any]], lacking: Mapping[str, str] | None = None) -> None:
        """`lacking` says, for each column of the file that the rows do not have, why."""
        if not rows:
            raise InputError("the catalog has no rows")
        numeric = [c for c in rows[0] if c != "name" and all(is_number(row[c]) for row in rows)]
        self.values = tuple(
            Record(row) if lacking else dict(row)
            for row in sorted(rows, key=lambda row: ([row[c] for c in numeric], str(row["name"])))
        )
        for row in self.values if lacking else ():
            row.lacking = lacking
        self._table = np.array([[row[c] for c in numeric] for row in self.values], dtype=float)
        self.columns = numeric
        """The names of its properties, in their order."""
        self._places = {str(row["name"]): place for place, row in enumerate(self.values)}

    def coordinate(self, value: Any) -> float:
        name = str(value.get("name") if isinstance(value, Mapping) else value)
        return float(self._places[row_named(name, self._places)])


def row_named(name: str, names: Collection[str]) -> str:
    """The one of `names` that is meant. `HEB 300` is `HEB300`, and `W21x44` is `W21X44`."""
    if name in names:
        return name

    def bare(text: str) -> str:
        return re.sub(r"\s|\.0(?!\d)", "", text.casefold().replace("\N{MULTIPLICATION SIGN}", "x"))

    if len(alike := [other for other in names if bare(other) == bare(name)]) != 1:
        raise InputError(f"'{name}' is not a row of the catalog. {suggest(name, names)}")
    return alike[0]


class Space:
    """All dimensions of a design, with their coordinate ranges as arrays."""

    def __init__(self, dimensions: Sequence[Dimension]) -> None:
        self.dimensions = tuple(dimensions)
        self.lower: Vector = np.array([d.span[0] for d in self.dimensions], dtype=float)
        self.upper: Vector = np.array([d.span[1] for d in self.dimensions], dtype=float)
        self.discrete = np.array([d.discrete for d in self.dimensions], dtype=bool)
        self.ordered = np.array([d.ordered for d in self.dimensions], dtype=bool)

    def __len__(self) -> int:
        return len(self.dimensions)

    @property
    def size(self) -> float:
        """How many distinct designs there are; infinite if a real variable can vary."""
        widths = self.upper - self.lower
        return math.inf if np.any(widths[~self.discrete] > 0) else math.prod((widths + 1).tolist())

    def snap(self, x: Vector) -> Vector:
        """The nearest legal coordinates. Takes one design, or one design a row."""
        return np.clip(np.where(self.discrete, np.rint(x), x), self.lower, self.upper) + 0.0

    def values(self, x: Vector) -> list[Any]:
        return [d.value(c) for d, c in zip(self.dimensions, x.tolist(), strict=True)]

    def coordinates(self, values: Sequence[Any]) -> Vector:
        return np.array([d.coordinate(v) for d, v in zip(self.dimensions, values, strict=True)], dtype=float)
