"""Stresses at the surfaces of shells and beams, from those at their integration points.

The .dat file has stresses inside the section only: in a shell of two points through its thickness, 58% of
the bending stress. Stress varies linearly across an elastic section, so it is extended to the surface.
"""

import numpy as np

from apopt.problem.errors import ReadError
from apopt.problem.space import Vector
from apopt.problem.tensors import von_mises
from apopt.solvers.calculix.deck.cards import Card
from apopt.solvers.calculix.deck.model import Model
from apopt.solvers.calculix.deck.sections import beam_shape
from apopt.structure.mesh import Ids, joined
from apopt.structure.results import run_starts

_GAUSS = {2: 3**-0.5, 3: 0.6**0.5}
"""How far out the outer points of each rule lie, as a fraction of the way to the surface."""
_SHELL_POINTS = {"S3": (2, 1), "S4": (2, 4), "S6": (3, 3), "S8": (3, 9), "S8R": (2, 4)}
"""Points through the thickness, and in each plane. A composite has two planes in each layer."""
_ROUND_POINTS = 32
_LEAST_VON_MISES = {"beam": 1.0, "shell": 3**0.5 / 2}
"""As a fraction of the largest principal stress, where no normal stress acts through the section."""
_AS_MATRIX = [[0, 3, 4], [3, 1, 5], [4, 5, 2]]


def at_surface(model: Model, elements: Ids, stress: Vector) -> tuple[Ids, Vector]:
    """Rows of (element, tensor) like those given, by element. Other elements keep their own points."""
    groups = _groups(model)
    if not groups:
        return elements, stress
    starts = run_starts(elements)
    counts = np.diff(starts, append=len(elements))
    untouched, ids, values = np.ones(len(elements), bool), [], []
    for type_name, section, members in groups:
        chosen = np.isin(elements[starts], members)
        for count in np.unique(counts[chosen]):
            first = starts[chosen & (counts == count)]
            rows = first[:, None] + np.arange(count)
            surface = _extension(type_name, section, int(count)) @ stress[rows]
            untouched[rows] = False
            ids.append(np.repeat(elements[first], surface.shape[1]))
            values.append(surface.reshape(-1, 6))
    all_ids = joined([elements[untouched], *ids])
    order = np.argsort(all_ids, kind="stable")
    return all_ids[order], np.concatenate([stress[untouched], *values])[order]


def thin_von_mises(model: Model, elements: Ids, stress: Vector) -> Vector:
    """Von Mises stress, raised to the least that a real beam or shell with these principal stresses has.

    CalculiX makes them into bricks, which supports and joints keep from contracting sideways. The false
    stress through the section lowers von Mises stress just where it peaks: by 20% at the root of a pipe.
    """
    values, mean = von_mises(stress), abs(stress[:, :3].mean(axis=1))
    for family, fraction in _LEAST_VON_MISES.items():
        doubtful = fraction * (mean + 2 / 3 * values) > values  # No principal stress is beyond this sum.
        rows = np.flatnonzero(doubtful & np.isin(elements, model.element_ids(family)))
        principal = abs(np.linalg.eigvalsh(stress[rows][:, _AS_MATRIX])).max(axis=1)
        values[rows] = np.maximum(values[rows], fraction * principal)
    return values


def _groups(model: Model) -> list[tuple[str, Card, Ids]]:
    """Shells and beams by type and section. An element's last section is the one that counts."""
    sections = model.all("SHELLSECTION", "BEAMSECTION", "BEAMGENERALSECTION")
    groups = []
    for type_name in dict.fromkeys(b.type for b in model.elements if b.kind.family in ("shell", "beam")):
        left = joined(block.ids for block in model.elements if block.type == type_name)
        for section in reversed(sections):
            if (inside := np.isin(left, model.section_elements(section))).any():
                groups.append((type_name, section, left[inside]))
                left = left[~inside]
    return groups


def _extension(type_name: str, section: Card, count: int) -> Vector:
    """The matrix that takes an element's `count` points to points on its surface."""
    shape = beam_shape(section)
    if type_name in _SHELL_POINTS:
        through, in_plane = _SHELL_POINTS[type_name]
        through = 2 if "COMPOSITE" in section.parameters else through
        if count % (through * in_plane) == 0:
            layers = np.eye(count // (through * in_plane))
            return np.asarray(np.kron(layers, np.kron(_ends(through), np.eye(in_plane))))
    elif shape in ("RECT", "CIRC") and count in (8, 27, 50):
        order = 3 if count == 27 else 2  # Of 50 points, the first 8 are the element's own.
        across = np.kron(_ends(order), _ends(order)) if shape == "RECT" else _disc(order)
        return np.kron(across, _ends(order)) @ np.eye(order**3, count)
    elif (shape, count) in (("PIPE", 16), ("BOX", 32)):
        return np.asarray(np.kron(_ends(2), _hollow(shape, section)))
    raise ReadError(
        f"the {count} stresses of a {type_name} element ({section.place}) cannot be extended to its surface. "
        "Use S8R or B32R elements, or accept the stresses inside it with `at: points` in the output"
    )


def _ends(order: int) -> Vector:
    """From the Gauss points on a line to its two ends, by the straight line through the outer points."""
    reach = 1 / _GAUSS[order]
    matrix = np.zeros((2, order))
    matrix[:, [0, -1]] = np.array([[1 + reach, 1 - reach], [1 - reach, 1 + reach]]) / 2
    return matrix


def _circle(angles: Vector, reach: float) -> Vector:
    """From points spaced evenly round a circle to one `reach` times as wide, for a linear field."""
    wanted = np.linspace(0, 2 * np.pi, _ROUND_POINTS, endpoint=False)
    return np.asarray((1 + 2 * reach * np.cos(wanted[:, None] - angles)) / len(angles))


def _disc(order: int) -> Vector:
    """A round section is a brick with curved sides. Its four corner-most points lie on a circle."""
    out = _GAUSS[order]
    radius = 2**0.5 * out * (1 - (1 - 0.5**0.5) * out**2)
    corners = np.eye(order)[[0, -1]]
    return _circle(np.radians([225, 315, 135, 45]), 1 / radius) @ np.kron(corners, corners)


def _hollow(shape: str, section: Card) -> Vector:
    """Pipes and boxes have their points halfway through the wall."""
    first, second, *walls = map(section.first_row().number, range(6))
    if shape == "PIPE":
        return _circle(np.arange(8) * np.pi / 4, first / (first - second / 2))
    reach = max(first / (first - max(walls[0::2])), second / (second - max(walls[1::2])))
    return reach * np.eye(16) + (1 - reach) / 16
