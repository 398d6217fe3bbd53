"""CalculiX's .dat file, read beside the deck that produced it."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from apopt.problem.caveats import Caveat
from apopt.problem.errors import ReadError
from apopt.problem.labelled import Labelled
from apopt.problem.space import Vector
from apopt.readers.base import Folder
from apopt.solvers.calculix import buckling, printing, verified
from apopt.solvers.calculix.deck import forces, mass
from apopt.solvers.calculix.deck.model import Model
from apopt.solvers.calculix.deck.steps import Step
from apopt.solvers.calculix.requests import has_local_axes
from apopt.solvers.calculix.results import eigenvalues, resolution, stress, whole
from apopt.solvers.calculix.results.dat_blocks import (
    Block,
    DatFile,
    case_blocks,
    first_rows,
    mode_blocks,
    step_tables,
)
from apopt.solvers.calculix.results.options import Options
from apopt.solvers.calculix.results.states import State, states, timed
from apopt.solvers.calculix.results.surface import sampled
from apopt.structure import balance, results
from apopt.structure.mesh import Ids, joined, rows_of
from apopt.structure.results import XYZ, labelled, stacked


def read(folder: Folder, options: Options) -> Labelled:
    model, quantity = options.model(folder), options.quantity
    folder.caveats += verified.of_elements(model, quantity, options.set, options.at)
    if quantity in ("mass", "volume"):
        return Labelled(np.array(_total(folder, model, options)))
    if quantity in verified.EIGENVALUES and any(step.kind in ("FREQUENCY", "BUCKLE") for step in model.steps):
        folder.caveats += resolution.too_few_for_modes(model, quantity)
    if quantity == "buckling_factor" and options.added_modes:
        cases = printing.chosen_steps(model, quantity)
        return _selected(stacked([_eigenvalues(folder, model, step, options) for step in cases]), options)
    steps = printing.chosen_steps(model, quantity, options.step, options.case)
    if quantity in ("frequency", "buckling_factor"):
        return stacked([_eigenvalues(folder, model, step, options) for step in steps])
    printing.check_printed(model, quantity, options.set, steps)
    _check_axes(folder, model, steps, options)
    if quantity == "mode_shape":
        return stacked([part for step in steps for part in _mode_shapes(folder, model, step, options)])
    dat = folder.parsed(options.file, DatFile)
    found = []
    for step in steps:
        reader = partial(_increments, dat, model, options)
        found += [
            (step, state) for state in states(folder, model, step, reader, options.increments == "last")
        ]
        _check_response(folder, dat, model, step)
    arrays = [_labelled(dat, model, step, state, options, when) for step, state, when in timed(found)]
    if quantity in ("von_mises", "stress") and options.at == "surface":
        highest = int(np.argmax([abs(array.values).max(initial=0) for array in arrays]))
        folder.caveats += _doubts_of_peak(
            dat, model, *found[highest], options, abs(arrays[highest].values).max()
        )
    return stacked(arrays)


def _selected(array: Labelled, options: Options) -> Labelled:
    return array if options.step is None else array.select("case", options.step)


def _total(folder: Folder, model: Model, options: Options) -> float:
    quantity = options.quantity
    if mass.must_work_out(model):
        total = mass.worked_out(model, quantity, options.set)
    else:
        total = _printed_total(folder, model, options) * (mass.SEGMENTS if model.axisymmetric else 1)
        if total > 0 and mass.can_work_out(model):
            cure = (
                "Look for offsets on tight curves, for removed elements, and for elements turned inside out"
            )
            doubt = balance.mass_mismatch(
                total, mass.worked_out(model, quantity, options.set), cure, quantity
            )
            folder.caveats += [replace(doubt, bears_on=())] if doubt else []
    if total <= 0:
        raise ReadError(f"the {quantity} is {total:g}. Check the deck's densities and sections")
    return total


def _printed_total(folder: Folder, model: Model, options: Options) -> float:
    key, total = printing.PRINTED[options.quantity].key, 0.0
    names = printing.total_sets(model, options.quantity, options.set)
    dat = folder.parsed(options.file, DatFile)
    for name in names:
        if not (blocks := dat.blocks[f"total {key}", name] or dat.blocks[key, name]):
            raise ReadError(f"{dat.name} has no {options.quantity} for set {name}: the solver did not finish")
        total += float(_complete(dat, model, blocks[0], name)[1].sum())
    return total


def _eigenvalues(folder: Folder, model: Model, step: Step, options: Options) -> Labelled:
    tables = step_tables(folder.parsed(options.file, DatFile), model.steps, step)
    scaled, case = buckling.noted(step)
    if options.quantity == "frequency":
        values = eigenvalues.frequencies(tables, step)
    else:
        fraction = scaled or options.reference_load
        values = eigenvalues.buckling_factors(folder, tables[0], step, fraction, is_added=case != step.number)
    return labelled(values, case=case, mode=np.arange(1, len(values) + 1))


def _is_global(model: Model, step: Step, options: Options) -> bool:
    key, names = printing.PRINTED[options.quantity].key, _sets_to_read(step, options)
    return not has_local_axes(model, key) or all(r.is_global for r in step.asking(key) if r.set in names)


def _check_axes(folder: Folder, model: Model, steps: list[Step], options: Options) -> None:
    """Von Mises and axial stress are the same in any axes."""
    key = printing.PRINTED[options.quantity].key
    if options.quantity in ("von_mises", *printing.OF_BARS) or not has_local_axes(model, key):
        return
    for step in steps:
        for request in (r for r in step.asking(key) if r.set in _sets_to_read(step, options)):
            if request.is_global != (options.axes == "global"):
                folder.caveats.append(verified.other_axes(request, options.quantity))
                return


def _sets_to_read(step: Step, options: Options) -> list[str]:
    printed = printing.printed_sets(step, options.quantity)
    return [options.set.upper()] if options.set and options.set.upper() in printed else printed


def _mode_shapes(folder: Folder, model: Model, step: Step, options: Options) -> list[Labelled]:
    dat, names = folder.parsed(options.file, DatFile), _sets_to_read(step, options)
    by_mode = zip(*(mode_blocks(dat, model.steps, step, name) for name in names), strict=True)
    shapes = [_rows(dat, model, dict(zip(names, blocks, strict=True)), options) for blocks in by_mode]
    return [labelled(u, XYZ, case=step.number, mode=i, node=nodes) for i, (nodes, u) in enumerate(shapes, 1)]


def _increments(dat: DatFile, model: Model, options: Options, step: Step) -> list[State]:
    names, quantity = _sets_to_read(step, options), options.quantity
    key = "total RF" if quantity == "total_force" else printing.PRINTED[quantity].key
    by_set = [case_blocks(dat, model.steps, step, key, name) for name in names]
    if not by_set:
        raise printing.not_printed(model, step, quantity, options.set)
    if len({len(blocks) for blocks in by_set}) > 1:
        raise ReadError(f"{dat.name} has sets printed at different times in {step}. Name one with `set:`")
    found = []
    for blocks in zip(*by_set, strict=True):
        if quantity == "total_force":
            ids, values = np.arange(len(names)), np.concatenate([dat.numbers(b)[1] for b in blocks])
        else:
            ids, values = _rows(dat, model, dict(zip(names, blocks, strict=True)), options)
        if key.endswith("RF") and model.axisymmetric:
            values = values * mass.SEGMENTS
        if quantity == "reaction":
            values = values - _load_on_supports(dat, model, step, blocks[0].time, ids, options)
        found.append(State(blocks[0].time, ids, values))
    return found


def _load_on_supports(
    dat: DatFile, model: Model, step: Step, time: float, nodes: Ids, options: Options
) -> Vector:
    """CalculiX prints the sum of a support's force and the load on its node."""
    rows = rows_of(model.nodes, nodes)
    applied = forces.forces(model, step, time, points=whole.moved_points(dat, model, step, time))[rows]
    if _is_global(model, step, options):
        return np.asarray(applied * model.derived(forces.held_globally)[rows])
    turned = np.einsum("nij,nj->ni", model.derived(forces.node_axes)[rows], applied)
    return np.asarray(turned * model.derived(forces.held)[rows, :3])


