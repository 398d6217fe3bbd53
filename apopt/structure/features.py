"""The nodes at which elasticity gives no finite stress: point loads, point supports and sharp corners."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from apopt.problem.space import Vector
from apopt.structure.mesh import Ids, joined
from apopt.structure.shapes import EDGES, linear

if TYPE_CHECKING:
    import meshio

FEATURES = ("", "a point support", "a point load", "a sharp corner")
SHARP = np.radians(65)
"""How far an outline must turn inward. A round hole of six straight edges or more is no corner."""
Mask = NDArray[np.bool_]


def features(mesh: "meshio.Mesh", points: Vector) -> Ids:
    """For each node, its place in FEATURES."""
    blocks = [(linear(b.type), b.dim, np.asarray(b.data)) for b in mesh.cells if linear(b.type) in EDGES]
    cells, found = [cell for _, dimension, cell in blocks if dimension > 1], np.zeros(len(points), int)
    for number, name in ((1, "supported"), (2, "load")):
        if name in mesh.point_data:
            marked = np.count_nonzero(np.reshape(mesh.point_data[name], (len(points), -1)), axis=1) > 0
            found[_alone(marked, cells)] = number
    found[_inner_corners(points, [(name, cell) for name, dimension, cell in blocks if dimension == 2])] = 3
    found[_inner_edges(points, [(name, cell) for name, dimension, cell in blocks if dimension == 3])] = 3
    return found


def _alone(marked: Mask, blocks: list[Ids]) -> Mask:
    """The marked nodes that share no element with another."""
    crowded = joined(cells[marked[cells].sum(axis=1) > 1].ravel() for cells in blocks)
    return marked & ~np.isin(np.arange(len(marked)), crowded)


def _spokes(name: str, cells: Ids) -> Ids:
    """A row for each corner of each element: its node, then those at the far ends of its edges."""
    corners = sorted({corner for edge in EDGES[name] for corner in edge})
    table = [[c, *(a + b - c for a, b in EDGES[name] if c in (a, b))] for c in corners]
    return cells[:, table].reshape(-1, len(table[0]))


def _angles(first: Vector, second: Vector) -> Vector:
    return np.asarray(
        np.arctan2(np.linalg.norm(np.cross(first, second), axis=1), (first * second).sum(axis=1))
    )


def _inner_corners(points: Vector, blocks: list[tuple[str, Ids]]) -> Mask:
    """Of plates and shells. Where free edges meet square, each takes a right angle; any more is a notch."""
    spokes = np.concatenate([np.empty((0, 3), int), *(_spokes(*block) for block in blocks)])
    node, count = spokes[:, 0], len(points)
    filled = np.bincount(node, _angles(*(points[spokes[:, i]] - points[node] for i in (1, 2))), count)
    edges, uses = np.unique(node[:, None] * count + spokes[:, 1:], return_counts=True)
    free = np.bincount(edges[uses == 1] // count, minlength=count)
    return np.asarray((free > 0) & (filled - free * np.pi / 2 > SHARP))


def _inner_edges(points: Vector, blocks: list[tuple[str, Ids]]) -> Mask:
    """Of solids: the ends of edges round which the material fills much more than half a turn, but not all."""
    spokes = np.concatenate([np.empty((0, 4), int), *(_spokes(*block) for block in blocks)])
    spokes = np.concatenate([spokes[:, order] for order in ([0, 1, 2, 3], [0, 2, 3, 1], [0, 3, 1, 2])])
    along, first, second = (points[spokes[:, i]] - points[spokes[:, 0]] for i in (1, 2, 3))
    edges, each = np.unique(spokes[:, 0] * len(points) + spokes[:, 1], return_inverse=True)
    filled = np.bincount(each, _angles(np.cross(along, first), np.cross(along, second)))
    sharp = edges[(filled > np.pi + SHARP) & (filled < 2 * np.pi - 0.02)]
    return np.isin(np.arange(len(points)), sharp // len(points))
