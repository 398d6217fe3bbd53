"""A CalculiX deck as the stiffness model that gives slopes.

What the model lacks, such as contact or heat, is left out: the results then do not confirm it.
"""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from apopt.problem.space import Vector
from apopt.solvers.calculix.deck import forces
from apopt.solvers.calculix.deck.loads import in_force
from apopt.solvers.calculix.deck.model import Model
from apopt.solvers.calculix.deck.parts import Part, Section, beam_axes, parts, sections, unit
from apopt.solvers.calculix.deck.steps import Step
from apopt.solvers.calculix.slopes_links import add_links
from apopt.structure.mesh import joined, rows_of
from apopt.structure.slopes import profiles
from apopt.structure.slopes.beams import Beams
from apopt.structure.slopes.elements import FREEDOMS, Bars
from apopt.structure.slopes.model import Structure
from apopt.structure.slopes.shells import Laminates, Shells, isotropic, stacked
from apopt.structure.slopes.solids import Solids

_KINDS = {"STATIC": "static", "FREQUENCY": "frequency", "BUCKLE": "buckling_factor"}
_PROFILES = {"RECT": profiles.rectangle, "CIRC": profiles.ellipse, "PIPE": profiles.pipe}
_MOST_SIZES = 6


def structure_of(deck: Path) -> Structure:
    model = Model(deck)
    structure = Structure(model.nodes, model.points, sets=model.element_sets)
    steps = [step for step in model.steps if step.kind in _KINDS]
    for step in steps:
        structure.add_case(_KINDS[step.kind], step.number, *_supports(model, step))
    if model.all("TRANSFORM"):
        structure.turn_supports(model.derived(forces.node_axes))
    for part in model.derived(parts):
        if not part.is_revolved:
            _add_part(structure, part[part.section >= 0])
    add_links(structure, model)
    for case, step in enumerate(steps):
        for load in (load for load in model.derived(in_force)[step.number] if load.label == "GRAV"):
            down = unit(np.array([load.row.number(i) for i in (3, 4, 5)]))
            structure.add_gravity(case, load.targets, forces.strength(model, load, step.end) * down)
    loads = [_nodal_loads(model, step) for step in steps]
    structure.add_points(np.reshape(loads, (len(steps), len(model.nodes), FREEDOMS)))
    return structure


def _supports(model: Model, step: Step) -> tuple[NDArray[np.bool_], Vector]:
    """The freedoms that are held, and how far they are moved."""
    lists: dict[tuple[int, int, float], list[NDArray[np.int64]]] = {}
    for card in model.cards:
        if card.keyword == "BOUNDARY":
            lists = {} if card.parameters.get("OP") == "NEW" else lists
            for row in card.rows():
                key = max(int(row.number(1)) - 1, 0), int(row.number(2) or row.number(1)), row.number(3)
                lists.setdefault(key, []).append(model.listed(row.fields[0], "node"))
        if card is step.cards[-1]:
            break
    moved = np.full((len(model.nodes), FREEDOMS), np.nan)
    for (first, last, distance), nodes in lists.items():
        rows = rows_of(model.nodes, joined(nodes))
        moved[rows[rows >= 0], first:last] = distance
    return ~np.isnan(moved), np.nan_to_num(moved)


def _nodal_loads(model: Model, step: Step) -> Vector:
    loads = np.zeros((len(model.nodes), FREEDOMS))
    if step.kind == "FREQUENCY":
        return loads
    loads[:, :3] = forces.forces(model, step, step.end, body=False)
    for load in model.derived(in_force)[step.number]:
        if load.is_nodal and 4 <= (direction := int(load.row.number(1))) <= FREEDOMS:
            rows = rows_of(model.nodes, load.targets)
            loads[rows[rows >= 0], direction - 1] += forces.strength(model, load, step.end)
    return loads


def _add_part(structure: Structure, part: Part) -> None:
    if not len(part.ids):
        return
    used, which = np.unique(part.section, return_inverse=True)
    own = [part.model.derived(sections)[place] for place in used]
    material = np.array([[s.modulus, s.materials[0].poisson, s.density, 0.0] for s in own])[which]
    family, nodes, zeros = part.kind.family, part.model.nodes[part.rows], np.zeros(len(part.ids))
    if family == "beam":
        _add_beams(structure, part, material, own, which)
    elif family == "bar":
        if nodes.shape[1] > 2:
            nodes = np.stack([nodes[:, [0, 2]], nodes[:, [2, 1]]], axis=1)
        rows = np.repeat(np.arange(len(zeros)), nodes.ndim - 1)
        structure.add(
            Bars, part.ids[rows], nodes, material[rows], np.column_stack([part.extents, zeros])[rows]
        )
    elif family == "solid":
        structure.add(Solids, part.ids, nodes, material, np.zeros(0))
    else:
        if part.type.startswith("CPE"):
            poisson = material[:, 1].copy()
            material[:, 0], material[:, 1] = material[:, 0] / (1 - poisson**2), poisson / (1 - poisson)
        offsets = np.array([-section.card.number("OFFSET", 0) for section in own])[which]
        sizes = np.column_stack([part.extents, offsets, zeros + (family == "shell"), zeros + 1])
        if not any(section.is_composite for section in own):
            structure.add(Shells, part.ids, nodes, material, sizes)
            return
        plies, toward = stacked([_layup(section) for section in own])[which], np.ones((len(nodes), 3))
        structure.add(Laminates, part.ids, nodes, material, sizes, plies=plies, toward=toward)


def _layup(section: Section) -> list[list[float]]:
    """Each layer is taken to be isotropic."""
    stiffness = isotropic(*np.array([[layer.modulus, layer.poisson] for layer in section.materials]).T)
    return [[thickness, 0.0, *own.flat] for thickness, own in zip(section.sizes, stiffness, strict=False)]


def _add_beams(
    structure: Structure, part: Part, material: Vector, own: list[Section], which: NDArray
) -> None:
    """A beam of three nodes becomes two."""
    pieces, middles = ([[0, 1]], [0.0]) if part.rows.shape[1] == 2 else ([[0, 2], [2, 1]], [-0.5, 0.5])
    rows = np.repeat(np.arange(len(part.ids)), len(pieces))
    axes, which = beam_axes(part, np.array(middles)).reshape(-1, 3, 3), which[rows]
    shifts = np.array([np.multiply(s.sides, [s.card.number(f"OFFSET{i}", 0) for i in (1, 2)]) for s in own])
    structure.add(
        Beams,
        part.ids[rows],
        part.model.nodes[part.rows[:, pieces]],
        material[rows],
        np.array([[*section.sizes, *[0.0] * _MOST_SIZES][:_MOST_SIZES] for section in own])[which],
        profiles=np.array([_profile(section) for section in own], float)[which],
        toward=axes[:, 1],
        offset=np.repeat(-shifts[which][:, None] @ axes[:, 1:], 2, axis=1),
        released=np.zeros((len(rows), 6)),
    )


def _profile(section: Section) -> profiles.Profile:
    sizes = [*section.sizes, *[np.nan] * _MOST_SIZES]
    if section.shape in _PROFILES:
        return _PROFILES[section.shape](*sizes[:2])
    if section.shape == "BOX":
        return profiles.box(*sizes[:6])
    area, about_first, _, about_second = sizes[:4]
    return profiles.Profile(area, about_first, about_second, about_first + about_second, 0.0, 0.0)
