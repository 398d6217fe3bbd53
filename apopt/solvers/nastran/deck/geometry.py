"""A deck's mesh with its supports, loads and sections, for pictures and exports."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from apopt.problem.errors import InputError
from apopt.solvers.nastran.deck import loads
from apopt.solvers.nastran.deck.cards import Card
from apopt.solvers.nastran.deck.elements import blocks
from apopt.solvers.nastran.deck.mass import element_masses
from apopt.solvers.nastran.deck.model import SHAPES, Model
from apopt.solvers.nastran.deck.properties import dimensions
from apopt.structure.mesh import add_sets, joined, to_meshio

if TYPE_CHECKING:
    import meshio


def geometry(deck: Path) -> "meshio.Mesh":
    """The mesh, with the deck's numbers in `point_data["node"]` and `cell_data["element"]`.

    They are the `node` and `element` labels of the results, and the points are in the basic coordinate
    system. Springs and point masses are left out. Its sets are each SET, and PID1 and so on for properties.
    """
    model = Model(deck)
    found = blocks(model)
    kinds = {kind: [b for b in found if SHAPES[b.card][0] == kind] for kind, _ in SHAPES.values()}
    kinds = {kind: group for kind, group in kinds.items() if group}
    cells = [
        (kind, joined(b.ids for b in group), model.nodes[np.concatenate([b.corners for b in group])])
        for kind, group in kinds.items()
    ]
    mesh = to_meshio(deck.name, model.nodes, model.points, cells)
    cards = {card.start: card for block in found for card in block.properties}
    numbers = {start: number for number, start in enumerate(sorted(cards))}
    sizes = [_sizes(cards[start]) for start in numbers]
    width = max([1, *map(len, sizes)])
    table = np.array([row + [0.0] * (width - len(row)) for row in sizes])
    if found:
        mesh.cell_data["section"] = [
            joined(np.array([numbers[card.start] for card in b.properties])[b.which] for b in group)
            for group in kinds.values()
        ]
        mesh.cell_data["size"] = [table[section] for section in mesh.cell_data["section"]]
        with suppress(InputError):
            mesh.cell_data["mass"] = [
                np.concatenate([element_masses(model, block) for block in group]) for group in kinds.values()
            ]
    mesh.point_data |= _supports_and_loads(model)
    sets = {name: model.control.members(name) for name in model.control.set_names}
    by_property: dict[str, np.ndarray] = {}
    for block in (block for block in found if block.card != "CONROD"):
        for index, card in enumerate(block.properties):
            name = f"PID{card.integer(0)}"
            by_property[name] = joined(
                [by_property.get(name, block.ids[:0]), block.ids[block.which == index]]
            )
    add_sets(mesh, sets, sets | by_property)
    return mesh


def _sizes(card: Card) -> list[float]:
    if card.name in ("PBAR", "PBEAM"):
        return [card.number(index) for index in (2, 3, 4)]
    return [dimension.value for dimension in dimensions(card)]


def _supports_and_loads(model: Model) -> dict[str, np.ndarray]:
    supported, load = loads.supported(model).astype(np.int64), np.zeros((len(model.nodes), 3))
    for case in model.control.load_cases:
        with suppress(InputError):
            forces = loads.applied(model, case, set(loads.LOADS) - set(loads.INERTIA))[:, :3]
            larger = np.linalg.norm(forces, axis=1) > np.linalg.norm(load, axis=1)
            load[larger] = forces[larger]
    return {"supported": supported, "load": load}
