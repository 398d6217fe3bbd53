"""Loads as forces at the nodes, in global axes, and the directions in which supports hold the nodes."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from apopt.problem.space import Vector
from apopt.solvers.calculix.deck.cards import Card
from apopt.solvers.calculix.deck.loads import BODY, Load, in_force, is_scalable
from apopt.solvers.calculix.deck.model import Model
from apopt.solvers.calculix.deck.parts import Part, beam_axes, parts, parts_among, unit
from apopt.solvers.calculix.deck.steps import STATIC, Step
from apopt.structure import shapes, stability
from apopt.structure.mesh import Ids, joined, rows_of

_FACES = {
    "hexahedron": "0123 4765 0451 1562 2673 3740",
    "tetra": "012 031 132 230",
    "wedge": "012 354 0341 1452 2530",
}
"""The corners of faces 1, 2, ..., in the order that makes their normals point inwards."""
_BEAM_FACES = {1: (1, 1), 2: (1, -1), 3: (2, -1), 5: (2, 1)}
"""The direction of the section along which a pressure on each face pushes, and its sign."""


@dataclass(frozen=True)
class Amplitude:
    """A factor on a load, by total time."""

    times: Vector
    factors: Vector

    def __call__(self, time: Vector | float) -> Vector:
        return np.asarray(np.interp(time, self.times, self.factors))


def _amplitudes(model: Model) -> dict[str, tuple[Card, Vector]]:
    return {
        card.parameters.get("NAME", ""): (
            card,
            np.array([r.number(i) for r in card.rows() for i in range((len(r.fields) + 1) // 2 * 2)]),
        )
        for card in model.all("AMPLITUDE")
    }


def amplitude(model: Model, card: Card, step: Step) -> Amplitude | None:
    """That of a card in this step. One in step time keeps its last value after the step."""
    definition, numbers = model.derived(_amplitudes).get(card.parameters.get("AMPLITUDE", ""), (card, []))
    if not len(numbers):
        return None
    times = np.array(numbers[::2]) + definition.number("SHIFTX", 0) + card.number("TIMEDELAY", 0)
    factors = np.array(numbers[1::2]) + definition.number("SHIFTY", 0)
    if definition.parameters.get("TIME") == "TOTALTIME":
        return Amplitude(times, factors)
    during = np.append(times[times + step.start < step.end] + step.start, step.end)
    return Amplitude(during, Amplitude(times + step.start, factors)(during))


def strength(model: Model, load: Load, time: float) -> float:
    varying = amplitude(model, load.card, load.step)
    return load.magnitude * (float(varying(time)) if varying else 1.0)


def is_known(load: Load) -> bool:
    """Whether `forces` gives exactly this load."""
    return is_scalable(load) and (load.is_nodal or load.label == "GRAV" or load.face > 0)


def node_axes(model: Model) -> Vector:
    """Nodes by their three directions by x, y, z, as *TRANSFORM turns them."""
    axes = np.tile(np.eye(3), (len(model.nodes), 1, 1))
    for card in model.all("TRANSFORM"):
        rows = _rows(model, model.listed(card.parameters.get("NSET", ""), "node"))
        a, b = np.reshape([card.first_row().number(i) for i in range(6)], (2, 3))
        if card.parameters.get("TYPE", "R").startswith("C"):
            third = unit(b - a)
            first = unit(np.cross(np.cross(third, model.points[rows] - a), third))
        else:
            first, third = unit(a), unit(np.cross(a, b))
        for i, axis in enumerate((first, np.cross(third, first), third)):
            axes[rows, i] = axis
    return axes


def _rows(model: Model, nodes: Ids) -> Ids:
    rows = rows_of(model.nodes, nodes)
    return rows[rows >= 0]


def held(model: Model) -> NDArray[np.bool_]:
    """Nodes by their six directions: whether a support holds it in any step."""
    nodes = defaultdict(list)
    for row in (row for card in model.all("BOUNDARY") for row in card.rows()):
        first = int(row.number(1))
        nodes[first, int(row.number(2)) or first].append(model.listed(row.fields[0], "node"))
    found = np.zeros((len(model.nodes), 6), bool)
    for (first, last), lists in nodes.items():
        found[_rows(model, joined(lists)), max(first - 1, 0) : last] = True
    return found


def held_globally(model: Model) -> NDArray[np.bool_]:
    """Nodes by x, y, z: whether a support can push that way."""
    return np.asarray((model.derived(held)[:, :3, None] & (abs(model.derived(node_axes)) > 1e-9)).any(axis=1))


def member_lengths(model: Model) -> tuple[Ids, Vector]:
    """The beam elements, and the length of each one's member between supports, joints and corners."""
    beams = [part for part in model.derived(parts) if part.kind.family == "beam"]
    ends, count = np.concatenate([part.corners for part in beams]), len(model.points)
    along = np.repeat(unit(np.diff(model.points[ends], axis=1)[:, 0]), 2, axis=0)
    stops = (model.derived(held)[:, :3].sum(axis=1) >= 2) | stability.kinks(count, ends.ravel(), along)
    for part in (part for part in model.derived(parts) if part.kind.family in ("shell", "solid")):
        stops[part.rows] = True
    return joined(part.ids for part in beams), stability.member_lengths(model.points, ends, stops)


