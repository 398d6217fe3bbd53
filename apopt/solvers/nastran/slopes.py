"""A Nastran deck as the stiffness model that gives slopes.

What the model lacks, such as heat, is left out: the results may not confirm it.
"""

from pathlib import Path

import numpy as np

from apopt.problem.space import Vector
from apopt.solvers.nastran.deck import elements, loads, mass, sections, shells
from apopt.solvers.nastran.deck.cards import Card
from apopt.solvers.nastran.deck.control import Subcase
from apopt.solvers.nastran.deck.elements import Block
from apopt.solvers.nastran.deck.materials import material
from apopt.solvers.nastran.deck.model import Model
from apopt.solvers.nastran.slopes_links import add_links
from apopt.structure.slopes.beams import Beams
from apopt.structure.slopes.elements import FREEDOMS, Bars
from apopt.structure.slopes.model import Structure
from apopt.structure.slopes.profiles import Profile
from apopt.structure.slopes.shells import Laminates, Shells, stacked
from apopt.structure.slopes.solids import Solids

_NODAL_LOADS = [name for name in loads.LOADS if name not in loads.INERTIA]
_MOST_FIELDS = 20
_PINS = {"1": [0, 0], "4": [1, 1], "5": [2, 3], "6": [4, 5]}
"""The strain that each pin flag releases, at end A and at end B."""


def structure_of(deck: Path) -> Structure:
    model = Model(deck)
    control = model.control
    structure = Structure(model.nodes, model.points, inertia=mass.mass_factor(model))
    structure.sets = {name: control.members(name) for name in control.set_names}
    cases = [("static", case.number, case) for case in control.load_cases]
    if control.solution == "modes":
        cases += [("frequency", case.number, case) for case in control.subcases]
    elif control.solution == "buckling":
        statics = {case.number: case for case in control.load_cases}
        for case in (case for case in control.subcases if case.number not in statics):
            cases.append(
                ("buckling_factor", case.number, statics.get(case.selects("STAT"), control.subcases[0]))
            )
    for kind, label, case in cases:
        structure.add_case(kind, label, loads.held(model, case))
    structure.turn_supports(model.node_axes)
    for block in elements.blocks(model):
        _add_block(structure, model, block)
    add_links(structure, model)
    for place, (_, _, case) in enumerate(cases):
        _add_gravity(structure, model, place, case)
    nodal = [loads.applied(model, case, _NODAL_LOADS) for _, _, case in cases]
    structure.add_points(np.reshape(nodal, (len(cases), len(model.nodes), FREEDOMS)))
    return structure


def _material(model: Model, card: Card) -> list[float]:
    layered = card.name.startswith("PCOMP")
    found = shells.plies(model, card)[0].material if layered else material(model, mass.material_number(card))
    poisson = found.stiffness[0, 1] / (found.stiffness[0, 0] or np.inf)
    return [found.modulus, poisson, mass.density(model, card), mass.added_mass(card)]


def _add_block(structure: Structure, model: Model, block: Block) -> None:
    materials = np.array([_material(model, card) for card in block.properties])[block.which]
    nodes = model.nodes[block.nodes]
    if block.card in elements.RODS:
        lumped = not ((card := model.parameter("COUPMASS")) and card.number(1) > 0)
        sizes = np.array([[mass.bar_area(card), lumped] for card in block.properties])[block.which]
        structure.add(Bars, block.ids, nodes, materials, sizes)
    elif block.card in elements.BARS:
        _add_beams(structure, model, block, materials)
    elif block.card in elements.SOLIDS:
        structure.add(Solids, block.ids, nodes, materials, np.zeros(0))
    else:
        _add_shells(structure, model, block, materials)


def _add_shells(structure: Structure, model: Model, block: Block, materials: Vector) -> None:
    nodes, thickness = model.nodes[block.nodes], shells.thicknesses(model, block)
    if block.card == "CSHEAR":
        toward, offsets = np.diff(model.points[block.nodes[:, :2]], axis=1)[:, 0], np.zeros(len(nodes))
    else:
        toward, offsets = shells.material_axes(model, block.card)
    layups = [_layup(model, card) for card in block.properties]
    middles = np.array([plies[0].bottom + sum(ply.thickness for ply in plies) / 2 for plies in layups])
    bending = np.array([_bending(card) for card in block.properties])[block.which]
    sizes = np.column_stack(
        [thickness, (offsets + middles[block.which]) / thickness, bending, np.ones(len(nodes))]
    )
    plain = np.array([len(plies) == 1 and plies[0].material.card.name == "MAT1" for plies in layups])[
        block.which
    ]
    structure.add(Shells, block.ids[plain], nodes[plain], materials[plain], sizes[plain])
    if (rest := ~plain).any():
        table = stacked(
            [
                [[p.thickness, np.radians(p.degrees), *p.material.stiffness.flat] for p in plies]
                for plies in layups
            ]
        )
        more = {"plies": table[block.which[rest]], "toward": toward[rest]}
        structure.add(Laminates, block.ids[rest], nodes[rest], materials[rest], sizes[rest], **more)


def _layup(model: Model, card: Card) -> list[shells.Ply]:
    if card.name.startswith("PCOMP"):
        return shells.plies(model, card)
    thickness = shells.thickness_of(model, card)
    return [shells.Ply(shells.material_of(model, card), thickness, 0.0, -thickness / 2)]


def _bending(card: Card) -> float:
    if card.name == "PSHELL":
        return (card.number(4) or 1.0) if card.text(3) else 0.0
    return float(card.name.startswith("PCOMP"))


def _add_beams(structure: Structure, model: Model, block: Block, materials: Vector) -> None:
    cards = model.numbered(block.card)
    toward, released = np.zeros((len(block.ids), 3)), np.zeros((len(block.ids), 6))
    for row, card in enumerate(cards[number] for number in block.ids.tolist()):
        toward[row] = elements.bar_axes(model, card)[1]
        for end in (0, 1):
            released[row, [_PINS[flag][end] for flag in card.text(8 + end) if flag in _PINS]] = 1
    structure.add(
        Beams,
        block.ids,
        model.nodes[block.nodes],
        materials,
        np.array([_written(card) for card in block.properties])[block.which],
        profiles=np.array([_profile(card) for card in block.properties], float)[block.which],
        toward=toward,
        offset=elements.bar_ends(model, block.card) - model.points[block.nodes],
        released=released,
    )


def _written(card: Card) -> list[float]:
    return [0.0 if card.text(i)[:1].isalpha() else card.number(i) for i in range(2, _MOST_FIELDS)]


def _profile(card: Card) -> Profile:
    found = sections.section(card)
    (y, z), twist = abs(found.points).max(axis=0), found.shear[:, 2].max()
    return Profile(found.area, found.iy or 1e-300, found.iz or 1e-300, found.j, y, z, twist, found.is_round)


def _add_gravity(structure: Structure, model: Model, place: int, case: Subcase) -> None:
    for term, share in case.terms:
        for card, factor in loads.selected(model, term.selects("LOAD")):
            if card.name == "GRAV":
                structure.add_gravity(
                    place, None, share * factor * loads.acceleration(model, card, np.zeros((1, 3)))[0]
                )
