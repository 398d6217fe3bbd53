"""The dimensions that property cards give."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from apopt.problem.errors import InputError
from apopt.solvers.nastran.deck.cards import Card
from apopt.solvers.nastran.deck.model import Model

_ONE_SIZE = {
    "PSHELL": ("t", "thickness", 2),
    "PSHEAR": ("t", "thickness", 2),
    "PROD": ("A", "area", 2),
    "CONROD": ("A", "area", 4),
}
FIBRES = (8, 9)
"""The fields of a PSHELL that say how far from its middle stresses are taken."""
_BAR_DIMENSIONS = {
    "ROD": ("radius",),
    "TUBE": ("outer radius", "inner radius"),
    "BAR": ("width", "height"),
    "BOX": ("width", "height", "wall at top and bottom", "wall at the sides"),
    "I": ("height", "lower flange width", "upper flange width", "web", "lower flange", "upper flange"),
    "T": ("width", "height", "flange", "web"),
    "CHAN": ("width", "height", "web", "flange"),
    "TUBE2": ("outer radius", "wall"),
    "BOX1": ("width", "height", "wall at the top", "wall at the bottom", "right wall", "left wall"),
    "I1": ("flange width less the web", "web", "height between flanges", "height"),
    "CHAN1": ("flange width less the web", "web", "height between flanges", "height"),
    "Z": ("flange width less the web", "web", "height between flanges", "height"),
    "CHAN2": ("wall at the sides", "wall at the bottom", "height", "width"),
    "T1": ("flange height", "web width", "flange", "web"),
    "T2": ("width", "height", "flange", "web"),
    "H": ("width between flanges", "two flanges together", "height", "web"),
    "CROSS": ("two arms together", "upright", "height", "arm"),
    "L": ("width", "height", "lower leg", "upright leg"),
    "HAT": ("height", "wall", "width", "brim"),
    "HEXA": ("width of each point", "width", "height"),
}


@dataclass(frozen=True)
class Dimension:
    """One number of a property: field `index` of `card`."""

    symbol: str
    meaning: str
    card: Card
    index: int

    @property
    def value(self) -> float:
        return self.card.number(self.index)


def dimensions(card: Card) -> list[Dimension]:
    """The sizes that can change on their own. A PBAR has none: its area and inertias belong together."""
    if card.name in ("PBARL", "PBEAML"):
        meanings = _BAR_DIMENSIONS.get(card.text(3), ())
        found = [Dimension(f"d{i}", meaning, card, 7 + i) for i, meaning in enumerate(meanings, 1)]
    elif card.name == "PCOMP":
        plies = enumerate((i for i in range(9, len(card.fields), 4) if any(card.fields[i - 1 : i + 3])), 1)
        found = [Dimension(f"t{ply}", f"thickness of ply {ply}", card, index) for ply, index in plies]
    elif card.name in _ONE_SIZE:
        symbol, meaning, index = _ONE_SIZE[card.name]
        found = [Dimension(symbol, meaning, card, index)]
    else:
        return []
    return [dimension for dimension in found if card.text(dimension.index)]


def sized_properties(model: Model) -> Iterator[tuple[Card, list[Dimension]]]:
    for card in model.all(*_ONE_SIZE, "PBARL", "PCOMP"):
        if found := dimensions(card):
            yield card, found


def check_sizes(model: Model) -> None:
    """MYSTRAN solves with a negative area as with any other, and the mass comes out lower."""
    sizes = [dimension for _, found in sized_properties(model) for dimension in found]
    for size in [*sizes, *(Dimension("A", "area", card, 2) for card in model.all("PBAR"))]:
        if not 0 < size.value < math.inf and (size.meaning, size.value) != ("inner radius", 0):
            raise InputError(
                f"{size.card.place}: the {size.meaning} of {size.card.name} {size.card.text(0)} is "
                f"{size.value:g}. It must be above zero"
            )
    for card in model.all("PBARL"):
        if card.text(3) == "TUBE" and card.number(9) >= card.number(8):
            raise InputError(f"{card.place}: the tube's inner radius must be less than its outer radius")


def check_fibres(model: Model) -> None:
    """Fibre distances that stay as they were while the shell thickens hide part of its bending stress."""
    for card in model.all("PSHELL"):
        given = [abs(card.number(index)) for index in FIBRES if card.text(index)]
        if len(given) == len(FIBRES) and max(given) < 0.499 * card.number(2):
            raise InputError(
                f"{card.place}: Z1 and Z2 of PSHELL {card.text(0)} lie inside the shell, where bending "
                "stress is lower. Leave them blank, for its surfaces"
            )
