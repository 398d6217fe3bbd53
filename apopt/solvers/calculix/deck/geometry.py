"""A deck's mesh for drawing, with its sets, supports, loads and sections."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from apopt.solvers.calculix.deck import forces
from apopt.solvers.calculix.deck.model import Model
from apopt.solvers.calculix.deck.parts import Part, parts, sections
from apopt.structure.mesh import add_sets, joined, to_meshio

if TYPE_CHECKING:
    import meshio

_DRAWN_NODES = {"line": 2, "wedge": 6}
"""A curved beam is drawn end to end, and meshio has no wedge of 15 nodes."""


def geometry(deck: Path) -> "meshio.Mesh":
    """The mesh, with the deck's numbers in `point_data["node"]` and `cell_data["element"]`.

    They are the `node` and `element` labels of the results, but for the new nodes that CalculiX gives
    shells, beams and bars in the .frd file. Springs and point masses are left out, and `load` has no weight.
    """
    model = Model(deck)
    by_shape: dict[str, list[Part]] = {}
    for part in model.derived(parts):
        by_shape.setdefault(str(part.kind.shape), []).append(part)
    blocks = [
        (
            shape,
            joined(part.ids for part in alike),
            np.concatenate([model.nodes[part.rows[:, : _DRAWN_NODES.get(shape)]] for part in alike]),
        )
        for shape, alike in by_shape.items()
    ]
    mesh = to_meshio(deck.name, model.nodes, model.points, blocks)
    add_sets(mesh, model.node_sets, model.element_sets)
    mesh.point_data["supported"] = model.derived(forces.held).any(axis=1).astype(int)
    steps = [step for step in model.steps if step.is_load_case or step.kind == "BUCKLE"]
    cases = np.array([0 * model.points, *(forces.final_forces(model, step, body=False) for step in steps)])
    mesh.point_data["load"] = cases[np.linalg.norm(cases, axis=2).argmax(axis=0), np.arange(len(model.nodes))]
    if blocks:
        numbers = [section.sizes for section in model.derived(sections)]
        width = max([1, *map(len, numbers)])
        sizes = np.array([[*row, *[0.0] * (width - len(row))] for row in [*numbers, []]])
        mesh.cell_data["section"] = [joined(part.section for part in alike) for alike in by_shape.values()]
        mesh.cell_data["mass"] = [
            np.nan_to_num(np.concatenate([part.masses.sum(axis=1) for part in alike]))
            for alike in by_shape.values()
        ]
        mesh.cell_data["size"] = [sizes[section] for section in mesh.cell_data["section"]]
    return mesh
