"""CalculiX's .dat file, read beside the deck that produced it."""

from typing import Literal

import numpy as np
from pydantic import Field

from apopt.problem.errors import ReadError
from apopt.problem.labelled import Labelled
from apopt.problem.space import Vector
from apopt.readers.base import BaseOptions, Folder, Selection
from apopt.solvers.calculix import printing
from apopt.solvers.calculix.deck.model import Model
from apopt.solvers.calculix.deck.steps import TRANSIENT, Step
from apopt.solvers.calculix.results import eigenvalues
from apopt.solvers.calculix.results.dat_blocks import (
    Block,
    DatFile,
    case_blocks,
    first_rows,
    mode_blocks,
    step_tables,
)
from apopt.solvers.calculix.results.surface import at_surface, thin_von_mises
from apopt.solvers.deck_files import parsed_deck
from apopt.structure import results
from apopt.structure.mesh import Ids, joined
from apopt.structure.results import XYZ, labelled, run_starts, stacked

_TENSOR_ORDER = [0, 1, 2, 3, 5, 4]  # The file has xy, xz, yz.


class DeckOptions(BaseOptions):
    """The keys of both CalculiX readers."""

    deck: str | None = Field(None, description="The deck in the work folder; by default the file's, as .inp.")
    set: str | None = Field(None, description="Keep the members of this node or element set of the deck.")
    step: Selection = Field(None, description="Keep these steps, counted from 1. A step is a `case`.")

    def model(self, folder: Folder) -> Model:
        return parsed_deck(folder, self, ".inp", Model)


class Options(DeckOptions):
    quantity: Literal[
        "mass",
        "volume",
        "displacement",
        "reaction",
        "force",
        "total_force",
        "stress",
        "von_mises",
        "axial_stress",
        "frequency",
        "buckling_factor",
        "mode_shape",
    ] = Field(description="What to read.")
    at: Literal["surface", "points"] = Field(
        "surface", description="Where in shells and beams stress is taken: the surface or integration points."
    )
    reference_load: float | None = Field(
        None,
        gt=0,
        allow_inf_nan=False,
        description="The *BUCKLE step's loads as a fraction of the real ones.",
    )


def read(folder: Folder, options: Options) -> Labelled:
    model, quantity = options.model(folder), options.quantity
    if quantity in ("mass", "volume"):
        return Labelled(np.array(_total(folder, model, options)))
    steps = printing.chosen_steps(model, quantity, options.step, options.case)
    if quantity in ("frequency", "buckling_factor"):
        return stacked([_eigenvalues(folder, model, step, options) for step in steps])
    printing.check_printed(model, quantity, options.set, steps)
    reader = _mode_shapes if quantity == "mode_shape" else _load_case
    return stacked([part for step in steps for part in reader(folder, model, step, options)])


def _total(folder: Folder, model: Model, options: Options) -> float:
    key, total = printing.PRINTED[options.quantity].key, 0.0
    names = printing.total_sets(model, options.quantity, options.set)
    dat = folder.parsed(options.file, DatFile)
    for name in names:
        if not (blocks := dat.blocks[f"total {key}", name] or dat.blocks[key, name]):
            raise ReadError(f"{dat.name} has no {options.quantity} for set {name}: the solver did not finish")
        total += float(_complete(dat, model, blocks[0], name)[1].sum())
    if total <= 0:
        raise ReadError(f"the {options.quantity} is {total:g}. Check the deck's densities and sections")
    return total


def _eigenvalues(folder: Folder, model: Model, step: Step, options: Options) -> Labelled:
    tables = step_tables(folder.parsed(options.file, DatFile), model.steps, step)
    if options.quantity == "frequency":
        values = eigenvalues.frequencies(tables, step)
    else:
        values = eigenvalues.buckling_factors(folder, tables[0], step, options.reference_load)
    return labelled(values, case=step.number, mode=np.arange(1, len(values) + 1))


def _sets_to_read(step: Step, options: Options) -> list[str]:
    printed = printing.printed_sets(step, options.quantity)
    return [options.set.upper()] if options.set and options.set.upper() in printed else printed


def _mode_shapes(folder: Folder, model: Model, step: Step, options: Options) -> list[Labelled]:
    dat, names = folder.parsed(options.file, DatFile), _sets_to_read(step, options)
    by_mode = zip(*(mode_blocks(dat, model.steps, step, name) for name in names), strict=True)
    shapes = [_rows(dat, model, dict(zip(names, blocks, strict=True)), options) for blocks in by_mode]
    return [labelled(u, XYZ, case=step.number, mode=i, node=nodes) for i, (nodes, u) in enumerate(shapes, 1)]


