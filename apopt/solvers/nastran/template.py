"""Turns a Nastran deck into a template: placeholders for its properties, and the print requests needed."""

from pathlib import Path

from apopt.problem.errors import InputError
from apopt.solvers.deck_files import is_absolute
from apopt.solvers.draft import Draft
from apopt.solvers.nastran import printing
from apopt.solvers.nastran.deck.cards import Card, Line
from apopt.solvers.nastran.deck.model import Model
from apopt.solvers.nastran.deck.properties import FIBRES, Dimension, check_sizes, sized_properties

# For each shape of bar, (dimensions, the dimension that they must fit in), counted from 0.
_FITS = {
    "TUBE": [([1], 0)],
    "BOX": [([3, 3], 0), ([2, 2], 1)],
    "I": [([4, 5], 0), ([3], 1), ([3], 2)],
    "T": [([2], 1), ([3], 0)],
    "CHAN": [([2], 0), ([3, 3], 1)],
}
_DENSITY = 4
Edits = dict[Line, dict[int, str]]
"""For each line, the expressions that replace its fields."""


def draft_from(deck: Path) -> Draft:
    model = Model(deck)
    draft = Draft("mystran", deck.parent, model.deck.files)
    check_sizes(model)
    edits: Edits = {}
    for card, dimensions in sized_properties(model):
        if not is_absolute(card.lines[0].file):
            _vary(draft, card, [dimension for dimension in dimensions if dimension.value], edits)
    if not draft.sizes:
        raise InputError(
            f"{deck.name} has no PSHELL, PCOMP, PSHEAR, PROD, CONROD or PBARL to vary. In a copy of it, put "
            "{{ name }} where a number should change, and write its study as in `apopt init truss10_mystran`"
        )
    if model.all("PBAR"):
        draft.notes.append(
            "PBAR cards stay as they are, since area and inertia must change together: use PBARL."
        )
    _give_density(draft, model, edits)
    for line, expressions in edits.items():
        draft.replace(line.file, line.number, filled(line, expressions))
    _add_requests(draft, model)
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
    for index in (index for index in FIBRES if card.name == "PSHELL" and card.text(index)):
        _edit(edits, card, index, f"({names[2]} * {card.number(index) / card.number(2):.6g})")
    for inner, outer in _FITS.get(card.text(3), []) if card.name == "PBARL" else []:
        if all(8 + i in names for i in (*inner, outer)):
            draft.add_fit([names[8 + i] for i in inner], names[8 + outer])


def _give_density(draft: Draft, model: Model, edits: Edits) -> None:
    """With no density there would be nothing to minimize. It is harmless where nothing feels it."""
    materials = model.all("MAT1")
    felt = model.all("GRAV", "RFORCE") or model.control.solution == "modes"
    if materials and not felt and not any(card.number(_DENSITY) for card in materials):
        for card in (card for card in materials if len(card.fields) > _DENSITY):
            _edit(edits, card, _DENSITY, "1.0")
        draft.notes.append(
            "The deck has no density. The template gives each MAT1 one of 1, so `mass` is volume."
        )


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
    begin, cases = model.begin_bulk, model.control.load_cases
    if card := model.parameter("GRDPNT"):
        if not printing.asks_for_mass(model):
            draft.replace(card.lines[0].file, card.lines[0].number, printing.MASS_REQUEST)
    else:
        draft.replace(begin.file, begin.number, f"{begin.text}\n{printing.MASS_REQUEST}")
    for name in ("DISPLACEMENT", "STRESS") if cases else ():
        given = [case.commands.get(name[:4]) for case in cases]
        for command in (c for c in given if c and not (c.prints and c.value == "ALL")):
            words = [word for word in command.words if word not in ("PLOT", "PUNCH", "PRINT")]
            described = f"({','.join(words)})" if words else ""
            draft.replace(command.line.file, command.line.number, f"{name}{described} = ALL")
        if None in given:
            above = model.control.first_subcase or begin
            draft.insert(above.file, above.number, [f"{name} = ALL"])
    draft.quantities |= {"displacement", "von_mises"} if cases else set()
    draft.quantities.add(
        {"modes": "frequency", "buckling": "buckling_factor"}.get(model.control.solution, "mass")
    )
