"""Cards that MYSTRAN misreads, written as others that it reads rightly."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from apopt.problem.space import Vector
from apopt.solvers.nastran.deck import mass, shells
from apopt.solvers.nastran.deck.cards import Card
from apopt.solvers.nastran.deck.elements import PROPERTIES, SHELLS, blocks
from apopt.solvers.nastran.deck.materials import DENSITY, REFERENCE_TEMPERATURE, material
from apopt.solvers.nastran.deck.model import SHAPES, Model, once
from apopt.solvers.nastran.deck.sections import added_mass, dimension_count, section
from apopt.solvers.nastran.mystran import sandwich

Value = str | int | float
_WRONG_SHAPES = ("BOX1", "CHAN1", "CHAN2", "HAT", "HEXA", "L")
_SOFT = 0.8
_SHEETS = ("PSHELL", "PSHEAR", "PCOMP")
_NSM = {"PROD": 5, "CONROD": 7, "PBAR": 6, "PSHELL": 7, "PSHEAR": 3, "PCOMP": 2}
_NUMBERED_AS_ELEMENTS = (*SHAPES, "CONM2", "CBUSH", "CELAS1", "CELAS2", "RBAR", "RBE2", "RBE3", "PLOTEL")


def card_lines(name: str, values: Sequence[Value]) -> list[str]:
    """In free fields."""
    words = [f"{value:.9E}" if isinstance(value, float) else str(value) for value in values]
    while words and not words[-1]:
        words.pop()
    return [",".join([name * (not i), *words[i : i + 8]]) for i in range(0, len(words), 8)]


@dataclass
class Edits:
    """Changes to the bulk data."""

    changed: dict[int, tuple[str, list[Value]]] = field(default_factory=dict)
    """By the index of a card's first line: its name and fields now. Copies have negative ones."""
    dropped: set[int] = field(default_factory=set)
    added: list[str] = field(default_factory=list)

    def change(self, card: Card, fields: dict[int, Value]) -> None:
        values = self.changed.setdefault(card.start, (card.name, [*card.fields]))[1]
        values += [""] * (max(fields) + 1 - len(values))
        for index, value in fields.items():
            values[index] = value

    def copy(self, card: Card, fields: dict[int, Value]) -> Card:
        """Adds a card like another as that is now, and returns it for further changes."""
        new = Card(card.name, card.lines, -1 - len(self.changed))
        self.changed[new.start] = card.name, [*self.changed.get(card.start, ("", card.fields))[1]]
        self.change(new, fields)
        return new

    def add(self, name: str, *values: Value) -> None:
        self.added += card_lines(name, values)


def has_wrong_properties(card: Card) -> bool:
    """Whether MYSTRAN's own inertias for a PBARL are wrong, some by 14 times, or it lacks the shape."""
    return card.text(3) in _WRONG_SHAPES or (card.text(3) == "BOX" and card.number(10) != card.number(11))


@once
def renumbering(model: Model) -> dict[int, int]:
    """New numbers that put a PSHELL's elements before a PCOMP's, or their stresses are printed wrongly."""
    found: dict[int, int] = {}
    for block in blocks(model, *SHELLS):
        wanted = block.ids[np.lexsort([block.ids, block.uses("PCOMP")])]
        found |= {
            old: new
            for old, new in zip(wanted.tolist(), sorted(block.ids.tolist()), strict=True)
            if old != new
        }
    return found


def initial_temperature(model: Model) -> float | None:
    """That of TEMPERATURE(INITIAL), if it is selected and the same everywhere."""
    numbers = {case.selects("TINI") for case in model.control.subcases}
    given = {
        card.number(index + 1)
        for card in model.all("TEMPD")
        for index in range(0, 8, 2)
        if card.text(index) and card.integer(index) in numbers
    }
    for card in (card for card in model.all("TEMP") if card.integer(0) in numbers):
        given |= {card.number(index + 1) for index in (1, 3, 5) if card.text(index)}
    uneven = any(card.integer(0) in numbers for card in model.all("TEMPRB", "TEMPP1"))
    return given.pop() if len(given) == 1 and not uneven and 0 not in numbers else None


