"""Mindlin shells of 3, 4, 6 or 8 nodes, of one isotropic material or of plies."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from apopt.problem.space import Vector
from apopt.structure.shapes import Shape, shape
from apopt.structure.slopes.elements import (
    FREEDOMS,
    GAUSS,
    MODULUS,
    POISSON,
    Bowing,
    Elements,
    interpolation,
    unit,
    with_offset,
)

THICKNESS, OFFSET, BENDING, REACH = range(4)
"""The sizes. The offset of the middle is in thicknesses, and the bending stiffness is a share of a solid
plate's. Stress is taken at the Gauss points for a reach of 0, and at the corners for 1."""
_SHAPES = {3: "triangle", 4: "quad", 6: "triangle6", 8: "quad8"}
_SQUARE = GAUSS * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
_TRIANGLE = np.array([[1, 1], [4, 1], [1, 4]]) / 6
_MEMBRANE, _CURVATURE, _SHEAR, _DRILL, _STRAINS = slice(0, 3), slice(3, 6), slice(6, 8), 8, 9
"""The strains at each point, and their count. The last ties the turn about the normal to the membrane's."""
_DRILL_SHARE = 1e-3
_TRIANGLE_SOFTENING = 0.4
"""A flat triangle would lock in shear, so its shear stiffness is held to what its size can carry."""
_VON_MISES = np.array([[1, -0.5, 0], [-0.5, 1, 0], [0, 0, 3]])


class _Frames(NamedTuple):
    """The geometry at some points of each element. Each array starts with elements by points."""

    tangents: Vector
    axes: Vector
    """Two in the surface, then the normal."""
    to_axes: Vector
    """Takes slopes by the natural coordinates to slopes along the first two axes."""
    gradients: Vector
    """Of the shape functions, along those axes."""


