"""Shells: their plies, and what each element's own card adds to its property."""

from dataclasses import dataclass

import numpy as np

from apopt.problem.errors import InputError
from apopt.problem.space import Vector
from apopt.solvers.nastran.deck.cards import Card
from apopt.solvers.nastran.deck.elements import Block, blocks, unit
from apopt.solvers.nastran.deck.materials import Material, material
from apopt.solvers.nastran.deck.model import SHAPES, Model, once
from apopt.structure.stability import normals


@dataclass(frozen=True)
class Ply:
    material: Material
    thickness: float
    degrees: float
    bottom: float
    """From the element's reference plane."""


def plies(model: Model, card: Card) -> list[Ply]:
    """Of a PCOMP, from the bottom up. A blank material or thickness is that of the ply before."""
    if (key := (plies, card.start)) not in model.memo:
        model.memo[key] = _plies(model, card)
    found: list[Ply] = model.memo[key]
    return found


def _plies(model: Model, card: Card) -> list[Ply]:
    layers, number, thickness = [], 0, 0.0
    for start in (i for i in range(8, len(card.fields), 4) if any(card.fields[i : i + 4])):
        number = card.integer(start) or number
        thickness = card.number(start + 1) if card.text(start + 1) else thickness
        layers.append((material(model, number), thickness, card.number(start + 2)))
    if not layers:
        raise InputError(f"{card.place}: PCOMP {card.text(0)} has no plies. Give them on its next lines")
    layers += layers[::-1] if card.text(7) == "SYM" else []
    faces = np.cumsum([0, *(layer[1] for layer in layers)])
    faces += card.number(1) if card.text(1) else -faces[-1] / 2
    return [Ply(*layer, float(bottom)) for layer, bottom in zip(layers, faces, strict=False)]


def thickness_of(model: Model, card: Card) -> float:
    """Of a PSHELL, PSHEAR or PCOMP."""
    return sum(ply.thickness for ply in plies(model, card)) if card.name == "PCOMP" else card.number(2)


def material_of(model: Model, card: Card) -> Material:
    """Of a PSHELL or PSHEAR: that of the membrane, if there is one."""
    return material(model, card.integer(1) or card.integer(3))


def corner_thicknesses(card: Card, usual: float) -> list[float] | None:
    """What an element's card gives in place of its property's thickness, if it does."""
    first, flag = 10, {"CQUAD8": 16, "CTRIA6": 13}.get(card.name, 9)
    fields = range(first, first + SHAPES[card.name][1])
    if not any(map(card.text, fields)):
        return None
    scale = usual if card.integer(flag) else 1.0
    return [card.number(index) * scale if card.text(index) else usual for index in fields]


@once
def with_own_thickness(model: Model, name: str) -> list[Card]:
    cards = model.deck.longer_than(name, 10) if name != "CSHEAR" else []
    return [card for card in cards if corner_thicknesses(card, 1.0)]


def thicknesses(model: Model, block: Block) -> Vector:
    """The mean of each element."""
    found = np.array([thickness_of(model, card) for card in block.properties])[block.which]
    for card in with_own_thickness(model, block.card):
        for row in np.flatnonzero(block.starts == card.start):
            if block.properties[block.which[row]].name == "PSHELL":
                found[row] = np.mean(corner_thicknesses(card, found[row]) or [])
    return found


@once
def material_axes(model: Model, name: str) -> tuple[Vector, Vector]:
    """Of the shells of a card: the unit direction of each one's material, and its offset."""
    (block,) = blocks(model, name)
    xyz, normal = model.points[block.corners], normals(model.points, block.corners)
    first = {"CQUAD8": 14, "CTRIA6": 8}.get(name, 2 + block.corners.shape[1])
    toward, angles, offsets = xyz[:, 1] - xyz[:, 0], np.zeros((len(xyz), 1)), np.zeros(len(xyz))
    systems = np.full(len(xyz), -1)
    for card in model.deck.longer_than(name, first):
        row = np.searchsorted(block.starts, card.start)
        offsets[row] = card.number(first + 1)
        if card.text(first).isdecimal():
            systems[row] = card.integer(first)
        else:
            angles[row] = np.radians(card.number(first))
    for system in np.unique(systems[systems >= 0]):
        toward[systems == system] = model.axes(int(system), xyz[systems == system].mean(axis=1))[:, 0]
    across = unit(np.cross(normal, toward))
    return np.cross(across, normal) * np.cos(angles) + across * np.sin(angles), offsets
