"""Turns an Abaqus deck into a template: placeholders for its sizes, and the requests that are needed."""

import re
from collections import defaultdict
from pathlib import Path

from apopt.problem.errors import InputError
from apopt.solvers.abaqus import requests
from apopt.solvers.abaqus.deck import EIGENVALUES, Body, Model, named
from apopt.solvers.abaqus.parameters import USE
from apopt.solvers.abaqus.sections import SECTIONS, Dimension, beam_shape, density, dimensions, materials
from apopt.solvers.calculix.deck.cards import Card
from apopt.solvers.deck_files import is_absolute
from apopt.solvers.draft import Draft, Size
from apopt.solvers.names import Names, spelt

_FITS = {
    # For each shape of beam, (dimensions, the dimension that they must fit in).
    "PIPE": [(["t"], "r")],
    "THICKPIPE": [(["t"], "r")],
    "BOX": [(["t1", "t3"], "a"), (["t2", "t4"], "b")],
    "I": [(["t1", "t2"], "h"), (["t3"], "b1"), (["t3"], "b2")],
    "L": [(["t1"], "b"), (["t2"], "a")],
}
_SHAPES = ("NODE", "PARAMETERSHAPEVARIATION")


def draft_from(deck: Path) -> Draft:
    model = Model(deck)
    draft = Draft("abaqus", deck.parent, model.files)
    uses: dict[str, list[str]] = defaultdict(list)
    sections = {card.place: (body, card) for body in model.bodies for card in body.all(*SECTIONS)}
    for body, card in sections.values():
        if not is_absolute(card.file):
            _vary(draft, model, body, card, uses)
    if not uses and not draft.sizes:
        for card in (card for card in model.written if card.keyword in _SHAPES):
            for name in _sources(model, card.data() + re.sub(r"=\s*(\w+)", r"<\1>", card.written)):
                uses[name] = ["the positions of nodes"]
    _expose_parameters(draft, model, uses)
    if not draft.sizes:
        raise InputError(
            f"{deck.name} has no thickness, area or beam dimension to vary, and no *PARAMETER that moves a "
            "node. In a copy of it, put {{ name }} where a number should change, and write its study by hand"
        )
    if not all(density(model, card, name) for _, card in sections.values() for name in materials(card)):
        draft.objective = "volume"
        draft.notes.append("A material has no *DENSITY, so the objective is volume, not mass.")
    for card, lines in requests.missing(model):
        draft.insert(card.file, card.line, lines)
    for step in model.steps:
        kind = EIGENVALUES.get(step.procedure.keyword)
        draft.quantities |= {kind} if kind else {"displacement", "von_mises"}
    return draft


def _sources(model: Model, text: str) -> list[str]:
    """The plain parameters that the <names> in a text come from."""
    used = [model.parameters[name].sources for name in USE.findall(text) if name in model.parameters]
    return [name for name in model.parameters if any(name in sources for sources in used)]


def _vary(draft: Draft, model: Model, body: Body, card: Card, uses: dict[str, list[str]]) -> None:
    owner, names = named(card, "ELSET").strip("_"), {}
    shared = sum(named(other, "ELSET").strip("_") == owner for other in model.all(*SECTIONS)) > 1
    owner = f"{body.name}.{owner}" if shared else owner
    found = dimensions(body, card)
    for dimension in found:
        meaning = f"{dimension.meaning} of {owner}"
        if "<" in (text := _field(draft, dimension)):
            for name in _sources(model, text):
                uses[name].append(meaning)
        elif (value := dimension.row.number(dimension.index)) > 0 and dimension.symbol != "l":
            names[dimension.symbol] = draft.add_size(dimension.symbol, owner, value, meaning)
            _set_field(draft, dimension, names[dimension.symbol])
    shape = beam_shape(card) if card.keyword.startswith("BEAM") else ""
    if shape == "I" and "h" in names and "<" not in _field(draft, found[0]):
        # The beam's axis keeps its share of the height.
        _set_field(draft, found[0], f"{names['h']} * {found[0].row.number(0) / found[0].row.number(1):.9g}")
    for inner, outer in _FITS.get(shape, []):
        if all(symbol in names for symbol in (*inner, outer)):
            draft.add_fit([names[symbol] for symbol in inner], names[outer])


def _field(draft: Draft, dimension: Dimension) -> str:
    return draft.line(dimension.row.file, dimension.row.line).split(",")[dimension.index]


def _set_field(draft: Draft, dimension: Dimension, expression: str) -> None:
    row = dimension.row
    fields = draft.line(row.file, row.line).split(",")
    fields[dimension.index] = " " * bool(dimension.index) + f"{{{{ {expression} }}}}"
    draft.replace(row.file, row.line, ",".join(fields))


def _expose_parameters(draft: Draft, model: Model, uses: dict[str, list[str]]) -> None:
    """Those that set a size are variables. Loads, materials and the rest stay as they are, as parameters."""
    names = Names()
    for name in draft.sizes:
        names.new(name, "p")
    for own, parameter in model.parameters.items():
        value = parameter.value
        if parameter.sources != {own} or not isinstance(value, int | float) or is_absolute(parameter.file):
            continue
        name = names.new(own, "p")
        draft.replace(parameter.file, parameter.line, f"{own} = {{{{ {name} }}}}")
        if own in uses and value > 0:
            draft.sizes[name] = Size(name, value, ", ".join(uses[own][:3]))
        else:
            whole = isinstance(value, float) and value == int(value) and "e" not in spelt(value)
            draft.add("parameters", name, spelt(value) + ".0" * whole, "*PARAMETER")
