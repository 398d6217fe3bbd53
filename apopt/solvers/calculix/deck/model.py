"""The model that a deck describes. Each part is parsed when it is first needed."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from apopt.problem.errors import InputError, suggest
from apopt.problem.space import Vector
from apopt.solvers.calculix.deck.cards import Card, Row, read_cards
from apopt.solvers.calculix.deck.elements import Kind, kind_of
from apopt.solvers.calculix.deck.steps import Step, read_steps
from apopt.structure.mesh import Ids, extent, joined

T = TypeVar("T")
SECTIONS = ("SHELLSECTION", "BEAMSECTION", "BEAMGENERALSECTION", "SOLIDSECTION", "MEMBRANESECTION")
_SEPARATORS = re.compile(r",?\n\s*")
_LONGEST_RANGE = 100_000_000


@dataclass(frozen=True)
class Elements:
    """The elements of one *ELEMENT card."""

    type: str
    kind: Kind
    ids: Ids
    nodes: Ids
    set: str | None


class Model:
    def __init__(self, deck: Path) -> None:
        self.name = deck.name
        self.cards = read_cards(deck)
        self.files = {passage.file for card in self.cards for passage in card.passages}
        self._derived: dict[Callable[[Model], Any], Any] = {}

    def derived(self, build: Callable[["Model"], T]) -> T:
        """What `build` makes of this model, made once."""
        if build not in self._derived:
            self._derived[build] = build(self)
        result: T = self._derived[build]
        return result

    def all(self, *keywords: str) -> list[Card]:
        return [card for card in self.cards if card.keyword in keywords]

    @cached_property
    def steps(self) -> list[Step]:
        return read_steps(self.cards)

    @cached_property
    def _node_tables(self) -> list[tuple[str | None, Vector]]:
        return [(card.parameters.get("NSET"), _node_table(card)) for card in self.all("NODE")]

    @cached_property
    def nodes(self) -> Ids:
        return joined(table[:, 0].astype(np.int64) for _, table in self._node_tables)

    @cached_property
    def points(self) -> Vector:
        return np.concatenate([np.empty((0, 3)), *(table[:, 1:] for _, table in self._node_tables)])

    @property
    def size(self) -> float:
        return extent(self.points)

    @cached_property
    def elements(self) -> list[Elements]:
        return [_elements(card) for card in self.all("ELEMENT")]

    def element_ids(self, *families: str) -> Ids:
        """The elements of these families, or all that have a stress tensor."""
        wanted = families or ("bar", "beam", "shell", "plane", "solid")
        ids = joined(block.ids for block in self.elements if block.kind.family in wanted)
        return ids[~np.isin(ids, self.bolts)] if len(self.bolts) else ids

    @cached_property
    def bolts(self) -> Ids:
        """The beams of pre-tension sections, which CalculiX replaces by equations."""
        names = [card.parameters.get("ELEMENT", "") for card in self.all("PRE-TENSIONSECTION")]
        return joined(self.listed(name, "element") for name in names)

    @cached_property
    def axisymmetric(self) -> bool:
        return any(block.type.startswith("CAX") for block in self.elements)

    @cached_property
    def used_nodes(self) -> Ids:
        return np.unique(joined(block.nodes.ravel() for block in self.elements))

    @cached_property
    def _node_lists(self) -> dict[str, Ids]:
        return self._sets("NSET", [(name, table[:, 0].astype(np.int64)) for name, table in self._node_tables])

    @cached_property
    def _element_lists(self) -> dict[str, Ids]:
        return self._sets("ELSET", [(block.set, block.ids) for block in self.elements])

    @cached_property
    def node_sets(self) -> dict[str, Ids]:
        return {name: np.unique(ids) for name, ids in self._node_lists.items()}

    @cached_property
    def element_sets(self) -> dict[str, Ids]:
        return {name: np.unique(ids) for name, ids in self._element_lists.items()}

    def listed(self, name: str, of: str) -> Ids:
        """A numbered `node` or `element`, or a set as it is written: a repeated member is loaded twice."""
        if name.isdecimal() and len(name) < 11:
            return np.array([int(name)])
        return (self._node_lists if of == "node" else self._element_lists).get(name, joined([]))

    def members(self, name: str, of: str) -> Ids:
        """The members of a set of `node`s or `element`s."""
        sets = self.node_sets if of == "node" else self.element_sets
        if name.upper() not in sets:
            raise InputError(f"{self.name} has no {of} set {name}. {suggest(name, sets)}")
        return sets[name.upper()]

    def named_nodes(self, row: Row) -> Ids:
        """The node, or the set of them, that a load or support line starts with."""
        first = row.fields[0]
        return np.array([int(first)]) if first.isdecimal() else self.node_sets.get(first, joined([]))

    @cached_property
    def supported_nodes(self) -> Ids:
        return joined(self.named_nodes(row) for card in self.all("BOUNDARY") for row in card.rows())

    @cached_property
    def massless(self) -> dict[str, Card]:
        """The materials that have no density."""
        cards = self.all("MATERIAL", "DENSITY")
        return {
            card.parameters.get("NAME", ""): card
            for card, following in zip(cards, [*cards[1:], cards[0]] if cards else [], strict=True)
            if card.keyword == "MATERIAL" and following.keyword != "DENSITY"
        }

    def section_elements(self, section: Card) -> Ids:
        return self.element_sets.get(section.parameters.get("ELSET", ""), joined([]))

    def _sets(self, keyword: str, implied: list[tuple[str | None, Ids]]) -> dict[str, Ids]:
        parts: dict[str, list[Ids]] = {}
        for name, ids in implied:
            if name:
                parts.setdefault(name, []).append(ids)
        for card in self.all(keyword):
            listed = _generated(card) if "GENERATE" in card.parameters else _listed(card, parts)
            parts.setdefault(card.parameters.get(keyword, ""), []).extend(listed)
        return {name: joined(ids) for name, ids in parts.items()}


def _flat(card: Card, dtype: type) -> tuple[np.ndarray, int] | None:
    """All of a card's numbers and its count of lines, unless a field is blank or oddly written."""
    text, breaks = _SEPARATORS.subn(",", card.data().strip("\n,"))
    try:
        return np.array(text.split(","), dtype=dtype), breaks + 1
    except (ValueError, OverflowError):
        return None


