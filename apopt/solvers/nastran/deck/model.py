"""The model that a deck describes. Each part is worked out when it is first needed."""

from collections.abc import Callable
from functools import cache, cached_property, partial, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

from apopt.problem.errors import InputError
from apopt.problem.space import Vector
from apopt.solvers.nastran.deck.cards import Card, Deck
from apopt.solvers.nastran.deck.control import Control
from apopt.structure.mesh import Ids, extent, joined

Work = TypeVar("Work", bound=Callable[..., Any])
SHAPES = {
    **dict.fromkeys(("CROD", "CONROD", "CTUBE", "CBAR", "CBEAM"), ("line", 2)),
    **dict.fromkeys(("CTRIA3", "CTRIA3K", "CTRIA6", "CTRIAR"), ("triangle", 3)),
    **dict.fromkeys(("CQUAD4", "CQUAD4K", "CQUAD8", "CQUADR", "CSHEAR"), ("quad", 4)),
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
        self.memo: dict[Any, Any] = {}
        self._ids = cache(partial(self.deck.column, index=0, kind=int))

    def all(self, *names: str) -> list[Card]:
        return [card for name in names for card in self._cards(name)]

    def parameter(self, name: str) -> Card | None:
        given = self.all("PARAM") + self.control.parameters
        return next((card for card in reversed(given) if card.text(0) == name), None)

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
    def _order(self) -> Ids:
        return np.argsort(self.nodes, kind="stable")

    def rows(self, nodes: Any) -> Ids:
        """Where these GRID numbers stand in `nodes` and `points`."""
        wanted = np.asarray(nodes, np.int64)
        if len(self.nodes):
            rows = self._order[np.searchsorted(self.nodes, wanted, "right", self._order) - 1]
            if not len(wanted := wanted[self.nodes[rows] != wanted]):
                return np.asarray(rows)
        if wanted.size:
            raise InputError(f"{self.name} uses node {wanted.flat[0]}, not defined by any GRID")
        return wanted

    def numbered(self, *names: str) -> dict[int, Card]:
        """Cards by their first field."""
        if names not in self.memo:
            self.memo[names] = {card.integer(0): card for card in self.all(*names)}
        return cast(dict[int, Card], self.memo[names])

    @cached_property
    def node_axes(self) -> Vector:
        """For each node, the unit vectors of its output system as rows."""
        systems = self.deck.column("GRID", 5, int, next((card.integer(5) for card in self.all("GRDSET")), 0))
        axes = np.tile(np.eye(3), (len(systems), 1, 1))
        for system in np.unique(systems[systems > 0]):
            axes[systems == system] = self.axes(int(system), self.points[systems == system])
        return axes

    def axes(self, system: int, points: Vector) -> Vector:
        """A coordinate system's unit vectors at each of these points, as rows in the basic system."""
        if not system:
            return np.tile(np.eye(3), (len(points), 1, 1))
        kind, origin, frame = self._frame(system, 0)
        x, y, z = ((points - origin) @ frame.T).T
        turn, tilt, zero = np.arctan2(y, x), np.arctan2(np.hypot(x, y), z), np.zeros(len(points))
        turn = zero if kind == "R" else turn
        out, round_, up = (
            [np.cos(turn), np.sin(turn), zero],
            [-np.sin(turn), np.cos(turn), zero],
            [zero, zero, zero + 1],
        )
        local = np.array([out, round_, up])
        if kind == "S":
            sin, cos = np.sin(tilt), np.cos(tilt)
            local = np.array([sin * local[0] + cos * local[2], cos * local[0] - sin * local[2], local[1]])
        return np.asarray(local.transpose(2, 0, 1) @ frame)

    def _to_basic(self, points: Vector, system: int, depth: int = 0) -> Vector:
        if not system:
            return points
        kind, origin, axes = self._frame(system, depth)
        first, second, third = points.T
        if kind == "S":
            first, second, third = first * _sin(second), third, first * _sin(second + 90)
        if kind != "R":
            first, second = first * _sin(second + 90), first * _sin(second)
        return np.asarray(origin + np.column_stack([first, second, third]) @ axes)

    def _frame(self, system: int, depth: int) -> tuple[str, Vector, Vector]:
        """R, C or S, its origin, and its x, y and z as rows."""
        kind, (origin, on_z, in_xz) = self._system(system, depth)
        y = np.cross(z := on_z - origin, in_xz - origin)
        if not y.any():
            raise InputError(f"{self.name}: the three points of coordinate system {system} lie on one line")
        return kind, origin, np.array([axis / np.linalg.norm(axis) for axis in (np.cross(y, z), y, z)])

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


def once(work: Work) -> Work:
    """Keeps, with the model that is its first argument, what a function gives."""

    @wraps(work)
    def kept(model: Model, *arguments: Any) -> Any:
        if (key := (work, *arguments)) not in model.memo:
            model.memo[key] = work(model, *arguments)
        return model.memo[key]

    return cast(Work, kept)
