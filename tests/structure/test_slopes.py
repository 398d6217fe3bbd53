"""The stiffness model, against closed-form answers."""

from itertools import product

import numpy as np
import pytest

from apopt.structure.shapes import shape
from apopt.structure.slopes.analysis import Analysis
from apopt.structure.slopes.beams import Beams
from apopt.structure.slopes.elements import FORCE
from apopt.structure.slopes.model import Structure
from apopt.structure.slopes.profiles import rectangle
from apopt.structure.slopes.responses import Responses
from apopt.structure.slopes.shells import Shells
from apopt.structure.slopes.solids import Solids

E, POISSON, DENSITY = 200_000.0, 0.3, 8e-9
MATERIAL = [E, POISSON, DENSITY, 0]
LENGTH, SECTION = 3000.0, rectangle(100, 10)._replace(shear=np.inf)


def beam(count, first, last, released=()):
    """Along x, with the freedoms that are held at its ends."""
    structure = Structure(np.arange(count + 1), np.outer(np.linspace(0, LENGTH, count + 1), [1, 0, 0]))
    held, pins = np.zeros((count + 1, 6), bool), np.zeros((count, 6))
    held[0, first], held[-1, last], pins[-1, list(released)] = True, True, 1
    structure.add_case("static", 1, held)
    more = {"profiles": np.tile(SECTION, (count, 1)), "toward": np.tile([0.0, 1, 0], (count, 1))}
    ends = np.arange(count)[:, None] + [0, 1]
    structure.add(
        Beams, range(count), ends, MATERIAL, [0], offset=np.zeros((count, 2, 3)), released=pins, **more
    )
    return structure


@pytest.mark.parametrize(("axis", "strain", "moment", "sign"), [(1, 5, 5, 1), (2, 3, 4, -1)])
def test_a_propped_cantilever_under_a_spread_load(axis, strain, moment, sign):
    structure = beam(1, slice(6), slice(6), released=[strain])
    structure.add_load(0, None, FORCE, np.eye(3)[axis])
    forces = Responses(structure, 0).recovered("end_force", 0).values.reshape(2, 6)
    assert forces[:, axis] == pytest.approx([5 / 8 * LENGTH, -3 / 8 * LENGTH])
    assert forces[:, moment] == pytest.approx([sign * LENGTH**2 / 8, 0], abs=1e-6)


def loaded(structure, loads):
    forces = np.zeros((1, len(structure.nodes), 6))
    for (node, freedom), size in loads.items():
        forces[0, node, freedom] = size
    structure.add_points(forces)
    return Analysis(structure)


def test_a_beam_buckles_and_rings():
    def pinned(loads):
        return loaded(beam(12, slice(4), slice(1, 4)), loads)

    euler = np.pi**2 * E * SECTION.iy / LENGTH**2
    assert pinned({(12, 0): -1}).buckling(0, 1)[0] == pytest.approx([euler], rel=1e-4)
    sideways = np.sqrt(euler * E / 2.6 * SECTION.torsion)
    assert pinned({(0, 5): 1, (12, 5): -1}).buckling(0, 1)[0] == pytest.approx([sideways], rel=5e-3)
    square = euler * (np.pi / LENGTH) ** 2 / (DENSITY * SECTION.area)
    assert pinned({}).vibration(0, 1)[0] == pytest.approx([square], rel=1e-4)


def test_a_load_on_a_rigid_arm_twists_a_beam():
    structure = beam(1, slice(6), [])
    structure.nodes, structure.points = np.arange(3), np.vstack([structure.points, [LENGTH, 0, 50]])
    structure.cases[0] = type(structure.cases[0])("static", "1", np.arange(18).reshape(3, 6) < 6)
    structure.add_rigid_link(2, 1, range(6))
    exact = LENGTH**3 / (3 * E * SECTION.iz) + 50**2 * LENGTH * 2.6 / (E * SECTION.torsion)
    assert loaded(structure, {(2, 1): 1}).displacement(0)[13] == pytest.approx(exact, rel=1e-4)


def meshed(name, counts, sizes):
    """A box of this shape's elements. A square is cut into two triangles."""
    natural, nodes = shape(name).nodes, {}
    cells = [natural, 1 - natural] if name.startswith("tri") else [(natural + 1) / 2]
    elements = [
        [nodes.setdefault(tuple((at + node) / counts * sizes), len(nodes)) for node in cell]
        for at, cell in product(product(*map(range, counts)), cells)
    ]
    return Structure(np.arange(len(nodes)), np.pad(list(nodes), ((0, 0), (0, 3 - len(counts))))), elements


@pytest.mark.parametrize(("name", "count"), [("quad", 16), ("triangle", 16), ("quad8", 8), ("triangle6", 16)])
def test_a_square_plate_on_its_edges(name, count):
    structure, elements = meshed(name, (count, count), (1000, 1000))
    held = np.zeros((len(structure.nodes), 6), bool)
    for axis in (0, 1):
        held[np.ix_(structure.points[:, axis] % 1000 == 0, [0, 1, 2, 3 + axis])] = True
    structure.add_case("static", 1, held)
    structure.add(Shells, range(len(elements)), elements, MATERIAL, [10, 0, 1, 1])
    structure.add_gravity(0, None, [0, 0, 1 / (10 * DENSITY)])
    rigidity, responses = E * 10**3 / 12 / (1 - POISSON**2), Responses(structure, 0)
    assert responses.displacement(0).values.max() == pytest.approx(0.004062e12 / rigidity, rel=0.02)
    ring = np.pi / 1e6 * np.sqrt(rigidity / (10 * DENSITY))
    assert responses.frequency(0, 1).values == pytest.approx([ring], rel=0.02)


def test_a_solid_column():
    structure, elements = meshed("hexahedron20", (10, 2, 2), (1000, 40, 40))
    root = structure.points[:, :1] == 0
    structure.add_case("static", 1, np.repeat(root, 6, axis=1))
    structure.add(Solids, range(len(elements)), elements, MATERIAL, np.zeros(0))
    structure.add_gravity(0, None, [-1 / DENSITY, 0, 0])
    responses = Responses(structure, 0)
    own_weight = 7.837 * E * 40**2 / 12 / 1000**3
    assert responses.buckling_factor(0, 1).values == pytest.approx([own_weight], rel=0.04)
    assert responses.recovered("von_mises", 0).values[20] == pytest.approx(479, rel=0.02)
