"""A CalculiX deck's bars and beams, for member checks. The sets are its element sets."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from apopt.problem.errors import ReadError
from apopt.problem.space import Vector
from apopt.readers.base import Folder
from apopt.solvers.calculix.deck import forces
from apopt.solvers.calculix.deck.loads import imposed_motion, inherited
from apopt.solvers.calculix.deck.model import Model
from apopt.solvers.calculix.deck.parts import Part, Section, beam_axes, parts
from apopt.solvers.calculix.deck.steps import TRANSIENT, Step, is_large_displacement
from apopt.solvers.calculix.results import beams, whole
from apopt.solvers.calculix.results.dat_blocks import DatFile
from apopt.solvers.calculix.results.states import State, states
from apopt.solvers.calculix.results.surface import sampled
from apopt.structure.frames import Frame
from apopt.structure.mesh import Ids, joined, rows_of

_ENDS, _MIDDLE = np.array([-1.0, 1.0]), np.zeros(1)
_NOT_LINEAR = (
    "PLASTIC",
    "CREEP",
    "HYPERELASTIC",
    "DEFORMATIONPLASTICITY",
    "USERMATERIAL",
    "CONTACTPAIR",
    "GAP",
)


def frame_of(folder: Folder, deck: str) -> Frame:
    model, dat = folder.parsed(deck, Model), folder.parsed(f"{Path(deck).stem}.dat", DatFile)
    lines = [part for part in model.derived(parts) if part.kind.family in ("bar", "beam")]
    steps = [step for step in model.steps if step.is_load_case]
    if not lines or not steps:
        raise ReadError(f"{deck} needs bars or beams, and a *STATIC step, for its members to be checked")
    if dynamic := [step for step in steps if step.kind in TRANSIENT]:
        raise ReadError(f"members are checked under static loads, and {dynamic[0]} is dynamic")
    ids, ends = joined(part.ids for part in lines), np.concatenate([part.rows[:, :2] for part in lines])
    found = np.full((len(steps), len(ids), 2, 6), np.nan)
    for place, step in enumerate(steps):
        for elements, values in _forces(folder, dat, model, step, lines):
            found[place, rows_of(ids, elements)] = values
    if (unknown := np.isnan(found).any(axis=(0, 2, 3))).any():
        raise ReadError(
            f"the section forces of element {ids[unknown.argmax()]} cannot be had. Use T3D2 or B32R"
        )
    held = model.derived(forces.held_globally).copy()
    held[:, 2] |= all(part.type.startswith(("T2D", "B2")) for part in lines)
    others = joined(
        block.nodes.ravel() for block in model.elements if block.kind.family not in ("bar", "beam")
    )
    sets = {name: np.intersect1d(own, ids) for name, own in model.element_sets.items()}
    return Frame(
        elements=ids,
        nodes=model.nodes[ends],
        ends=model.points[ends],
        y_axes=np.concatenate([_y_axes(part) for part in lines]),
        sections=np.concatenate([_sections(part) for part in lines]),
        sets={name: own for name, own in sets.items() if len(own) and not name.startswith("APOPT")},
        held={
            int(n): np.flatnonzero(own).tolist()
            for n, own in zip(model.nodes, held, strict=True)
            if own.any()
        },
        cases=[step.number for step in steps],
        forces=found,
        attached=set(others.tolist()),
        second_order=all(is_large_displacement(model.steps, step) for step in steps),
    )


def _y_axes(part: Part) -> Vector:
    return beam_axes(part, _MIDDLE)[:, 0, 1] if part.kind.family == "beam" else np.zeros((len(part.ids), 3))


def _sections(part: Part) -> Vector:
    table = np.full((len(part.ids), 3), np.nan)
    for section, chosen in part.by_section():
        table[chosen] = (section.extent, *(inertias(section) if part.kind.family == "beam" else [np.nan] * 2))
    return table


def inertias(section: Section) -> tuple[float, float]:
    """About directions 1 and 2. A box acts as if its walls were thin."""
    if section.shape == "GENERAL":
        return (*section.sizes, 0.0, 0.0, 0.0)[3], (*section.sizes, 0.0)[1]
    if section.shape == "BOX" and len(section.sizes) >= 6:
        a, b, *walls = section.sizes
        first, second = (walls[0] + walls[2]) / 2, (walls[1] + walls[3]) / 2
        a, b = a - first, b - second
        return b**2 * (a * second / 2 + b * first / 6), a**2 * (b * first / 2 + a * second / 6)
    found = beams.true_section(section)
    return found.iy, found.iz


def _last(folder: Folder, dat: DatFile, model: Model, step: Step, key: str) -> State:
    read = partial(whole.increments, dat, model, key=key)
    if not read(step):
        card = "*EL PRINT for every element" if key == "S" else "*NODE PRINT for every node"
        raise ReadError(f"member checks need {key} in {step}. Add {card}, with GLOBAL=YES")
    return states(folder, model, step, read, last_only=True)[-1]


def _forces(
    folder: Folder, dat: DatFile, model: Model, step: Step, lines: list[Part]
) -> Iterator[tuple[Ids, Vector]]:
    if bricks := [part.ids for part in lines if part.type != "U1"]:
        state = _last(folder, dat, model, step, "S")
        kept, points = np.isin(state.ids, joined(bricks)), whole.moved_points(dat, model, step, state.time)
        for group in sampled(model, state.ids[kept], state.values[kept]):
            if group.part.kind.family == "bar":
                axial = group.stress[..., :3].sum(axis=2).mean(axis=1) * group.part.extents
                yield group.part.ids, np.repeat(axial[:, None, None] * np.eye(6)[0], 2, axis=1)
            elif beams.has_forces(group):
                yield group.part.ids, beams.section_forces(group, _ENDS, points)


def nonlinearity(deck: Path) -> str | None:
    model = Model(deck)
    if cards := model.all(*_NOT_LINEAR):
        return f"the analysis is not linear, since the deck has {cards[0].written.split(',')[0]}"
    for step in (step for step in model.steps if step.is_load_case):
        if is_large_displacement(model.steps, step) or step.is_perturbation:
            return f"step {step.number} is not linear, since it has NLGEOM or a preload"
        if kept := [load for load in inherited(model, step) if load.magnitude]:
            return (
                f"step {step.number} keeps a load of step {kept[0].step.number}, which would count twice "
                f"(to drop it, begin the step with *{kept[0].card.keyword}, OP=NEW)"
            )
        if imposed_motion(model, step) and step is not model.steps[-1]:
            return f"the support that step {step.number} moves stays moved in the next, and would count twice"
    return None
