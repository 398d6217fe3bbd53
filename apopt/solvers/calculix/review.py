"""What CalculiX would get wrong in silence, found in the deck before anything is simulated."""

import math
import re
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from apopt.problem.caveats import Caveat
from apopt.problem.errors import InputError
from apopt.solvers.calculix import buckling, printing, trust, verified
from apopt.solvers.calculix.analysed import is_read_by_others
from apopt.solvers.calculix.deck import mass
from apopt.solvers.calculix.deck.model import SECTIONS, Model
from apopt.solvers.calculix.deck.sections import sized_sections
from apopt.solvers.calculix.deck.steps import Step
from apopt.solvers.deck_files import check_plain_text, review_outputs
from apopt.structure.mesh import joined
from apopt.text.numbers import number_or_none

if TYPE_CHECKING:
    from apopt.readers.base import BaseOptions

_WITH_COMPONENTS = ("displacement", "stress", *verified.FORCES)
_NUMBER_WIDTH = 20
_LONG_FIELD = re.compile(rf"[,\n][-+.\dEDed]{{{_NUMBER_WIDTH + 1}}}")
# A deck without one of these still runs, but describes another structure or load.
_VITAL = (
    *("BOUNDARY", "CLOAD", "DLOAD", "DSLOAD", "TEMPERATURE", "EQUATION", "DENSITY", "PLASTIC", "EXPANSION"),
    *("ENDSTEP", "BUCKLE", "FREQUENCY", "NODEPRINT", "ELPRINT", "INCLUDE", "TRANSFORM", "CONTACTPAIR"),
)


def review(deck: Path, outputs: Mapping[str, "BaseOptions"]) -> list[str | Caveat]:
    """Warnings about a rendered deck. Raises InputError where an output would be missing or wrong."""
    ours = {
        name: options
        for name, options in outputs.items()
        if options.format in ("calculix_dat", "calculix_frd")
    }
    checked = cache(_checked)
    found = review_outputs(
        deck, ".inp", ours, checked, partial(_review_output, may_scale=not is_read_by_others(outputs))
    )
    _check_axes(ours)
    return [*trust.caveats(checked(deck), outputs), *found]


def _check_axes(outputs: Mapping[str, "BaseOptions"]) -> None:
    axes: dict[str, dict[str, str]] = {}
    for name, options in outputs.items():
        if (quantity := getattr(options, "quantity", "")) in _WITH_COMPONENTS and hasattr(options, "axes"):
            axes.setdefault(printing.PRINTED[quantity].key, {})[options.axes] = name
    if both := next((names for names in axes.values() if len(names) > 1), None):
        raise InputError(
            f"output '{both['local']}' is in local axes and '{both['global']}' in global ones, "
            "but a deck prints "
            "them in one or the other. Give both the same `axes`"
        )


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
        if keyword.startswith(_VITAL) or trust.is_known(card):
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


def _review_output(model: Model, options: "BaseOptions", may_scale: bool) -> list[str | Caveat]:
    quantity, set_name = str(getattr(options, "quantity", "")), getattr(options, "set", None)
    if quantity in ("mass", "volume"):
        if not mass.must_work_out(model):
            printing.total_sets(model, quantity, set_name)
        elif set_name:
            model.members(set_name, "element")
        return [*_crashing_totals(model), *(_massless(model) if quantity == "mass" else [])]
    at = getattr(options, "at", "nodes")
    return [
        *verified.of_elements(model, quantity, set_name, at),
        *_review_steps(model, options, quantity, may_scale),
    ]


def _review_steps(
    model: Model, options: "BaseOptions", quantity: str, may_scale: bool
) -> Sequence[str | Caveat]:
    if quantity == "buckling_factor" and getattr(options, "added_modes", None) and not model.all("BUCKLE"):
        if not buckling.cases_to_add(model):
            raise InputError(
                f"no *BUCKLE step can be added to {model.name}. "
                "That takes static steps with the same supports, "
                "and no contact, preload, temperature or prescribed displacement. Write the step yourself"
            )
        return []
    steps = printing.chosen_steps(model, quantity, getattr(options, "step", None), options.case)
    if quantity == "frequency":
        return _review_frequency(model)
    if quantity == "buckling_factor":
        stated = getattr(options, "reference_load", None)
        return [warning for step in steps for warning in buckling.review_step(model, step, stated, may_scale)]
    if options.format == "calculix_frd":
        return _review_frd(model, quantity, steps)
    warnings = printing.check_printed(model, quantity, getattr(options, "set", None), steps)
    if options.node is not None or options.element is not None:
        warnings = []
    if printing.PRINTED[quantity].key == "S":
        warnings += _review_stress(model, quantity, steps)
    turning = model.all("ORIENTATION" if quantity == "stress" else "TRANSFORM")
    if (
        turning
        and quantity in _WITH_COMPONENTS
        and options.component
        and "axes" not in options.model_fields_set
    ):
        warnings.append(
            f"the components of {quantity} are in global axes, unless the deck prints them with GLOBAL=NO. "
            f"For those of {turning[0].place}, set `axes: local` in the output"
        )
    return warnings


def _crashing_totals(model: Model) -> list[str]:
    if not any(step.asking("EMAS") or step.asking("EVOL") for step in model.steps):
        return []
    triangles = joined(block.ids for block in model.elements if block.type == "S6")
    return [
        f"{card.place}: CalculiX 2.20 crashes when it prints the mass or volume of composite S6 elements. "
        "Remove EMAS and EVOL from its requests: apopt works both out"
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


def _review_frd(model: Model, quantity: str, steps: list[Step]) -> list[str | Caveat]:
    warnings: list[str | Caveat] = []
    for step in steps:
        if not (requests := step.asking(printing.PRINTED[quantity].key, "NODEFILE", "ELFILE")):
            raise printing.not_printed(model, step, quantity, None, "frd")
        cards = [r.card for earlier in model.steps[: step.number] for r in earlier.requests]
        flags = {f"{key}={value}" for card in cards for key, value in card.parameters.items()}
        if requests[0].key == "S" and flags & {"OUTPUT=2D", "SECTIONFORCES="}:
            raise InputError(
                f"{step} has OUTPUT=2D or SECTION FORCES, which leave bending stress out of the .frd file. "
                "Remove the parameter, or use the output von_mises, from the .dat file"
            )
        if part := requests[0].set:
            warnings.append(f"{step} writes {quantity} to the .frd file only for {part}")
    if printing.PRINTED[quantity].key == "S" and len(model.element_ids("bar", "beam")):
        words = (
            "the .frd file averages stress over the bars and beams that meet at a node, which hides the "
            "highest. Use the output von_mises, from the .dat file"
        )
        warnings.append(Caveat("averaged-stress", words))
    return warnings


def _review_stress(model: Model, quantity: str, steps: list[Step]) -> list[str]:
    if quantity in printing.OF_BARS and not len(model.element_ids("bar")):
        raise InputError(f"{model.name} has no bar elements (T3D2). Use von_mises or stress")
    return [
        f"{step} prints no displacements, and without them a mechanism goes unseen. Add a *NODE PRINT of U"
        for step in steps
        if not step.asking("U")
    ]
