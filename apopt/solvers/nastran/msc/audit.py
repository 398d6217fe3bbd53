"""The physics that the results of MSC and Simcenter Nastran must satisfy."""

import numpy as np

from apopt.problem.caveats import Caveat
from apopt.problem.errors import InputError, ReadError
from apopt.readers.base import Folder
from apopt.solvers.nastran.deck import loads
from apopt.solvers.nastran.deck.model import Model, once
from apopt.solvers.nastran.msc.pages import F06File
from apopt.solvers.nastran.msc.response import MscResponse, responses
from apopt.solvers.nastran.reading.audit import check_movement, sound_model, unlimited_buckling
from apopt.structure.balance import UNBALANCED

_WORST_RESIDUAL = 1e-3
_NEGLIGIBLE_LOAD = 1e-3
_BALANCE = 0.01
_GROUNDING = (
    "CELAS1",
    "CELAS2",
    "CELAS3",
    "CELAS4",
    "CBUSH",
    "CBUSH1D",
    "MPC",
    "SUPORT",
    "SUPORT1",
    "GENEL",
    "DMIG",
)
"""These can take up a force or a moment that no support shows."""
_ROUTINE = ("324", "4124", "6417", "6418")
"""Warnings about blank lines, a union of one set, and the corner stresses that apopt asks for."""
_MOST_WARNINGS = 5


def audit(folder: Folder, deck: str) -> None:
    """What no one output shows: the solver's warnings, and buckling that may have no limit."""
    name = f"{deck.rpartition('.')[0]}.f06"
    if not (folder.path / name).is_file():
        return
    f06, model = folder.parsed(name, F06File), folder.parsed(deck, sound_model)
    warnings = {"".join(words.split()[3:4]): words for words in f06.messages("WARNING")}
    for number in [number for number in warnings if number not in _ROUTINE][:_MOST_WARNINGS]:
        folder.warn(warnings[number][:300])
    try:
        folder.caveats += unlimited_buckling(model, list(responses(model, f06).values()))
    except (InputError, ReadError) as error:
        folder.caveat("unverified", f"apopt could not look for bars and plates that may buckle: {error}")


def check_response(folder: Folder, response: MscResponse) -> None:
    """Fails a load case that is a mechanism or has no load, and refuses one that is out of balance."""
    check_movement(folder, response)
    if not (residual := response.f06.residual) < _WORST_RESIDUAL:
        raise ReadError(
            f"the solution is out of balance by {residual:.2g} of its load: it is a mechanism. Look for a "
            "missing support or connection"
        )
    folder.caveats += filter(
        None, [_held_loads(response.model, response) or _imbalance(response.model, response)]
    )


@once
def _held_loads(model: Model, response: MscResponse) -> Caveat | None:
    """AUTOSPC fixes each direction that has no stiffness, and any load in it then bears on nothing."""
    ids, forces = response.printed("SPCFORCES")
    if not len(ids) or any(map(model.deck.starts, ("SUPORT", "SUPORT1", "SPCD"))):
        return None
    held = np.any([loads.held(model, term) for term, _ in response.case.terms], axis=0)[model.rows(ids)]
    sizes = abs(forces) / np.repeat([1, model.size or 1], 3)
    row, column = np.unravel_index((sizes * ~held).argmax(), sizes.shape)
    if held[row, column] or not sizes[row, column] > _NEGLIGIBLE_LOAD * sizes.max():
        return None
    words = (
        f"in subcase {response.case.number}, AUTOSPC holds a {'force' if column < 3 else 'moment'} of "
        f"{abs(forces[row, column]):.3g} at node {ids[row]}, where the model has no stiffness. Look for a "
        "missing support or connection"
    )
    return Caveat(UNBALANCED, words, refusal=True)


@once
def _imbalance(model: Model, response: MscResponse) -> Caveat | None:
    """By Nastran's own totals. Those of the loads leave heat out, and round-off grows with the reactions."""
    if any(map(model.deck.starts, _GROUNDING)) or model.parameter("INREL") or not model.size:
        return None
    applied, held = (response.f06.resultants(of) for of in ("OLOAD", "SPCFORCE"))
    levers = np.repeat([1, model.size + np.linalg.norm(model.points.mean(axis=0))], 3)
    scale = float(abs(response.printed("SPCFORCES")[1] / levers).max(initial=0))
    for number in (
        term.number for term, _ in response.case.terms if term.number in applied.keys() & held.keys()
    ):
        left = abs(applied[number] + held[number]) / levers
        if scale and left.max() > _BALANCE * max(abs(applied[number] / levers).max(), scale):
            worst = int(left.argmax())
            words = (
                f"subcase {number} is out of balance: its loads give {applied[number][worst]:.4g} in "
                f"direction {worst + 1}, and its supports {held[number][worst]:.4g}. Look for a rigid "
                "element that holds it"
            )
            return Caveat(UNBALANCED, words, refusal=True)
    return None
