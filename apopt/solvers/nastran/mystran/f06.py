"""MYSTRAN's .F06 file, read beside the deck that produced it."""

import re
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import Field

from apopt.problem.errors import ReadError
from apopt.problem.labelled import Labelled
from apopt.problem.space import Vector
from apopt.readers.base import BaseOptions, Folder
from apopt.solvers.deck_files import parsed_deck
from apopt.solvers.nastran import printing
from apopt.solvers.nastran.deck.control import Subcase
from apopt.solvers.nastran.deck.model import Model
from apopt.solvers.nastran.deck.properties import check_fibres, check_sizes
from apopt.solvers.nastran.mystran.f06_tables import F06File
from apopt.structure import results
from apopt.structure.mesh import Ids, joined
from apopt.structure.results import XYZ, labelled, stacked
from apopt.text.numbers import parse_number

_MASS = re.compile(rb"F O R   O V E R A L L   M O D E L.{0,400}?Total mass = *(\S+)", re.DOTALL)
_RESIDUAL = re.compile(rb"INTERNAL SUBCASE NUMBER +(\d+) EPSILON ERROR ESTIMATE += *(\S+)")
_HELD = re.compile(rb"ABS AUTOSPC FORCES *:([^\n]*)")
_WORST_RESIDUAL = 1e-3
_NEGLIGIBLE_LOAD = 1e-4


class Options(BaseOptions):
    quantity: Literal[
        "mass",
        "displacement",
        "rotation",
        "reaction",
        "stress",
        "von_mises",
        "axial_stress",
        "frequency",
        "buckling_factor",
    ] = Field(description="What to read.")
    deck: str | None = Field(None, description="The deck in the work folder; by default the file's, as .bdf.")
    set: str | None = Field(None, description="Keep the nodes or elements of this SET of the case control.")


def _sound_model(deck: Path) -> Model:
    model = Model(deck)
    check_sizes(model)
    return model


def read(folder: Folder, options: Options) -> Labelled:
    f06 = folder.parsed(options.file, F06File)
    model = parsed_deck(folder, options, ".bdf", _sound_model)
    if options.quantity == "mass":
        return Labelled(np.array(_mass(f06, model, options)))
    if options.quantity in ("frequency", "buckling_factor"):
        printing.check_eigenvalues(model, options.quantity)
        values = _frequencies(f06) if options.quantity == "frequency" else _buckling(folder, f06, model)
        return labelled(np.sort(values), mode=np.arange(1, len(values) + 1))
    subcases = printing.chosen_subcases(model, options.quantity, options.case)
    if options.quantity in ("stress", "von_mises"):
        check_fibres(model)
    for subcase in subcases:
        _check_response(folder, f06, model, subcase)
    return stacked([_load_case(f06, model, subcase, options) for subcase in subcases])


def _mass(f06: F06File, model: Model, options: Options) -> float:
    if options.set:
        raise ReadError("MYSTRAN prints only the whole model's mass. Remove `set`")
    printing.check_mass(model)
    if not (found := _MASS.search(f06.data)):
        raise ReadError(f"{f06.name} holds no mass")
    if (mass := parse_number(found[1].decode("latin-1"))) <= 0:
        raise ReadError(f"the mass is {mass:g}. Check the densities on the deck's MAT cards")
    return mass


def _frequencies(f06: F06File) -> Vector:
    """MYSTRAN prints a positive frequency for a negative eigenvalue, which is a mode with no stiffness."""
    table = f06.eigenvalues()
    return np.where(table[:, 0] < 0, 0, table[:, -3])


def _buckling(folder: Folder, f06: F06File, model: Model) -> Vector:
    _check_response(folder, f06, model, model.control.subcases[0])
    factors = f06.eigenvalues()[:, 0]
    if (factors <= 0).all():
        raise ReadError(
            f"{f06.name} has only negative buckling factors, which are those of the reversed load. "
            "Ask for more modes on EIGRL, or check the direction of the loads"
        )
    return factors[~(factors <= 0)]


