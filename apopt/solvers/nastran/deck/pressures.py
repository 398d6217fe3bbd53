"""PLOAD, PLOAD2 and PLOAD4 as forces at nodes."""

from collections import defaultdict

import numpy as np

from apopt.problem.errors import InputError
from apopt.problem.space import Vector
from apopt.solvers.nastran.deck.cards import Card
from apopt.solvers.nastran.deck.elements import SHELLS, SOLIDS, Block, blocks, unit
from apopt.solvers.nastran.deck.model import Model, once
from apopt.structure.shapes import EDGES, linear, shape

_FACES = {
    name: [[int(corner) for corner in face] for face in faces.split()]
    for name, faces in {
        "tetra": "012 013 123 203",
        "wedge": "012 345 0143 1254 2035",
        "hexahedron": "0123 4567 0154 1265 2376 3047",
    }.items()
}
_FACE_SHAPES = {3: "triangle", 4: "quad", 6: "triangle6", 8: "quad8"}


@once
def _places(model: Model) -> dict[int, tuple[Block, int]]:
    faced = blocks(model, *SHELLS, "CSHEAR", *SOLIDS)
    return {number: (block, row) for block in faced for row, number in enumerate(block.ids.tolist())}


def pressed(model: Model, card: Card) -> list[int]:
    """The elements of a PLOAD2 or PLOAD4."""
    known = _places(model)
    first, word, last = (2, 3, 4) if card.name == "PLOAD2" else (1, 6, 7)
    if card.text(word) == "THRU":
        span = range(card.integer(first), card.integer(last) + 1)
        return [n for n in span if n in known] if len(span) < len(known) else [n for n in known if n in span]
    numbers = [card.integer(i) for i in range(first, 8 if card.name == "PLOAD2" else 2) if card.text(i)]
    for number in (number for number in numbers if number not in known):
        raise InputError(f"{card.place}: {card.name} is on element {number}, which is no shell or solid")
    return numbers


def has_direction(card: Card) -> bool:
    """Whether a pressure acts otherwise than along the normal."""
    return card.name == "PLOAD4" and any(map(card.number, (9, 10, 11)))


def add_pressures(model: Model, cards: list[tuple[Card, float]], loads: Vector) -> None:
    """Adds the forces that do the same work to `loads`, which has a row for each node."""
    faces = defaultdict(list)
    for card, factor in cards:
        if card.name == "PLOAD4" and card.text(12) == "LINE":
            raise InputError(f"{card.place}: apopt cannot apply a PLOAD4 on an edge. Use FORCE cards")
        given = (2, 3, 4, 5) if card.name == "PLOAD4" else (1, 1, 1, 1)
        pressures = [factor * card.number(index if card.text(index) else given[0]) for index in given]
        for nodes in _faces(model, card):
            along = np.zeros(3)
            if has_direction(card):
                axes = model.axes(card.integer(8), model.points[nodes].mean(axis=0, keepdims=True))[0]
                along = unit(np.array([card.number(i) for i in (9, 10, 11)]) @ axes)
            faces[_FACE_SHAPES[len(nodes)]].append((nodes, pressures, along))
    for name, rows in faces.items():
        nodes, values, directions = map(np.array, zip(*rows, strict=True))
        points, weights = shape(name).rule
        slopes, spread = shape(name).slopes(points), shape(linear(name)).values(points)
        areas = np.cross(slopes[:, 0] @ model.points[nodes], slopes[:, 1] @ model.points[nodes])
        turned = np.linalg.norm(areas, axis=2, keepdims=True) * directions[:, None]
        areas = np.where(np.reshape(directions.any(axis=1), (-1, 1, 1)), turned, areas)
        tractions = areas * (values[:, : spread.shape[1]] @ spread.T * weights)[..., None]
        np.add.at(loads[:, :3], nodes, shape(name).values(points).T @ tractions)


def _faces(model: Model, card: Card) -> list[np.ndarray]:
    """The node rows of each face, in an order whose normal is the way that a positive pressure pushes."""
    if card.name == "PLOAD":
        return [model.rows([card.integer(index) for index in range(2, 6) if card.integer(index)])]
    places = [_places(model)[number] for number in pressed(model, card)]
    return [_solid_face(model, card, b, row) if b.card in SOLIDS else b.nodes[row] for b, row in places]


def _solid_face(model: Model, card: Card, block: Block, row: int) -> np.ndarray:
    """G1 is on the face. The next is across from it, or off the face of a CTETRA, or blank for a triangle."""
    kind, nodes, corners = linear(block.shape), block.nodes[row], model.nodes[block.corners[row]].tolist()
    first, other = (corners.index(n) if n in corners else None for n in map(card.integer, (6, 7)))
    for face in (face for face in _FACES[kind] if first in face):
        face = face[face.index(first or 0) :] + face[: face.index(first or 0)]
        if other == face[2] if len(face) == 4 else (other is None) != (kind == "tetra") and other not in face:
            a, b, c = model.points[nodes[face[:3]]]
            if np.cross(b - a, c - a) @ (model.points[block.corners[row]].mean(axis=0) - a) < 0:
                face = [face[0], *face[:0:-1]]
            edges, sides = [set(edge) for edge in EDGES[kind]], zip(face, face[1:] + face[:1], strict=True)
            middles = [len(corners) + edges.index(set(side)) for side in sides] if kind != block.shape else []
            return np.asarray(nodes[face + middles])
    raise InputError(
        f"{card.place}: {card.name} names no face of {block.card} {block.ids[row]}. Check its nodes"
    )
