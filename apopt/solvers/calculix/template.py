"""Turns a CalculiX deck into a template: placeholders for its sections, and the print requests needed."""

from pathlib import Path

from apopt.problem.errors import InputError
from apopt.solvers.calculix import buckling, printing
from apopt.solvers.calculix.deck.cards import Card, Row
from apopt.solvers.calculix.deck.model import Model
from apopt.solvers.calculix.deck.sections import Dimension, beam_shape, sized_sections
from apopt.solvers.calculix.deck.steps import Step
from apopt.solvers.deck_files import is_absolute
from apopt.solvers.draft import Draft

_EIGENVALUES = {"FREQUENCY": "frequency", "BUCKLE": "buckling_factor"}


def draft_from(deck: Path) -> Draft:
    model = Model(deck)
    draft = Draft("calculix", deck.parent, model.files)
    materials = set()
    for card, dimensions in sized_sections(model):
        if not is_absolute(dimensions[0].row.file):
            _vary(draft, card, dimensions)
            layers = [
                d.row.fields[2] for d in dimensions if "COMPOSITE" in card.parameters and d.row.fields[2:]
            ]
            materials |= {card.parameters.get("MATERIAL"), *layers}
    if not draft.sizes:
        raise InputError(
            f"{deck.name} has no shell thickness, bar area or beam dimension to vary. In a copy of it, put "
            "{{ name }} where a number should change, and write its study as in `apopt init truss10_calculix`"
        )
    if not model.steps or not all(step.closed for step in model.steps):
        raise InputError(f"{deck.name} needs a *STEP, and an *END STEP for each. Start from a deck that runs")
    if materials & model.massless.keys():
        draft.objective = "volume"
        draft.notes.append("A material has no *DENSITY, so the objective is volume, not mass.")
    _add_requests(draft, model)
    _prepare_buckling(draft, model)
    return draft


def _set_field(draft: Draft, row: Row, index: int, text: str) -> None:
    fields = draft.line(row.file, row.line).split(",")
    fields += [""] * (index + 1 - len(fields))
    fields[index] = (" " if index else "") + text
    draft.replace(row.file, row.line, ",".join(fields))


def _vary(draft: Draft, card: Card, dimensions: list[Dimension]) -> None:
    """A circle stays a circle, and a box's equal walls stay equal."""
    owner, shape = card.parameters.get("ELSET", ""), beam_shape(card)
    alike = {"CIRC": dimensions, "BOX": dimensions[2:]}.get(shape, [])
    alike = alike if len({dimension.value for dimension in alike}) == 1 else []
    names: list[str] = []
    for dimension in dimensions:
        if not dimension.value > 0:
            raise InputError(f"{dimension.row.place}: the {dimension.meaning} must be above zero")
        if dimension in alike[1:]:
            names.append(names[-1])
        else:
            shared = {"CIRC": ("d", "diameter"), "BOX": ("t", "walls")}[shape] if dimension in alike else None
            symbol, meaning = shared or (dimension.symbol, dimension.meaning)
            names.append(draft.add_size(symbol, owner, dimension.value, f"{meaning} of {owner}"))
        _set_field(draft, dimension.row, dimension.index, f"{{{{ {names[-1]} }}}}")
    if (shape, len(names)) == ("PIPE", 2):
        draft.add_fit(names[1:], names[0])
    elif (shape, len(names)) == ("BOX", 6):
        draft.add_fit(names[2::2], names[0])
        draft.add_fit(names[3::2], names[1])


def _add_requests(draft: Draft, model: Model) -> None:
    """Each load case prints displacement and stress everywhere; eigenvalue steps do not inherit that."""
    sets, definitions = {}, []
    for of in ("node", "element"):
        sets[of], lines = printing.set_of_all(model, of)
        definitions += lines
    first = model.steps[0].cards[0]
    draft.insert(first.file, first.line, definitions)
    for step in model.steps:
        wanted = [draft.objective] if step.number == 1 else []
        wanted += ["displacement", "von_mises"] if step.is_load_case else []
        lines = []
        for quantity in (quantity for quantity in wanted if not _prints_all(model, step, quantity)):
            lines += printing.request_lines(quantity, sets[printing.PRINTED[quantity].of])
        if step.kind in _EIGENVALUES and draft.quantities & {"displacement"}:
            own = {card.keyword for card in step.cards}
            lines += [f"*NODE PRINT, NSET={sets['node']}"] * ("NODEPRINT" not in own)
            lines += [f"*EL PRINT, ELSET={sets['element']}"] * ("ELPRINT" not in own)
        draft.quantities |= {*wanted, _EIGENVALUES.get(step.kind, draft.objective)}
        draft.insert(step.cards[-1].file, step.cards[-1].line, lines)


def _prints_all(model: Model, step: Step, quantity: str) -> bool:
    """By its own cards: those of earlier steps are cancelled by any card that is added."""
    requests = [r for r in step.asking(printing.PRINTED[quantity].key) if r.card in step.cards]
    own = [name for name in printing.printed_sets(step, quantity) if name in {r.set for r in requests}]
    if quantity in ("mass", "volume"):
        return bool(printing.disjoint_cover(model, own, None))
    return bool(own) and not len(printing.left_out(model, quantity, own, None))


def _prepare_buckling(draft: Draft, model: Model) -> None:
    steps = [step for step in model.steps if step.kind == "BUCKLE"]
    if not steps:
        return
    if any(buckling.has_other_loads(step) for step in steps):
        draft.notes.append(
            "To limit buckling, scale the *BUCKLE step's loads yourself: see "
            "docs/reference/solvers/calculix.md."
        )
        draft.quantities.discard("buckling_factor")
        return
    for step in steps:
        # Loads that are already a small fraction of a static step's are brought to the same fraction.
        small = next((ratio for ratio in buckling.load_ratios(model, step) if 0 < ratio <= 0.01), 1)
        for row in (row for card in step.cards if card.keyword in buckling.LOADS for row in card.rows()):
            _set_field(draft, row, 2, f"{row.number(2) * buckling.REFERENCE_LOAD / small:.12g}")
        row = (step.procedure or step.cards[0]).first_row()
        if row.fields:
            _set_field(draft, row, 1, buckling.ACCURACY)
    draft.reference_load = buckling.REFERENCE_LOAD
    draft.notes.append(
        f"The template's *BUCKLE loads are {buckling.REFERENCE_LOAD} of the real ones, so that CalculiX "
        "finds the lowest mode."
    )
