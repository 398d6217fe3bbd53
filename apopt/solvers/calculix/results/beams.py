"""The forces in the sections of beams, from the stresses at the integration points of their bricks.

A brick's cross-section cannot warp as a real one does, so its stresses in torsion and shear are not a beam's.
Their resultants are in equilibrium with the loads all the same, and beam theory gives the stress from those.
"""

from functools import lru_cache

import numpy as np

from apopt.problem.space import Vector
from apopt.solvers.calculix.deck.parts import Section, beam_axes
from apopt.solvers.calculix.results.surface import AS_MATRIX, Sampled, pipe_radius
from apopt.structure import sections, shapes

STATIONS = np.linspace(-1, 1, 9)
"""Places along an element, from its first node to its last."""


def has_forces(group: Sampled) -> bool:
    """Whether their points are known. What U1 beams print is right only if they lie along x."""
    section, count = group.section, group.stress.shape[1]
    if (
        section is None
        or "NODALTHICKNESS" in section.card.parameters
        or group.part.model.all("NODALTHICKNESS")
    ):
        return False
    known = {"RECT": (8, 27, 50), "CIRC": (8, 27, 50), "PIPE": (16,), "BOX": (32,)}
    return count in known.get(section.shape, ()) and len(section.sizes) >= (
        6 if section.shape == "BOX" else 2
    )


def _by_station(group: Sampled) -> tuple[Vector, Vector, Vector]:
    """Stresses as elements by Gauss stations by points of the section, and the points' places and areas."""
    assert group.section is not None
    order = 3 if group.stress.shape[1] == 27 else 2
    places, areas = _section_points(group.section, order)
    stress = group.stress[:, : order * len(areas)]
    if group.section.shape in ("PIPE", "BOX"):
        return stress.reshape(-1, order, len(areas), 6), places, areas
    return stress.reshape(-1, len(areas), order, 6).swapaxes(1, 2), places, areas


def brick_energy(group: Sampled) -> Vector:
    """Twice each element's strain energy for each length, times the modulus, as CalculiX has it."""
    assert group.section is not None
    stress, _, areas = _by_station(group)
    poisson, weights = group.section.materials[0].poisson, np.polynomial.legendre.leggauss(stress.shape[1])[1]
    density = (1 + poisson) * stress**2 @ [1, 1, 1, 2, 2, 2] - poisson * stress[..., :3].sum(axis=3) ** 2
    return np.asarray(density @ areas @ weights / 2)


def section_forces(group: Sampled, at: Vector = STATIONS, points: Vector | None = None) -> Vector:
    """Elements by places by N, V1, V2, T, M1, M2, from stresses in global axes.

    They act on the face that looks towards the last node, in the right-handed axes of the tangent and the
    section's directions 1 and 2. `points` are the nodes' places, if they have moved far.
    """
    assert group.section is not None
    stress, (first, second), areas = _by_station(group)
    along, weights = np.polynomial.legendre.leggauss(order := stress.shape[1])
    axes = beam_axes(group.part, along, points)
    traction = np.einsum("esai,espij,esj->aesp", axes, stress[..., AS_MATRIX], axes[:, :, 0], optimize=True)
    pull, shear1, shear2 = traction
    moments = np.stack([shear2 * first - shear1 * second, pull * second, -pull * first], axis=2) @ areas
    if group.section.shape == "CIRC" and order == 2:  # Four points overstate its second moment.
        (fine, _), fine_areas = _section_points(group.section, 4)
        moments *= fine**2 @ fine_areas / (first**2 @ areas)
    force = np.einsum("aes,esai->esi", traction @ areas, axes)
    mean, slope = weights / 2 @ force, 1.5 * weights * along @ force
    slope *= group.part.kind.nodes == 3
    moment = weights / 2 @ np.einsum("esa,esai->esi", moments, axes)
    # The mean moment is exact in any of these elements, and equilibrium gives its course: dM = F x dr.
    xyz = (group.part.model.points if points is None else points)[group.part.rows]
    line, curve = (xyz[:, 1] - xyz[:, 0]) / 2, xyz[:, :2].sum(axis=1) - 2 * xyz[:, 2:].sum(axis=1)
    curve *= group.part.kind.nodes == 3
    terms = [
        moment,
        np.cross(mean, line),
        np.cross(slope, line) + np.cross(mean, curve),
        np.cross(slope, curve),
    ]
    powers = np.column_stack([at**0, at, (at**2 - 1 / 3) / 2, at**3 / 3])
    vectors = np.stack(
        [powers[:, :2] @ np.stack([mean, slope], axis=1), powers @ np.stack(terms, axis=1)], axis=2
    )
    return np.asarray(vectors @ beam_axes(group.part, at, points).swapaxes(2, 3)).reshape(
        len(xyz), len(at), 6
    )


