"""The conditions under which a *BUCKLE step finds the lowest factor.

CalculiX looks for factors near 1, and passes over any below about 0.5 in favour of higher ones: a column
at 3.5 times its buckling load is reported to have a factor of 1.15. So the step must carry a small
reference load, under which every factor is far above 1, and the factors are scaled back afterwards.
"""

import math

from apopt.problem.errors import InputError
from apopt.solvers.calculix.deck.model import Model
from apopt.solvers.calculix.deck.steps import STATIC, Step

REFERENCE_LOAD = 0.001
ACCURACY = "1e-8"
LOADS = ("CLOAD", "DLOAD", "DSLOAD")
"""Cards whose third field is a magnitude to which the load is proportional."""
_COARSEST_ACCURACY = 1e-6
RESCALE = (
    f"Multiply the loads of the *BUCKLE step by {REFERENCE_LOAD}, and say so in the study:\n"
    f"outputs:\n  buckling_factor: {{reference_load: {REFERENCE_LOAD}}}"
)


def check_step(step: Step, reference_load: float | None) -> float:
    """The reference load, if the step's factors can be trusted."""
    if reference_load is None:
        raise InputError(
            f"in {step}, CalculiX would pass over buckling factors below 0.5 and report higher ones, so that "
            f"an unsafe design would look safe. {RESCALE}"
        )
    if not _loads(step) and not has_other_loads(step):
        raise InputError(
            f"{step} has no load of its own. CalculiX carries none into a *BUCKLE step, and would report a "
            f"huge factor for any design. Repeat the loads in it, at {reference_load:g} of their size"
        )
    row = (step.procedure or step.cards[0]).first_row()
    if not 0 < row.number(1) <= _COARSEST_ACCURACY:
        raise InputError(
            f"{row.place}: at this accuracy CalculiX overstates buckling factors. "
            f"Write the line under *BUCKLE as:\n{int(row.number(0, 3))}, {ACCURACY}"
        )
    return reference_load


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


def review_step(model: Model, step: Step, reference_load: float | None) -> list[str]:
    stated, warnings = check_step(step, reference_load), []
    ratios = load_ratios(model, step)
    if ratios and not any(math.isclose(ratio, stated, rel_tol=1e-3) for ratio in ratios):
        words = (
            f"the loads of {step} are {ratios[0]:.4g} of a static step's, but reference_load is {stated:g}"
        )
        if min(ratios) > 20 * stated or (stated != 1 and 0 < max(ratios) < stated / 5):
            raise InputError(f"{words}. Make the two agree")
        warnings.append(f"{words}, so buckling_factor is not a multiple of that step's loads")
    if "PERTURBATION" not in step.cards[0].parameters:
        warnings += [] if ratios else _missing_loads(model, step)
    else:
        warnings.append(
            f"{step} keeps the preceding static step's loads as they are, and CalculiX does not report "
            "buckling under those alone. Check them in a *BUCKLE step without PERTURBATION"
        )
    return warnings


def _missing_loads(model: Model, step: Step) -> list[str]:
    own = _loads(step).keys()
    return [
        f"{step} has only some of the loads of {static}, and CalculiX carries none into a *BUCKLE step. "
        "Repeat all that can make it buckle"
        for static in model.steps
        if static.kind in STATIC and own and own < _loads(static).keys()
    ][:1]


def has_other_loads(step: Step) -> bool:
    """Temperatures and prescribed displacements, which do not simply scale."""
    moved = any(row.number(3) for card in step.cards if card.keyword == "BOUNDARY" for row in card.rows())
    return moved or any(card.keyword == "TEMPERATURE" for card in step.cards)


def _loads(step: Step) -> dict[tuple[str, ...], float]:
    loads: dict[tuple[str, ...], float] = {}
    for card in step.cards:
        for row in card.rows() if card.keyword in LOADS else ():
            key = (card.keyword, *row.fields[:2])
            loads[key] = loads.get(key, 0.0) + row.number(2)
    return {key: size for key, size in loads.items() if size}
