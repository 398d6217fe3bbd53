"""The .f06 file of MSC or Simcenter Nastran, read beside the deck that produced it."""

from collections.abc import Iterator

import numpy as np

from apopt.problem.caveats import Caveat
from apopt.problem.errors import InputError, ReadError
from apopt.problem.labelled import Labelled
from apopt.readers.base import Folder
from apopt.solvers.deck_files import parsed_deck
from apopt.solvers.nastran import printing
from apopt.solvers.nastran.checks import buckling, mesh
from apopt.solvers.nastran.deck.elements import BARS, SHELLS, blocks
from apopt.solvers.nastran.deck.model import Model
from apopt.solvers.nastran.msc import audit
from apopt.solvers.nastran.msc.pages import F06File
from apopt.solvers.nastran.msc.prepare import added_buckling
from apopt.solvers.nastran.msc.response import MscResponse, recoverable, responses
from apopt.solvers.nastran.msc.review import UNWEIGHED, unread_elements
from apopt.solvers.nastran.reading.audit import sound_model
from apopt.solvers.nastran.reading.outputs import Options as Options
from apopt.solvers.nastran.reading.outputs import amount, under_load
from apopt.structure.balance import mass_mismatch
from apopt.structure.mesh import joined
from apopt.structure.results import labelled, stacked


def read(folder: Folder, options: Options) -> Labelled:
    f06 = folder.parsed(options.file, F06File)
    model = parsed_deck(folder, options, ".bdf", sound_model)
    if options.quantity in ("mass", "volume"):
        return Labelled(np.array(_amount(folder, f06, model, options)))
    if options.quantity in ("frequency", "buckling_factor"):
        return _modes(folder, f06, model, options)
    wanted = printing.wanted_cases(model, options.quantity, options.case)
    cases = [responses(model, f06)[case.number] for case in wanted]
    for case in cases:
        audit.check_response(folder, case)
        if options.quantity in ("stress", "von_mises") and not (
            options.set or options.property or options.at
        ):
            _check_plies(case)
    array = under_load(folder, cases, options)
    if options.quantity in ("stress", "von_mises"):
        folder.caveats += {
            caveat.code: caveat for case in cases for caveat in _unseen(case, options)
        }.values()
    return array


def _check_plies(case: MscResponse) -> None:
    laminated = joined(block.ids[block.uses("PCOMP")] for block in blocks(case.model, *SHELLS))
    if len(missing := np.setdiff1d(laminated, case.printed("STRESS", "PLY")[0])):
        raise ReadError(
            f"{case.file} has no stress for the plies of element {missing[0]} in subcase {case.case.number}. "
            "Nastran prints it only with SOUT = YES on the PCOMP, and STRESS = ALL"
        )


def _amount(folder: Folder, f06: F06File, model: Model, options: Options) -> float:
    """Nastran's own mass, where it prints one, checked against the mesh."""
    unknown = [name for name in model.deck.names if name in UNWEIGHED or name in unread_elements(model)]
    if options.quantity == "volume" or not f06.mass or options.set or options.property:
        if unknown := [name for name in unknown if options.quantity == "mass" or name not in UNWEIGHED]:
            cure = f"Add {printing.MASS_REQUEST}" if options.quantity == "mass" else "Use mass"
            raise ReadError(
                f"apopt cannot work out the {options.quantity} of a model with {unknown[0]}. {cure}"
            )
        return amount(model, options)
    try:
        worked_out = f06.mass if unknown else amount(model, options)
    except InputError:
        return f06.mass  # A section that only Nastran knows.
    folder.caveats += filter(None, [mass_mismatch(f06.mass, worked_out, "Look for a part with no density")])
    return f06.mass


def _modes(folder: Folder, f06: F06File, model: Model, options: Options) -> Labelled:
    """Of each subcase that has any. A negative eigenvalue is a mode with no stiffness, or a reversed load."""
    folder.caveats += [Caveat(caveat.code, caveat.message) for caveat in mesh.in_modes(model)]
    control, buckles = model.control, options.quantity == "buckling_factor"
    if added := buckles and bool(options.added_modes) and control.solution == "static":
        subcases = {number: case.number for number, case in added_buckling(model).items()}
    else:
        printing.check_eigenvalues(model, options.quantity)
        loaded = {case.number for case in control.load_cases}
        own = (case.number for case in control.subcases if case.selects("METH") and case.number not in loaded)
        subcases = {number: number for number in own}
    parts: list[Labelled] = []
    for number, label in subcases.items():
        eigenvalues, cycles = f06.eigenvalues(number).T
        if not len(eigenvalues):
            if buckles or not parts or _is_new_problem(model, number):
                raise ReadError(f"{f06.name} holds no eigenvalues for subcase {number}")
            continue
        values = eigenvalues[~(eigenvalues <= 0)] if buckles else np.where(eigenvalues < 0, 0, cycles)
        if not len(values) and not added:
            raise ReadError(
                f"subcase {number} has only negative buckling factors, which are those of the reversed load. "
                "Ask for more modes on EIGRL, or check the direction of the loads"
            )
        # Where all that were added are negative, the lowest factor lies beyond the largest of those.
        values = np.sort(values)[: 1 if added else None] if len(values) else -eigenvalues.min(keepdims=True)
        case = {"case": np.array(label)} if len(subcases) > 1 or added else {}
        parts.append(labelled(values, None, **case, mode=np.arange(1, len(values) + 1)))
    if not parts:
        raise ReadError(f"{model.name} has no subcase with a METHOD, so it gives no {options.quantity}")
    for response in responses(model, f06).values() if buckles else ():
        audit.check_response(folder, response)
        ids, forces = response.end_forces
        lowest = min(float(part.values.min()) for part in parts)
        folder.caveats += filter(
            None,
            [
                buckling.too_few_elements(model, ids, forces[:, 0, 0], lowest),
                buckling.tips_first(model, ids, forces, lowest),
            ],
        )
    return stacked(parts)


def _is_new_problem(model: Model, number: int) -> bool:
    """A subcase with the supports and method of one before it only prints more of that one's modes."""
    problems = [
        [case.selects(key) for key in ("SPC", "MPC", "METH", "STAT")] for case in model.control.subcases
    ]
    place = [case.number for case in model.control.subcases].index(number)
    return problems[place] not in problems[:place]


def _unseen(case: MscResponse, options: Options) -> Iterator[Caveat]:
    model = case.model
    if len(plies := case.plies_without_faces):
        yield Caveat(
            "ply-middle",
            f"the plies of element {plies[0]} have stress only at their middles, which is less than at their "
            "faces in bending. Use CQUAD4 with PCOMP, or divide the outer plies",
        )
    if len(others := np.setdiff1d(model.element_ids(*BARS), recoverable(model))) and not options.at:
        yield Caveat(
            "bar-section",
            f"beam {others[0]} tapers, or has a section that apopt does not know, so its stress is only that "
            "at Nastran's four points, with no shear or torsion",
        )
    chosen = options.set or options.property or options.at
    for name in unread_elements(model) if not chosen else ():
        if len(missing := np.setdiff1d(model.element_ids(name), case.printed("STRESS")[0])):
            raise ReadError(
                f"the stress of {name} {missing[0]} is not read, so no limit would see it. Give the output a "
                "`set` or `property` of the other elements"
            )
