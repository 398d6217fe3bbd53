"""Supports and rigid elements on the finer mesh."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from apopt.problem.errors import InputError
from apopt.solvers.nastran.deck.cards import Card
from apopt.solvers.nastran.refine.mesh import Fields, FineMesh
from apopt.structure.mesh import joined
from apopt.structure.refinement.subdivision import OWN_DECK

Held = dict[str, dict[int, float]]
"""For each freedom, 1 to 6, the nodes that are held in it and their displacements."""


def listed(card: Card, first: int) -> list[int]:
    """The numbers from a field on, in which `a THRU b` is a range."""
    numbers: list[int] = []
    for place in range(first, len(card.fields)):
        if card.text(place).isdecimal():
            start = numbers[-1] + 1 if card.text(place - 1) == "THRU" else card.integer(place)
            numbers += range(start, card.integer(place) + 1)
    return numbers


class Supports:
    """A new node may lie between nodes that different cards hold, so each set is taken as a whole."""

    def __init__(self, fine: FineMesh) -> None:
        self._fine, self._model, self._transfer = fine, fine.model, fine.transfer
        self._permanent: Held = defaultdict(dict)
        self._sets: dict[int, Held] = defaultdict(lambda: defaultdict(dict))
        self._cards: dict[int, Card] = {}
        for card in self._model.all("GRID"):
            for freedom in card.text(6).strip("0"):
                self._permanent[freedom][card.integer(0)] = 0.0
        for card in self._model.all("SPC", "SPC1"):
            self._cards.setdefault(card.integer(0), card)
            _note(self._sets[card.integer(0)], card)
        self._spare = max([0, *self._sets, *(card.integer(0) for card in self._model.all("SPCADD"))])
        self._default = next((card.text(6) for card in self._model.all("GRDSET")), "")
        union = self._union(list(self._sets))
        held = [
            self._model.nodes if axis in self._default else np.array(list(union[axis]), int) for axis in "123"
        ]
        gravity = [np.array([card.number(i) for i in (3, 4, 5)]) for card in self._model.all("GRAV")]
        self._plane = self._transfer.plane_freedoms(held, gravity, bool(self._model.all("PLOAD1")))
        self._fixed = self._inherited(self._permanent)

    def grid(self, fields: Fields) -> Fields:
        """A new GRID with the freedoms that are fixed on it for good."""
        own = [freedom for freedom, nodes in self._fixed.items() if fields[1] in nodes]
        return [*fields, "".join(sorted({*own, *self._default})) if own else ""]

    def added(self) -> Iterator[Fields]:
        for number in self._sets:
            yield from _cards("SPC", number, self._new([number]))
        moves: dict[int, Held] = defaultdict(lambda: defaultdict(dict))
        for card in self._model.all("SPCD"):
            _note(moves[card.integer(0)], card)
        for number, moved in moves.items():
            held = self._inherited(self._union(list(self._sets)) | moved)
            yield from _cards("SPCD", number, {freedom: held[freedom] for freedom in moved})

    def combination(self, card: Card) -> Iterator[Fields]:
        """An SPCADD, with one more set for the nodes that lie between those of its sets."""
        numbers = listed(card, 1)
        new, known = self._new(numbers), [self._new([number]) for number in numbers]
        between = {
            freedom: {
                n: value for n, value in nodes.items() if not any(n in k.get(freedom, ()) for k in known)
            }
            for freedom, nodes in new.items()
        }
        self._spare += 1
        yield from (extra := list(_cards("SPC", self._spare, between)))
        yield ["SPCADD", card.integer(0), *numbers, *[self._spare] * bool(extra)]

    def rigid(self, card: Card) -> Fields:
        nodes = listed(card, 3)
        rest = [text for text in card.fields[3:] if "." in text]
        return [
            "RBE2",
            *card.fields[:3],
            *nodes,
            *self._transfer.inherited(np.array(nodes), spans=False).tolist(),
            *rest,
        ]

    def check_ties(self) -> None:
        """Equations that tie the nodes of an edge would leave the new nodes between them loose."""
        cards = self._model.all("MPC")
        nodes = [card.integer(i) for card in cards for i in range(len(card.fields)) if i % 8 in (1, 4)]
        if cards and len(self._transfer.inherited(np.array(nodes), spans=False)):
            words = "MPC between the nodes of an edge cannot be carried to a finer mesh"
            raise InputError(f"{cards[0].place}: {words}. {OWN_DECK}")

    def _union(self, numbers: list[int]) -> Held:
        union: Held = defaultdict(dict)
        for held in (self._permanent, *(self._sets.get(number, {}) for number in numbers)):
            for freedom, nodes in held.items():
                union[freedom] |= nodes
        return union

    def _new(self, numbers: list[int]) -> Held:
        new = {
            freedom: {
                node: value for node, value in nodes.items() if node not in self._fixed.get(freedom, ())
            }
            for freedom, nodes in self._inherited(self._union(numbers)).items()
        }
        for card in (self._cards[number] for number in numbers if number in self._cards):
            self._fine.check_axes(card, joined(np.array(list(nodes), int) for nodes in new.values()))
        return new

    def _inherited(self, held: Held) -> Held:
        old, inherited = self._fine.mesh.old.tolist(), {}
        for freedom, nodes in held.items():
            new = self._transfer.inherited(np.array(list(nodes), int), int(freedom) in self._plane)
            values = self._transfer.interpolated(np.array([nodes.get(node, 0.0) for node in old]), new)
            inherited[freedom] = dict(zip(new.tolist(), values.tolist(), strict=True))
        return inherited


def _note(held: Held, card: Card) -> None:
    if card.name == "SPC1":
        entries = [(node, card.text(1), 0.0) for node in listed(card, 2)]
    else:
        entries = [(card.integer(i), card.text(i + 1), card.number(i + 2)) for i in (1, 4) if card.text(i)]
    for node, freedoms, value in entries:
        for freedom in freedoms.strip("0"):
            held[freedom][node] = value


def _cards(name: str, number: int, held: Held) -> Iterator[Fields]:
    for freedom, nodes in held.items():
        yield from ([name, number, node, freedom, value] for node, value in nodes.items())
