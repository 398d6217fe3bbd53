"""Isoparametric elements: their shape functions, and the lengths, areas and volumes that follow from them.

Shapes have meshio's names and node order: corners first. `xyz` is elements by nodes by 3.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from itertools import product

import numpy as np

from apopt.problem.space import Vector

_SQUARE = [(-1, -1), (1, -1), (1, 1), (-1, 1)]
_TRIANGLE = [(0, 0), (1, 0), (0, 1)]
_CORNERS: dict[str, list[tuple[int, ...]]] = {
    "line": [(-1,), (1,)],
    "triangle": [*_TRIANGLE],
    "quad": [*_SQUARE],
    "tetra": [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)],
    "wedge": [(*corner, z) for z in (-1, 1) for corner in _TRIANGLE],
    "hexahedron": [(*corner, z) for z in (-1, 1) for corner in _SQUARE],
}
EDGES = {
    name: [(int(pair[0]), int(pair[1])) for pair in pairs.split()]
    for name, pairs in {
        "line": "01",
        "triangle": "01 12 20",
        "quad": "01 12 23 30",
        "tetra": "01 12 20 03 13 23",
        "wedge": "01 12 20 34 45 53 03 14 25",
        "hexahedron": "01 12 23 30 45 56 67 74 04 15 26 37",
    }.items()
}
"""The corners of each edge, in the order of the midside nodes."""
_SIMPLEX_AXES = {"triangle": 2, "wedge": 2, "tetra": 3}


def linear(name: str) -> str:
    """The shape with its corners alone."""
    return name.rstrip("0123456789")


@dataclass(frozen=True)
class Shape:
    name: str

    @cached_property
    def nodes(self) -> Vector:
        """In natural coordinates."""
        corners = np.array(_CORNERS[linear(self.name)], float)
        middles = corners[EDGES[linear(self.name)]].mean(axis=1)
        return corners if self.name in _CORNERS else np.concatenate([corners, middles])

    @cached_property
    def _powers(self) -> Vector:
        """The monomials that the shape functions are made of."""
        joint, order = _SIMPLEX_AXES.get(linear(self.name), 1), 1 if self.name in _CORNERS else 2
        kept = []
        for powers in product(range(3), repeat=self.nodes.shape[1]):
            degrees = [sum(powers[:joint]), *powers[joint:]]
            if max(degrees) <= order and degrees.count(2) <= 1:
                kept.append(powers)
        return np.array(kept)

    @cached_property
    def _coefficients(self) -> Vector:
        return np.asarray(np.linalg.inv((self.nodes[:, None] ** self._powers).prod(axis=2)))

    def values(self, at: Vector) -> Vector:
        """Points by nodes."""
        return np.asarray((at[:, None] ** self._powers).prod(axis=2) @ self._coefficients)

    def slopes(self, at: Vector) -> Vector:
        """Points by natural axes by nodes. Central differences are exact for quadratics."""
        steps = np.eye(at.shape[1])
        return np.stack([(self.values(at + step) - self.values(at - step)) / 2 for step in steps], axis=1)

    @cached_property
    def rule(self) -> tuple[Vector, Vector]:
        """Gauss points and weights. A triangle or tetrahedron is a collapsed square or cube."""
        line, weight = np.polynomial.legendre.leggauss(2 if self.name in ("quad", "hexahedron") else 3)
        picks = np.array(list(product(range(len(line)), repeat=self.nodes.shape[1])))
        points, weights, left = line[picks], weight[picks].prod(axis=1), np.ones(len(picks))
        for axis in range(_SIMPLEX_AXES.get(linear(self.name), 0)):
            points[:, axis] = left * (points[:, axis] + 1) / 2
            weights, left = weights * left / 2, left - points[:, axis]
        return points, weights


shape = cache(Shape)


def _tangents(name: str, xyz: Vector) -> Vector:
    """Natural axes by elements by Gauss points by 3."""
    slopes = shape(name).slopes(shape(name).rule[0])
    return np.stack([slopes[:, axis] @ xyz for axis in range(slopes.shape[1])])


def _weighted_values(name: str) -> Vector:
    points, weights = shape(name).rule
    return shape(name).values(points) * weights[:, None]


def shares(name: str, xyz: Vector, revolved: bool = False) -> Vector:
    """Each node's share of its element's length, area or volume, as a uniform load divides.

    A `revolved` element stands for the whole body that it sweeps round the y axis.
    """
    first, *others = _tangents(name, xyz)
    spanned = np.cross(first, others[0]) if others else first
    size = abs((spanned * others[1]).sum(axis=2)) if len(others) == 2 else np.linalg.norm(spanned, axis=2)
    return np.asarray((size * _sweep(name, xyz, revolved)) @ _weighted_values(name))


def measures(name: str, xyz: Vector, revolved: bool = False) -> Vector:
    """Each element's length, area or volume."""
    return np.asarray(shares(name, xyz, revolved).sum(axis=1))


def normal_shares(name: str, xyz: Vector, revolved: bool = False) -> Vector:
    """The nodal forces of a unit pressure along a face's normal, by the right-hand rule.

    A line is taken to lie in the x-y plane, and is pushed to its left.
    """
    first, *second = _tangents(name, xyz)
    normals = np.cross(first, second[0]) if second else np.cross([0, 0, 1], first)
    return np.asarray(_weighted_values(name).T @ (normals * _sweep(name, xyz, revolved)[..., None]))


def _sweep(name: str, xyz: Vector, revolved: bool) -> Vector:
    if not revolved:
        return np.ones((1, 1))
    return np.asarray(2 * np.pi * xyz[..., 0] @ shape(name).values(shape(name).rule[0]).T)
