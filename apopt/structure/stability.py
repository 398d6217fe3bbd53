"""Members and plates that may buckle, by rough estimates that err on the safe side.

They decide only whether a study with no limit on buckling gets a caveat. Nodes are rows of `points`.
"""

import numpy as np
from numpy.typing import NDArray

from apopt.problem.caveats import MEMBER_BUCKLING, PLATE_BUCKLING, Caveat
from apopt.problem.space import Vector
from apopt.structure.mesh import Ids, joined

Mask = NDArray[np.bool_]
MARGIN = 5.0
"""What carries less than its estimated buckling load over this is not mentioned."""
_FOLD = np.cos(np.radians(30))


def euler_load(stiffness: Vector, length: Vector) -> Vector:
    """Of a pinned strut with this bending stiffness, EI."""
    return np.asarray(np.pi**2 * stiffness / length**2)


def plate_buckling_stress(modulus: Vector, thickness: Vector, span: Vector) -> Vector:
    """Of a strip between pinned ends, which no plate of that span falls below."""
    return euler_load(modulus * thickness**2 / 12, span)


def compression(tensor: Vector) -> Vector:
    """The greatest compressive principal stress, or zero, of rows of xx, yy, zz, xy, yz, zx."""
    return np.asarray(np.maximum(-np.linalg.eigvalsh(tensor[:, [[0, 3, 5], [3, 1, 4], [5, 4, 2]]])[:, 0], 0))


def member_caveat(elements: Ids, usage: Vector, cure: str) -> Caveat | None:
    """`usage` is each element's load over its estimated buckling load."""
    return _caveat(MEMBER_BUCKLING, "slender bar or beam", elements, usage, cure)


def plate_caveat(elements: Ids, usage: Vector, cure: str) -> Caveat | None:
    return _caveat(PLATE_BUCKLING, "thin plate", elements, usage, cure)


def _caveat(code: str, kind: str, elements: Ids, usage: Vector, cure: str) -> Caveat | None:
    if not (count := len(np.unique(elements[usage * MARGIN > 1]))):
        return None
    worst = int(np.nanargmax(usage))
    return Caveat(
        code,
        f"{count} {kind} element{' is' if count == 1 else 's are'} in compression, and no limit covers "
        f"buckling. By a rough estimate, element {elements[worst]} carries {usage[worst]:.3g} times its "
        f"buckling load. {cure}",
    )


def kinks(count: int, nodes: Ids, directions: Vector) -> Mask:
    """The nodes at which elements meet at an angle, given a unit axis or normal for each use of a node."""
    some = np.zeros((count, 3))
    some[nodes] = directions
    found = np.zeros(count, bool)
    found[nodes[abs((some[nodes] * directions).sum(axis=1)) < _FOLD]] = True
    return found


def _pieces(count: int, elements: Ids, nodes: Ids, held: Mask) -> Ids:
    """A number for each element, the same for those that are joined by nodes that are not held."""
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components

    free, size = ~held[nodes], count + len(held)
    links = coo_matrix((np.ones(free.sum()), (elements[free], count + nodes[free])), shape=(size, size))
    return np.asarray(connected_components(links, directed=False)[1][:count], np.int64)


def member_lengths(points: Vector, ends: Ids, held: Mask) -> Vector:
    """For each beam element, the length of its member: the run between nodes that are `held`.

    A bend or a joint ends no member, since it may sway: only a joint of three or more elements does.
    """
    lengths = np.linalg.norm(points[ends[:, 1]] - points[ends[:, 0]], axis=1)
    joints = np.bincount(ends.ravel(), minlength=len(points)) > 2
    members = _pieces(len(ends), np.repeat(np.arange(len(ends)), 2), ends.ravel(), held | joints)
    return np.asarray(np.bincount(members, lengths)[members])


def normals(points: Vector, corners: Ids) -> Vector:
    """The unit normals of triangles or quadrilaterals."""
    xyz = points[corners]
    spanned = np.cross(xyz[:, 2] - xyz[:, 0], xyz[:, -1] - xyz[:, 1])
    return np.asarray(spanned / np.maximum(np.linalg.norm(spanned, axis=1, keepdims=True), 1e-300))


def folds(points: Vector, blocks: list[Ids]) -> Mask:
    """The nodes where plates meet at an angle. A block holds triangles, or quadrilaterals."""
    directions = [np.repeat(normals(points, block), block.shape[1], axis=0) for block in blocks]
    return kinks(len(points), joined(block.ravel() for block in blocks), np.concatenate(directions))


def plate_spans(points: Vector, blocks: list[Ids], held: Mask) -> Vector:
    """For each element of the blocks in turn, twice its panel's reach from a fold or support."""
    from scipy.spatial import KDTree

    held = held | folds(points, blocks)
    centres = np.concatenate([points[block].mean(axis=1) for block in blocks])
    if not held.any():
        return np.full(len(centres), np.linalg.norm(np.ptp(points, axis=0)))
    nodes = joined(block.ravel() for block in blocks)
    elements = np.repeat(np.arange(len(centres)), joined(np.full(len(b), b.shape[1]) for b in blocks))
    panels, tree = _pieces(len(centres), elements, nodes, held), KDTree(points[held])
    reach = np.zeros(panels.max() + 1)
    np.maximum.at(reach, panels, tree.query(centres)[0])
    np.maximum.at(reach, panels[elements], tree.query(points)[0][nodes])
    return np.asarray(2 * reach[panels])
