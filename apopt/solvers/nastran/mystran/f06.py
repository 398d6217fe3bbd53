"""MYSTRAN's .F06 file, read beside the deck that produced it."""

import numpy as np

from apopt.problem.caveats import Caveat
from apopt.problem.errors import ReadError
from apopt.problem.labelled import Labelled
from apopt.readers.base import Folder
from apopt.solvers.deck_files import parsed_deck
from apopt.solvers.nastran import printing
from apopt.solvers.nastran.checks import buckling, mesh
from apopt.solvers.nastran.deck.elements import SOLIDS
from apopt.solvers.nastran.deck.model import Model
from apopt.solvers.nastran.mystran import audit
from apopt.solvers.nastran.mystran.f06_tables import F06File
from apopt.solvers.nastran.mystran.prepare import buckling_deck
from apopt.solvers.nastran.mystran.response import MystranResponse, request, responses
from apopt.solvers.nastran.reading.audit import sound_model
from apopt.solvers.nastran.reading.outputs import Options as Options
from apopt.solvers.nastran.reading.outputs import amount, under_load
from apopt.structure.results import labelled, stacked

_BENT = 0.01


def read(folder: Folder, options: Options) -> Labelled:
    f06 = folder.parsed(options.file, F06File)
    model = parsed_deck(folder, options, ".bdf", sound_model)
    if options.quantity in ("mass", "volume"):
        return Labelled(np.array(amount(model, options)))
    if options.quantity in ("frequency", "buckling_factor"):
        return _modes(folder, f06, model, options)
    cases = [
        responses(model, f06)[case.number]
        for case in printing.wanted_cases(model, options.quantity, options.case)
    ]
    for case in cases:
        if not all(request(f06, term, printing.COMMANDS[options.quantity]) for term, _ in case.case.terms):
            printing.chosen_subcases(model, options.quantity, [term.number for term, _ in case.case.terms])
        audit.check_response(folder, case)
    return under_load(folder, cases, options)


def _modes(folder: Folder, f06: F06File, model: Model, options: Options) -> Labelled:
    folder.caveats += [Caveat(caveat.code, caveat.message) for caveat in mesh.in_modes(model)]
    if options.quantity == "buckling_factor" and options.added_modes and model.control.solution == "static":
        cases = printing.wanted_cases(model, options.quantity, options.case)
        return stacked([_added_buckling(folder, responses(model, f06)[case.number]) for case in cases])
    printing.check_eigenvalues(model, options.quantity)
    table = f06.eigenvalues()
    if options.quantity == "frequency":
        folder.caveats += audit.inertia(f06, model) if _prints_its_mass(model) else ()
        # MYSTRAN prints a positive frequency for a negative eigenvalue, which is a mode with no stiffness.
        values = np.where(table[:, 0] < 0, 0, table[:, -3])
    elif len(values := table[~(table[:, 0] <= 0), 0]):
        _check_buckling(folder, next(iter(responses(model, f06).values())), float(values.min()))
    else:
        raise ReadError(
            f"{f06.name} has only negative buckling factors, which are those of the reversed load. "
            "Ask for more modes on EIGRL, or check the direction of the loads"
        )
    return labelled(np.sort(values), mode=np.arange(1, len(values) + 1))


def _prints_its_mass(model: Model) -> bool:
    """In SOL 103, solids and MITC4 shells vibrate with their true mass, but only a part of it is printed."""
    kind = model.parameter("QUAD4TYP")
    return not len(model.element_ids(*SOLIDS)) and not (kind and kind.text(1).startswith("MITC"))


def _added_buckling(folder: Folder, response: MystranResponse) -> Labelled:
    """The lowest factor. Where all that were found are negative, it lies beyond the largest of those."""
    name = buckling_deck(response.case)
    if not (folder.path / f"{name}.F06").is_file():
        raise ReadError(
            f"{name}.bdf was not run. Add '{{{{ executable }}}} {name}.bdf' to the simulator's commands"
        )
    factors = folder.parsed(f"{name}.F06", F06File).eigenvalues()[:, 0]
    lowest = float(factors[~(factors <= 0)].min() if not (factors <= 0).all() else -factors.min())
    _check_buckling(folder, response, lowest)
    return labelled(np.array([lowest]), case=response.case.number, mode=1)


def _check_buckling(folder: Folder, response: MystranResponse, lowest: float) -> None:
    audit.check_response(folder, response)
    ids, forces = response.end_forces
    if len(ids) and abs(forces[..., 4:]).max() > _BENT * response.model.size * abs(forces[..., 0]).max():
        folder.warn("MYSTRAN's buckling factor for bars that are bent can be several times too low")
    found = (
        buckling.too_few_elements(response.model, ids, forces[:, 0, 0], lowest),
        buckling.rigid_arms(response.model),
        buckling.tips_first(response.model, ids, forces, lowest),
    )
    folder.caveats += filter(None, found)
