"""Cards that give something node by node, on the finer mesh. Each becomes rows of single nodes."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from apopt.problem.errors import InputError
from apopt.problem.space import Vector
from apopt.solvers.calculix.deck.cards import Card, Row
from apopt.solvers.calculix.refine.mesh import FineMesh, line
from apopt.structure.mesh import Ids, joined
from apopt.structure.refinement.subdivision import OWN_DECK

_TEMPERATURE = 11


class NodalCards:
    """Takes the cards in the deck's order, since a new node may lie between nodes that two cards name."""

    def __init__(self, fine: FineMesh) -> None:
        self._model, self._mesh, self._transfer = fine.model, fine.mesh, fine.transfer
        self._fields: dict[object, Vector] = defaultdict(lambda: np.zeros((len(self._mesh.old), 3)))
        self._held: dict[int, dict[int, str | None]] = defaultdict(dict)
        """For each freedom, the nodes that are held in it and the amplitudes of those that move."""

    def boundary(self, card: Card) -> Iterator[str]:
        if card.parameters.get("OP") == "NEW":
            self._held.clear()
        named: dict[int, list[Ids]] = defaultdict(list)
        for row in card.rows():
            nodes, first = self._nodes(row), int(row.number(1))
            yield from (line(node, *row.fields[1:]) for node in nodes.tolist())
            for freedom in range(first, int(row.number(2, first)) + 1):
                self._fields["BOUNDARY", freedom][self._mesh.rows(nodes)] = row.number(3)
                amplitude = card.parameters.get("AMPLITUDE", "") if row.number(3) else None
                self._held[freedom] |= dict.fromkeys(nodes.tolist(), amplitude)
                named[freedom].append(nodes)
        for freedom, parts in named.items():
            new = self._newly_held(card, freedom, joined(parts))
            values = self._transfer.interpolated(self._fields["BOUNDARY", freedom][:, 0], new)
            yield from (
                line(n, freedom, freedom, v) for n, v in zip(new.tolist(), values.tolist(), strict=True)
            )

    def loads(self, card: Card) -> Iterator[str]:
        for freedom, (nodes, sizes) in self._loads_of(card).items():
            if self._may_spread(card.keyword, freedom, nodes):
                nodes, sizes = self._transfer.spread(nodes, sizes)
            yield from (
                line(n, freedom, size) for n, size in zip(nodes.tolist(), sizes.tolist(), strict=True)
            )

    def field(self, card: Card, name: str, by_freedom: bool = False) -> Iterator[str]:
        """Temperatures, thicknesses and the like. A node keeps its value until another card gives one."""
        named: dict[tuple[str, ...], list[Ids]] = defaultdict(list)
        width, skipped = 1, 1 + by_freedom
        for row in card.rows():
            nodes, freedom = self._nodes(row), tuple(row.fields[1:skipped])
            self._fields[name, freedom][self._mesh.rows(nodes)] = [row.number(skipped + i) for i in range(3)]
            named[freedom].append(nodes)
            width = max(width, len(row.fields) - skipped)
            yield from (line(node, *row.fields[1:]) for node in nodes.tolist())
        for freedom, parts in named.items():
            new = self._transfer.touching(joined(parts))
            values = self._transfer.interpolated(self._fields[name, freedom], new)[:, :width]
            yield from (line(n, *freedom, *v) for n, v in zip(new.tolist(), values.tolist(), strict=True))

    def _nodes(self, row: Row) -> Ids:
        first = row.fields[0]
        return np.array([int(first)]) if first.isdecimal() else self._model.members(first, "node")

    def _newly_held(self, card: Card, freedom: int, named: Ids) -> Ids:
        held = self._held[freedom]
        spans = freedom in (0, _TEMPERATURE, *self._plane_freedoms)
        new = np.intersect1d(
            self._transfer.inherited(np.array(list(held)), spans), self._transfer.touching(named)
        )
        own = card.parameters.get("AMPLITUDE", "")
        otherwise = np.array([node for node, amplitude in held.items() if amplitude not in (own, None)], int)
        if np.isin(new, self._transfer.touching(otherwise)).any():
            raise InputError(f"{card.place}: neighbouring supports move by different amplitudes. {OWN_DECK}")
        for nodes in self._turned:
            if np.isin(
                new, np.setdiff1d(self._transfer.touching(nodes), self._transfer.between(nodes))
            ).any():
                raise InputError(
                    f"{card.place}: neighbouring supports differ in their *TRANSFORM. {OWN_DECK}"
                )
        return new

    @cached_property
    def _turned(self) -> list[Ids]:
        return [
            self._model.members(c.parameters.get("NSET", ""), "node") for c in self._model.all("TRANSFORM")
        ]

    @cached_property
    def _plane_freedoms(self) -> set[int]:
        supports = [row for card in self._model.all("BOUNDARY") for row in card.rows()]
        held = [
            joined(
                self._nodes(row) for row in supports if row.number(1) <= axis <= row.number(2, row.number(1))
            )
            for axis in (1, 2, 3)
        ]
        rows = [row for card in self._model.all("DLOAD", "DSLOAD") for row in card.rows()]
        gravity = [np.array([row.number(i) for i in (3, 4, 5)]) for row in rows if "GRAV" in row.fields[1:2]]
        return self._transfer.plane_freedoms(held, gravity, len(rows) > len(gravity))

    def _loads_of(self, card: Card) -> dict[int, tuple[Ids, Vector]]:
        parts: dict[int, list[tuple[Ids, float]]] = defaultdict(list)
        for row in card.rows():
            parts[int(row.number(1))].append((self._nodes(row), row.number(2)))
        return {
            freedom: (joined(n for n, _ in rows), np.concatenate([np.full(len(n), size) for n, size in rows]))
            for freedom, rows in parts.items()
        }

    def _may_spread(self, keyword: str, freedom: int, nodes: Ids) -> bool:
        """A later card replaces loads node by node, so it must name all of these nodes or none."""
        own = set(nodes.tolist())
        others = self._loaded[keyword, freedom]
        return not np.isin(nodes, joined(self._turned)).any() and all(o == own or not o & own for o in others)

    @cached_property
    def _loaded(self) -> dict[tuple[str, int], list[set[int]]]:
        groups = defaultdict(list)
        for card in self._model.all("CLOAD", "CFLUX"):
            for freedom, (nodes, _) in self._loads_of(card).items():
                groups[card.keyword, freedom].append(set(nodes.tolist()))
        return groups
