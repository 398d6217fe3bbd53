"""The outputs of a Nastran's result file: their keys, and those under a load."""

from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np
from pydantic import Field, PositiveInt

from apopt.problem.caveats import Caveat
from apopt.problem.errors import ReadError
from apopt.problem.labelled import Labelled
from apopt.problem.space import Vector
from apopt.readers.base import BaseOptions, Folder
from apopt.solvers.nastran import printing
from apopt.solvers.nastran.checks import buckling
from apopt.solvers.nastran.checks.axes import local_axes
from apopt.solvers.nastran.deck import mass
from apopt.solvers.nastran.deck.elements import BARS, RODS, blocks
from apopt.solvers.nastran.deck.model import Model
from apopt.solvers.nastran.deck.properties import check_fibres
from apopt.solvers.nastran.reading import audit, points
from apopt.solvers.nastran.reading.response import Response
from apopt.solvers.nastran.recovery import bars
from apopt.structure import results
from apopt.structure.mesh import Ids, joined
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
    property: int | list[int] | None = Field(
        None, description="Keep the elements that have these properties."
    )
    at: str | None = Field(
        None,
        pattern=points.PLACES,
        description="Of stress or von_mises: the one place in each element, such as Z1, centre or end A.",
    )
    measure: points.Measure | None = Field(
        None, description="Of stress at one place: the one number to take."
    )
    added_modes: PositiveInt | None = Field(
        None, description="For buckling_factor of a SOL 101 deck: write a buckling deck for each load case."
    )


def amount(model: Model, options: Options) -> float:
    """From the mesh and its sections, since a solver's own mass may be wrong."""
    if options.set or options.property:
        raise ReadError(f"`{options.quantity}` is that of the whole model. Remove `set` or `property`")
    if (found := mass.mass(model) if options.quantity == "mass" else mass.volume(model)) <= 0:
        raise ReadError(f"the {options.quantity} is {found:g}. Check the densities on the deck's MAT cards")
    return found


def under_load(folder: Folder, cases: Sequence[Response], options: Options) -> Labelled:
    model = cases[0].model
    if options.quantity in _STRESSES:
        check_fibres(model)
    array = stacked([_load_case(case, options) for case in cases])
    folder.caveats += {caveat.code: caveat for caveat in _doubts(model, cases, options)}.values()
    folder.caveats += points.peak_elsewhere(cases, array) if options.at in ("Z1", "Z2", "centre") else ()
    return array


def _load_case(response: Response, options: Options) -> Labelled:
    quantity, number = options.quantity, response.case.number
    ids, values = _rows(response, options)
    if not len(ids):
        raise ReadError(f"{response.file} holds no {quantity} for subcase {number}")
    keep = _kept(response, options, ids)
    ids, values = ids[keep], values[keep]
    if options.at and values.ndim > 1:
        return labelled(values, results.TENSOR, case=number, element=ids)
    if quantity in _STRESSES and not options.at:
        return results.element_stress(quantity, ids, values, case=number)
    if quantity == "end_force":
        return labelled(values, _FORCES, case=number, element=ids, end=np.arange(len(ids)) % 2 + 1)
    if values.ndim == 1:
        return labelled(values, case=number, element=ids)
    return labelled(values[:, 3:] if quantity == "rotation" else values[:, :3], XYZ, case=number, node=ids)


def _rows(response: Response, options: Options) -> tuple[Ids, Vector]:
    quantity, model = options.quantity, response.model
    if options.at or options.measure:
        if not options.at or quantity not in _STRESSES or (options.measure and quantity != "stress"):
            raise ReadError("`at` goes with stress or von_mises, and `measure` with stress and `at`")
        return points.at_place(
            response, options.at, "von_mises" if quantity == "von_mises" else options.measure
        )
    if quantity in _STRESSES:
        return response.stresses(quantity == "von_mises")
    if quantity == "axial_stress":
        return response.axial_stresses
    if quantity in ("axial_force", "euler_usage"):
        ids, forces = response.end_forces
        if quantity == "euler_usage":
            return ids, buckling.euler_usage(model, ids, forces)
        return ids, forces[np.arange(len(ids)), abs(forces[..., 0]).argmax(axis=1), 0]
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
    if options.property is not None:
        having = _having(model, of, np.ravel(options.property).tolist())
        members = having if members is None else np.intersect1d(members, having)
    elif options.at:  # Other elements have no such place.
        wanted = np.intersect1d(wanted, model.element_ids(*points.cards_with(options.at)))
    wanted = wanted if members is None else np.intersect1d(wanted, members)
    if len(missing := wanted[~np.isin(wanted, printed)]):
        cure = f"{response.solver} left it out" if response.has_all(command) else f"Write {command} = ALL"
        raise ReadError(
            f"{options.file} has no {options.quantity} for {of} {missing[0]} in subcase "
            f"{response.case.number}. {cure}"
        )
    return np.ones(len(printed), bool) if members is None else np.isin(printed, members)


def _having(model: Model, of: str, properties: list[int]) -> Ids:
    if of != "element":
        raise ReadError("`property` picks elements, and this result is of nodes. Use `node` or `set`")
    numbers = [np.array([card.integer(0) for card in b.properties])[b.which] for b in blocks(model)]
    if unused := set(properties).difference(joined(numbers).tolist()):
        raise ReadError(f"no element of {model.name} has property {min(unused)}")
    return joined(block.ids for block in blocks(model))[np.isin(joined(numbers), properties)]


def _doubts(model: Model, cases: Sequence[Response], options: Options) -> Iterator[Caveat]:
    """Of the case with the highest stress, which is the one that a limit meets."""
    if options.quantity == "stress" and not options.at:
        yield from local_axes(model)
    if options.quantity == "axial_stress":
        peak = max(float(abs(case.axial_stresses[1]).max(initial=0)) for case in cases)
        yield from filter(None, (bars.weight_between_nodes(model, case.case, peak, False) for case in cases))
    if options.quantity not in (*_STRESSES, "displacement", "rotation"):
        return
    if options.quantity in _STRESSES:
        peaks = [float(case.highest[1].max(initial=0)) for case in cases]
        cases = [case for case, peak in zip(cases, peaks, strict=True) if peak > max(peaks) / 2]
        for case in cases if not options.at else ():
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
