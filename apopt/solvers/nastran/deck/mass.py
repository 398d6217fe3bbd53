"""Mass and volume, from the mesh and its sections."""

import numpy as np

from apopt.problem.space import Vector
from apopt.solvers.nastran.deck import sections, shells
from apopt.solvers.nastran.deck.cards import Card
from apopt.solvers.nastran.deck.elements import Block, blocks, lengths
from apopt.solvers.nastran.deck.materials import material
from apopt.solvers.nastran.deck.model import Model, once
from apopt.structure.shapes import measures


def bar_area(card: Card) -> float:
    """Of a rod's or a bar's property, or a CONROD."""
    if card.name in sections.BAR_PROPERTIES:
        return sections.mean_area(card)
    return card.number(4 if card.name == "CONROD" else 2)


def material_number(card: Card) -> int:
    """Of any property but a PCOMP."""
    return card.integer(3 if card.name == "CONROD" or (card.name == "PSHELL" and not card.text(1)) else 1)


def density(model: Model, card: Card) -> float:
    """Of a property. That of a PCOMP is the mean of its plies'."""
    if card.name != "PCOMP":
        return material(model, material_number(card)).density
    layers = shells.plies(model, card)
    return sum(ply.material.density * ply.thickness for ply in layers) / (
        shells.thickness_of(model, card) or 1
    )


def added_mass(card: Card) -> float:
    """A property's NSM: for each unit of length or area."""
    if card.name in sections.BAR_PROPERTIES:
        return sections.added_mass(card)
    index = {"PROD": 5, "CONROD": 7, "PSHELL": 7, "PSHEAR": 3, "PCOMP": 2}.get(card.name)
    return card.number(index) if index else 0.0


@once
def _amounts(model: Model) -> dict[int, tuple[Vector, Vector]]:
    found = {}
    for block in blocks(model):
        if block.shape == "line":
            extent = lengths(model, block)
            volume = extent * np.array([bar_area(card) for card in block.properties])[block.which]
        else:
            volume = extent = measures(block.shape, model.points[block.nodes])
            if block.shape.startswith(("triangle", "quad")):
                volume = extent * shells.thicknesses(model, block)
        each = np.array([(density(model, card), added_mass(card)) for card in block.properties])[block.which]
        found[id(block)] = volume, volume * each[:, 0] + extent * each[:, 1]
    return found


def element_volumes(model: Model, block: Block) -> Vector:
    return _amounts(model)[id(block)][0]


def element_masses(model: Model, block: Block) -> Vector:
    """With their NSM."""
    return _amounts(model)[id(block)][1]


def volume(model: Model) -> float:
    return float(sum(element_volumes(model, block).sum() for block in blocks(model)))


def mass(model: Model) -> float:
    """Of the elements and the CONM2 cards, without WTMASS."""
    lumps = sum(card.number(3) for card in model.all("CONM2"))
    return float(lumps + sum(element_masses(model, block).sum() for block in blocks(model)))


def mass_factor(model: Model) -> float:
    """What the masses are multiplied by to give inertia."""
    return card.number(1) if (card := model.parameter("WTMASS")) else 1.0


@once
def lumps(model: Model) -> tuple[np.ndarray, Vector, Vector]:
    """All the mass, divided among nodes: each lump's node row, its place, and its mass times WTMASS."""
    rows, places, masses = [np.empty(0, np.int64)], [np.empty((0, 3))], [np.empty(0)]
    for block in blocks(model):
        rows.append(block.nodes.ravel())
        places.append(model.points[rows[-1]])
        masses.append(np.repeat(element_masses(model, block) / block.nodes.shape[1], block.nodes.shape[1]))
    for card in model.all("CONM2"):
        rows.append(model.rows([card.integer(1)]))
        given, node, system = (
            np.array([[card.number(i) for i in (4, 5, 6)]]),
            model.points[rows[-1]],
            card.integer(2),
        )
        places.append(given if system < 0 else node + given @ model.axes(system, node)[0])
        masses.append(np.array([card.number(3)]))
    return np.concatenate(rows), np.concatenate(places), np.concatenate(masses) * mass_factor(model)
