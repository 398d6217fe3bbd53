"""Designs as points of a unit box, in which distances and models make sense.

A numeric variable is one feature, on a logarithmic scale if it is positive. A catalog row adds one
feature for each further column, and an unordered choice is one feature an option.
"""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from apopt.problem.space import Dimension, Space, Vector

Matrix = NDArray[np.float64]
Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]
Box = tuple[Vector, Vector]

WIDEST_RATIO = 1e5
"""A range wider than this, as one that starts at zero is, is searched on a linear scale."""
SOFTENING = 0.02
"""The share of the range that is added before the logarithm, so that tiny values don't fill the box."""
LONGEST_TABLE = 2000
"""A whole-number variable with more values than this is searched as a real one, and rounded."""
CATALOG_COLUMNS = 6
SWITCH = 0.35
"""The height of an unordered option's feature: a switch is about as far as half of a range."""


class Encoding:
    """Translates between a design `x` and its features `u`. Variables that cannot vary have none."""

    def __init__(self, space: Space) -> None:
        self.space = space
        varying = np.flatnonzero(space.upper > space.lower)
        self._numeric = varying[space.ordered[varying]]
        ends = np.array([self._ends(i) for i in self._numeric]).reshape(-1, 2)
        self._low, self._high = ends.T
        width = self._high - self._low
        self._curved = (self._low > 0) & (self._high <= WIDEST_RATIO * self._low)
        self._pole = np.where(self._curved, -SOFTENING * width, self._low - width)
        self._growth = np.log1p(width / (self._low - self._pole))
        self._positive = self._low >= 0
        self._shift = np.where(self._curved, 0.0, 0.01 * width)

        self.tables: dict[int, tuple[Indices, Matrix]] = {}
        """For each variable that takes listed values: its features, and their values in each option."""
        self.size = len(self._numeric)
        for i in varying[space.discrete[varying]].tolist():
            if space.upper[i] - space.lower[i] < LONGEST_TABLE or hasattr(space.dimensions[i], "values"):
                self._tabulate(i)
        self.real = np.zeros(self.size, dtype=bool)
        self.real[: len(self._numeric)] = [i not in self.tables for i in self._numeric]
        self.ordered = np.ones(self.size, dtype=bool)
        self.lower, self.upper = np.zeros(self.size), np.ones(self.size)
        self.owners = np.append(self._numeric, np.zeros(self.size - len(self._numeric), dtype=np.intp))
        """The variable that each feature belongs to."""
        for i, (features, table) in self.tables.items():
            self.ordered[features], self.owners[features] = space.ordered[i], i
            self.lower[features], self.upper[features] = table.min(0), table.max(0)
        self._real_variables = self._numeric[self.real[: len(self._numeric)]]
        self.vanishing = np.zeros(self.size, dtype=bool)
        """Real features whose variable is zero at its lower bound."""
        self.vanishing[self.real] = space.lower[self._real_variables] == 0
        self.powers = (0, 1, -1) if self._positive.any() else (1,)
        """The powers of the variables in which a model may be fitted; 0 stands for the logarithm."""

    def encode(self, x: Vector) -> Vector:
        u = np.zeros(self.size)
        real = np.flatnonzero(self.real)
        first, last = self.space.lower[self._real_variables], self.space.upper[self._real_variables]
        u[real] = self._position((x[self._real_variables] - first) / (last - first), real)
        for i, (features, table) in self.tables.items():
            u[features] = table[round(x[i] - self.space.lower[i])]
        return u

    def decode(self, u: Vector) -> Vector:
        """The legal design nearest to `u`."""
        x = self.space.lower.copy()
        real = np.flatnonzero(self.real)
        growth = self._growth[real]
        share = np.where(self._curved[real], np.expm1(u[real] * growth) / np.expm1(growth), u[real])
        first, last = self.space.lower[self._real_variables], self.space.upper[self._real_variables]
        x[self._real_variables] = np.where(
            share > 1 - 1e-12, last, first + np.where(share < 1e-12, 0.0, share) * (last - first)
        )
        for i, (features, table) in self.tables.items():
            x[i] += np.square(table - u[features]).sum(1).argmin()
        return self.space.snap(x)

    def snap(self, u: Vector) -> Vector:
        return self.encode(self.decode(u))

    def box(self, centre: Vector, radius: float, held: Flags | None = None) -> Box:
        """The points within `radius` of the centre in each feature that is ordered and not held."""
        reach = radius * (self.ordered if held is None else self.ordered & ~held)
        return np.maximum(centre - reach, self.lower), np.minimum(centre + reach, self.upper)

    def view(self, u: Matrix, power: int) -> tuple[Matrix, Matrix]:
        """The features as a power of the variables' values, and the slope of that by `u`."""
        rate, factor, line, constant, positive, shift = self._curves
        curve = factor * np.exp(u * rate)
        value, slope = curve + line * u + constant, curve * rate + line
        if power == 1:
            return value, slope
        base = np.where(positive, value + shift, 1.0)
        return np.where(positive, -1 / base if power else np.log(base), value), slope / base ** (1 - power)

    @cached_property
    def _curves(self) -> tuple[Vector, ...]:
        """Each feature's value is an exponential or a line in `u`. Those of further columns are `u`."""
        curved, rest = self._curved, (0, self.size - len(self._numeric))
        return (
            np.pad(self._growth * curved, rest),
            np.pad((self._low - self._pole) * curved, rest),
            np.pad((self._high - self._low) * ~curved, rest, constant_values=1.0),
            np.pad(np.where(curved, self._pole, self._low), rest),
            np.pad(self._positive, rest),
            np.pad(self._shift, rest),
        )

    def _ends(self, i: int) -> tuple[float, float]:
        dimension = self.space.dimensions[i]
        low, high = dimension.properties(np.array(dimension.span))[:, 0]
        return (low, high) if high > low else (0.0, 1.0)

    def _position(self, share: Vector, features: Indices | int) -> Vector:
        growth = self._growth[features]
        return np.where(self._curved[features], np.log1p(share * np.expm1(growth)) / growth, share)

    def _tabulate(self, i: int) -> None:
        dimension: Dimension = self.space.dimensions[i]
        properties = dimension.properties(np.arange(self.space.lower[i], self.space.upper[i] + 1))
        if dimension.ordered:
            feature = int(np.searchsorted(self._numeric, i))
            main = properties[:, 0] - properties[0, 0]
            position = self._position(main / (main[-1] or 1.0), feature)
            own, extra = [feature], _departures(properties)
            table = np.column_stack([position, extra])
            if len(np.unique(table, axis=0)) < len(table):  # Rows alike in every column differ in name.
                extra = np.column_stack([extra, np.linspace(0, 0.1, len(table))])
                table = np.column_stack([position, extra])
        else:
            own, table = [], SWITCH * np.eye(len(properties))
            extra = table
        self.tables[i] = np.array([*own, *range(self.size, self.size + extra.shape[1])]), table
        self.size += extra.shape[1]


def _departures(properties: Matrix) -> Matrix:
    """What each further column of a catalog adds to the columns before it, as a share of its range."""
    columns = [np.log(c) if c.min() > 0 else c for c in properties.T]
    known = [np.ones(len(properties)), columns[0]]
    added: list[Vector] = []
    for column in columns[1:]:
        basis = np.column_stack(known)
        rest = column - basis @ np.linalg.lstsq(basis, column, rcond=None)[0]
        if np.ptp(rest) > 1e-3 * np.ptp(column) > 0 and len(added) < CATALOG_COLUMNS:
            known.append(column)
            added.append(rest / np.ptp(column))
    return np.array(added).reshape(len(added), len(properties)).T
