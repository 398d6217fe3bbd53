"""The conditions under which a *BUCKLE step finds the lowest factor.

CalculiX looks for factors near 1, and passes over any below about 0.5 in favour of higher ones: a column
at 3.5 times its buckling load is reported to have a factor of 1.15. So the step is analysed under a small
reference load, for which every factor is far above 1, and the factors are scaled back afterwards.
"""

import math
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING

from apopt.problem.caveats import Caveat
from apopt.problem.errors import InputError
from apopt.solvers.calculix.deck.loads import LOADS, imposed_motion, in_force, is_scalable
from apopt.solvers.calculix.deck.model import Model
from apopt.solvers.calculix.deck.steps import STATIC, Step

if TYPE_CHECKING:
    from apopt.readers.base import BaseOptions

REFERENCE_LOAD = 0.001
ACCURACY = "1e-8"
_COARSEST_ACCURACY = 1e-6
_SMALL = 0.01
"""Loads that are this fraction of a static step's, or less, stand for that step's."""
_NOTE = re.compile(r"\*\* apopt: (\S+) of the working load of step (\d+)")
_CHANGING = ("BOUNDARY", "MODELCHANGE", "EQUATION")
RESCALE = (
    f"Multiply the loads of the *BUCKLE step by {REFERENCE_LOAD}, and say so in the study:\n"
    f"outputs:\n  buckling_factor: {{reference_load: {REFERENCE_LOAD}}}"
)


def note(reference_load: float, case: int) -> str:
    """The comment under *BUCKLE by which an analysed deck tells its reader how it was scaled."""
    return f"** apopt: {reference_load:.12g} of the working load of step {case}"


def noted(step: Step) -> tuple[float | None, int]:
    """The reference load and the case in a step's `note`."""
    found = _NOTE.search((step.procedure or step.cards[0]).text)
    return (float(found[1]), int(found[2])) if found else (None, step.number)


def stated(outputs: Mapping[str, "BaseOptions"], step: Step) -> float | None:
    """The fraction of the working load that a study says a *BUCKLE step is written with."""
    for options in outputs.values() if step.kind == "BUCKLE" else ():
        choices = [choice for choice in (getattr(options, "step", None), options.case) if choice is not None]
        chosen = all(str(step.number) in map(str, c if isinstance(c, list) else [c]) for c in choices)
        if chosen and (fraction := getattr(options, "reference_load", None)):
            return float(fraction)
    return None


def implied(model: Model, step: Step) -> float:
    """That fraction, where the study states none."""
    return min((ratio for ratio in load_ratios(model, step) if 0 < ratio <= _SMALL), default=1.0)


def check_step(step: Step, reference_load: float | None) -> float:
    """The reference load, if the factors of the step as it stands can be trusted."""
    if reference_load is None:
        raise InputError(
            f"in {step}, CalculiX would pass over buckling factors below 0.5 and report higher ones, so that "
            f"an unsafe design would look safe. {RESCALE}"
        )
    _check_loaded(step, f", at {reference_load:g} of their size")
    row = (step.procedure or step.cards[0]).first_row()
    if not 0 < row.number(1) <= _COARSEST_ACCURACY:
        raise InputError(
            f"{row.place}: at this accuracy CalculiX overstates buckling factors. "
            f"Write the line under *BUCKLE as:\n{int(row.number(0, 3))}, {ACCURACY}"
        )
    return reference_load


def _check_loaded(step: Step, size: str = "") -> None:
    moved = any(row.number(3) for card in step.cards if card.keyword == "BOUNDARY" for row in card.rows())
    if not _loads(step) and not moved and not _is_heated(step):
        raise InputError(
            f"{step} has no load of its own. CalculiX carries none into a *BUCKLE step, and would report a "
            f"huge factor for any design. Repeat the loads in it{size}"
        )


def load_ratios(model: Model, step: Step) -> list[float]:
    """For each static step with loads in the same proportions, the size of this step's beside them."""
    own, ratios = _loads(step), []
    for static in model.steps:
        other = _loads(static) if static.kind in STATIC else {}
        if own and other.keys() == own.keys():
            each = [own[key] / other[key] for key in own]
            if all(math.isclose(ratio, each[0], rel_tol=1e-4) for ratio in each):
                ratios.append(each[0])
    return ratios


def review_step(
    model: Model, step: Step, reference_load: float | None, may_scale: bool
) -> list[str | Caveat]:
    ratios = load_ratios(model, step)
    found: list[str | Caveat] = []
    if reference_load is None and may_scale and can_scale(model, step):
        _check_loaded(step)
        if (fraction := implied(model, step)) != 1:
            found.append(
                f"the loads of {step} are {fraction:.4g} of a static step's, "
                "so buckling_factor is given as a multiple of that step's loads"
            )
    else:
        fraction = check_step(step, reference_load)
    if ratios and not any(math.isclose(ratio, fraction, rel_tol=1e-3) for ratio in ratios):
        words = f"the loads of {step} are {ratios[0]:.4g} of a static step's"
        if reference_load is not None:
            words += f", but reference_load is {fraction:g}"
            if min(ratios) > 20 * fraction or (fraction != 1 and 0 < max(ratios) < fraction / 5):
                raise InputError(f"{words}. Make the two agree")
        words += ", so buckling_factor is not a multiple of that step's loads"
        found.append(_doubt(words) if min(ratios) < fraction else words)
    if step.is_perturbation:
        words = (
            f"{step} keeps the preceding static step's loads as they are, and CalculiX does not report "
            "buckling under those alone. Check them in a *BUCKLE step without PERTURBATION"
        )
        return [*found, _doubt(words)]
    return found if ratios else [*found, *_missing_loads(model, step)]


def _doubt(words: str) -> Caveat:
    return Caveat("buckling-loads", words)


def _missing_loads(model: Model, step: Step) -> list[Caveat]:
    own = _loads(step).keys()
    return [
        _doubt(
            f"{step} has only some of the loads of {static}, and CalculiX carries none into a *BUCKLE step. "
            "Repeat all that can make it buckle"
        )
        for static in model.steps
        if static.kind in STATIC and own and own < _loads(static).keys()
    ][:1]


def _is_heated(step: Step) -> bool:
    return any(card.keyword == "TEMPERATURE" for card in step.cards)


def can_scale(model: Model, step: Step) -> bool:
    """Temperatures, prescribed displacements and a subroutine's loads do not simply scale."""
    plain = all(is_scalable(load) for load in model.derived(in_force)[step.number])
    return plain and not _is_heated(step) and not imposed_motion(model, step)


def cases_to_add(model: Model) -> list[Step]:
    """The static steps, if a *BUCKLE step at the deck's end can stand for each; else none."""
    static = [step for step in model.steps if step.kind == "STATIC"]
    changing = any(card.keyword in _CHANGING for step in model.steps[1:] for card in step.cards)
    if changing or model.all(
        "USERELEMENT", "CONTACTPAIR", "TEMPERATURE", "PRE-TENSIONSECTION", "CYCLICSYMMETRYMODEL"
    ):
        return []
    if not all(can_scale(model, step) and not step.is_perturbation for step in static):
        return []
    return [step for step in static if any(load.magnitude for load in model.derived(in_force)[step.number])]


def _loads(step: Step) -> dict[tuple[str, ...], float]:
    loads: dict[tuple[str, ...], float] = {}
    for card in step.cards:
        for row in card.rows() if card.keyword in LOADS else ():
            key = (card.keyword, *row.fields[:2])
            loads[key] = loads.get(key, 0.0) + row.number(2)
    return {key: size for key, size in loads.items() if size}
