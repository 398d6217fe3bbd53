"""The loads and supports that a subcase selects, worked out from the deck."""

from collections import defaultdict
from collections.abc import Collection, Iterator

import numpy as np

from apopt.problem.errors import InputError
from apopt.problem.space import Vector
from apopt.solvers.nastran.deck.cards import Card
from apopt.solvers.nastran.deck.control import Subcase
from apopt.solvers.nastran.deck.elements import unit
from apopt.solvers.nastran.deck.mass import lumps
from apopt.solvers.nastran.deck.model import Model, once
from apopt.solvers.nastran.deck.pressures import add_pressures
from apopt.solvers.nastran.deck.spans import Span, spans

POINT_LOADS = ("FORCE", "MOMENT", "FORCE1", "MOMENT1", "FORCE2", "MOMENT2")
PRESSURES = ("PLOAD", "PLOAD2", "PLOAD4")
INERTIA = ("GRAV", "RFORCE")
LOADS = (*POINT_LOADS, *PRESSURES, *INERTIA, "PLOAD1")
OTHER_LOADS = (
    "PLOADX1",
    "PLOADB3",
    "SPCD",
    "SPCR",
    "ACCEL",
    "ACCEL1",
    "RFORCE1",
    "RFORCE2",
    "SLOAD",
)
"""Loads that are not worked out here."""


@once
def _sets(model: Model) -> dict[int, list[Card]]:
    found = defaultdict(list)
    for card in model.all(*LOADS, *OTHER_LOADS):
        found[card.integer(0)].append(card)
    return found


def selected(model: Model, number: int, depth: int = 0) -> list[tuple[Card, float]]:
    """The cards of a load set, through any LOAD card, each with its factor."""
    found = [(card, 1.0) for card in _sets(model).get(number, [])]
    for card in (card for card in model.all("LOAD") if card.integer(0) == number):
        for index in (index for index in range(2, len(card.fields), 2) if card.text(index + 1)):
            if depth > 8 or not (inner := selected(model, card.integer(index + 1), depth + 1)):
                raise InputError(
                    f"{card.place}: LOAD {number} uses set {card.text(index + 1)}, which holds no load"
                )
            found += [(load, factor * card.number(1) * card.number(index)) for load, factor in inner]
    return found


def in_use(model: Model) -> list[Card]:
    """The load cards of all the load cases."""
    numbers = {case.selects("LOAD") for case in model.control.load_cases if not case.combined}
    return [card for number in sorted(numbers) for card, _ in selected(model, number)]


def of_case(model: Model, case: Subcase, names: Collection[str]) -> list[tuple[Card, float]]:
    """A load case's cards of these names, each with its factor."""
    sets = ((selected(model, term.selects("LOAD")), weight) for term, weight in case.terms)
    return [(card, weight * factor) for cards, weight in sets for card, factor in cards if card.name in names]


def loaded_spans(model: Model, case: Subcase) -> dict[int, Span]:
    if (key := (loaded_spans, case.number)) not in model.memo:
        model.memo[key] = spans(model, of_case(model, case, ["PLOAD1"]))
    found: dict[int, Span] = model.memo[key]
    return found


def applied(model: Model, case: Subcase, names: Collection[str] = LOADS) -> Vector:
    """For each node, three forces and three moments in the basic system, from the cards of these names."""
    loads = np.zeros((len(model.nodes), 6))
    chosen = of_case(model, case, names)
    _add_point_loads(model, [pair for pair in chosen if pair[0].name in POINT_LOADS], loads)
    add_pressures(model, [pair for pair in chosen if pair[0].name in PRESSURES], loads)
    for span in loaded_spans(model, case).values() if "PLOAD1" in names else ():
        loads[span.nodes] += span.on_nodes(model.points)
    for card, factor in (pair for pair in chosen if pair[0].name in INERTIA):
        rows, places, masses = lumps(model)
        forces = factor * masses[:, None] * acceleration(model, card, places)
        np.add.at(loads, rows, np.hstack([forces, np.cross(places - model.points[rows], forces)]))
    return loads


