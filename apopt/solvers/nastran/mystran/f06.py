"""MYSTRAN's .F06 file, read beside the deck that produced it."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
from pydantic import Field, PositiveInt

from apopt.problem.caveats import Caveat
from apopt.problem.errors import ReadError
from apopt.problem.labelled import Labelled
from apopt.problem.space import Vector
from apopt.readers.base import BaseOptions, Folder
from apopt.solvers.deck_files import parsed_deck
from apopt.solvers.nastran import printing
from apopt.solvers.nastran.checks import buckling, mesh
from apopt.solvers.nastran.checks.axes import local_axes
from apopt.solvers.nastran.deck import mass
from apopt.solvers.nastran.deck.elements import BARS, RODS
from apopt.solvers.nastran.deck.model import Model
from apopt.solvers.nastran.deck.properties import check_fibres
from apopt.solvers.nastran.mystran import audit
from apopt.solvers.nastran.mystran.f06_tables import F06File
from apopt.solvers.nastran.mystran.prepare import buckling_deck
from apopt.solvers.nastran.mystran.response import Response, request, responses
from apopt.solvers.nastran.recovery import bars
from apopt.structure import results
from apopt.structure.mesh import Ids
from apopt.structure.results import XYZ, labelled, stacked

_FORCES = {"component": np.array(["N", "Vy", "Vz", "T", "My", "Mz"])}
_STRESSES = ("stress", "von_mises")


class Options(BaseOptions):
    quantity: Literal[
        "mass",
        "volume",
        "displacement",
        "rotation",
        "reaction",
        "stress",
        "von_mises",
        "axial_stress",
        "axial_force",
        "end_force",
        "euler_usage",
        "frequency",
        "buckling_factor",
    ] = Field(description="What to read.")
    deck: str | None = Field(None, description="The deck in the work folder; by default the file's, as .bdf.")
    set: str | None = Field(None, description="Keep the nodes or elements of this SET of the case control.")
    axes: Literal["node", "basic"] | None = Field(
        None, description="Of a result at nodes: each node's output system, as by default, or the basic one."
    )
    added_modes: PositiveInt | None = Field(
        None, description="For buckling_factor of a SOL 101 deck: write a buckling deck for each load case."
    )


def read(folder: Folder, options: Options) -> Labelled:
    f06 = folder.parsed(options.file, F06File)
    model = parsed_deck(folder, options, ".bdf", audit.sound_model)
    if options.quantity in ("mass", "volume"):
        return Labelled(np.array(_amount(model, options)))
    if options.quantity in ("frequency", "buckling_factor"):
        return _modes(folder, f06, model, options)
    cases = [
        responses(model, f06)[case.number]
        for case in printing.wanted_cases(model, options.quantity, options.case)
    ]
    if options.quantity in _STRESSES:
        check_fibres(model)
    for case in cases:
        if not all(request(f06, term, printing.COMMANDS[options.quantity]) for term, _ in case.case.terms):
            printing.chosen_subcases(model, options.quantity, [term.number for term, _ in case.case.terms])
        audit.check_response(folder, case)
    array = stacked([_load_case(case, options) for case in cases])
    folder.caveats += {caveat.code: caveat for caveat in _doubts(model, cases, options)}.values()
    return array


def _amount(model: Model, options: Options) -> float:
    """From the mesh and its sections, since MYSTRAN's own mass is wrong for some."""
    if options.set:
        raise ReadError(f"`{options.quantity}` is that of the whole model. Remove `set`")
    if (amount := mass.mass(model) if options.quantity == "mass" else mass.volume(model)) <= 0:
        raise ReadError(f"the {options.quantity} is {amount:g}. Check the densities on the deck's MAT cards")
    return amount


def _modes(folder: Folder, f06: F06File, model: Model, options: Options) -> Labelled:
    folder.caveats += [Caveat(caveat.code, caveat.message) for caveat in mesh.in_modes(model)]
    if options.quantity == "buckling_factor" and options.added_modes and model.control.solution == "static":
        cases = printing.wanted_cases(model, options.quantity, options.case)
        return stacked([_added_buckling(folder, responses(model, f06)[case.number]) for case in cases])
    printing.check_eigenvalues(model, options.quantity)
    table = f06.eigenvalues()
    if options.quantity == "frequency":
        folder.caveats += audit.inertia(f06, model)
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


def _added_buckling(folder: Folder, response: Response) -> Labelled:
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


def _check_buckling(folder: Folder, response: Response, lowest: float) -> None:
    audit.check_response(folder, response)
    ids, forces = response.end_forces
    folder.caveats += filter(None, [buckling.too_few_elements(response.model, ids, forces[:, 0, 0], lowest)])


