"""Load sets that MYSTRAN would apply wrongly, written as forces at nodes and movements of supports."""

import numpy as np

from apopt.problem.errors import InputError
from apopt.solvers.nastran.deck import loads
from apopt.solvers.nastran.deck.cards import Card
from apopt.solvers.nastran.deck.control import Subcase
from apopt.solvers.nastran.deck.elements import SOLIDS
from apopt.solvers.nastran.deck.model import Model, once
from apopt.solvers.nastran.deck.pressures import has_direction, pressed
from apopt.solvers.nastran.mystran.mending import Edits, renumbering

_READ = ("FORCE", "MOMENT", "GRAV", "PLOAD2", "PLOAD4", "SLOAD")


def is_misapplied(model: Model, number: int) -> bool:
    """Whether MYSTRAN would get a load set wrong. It takes the speed on RFORCE for radians, too."""
    cards = [card for card, _ in loads.selected(model, number)]
    pressures = [card for card in cards if card.name in ("PLOAD2", "PLOAD4")]
    elements = [element for card in pressures for element in pressed(model, card)]
    return bool(
        any(card.name not in _READ for card in cards)
        or (pressures and number in model.numbered("LOAD"))  # It drops them.
        or any(map(has_direction, pressures))  # It ignores the direction.
        or len(set(elements)) < len(elements)  # It keeps only the last.
        or np.isin(elements, model.element_ids(*SOLIDS, "CSHEAR")).any()
        or (pressures and renumbering(model))
    )


def load_set(model: Model, case: Subcase, edits: Edits, number: int) -> int:
    """The set that a case is to select: its own, one written under `number`, or 0 for none."""
    if not case.combined and not is_misapplied(model, case.selects("LOAD")):
        return case.selects("LOAD")
    before = len(edits.added)
    for card, factor in loads.of_case(model, case, ["GRAV"]):
        edits.add("GRAV", number, "", factor, *loads.acceleration(model, card, np.zeros((1, 3)))[0].tolist())
    forces = loads.applied(model, case, set(loads.LOADS) - {"GRAV"})
    for name, vectors in (("FORCE", forces[:, :3]), ("MOMENT", forces[:, 3:])):
        for row in np.flatnonzero(vectors.any(axis=1)):
            edits.add(name, number, int(model.nodes[row]), "", 1.0, *vectors[row].tolist())
    return number if len(edits.added) > before else 0


@once
def enforced(model: Model) -> dict[tuple[int, str], float] | None:
    """The movement that SPCD cards give each node's freedom; None if the subcases differ in it."""
    found = [
        _movements(loads.of_case(model, case, ["SPCD"]))
        for case in model.control.load_cases
        if not case.combined
    ]
    return None if any(other != found[0] for other in found) else next(iter(found), {})


def _movements(cards: list[tuple[Card, float]]) -> dict[tuple[int, str], float]:
    return {
        (card.integer(index), freedom): factor * card.number(index + 2)
        for card, factor in cards
        for index in (1, 4)
        for freedom in card.text(index + 1)
    }


def mend_supports(model: Model, edits: Edits) -> None:
    """MYSTRAN skips SPCD, so the selected SPC set is written anew with those movements."""
    if not (moved := enforced(model)):
        return
    number = model.control.subcases[0].selects("SPC")
    sets = {
        card.integer(i)
        for card in model.all("SPCADD")
        if card.integer(0) == number
        for i in range(len(card.fields))
    }
    given = _movements([(card, 1.0) for card in model.all("SPC") if card.integer(0) in {number, *sets}])
    held = {
        (node, f)
        for digits, nodes in loads.constraints(model, number)
        for node in nodes.tolist()
        for f in digits
    }
    if loose := moved.keys() - held:
        raise InputError(
            f"{model.name}: SPCD moves node {min(loose)[0]}, which no selected SPC holds that way"
        )
    edits.dropped |= {start for name in ("SPC", "SPC1", "SPCADD") for start in model.deck.starts(name)}
    for node, freedom in sorted(pair for pair in held if pair[0]):
        edits.add("SPC", number, node, freedom, moved.get((node, freedom), given.get((node, freedom), 0.0)))


def drop_unselected(model: Model, edits: Edits, numbers: set[int]) -> None:
    """Leaves out the loads that none of these sets holds, since MYSTRAN may not read them."""
    kept = {card.start for number in numbers for card, _ in loads.selected(model, number)}
    kept |= {card.start for card in model.all("LOAD") if card.integer(0) in numbers}
    edits.dropped |= {
        start for name in (*loads.LOADS, "LOAD", "SLOAD") for start in model.deck.starts(name)
    } - kept
