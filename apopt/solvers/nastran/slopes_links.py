"""The springs, point masses, rigid elements and equations of a deck, for the stiffness model."""

import numpy as np

from apopt.solvers.nastran.deck.cards import Card
from apopt.solvers.nastran.deck.model import Model
from apopt.structure.slopes.elements import FREEDOMS, Points, Springs
from apopt.structure.slopes.model import Structure


def add_links(structure: Structure, model: Model) -> None:
    if masses := model.all("CONM2"):
        ids, nodes = np.array([[card.integer(0), card.integer(1)] for card in masses]).T
        structure.add(Points, ids, nodes, np.zeros(4), [[card.number(3)] for card in masses])
    if springs := [
        spring for card in model.all("CELAS1", "CELAS2", "CBUSH") for spring in _springs(model, card)
    ]:
        ids, ends, sizes = zip(*springs, strict=True)
        structure.add(Springs, ids, ends, np.zeros(4), sizes)
    for card in model.all("RBE2"):
        leader, freedoms = int(model.rows([card.integer(1)])[0]), [int(digit) - 1 for digit in card.text(2)]
        for place in model.rows([int(word) for word in card.fields[3:] if word.isdecimal()]).tolist():
            structure.add_rigid_link(place, leader, freedoms)
    for card in model.all("RBE3"):
        _add_average(structure, model, card)
    selected = {case.selects("MPC") for case in model.control.subcases}
    for card in (card for card in model.all("MPC") if card.integer(0) in selected):
        starts = [i for i in range(len(card.fields)) if i % 8 in (1, 4) and card.text(i)]
        rows = model.rows([card.integer(i) for i in starts]).tolist()
        terms = zip(rows, starts, strict=True)
        structure.ties.append(
            [(row * FREEDOMS + card.integer(i + 1) - 1, card.number(i + 2)) for row, i in terms]
        )


def _springs(model: Model, card: Card) -> list[tuple[int, list[int], list[float]]]:
    """Each one's number, nodes and sizes. A CBUSH is taken to lie along the basic axes."""
    if card.name == "CBUSH":
        nodes, given = [card.integer(2), card.integer(3)], model.numbered("PBUSH").get(card.integer(1))
        ways = [(given.number(1 + way), way, way) for way in range(1, 7) if given and given.text(1) == "K"]
    else:
        nodes, given = (
            [card.integer(2), card.integer(4)],
            model.numbered("PELAS").get(card.integer(1)) if card.name == "CELAS1" else card,
        )
        ways = [(given.number(1), card.integer(3), card.integer(5))] if given else []
    found = []
    for stiffness, *freedoms in ways:
        stretch = np.zeros((2, FREEDOMS))
        for end in (end for end in (0, 1) if nodes[end] and freedoms[end]):
            stretch[end, freedoms[end] - 1] = 2 * end - 1
        if stretch.any():
            found.append(
                (card.integer(0), [node or max(nodes) for node in nodes], [stiffness, *stretch.ravel()])
            )
    return found


def _add_average(structure: Structure, model: Model, card: Card) -> None:
    """An RBE3's node follows the rigid motion that best fits the displacements of the others."""
    nodes, weights, weight, index = [], [], 1.0, 4
    while index < len(card.fields) and not card.text(index).isalpha():
        if "." in card.text(index):
            weight, index = card.number(index), index + 1
        elif card.text(index):
            nodes.append(card.integer(index))
            weights.append(weight)
        index += 1
    rows, leader = model.rows(nodes), int(model.rows([card.integer(2)])[0])
    arms = np.cross(np.eye(3), (model.points[rows] - model.points[leader])[:, None]).mT
    body = np.concatenate([np.broadcast_to(np.eye(3), arms.shape), arms], axis=2).reshape(-1, FREEDOMS)
    roots = np.sqrt(np.repeat(weights, 3))
    fit = np.linalg.pinv(body * roots[:, None]) * roots
    freedoms = (rows[:, None] * FREEDOMS + np.arange(3)).ravel().tolist()
    for freedom in (int(digit) - 1 for digit in card.text(3)):
        structure.ties.append(
            [(leader * FREEDOMS + freedom, -1.0), *zip(freedoms, fit[freedom], strict=True)]
        )