def _section_points(section: Section, order: int) -> tuple[Vector, Vector]:
    """The points' places in directions 1 and 2, and the area that each stands for."""
    a, b = section.sides
    if section.shape == "PIPE":
        angles = np.arange(8) * np.pi / 4
        return pipe_radius(section) * np.array([np.sin(angles), -np.cos(angles)]), np.full(
            8, section.extent / 8
        )
    if section.shape == "BOX":
        t1, t2, t3, t4 = walls = np.array(section.sizes[2:6])
        corners = np.array([[a - t1, t4 - b], [a - t1, b - t2], [t3 - a, b - t2], [t3 - a, t4 - b]]) / 2
        sides = np.roll(corners, -1, axis=0) - corners
        places = corners[:, None] + np.arange(4)[:, None] / 4 * sides[:, None]
        areas = np.outer(walls * np.linalg.norm(sides, axis=1), [1, 4, 2, 4]) / 12  # By Simpson's rule.
        areas[:, 0] += np.roll(areas[:, 0], 1)
        return places.reshape(-1, 2).T, areas.ravel()
    line, weights = np.polynomial.legendre.leggauss(order)
    natural = np.array([(zeta, -eta) for zeta in line for eta in line])
    face = shapes.shape("quad8")
    outline = face.nodes / (
        np.linalg.norm(face.nodes, axis=1, keepdims=True) if section.shape == "CIRC" else 1
    )
    outline = outline * [a / 2, b / 2]
    areas = np.outer(weights, weights).ravel() * np.linalg.det(face.slopes(natural) @ outline)
    return (face.values(natural) @ outline).T, areas


def true_section(section: Section) -> sections.Section:
    """The real section that a card stands for, with y in direction 1."""
    return _true_section(section.shape, *section.sizes)


@lru_cache(maxsize=1024)
def _true_section(shape: str, a: float, b: float, *walls: float) -> sections.Section:
    if shape == "RECT":
        return sections.rectangle(a, b)
    if shape == "BOX":
        return sections.box(a, b, walls[0], walls[2], walls[1], walls[3])
    if shape == "PIPE" or a == b:
        return sections.tube(a, max(a - b, 0)) if shape == "PIPE" else sections.tube(a / 2)
    circle, radii = sections.tube(1), np.array([a, b]) / 2
    area = np.pi * a * b / 4
    twist = 2 / area * np.linalg.norm(circle.points / radii, axis=1)
    shear = np.column_stack([abs(circle.shear[:, :2]) * np.pi / area, twist])
    j = area * (a * b) ** 2 / (4 * (a * a + b * b))
    return sections.Section(area, area * b * b / 16, area * a * a / 16, 0.0, j, circle.points * radii, shear)


def von_mises(group: Sampled, points: Vector | None = None) -> Vector:
    """The highest in each element, by beam theory."""
    assert group.section is not None
    forces = section_forces(group, points=points)
    return np.asarray(
        true_section(group.section).von_mises(forces.reshape(-1, 6)).reshape(len(forces), -1).max(axis=1)
    )