def mend_model(model: Model, edits: Edits) -> None:
    if (temperature := initial_temperature(model)) is not None:
        for card in model.all(*REFERENCE_TEMPERATURE):
            edits.change(card, {REFERENCE_TEMPERATURE[card.name]: temperature})
    _mend_shifts(model, edits)
    _mend_systems(model, edits)
    _mend_bars(model, edits)
    _mend_densities(model, edits, _mend_thicknesses(model, edits))
    _mend_panels(model, edits)
    numbers = renumbering(model)
    for block in blocks(model, *SHELLS) if numbers else ():
        for old, start in zip(block.ids.tolist(), block.starts.tolist(), strict=True):
            if old in numbers:
                edits.change(
                    model.deck.card(block.card, start),
                    {0: numbers[old], 1: _property(model, edits, block.card, start, old)},
                )


def _property(model: Model, edits: Edits, name: str, start: int, element: int) -> Value:
    """A blank one is the element's own number."""
    return (
        edits.changed[start][1][1] if start in edits.changed else model.deck.card(name, start).text(1)
    ) or element


def _mend_systems(model: Model, edits: Edits) -> None:
    """MYSTRAN takes a force in a CORD1C or CORD1S for zero, so each becomes a CORD2C or CORD2S."""
    for card in model.all("CORD1C", "CORD1S"):
        edits.dropped.add(card.start)
        for first in (index for index in (0, 4) if card.text(index)):
            points = model.points[model.rows([card.integer(first + i) for i in (1, 2, 3)])]
            edits.add(card.name.replace("1", "2"), card.fields[first], "", *points.ravel().tolist())


def _mend_shifts(model: Model, edits: Edits) -> None:
    """MYSTRAN shifts by -1. Lanczos then gives nonsense for a bent model that buckles, and MGIV is 1 low."""
    for card in model.all("EIGRL") if model.control.solution == "buckling" else ():
        edits.change(card, {6: 0.0})
    for card in model.all("EIGR") if model.control.subcases[0].selects("SPC") else ():
        edits.change(card, {8: card.text(8) or "MASS", 11: 0.0})


def bar_fields(card: Card) -> list[Value]:
    """Those of the PBAR that a PBARL or a PBEAML comes to."""
    shape = section(card)
    corners = [(shape.points @ toward).argmax() for toward in ((1, 1), (-1, 1), (-1, -1), (1, -1))]
    shear_factors = np.minimum(1.2 / (shape.area * shape.shear[:, :2].max(axis=0)), 0.9) * (not shape.iyz)
    numbers = [shape.area, shape.iz, shape.iy, shape.j, added_mass(card)]
    more = [*shape.points[corners].ravel(), *shear_factors, shape.iyz]
    return [*card.fields[:2], *map(float, numbers), "", *map(float, more)]


def _mend_bars(model: Model, edits: Edits) -> None:
    for card in filter(has_wrong_properties, model.all("PBARL")):
        edits.changed[card.start] = "PBAR", bar_fields(card)
    for card in model.deck.longer_than("CBAR", 7):
        if card.text(7).isalpha():
            edits.change(card, {7: ""})


def _mend_thicknesses(model: Model, edits: Edits) -> list[tuple[Card, float]]:
    """MYSTRAN takes stress at the PSHELL's faces even where an element has its own thickness.

    Such an element gets a PSHELL of its own. Returns each of those, with its thickness.
    """
    numbers = count(max(model.numbered(*PROPERTIES), default=0) + 1)
    made: dict[tuple[int, float], Card] = {}
    for block in blocks(model, "CQUAD4", "CQUAD4K", "CTRIA3", "CTRIA3K"):
        own = {card.start: card for card in shells.with_own_thickness(model, block.card)}
        for row, thickness in enumerate(shells.thicknesses(model, block).tolist() if own else ()):
            card, source = own.get(int(block.starts[row])), block.properties[block.which[row]]
            if card and source.name == "PSHELL":
                if (key := (source.start, thickness)) not in made:
                    made[key] = edits.copy(source, {0: next(numbers), 2: thickness})
                edits.change(
                    card, {1: edits.changed[made[key].start][1][0]} | dict.fromkeys(range(8, 16), "")
                )
    return [(card, thickness) for (_, thickness), card in made.items()]


