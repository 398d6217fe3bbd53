"""The springs, point masses, equations and rigid bodies of a deck, for the stiffness model."""

import numpy as np

from apopt.solvers.calculix.deck.cards import Card
from apopt.solvers.calculix.deck.model import Model
from apopt.solvers.calculix.deck.parts import unit
from apopt.structure.mesh import Ids, joined
from apopt.structure.slopes.elements import FREEDOMS, Points, Springs
from apopt.structure.slopes.model import Structure


def add_links(structure: Structure, model: Model) -> None:
    for card in model.all("MASS"):
        table = _elements(model, card, "MASS", 2)
        structure.add(Points, table[:, 0], table[:, 1], np.zeros(4), [card.first_row().number(0)])
    for card in model.all("SPRING"):
        _add_springs(structure, model, card)
    for card in model.all("EQUATION"):
        _add_equations(structure, card)
    for card in model.all("RIGIDBODY"):
        _add_rigid_body(structure, model, card)


def _elements(model: Model, card: Card, kind: str, width: int) -> Ids:
    """The number and the nodes of each element of this type that a card's set holds."""
    blocks = [block for block in model.all("ELEMENT") if block.parameters.get("TYPE") == kind]
    rows = [[row.number(i) for i in range(width)] for block in blocks for row in block.rows()]
    table = np.array(rows, np.int64).reshape(-1, width)
    return table[np.isin(table[:, 0], model.section_elements(card))]


def _add_springs(structure: Structure, model: Model, card: Card) -> None:
    rows = list(card.rows())
    if "NONLINEAR" in card.parameters or not rows:
        return
    for kind, count in (("SPRINGA", 2), ("SPRING1", 1), ("SPRING2", 2)):
        if not len(table := _elements(model, card, kind, 1 + count)):
            continue
        nodes, stretch = table[:, [1, -1]], np.zeros((len(table), 2, FREEDOMS))
        if kind == "SPRINGA":
            axis = unit(np.diff(structure.points[structure.places(nodes)], axis=1))
            stretch[:, :, :3] = axis * [[-1], [1]]
        else:
            for end in range(count):
                stretch[:, end, int(rows[0].number(end)) - 1] = 2 * end - 1
        stiffness = np.full(len(table), rows[0 if kind == "SPRINGA" else -1].number(0))
        sizes = np.column_stack([stiffness, stretch.reshape(len(table), -1)])
        structure.add(Springs, table[:, 0], nodes, np.zeros(4), sizes)


def _add_equations(structure: Structure, card: Card) -> None:
    numbers = [row.number(i) for row in card.rows() for i in range(len(row.fields))]
    start = 0
    while start < len(numbers):
        end = start + 1 + 3 * max(int(numbers[start]), 0)
        nodes, freedoms, factors = np.reshape(numbers[start + 1 : end], (-1, 3)).T
        if len(nodes) and ((freedoms >= 1) & (freedoms <= FREEDOMS)).all():
            places = structure.places(nodes) * FREEDOMS + freedoms.astype(int) - 1
            structure.ties.append(list(zip(places.tolist(), factors.tolist(), strict=True)))
        start = end


def _add_rigid_body(structure: Structure, model: Model, card: Card) -> None:
    elements = model.section_elements(card)
    nodes = [block.nodes[np.isin(block.ids, elements)].ravel() for block in model.elements]
    places = structure.places(
        np.unique(joined([*nodes, model.listed(card.parameters.get("NSET", ""), "node")]))
    )
    leader, turner = (
        int(structure.places([number])[0]) if (number := card.number(key, 0)) else -1
        for key in ("REFNODE", "ROTNODE")
    )
    for place in places.tolist():
        leader = place if leader < 0 else leader
        if place != leader:
            structure.add_rigid_link(place, leader, range(FREEDOMS), turner)
