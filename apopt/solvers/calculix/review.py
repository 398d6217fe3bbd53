"""What CalculiX would get wrong in silence, found in the deck before anything is simulated."""

import math
import re
from collections.abc import Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from apopt.problem.caveats import Caveat
from apopt.problem.errors import InputError
from apopt.solvers.calculix import buckling, printing
from apopt.solvers.calculix.deck.model import SECTIONS, Model
from apopt.solvers.calculix.deck.sections import sized_sections
from apopt.solvers.calculix.deck.steps import Step
from apopt.solvers.deck_files import check_plain_text, review_outputs
from apopt.structure.mesh import joined
from apopt.text.numbers import number_or_none

if TYPE_CHECKING:
    from apopt.readers.base import BaseOptions

_NUMBER_WIDTH = 20
_LONG_FIELD = re.compile(rf"[,\n][-+.\dEDed]{{{_NUMBER_WIDTH + 1}}}")
# A deck without one of these still runs, but describes another structure or load.
_VITAL = (
    *("BOUNDARY", "CLOAD", "DLOAD", "DSLOAD", "TEMPERATURE", "EQUATION", "DENSITY", "PLASTIC", "EXPANSION"),
    *("ENDSTEP", "BUCKLE", "FREQUENCY", "NODEPRINT", "ELPRINT", "INCLUDE", "TRANSFORM", "CONTACTPAIR"),
)
_LOOKALIKES = (
    "ELASTIC",
    "CONTACTPRINT",
    "CONTACTFILE",
    "NODEOUTPUT",
    "PREPRINT",
    "FACEPRINT",
    "CHANGEPLASTIC",
)
_ONE_POINT = {"S4R": "S4 or S8R", "B31R": "B32R"}


def review(deck: Path, outputs: Mapping[str, "BaseOptions"]) -> list[str | Caveat]:
    """Warnings about a rendered deck. Raises InputError where an output would be missing or wrong."""
    ours = {
        name: options
        for name, options in outputs.items()
        if options.format in ("calculix_dat", "calculix_frd")
    }
    return review_outputs(deck, ".inp", ours, _checked, _review_output)


def _checked(deck: Path) -> Model:
    model = Model(deck)
    for name in model.files:
        check_plain_text(deck.parent / name, "CalculiX")
    _check_keywords(model)
    _check_numbers(model)
    _check_steps(model)
    return model


def _check_keywords(model: Model) -> None:
    seen = {card.keyword: card for card in reversed(model.cards)}
    for keyword, card in seen.items():
        if keyword.startswith(_VITAL + _LOOKALIKES):
            continue
        if close := get_close_matches(keyword, _VITAL, n=1, cutoff=0.79):
            raise InputError(
                f"{card.place}: CalculiX would skip {card.written.split(',')[0]} and its data, and carry on. "
                f"Did you mean *{close[0]}?"
            )


def _check_numbers(model: Model) -> None:
    for card in model.cards:
        if card.keyword not in ("", "HEADING") and _LONG_FIELD.search(card.data()):
            for row in card.rows():
                for field in row.fields:
                    _check_length(field, row.place)
    for _, dimensions in sized_sections(model):
        for dimension in dimensions:
            if not 0 < dimension.value < math.inf:
                raise InputError(
                    f"{dimension.row.place}: the {dimension.meaning} is {dimension.value:g}. "
                    "It must be above zero"
                )


def _check_length(field: str, place: str) -> None:
    meant = number_or_none(field) if len(field) > _NUMBER_WIDTH else None
    if meant is not None and not math.isclose(
        number_or_none(field[:_NUMBER_WIDTH]) or 0, meant, rel_tol=1e-9
    ):
        raise InputError(
            f"{place}: CalculiX reads only the first {_NUMBER_WIDTH} characters of {field[:60]}, "
            f"which make another number. Write {meant:.12e}"
        )


def _check_steps(model: Model) -> None:
    for step in model.steps:
        if not step.closed:
            raise InputError(
                f"{step} has no end, and CalculiX would skip it. Add after its last line:\n*END STEP"
            )
    if restart := [card for card in model.all("RESTART") if "READ" in card.parameters]:
        raise InputError(
            f"{restart[0].place}: a restart takes its model from an earlier run, whatever the design. "
            "Use the deck that has the whole model"
        )