def _mend_densities(model: Model, edits: Edits, shells_made: list[tuple[Card, float]]) -> None:
    """MYSTRAN gives each ply the density of the ply or element before it, and a PSHELL only its membrane's.

    So mass becomes NSM, on materials with no density: in a deck with plies, for all but solids.
    """
    numbers, copies = count(max(model.numbered(*DENSITY), default=0) + 1), {0: 0}

    def weightless(number: int) -> Value:
        if number not in copies:
            source, copies[number] = material(model, number).card, next(numbers)
            edits.copy(source, {0: copies[number], DENSITY[source.name]: ""})
        return copies[number] or ""

    def softened(ply: shells.Ply, factors: Vector) -> Value:
        """A MAT8 whose transverse shear moduli make the laminate's right."""
        source, number = ply.material.card, next(numbers)
        across = dict(
            zip(
                (5, 6),
                map(float, sandwich.shear_moduli(ply.material) * (sandwich.mixing(ply) @ factors)),
                strict=True,
            )
        )
        if source.name == "MAT8":
            edits.copy(source, {0: number, 7: "", **across})
        else:
            modulus, (along, coupled, _), shear = (
                ply.material.modulus,
                ply.material.stiffness[0],
                ply.material.stiffness[2, 2],
            )
            heat = [*edits.changed.get(source.start, ("", source.fields))[1], "", ""][5:7]
            edits.add(
                "MAT8", number, modulus, modulus, coupled / along, shear, *across.values(), "", heat[0], *heat
            )
        return number

    used = [card for card in model.all(*_NSM, "PBARL") if card.start in _in_use(model)]
    sized = [(c, shells.thickness_of(model, c) if c.name in _SHEETS else mass.bar_area(c)) for c in used]
    for card, size in sized + shells_made:
        if not model.all("PCOMP") and (card.name != "PSHELL" or card.text(1)):
            continue
        name = edits.changed.get(card.start, (card.name,))[0]
        fields: dict[int, Value] = {
            _NSM.get(name) or 8 + dimension_count(card): float(
                mass.density(model, card) * size + mass.added_mass(card)
            )
        }
        if name == "PCOMP":
            fields[4] = ""  # A failure theory changes the table of stresses.
            starts = (index for index in range(8, len(card.fields), 4) if any(card.fields[index : index + 4]))
            factors = sandwich.softness(layers := shells.plies(model, card))
            for i, ply in zip(starts, layers, strict=False):
                own = (
                    softened(ply, factors)
                    if factors.min() < _SOFT
                    else weightless(ply.material.card.integer(0))
                )
                fields |= {i: own, i + 1: ply.thickness, i + 2: ply.degrees}
        else:
            indices = {"PSHELL": (1, 3, 5), "CONROD": (3,)}.get(name, (1,))
            fields |= {i: weightless(card.integer(i)) for i in indices if card.integer(i) > 0}
        edits.change(card, fields)


@once
def _in_use(model: Model) -> set[int]:
    return {card.start for block in blocks(model) for card in block.properties}


def _mend_panels(model: Model, edits: Edits) -> None:
    """MYSTRAN gives a CSHEAR no mass."""
    for block in blocks(model, "CSHEAR"):
        numbers = count(int(model.element_ids(*_NUMBERED_AS_ELEMENTS).max()) + 1)
        lumps = np.bincount(block.nodes.ravel(), np.repeat(mass.element_masses(model, block) / 4, 4))
        for row in np.flatnonzero(lumps):
            edits.add("CONM2", next(numbers), int(model.nodes[row]), "", float(lumps[row]))
