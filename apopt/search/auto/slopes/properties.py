"""Designs as the logarithms of their physical properties, in which a structure's responses are simple."""

import numpy as np

from apopt.problem.outcome import property_owners
from apopt.problem.space import Space, Vector
from apopt.search.auto.data.encoding import LONGEST_TABLE, WIDEST_RATIO, Flags, Indices, Matrix

WIDEST = 4.0
"""A wider range of the logarithm counts as this, so that a move limit is a moderate factor."""
ZERO_OFFSET = 0.02
"""For a property that can vanish: the share of its range that is added before the logarithm."""


class Properties:
    """Translates between a design `x` and `z = log(property - pole)`, for the properties that can vary.

    Each variable has one main property. A catalog's further columns come after all of those.
    """

    def __init__(self, space: Space) -> None:
        self._space, all_owners = space, property_owners(space)
        self.variables: Indices = np.flatnonzero(space.ordered & (space.upper > space.lower))
        """The dimension behind each main property."""
        tables = [self._values(i) for i in self.variables.tolist()]
        varying = [np.flatnonzero(np.ptp(table, axis=0) > 0) for table in tables]
        pairs = [(j, found[0] if found.size else 0) for j, found in enumerate(varying)]
        pairs += [(j, column) for j, found in enumerate(varying) for column in found[1:]]
        self.owners, own_columns = np.array(pairs, dtype=np.intp).reshape(-1, 2).T
        self.columns: Indices = np.searchsorted(all_owners, self.variables[self.owners]) + own_columns
        """Where each property stands in `Slopes`."""
        low, high = np.reshape([(tables[j][:, c].min(), tables[j][:, c].max()) for j, c in pairs], (-1, 2)).T
        width = np.where(high > low, high - low, 1.0)
        self.is_size: Flags = (low > 0) & (high <= WIDEST_RATIO**2 * low)
        self._pole = np.where(self.is_size, 0.0, low - np.where(low < 0, 1.0, ZERO_OFFSET) * width)
        self.lower, self.upper = np.log(low - self._pole), np.log(high - self._pole)
        self.span: Vector = np.clip(self.upper - self.lower, 1e-9, WIDEST)

        self.tables: dict[int, tuple[Indices, Matrix]] = {}
        """For each variable that takes listed values: its properties, and their `z` in each option."""
        self.trend = np.ones(len(pairs))
        """How a property changes with its variable's main one, over the whole catalog."""
        for j in np.flatnonzero([self._is_listed(i) for i in self.variables.tolist()]).tolist():
            own = np.flatnonzero(self.owners == j)
            table = np.log(tables[j][:, own_columns[own]] - self._pole[own])
            self.tables[j], spread = (own, table), table - table.mean(0)
            self.trend[own[1:]] = spread[:, 0] @ spread[:, 1:] / (spread[:, 0] @ spread[:, 0])
        self.real: Flags = ~np.isin(np.arange(len(self.variables)), list(self.tables))
        self.has_catalogs = len(pairs) > len(self.variables)
        self._real = np.flatnonzero(self.real)
        self._first, self._width = low[self._real], width[self._real]

    def encode(self, x: Vector) -> Vector:
        space, real, z = self._space, self.variables[self._real], np.empty(len(self.owners))
        share = (x[real] - space.lower[real]) / (space.upper[real] - space.lower[real])
        z[self._real] = np.log(self._first + share * self._width - self._pole[self._real])
        for j, (own, table) in self.tables.items():
            z[own] = table[round(x[self.variables[j]] - space.lower[self.variables[j]])]
        return z

    def decode(self, z: Vector, like: Vector) -> Vector:
        """The legal design nearest to `z`. Its unordered choices are those of the design `like`."""
        space, real, x = self._space, self.variables[self._real], like.copy()
        share = (np.exp(z[self._real]) + self._pole[self._real] - self._first) / self._width
        x[real] = space.lower[real] + share * (space.upper[real] - space.lower[real])
        for j, (own, table) in self.tables.items():
            x[self.variables[j]] = space.lower[self.variables[j]] + np.square(table - z[own]).sum(1).argmin()
        return space.snap(x)

    def along_trend(self, slopes: Matrix) -> Matrix:
        """Slopes by the main properties, if the further ones follow them as they do on the whole."""
        size = len(self.variables)
        total = slopes[:, :size].copy()
        np.add.at(total.T, self.owners[size:], (slopes[:, size:] * self.trend[size:]).T)
        return total

    def _is_listed(self, i: int) -> bool:
        space = self._space
        is_short = space.upper[i] - space.lower[i] < LONGEST_TABLE or hasattr(space.dimensions[i], "values")
        return bool(space.discrete[i] and is_short)

    def _values(self, i: int) -> Matrix:
        low, high = self._space.dimensions[i].span
        coordinates = np.arange(low, high + 1) if self._is_listed(i) else np.array([low, high])
        return self._space.dimensions[i].properties(coordinates)
