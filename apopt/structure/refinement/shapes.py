"""Reference elements: their nodes, shape functions, sides, and how each splits in halves.

Natural coordinates run from 0 to 1. Corners come first, then a node in the middle of each edge.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from apopt.problem.space import Vector

Places = tuple[int, ...]


@dataclass(frozen=True)
class Shape:
    name: str
    corners: tuple[Places, ...]
    edges: tuple[Places, ...]
    faces: tuple[Places, ...] = ()
    """Of a solid."""

    @property
    def dimension(self) -> int:
        return len(self.corners[0])

    @property
    def sides(self) -> tuple[Places, ...]:
        """The faces of a solid, the edges of a surface, or the ends of a line."""
        return self.faces or (self.edges if self.dimension == 2 else ((0,), (1,)))

    def nodes(self, quadratic: bool) -> Vector:
        corners = np.array(self.corners, float)
        return (
            np.vstack([corners, corners[list(map(list, self.edges))].mean(axis=1)]) if quadratic else corners
        )

    def nodes_of(self, side: Places, quadratic: bool) -> list[int]:
        """The places of a face's or an edge's nodes, in the order of its own shape."""
        rim = list(zip(side, (*side[1:], side[0]), strict=True))[: 1 if len(side) == 2 else None]
        middles = {frozenset(edge): len(self.corners) + i for i, edge in enumerate(self.edges)}
        return [*side, *(middles[frozenset(edge)] for edge in rim if quadratic and len(side) > 1)]

    def functions(self, at: Vector, quadratic: bool) -> Vector:
        """The shape functions at points, a column for each node."""
        powers = self._powers(quadratic)

        def monomials(points: Vector) -> Vector:
            return np.asarray(np.prod(points[..., None, :] ** powers, axis=-1))

        # The coefficients are whole numbers, so values at halved coordinates are exact.
        return np.asarray(monomials(at) @ np.rint(np.linalg.inv(monomials(self.nodes(quadratic)))))

    def children(self, halvings: int) -> Vector:
        """The natural coordinates of each child's corners. All are oriented as their parent is."""
        children = self.nodes(False)[None]
        for _ in range(halvings):
            children = (self.functions(self._halves, False)[None] @ children[:, None]).reshape(
                -1, *children.shape[1:]
            )
        return children

    @cached_property
    def mass_matrices(self) -> dict[bool, Vector]:
        """Of a line or surface of unit size, linear and quadratic: integrals of products of functions."""
        x, w = np.polynomial.legendre.leggauss(4)
        at = np.array(list(product((x + 1) / 2, repeat=self.dimension)))
        weights = np.prod(list(product(w, repeat=self.dimension)), axis=1)
        if self.name == "triangle":  # A square, collapsed.
            at, weights = at * np.column_stack([np.ones(len(at)), 1 - at[:, 0]]), weights * (1 - at[:, 0])
        values = {quadratic: self.functions(at, quadratic) for quadratic in (False, True)}
        return {quadratic: (n.T * weights) @ n / weights.sum() for quadratic, n in values.items()}

    @property
    def _simplex(self) -> int:
        """How many of the coordinates span a triangle or a tetrahedron."""
        return {"triangle": 2, "wedge": 2, "tetra": 3}.get(self.name, 1)

    def _powers(self, quadratic: bool) -> Vector:
        """Those of the serendipity family: at most one factor is of the second degree."""
        powers = product(range(3), repeat=self.dimension)
        degrees = {p: [sum(p[: self._simplex]), *p[self._simplex :]] for p in powers}
        return np.array([p for p, d in degrees.items() if max(d) <= 2 and d.count(2) <= quadratic])

    @property
    def _halves(self) -> Vector:
        corners = self.nodes(False)
        halves = [(corners + corner) / 2 for corner in corners]
        if self.name == "wedge":
            inner = TRIANGLE._halves[-1]
            halves += [np.array([(*p, low + z) for z in (0, 0.5) for p in inner]) for low in (0, 0.5)]
        return np.array([*halves, *(self.nodes(True)[list(inner)] for inner in _INNER.get(self.name, ()))])


# The children that touch no corner. A triangle's is turned by half a circle, to keep its edges parallel.
_INNER = {"triangle": [(4, 5, 3)], "tetra": [(4, 9, 5, 6), (4, 9, 6, 7), (4, 9, 7, 8), (4, 9, 8, 5)]}
_SQUARE = ((0, 0), (1, 0), (1, 1), (0, 1))
_TRIANGLE = ((0, 0), (1, 0), (0, 1))


def _ring(first: int, count: int) -> tuple[Places, ...]:
    return tuple((first + i, first + (i + 1) % count) for i in range(count))


def _prism(name: str, base: tuple[Places, ...]) -> Shape:
    n = len(base)
    return Shape(
        name,
        tuple((*corner, z) for z in (0, 1) for corner in base),
        (*_ring(0, n), *_ring(n, n), *((i, i + n) for i in range(n))),
        (tuple(range(n)), tuple(range(n, 2 * n)), *((a, b, b + n, a + n) for a, b in _ring(0, n))),
    )


LINE = Shape("line", ((0,), (1,)), ((0, 1),))
TRIANGLE = Shape("triangle", _TRIANGLE, _ring(0, 3))
QUAD = Shape("quad", _SQUARE, _ring(0, 4))
TETRA = Shape(
    "tetra",
    ((0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)),
    (*_ring(0, 3), (0, 3), (1, 3), (2, 3)),
    ((0, 1, 2), (0, 3, 1), (1, 3, 2), (2, 3, 0)),
)
WEDGE = _prism("wedge", _TRIANGLE)
HEXAHEDRON = _prism("hexahedron", _SQUARE)
FACETS = {2: LINE, 3: TRIANGLE, 4: QUAD}
"""An edge or a face, by its count of corners."""
