"""What the stiffness model needs of a beam's cross-section. Sizes are along its axes y and z, in turn."""

import math
from typing import NamedTuple


class Profile(NamedTuple):
    area: float
    iy: float
    iz: float
    torsion: float
    reach_y: float
    """From the centroid to the furthest fibre."""
    reach_z: float
    twist_stress: float = 0.0
    """The highest shear stress under a unit torque."""
    round: bool = False
    """Its fibres lie on an ellipse, and not at the corners of a rectangle."""
    shear: float = math.inf
    """The share of the area that carries shear."""


def rectangle(y: float, z: float) -> Profile:
    thin, wide = sorted((y, z))
    torsion = wide * thin**3 * (1 / 3 - 0.21 * thin / wide * (1 - (thin / wide) ** 4 / 12))
    twist = (3 * wide + 1.8 * thin) / (wide * thin) ** 2
    return Profile(y * z, y * z**3 / 12, z * y**3 / 12, torsion, y / 2, z / 2, twist, shear=5 / 6)


def ellipse(y: float, z: float) -> Profile:
    area = math.pi * y * z / 4
    torsion = area * (y * z) ** 2 / (y**2 + z**2) / 4
    return Profile(
        area, area * z**2 / 16, area * y**2 / 16, torsion, y / 2, z / 2, 4 / (area * min(y, z)), True, 0.9
    )


def pipe(radius: float, wall: float) -> Profile:
    inertia = math.pi * (radius**4 - (radius - wall) ** 4) / 4
    area = math.pi * wall * (2 * radius - wall)
    return Profile(area, inertia, inertia, 2 * inertia, radius, radius, radius / (2 * inertia), True, 0.5)


def box(y: float, z: float, *walls: float) -> Profile:
    """The walls are at +y, +z, -y and -z. Each pair is taken as alike."""
    wall_y, wall_z = (walls[0] + walls[2]) / 2, (walls[1] + walls[3]) / 2
    inner_y, inner_z = y - 2 * wall_y, z - 2 * wall_z
    enclosed = (y - wall_y) * (z - wall_z)
    return Profile(
        y * z - inner_y * inner_z,
        (y * z**3 - inner_y * inner_z**3) / 12,
        (z * y**3 - inner_z * inner_y**3) / 12,
        2 * enclosed**2 / ((z - wall_z) / wall_y + (y - wall_y) / wall_z),
        y / 2,
        z / 2,
        1 / (2 * enclosed * min(walls)),
        shear=0.45,
    )