def _review_output(model: Model, options: "BaseOptions") -> list[str]:
    quantity, set_name = str(getattr(options, "quantity", "")), getattr(options, "set", None)
    if quantity in ("mass", "volume"):
        printing.total_sets(model, quantity, set_name)
        return _crashing_totals(model) + (_massless(model) if quantity == "mass" else [])
    steps = printing.chosen_steps(model, quantity, getattr(options, "step", None), options.case)
    if quantity == "frequency":
        return _review_frequency(model)
    if quantity == "buckling_factor":
        stated = getattr(options, "reference_load", None)
        return [warning for step in steps for warning in buckling.review_step(model, step, stated)]
    if options.format == "calculix_frd":
        return _review_frd(model, quantity, steps)
    warnings = printing.check_printed(model, quantity, set_name, steps)
    if options.node is not None or options.element is not None:
        warnings = []
    if printing.PRINTED[quantity].key == "S":
        warnings += _review_stress(model, quantity, set_name, steps, getattr(options, "at", "surface"))
    return warnings + _unread_steps(model)


def _crashing_totals(model: Model) -> list[str]:
    triangles = joined(block.ids for block in model.elements if block.type == "S6")
    return [
        f"{card.place}: CalculiX 2.20 crashes when it prints the mass or volume of composite S6 elements. "
        "Use S8R elements, or write the objective as an expression of the thicknesses"
        for card in model.all("SHELLSECTION")
        if "COMPOSITE" in card.parameters and np.isin(triangles, model.section_elements(card)).any()
    ][:1]


def _massless(model: Model) -> list[str]:
    if not model.all("DENSITY"):
        raise InputError(
            f"{model.name} has no density. Add under each *MATERIAL, in its units:\n*DENSITY\n7.85e-9"
        )
    used = {card.parameters.get("MATERIAL") for card in model.all(*SECTIONS)}
    return [f"material {name} has no *DENSITY, so it adds no mass" for name in model.massless if name in used]


def _review_frequency(model: Model) -> list[str]:
    if len(model.element_ids("bar")):
        return ["CalculiX models T3D2 bars as bricks, whose frequencies include modes that no truss has"]
    return []


def _review_frd(model: Model, quantity: str, steps: list[Step]) -> list[str]:
    warnings = []
    for step in steps:
        if not (requests := step.asking(printing.PRINTED[quantity].key, "NODEFILE", "ELFILE")):
            raise printing.not_printed(model, step, quantity, None, "frd")
        flags = {f"{key}={value}" for r in step.requests for key, value in r.card.parameters.items()}
        if requests[0].key == "S" and flags & {"OUTPUT=2D", "SECTIONFORCES="}:
            raise InputError(
                f"{step} has OUTPUT=2D or SECTION FORCES, which leave bending stress out of the .frd file. "
                "Remove the parameter, or use the output von_mises, from the .dat file"
            )
        if part := requests[0].set:
            warnings.append(f"{step} writes {quantity} to the .frd file only for {part}")
    if printing.PRINTED[quantity].key == "S" and len(model.element_ids("bar", "beam")):
        warnings.append(
            "the .frd file averages stress over the bars and beams that meet at a node, which hides the "
            "highest. Use the output von_mises, from the .dat file"
        )
    return warnings


def _review_stress(
    model: Model, quantity: str, set_name: str | None, steps: list[Step], at: str
) -> list[str]:
    if quantity == "axial_stress" and not len(model.element_ids("bar")):
        raise InputError(f"{model.name} has no bar elements (T3D2). Use von_mises or stress")
    for block in model.elements if quantity != "axial_stress" and at == "surface" else ():
        limited = not set_name or np.isin(block.ids, model.members(set_name, "element")).any()
        if block.type in _ONE_POINT and limited:
            raise InputError(
                f"CalculiX gives {block.type} elements one stress, at the centre, where bending adds none. "
                f"Use {_ONE_POINT[block.type]} elements, or accept the membrane stress with "
                "`at: points` in the output"
            )
    return [
        f"{step} prints no displacements, and without them a mechanism goes unseen. Add a *NODE PRINT of U"
        for step in steps
        if not step.asking("U")
    ]


def _unread_steps(model: Model) -> list[str]:
    return [
        f"{step} is a steady-state dynamics step, whose results no limit sees"
        for step in model.steps
        if step.kind == "STEADYSTATEDYNAMICS"
    ]