def acceleration(model: Model, card: Card, places: Vector) -> Vector:
    """The force on a unit mass at each place, from a GRAV or an RFORCE, whose speed is in revolutions."""
    first = 2 if card.name == "GRAV" else 3
    along = np.array([card.number(first + i) for i in (1, 2, 3)])
    along = along @ model.axes(card.integer(first - 1), np.zeros((1, 3)))[0]
    if card.name == "GRAV":
        return np.tile(card.number(2) * along, (len(places), 1))
    arms = places - (model.points[model.rows([card.integer(1)])] if card.integer(1) else 0)
    spin, speeding = (2 * np.pi * card.number(index) * along for index in (3, 8))
    return np.asarray(np.cross(speeding, arms) - np.cross(spin, np.cross(spin, arms)))


def _add_point_loads(model: Model, cards: list[tuple[Card, float]], loads: Vector) -> None:
    rows = model.rows([card.integer(1) for card, _ in cards])
    for row, (card, factor) in zip(rows, cards, strict=True):
        if card.name[-1].isdigit():
            ends = model.points[model.rows([card.integer(3 + i) for i in range(2 * int(card.name[-1]))])]
            first, *second = ends[1::2] - ends[::2]
            vector = card.number(2) * unit(np.cross(first, second[0]) if second else first)
        else:
            vector = card.number(3) * np.array([card.number(4), card.number(5), card.number(6)])
            if system := card.integer(2):
                vector = vector @ model.axes(system, model.points[[row]])[0]
        loads[row, slice(3) if card.name.startswith("FORCE") else slice(3, 6)] += factor * vector


def temperatures(model: Model, number: int) -> Vector:
    """Of each node, in a set of TEMP and TEMPD cards."""
    found = np.zeros(len(model.nodes))
    for card in model.all("TEMPD") if number else ():
        for index in (index for index in range(0, 8, 2) if card.integer(index) == number):
            found[:] = card.number(index + 1)
    cards = [card for card in model.all("TEMP") if card.integer(0) == number] if number else []
    given = {card.integer(i): card.number(i + 1) for card in cards for i in (1, 3, 5) if card.integer(i)}
    found[model.rows(list(given))] = list(given.values())
    return found


def held(model: Model, case: Subcase) -> np.ndarray:
    """For each node, which of its six freedoms the subcase's SPC set or the node's own card holds."""
    default = next((card.integer(6) for card in model.all("GRDSET")), 0)
    codes, found = model.deck.column("GRID", 6, int, default), np.zeros((len(model.nodes), 6), bool)
    groups = [(str(code), model.nodes[codes == code]) for code in np.unique(codes)]
    for digits, nodes in (*groups, *constraints(model, case.terms[0][0].selects("SPC"))):
        rows = model.rows(np.asarray(nodes)[np.isin(nodes, model.nodes)])
        found[rows] |= [freedom in digits for freedom in "123456"]
    return found


@once
def supported(model: Model) -> np.ndarray:
    """The nodes that any subcase holds in a direction. One held at every node only makes the model plane."""
    found = np.zeros(len(model.nodes), bool)
    for case in {case.selects("SPC"): case for case in model.control.subcases}.values():
        fixed = held(model, case)[:, :3]
        found |= fixed[:, ~fixed.all(axis=0)].any(axis=1)
    return found


def constraints(model: Model, number: int) -> Iterator[tuple[str, np.ndarray]]:
    """The freedoms that an SPC set holds, as digits, with their nodes."""
    added = (card for card in model.all("SPCADD") if card.integer(0) == number)
    numbers = {number, *(card.integer(i) for card in added for i in range(1, len(card.fields)))}
    nodes = defaultdict(list)
    for card in (card for card in model.all("SPC", "SPC1") if card.integer(0) in numbers):
        if card.name == "SPC":
            for index in (1, 4):
                nodes[card.text(index + 1)].append(card.integer(index))
        elif card.text(3) == "THRU":
            yield (
                card.text(1),
                model.nodes[(card.integer(2) <= model.nodes) & (model.nodes <= card.integer(4))],
            )
        else:
            nodes[card.text(1)] += [card.integer(index) for index in range(2, len(card.fields))]
    yield from ((digits, np.array(numbers)) for digits, numbers in nodes.items())