@dataclass
class Shells(Elements):
    width = FREEDOMS
    stress_power = 1.5

    @cached_property
    def _shape(self) -> Shape:
        return shape(_SHAPES[self.nodes.shape[1]])

    @property
    def _gauss(self) -> Vector:
        return _TRIANGLE if self.nodes.shape[1] % 3 == 0 else _SQUARE

    def _frames_at(self, at: Vector) -> _Frames:
        slopes = self._shape.slopes(at)
        tangents = slopes @ self.points[:, None]
        normal = unit(np.cross(tangents[:, :, 0], tangents[:, :, 1]))
        second = unit(np.cross(normal, (self.points[:, 1] - self.points[:, 0])[:, None]))
        axes = np.stack([np.cross(second, normal), second, normal], axis=2)
        to_axes = np.asarray(np.linalg.inv(tangents @ axes[:, :, :2].mT), float)
        return _Frames(tangents, axes, to_axes, to_axes @ slopes)

    @cached_property
    def _frames(self) -> _Frames:
        return self._frames_at(self._gauss)

    @cached_property
    def _areas(self) -> Vector:
        """That each point stands for."""
        return np.asarray((1 if len(self._gauss) == 4 else 1 / 6) / abs(np.linalg.det(self._frames.to_axes)))

    @property
    def extent(self) -> Vector:
        return np.asarray(self._areas.sum(axis=1))

    @property
    def volume(self) -> Vector:
        return self.sizes[:, THICKNESS] * self.extent

    def _shifted(self, operator: Vector) -> Vector:
        distance = self.sizes[:, OFFSET] * self.sizes[:, THICKNESS]
        normal = unit(self._frames.axes[:, :, 2].sum(axis=1))
        return with_offset(operator, (distance[:, None] * normal)[:, None])

    @cached_property
    def strain(self) -> Vector:
        frames, nodes = self._frames, self.nodes.shape[1]
        operator = np.zeros((len(self), len(self._gauss), _STRAINS, nodes, FREEDOMS))
        first, second, normal = (frames.axes[:, :, axis] for axis in range(3))
        operator[:, :, _MEMBRANE, :, :3] = _in_plane(frames.gradients, first, second)
        operator[:, :, _CURVATURE, :, 3:] = _in_plane(frames.gradients, second, -first)
        # Linear elements lock unless each shear is taken only where it is right, as in MITC3 and MITC4.
        if nodes == 4:
            centre = self._frames_at(0 * self._gauss)
            sheared = _in_plane(centre.gradients, centre.axes[:, :, 0], centre.axes[:, :, 1])
            operator[:, :, 2, :, :3] = sheared[:, :, 2]
        if nodes == 3:
            natural = self._shear_of_sides()
        else:
            tying = [self._gauss * [0, 1], self._gauss * [1, 0]] if nodes == 4 else [self._gauss] * 2
            natural = [self._shear(at, axis) for axis, at in enumerate(tying)]
        operator[:, :, _SHEAR] = np.einsum("epab,bepnd->epand", frames.to_axes, natural)
        operator[:, :, _DRILL, :, :3] = _in_plane(frames.gradients, first, -second, mixed=True) / 2
        operator[:, :, _DRILL, :, 3:] = self._shape.values(self._gauss)[:, :, None] * normal[:, :, None]
        return self._shifted(operator.reshape(len(self), -1, nodes * FREEDOMS))

    def _shear(self, at: Vector, axis: int) -> Vector:
        """The transverse shear along a natural axis, as elements by points by nodes by freedoms."""
        frames = self._frames if at is self._gauss else self._frames_at(at)
        normal = frames.axes[:, :, 2]
        moved = self._shape.slopes(at)[:, axis, :, None] * normal[:, :, None]
        turned = (
            self._shape.values(at)[:, :, None] * np.cross(normal, frames.tangents[:, :, axis])[:, :, None]
        )
        return np.concatenate([moved, turned], axis=3)

    def _shear_of_sides(self) -> list[Vector]:
        """Of a flat triangle, along each natural axis: the field whose shear is constant along each side."""
        middles = np.array([[0.5, 0], [0, 0.5], [0.5, 0.5]])
        first, second = self._shear(middles, 0), self._shear(middles, 1)
        curl = second[:, 1:2] - first[:, :1] - second[:, 2:] + first[:, 2:]
        along, across = self._gauss.T[:, :, None, None]
        return [first[:, :1] + curl * across, second[:, 1:2] - curl * along]

    @cached_property
    def _plies(self) -> tuple[Vector, Vector]:
        """Each one's stiffness in the element's axes, and the heights of their faces from the middle."""
        stiffness = isotropic(self.material[:, MODULUS], self.material[:, POISSON])
        return stiffness[:, None], self.sizes[:, THICKNESS, None] * [-0.5, 0.5]

    @cached_property
    def rigidity(self) -> Vector:
        thickness, bending = self.sizes[:, THICKNESS, None, None], self.sizes[:, BENDING, None, None]
        stiffness, faces = self._plies
        a, b, d = (np.einsum("el,elij->eij", np.diff(faces**n) / n, stiffness) for n in (1, 2, 3))
        section = np.zeros((len(self), _STRAINS, _STRAINS))
        section[:, : _CURVATURE.stop, : _CURVATURE.stop] = np.block([[a, b], [b, bending * d]])
        shear = a[:, 2:, 2:] * (bending > 0)
        section[:, _DRILL, _DRILL] = _DRILL_SHARE * shear[:, 0, 0]
        if self.nodes.shape[1] == 3:
            shear = shear / (1 + _TRIANGLE_SOFTENING * self.extent[:, None, None] / thickness**2)
        section[:, _SHEAR, _SHEAR] = 5 / 6 * shear * np.eye(2)
        points = self._areas[:, :, None] * np.eye(len(self._gauss))
        size = _STRAINS * len(self._gauss)
        return np.asarray(points[:, :, None, :, None] * section[:, None, :, None]).reshape(-1, size, size)

    @cached_property
    def motion(self) -> Vector:
        shares = np.sqrt(self._areas * (self.mass / self.extent)[:, None])
        return self._shifted(interpolation(shares[:, :, None] * self._shape.values(self._gauss), self.width))

    @cached_property
    def bowing(self) -> Bowing:
        x, y = (self._shifted(interpolation(self._frames.gradients[:, :, a], self.width)) for a in (0, 1))
        points = np.repeat(np.arange(len(self._gauss)) * _STRAINS, 3)
        rows = np.concatenate([points, points + 1, points + 2])
        return Bowing(rows, np.concatenate([x, y, 2 * x], axis=1), np.concatenate([x, y, y], axis=1))

    def recovery(self, quantity: str, u: Vector) -> Vector | None:
        """The stress at each corner, on the face where it is higher."""
        if quantity != "von_mises":
            return None
        points = len(self._gauss)
        corners = shape(_SHAPES[points])
        outward = np.linalg.inv(corners.values(self._gauss)) - np.eye(points)
        spread = np.eye(points) + self.sizes[:, REACH, None, None] * outward
        strain = self.strain.reshape(len(self), points, _STRAINS, -1)
        stiffness, faces = self._plies
        stiffness, heights = np.repeat(stiffness, 2, axis=1), np.repeat(faces, 2, axis=1)[:, 1:-1]
        strains = spread @ np.einsum("epsd,ed->eps", strain, u)
        on_faces = (
            strains[:, None, :, _MEMBRANE] + heights[:, :, None, None] * strains[:, None, :, _CURVATURE]
        )
        stress = on_faces @ stiffness
        combined = np.sqrt(abs((stress @ _VON_MISES * stress).sum(axis=3)))
        each, face = np.arange(len(self))[:, None], combined.argmax(axis=1)
        worst = each, face, np.arange(points)
        by_strain = (stress[worst] @ _VON_MISES)[:, :, None] @ stiffness[each, face]
        there = np.einsum("eqp,epsd->eqsd", spread, strain)
        there = there[:, :, _MEMBRANE] + heights[each, face, None, None] * there[:, :, _CURVATURE]
        return np.asarray((by_strain @ there)[:, :, 0] / np.maximum(combined[worst], 1e-300)[:, :, None])


