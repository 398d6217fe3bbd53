"""The dimensions that section cards give."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from apopt.solvers.calculix.deck.cards import Card, Row
from apopt.solvers.calculix.deck.model import SECTIONS, Model

_BEAM_DIMENSIONS = {
    "RECT": (("a", "side in direction 1"), ("b", "side in direction 2")),
    "CIRC": (("a", "diameter in direction 1"), ("b", "diameter in direction 2")),
    "PIPE": (("r", "outer radius"), ("t", "wall")),
    "GENERAL": (("A", "area"),),
    "BOX": (
        ("a", "side in direction 1"),
        ("b", "side in direction 2"),
        *((f"t{i}", f"wall {i}") for i in range(1, 5)),
    ),
}


@dataclass(frozen=True)
class Dimension:
    """One number of a section: field `index` of `row`."""

    symbol: str
    meaning: str
    row: Row
    index: int

    @property
    def value(self) -> float:
        return self.row.number(self.index)


def beam_shape(card: Card) -> str:
    written = card.parameters.get("SECTION", "")
    return next((shape for shape in _BEAM_DIMENSIONS if written.startswith(shape)), written)


def dimensions(model: Model, card: Card) -> list[Dimension]:
    """A section's thickness, area or beam dimensions. Solids and nodal thicknesses have none."""
    row = card.first_row()
    if not row.fields or "NODALTHICKNESS" in card.parameters:
        return []
    if card.keyword.startswith("BEAM"):
        named = _BEAM_DIMENSIONS.get(beam_shape(card), ())
        return [Dimension(*name, row, i) for i, name in enumerate(named) if i < len(row.fields)]
    if "COMPOSITE" in card.parameters:
        return [Dimension(f"t{i}", f"thickness of layer {i}", r, 0) for i, r in enumerate(card.rows(), 1)]
    if card.keyword != "SOLIDSECTION":
        return [Dimension("t", "thickness", row, 0)]
    first = model.section_elements(card)[:1]
    for block in model.elements:
        if np.isin(first, block.ids).any():
            if block.kind.family == "bar":
                return [Dimension("A", "area", row, 0)]
            if block.type.startswith("CPS"):
                return [Dimension("t", "thickness", row, 0)]
    return []


def sized_sections(model: Model) -> Iterator[tuple[Card, list[Dimension]]]:
    for card in model.all(*SECTIONS):
        if found := dimensions(model, card):
            yield card, found