def _load_case(f06: F06File, model: Model, subcase: Subcase, options: Options) -> Labelled:
    ids, values = _rows(f06, subcase, options.quantity)
    _check_complete(model, subcase, options, ids)
    if options.set:
        keep = np.isin(ids, model.control.members(options.set))
        ids, values = ids[keep], values[keep]
    if options.quantity == "axial_stress":
        return labelled(values, case=subcase.number, element=ids)
    if options.quantity in ("stress", "von_mises"):
        return results.element_stress(options.quantity, ids, values, case=subcase.number)
    three = values[:, 3:] if options.quantity == "rotation" else values[:, :3]
    return labelled(three, XYZ, case=subcase.number, node=ids)


def _rows(f06: F06File, subcase: Subcase, quantity: str) -> tuple[Ids, Vector]:
    """A subcase's rows from all its tables of one kind, by node or element."""
    tables = f06.tables_of(subcase.number, printing.COMMANDS[quantity])
    if quantity == "axial_stress":
        parts = [f06.axial_stresses(table) for table in tables if table.type in ("ROD", "BAR")]
    else:
        parts = [f06.numbers(table) for table in tables]
    if not parts:
        raise ReadError(f"{f06.name} holds no {quantity} for subcase {subcase.number}")
    if len(parts) == 1:
        return parts[0]
    ids = joined(ids for ids, _ in parts)
    order = np.argsort(ids, kind="stable")
    return ids[order], np.concatenate([values for _, values in parts])[order]


def _check_complete(model: Model, subcase: Subcase, options: Options, printed: Ids) -> None:
    """A limit must see every node or element that it seems to."""
    command = printing.COMMANDS[options.quantity]
    if command == "SPCFORCES" or not (options.set or subcase.commands[command[:4]].value == "ALL"):
        return
    cards = ("CROD", "CONROD", "CBAR") if options.quantity == "axial_stress" else ()
    of, wanted = ("element", model.element_ids(*cards)) if command == "STRESS" else ("node", model.nodes)
    if options.set:
        wanted = np.intersect1d(wanted, model.control.members(options.set))
    if len(missing := wanted[~np.isin(wanted, printed)]):
        raise ReadError(
            f"{options.file} has no {options.quantity} for {of} {missing[0]} in subcase {subcase.number}. "
            f"Write {command} = ALL, or give `set:` a SET of the {of}s that MYSTRAN prints"
        )


def _check_response(folder: Folder, f06: F06File, model: Model, subcase: Subcase) -> None:
    def largest(quantity: str, columns: int) -> float | None:
        tables = f06.tables_of(subcase.number, printing.COMMANDS[quantity])
        return float(np.max([abs(f06.numbers(t)[1][:, :columns]).max() for t in tables])) if tables else None

    case = f"subcase {subcase.number}"
    _check_held_loads(folder, f06, model, subcase)
    results.check_response(folder, case, model.size, largest("displacement", 3), lambda: largest("stress", 6))
    position = [other.number for other in model.control.subcases].index(subcase.number) + 1
    before_tables = f06.sections[0][1] if f06.sections else len(f06.data)
    for number, text in _RESIDUAL.findall(f06.data, 0, before_tables):
        if (
            int(number) == position
            and not abs(residual := parse_number(text.decode("latin-1"))) < _WORST_RESIDUAL
        ):
            raise ReadError(
                f"the solution of {case} is out of balance by {abs(residual):.2g} of its load: it is a "
                "mechanism. Look for a missing support or connection"
            )


def _check_held_loads(folder: Folder, f06: F06File, model: Model, subcase: Subcase) -> None:
    """AUTOSPC fixes each direction that has no stiffness, and any load in it then bears on nothing."""
    spans = [(start, end) for number, start, end in f06.sections if number == subcase.number]
    lines = [found[1] for span in spans if (found := _HELD.search(f06.data, *span))]
    held = max(
        (parse_number(word) for line in lines for word in line.decode("latin-1").split()[:3]), default=0
    )
    if held <= 0:
        return
    words = (
        f"in subcase {subcase.number}, AUTOSPC holds a force of {held:.3g} where the model has no stiffness. "
        "Look for a missing support or connection"
    )
    largest = max((abs(c.number(3)) for c in model.all("FORCE")), default=0)
    if held > _NEGLIGIBLE_LOAD * largest > 0:
        raise ReadError(words)
    if not largest and held > _NEGLIGIBLE_LOAD:
        folder.warn(words)
