"""The model that a deck describes. Each part is worked out when it is first needed."""

import math
from collections import defaultdict
from functools import cache, cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from apopt.problem.errors import InputError
from apopt.problem.space import Vector
from apopt.solvers.nastran.deck.cards import Card, Deck
from apopt.solvers.nastran.deck.control import Control
from apopt.structure.mesh import Ids, extent, joined, to_meshio

if TYPE_CHECKING:
    import meshio

SHAPES = {
    **dict.fromkeys(("CROD", "CONROD", "CBAR", "CBEAM"), ("line", 2)),
    **dict.fromkeys(("CTRIA3", "CTRIA3K"), ("triangle", 3)),
    **dict.fromkeys(("CQUAD4", "CQUAD4K", "CQUAD8", "CSHEAR"), ("quad", 4)),
    "CTETRA": ("tetra", 4),
    "CPENTA": ("wedge", 6),
    "CHEXA": ("hexahedron", 8),
}
"""The elements that have stresses: meshio's name for each, and its corners."""


class Model:
    def __init__(self, deck: Path) -> None:
        self.name = deck.name
        self.deck = Deck(deck)
        if self.deck.begin is None:
            raise InputError(f"{self.name} has no BEGIN BULK line. Give the whole deck, from SOL to ENDDATA")
        self.begin_bulk = self.deck.line(self.deck.begin)
        self.control = Control([self.deck.line(index) for index in range(self.deck.begin)])
        self._cards = cache(self.deck.cards)
        self._ids = cache(partial(self.deck.column, index=0, kind=int))

    def all(self, *names: str) -> list[Card]:
        return [card for name in names for card in self._cards(name)]

    def parameter(self, name: str) -> Card | None:
        return next((card for card in reversed(self.all("PARAM")) if card.text(0) == name), None)

    def element_ids(self, *names: str) -> Ids:
        """The elements of these cards, or all that have stresses."""
        return joined(map(self._ids, names or SHAPES))

    @property
    def nodes(self) -> Ids:
        return self._ids("GRID")

    @cached_property
    def points(self) -> Vector:
        """In the basic coordinate system."""
        points = np.column_stack([self.deck.column("GRID", index, float) for index in (2, 3, 4)])
        default = next((card.integer(1) for card in self.all("GRDSET")), 0)
        systems = self.deck.column("GRID", 1, int, blank=default)
        for system in np.unique(systems):
            points[systems == system] = self._to_basic(points[systems == system], int(system))
        return points

    @property
    def size(self) -> float:
        return extent(self.points)

    @cached_property
    def largest_force(self) -> float:
        """Of those on FORCE cards, as a scale for the loads."""
        sizes = (abs(card.number(3)) * math.hypot(*map(card.number, (4, 5, 6))) for card in self.all("FORCE"))
        return max(sizes, default=0.0)

    def _to_basic(self, points: Vector, system: int, depth: int = 0) -> Vector:
        if not system:
            return points
        kind, (origin, on_z, in_xz) = self._system(system, depth)
        first, second, third = points.T
        if kind == "S":
            first, second, third = first * _sin(second), third, first * _sin(second + 90)
        if kind != "R":
            first, second = first * _sin(second + 90), first * _sin(second)
        y = np.cross(z := on_z - origin, in_xz - origin)
        if not y.any():
            raise InputError(f"{self.name}: the three points of coordinate system {system} lie on one line")
        axes = np.array([axis / np.linalg.norm(axis) for axis in (np.cross(y, z), y, z)])
        return np.asarray(origin + np.column_stack([first, second, third]) @ axes)

    def _system(self, system: int, depth: int) -> tuple[str, Vector]:
        """R, C or S, and the three points that define it, in the basic system."""
        for card in self.all("CORD2R", "CORD2C", "CORD2S") if depth < 50 else ():
            if card.integer(0) == system:
                points = np.reshape([card.number(i) for i in range(2, 11)], (3, 3))
                return card.name[-1], self._to_basic(points, card.integer(1), depth + 1)
        for card in self.all("CORD1R", "CORD1C", "CORD1S") if depth < 50 else ():
            for first in (i for i in (0, 4) if card.integer(i) == system):
                points = np.array([self._grid(card.integer(first + i), depth + 1) for i in (1, 2, 3)])
                return card.name[-1], points
        raise InputError(f"{self.name}: coordinate system {system} is not defined, or is defined by itself")

    def _grid(self, node: int, depth: int) -> Vector:
        for card in self.all("GRID"):
            if card.integer(0) == node:
                point = np.array([[card.number(i) for i in (2, 3, 4)]])
                return np.asarray(self._to_basic(point, card.integer(1), depth)[0])
        raise InputError(f"{self.name}: a coordinate system uses GRID {node}, which is not defined")


def _sin(degrees: Vector) -> Vector:
    return np.sin(np.radians(degrees))


def geometry(deck: Path) -> "meshio.Mesh":
    """The mesh, with the deck's numbers in `point_data["node"]` and `cell_data["element"]`.

    They are the `node` and `element` labels of the results, and the points are in the basic coordinate
    system. Springs and point masses are left out.
    """
    model = Model(deck)
    rows: dict[str, list[list[int]]] = defaultdict(list)
    for card in model.all(*SHAPES):
        shape, corners = SHAPES[card.name]
        first = 1 if card.name == "CONROD" else 2
        rows[shape].append([card.integer(i) for i in (0, *range(first, first + corners))])
    tables = {shape: np.array(table, dtype=np.int64) for shape, table in rows.items()}
    blocks = [(shape, table[:, 0], table[:, 1:]) for shape, table in tables.items()]
    return to_meshio(deck.name, model.nodes, model.points, blocks)
