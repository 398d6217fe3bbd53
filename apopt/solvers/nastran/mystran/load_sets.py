"""Load sets that MYSTRAN would apply wrongly, written as forces at nodes."""

import numpy as np

from apopt.solvers.nastran.deck import loads
from apopt.solvers.nastran.deck.control import Subcase
from apopt.solvers.nastran.deck.elements import SOLIDS
from apopt.solvers.nastran.deck.model import Model, once
from apopt.solvers.nastran.deck.pressures import has_direction, pressed
from apopt.solvers.nastran.mystran.mending import Edits, renumbering

_READ = ("FORCE", "MOMENT", "GRAV", "PLOAD2", "PLOAD4", "SLOAD")


@once
def misapplied(model: Model, number: int) -> str:
    """What MYSTRAN alone would get wrong in a load set, or nothing."""
    cards = [card for card, _ in loads.selected(model, number)]
    names = {card.name for card in cards}
    pressures = [card for card in cards if card.name in ("PLOAD2", "PLOAD4")]
    elements = [element for card in pressures for element in pressed(model, card)]
    combining = model.numbered("LOAD").get(number)
    faults = {
        "takes the speed on RFORCE for radians, not revolutions": "RFORCE" in names,
        "drops a pressure that a LOAD card selects": pressures and combining,
        "ignores the direction on PLOAD4": any(map(has_direction, pressures)),
        "keeps only the last of two pressures on an element": len(set(elements)) < len(elements),
        "puts no pressure on solids or shear panels": np.isin(
            elements, model.element_ids(*SOLIDS, "CSHEAR")
        ).any(),
        f"lacks {min(names - set(_READ), default='')}": names - set(_READ),
    }
    return next((words for words, found in faults.items() if found), "")


def load_set(model: Model, case: Subcase, edits: Edits, number: int) -> int:
    """The set that a case is to select: its own, or one written under `number`."""
    own, chosen = case.selects("LOAD"), [term.selects("LOAD") for term, _ in case.terms]
    pressed_shells = renumbering(model) and any(
        c.name in loads.PRESSURES for c, _ in loads.selected(model, own)
    )
    if not any(chosen) or not (case.combined or pressed_shells or misapplied(model, own)):
        return own
    cards = [
        (card, f * g) for term, f in case.terms for card, g in loads.selected(model, term.selects("LOAD"))
    ]
    for card, factor in (pair for pair in cards if pair[0].name == "GRAV"):
        edits.add("GRAV", number, "", factor, *loads.acceleration(model, card, np.zeros((1, 3)))[0].tolist())
    forces = loads.applied(model, case, set(loads.LOADS) - {"GRAV"})
    edits.add("FORCE", number, int(model.nodes[0]), "", 0.0, 1.0, 0.0, 0.0)  # So that the set exists.
    for name, vectors in (("FORCE", forces[:, :3]), ("MOMENT", forces[:, 3:])):
        for row in np.flatnonzero(vectors.any(axis=1)):
            edits.add(name, number, int(model.nodes[row]), "", 1.0, *vectors[row].tolist())
    return number


def drop_unselected(model: Model, edits: Edits, numbers: set[int]) -> None:
    """Leaves out the loads that none of these sets holds, since MYSTRAN may not read them."""
    kept = {card.start for number in numbers for card, _ in loads.selected(model, number)}
    kept |= {card.start for card in model.all("LOAD") if card.integer(0) in numbers}
    edits.dropped |= {
        start for name in (*loads.LOADS, "LOAD", "SLOAD") for start in model.deck.starts(name)
    } - kept