def forces(model: Model, step: Step, time: float, body: bool = True, points: Vector | None = None) -> Vector:
    """Nodes by x, y, z, at a total time. Pressures follow the `points`, if the nodes have moved there."""
    loads = [load for load in model.derived(in_force)[step.number] if body or load.label not in BODY]
    return _summed(model, loads, time, model.points if points is None else points)


def _summed(model: Model, loads: list[Load], time: float, points: Vector) -> Vector:
    grouped = defaultdict(list)
    for load in loads:
        grouped[load.place, load.label.startswith("EDNOR")].append(load)
    total = np.zeros((len(model.nodes), 3))
    for alike in grouped.values():
        first, targets = alike[0], joined(load.targets for load in alike)
        each_size = np.repeat([strength(model, a, time) for a in alike], [len(a.targets) for a in alike])
        members, inverse = np.unique(targets, return_inverse=True)
        sizes = np.asarray(np.bincount(inverse, each_size, len(members)), float)
        if not first.is_nodal:
            for part in parts_among(model, members):
                rows, each = _unit_load(part, first, points)
                np.add.at(
                    total, rows, np.nan_to_num(each) * sizes[np.searchsorted(members, part.ids), None, None]
                )
            if first.label == "GRAV":
                total += np.outer(_point_masses(model, members, sizes), _vector(first, 3))
        elif 1 <= (direction := int(first.row.number(1))) <= 3:
            rows = rows_of(model.nodes, members)
            rows, sizes = rows[rows >= 0], sizes[rows >= 0]
            total[rows] += sizes[:, None] * model.derived(node_axes)[rows, direction - 1]
    return total


def final_forces(model: Model, step: Step, body: bool = True) -> Vector:
    """At a static step's end, or at the peak of a dynamic step's amplitudes."""
    varying = [] if step.kind in STATIC else [amplitude(model, card, step) for card in step.cards]
    times = {step.end, *(float(a.times[abs(a.factors).argmax()]) for a in varying if a)}
    return max((forces(model, step, time, body) for time in sorted(times)), key=lambda each: abs(each).sum())


def nodal_forces(model: Model, step: Step) -> Vector:
    """The concentrated loads of a step alone, at its end."""
    loads = model.derived(in_force)[step.number]
    return _summed(model, [load for load in loads if load.is_nodal], step.end, model.points)


