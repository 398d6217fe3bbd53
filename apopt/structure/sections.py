"""Cross-sections of bars: their properties, and the stress at every place where it can peak.

y and z lie in the section. Forces are rows of N, Vy, Vz, T, My, Mz on the face whose normal is +x, so that a
positive My stretches the +z side and a positive Mz compresses the +y side. Warping is taken to be free.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from apopt.problem.space import Vector

_ALONG_AN_EDGE = np.linspace(0, 1, 9)
_ROUND_A_CIRCLE = np.linspace(0, 2 * np.pi, 24, endpoint=False)
_HAIR = 1e-9


class Wall(NamedTuple):
    """A rectangle. The walls of a section touch, and do not overlap."""

    bottom: float
    top: float
    left: float
    right: float


@dataclass(frozen=True)
class Section:
    area: float
    iy: float
    """The integral of z squared."""
    iz: float
    iyz: float
    j: float
    points: Vector
    """The y and z of each place, from the centroid."""
    shear: Vector
    """For each place, the shear stress from a unit Vy, Vz and T."""
    is_round: bool = False
    """Its places then turn with the bending moment, so that one is at the peak."""

    def stresses(self, forces: Vector) -> tuple[Vector, Vector]:
        """The normal and the shear stress: rows of forces by places."""
        axial, vy, vz, torque, my, mz = forces.T[..., None]
        if self.is_round:
            turn = np.arctan2(my, -mz)
            vy, vz = vy * np.cos(turn) + vz * np.sin(turn), vz * np.cos(turn) - vy * np.sin(turn)
            my, mz = np.zeros_like(my), -np.hypot(my, mz)
        slopes = np.hstack([-mz, my]) @ np.linalg.pinv([[self.iz, self.iyz], [self.iyz, self.iy]], 1e-14)
        along_y, along_z = vy * self.shear[:, 0], vz * self.shear[:, 1]
        across = abs(along_y + along_z) if self.is_round else np.hypot(along_y, along_z)
        return axial / self.area + slopes @ self.points.T, across + abs(torque) * self.shear[:, 2]

    def von_mises(self, forces: Vector) -> Vector:
        """The highest for each row of forces."""
        normal, shear = self.stresses(forces)
        return np.asarray(np.sqrt(normal**2 + 3 * shear**2).max(axis=1))


def tube(outer: float, inner: float = 0.0) -> Section:
    """A round bar or pipe, by its radii."""
    inertia = np.pi * (outer**4 - inner**4) / 4
    cos, sin = np.cos(_ROUND_A_CIRCLE), np.sin(_ROUND_A_CIRCLE)
    across = (outer**2 + outer * inner + inner**2) / (3 * inertia)
    shear = np.column_stack([-across * sin, across * cos, np.full(len(cos), outer / (2 * inertia))])
    area, points = np.pi * (outer**2 - inner**2), outer * np.column_stack([cos, sin])
    return Section(area, inertia, inertia, 0.0, 2 * inertia, points, shear, is_round=True)


def rectangle(height: float, width: float) -> Section:
    """`height` is along y. Torsion is Saint-Venant's series, whose shear vanishes at the corners."""
    section = _of_walls([Wall(0, height, 0, width)])[0]
    long, short = max(height, width), min(height, width)
    n = np.arange(1, 400, 2)[:, None]
    half = n * np.pi * long / (2 * short)
    j = float(long * short**3 / 3 * (1 - 192 / np.pi**5 * short / long * (np.tanh(half) / n**5).sum()))
    along, across = (n * np.pi * axis / short for axis in section.points.T[:: 1 if height >= width else -1])
    rising, falling = (np.exp(sign * along - half) / (1 + np.exp(-2 * half)) for sign in (1, -1))
    terms = 8 * short / np.pi**2 * (-1) ** (n // 2) / n**2
    on_long = (terms * (1 - rising - falling) * np.sin(across)).sum(axis=0)
    on_short = (terms * (rising - falling) * np.cos(across)).sum(axis=0)
    return _twisted(section, j, np.hypot(on_long, on_short) / j)


def box(height: float, width: float, top: float, bottom: float, right: float, left: float) -> Section:
    """A closed section, by its outer size and the thickness of each wall. Torsion is Bredt's."""
    section, thickness = _of_walls(
        [
            Wall(0, bottom, 0, width),
            Wall(height - top, height, 0, width),
            Wall(bottom, height - top, 0, left),
            Wall(bottom, height - top, width - right, width),
        ],
        [bottom, top, left, right],
    )
    tall, wide = height - (top + bottom) / 2, width - (left + right) / 2
    circuit = wide / top + wide / bottom + tall / left + tall / right
    j = 4 * (tall * wide) ** 2 / circuit
    # The flow round the cell, and each wall's own twist, which adds to it on the outer face.
    own = (wide * (top**3 + bottom**3) + tall * (left**3 + right**3)) / 3
    return _twisted(section, j, (2 * tall * wide / circuit / thickness + thickness) / (j + own))


def open_section(walls: Sequence[Wall]) -> Section:
    """An I, T, channel, angle or the like. Torsion is that of thin strips."""
    section, thickness = _of_walls(walls)
    sides = np.sort([[wall.top - wall.bottom, wall.right - wall.left] for wall in walls])
    j = float((sides[:, 1] * sides[:, 0] ** 3).sum() / 3)
    return _twisted(section, j, thickness / j)


def _twisted(section: Section, j: float, stress: Vector) -> Section:
    return replace(section, j=j, shear=np.column_stack([section.shear[:, :2], stress]))


def _of_walls(walls: Sequence[Wall], thickness: Sequence[float] = ()) -> tuple[Section, Vector]:
    """A section with no torsion yet, and the thickness of the wall at each of its places."""
    ends = np.array(walls, float).reshape(-1, 2, 2)  # Wall, axis, end.
    sides = ends[..., 1] - ends[..., 0]
    areas = sides.prod(axis=1)
    ends -= (areas @ ends.mean(axis=2) / areas.sum())[:, None]
    middles = ends.mean(axis=2)
    inertia = areas @ (middles**2 + sides**2 / 12)
    edges = [
        [
            pair[::turn]
            for along in _stations(*wall[axis])
            for pair in ((along, end) for end in wall[1 - axis])
        ]
        for wall in ends
        for axis, turn in ((0, 1), (1, -1))
    ]
    points = np.reshape(edges, (-1, 2))
    owner = np.repeat(np.arange(len(ends)), len(points) // len(ends))
    inside = points + _HAIR * (middles[owner] - points)
    shear = np.zeros((len(points), 3))
    for axis in (0, 1):  # Zhuravskii's VQ/Ib, on a cut through the place.
        (low, high), cut = ends[:, axis].T, inside[:, [axis]]
        moment = (high**2 - np.clip(cut, low, high) ** 2) / 2 @ sides[:, 1 - axis]
        shear[:, axis] = abs(moment) / (inertia[axis] * (((low <= cut) & (cut <= high)) @ sides[:, 1 - axis]))
    product = float(areas @ middles.prod(axis=1))
    product *= abs(product) > _HAIR * inertia.max()
    section = Section(float(areas.sum()), float(inertia[1]), float(inertia[0]), product, 0.0, points, shear)
    return section, (np.array(thickness) if thickness else sides.min(axis=1))[owner]


def _stations(low: float, high: float) -> Vector:
    """Along an edge, with the place nearest the centroid, where shear peaks."""
    return np.append(low + (high - low) * _ALONG_AN_EDGE, np.clip(0, low, high))
