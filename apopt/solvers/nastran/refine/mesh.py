"""The finer mesh. Solids become quadratic; shells and bars, which MYSTRAN has only linear, are split."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from apopt.problem.errors import InputError
from apopt.problem.space import Vector
from apopt.solvers.interface import NothingToRefine
from apopt.solvers.nastran.deck.cards import Card
from apopt.solvers.nastran.deck.model import Model
from apopt.structure.mesh import Ids, joined
from apopt.structure.refinement.shapes import HEXAHEDRON, LINE, QUAD, TETRA, TRIANGLE, WEDGE, Shape
from apopt.structure.refinement.subdivision import OWN_DECK, Block, Split, Subdivision
from apopt.structure.refinement.transfer import Transfer

Fields = list[object]
"""A card's name and its fields."""
SPLIT = {
    **dict.fromkeys(("CBAR", "CBEAM", "CROD", "CONROD"), LINE),
    **dict.fromkeys(("CTRIA3", "CTRIA3K", "CTRIAR", "CTRIA6"), TRIANGLE),
    **dict.fromkeys(("CQUAD4", "CQUAD4K", "CQUADR", "CQUAD8"), QUAD),
    "CTETRA": TETRA,
    "CPENTA": WEDGE,
    "CHEXA": HEXAHEDRON,
}
WHOLE = ("CSHEAR", "CBUSH", "CONM2", *(f"{kind}{i}" for kind in ("CELAS", "CMASS") for i in range(1, 5)))
RIGID = ("RBAR", "RBE2", "RBE3", "RSPLINE")
_RODS = ("CROD", "CONROD")
_ORDER = {15: [*range(9), 12, 13, 14, 9, 10, 11], 20: [*range(12), *range(16, 20), *range(12, 16)]}
"""Nastran lists the upright edges before those of the top. Each swap is its own inverse."""


class ShellFields(NamedTuple):
    angle: int
    thicknesses: int


_SHELL_FIELDS = {3: ShellFields(5, 10), 4: ShellFields(6, 10), 6: ShellFields(8, 10), 8: ShellFields(14, 10)}


