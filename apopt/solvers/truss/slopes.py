"""A truss as the stiffness model that gives slopes. The two have the same equations, so those are exact."""

import numpy as np

from apopt.solvers.truss.model import Model
from apopt.structure.slopes.elements import FREEDOMS, Bars
from apopt.structure.slopes.model import Structure


def structure_of(model: Model) -> Structure:
    nodes, size = np.array(model.nodes), len(model.directions)
    structure = Structure(nodes, np.pad(model.coordinates, ((0, 0), (0, 3 - size))))
    held = np.pad(model.fixed, ((0, 0), (0, FREEDOMS - size)), constant_values=True)
    for label in model.cases:
        structure.add_case("static", label, held)
    structure.add_case("frequency", "", held)
    zeros = np.zeros(len(model.elements))
    material = np.column_stack([model.modulus, zeros, model.density, zeros])
    structure.add(Bars, model.elements, nodes[model.ends], material, np.column_stack([model.area, zeros]))
    structure.add_points(np.pad(model.loads, ((0, 1), (0, 0), (0, FREEDOMS - size))), model.added_mass)
    return structure