def _point_masses(model: Model, elements: Ids, sizes: Vector) -> Vector:
    """At each node: its point masses among these elements, each times its size."""
    weights = np.zeros(len(model.nodes))
    listed = [r for c in model.all("ELEMENT") if c.parameters.get("TYPE") == "MASS" for r in c.rows()]
    ids, nodes = np.array([[r.number(0), r.number(1)] for r in listed], np.int64).reshape(-1, 2).T
    for card in model.all("MASS"):
        places, rows = rows_of(elements, ids), rows_of(model.nodes, nodes)
        chosen = np.isin(ids, model.section_elements(card)) & (places >= 0) & (rows >= 0)
        np.add.at(weights, rows[chosen], card.first_row().number(0) * sizes[places[chosen]])
    return weights


def _vector(load: Load, first: int) -> Vector:
    return unit(np.array([load.row.number(first + i) for i in range(3)]))


def _unit_load(part: Part, load: Load, points: Vector) -> tuple[Ids, Vector]:
    """The rows of the nodes that a load of magnitude one acts on in each element, and its forces on them."""
    name, xyz, face = part.kind.exact_shape, points[part.rows], load.face
    if load.label == "GRAV":
        return part.rows, part.masses[..., None] * _vector(load, 3)
    if load.label == "CENTRIF":
        axis, arm = _vector(load, 6), xyz - [load.row.number(i) for i in (3, 4, 5)]
        return part.rows, part.masses[..., None] * np.cross(np.cross(axis, arm), axis)
    if part.kind.family == "beam" and face in _BEAM_FACES:
        direction, sign = _BEAM_FACES[face]
        push = sign * beam_axes(part, shapes.shape(name).nodes[:, 0], points)[:, :, direction]
        return part.rows, (shapes.shares(name, xyz) * face_widths(part, face)[:, None])[..., None] * push
    if part.kind.family in ("shell", "plane") and face in (1, 2):
        return part.rows, shapes.normal_shares(name, xyz) * (1 if face == 1 else -1)
    if part.kind.family in ("shell", "plane") and 2 < face <= 2 + part.corners.shape[1]:
        rows = _side(part, list(shapes.EDGES[shapes.linear(name)][face - 3]))
        line = "line3" if rows.shape[1] == 3 else "line"
        widths = np.ones(len(rows)) if load.label.startswith("EDNOR") else part.extents
        tangents = unit(shapes.shape(line).slopes(shapes.shape(line).nodes)[:, 0] @ points[rows])
        inwards = np.cross(stability.normals(points, part.corners)[:, None], tangents)
        return rows, (shapes.shares(line, points[rows], part.is_revolved) * widths[:, None])[
            ..., None
        ] * inwards
    if 0 < face <= len(faces := _FACES.get(shapes.linear(name), "").split()):
        rows = _side(part, list(map(int, faces[face - 1])))
        side = {3: "triangle", 4: "quad", 6: "triangle6", 8: "quad8"}[rows.shape[1]]
        return rows, shapes.normal_shares(side, points[rows])
    return part.rows, np.zeros(xyz.shape)


def face_widths(part: Part, face: int) -> Vector:
    """Of a beam's face, across the push of a pressure on it. A round section's face is a quarter of it."""
    widths = np.zeros(len(part.ids))
    for section, chosen in part.by_section():
        widths[chosen] = section.sides[2 - _BEAM_FACES[face][0]] * (
            0.5**0.5 if section.shape == "CIRC" else 1
        )
    return widths


def _side(part: Part, corners: list[int]) -> Ids:
    """The nodes of an edge or a face, with those between its corners."""
    count = part.corners.shape[1]
    if part.rows.shape[1] == count:
        return part.rows[:, corners]
    edges = [set(edge) for edge in shapes.EDGES[shapes.linear(part.kind.exact_shape)]]
    pairs = [corners] if len(corners) == 2 else zip(corners, [*corners[1:], corners[0]], strict=True)
    return part.rows[:, [*corners, *(count + edges.index(set(pair)) for pair in pairs)]]