def _node_table(card: Card) -> Vector:
    if (flat := _flat(card, float)) and flat[0].size == 4 * flat[1]:
        table = flat[0].reshape(-1, 4)
        if (table[:, 0] == table[:, 0].round()).all():
            return table
    return np.array([[_integer(row, 0), *map(row.number, (1, 2, 3))] for row in card.rows()]).reshape(-1, 4)


def _elements(card: Card) -> Elements:
    name = card.parameters.get("TYPE", "")
    kind = kind_of(name)
    width = kind.nodes + 1
    flat = _flat(card, np.int64) if kind.nodes else None
    if flat and flat[0].size * (1 + (width > 16)) == width * flat[1]:  # A line holds 16 entries.
        table = flat[0].reshape(-1, width)
    else:
        table = _element_lines(card, width)
    return Elements(name, kind, table[:, 0], table[:, 1:], card.parameters.get("ELSET"))


def _element_lines(card: Card, width: int) -> Ids:
    """An element goes on until it has its nodes; the rest of its last line is ignored."""
    lines: list[list[int]] = []
    for row in card.rows():
        if not lines or len(lines[-1]) >= width:
            lines.append([])
        lines[-1] += [_integer(row, i) for i in range(min(len(row.fields), width - len(lines[-1])))]
    if lines and len(lines[-1]) < width:
        raise InputError(f"{card.place}: element {lines[-1][0]} needs {width - 1} nodes")
    return np.array(lines, dtype=np.int64).reshape(-1, width)


def _integer(row: Row, index: int) -> int:
    value = row.number(index)
    if not (value.is_integer() and abs(value) < 1e10):
        raise InputError(f"{row.place}: '{row.fields[index][:40]}' is not a node or element number")
    return int(value)


def _generated(card: Card) -> list[Ids]:
    ranges = []
    for row in card.rows():
        first, last, stride = (_integer(row, i) for i in range(3))
        if last - first > _LONGEST_RANGE:
            raise InputError(f"{row.place}: this range has over {_LONGEST_RANGE:,} members. Shorten it")
        ranges.append(np.arange(first, last + 1, max(stride, 1)))
    return ranges


def _listed(card: Card, earlier: dict[str, list[Ids]]) -> list[Ids]:
    if flat := _flat(card, np.int64):
        return [flat[0]]
    words = [word for row in card.rows() for word in row.fields]
    numbers = np.array([int(word) for word in words if word.isdecimal() and len(word) < 11], dtype=np.int64)
    return [numbers, *(ids for word in words for ids in earlier.get(word, []))]
