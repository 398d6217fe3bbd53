"""A study's named variables, and their place in the vector that a search sees."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from apopt.problem.errors import InputError, suggest
from apopt.problem.space import Catalog, Choices, Dimension, Integer, Real, Space, Stepped, Vector, is_number
from apopt.study import limits
from apopt.study.document import Placer, scalar

Values = dict[str, Any]
"""Variables by name. A vector is a list, and a catalog's value is its row."""
_GOES_WITH = {
    "step": "bounds",
    "type": "bounds",
    "sheet": "catalog",
    "columns": "catalog",
    "where": "catalog",
}


@dataclass(frozen=True)
class Variable:
    name: str
    dimension: Dimension
    size: int | None
    first: int
    unit: str | None

    @property
    def places(self) -> range:
        return range(self.first, self.first + (self.size or 1))

    @property
    def labels(self) -> list[str]:
        return [f"{self.name}[{i}]" for i in range(self.size)] if self.size else [self.name]

    def coordinates(self, value: Any) -> list[float]:
        """Of a list as long as the vector, or of one value for all its entries."""
        if not isinstance(value, list):
            return [self._coordinate(value)] * len(self.places)
        if len(value) != self.size:
            raise InputError(f"{len(value)} values are given, but '{self.name}' has {self.size or 'one'}")
        return [self._coordinate(entry) for entry in value]

    def _coordinate(self, value: Any) -> float:
        quoted_number = isinstance(value, str) and isinstance(self.dimension, Real)
        return self.dimension.coordinate(scalar(value) if quoted_number else value)


class Variables:
    def __init__(self, specs: Mapping[str, Mapping[str, Any]], at: Placer) -> None:
        self.named: dict[str, Variable] = {}
        count = 0
        for name, spec in specs.items():
            with at("variables", name):
                variable = Variable(
                    name, _dimension(name, spec, at), spec.get("size"), count, spec.get("unit")
                )
                if (count := variable.places.stop) > limits.VARIABLES:
                    raise InputError(f"there are more than the limit of {limits.VARIABLES:,} variables")
            self.named[name] = variable
        self.space = Space([v.dimension for v in self.named.values() for _ in v.places])
        self.labels = [label for variable in self.named.values() for label in variable.labels]
        self.usual = self.space.snap((self.space.lower + self.space.upper) / 2)
        """The start design, with the middle of its range for each variable that has no start."""
        for name, spec in specs.items():
            if "start" in spec:
                with at("variables", name, "start"):
                    self.usual[self.named[name].places] = self.named[name].coordinates(spec["start"])
        self.start = self.usual if any("start" in spec for spec in specs.values()) else None

    def values(self, x: Vector) -> Values:
        return self.grouped(self.space.values(x))

    def plain(self, x: Vector) -> Values:
        """The same, with catalog rows by name, as results give them."""
        return self.grouped([v["name"] if isinstance(v, dict) else v for v in self.space.values(x)])

    def grouped(self, flat: list[Any]) -> Values:
        return {n: flat[v.first : v.places.stop] if v.size else flat[v.first] for n, v in self.named.items()}

    def coordinates(self, values: Mapping[str, Any]) -> Vector:
        """The design with these values, and the usual ones for the variables not given."""
        x = self.usual.copy()
        for name, value in values.items():
            if name not in self.named:
                raise InputError(f"'{name}' is not a variable. {suggest(name, self.named)}")
            try:
                x[self.named[name].places] = self.named[name].coordinates(value)
            except InputError as error:
                raise InputError(f"{name}: {error}") from None
        return x

    def on_bounds(self, x: Vector) -> dict[str, str]:
        """The entries that sit on their "lower" or "upper" bound, to a millionth of the range."""
        space, width = self.space, self.space.upper - self.space.lower
        free = space.ordered & (width > 0)
        lower, upper = (free & (np.abs(x - end) <= 1e-6 * width) for end in (space.lower, space.upper))
        return {self.labels[i]: "lower" if lower[i] else "upper" for i in np.flatnonzero(lower | upper)}


def _dimension(name: str, spec: Mapping[str, Any], at: Placer) -> Dimension:
    kinds = [key for key in ("bounds", "choices", "catalog") if key in spec]
    if len(kinds) != 1:
        raise InputError("give exactly one of 'bounds', 'choices' and 'catalog'")
    for key, needed in _GOES_WITH.items():
        if key in spec and needed not in spec:
            raise InputError(f"'{key}' goes only with '{needed}'. Remove it")
    with at("variables", name, kinds[0]):
        if "catalog" in spec:
            return Catalog(spec["rows"], spec.get("lacking"))
        return _choices(spec["choices"]) if "choices" in spec else _ranged(spec)


def _choices(values: list[Any]) -> Dimension:
    if odd := [value for value in values if not isinstance(value, str | int | float)]:
        raise InputError(f"a choice is a number or a word, not {odd[0]!r:.60}. For rows, use a catalog")
    if len(values) > limits.CHOICES:
        raise InputError(f"there are more than the limit of {limits.CHOICES:,} choices. Use a step")
    reals = all(map(is_number, values)) and any(isinstance(value, float) for value in values)
    return Choices([float(value) for value in values] if reals else values)


def _ranged(spec: Mapping[str, Any]) -> Dimension:
    if len(spec["bounds"]) != 2:
        raise InputError("give two numbers, [lowest, highest], with a point for decimals")
    low, high = (int(end) if end % 1 == 0 and abs(end) < 1e6 else end for end in spec["bounds"])
    step = spec.get("step")
    if spec.get("type") != "integer":
        return Real(low, high) if step is None else Stepped(low, high, step)
    whole = Integer(low, high)
    if step is None or step == 1:
        return whole
    if not is_number(step) or step % 1 or step < 1:
        raise InputError(f"an integer's step must be a whole number above zero, not {step}")
    return _choices(list(range(int(low), int(high) + 1, int(step))[: limits.CHOICES + 1]))
