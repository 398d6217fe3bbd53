"""Turns a Nastran deck into a template: placeholders for its properties, and the print requests needed."""

from pathlib import Path

import numpy as np

from apopt.problem.errors import InputError
from apopt.solvers.deck_files import is_absolute
from apopt.solvers.draft import Draft
from apopt.solvers.nastran.deck import mass, shells
from apopt.solvers.nastran.deck.cards import Card, Line
from apopt.solvers.nastran.deck.elements import BARS, RODS, SHELLS, blocks
from apopt.solvers.nastran.deck.model import Model
from apopt.solvers.nastran.deck.properties import FIBRES, Dimension, check_sizes, sized_properties
from apopt.solvers.nastran.mystran.prepare import buckling_deck
from apopt.solvers.nastran.requests import request_edits

# For each shape of bar, (dimensions, the dimension that they must fit in), counted from 0.
_FITS = {
    "TUBE": [([1], 0)],
    "BOX": [([3, 3], 0), ([2, 2], 1)],
    "I": [([4, 5], 0), ([3], 1), ([3], 2)],
    "T": [([2], 1), ([3], 0)],
    "CHAN": [([2], 0), ([3, 3], 1)],
    "TUBE2": [([1], 0)],
    "BOX1": [([4, 5], 0), ([2, 3], 1)],
    "I1": [([2], 3)],
    "CHAN1": [([2], 3)],
    "Z": [([2], 3)],
    "CHAN2": [([0, 0], 3), ([1], 2)],
    "T1": [([3], 0)],
    "T2": [([2], 1), ([3], 0)],
    "H": [([3], 2)],
    "CROSS": [([3], 2)],
    "L": [([2], 1), ([3], 0)],
    "HAT": [([1], 0), ([1, 1], 2)],
    "HEXA": [([0, 0], 1)],
}
_FOLLOWING = {
    "PSHELL": (2, dict.fromkeys(FIBRES, 1.0)),
    "PROD": (2, {3: 2.0, 4: 0.5}),
    "CONROD": (4, {5: 2.0, 6: 0.5}),
}
"""The field of a card's size, and the power of it that other fields go as."""
_ADDED_MODES = 6
Edits = dict[Line, dict[int, str]]
"""For each line, the expressions that replace its fields."""


def draft_from(deck: Path) -> Draft:
    model = Model(deck)
    draft = Draft("mystran", deck.parent, model.deck.files)
    check_sizes(model)
    edits: Edits = {}
    costly = _with_a_cost(draft, model)
    for card, dimensions in sized_properties(model):
        if not is_absolute(card.lines[0].file) and card.start in costly:
            _vary(draft, card, [dimension for dimension in dimensions if dimension.value], edits)
            _follow(card, edits)
    if not draft.sizes:
        raise InputError(
            f"{deck.name} has no PSHELL, PCOMP, PSHEAR, PROD, CONROD or PBARL to vary. In a copy of it, put "
            "{{ name }} where a number should change, and write its study as in `apopt init truss10_mystran`"
        )
    if model.all("PBAR"):
        draft.notes.append(
            "PBAR cards stay as they are, since area and inertia must change together: use PBARL."
        )
    for line, expressions in edits.items():
        draft.replace(line.file, line.number, filled(line, expressions))
    _add_requests(draft, model)
    _offer_buckling(draft, model)
    return draft


def _edit(edits: Edits, card: Card, index: int, expression: str) -> None:
    line, position = card.locate(index)
    edits.setdefault(line, {})[position] = expression


def _vary(draft: Draft, card: Card, dimensions: list[Dimension], edits: Edits) -> None:
    names, owner = {}, card.text(0)
    for dimension in dimensions:
        meaning = f"{dimension.meaning} of {card.name} {owner}"
        names[dimension.index] = draft.add_size(dimension.symbol, owner, dimension.value, meaning)
        _edit(edits, card, dimension.index, names[dimension.index])
    for inner, outer in _FITS.get(card.text(3), []) if card.name == "PBARL" else []:
        if all(8 + i in names for i in (*inner, outer)):
            draft.add_fit([names[8 + i] for i in inner], names[8 + outer])


