"""CalculiX's .frd file: results at nodes, as a post-processor shows them."""

from typing import Literal

import numpy as np
from pydantic import Field

from apopt.problem.errors import ReadError
from apopt.problem.labelled import Labelled
from apopt.readers.base import Folder
from apopt.solvers.calculix import printing, verified
from apopt.solvers.calculix.deck.mass import SEGMENTS
from apopt.solvers.calculix.deck.model import Model
from apopt.solvers.calculix.deck.steps import Step
from apopt.solvers.calculix.requests import has_local_axes
from apopt.solvers.calculix.results.dat_blocks import same_time
from apopt.solvers.calculix.results.frd_blocks import Block, FrdFile
from apopt.solvers.calculix.results.options import DeckOptions
from apopt.solvers.calculix.results.states import State, states, timed
from apopt.structure import results
from apopt.structure.mesh import Ids
from apopt.structure.results import TENSOR, XYZ, labelled, stacked

_NAMES = {"U": "DISP", "RF": "FORC", "S": "STRESS"}
_EIGENVALUES = _FREQUENCY, _BUCKLING = 2, 4  # Kinds of analysis, as the file numbers them.


class Options(DeckOptions):
    quantity: Literal["displacement", "force", "stress", "von_mises", "mode_shape"] = Field(
        description="What to read."
    )


def read(folder: Folder, options: Options) -> Labelled:
    model, frd = options.model(folder), folder.parsed(options.file, FrdFile)
    key, steps = (
        printing.PRINTED[options.quantity].key,
        printing.chosen_steps(model, options.quantity, options.step, options.case),
    )
    folder.caveats += verified.of_elements(model, options.quantity, options.set, "nodes")
    for step in steps:
        if not (asked := step.asking(key, "NODEFILE", "ELFILE")):
            raise printing.not_printed(model, step, options.quantity, None, "frd")
        if options.quantity != "von_mises" and not asked[0].is_global and has_local_axes(model, key):
            folder.caveats.append(verified.other_axes(asked[0], options.quantity))
    if options.quantity == "mode_shape":
        modes = [(s, i, block) for s in steps for i, block in enumerate(_mode_blocks(frd, model, s), 1)]
        return stacked(
            [
                _labelled(_state(frd, model, b, options), options, {"case": s.number, "mode": i})
                for s, i, b in modes
            ]
        )

    def increments(step: Step) -> list[State]:
        return [_state(frd, model, block, options) for block in _case_blocks(frd, model, step, _NAMES[key])]

    found = []
    for step in steps:
        found += [
            (step, state) for state in states(folder, model, step, increments, options.increments == "last")
        ]
        _check_response(folder, frd, model, step)
    return stacked([_labelled(state, options, when) for _, state, when in timed(found)])


def _state(frd: FrdFile, model: Model, block: Block, options: Options) -> State:
    nodes, values = frd.numbers(block)
    if options.set:
        keep = np.isin(nodes, _members(frd, model, options.set, nodes))
        nodes, values = nodes[keep], values[keep]
    return State(
        block.time, nodes, values * SEGMENTS if block.name == "FORC" and model.axisymmetric else values
    )


def _labelled(state: State, options: Options, when: dict) -> Labelled:
    if options.quantity == "von_mises":
        return labelled(results.von_mises(state.values), **when, node=state.ids)
    return labelled(state.values, TENSOR if options.quantity == "stress" else XYZ, **when, node=state.ids)


def _members(frd: FrdFile, model: Model, name: str, written: Ids) -> Ids:
    """The nodes of a node set, or else of an element set."""
    if name.upper() not in model.node_sets and name.upper() in model.element_sets:
        members = frd.nodes_of(model.members(name, "element"))
    else:
        members = np.intersect1d(model.members(name, "node"), model.used_nodes)
    if len(missing := members[~np.isin(members, written)]):
        raise ReadError(
            f"{frd.name} has no result at node {missing[0]} of set {name}. CalculiX gives shells, beams and "
            "bars new nodes there: name an element set, or read the .dat file"
        )
    return members


def _written_in(frd: FrdFile, model: Model, step: Step) -> list[Block]:
    """The file counts *STEP cards, which a later step may lack."""
    number = sum(earlier.cards[0].keyword == "STEP" for earlier in model.steps[: step.number])
    return [block for block in frd.blocks if block.step == number]


def _case_blocks(frd: FrdFile, model: Model, step: Step, name: str) -> list[Block]:
    """A block for each increment that a step wrote, the last at its end."""
    own = [b for b in _written_in(frd, model, step) if b.name == name and b.analysis not in _EIGENVALUES]
    own = [block for block in own if block.time < step.end or same_time(block.time, step.end, digits=6)]
    if not own or not (step.ends_when_steady or same_time(own[-1].time, step.end, digits=6)):
        raise ReadError(f"{frd.name} lacks the final {name} of {step}: the solver did not finish it")
    return own


def _mode_blocks(frd: FrdFile, model: Model, step: Step) -> list[Block]:
    if step.kind == "FREQUENCY":
        own = [b for b in _written_in(frd, model, step) if (b.name, b.analysis) == ("DISP", _FREQUENCY)]
    else:
        # Buckling blocks carry an earlier step's number. Each step starts with its base state, at time 0.
        groups: list[list[Block]] = []
        for block in (b for b in frd.blocks if (b.name, b.analysis) == ("DISP", _BUCKLING)):
            if block.time and groups:
                groups[-1].append(block)
            else:
                groups.append([])
        writers = [
            s.number for s in model.steps if s.kind == "BUCKLE" and s.asking("U", "NODEFILE", "ELFILE")
        ]
        own = dict(zip(writers, groups, strict=False)).get(step.number, [])
    if not own:
        raise ReadError(f"{frd.name} lacks the mode shapes of {step}: the solver did not finish it")
    return own


def _check_response(folder: Folder, frd: FrdFile, model: Model, step: Step) -> None:
    def largest(key: str) -> float | None:
        blocks = _case_blocks(frd, model, step, _NAMES[key]) if step.asking(key, "NODEFILE", "ELFILE") else []
        return float(np.max([abs(frd.numbers(b)[1]).max(initial=0) for b in blocks])) if blocks else None

    results.check_response(folder, f"step {step.number}", model.size, largest("U"), lambda: largest("S"))
