"""The elements as arrays: their nodes, properties, lengths and axes."""

from dataclasses import dataclass

import numpy as np

from apopt.problem.errors import InputError
from apopt.problem.space import Vector
from apopt.solvers.nastran.deck.cards import Card
from apopt.solvers.nastran.deck.model import SHAPES, Model, once
from apopt.solvers.nastran.deck.sections import BAR_PROPERTIES
from apopt.structure.mesh import Ids
from apopt.structure.sections import tube

PROPERTIES = ("PROD", *BAR_PROPERTIES, "PSHELL", "PCOMP", "PSHEAR", "PSOLID")
RODS, BARS = ("CROD", "CONROD", "CTUBE"), ("CBAR", "CBEAM")
SHELLS = ("CTRIA3", "CTRIA3K", "CQUAD4", "CQUAD4K", "CQUAD8", "CTRIA6", "CTRIAR", "CQUADR")
SOLIDS = ("CTETRA", "CPENTA", "CHEXA")
_MIDSIDES = {
    "CTRIA6": [3, 4, 5],
    "CQUAD8": [4, 5, 6, 7],
    "CTETRA": [4, 5, 6, 7, 8, 9],
    "CPENTA": [6, 7, 8, 12, 13, 14, 9, 10, 11],
    "CHEXA": [8, 9, 10, 11, 16, 17, 18, 19, 12, 13, 14, 15],
}
"""Which of a card's nodes they are, in meshio's order."""


@dataclass(frozen=True)
class Block:
    """The elements of one card and one order."""

    card: str
    shape: str
    """meshio's name, such as quad or tetra10."""
    ids: Ids
    properties: list[Card]
    """Those that it uses. A CONROD is its own."""
    which: Ids
    """Each element's index in `properties`."""
    nodes: Ids
    """Rows of `model.points`, corners first."""
    starts: Ids
    """Each element's index in `deck.texts`."""

    @property
    def corners(self) -> Ids:
        return self.nodes[:, : SHAPES[self.card][1]]

    def uses(self, name: str) -> np.ndarray:
        """For each element, whether its property is a card of this name."""
        return np.array([card.name == name for card in self.properties], bool)[self.which]


def blocks(model: Model, *names: str) -> list[Block]:
    """Of these cards, or of all elements that have stresses."""
    return [block for name in names or SHAPES for block in _blocks(model, name)]


@once
def _blocks(model: Model, name: str) -> list[Block]:
    if not len(ids := model.element_ids(name)):
        return []
    (shape, corners), first = SHAPES[name], 1 if name == "CONROD" else 2
    if name in _MIDSIDES:
        order = [*range(corners), *_MIDSIDES[name]]
        table = np.array([[card.integer(2 + i) for i in order] for card in model.all(name)])
    else:
        table = np.column_stack([model.deck.column(name, first + i, int) for i in range(corners)])
    if len(unknown := np.argwhere(~np.isin(table[:, :corners], model.nodes))):
        row, column = unknown[0]
        raise InputError(f"{model.name}: element {ids[row]} uses node {table[row, column]}, not defined")
    numbers, found, whole = _property_numbers(model, name, ids), [], table.all(axis=1)
    cards = model.numbered(name) if name == "CONROD" else _properties(model)
    for count, chosen in ((corners, ~whole), (table.shape[1], whole)):
        if chosen.any():
            used, which = np.unique(numbers[chosen], return_inverse=True)
            for number in (number for number in used.tolist() if number not in cards):
                raise InputError(
                    f"{model.name}: {name} {ids[numbers == number][0]} uses property {number}, which none of "
                    f"{', '.join(PROPERTIES)} defines"
                )
            kind, starts = f"{shape}{count if count > corners else ''}", np.array(model.deck.starts(name))
            nodes, properties = model.rows(table[chosen, :count]), [cards[n] for n in used.tolist()]
            found.append(Block(name, kind, ids[chosen], properties, which, nodes, starts[chosen]))
    return found


@once
def _properties(model: Model) -> dict[int, Card]:
    """By number. A PTUBE is given as the PROD that it amounts to, and a PCOMPG as a PCOMP."""
    found = dict(model.numbered(*PROPERTIES))
    for card in model.all("PTUBE", "PCOMPG"):
        same = found[card.integer(0)] = Card(
            "PROD" if card.name == "PTUBE" else "PCOMP", card.lines, card.start
        )
        if card.name == "PTUBE":
            outer = (card.number(2) + card.number(5 if card.text(5) else 2)) / 4
            shape = tube(outer, outer - (card.number(3) or outer))
            same.fields = [
                *card.fields[:2],
                *(repr(float(n)) for n in (shape.area, shape.j, outer)),
                card.text(4),
            ]
        else:
            same.fields = card.fields[:8] + [
                card.text(i + j) for i in range(9, len(card.fields), 8) for j in range(4)
            ]
    return found


def _property_numbers(model: Model, name: str, ids: Ids) -> Ids:
    if name == "CONROD":
        return ids
    default = next((card.integer(1) for card in model.all(f"{name[1:]}OR")), 0)
    numbers = model.deck.column(name, 1, int, default)
    return np.where(numbers > 0, numbers, ids)


@once
def bar_ends(model: Model, name: str) -> Vector:
    """Of the rods, bars or beams of a card: elements by two ends by x, y, z, with their offsets."""
    (block,) = blocks(model, name)
    ends = model.points[block.nodes]
    for card in model.deck.longer_than(name, 10) if name in BARS else ():
        row = np.searchsorted(block.starts, card.start)
        for end, node in enumerate(block.nodes[row]):
            offset = np.array([card.number(10 + 3 * end + i) for i in range(3)])
            in_bar_axes = card.text(7).isalpha() and card.text(7)[end + 1 :].startswith("O")
            ends[row, end] += offset @ (bar_axes(model, card) if in_bar_axes else model.node_axes[node])
    return ends


def bar_axes(model: Model, card: Card) -> Vector:
    """Its x, y and z as rows, before any offset."""
    first, second = model.rows([card.integer(2), card.integer(3)])
    given = card if any(card.fields[4:7]) else next(iter(model.all(f"{card.name[1:]}OR")), card)
    if given.text(4).isdecimal() and not given.text(5):
        toward = model.points[model.rows([given.integer(4)])[0]] - model.points[first]
    else:
        toward = np.array([given.number(i) for i in (4, 5, 6)])
        toward = toward if card.text(7).startswith("B") else toward @ model.node_axes[first]
    z = np.cross(x := model.points[second] - model.points[first], toward)
    return unit(np.array([x, np.cross(z, x), z]))


def lengths(model: Model, block: Block) -> Vector:
    return np.asarray(np.linalg.norm(np.diff(bar_ends(model, block.card), axis=1)[:, 0], axis=1))


def unit(vectors: Vector) -> Vector:
    return np.asarray(vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300))