class FineMesh:
    def __init__(self, model: Model, halvings: int) -> None:
        self.model = model
        groups: dict[tuple[str, int], list[list[int]]] = defaultdict(list)
        for card in model.all(*SPLIT):
            nodes = nodes_of(card)
            # A split rod is a mechanism, unless it stiffens the edge of a shell.
            if card.name not in _RODS or frozenset(nodes) in self._shell_edges:
                groups[card.name, len(nodes)].append([card.integer(0), *nodes])
        blocks = [_block(SPLIT[name], np.array(rows)) for (name, _), rows in groups.items()]
        if not any(halvings or (block.made_quadratic and not block.quadratic) for block in blocks):
            cure = "Raise `refine` to 1" if blocks else "Remove `refine`"
            raise NothingToRefine(f"{model.name} has no elements that this refines. {cure}")
        highest = int(joined([model.nodes, model.element_ids(*SPLIT, *WHOLE, *RIGID, "SPOINT")]).max())
        self.mesh = Subdivision(model.nodes, model.points, blocks, halvings, highest)
        self.transfer = Transfer(self.mesh)

    def grids(self) -> Iterator[Fields]:
        """The new nodes. Each has its parents' axes and fixed freedoms, where they share them."""
        new = self.mesh.new
        systems = np.zeros(len(new), int)
        for system, nodes in self._turned.items():
            systems[np.isin(new, self.transfer.between(nodes))] = system
        for node, point, system in zip(
            new.tolist(), self.mesh.points[-len(new) :].tolist(), systems.tolist(), strict=True
        ):
            yield ["GRID", node, 0, *point, system]

    def check_axes(self, card: Card, nodes: Ids) -> None:
        """What a card gives in its nodes' own axes needs those to be the same from node to node."""
        if np.isin(nodes, self._between_axes).any():
            raise InputError(
                f"{card.place}: the nodes of this {card.name} differ in their axes (CD). {OWN_DECK}"
            )

    def elements(self, card: Card) -> Iterator[Fields] | None:
        """An element's children, or None if it stays whole."""
        if not (found := self.mesh.split_of(card.integer(0))):
            return None
        return (self._child(card, *found, child) for child in range(found[0].ids.shape[1]))

    def _child(self, card: Card, split: Split, row: int, child: int) -> Fields:
        nodes, shape = split.nodes[row, child], split.parent.shape
        nodes = nodes[_ORDER.get(len(nodes), slice(None))]
        fields: Fields = [*card.fields, *[""] * (24 - len(card.fields))]
        fields[0], first = int(split.ids[row, child]), 1 if card.name == "CONROD" else 2
        fields[1] = fields[1] or card.integer(0)
        fields[first : first + len(nodes)] = nodes.tolist()
        shares = shape.functions(split.corners[child], False)
        if card.name in ("CBAR", "CBEAM"):
            self._carry_bar(card, fields, shares, nodes)
        elif shape.dimension == 2:
            self._carry_shell(card, fields, shares, nodes, split.parent.nodes[row])
        return [card.name, *fields]

    def _carry_bar(self, card: Card, fields: Fields, shares: Vector, nodes: Ids) -> None:
        """Pins stay at the bar's own ends, and offsets vary along it."""
        self.check_axes(card, nodes)
        if card.name == "CBEAM" and card.integer(1) in self._tapered:
            raise InputError(f"{card.place}: a CBEAM with stations cannot be split. {OWN_DECK}")
        for end in (0, 1):
            fields[8 + end] = fields[8 + end] if shares[end, end] == 1 else ""
        if (offsets := np.reshape([card.number(i) for i in range(10, 16)], (2, 3))).any():
            fields[10:16] = (shares @ offsets).ravel().tolist()

    def _carry_shell(self, card: Card, fields: Fields, shares: Vector, nodes: Ids, parent: Ids) -> None:
        """A material's angle counts from an element's first edge, which a child's need not be parallel to."""
        angle, first = _SHELL_FIELDS[len(nodes)]
        places = range(first, first + len(shares))
        if given := [bool(card.text(place)) for place in places if card.text(place)]:
            if len(given) < len(shares):
                raise InputError(
                    f"{card.place}: give this {card.name} a thickness at each corner, or at none"
                )
            fields[first : places.stop] = (shares @ [card.number(place) for place in places]).tolist()
        if self._anisotropic and ("." in card.text(angle) or not card.text(angle)):
            old, new = (self.mesh.points[self.mesh.rows(n[: len(shares)])] for n in (parent, nodes))
            normal = np.cross(old[2] - old[0], old[-1] - old[1])
            edges = new[1] - new[0], old[1] - old[0]
            turn = np.arctan2(np.cross(*edges) @ normal / np.linalg.norm(normal), edges[0] @ edges[1])
            fields[angle] = round(card.number(angle) + (float(np.degrees(turn)) + 90) % 180 - 90, 9)

    @cached_property
    def _anisotropic(self) -> bool:
        return bool(self.model.all("MAT2", "MAT8"))

    @cached_property
    def _tapered(self) -> set[int]:
        beams = self.model.all("PBEAM", "PBEAML")
        return {card.integer(0) for card in beams if {"YES", "YESA", "NO"} & set(map(str.upper, card.fields))}

    @cached_property
    def _shell_edges(self) -> set[frozenset[int]]:
        shells = self.model.all(*(name for name, shape in SPLIT.items() if shape.dimension == 2))
        corners = ((nodes_of(card), SPLIT[card.name].edges) for card in shells)
        return {frozenset((nodes[a], nodes[b])) for nodes, edges in corners for a, b in edges}

    @cached_property
    def _turned(self) -> dict[int, Ids]:
        default = next((card.integer(5) for card in self.model.all("GRDSET")), 0)
        systems = self.model.deck.column("GRID", 5, int, blank=default)
        return {int(system): self.model.nodes[systems == system] for system in np.unique(systems) if system}

    @cached_property
    def _between_axes(self) -> Ids:
        transfer = self.transfer
        return joined(np.setdiff1d(transfer.touching(n), transfer.between(n)) for n in self._turned.values())


def nodes_of(card: Card) -> list[int]:
    shape, first = SPLIT[card.name], 1 if card.name == "CONROD" else 2
    may_be_quadratic = shape.dimension == 3 or card.name in ("CTRIA6", "CQUAD8")
    nodes = [card.integer(first + i) for i in range(len(shape.corners) + len(shape.edges) * may_be_quadratic)]
    if all(nodes):
        return nodes
    if shape.dimension == 3 and not any(nodes[len(shape.corners) :]):
        return nodes[: len(shape.corners)]
    raise InputError(
        f"{card.place}: a {card.name} that lacks some of its nodes cannot be refined. {OWN_DECK}"
    )


def _block(shape: Shape, rows: Ids) -> Block:
    nodes = rows[:, 1:]
    return Block(shape, rows[:, 0], nodes[:, _ORDER.get(nodes.shape[1], slice(None))], shape.dimension == 3)
