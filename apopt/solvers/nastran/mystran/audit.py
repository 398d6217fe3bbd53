"""The physics that MYSTRAN's results must satisfy."""

import re
from collections.abc import Iterator

import numpy as np

from apopt.problem.caveats import Caveat
from apopt.problem.errors import ReadError
from apopt.readers.base import Folder
from apopt.solvers.nastran.checks.balance import balance
from apopt.solvers.nastran.deck import loads
from apopt.solvers.nastran.deck.mass import mass
from apopt.solvers.nastran.deck.model import Model, once
from apopt.solvers.nastran.mystran.f06_tables import F06File
from apopt.solvers.nastran.mystran.response import MystranResponse, responses
from apopt.solvers.nastran.mystran.review import doubts
from apopt.solvers.nastran.reading.audit import check_movement, largest, sound_model, unlimited_buckling
from apopt.structure.balance import MASS_MISMATCH, UNBALANCED
from apopt.text.numbers import parse_number

_MASS = re.compile(rb"F O R   O V E R A L L   M O D E L.{0,400}?Total mass = *(\S+)", re.DOTALL)
_RESIDUAL = re.compile(rb"INTERNAL SUBCASE NUMBER +(\d+) EPSILON ERROR ESTIMATE += *(\S+)")
_HELD = re.compile(rb"ABS AUTOSPC FORCES *:([^\n]*)")
_WORST_RESIDUAL = 1e-3
_NEGLIGIBLE_LOAD = 1e-4
_SAME_MASS = 0.005


def audit(folder: Folder, deck: str) -> None:
    """What no one output shows: this design's own cards, and buckling that may have no limit."""
    name = f"{deck.rpartition('.')[0]}.F06"
    if not (folder.path / name).is_file() or not (model := folder.parsed(deck, sound_model)).deck.prepared:
        return
    folder.caveats += doubts(model)
    folder.caveats += unlimited_buckling(model, list(responses(model, folder.parsed(name, F06File)).values()))


def inertia(f06: F06File, model: Model) -> Iterator[Caveat]:
    """A refusal if MYSTRAN shook or weighed another mass than the model has."""
    if found := _MASS.search(f06.data):
        theirs, ours = parse_number(found[1].decode("latin-1")), mass(model)
        if abs(theirs - ours) > _SAME_MASS * ours:
            words = f"MYSTRAN's mass is {theirs:.5g}, but the mesh and sections give {ours:.5g}"
            yield Caveat(MASS_MISMATCH, f"{words}, so its weight and modes are wrong", True)
    elif model.all("PCOMP", "CSHEAR"):
        words = "MYSTRAN gets the mass of a PCOMP or CSHEAR wrong. Use `adapter: mystran`, which mends it"
        yield Caveat(MASS_MISMATCH, words, True)


def check_response(folder: Folder, response: MystranResponse) -> None:
    """Fails a load case that is a mechanism or has no load, and refuses one that is out of balance."""
    model = response.model
    if held := _held_loads(model, response):
        folder.caveats.append(held)
        if not largest(response, "DISPLACEMENT", 3):
            raise ReadError(held.message)
    check_movement(folder, response)
    _check_residual(response)
    folder.caveats += () if held else _balance(model, response)


@once
def _balance(model: Model, response: MystranResponse) -> list[Caveat]:
    found = list(balance(model, response.case, response.at_nodes("OLOAD"), response.at_nodes("SPCFORCES")))
    return found or list(
        inertia(response.f06, model) if loads.of_case(model, response.case, ["GRAV"]) else ()
    )


def _check_residual(response: MystranResponse) -> None:
    f06, numbers = response.f06, [case.number for case in response.model.control.subcases]
    positions = {numbers.index(term.number) + 1 for term, _ in response.case.terms}
    for position, text in _RESIDUAL.findall(
        f06.data, 0, f06.sections[0][1] if f06.sections else len(f06.data)
    ):
        if (
            int(position) in positions
            and not abs(residual := parse_number(text.decode("latin-1"))) < _WORST_RESIDUAL
        ):
            raise ReadError(
                f"the solution of subcase {response.case.number} is out of balance by {abs(residual):.2g} "
                "of its load: it is a mechanism. Look for a missing support or connection"
            )


@once
def _held_loads(model: Model, response: MystranResponse) -> Caveat | None:
    """AUTOSPC fixes each direction that has no stiffness, and any load in it then bears on nothing."""
    f06, levers = response.f06, np.repeat([1, model.size or 1], 3)
    for term, _ in response.case.terms:
        spans = [(start, end) for number, start, end in f06.sections if number == term.number]
        lines = [found[1].decode("latin-1") for span in spans if (found := _HELD.search(f06.data, *span))]
        held = np.max([[0.0] * 6, *([parse_number(word) for word in line.split()] for line in lines)], axis=0)
        if held.any():
            own = responses(model, f06)[term.number]
            scale = max(
                float(abs(rows / levers).max(initial=0))
                for rows in (loads.applied(model, term), own.printed("OLOAD")[1], own.printed("SPCFORCES")[1])
            )
            if (held / levers).max() > _NEGLIGIBLE_LOAD * scale:
                worst = int((held / levers).argmax())
                words = (
                    f"in subcase {term.number}, AUTOSPC holds a {'force' if worst < 3 else 'moment'} of "
                    f"{held[worst]:.3g} where the model has no stiffness. "
                    "Look for a missing support or connection"
                )
                return Caveat(UNBALANCED, words, refusal=True)
    return None