def _load_case(response: Response, options: Options) -> Labelled:
    quantity, number = options.quantity, response.case.number
    ids, values = _rows(response, options)
    if not len(ids):
        raise ReadError(f"{response.f06.name} holds no {quantity} for subcase {number}")
    keep = _kept(response, options, ids)
    ids, values = ids[keep], values[keep]
    if quantity in _STRESSES:
        return results.element_stress(quantity, ids, values, case=number)
    if quantity == "end_force":
        return labelled(values, _FORCES, case=number, element=ids, end=np.arange(len(ids)) % 2 + 1)
    if values.ndim == 1:
        return labelled(values, case=number, element=ids)
    return labelled(values[:, 3:] if quantity == "rotation" else values[:, :3], XYZ, case=number, node=ids)


def _rows(response: Response, options: Options) -> tuple[Ids, Vector]:
    quantity, model = options.quantity, response.model
    if quantity in _STRESSES:
        return response.stresses(quantity == "von_mises")
    if quantity == "axial_stress":
        return response.axial_stresses
    if quantity in ("axial_force", "euler_usage"):
        ids, forces = response.end_forces
        return ids, forces[:, 0, 0] if quantity == "axial_force" else buckling.euler_usage(
            model, ids, forces[:, 0, 0]
        )
    ids, values = response.printed(printing.COMMANDS[quantity])
    if options.axes == "basic" and quantity != "end_force":
        ids, values = ids[grids := np.isin(ids, model.nodes)], values[grids]
        values = (values.reshape(-1, 2, 3) @ model.node_axes[model.rows(ids)]).reshape(-1, 6)
    return ids, values


def _kept(response: Response, options: Options, printed: Ids) -> np.ndarray:
    """The rows of the output's set, or of the set that the deck prints, which must all be there."""
    model, command = response.model, printing.COMMANDS[options.quantity]
    own = response.case.prints(command)
    name = options.set or (own.value if own and own.value != "ALL" and command != "ELFORCE" else None)
    if command in ("DISPLACEMENT", "SPCFORCES"):
        of, wanted = "node", model.nodes if command == "DISPLACEMENT" else printed
    else:
        of, wanted = "element", model.element_ids(*(() if options.quantity in _STRESSES else (*RODS, *BARS)))
    members = model.control.members(name) if name else None
    wanted = wanted if members is None else np.intersect1d(wanted, members)
    if len(missing := wanted[~np.isin(wanted, printed)]):
        cure = "MYSTRAN left it out" if response.has_all(command) else f"Write {command} = ALL"
        raise ReadError(
            f"{options.file} has no {options.quantity} for {of} {missing[0]} in subcase "
            f"{response.case.number}. {cure}"
        )
    return np.ones(len(printed), bool) if members is None else np.isin(printed, members)


def _doubts(model: Model, cases: list[Response], options: Options) -> Iterator[Caveat]:
    """Of the case with the highest stress, which is the one that a limit meets."""
    if options.quantity == "stress":
        yield from local_axes(model)
    if options.quantity not in (*_STRESSES, "displacement", "rotation"):
        return
    if options.quantity in _STRESSES:
        peaks = [float(case.highest[1].max(initial=0)) for case in cases]
        cases = [case for case, peak in zip(cases, peaks, strict=True) if peak > max(peaks) / 2]
        for case in cases:
            yield from _unseen_stress(model, case, max(peaks))
        cases = [case for case in cases if case.highest[1].max() > 0.9 * max(peaks)]
    for case in cases:
        found = audit.mesh_doubts(model, case)
        yield from (Caveat(c.code, c.message) for c in found if options.quantity in c.bears_on)


def _unseen_stress(model: Model, case: Response, peak: float) -> Iterator[Caveat]:
    found = (
        bars.unseen_in_bars(model, *case.end_forces, peak),
        bars.weight_between_nodes(model, case.case, peak),
    )
    yield from filter(None, found)
    if len(model.element_ids(*BARS)) and not case.has_all("ELFORCE"):
        words = "a bar's stress is known only at four points, with no shear or torsion. Write ELFORCE = ALL"
        yield Caveat("bar-section", words)
    ids = case.printed("STRESS", "SHELL")[0]
    if (
        0
        < np.isin(ids, quads := model.element_ids("CQUAD4", "CQUAD4K")).sum()
        <= 2 * np.isin(quads, ids).sum()
    ):
        words = "the stress of each CQUAD4 is that at its centre, not its edges. Write STRESS(CORNER) = ALL"
        yield Caveat("one-point-stress", words)
