"""The deck's loads against those that the solver applied, and those against the reactions."""

from collections.abc import Iterator

from apopt.problem.caveats import Caveat
from apopt.problem.space import Vector
from apopt.solvers.nastran.deck import loads
from apopt.solvers.nastran.deck.control import Subcase
from apopt.solvers.nastran.deck.model import Model
from apopt.structure.balance import imbalance

SCALAR_MASSES = ("CMASS1", "CMASS2", "CMASS3", "CMASS4")
_GROUNDING = ("CELAS1", "CELAS2", "CELAS3", "CELAS4", "MPC")
"""These can take up a force or a moment that no support shows."""


def balance(
    model: Model, case: Subcase, applied: Vector | None, reactions: Vector | None
) -> Iterator[Caveat]:
    """Both have a row of six for each node, in the basic system, or are None where they were not printed."""
    name, cards = f"subcase {case.number}", {card.name for card in loads.in_use(model)}
    known = cards <= {*loads.LOADS, "SPCD"} and not (cards & set(loads.INERTIA) and model.all(*SCALAR_MASSES))
    intended = loads.applied(model, case) if known else applied
    if intended is None:
        return
    cure = "The solver did not apply all that the deck says. Give that load by FORCE and MOMENT cards"
    if applied is not None and (lost := _compared(name, model, intended, -applied, cure)):
        yield lost
    elif reactions is not None and not any(model.deck.starts(card) for card in _GROUNDING):
        cure = "Look for a missing support or connection, or a rigid element that holds the model"
        if left := _compared(name, model, intended, reactions, cure):
            yield left


def _compared(name: str, model: Model, loaded: Vector, held: Vector, cure: str) -> Caveat | None:
    """Under heat alone, reactions may be nothing but round-off."""
    return imbalance(name, model.points, loaded, held, cure) if loaded.any() else None
