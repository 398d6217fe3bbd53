"""Writes a deck anew on the finer mesh. A card that is not known to carry over is refused."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from apopt.problem.errors import InputError
from apopt.solvers.calculix.deck.cards import Card
from apopt.solvers.calculix.deck.model import Model
from apopt.solvers.calculix.refine.mesh import FineMesh
from apopt.solvers.calculix.refine.nodal import NodalCards
from apopt.structure.mesh import joined
from apopt.structure.refinement.subdivision import OWN_DECK

_REWRITTEN = {"", "HEADING", "INCLUDE", "NODE", "ELEMENT", "NSET", "ELSET"}
_UNCHANGED = """
    MATERIAL ELASTIC PLASTIC DENSITY EXPANSION CONDUCTIVITY SPECIFICHEAT CREEP DAMPING HYPERELASTIC HYPERFOAM
    CYCLICHARDENING DEFORMATIONPLASTICITY MOHRCOULOMB MOHRCOULOMBHARDENING USERMATERIAL DEPVAR
    CHANGEMATERIAL CHANGEPLASTIC CHANGESOLIDSECTION CHANGEFRICTION CHANGESURFACEBEHAVIOR CHANGECONTACTTYPE
    SOLIDSECTION SHELLSECTION MEMBRANESECTION BEAMSECTION BEAMGENERALSECTION USERELEMENT USERSECTION
    SPRING DASHPOT GAP MASS ORIENTATION TRANSFORM AMPLITUDE TIMEPOINTS PHYSICALCONSTANTS CONTROLS
    RIGIDBODY COUPLING KINEMATIC DISTRIBUTING DISTRIBUTINGCOUPLING TIE DSLOAD BASEMOTION
    CONTACTPAIR SURFACEINTERACTION SURFACEBEHAVIOR FRICTION CLEARANCE CONTACTDAMPING GAPCONDUCTANCE
    STEP ENDSTEP STATIC FREQUENCY BUCKLE DYNAMIC MODALDYNAMIC MODALDAMPING STEADYSTATEDYNAMICS VISCO
    HEATTRANSFER COUPLEDTEMPERATURE-DISPLACEMENT UNCOUPLEDTEMPERATURE-DISPLACEMENT NOANALYSIS RESTART
    NODEPRINT ELPRINT NODEFILE ELFILE NODEOUTPUT ELEMENTOUTPUT OUTPUT SECTIONPRINT PREPRINT
    CONTACTPRINT CONTACTFILE CONTACTOUTPUT
""".split()  # noqa: SIM905
"""Cards that name sets and surfaces, or single nodes that stay where they are."""
_FROM_ELSEWHERE = ("USER", "SUBMODEL", "FILE", "SECTOR", "READ")
"""Parameters by which a card takes its values from a routine or a file that knows only the old mesh."""


def refined(deck: Path, halvings: int) -> str:
    fine = FineMesh(Model(deck), halvings)
    _check_ties(fine)
    nodal, lines = NodalCards(fine), list(fine.lines())
    for card in fine.model.cards:
        if card.keyword not in _REWRITTEN:
            lines += [card.written, *_data(card, fine, nodal)]
    return "\n".join(lines) + "\n"


def _data(card: Card, fine: FineMesh, nodal: NodalCards) -> Iterable[str]:
    keyword, kind = card.keyword, card.parameters.get("TYPE", "")
    if foreign := [parameter for parameter in _FROM_ELSEWHERE if parameter in card.parameters]:
        raise _refusal(card, f" with {foreign[0]}")
    match keyword, kind:
        case "BOUNDARY", _:
            return nodal.boundary(card)
        case "CLOAD" | "CFLUX", _:
            return nodal.loads(card)
        case ("TEMPERATURE" | "NODALTHICKNESS", _) | ("INITIALCONDITIONS", "TEMPERATURE"):
            return nodal.field(card, kind or keyword)
        case "INITIALCONDITIONS", "VELOCITY" | "DISPLACEMENT":
            return nodal.field(card, kind, by_freedom=True)
        case "SURFACE", "NODE":
            nodes = np.unique(joined(fine.model.named_nodes(row) for row in card.rows()))
            return map(str, joined([nodes, fine.transfer.inherited(nodes)]).tolist())
        case "DLOAD" | "SURFACE" | "FILM" | "RADIATE" | "DFLUX", _:
            return fine.on_elements(card)
        case "MODELCHANGE", "ELEMENT":
            return fine.listed_elements(card)
    by_surface = keyword == "PRE-TENSIONSECTION" and "SURFACE" in card.parameters
    if keyword in (*_UNCHANGED, "EQUATION", "MPC", "MODELCHANGE") or by_surface:
        return filter(None, card.data().split("\n"))
    raise _refusal(card, f", TYPE={kind}" if kind else "")


def _refusal(card: Card, detail: str) -> InputError:
    name = card.written.split(",")[0]
    return InputError(f"{card.place}: {name}{detail} cannot be carried to a finer mesh. {OWN_DECK}")


def _check_ties(fine: FineMesh) -> None:
    """Equations that tie the nodes of an edge would leave the new nodes between them loose."""
    cards = fine.model.all("EQUATION", "MPC")
    words = {word for card in cards for word in _tied(card)}
    tied = joined(
        np.array([int(w)]) if w.isdecimal() else fine.model.node_sets.get(w, joined([])) for w in words
    )
    if cards and len(fine.transfer.inherited(tied, spans=False)):
        raise _refusal(cards[0], " between the nodes of an edge")


def _tied(card: Card) -> Iterator[str]:
    for row in card.rows():
        yield from row.fields if card.keyword == "MPC" else row.fields[::3] if len(row.fields) > 1 else ()