def _follow(card: Card, edits: Edits) -> None:
    """Numbers that must change with a size: a shell's faces, and a rod's torsion constant and radius."""

    def size(index: int) -> str:
        line, position = card.locate(index)
        return edits[line][position]

    if card.name == "PCOMP":
        first = [index for index in range(9, len(card.fields), 4) if any(card.fields[index - 1 : index + 3])]
        given = [max(i for i in first if i <= index and card.text(i)) for index in first]
        whole, value, powers = f"({' + '.join(map(size, given))})", sum(map(card.number, given)), {1: 1.0}
    elif card.name in _FOLLOWING:
        index, powers = _FOLLOWING[card.name]
        whole, value = size(index), card.number(index)
    else:
        return
    for index, power in powers.items():
        if factor := card.number(index) / value**power:
            _edit(edits, card, index, f"({whole}{f' ** {power:g}' * (power != 1)} * {factor:.9g})")


def _with_a_cost(draft: Draft, model: Model) -> set[int]:
    """The properties whose sizes add to the objective. With no density at all, that is the volume."""
    used = {}
    for block in blocks(model):
        own = {
            card.start
            for card in shells.with_own_thickness(model, block.card)
            if block.card in SHELLS and _is_fixed(card)
        }
        for index in np.unique(block.which[~np.isin(block.starts, list(own))]):
            used[block.properties[index].start] = block.properties[index]
    heavy = {start for start, card in used.items() if mass.density(model, card) > 0}
    sized = [card for card, _ in sized_properties(model)]
    if not heavy & {card.start for card in sized}:
        draft.objective, heavy = "volume", set(used)
        draft.notes.append("The deck's sections have no density, so their volume is minimized.")
    for cards, why in (
        ([card for card in sized if card.start not in used], "no element takes a size from"),
        ([card for card in sized if card.start in used.keys() - heavy], "there is no density in"),
    ):
        if cards:
            names = ", ".join(f"{card.name} {card.text(0)}" for card in cards[:8]) + " and others" * (
                len(cards) > 8
            )
            draft.notes.append(f"Left as they are, since {why} them: {names}.")
    return heavy


def _is_fixed(element: Card) -> bool:
    """Whether its own card gives all of its thickness."""
    return shells.corner_thicknesses(element, 1.0) == shells.corner_thicknesses(element, 2.0)


def filled(line: Line, expressions: dict[int, str]) -> str:
    """The line with placeholders that fill their columns exactly."""
    if (width := line.width) is None:
        words = line.text.split(",")
        words += [""] * (max(expressions) + 2 - len(words))
        for position, expression in expressions.items():
            words[position + 1] = f"{{{{ {expression} }}}}"
        return ",".join(words)
    text = line.text
    for position, expression in sorted(expressions.items(), reverse=True):
        start = 8 + position * width
        text = f"{text[:start]:<{start}}{{{{ {expression} | field{width} }}}}{text[start + width :]}"
    return text


def _add_requests(draft: Draft, model: Model) -> None:
    for line, text in request_edits(model).items():
        draft.replace(line.file, line.number, text)
    draft.quantities |= {"displacement", "von_mises"} if model.control.load_cases else set()
    draft.quantities.add(
        {"modes": "frequency", "buckling": "buckling_factor"}.get(model.control.solution, "mass")
    )


def _offer_buckling(draft: Draft, model: Model) -> None:
    """As comments. A SOL 101 deck needs a buckling run for each load case."""
    if (cases := model.control.load_cases) and blocks(model, *RODS, *BARS):
        offer = ("euler_usage <= 1", "a cautious check of each rod and bar alone")
        draft.entries.setdefault("constraints", {})["# euler"] = offer
    if model.control.solution == "static" and blocks(model, *BARS, *SHELLS):
        runs = ", ".join(f'"{{{{ executable }}}} {name}.bdf"' for name in ("job", *map(buckling_deck, cases)))
        draft.entries.setdefault("simulator", {})["# command"] = (f"[{runs}]", "")
        draft.entries.setdefault("outputs", {})["# buckling_factor"] = (
            f"{{added_modes: {_ADDED_MODES}}}",
            "",
        )
        draft.notes.append(
            "For the limit on buckling, also remove the # before `command` and `buckling_factor`."
        )
        draft.quantities.add("buckling_factor")
