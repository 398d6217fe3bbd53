"""Stresses at the surfaces and edges of elements, from those at their integration points.

The .dat file has stresses inside an element only: in a shell of two points through its thickness, 58% of
the bending stress. Stress varies linearly across an elastic element, so it is extended to the corners.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from apopt.problem.errors import ReadError
from apopt.problem.space import Vector
from apopt.problem.tensors import von_mises
from apopt.solvers.calculix.deck.model import Model
from apopt.solvers.calculix.deck.parts import Part, Section, parts
from apopt.structure import shapes
from apopt.structure.mesh import Ids, joined, rows_of
from apopt.structure.results import run_starts

GAUSS = {2: 3**-0.5, 3: 0.6**0.5}
"""How far out the outer points of each rule lie, as a fraction of the way to the surface."""
_TETRAHEDRON = (5 - 5**0.5) / 20
"""Each of the four points has this share of the three corners that it is far from."""
_ROUND_POINTS = 32
_LEAST_VON_MISES = {"beam": 1.0, "shell": 3**0.5 / 2}
"""As a fraction of the largest principal stress, where no normal stress acts through the section."""
AS_MATRIX = [[0, 3, 4], [3, 1, 5], [4, 5, 2]]


@dataclass(frozen=True)
class Sampled:
    """Elements that have their points in the same places, and the stresses: elements by points by six."""

    part: Part
    stress: Vector
    section: Section | None = None
    """Of beams, whose points depend on it."""

    def at_corners(self) -> Vector:
        """Elements by faces by corners by six. A shell has two faces for each layer, and the others one."""
        through, across = self._extension()
        layers = self.stress.reshape(len(self.stress), -1, through.shape[1], across.shape[1] * 6)
        faces = (through @ layers).reshape(len(layers), -1, across.shape[1], 6)
        found = across @ faces
        if self.part.kind.family == "solid":
            return np.asarray(found.reshape(len(found), 1, -1, 6))
        return np.asarray(found if self.part.kind.family == "shell" else found.mean(axis=1, keepdims=True))

    def over_points(self) -> Vector:
        """Like `at_corners`, but extended only through a shell's thickness."""
        through, across = self._extension()
        layers = self.stress.reshape(len(self.stress), -1, through.shape[1], across.shape[1] * 6)
        faces = through @ layers if self.part.kind.family == "shell" else layers
        return faces.reshape(len(layers), -1, across.shape[1], 6)

    def _extension(self) -> tuple[Vector, Vector]:
        """From planes of points to the faces of a layer, and from a plane's points to its corners."""
        name, count = shapes.linear(self.part.kind.exact_shape), self.stress.shape[1]
        if count == 1:
            return np.ones((1, 1)), np.ones((self.part.corners.shape[1], 1))
        if (name, count) == ("tetra", 4):
            return np.ones((1, 1)), np.asarray((np.eye(4) - _TETRAHEDRON) / (1 - 4 * _TETRAHEDRON), float)
        order = 3 if count in (9, 27) else 2
        if name in ("quad", "hexahedron") and (count % 8 == 0 or count == 27):
            return ends(order), np.asarray(np.kron(ends(order), ends(order))[[0, 1, 3, 2]], float)
        if name in ("triangle", "wedge") and (count % 6 == 0 or count in (2, 9)):
            return ends(order), np.ones((3, 1)) if count == 2 else 2 * np.eye(3) - 1 / 3
        raise self._unknown()

    def at_surface(self) -> Vector:
        """Elements by points on their surface by six."""
        count = self.stress.shape[1]
        if self.part.kind.family == "bar" or count == 1 or self.part.type == "U1":
            return self.stress
        if self.section is None:
            return self.at_corners().reshape(len(self.stress), -1, 6)
        if (shape := self.section.shape) in ("RECT", "CIRC") and count in (8, 27, 50):
            order = 3 if count == 27 else 2  # Of 50 points, the first 8 are the element's own.
            across = np.kron(ends(order), ends(order)) if shape == "RECT" else _disc(order)
            return np.asarray(np.kron(across, ends(order)) @ self.stress[:, : order**3])
        if (shape, count) in (("PIPE", 16), ("BOX", 32)):
            return np.asarray(np.kron(ends(2), _hollow(self.section)) @ self.stress)
        raise self._unknown()

    def _unknown(self) -> ReadError:
        return ReadError(
            f"the {self.stress.shape[1]} stresses of a {self.part.type} element cannot be extended to its "
            "surface. Use S8R or B32R elements, or accept the stresses inside it with `at: "
            "points` in the output"
        )