def _load_case(folder: Folder, model: Model, step: Step, options: Options) -> list[Labelled]:
    dat, names = folder.parsed(options.file, DatFile), _sets_to_read(step, options)
    key = "total RF" if options.quantity == "total_force" else printing.PRINTED[options.quantity].key
    by_set = [case_blocks(dat, model.steps, step, key, name) for name in names]
    if len({len(blocks) for blocks in by_set}) > 1:
        raise ReadError(f"{dat.name} has sets printed at different times in {step}. Name one with `set:`")
    _check_response(folder, dat, model, step)
    parts = []
    for blocks in zip(*by_set, strict=True):
        when = {"case": step.number} | ({"time": blocks[0].time} if step.kind in TRANSIENT else {})
        if options.quantity == "total_force":
            parts.append(
                labelled(np.concatenate([dat.numbers(b)[1] for b in blocks]), XYZ, **when, set=names)
            )
            continue
        ids, values = _rows(dat, model, dict(zip(names, blocks, strict=True)), options)
        if key == "S":
            parts.append(_stress(model, ids, values, options, when))
        else:
            parts.append(labelled(values, XYZ, **when, node=ids))
    return parts


def _rows(dat: DatFile, model: Model, blocks: dict[str, Block], options: Options) -> tuple[Ids, Vector]:
    """The rows that the options want, of sets printed at one time. Sets may overlap."""
    tables = [_complete(dat, model, block, name) for name, block in blocks.items()]
    ids, values = tables[0]
    keep = np.ones(len(ids), bool)
    if len(tables) > 1:
        ids, values = joined(t[0] for t in tables), np.concatenate([t[1] for t in tables])
        keep = first_rows(ids, [len(t[0]) for t in tables])
    if options.set:
        keep &= np.isin(ids, model.members(options.set, printing.PRINTED[options.quantity].of))
    elif options.quantity == "reaction":
        keep &= np.isin(ids, model.supported_nodes)
    if options.quantity == "axial_stress":
        keep &= np.isin(ids, model.element_ids("bar"))
    return (ids, values) if keep.all() else (ids[keep], values[keep])


def _complete(dat: DatFile, model: Model, block: Block, set_name: str) -> tuple[Ids, Vector]:
    """A block's rows. The file's last block is checked against its set, in case the file was cut short."""
    ids, values = dat.numbers(block)
    if block.end == len(dat.data) and not block.title.startswith("total"):
        of = "node" if block.title in ("displacements", "forces") else "element"
        wanted = np.intersect1d(
            model.members(set_name, of), model.used_nodes if of == "node" else model.element_ids()
        )
        if not model.all("MODELCHANGE") and len(missing := wanted[~np.isin(wanted, ids)]):
            raise ReadError(f"{dat.name} stops before {of} {missing[0]}: the solver did not finish")
    return ids, values


def _stress(model: Model, elements: Ids, values: Vector, options: Options, when: dict) -> Labelled:
    if not len(elements):
        raise ReadError(f"{options.file} holds no {options.quantity} for these elements")
    if options.quantity == "axial_stress":  # Printed in global axes; a bar has no stress but the axial one.
        starts = run_starts(elements)
        means = np.add.reduceat(values[:, :3].sum(axis=1), starts) / np.diff(starts, append=len(elements))
        return labelled(means, **when, element=elements[starts])
    if options.at == "surface":
        elements, values = at_surface(model, elements, values)
        if options.quantity == "von_mises":
            return results.highest_in_element(elements, thin_von_mises(model, elements, values), **when)
    tensor = values[:, _TENSOR_ORDER] if options.quantity == "stress" else values
    return results.element_stress(options.quantity, elements, tensor, **when)


def _check_response(folder: Folder, dat: DatFile, model: Model, step: Step) -> None:
    def largest(quantity: str) -> float | None:
        key, names = printing.PRINTED[quantity].key, printing.printed_sets(step, quantity)
        blocks = [block for name in names for block in case_blocks(dat, model.steps, step, key, name)]
        return float(np.max([abs(dat.numbers(b)[1]).max(initial=0) for b in blocks])) if blocks else None

    case, moved = f"step {step.number}", largest("displacement")
    results.check_response(folder, case, model.size, moved, lambda: largest("stress"))