def _labelled(
    dat: DatFile, model: Model, step: Step, state: State, options: Options, when: dict[str, Any]
) -> Labelled:
    quantity, (time, ids, values) = options.quantity, state
    if quantity == "total_force":
        return labelled(values, XYZ, **when, set=_sets_to_read(step, options))
    if printing.PRINTED[quantity].key != "S":
        return labelled(values, XYZ, **when, node=ids)
    if not len(ids):
        raise ReadError(f"{options.file} holds no {quantity} for these elements")
    if quantity == "stress":
        return stress.tensors(model, ids, values, options.at == "surface", when)
    if quantity in printing.OF_BARS:
        ids, values = stress.axial(ids, values)
        values = (
            stress.euler_usage(model, ids, values, options.inertia) if quantity == "euler_usage" else values
        )
    elif options.at == "points":
        return results.element_stress(quantity, ids, values, **when)
    else:
        points = whole.moved_points(dat, model, step, time) if len(model.element_ids("beam")) else None
        ids, values = stress.peaks(
            list(sampled(model, ids, values)), _is_global(model, step, options), points
        )
    return labelled(values, **when, element=ids)


def _doubts_of_peak(
    dat: DatFile, model: Model, step: Step, state: State, options: Options, peak: float
) -> list[Caveat]:
    """The mesh may cut the highest stress off, or the deck may not print it."""
    groups = list(sampled(model, state.ids, state.values))
    doubts = resolution.cut_off(model, groups, least=peak / 2)
    if options.set or not len(
        unseen := printing.left_out(model, "stress", _sets_to_read(step, options), None)
    ):
        return doubts
    for _, ids, values in whole.increments(dat, model, step, "S")[-1:]:
        ids, values = stress.peaks(list(sampled(model, ids, values)))
        if (worst := ids[values.argmax()]) in unseen and values.max() > 1.01 * stress.peaks(groups)[1].max():
            words = (
                f"element {worst} has the highest von Mises stress of step {step.number}, "
                f"{values.max():.4g}, but "
                "the deck does not print it. Print S for every element, or name a `set` in the output"
            )
            doubts.append(Caveat("unseen-elements", words))
    return doubts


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
    if options.quantity in printing.OF_BARS:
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


def _check_response(folder: Folder, dat: DatFile, model: Model, step: Step) -> None:
    def largest(quantity: str) -> float | None:
        key, names = printing.PRINTED[quantity].key, printing.printed_sets(step, quantity)
        blocks = [block for name in names for block in case_blocks(dat, model.steps, step, key, name)]
        return float(np.max([abs(dat.numbers(b)[1]).max(initial=0) for b in blocks])) if blocks else None

    case, moved = f"step {step.number}", largest("displacement")
    results.check_response(folder, case, model.size, moved, lambda: largest("stress"))