@dataclass
class Laminates(Shells):
    """Their stress is von Mises's in the worst ply. Of `material`, only the masses count."""

    plies: Vector
    """Elements by plies, from the bottom: a thickness, an angle in radians, and a stiffness of 3 by 3."""
    toward: Vector
    """The direction from which the angles are taken."""

    derived = ("sizes", "material")

    @cached_property
    def _plies(self) -> tuple[Vector, Vector]:
        along, across, _ = np.einsum("eai,ei->ae", self._frames.axes[:, 0], self.toward)
        angles = np.arctan2(across, along)[:, None] + self.plies[:, :, 1]
        c, s = np.cos(angles), np.sin(angles)
        rows = [[c * c, s * s, c * s], [s * s, c * c, -c * s], [-2 * c * s, 2 * c * s, c * c - s * s]]
        turn = np.moveaxis(np.array(rows), (0, 1), (2, 3))
        faces = np.pad(self.plies[:, :, 0].cumsum(axis=1), ((0, 0), (1, 0)))
        return turn.mT @ self.plies[:, :, 2:].reshape(turn.shape) @ turn, faces - faces[:, -1:] / 2


def isotropic(modulus: Vector, poisson: Vector) -> Vector:
    """The stiffness of each material in plane stress."""
    modulus, poisson = modulus[:, None, None], poisson[:, None, None]
    pattern = np.diag([1, 1, 0.5]) + poisson * np.array([[0, 1, 0], [1, 0, 0], [0, 0, -0.5]])
    return np.asarray(modulus / (1 - poisson**2) * pattern)


def stacked(layups: list[list[list[float]]]) -> Vector:
    """As `plies`. A layup with fewer gets more of no thickness."""
    most = max(map(len, layups))
    return np.array([[*layup, *[[0.0, *layup[-1][1:]]] * (most - len(layup))] for layup in layups])


def _in_plane(gradients: Vector, first: Vector, second: Vector, mixed: bool = False) -> Vector:
    """The strains xx, yy and xy of a field with components along `first` and `second`; or xy alone."""
    x, y = gradients[:, :, 0, :, None], gradients[:, :, 1, :, None]
    first, second = first[:, :, None], second[:, :, None]
    shear = y * first + x * second
    return np.asarray(shear) if mixed else np.stack([x * first, y * second, shear], axis=2)