def sampled(model: Model, elements: Ids, stress: Vector) -> Iterator[Sampled]:
    """Rows of (element, tensor), grouped by element, as arrays."""
    starts = run_starts(elements)
    counts = np.append(np.diff(starts, append=len(elements)), 0)
    for part in model.derived(parts):
        runs = rows_of(elements[starts], part.ids)
        groups = part.by_section() if part.kind.family == "beam" else [(None, runs >= 0)]
        for section, inside in groups:
            for count in np.unique(counts[runs[inside & (runs >= 0)]]):
                chosen = inside & (counts[runs] == count)
                yield Sampled(part[chosen], stress[starts[runs[chosen], None] + np.arange(count)], section)


def at_surface(groups: list[Sampled]) -> tuple[Ids, Vector]:
    """Rows of (element, tensor), by element."""
    surfaces = [group.at_surface() for group in groups]
    ids = joined(np.repeat(g.part.ids, s.shape[1]) for g, s in zip(groups, surfaces, strict=True))
    order = np.argsort(ids, kind="stable")
    return ids[order], np.concatenate([np.empty((0, 6)), *(s.reshape(-1, 6) for s in surfaces)])[order]


def thin_von_mises(family: str, stress: Vector) -> Vector:
    """Von Mises stress, raised to the least that a real beam or shell with these principal stresses has.

    CalculiX makes them into bricks, which supports and joints keep from contracting sideways. The false
    stress through the section lowers von Mises stress just where it peaks: by 20% at the root of a pipe.
    """
    rows = stress.reshape(-1, 6)
    values, mean = von_mises(rows), abs(rows[:, :3].mean(axis=1))
    if fraction := _LEAST_VON_MISES.get(family):
        doubtful = fraction * (mean + 2 / 3 * values) > values  # No principal stress is beyond this sum.
        principal = abs(np.linalg.eigvalsh(rows[doubtful][:, AS_MATRIX])).max(axis=1)
        values[doubtful] = np.maximum(values[doubtful], fraction * principal)
    return values.reshape(stress.shape[:-1])


def ends(order: int) -> Vector:
    """From the Gauss points on a line to its two ends, by the straight line through the outer points."""
    reach = 1 / GAUSS[order]
    matrix = np.zeros((2, order))
    matrix[:, [0, -1]] = np.array([[1 + reach, 1 - reach], [1 - reach, 1 + reach]]) / 2
    return matrix


def _circle(angles: Vector, reach: float) -> Vector:
    """From points spaced evenly round a circle to one `reach` times as wide, for a linear field."""
    wanted = np.linspace(0, 2 * np.pi, _ROUND_POINTS, endpoint=False)
    return np.asarray((1 + 2 * reach * np.cos(wanted[:, None] - angles)) / len(angles))


def _disc(order: int) -> Vector:
    """A round section is a brick with curved sides. Its four corner-most points lie on a circle."""
    out = GAUSS[order]
    radius = 2**0.5 * out * (1 - (1 - 0.5**0.5) * out**2)
    corners = np.eye(order)[[0, -1]]
    return _circle(np.radians([225, 315, 135, 45]), 1 / radius) @ np.kron(corners, corners)


def pipe_radius(section: Section) -> float:
    """At which a pipe has its points: that of gyration."""
    outer, wall = section.sizes[:2]
    return float(np.hypot(outer, outer - wall) / 2**0.5)


def _hollow(section: Section) -> Vector:
    """Pipes and boxes have their points within the wall."""
    first, second, *walls = section.sizes
    if section.shape == "PIPE":
        return _circle(np.arange(8) * np.pi / 4, first / pipe_radius(section))
    reach = max(first / (first - max(walls[0::2])), second / (second - max(walls[1::2])))
    return reach * np.eye(16) + (1 - reach) / 16
