"""What can be seen of a mesh: its bars and outer faces, as they look from one direction."""

from dataclasses import dataclass

import meshio
import numpy as np
from numpy.typing import NDArray

from apopt.problem.space import Vector

Rows = NDArray[np.intp]
_FACES = {
    "triangle": [(0, 1, 2, 2)],
    "quad": [(0, 1, 2, 3)],
    "tetra": [(0, 1, 2, 2), (0, 1, 3, 3), (1, 2, 3, 3), (0, 2, 3, 3)],
    "pyramid": [(0, 1, 2, 3), (0, 1, 4, 4), (1, 2, 4, 4), (2, 3, 4, 4), (3, 0, 4, 4)],
    "wedge": [(0, 1, 2, 2), (3, 4, 5, 5), (0, 1, 4, 3), (1, 2, 5, 4), (2, 0, 3, 5)],
    "hexahedron": [(0, 1, 2, 3), (4, 5, 6, 7), (0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)],
}
"""Each face by four corners; a triangle repeats its last. Mid-side nodes come after the corners."""
_TURN, _TILT = np.radians(32), np.radians(22)


@dataclass(frozen=True)
class Pieces:
    corners: Rows
    """A row of points for each piece."""
    cells: Rows
    """The element of each, counted through all blocks."""


def pieces_of(mesh: meshio.Mesh) -> tuple[Pieces, Pieces]:
    """The bars, and the faces that are not inside a solid."""
    parts: dict[int, list[Rows]] = {
        1: [np.empty((0, 3), int)],
        2: [np.empty((0, 5), int)],
        3: [np.empty((0, 5), int)],
    }
    first = 0
    for block in mesh.cells:
        shape, cells = _shape(block), first + np.arange(len(block))
        for corners in [(0, 1)] if shape == "line" else _FACES.get(shape, []):
            parts[block.dim].append(np.column_stack([block.data[:, corners].astype(int), cells]))
        first += len(block)
    bars, shells, solids = map(np.concatenate, parts.values())
    faces = np.concatenate([shells, solids[_unshared(solids[:, :4])]])
    return Pieces(bars[:, :2], bars[:, 2]), Pieces(faces[:, :4], faces[:, 4])


def undrawn_kinds(mesh: meshio.Mesh) -> list[str]:
    return sorted({_shape(block) for block in mesh.cells} - {"vertex", "line", *_FACES})


def _shape(block: meshio.CellBlock) -> str:
    return str(block.type).rstrip("0123456789")


def _unshared(faces: Rows) -> Rows:
    keys = np.sort(np.column_stack([faces[:, :3], np.where(faces[:, 3] == faces[:, 2], -1, faces[:, 3])]))
    order = np.lexsort(keys.T)
    shared = (keys[order[1:]] == keys[order[:-1]]).all(axis=1)
    alone = np.ones(len(faces), bool)
    alone[order[1:][shared]] = alone[order[:-1][shared]] = False
    return np.flatnonzero(alone)


def views_of(points: Vector, has_back: bool, oblique: bool = False, y_up: bool = False) -> list[Vector]:
    """Each view's rows are the directions to the right, up, and toward the eye. In space, z or y is up."""
    extent = np.ptp(points, axis=0)
    if (flat := np.flatnonzero(extent <= 1e-9 * extent.max())).size and not oblique:
        return [np.eye(3)[[*np.delete(np.arange(3), flat[-1]), flat[-1]]]]
    if y_up:
        return [_view(_TURN, _TILT)[:, [0, 2, 1]] * [1, 1, -1]]
    turn = _TURN + (np.pi / 2 if extent[1] > 1.5 * extent[0] else 0)
    views = [(turn, _TILT), (turn + np.pi, -_TILT)] if has_back and not flat.size else [(turn, _TILT)]
    return [_view(*angles) for angles in views]


def stands_on_y(points: Vector, supports: Vector) -> bool:
    """Whether all supports lie at the lowest y, and not at the lowest z."""
    heights = (supports - points.min(axis=0)).max(axis=0, initial=0) / np.ptp(points, axis=0).max()
    return bool(heights[1] < 1e-6 < heights[2])


def _view(turn: float, tilt: float) -> Vector:
    right = np.array([np.cos(turn), np.sin(turn), 0])
    eye = np.array([np.sin(turn) * np.cos(tilt), -np.cos(turn) * np.cos(tilt), np.sin(tilt)])
    return np.array([right, np.cross(eye, right), eye])


def is_hidden(point: Vector, faces: Vector) -> bool:
    """Whether a face lies between a point and the eye. Both are in a view's coordinates."""
    if not len(faces):
        return False
    triangles = np.concatenate([faces[:, :3], faces[:, [0, 2, 3]]]) - point
    x, y, depth = triangles.transpose(2, 0, 1)
    areas = np.roll(x, -1, 1) * np.roll(y, -2, 1) - np.roll(x, -2, 1) * np.roll(y, -1, 1)
    with np.errstate(all="ignore"):
        weights = areas / areas.sum(axis=1, keepdims=True)
        in_front = (weights * depth).sum(axis=1) > 0.003 * np.ptp(triangles.reshape(-1, 3), axis=0).max()
    return bool(((weights >= -1e-9).all(axis=1) & in_front).any())
