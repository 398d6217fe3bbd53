"""How each shape of element splits in halves, and which of its nodes make its sides."""

from dataclasses import dataclass

import numpy as np

from apopt.problem.space import Vector
from apopt.structure import shapes

Places = tuple[int, ...]
_EXACT = 2.0**36
"""Shape functions at halved coordinates are binary fractions with no finer digit than one over this."""


@dataclass(frozen=True)
class Shape:
    """A shape, whether linear or quadratic. Corners come first, then a node in the middle of each edge."""

    name: str
    faces: tuple[Places, ...] = ()
    """Of a solid."""
    inner: tuple[Places, ...] = ()
    """The children that touch no corner, by the nodes of the quadratic element."""

    @property
    def corners(self) -> Vector:
        return self.nodes(False)

    @property
    def edges(self) -> tuple[Places, ...]:
        return tuple(shapes.EDGES[self.name])

    @property
    def dimension(self) -> int:
        return int(self.corners.shape[1])

    @property
    def sides(self) -> tuple[Places, ...]:
        """The faces of a solid, or else the edges."""
        return self.faces or self.edges

    def nodes(self, quadratic: bool) -> Vector:
        """In natural coordinates."""
        return self._element(quadratic).nodes

    def nodes_of(self, side: Places, quadratic: bool) -> list[int]:
        """The places of a face's or an edge's nodes, in the order of its own shape."""
        middles = {frozenset(edge): len(self.corners) + i for i, edge in enumerate(self.edges)}
        rim = FACETS[len(side)].edges if quadratic else ()
        return [*side, *(middles[frozenset((side[a], side[b]))] for a, b in rim)]

    def functions(self, at: Vector, quadratic: bool) -> Vector:
        """The shape functions at halved coordinates, exactly. The last axis runs over the nodes."""
        values = self._element(quadratic).values(at.reshape(-1, self.dimension))
        return np.asarray(np.rint(values * _EXACT).reshape(*at.shape[:-1], -1) / _EXACT)

    def children(self, halvings: int) -> Vector:
        """The natural coordinates of each child's corners. All are oriented as their parent is."""
        halves = [(self.corners + corner) / 2 for corner in self.corners]
        halves += [self.nodes(True)[list(inner)] for inner in self.inner]
        if self is WEDGE:
            middle = TRIANGLE.children(1)[-1]
            halves += [np.array([(*p, z) for z in ends for p in middle]) for ends in ((-1, 0), (0, 1))]
        shares, children = self.functions(np.array(halves), False), self.corners[None]
        for _ in range(halvings):
            children = (shares[None] @ children[:, None]).reshape(-1, *self.corners.shape)
        return children

    def mass_matrix(self, quadratic: bool) -> Vector:
        """Of an element of unit size: the integrals of the products of its shape functions."""
        element = self._element(quadratic)
        points, weights = element.rule
        values = element.values(points)
        return np.asarray((values.T * weights) @ values / weights.sum())

    def _element(self, quadratic: bool) -> shapes.Shape:
        count = len(shapes.shape(self.name).nodes) + len(self.edges)
        return shapes.shape(f"{self.name}{count}" if quadratic else self.name)


def _prism_faces(count: int) -> tuple[Places, ...]:
    rim = [(i, (i + 1) % count) for i in range(count)]
    return (
        tuple(range(count)),
        tuple(range(count, 2 * count)),
        *((a, b, b + count, a + count) for a, b in rim),
    )


LINE = Shape("line")
TRIANGLE = Shape("triangle", inner=((4, 5, 3),))  # Turned by half a circle, so its edges stay parallel.
QUAD = Shape("quad")
TETRA = Shape(
    "tetra",
    faces=((0, 1, 2), (0, 3, 1), (1, 3, 2), (2, 3, 0)),
    inner=((4, 9, 5, 6), (4, 9, 6, 7), (4, 9, 7, 8), (4, 9, 8, 5)),
)
WEDGE = Shape("wedge", _prism_faces(3))
HEXAHEDRON = Shape("hexahedron", _prism_faces(4))
FACETS = {2: LINE, 3: TRIANGLE, 4: QUAD}
"""An edge or a face, by its count of corners."""
