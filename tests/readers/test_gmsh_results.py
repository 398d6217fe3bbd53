"""Results as Gmsh itself writes them."""

import subprocess
import sys
from importlib.util import find_spec

import pytest
from needs import need
from reading import read_file

from apopt.problem.errors import ReadError

SCRIPT = """
import gmsh

gmsh.initialize()
shapes, mesh = gmsh.model.occ, gmsh.model.mesh
shapes.fragment([(2, shapes.addRectangle(0, 0, 0, 1, 1))], [(2, shapes.addRectangle(1, 0, 0, 1, 1))])
shapes.synchronize()
gmsh.model.addPhysicalGroup(2, [2], name="tip")
gmsh.model.addPhysicalGroup(2, [1], name="root")
mesh.generate(2)
nodes, points, _ = mesh.getNodes()
elements = mesh.getElementsByType(2)[0]
centres = mesh.getBarycenters(2, -1, False, True)
views = gmsh.view.add("x"), gmsh.view.add("centre")
gmsh.view.addHomogeneousModelData(views[0], 0, "", "NodeData", nodes, points[::3])
gmsh.view.addHomogeneousModelData(views[1], 0, "", "ElementData", elements, centres[::3])
for name, version, binary in (("4", 4.1, 0), ("4b", 4.1, 1), ("2", 2.2, 0)):
    gmsh.option.setNumber("Mesh.MshFileVersion", version)
    gmsh.option.setNumber("Mesh.Binary", binary)
    gmsh.view.write(views[0], f"points{name}.msh")
    gmsh.view.write(views[1], f"cells{name}.msh")
gmsh.view.addHomogeneousModelData(views[0], 1, "", "NodeData", nodes, 2 * points[::3], time=1)
gmsh.view.write(views[0], "steps.msh")
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    need(find_spec("gmsh"), "gmsh")
    folder = tmp_path_factory.mktemp("gmsh")
    subprocess.run([sys.executable, "-c", SCRIPT], cwd=folder, check=True, capture_output=True)
    return folder


@pytest.mark.parametrize("version", ["4", "4b", "2"])
def test_physical_groups(folder, version):
    at_points = read_file(folder / f"points{version}.msh", field="x", region="TIP").values
    assert (at_points.min(), at_points.max()) == (1, 2)
    in_cells = read_file(folder / f"cells{version}.msh", field="centre", region="root").values
    assert 0 < in_cells.min() < in_cells.max() < 1


def test_an_unknown_group(folder):
    with pytest.raises(ReadError, match="Did you mean 'root'"):
        read_file(folder / "points4.msh", field="x", region="roof")


def test_of_several_steps_the_last_is_read(folder):
    assert read_file(folder / "steps.msh", field="x").values.max() == 4
