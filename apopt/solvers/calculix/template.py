"""Turns a CalculiX deck into a template: placeholders for its sections, and the print requests needed."""

from pathlib import Path

import numpy as np

from apopt.problem.errors import InputError
from apopt.solvers.calculix import buckling, requests
from apopt.solvers.calculix.deck.cards import Card, Row
from apopt.solvers.calculix.deck.loads import Load, imposed_motion, in_force, is_scalable
from apopt.solvers.calculix.deck.model import Model
from apopt.solvers.calculix.deck.parts import Section, parts_among
from apopt.solvers.calculix.deck.sections import Dimension, beam_shape, sized_sections
from apopt.solvers.deck_files import is_absolute
from apopt.solvers.draft import Draft
from apopt.structure.mesh import Ids

_ADDED_MODES = 4


def draft_from(deck: Path) -> Draft:
    model = Model(deck)
    draft = Draft("calculix", deck.parent, model.files)
    names = {
        id(card): _vary(draft, card, dimensions)
        for card, dimensions in sized_sections(model)
        if not is_absolute(dimensions[0].row.file)
    }
    if not draft.sizes:
        raise InputError(
            f"{deck.name} has no shell thickness, bar area or beam dimension to vary. In a copy of it, put "
            "{{ name }} where a number should change, and write its study as in `apopt init truss10_calculix`"
        )
    if not model.steps or not all(step.closed for step in model.steps):
        raise InputError(f"{deck.name} needs a *STEP, and an *END STEP for each. Start from a deck that runs")
    draft.objective = requests.objective(model)
    if draft.objective == "volume":
        draft.notes.append("A material has no *DENSITY, so the objective is volume, not mass.")
    hold_loads(draft, model, names)
    for card, lines in requests.for_draft(model):
        draft.insert(card.file, card.line, lines)
    _offer_limits(draft, model)
    return draft


def _set_field(draft: Draft, row: Row, index: int, text: str) -> None:
    fields = draft.line(row.file, row.line).split(",")
    fields += [""] * (index + 1 - len(fields))
    fields[index] = (" " if index else "") + text
    draft.replace(row.file, row.line, ",".join(fields))


def _vary(draft: Draft, card: Card, dimensions: list[Dimension]) -> list[str]:
    """Returns each dimension's variable. A circle stays a circle, and a box's equal walls stay equal."""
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
    elif shape == "GENERAL":
        row, area = dimensions[0].row, dimensions[0].value
        for index in (index for index in (1, 2, 3) if row.number(index)):
            _set_field(
                draft, row, index, f"{{{{ {row.number(index):.15g} * ({names[0]} / {area:.15g})**2 }}}}"
            )
        draft.notes.append(f"{owner} keeps its shape: its second moments go with the square of {names[0]}.")
    return names


def _narrowing(section: Section, names: list[str], load: Load) -> str:
    """The factor that keeps a pressure's force as it is, if the width of its face is a variable."""
    if not section.card.keyword.startswith("BEAM"):
        on_edge = load.face > 2 and not load.label.startswith("EDNOR")
        return f" * {section.extent:.15g} / ({' + '.join(names)})" if on_edge else ""
    side = 0 if section.shape == "PIPE" or load.face > 2 else 1
    return f" * {section.sizes[side]:.15g} / {names[min(side, len(names) - 1)]}"


def hold_loads(draft: Draft, model: Model, names: dict[int, list[str]]) -> None:
    """CalculiX multiplies a pressure by the width of a beam or an edge, so a search could shed the load."""
    lines: dict[tuple[str, int], list[tuple[Load, Section, Ids, str]]] = {}
    for step in model.steps:
        own = [load for load in model.derived(in_force)[step.number] if load.step is step and load.face]
        for load in (load for load in own if is_scalable(load) and not is_absolute(load.row.file)):
            pieces = lines.setdefault((load.row.file, load.row.line), [])
            if not pieces or pieces[0][0].step is step:  # Several steps may include one file.
                for part in parts_among(model, load.targets):
                    for section, chosen in part.by_section():
                        sized = names.get(id(section.card))
                        pieces.append(
                            (
                                load,
                                section,
                                part.ids[chosen],
                                _narrowing(section, sized, load) if sized else "",
                            )
                        )
    changed = [pieces for pieces in lines.values() if any(factor for *_, factor in pieces)]
    for pieces in changed:
        row = pieces[0][0].row
        if len({factor for *_, factor in pieces}) == 1:
            _set_field(draft, row, 2, f"{{{{ {row.number(2):.15g}{pieces[0][3]} }}}}")
        else:
            draft.replace(
                row.file, row.line, "\n".join(line for piece in pieces for line in _held(model, *piece))
            )
    if changed:
        draft.notes.append(
            "Pressures on beams and edges are scaled, so that each keeps today's force per length."
        )
    if any(imposed_motion(model, step) for step in model.steps if step.is_load_case):
        draft.notes.append(
            "A support is moved by a set amount. The force that this takes falls with the sizes."
        )


def _held(model: Model, load: Load, section: Section, elements: Ids, factor: str) -> list[str]:
    """The lines for the part of a pressure that lies on one section."""
    label, size = load.side or load.label, f"{load.magnitude:.15g}"
    size = f"{{{{ {size}{factor} }}}}" if factor else size
    if section.card.keyword == "SHELLSECTION" and load.side:  # No label names a shell's other faces.
        label = f"EDNOR{load.face - 2}" if load.face > 2 else "P"
        size = f"{load.magnitude * {1: 1, 2: -1}.get(load.face, section.extent):.12g}"
    name = section.card.parameters.get("ELSET", "")
    whole = np.array_equal(np.sort(elements), np.sort(model.listed(name, "element")))
    return [f"{target}, {label}, {size}" for target in ([name] if whole else elements)]


def _offer_limits(draft: Draft, model: Model) -> None:
    loaded = any(step.is_load_case for step in model.steps)
    draft.quantities |= {draft.objective, *["displacement", "von_mises"] * loaded}
    if any(step.kind == "FREQUENCY" for step in model.steps):
        draft.quantities.add("frequency")
    if loaded and len(model.element_ids("bar")):
        draft.add(
            "constraints", "# euler", "euler_usage <= 1", "against buckling; takes a bar for a solid rod"
        )
    if steps := [step for step in model.steps if step.kind == "BUCKLE"]:
        if all(buckling.can_scale(model, step) for step in steps):
            draft.quantities.add("buckling_factor")
        else:
            draft.notes.append(
                "To limit buckling, scale the *BUCKLE step's loads yourself: see "
                "docs/reference/solvers/calculix.md."
            )
    elif len(model.element_ids("beam", "shell")) and buckling.cases_to_add(model):
        draft.add("outputs", "# buckling_factor", f"{{added_modes: {_ADDED_MODES}}}")
        draft.notes.append("For the limit on buckling, also remove the # before `buckling_factor`.")
        draft.quantities.add("buckling_factor")
