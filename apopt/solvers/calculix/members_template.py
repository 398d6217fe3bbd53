"""Writes catalog rows into a CalculiX deck's sections.

CalculiX has no I-section. Every beam becomes a B32R box with the row's area and second moments: each pair of
walls has half of the area, so that a second moment is the area times the square of a side, over six.
"""

from pathlib import Path

import numpy as np

from apopt.problem.errors import InputError
from apopt.solvers.calculix import requests
from apopt.solvers.calculix.deck.cards import Card
from apopt.solvers.calculix.deck.loads import in_force
from apopt.solvers.calculix.deck.model import Model
from apopt.solvers.calculix.deck.parts import Section, parts_among, sections
from apopt.solvers.calculix.members import inertias
from apopt.solvers.calculix.template import hold_loads
from apopt.solvers.deck_files import is_absolute
from apopt.solvers.draft import Draft
from apopt.structure.frames import Chooser
from apopt.structure.mesh import rows_of

_SHAPES = {"PIPE": "round", "CIRC": "round", "BOX": "box"}


def draft_members(deck: Path, choose: Chooser) -> Draft:
    model = Model(deck)
    draft = Draft("calculix", deck.parent, model.files)
    if not any(step.is_load_case for step in model.steps) or not all(step.closed for step in model.steps):
        raise InputError(f"{deck.name} needs a *STATIC step with its *END STEP. Start from a deck that runs")
    sides: dict[int, list[str]] = {}
    for section in model.derived(sections):
        card, row = section.card, section.card.first_row()
        found = parts_among(model, model.section_elements(card))
        if not found or found[0].kind.family not in ("bar", "beam") or is_absolute(card.file):
            continue
        if found[0].type == "U1":
            raise InputError(f"{card.place}: CalculiX gives no true forces for U1 beams. Use B32R elements")
        name = card.parameters.get("ELSET", "")
        if found[0].kind.family == "bar":
            fields = [f"{choose(name, section.modulus, section.extent, None, None)}.A"]
        else:
            about = inertias(section)
            shape = _SHAPES.get(section.shape)
            variable = choose(name, section.modulus, section.extent, (max(about), min(about)), shape)
            fields = sides[id(card)] = _beam(draft, model, section, variable, about[1] >= about[0])
        draft.replace(row.file, row.line, ", ".join(f"{{{{ {field} }}}}" for field in fields))
    _make_quadratic(draft, model)
    hold_loads(draft, model, sides)
    draft.objective = "mass" if requests.objective(model) == "mass" else "sum(member_mass)"
    for card, lines in requests.for_draft(model):
        draft.insert(card.file, card.line, lines)
    draft.quantities.add("displacement")
    if sides:
        draft.notes.append(
            "CalculiX has no I-beam, so each beam is a box of its section's area and inertias."
        )
    return draft


def _beam(draft: Draft, model: Model, section: Section, name: str, deep_in_first: bool) -> list[str]:
    """The numbers of its card."""
    if section.shape == "PIPE":
        return [f"({name}.h / 2)", f"{name}.tw"]
    card, loads = section.card, [load for own in model.derived(in_force).values() for load in own]
    own = model.section_elements(card)
    if section.shape == "CIRC" and any(load.face and np.isin(load.targets, own).any() for load in loads):
        raise InputError(
            f"{card.place}: a pressure on a round bar cannot be carried over. Make it a PIPE or a RECT"
        )
    _set_parameter(draft, card, "SECTION", "BOX")
    a, b = (
        f"(6 * {name}.{inertia} / {name}.A) ** 0.5" for inertia in ["Iy", "Iz"][:: 1 if deep_in_first else -1]
    )
    first, second = f"{name}.A / (4 * {b})", f"{name}.A / (4 * {a})"
    return [f"({a} + {first})", f"({b} + {second})", first, second, first, second]


def _make_quadratic(draft: Draft, model: Model) -> None:
    """A box needs B32R elements, so each B31 gets a node in its middle."""
    number = int(model.nodes.max())
    for card, block in zip(model.all("ELEMENT"), model.elements, strict=True):
        if block.kind.family != "beam" or block.type == "B32R":
            continue
        if block.type.startswith("B2"):
            raise InputError(
                f"{card.place}: a catalog's sections need beams in space. Use B31 or B32R elements"
            )
        _set_parameter(draft, card, "TYPE", "B32R")
        if block.kind.nodes == 3:
            continue
        lines = ["*NODE"]
        for row, element, (first, last) in zip(card.rows(), block.ids, block.nodes, strict=True):
            middle = model.points[rows_of(model.nodes, np.array([first, last]))].mean(axis=0)
            lines.append(", ".join([str(number := number + 1), *(f"{x:.12g}" for x in middle)]))
            draft.replace(row.file, row.line, f"{element}, {first}, {number}, {last}")
        draft.insert(card.file, card.line, lines)


def _set_parameter(draft: Draft, card: Card, name: str, value: str) -> None:
    words = draft.line(card.file, card.line).split(",")
    is_named = [word.partition("=")[0].replace(" ", "").upper() == name for word in words]
    draft.replace(
        card.file,
        card.line,
        ",".join(f" {name}={value}" if n else w for w, n in zip(words, is_named, strict=True)),
    )
