"""Utilizations and results land on the right elements and nodes, in the pictures and in VTU files."""

import json
import shutil
from importlib.util import find_spec

import meshio
import numpy as np
import pytest
from needs import need

from apopt.report.exports.files import export_text
from apopt.report.page.pictures import BANDS, bands_of
from apopt.report.page.surface import is_hidden, pieces_of
from apopt.report.structure import Field, NoStructure, fields_of, structure_of
from apopt.store.history import Run


def exported(run, folder):
    (folder / "best.vtu").write_text(export_text(run, "vtu"))
    return meshio.read(folder / "best.vtu")


def mesh_study(folder, mesh, field, constraints):
    """A solver that leaves a result made beforehand."""
    meshio.vtu.write(folder / "made.vtu", mesh, compression=None)
    rename = ["{{ python }} -S -c \"import shutil; shutil.copy('made.vtu', 'result.vtu')\" {{ x }}"]
    return {
        "variables": {"x": {"bounds": [1, 2]}},
        "simulator": {"command": rename, "copy": [str(folder / "made.vtu")]},
        "outputs": {"s": {"file": "result.vtu", **field}},
        "minimize": "x",
        "constraints": constraints,
        "search": {"budget": 1},
    }


def block(nx, ny, nz):
    """The points of a grid, and its hexahedra."""
    ids = np.arange((nx + 1) * (ny + 1) * (nz + 1)).reshape(nx + 1, ny + 1, nz + 1)
    corners = [(i, j, k) for k in (0, 1) for i, j in ((0, 0), (1, 0), (1, 1), (0, 1))]
    cells = np.column_stack([ids[i : i + nx, j : j + ny, k : k + nz].ravel() for i, j, k in corners])
    return np.argwhere(ids >= 0).astype(float), cells


def test_a_plane_truss_in_vtu(truss, tmp_path):
    mesh, solved = exported(truss, tmp_path), json.loads((truss.folder / "best/results.json").read_text())
    stress, motion = np.array(solved["axial_stress"][0]), np.array(solved["displacement"][0])
    assert mesh.cell_data["axial_stress"][0] == pytest.approx(stress)
    assert mesh.cell_data["utilization"][0] == pytest.approx(abs(stress) / 25)
    assert mesh.point_data["displacement"] == pytest.approx(np.column_stack([motion, np.zeros(6)]))
    assert mesh.point_data["utilization.sag"] == pytest.approx(abs(motion).max(axis=1) / 2)
    assert mesh.point_data["node"][mesh.cells[0].data[0]].tolist() == [5, 3]


def test_a_space_truss_shows_its_worst_case(solve, case_study, opened, tmp_path):
    run = solve(case_study("truss72", start=0.1), budget=1)
    mesh, solved = exported(run, tmp_path), json.loads((run.folder / "best/results.json").read_text())
    assert mesh.cell_data["utilization.stress"][0] == pytest.approx(np.max(solved["von_mises"], axis=0) / 25)
    assert mesh.cell_data[f"axial_stress.{solved['cases'][1]}"][0] == pytest.approx(solved["axial_stress"][1])
    assert np.isfinite(mesh.point_data["utilization.sag"]).sum() == 4
    assert opened(run).locator("#structure img").count() == 2


@pytest.mark.parametrize(("name", "program"), [("truss10_calculix", "ccx"), ("truss10_mystran", "mystran")])
def test_a_deck_gives_the_same_utilizations_as_the_bundled_solver(name, program, solve, case_study, truss):
    need(shutil.which(program) or find_spec(program), program)
    run = solve(case_study(name, start=truss.result.x), budget=1)
    ours, theirs = ({f.name: f.utilization for f in fields_of(r, structure_of(r))} for r in (truss, run))
    assert theirs["stress"] == pytest.approx(ours["stress"], abs=0.005)
    assert theirs["sag"] == pytest.approx(ours["sag"], abs=0.005)


def test_the_shell_girder(solve, case_study, opened, tmp_path):
    need(shutil.which("ccx"), "CalculiX")
    run = solve(case_study("girder"), budget=1)
    mesh, stress = exported(run, tmp_path), run.result.constraints["stress"]
    utilization = mesh.cell_data["utilization"][0]
    assert utilization.max() == pytest.approx(stress["utilization"])
    assert mesh.cell_data["element"][0][utilization == utilization.max()][0] == int(
        stress["where"].split()[-1]
    )
    assert opened(run).locator("#structure img").count() == 2


def test_a_region_of_a_solid_result_with_an_odd_name(solve, opened, tmp_path):
    points, cells = block(4, 2, 2)
    result = meshio.Mesh(points, [("hexahedron", cells)], cell_data={"S": [np.arange(16.0)]})
    name = 'a<b & "强"'
    run = solve(mesh_study(tmp_path, result, {"field": "S", "box": [[1], [4]]}, {name: "s <= 10"}))
    utilization = exported(run, tmp_path).cell_data[f"utilization.{name}"][0]
    assert utilization == pytest.approx([np.nan] * 4 + [s / 10 for s in range(4, 16)], nan_ok=True)
    assert f"{name} 150.0% at element 16" in opened(run).inner_text("#structure")


def test_a_big_speckled_mesh_stays_small(solve, opened, tmp_path):
    points, cells = block(100, 50, 19)
    noise = np.random.default_rng(1).random(len(points)) ** 4
    result = meshio.Mesh(points, [("hexahedron", cells)], point_data={"S": noise})
    limits = {f"limit{i}": f"s <= {0.9 + i / 10}" for i in range(5)}
    page = opened(solve(mesh_study(tmp_path, result, {"field": "S"}, limits)))
    assert page.locator("#structure img").count() == 4
    assert f"and {(noise > 0.9).sum() - 7:,} more" in page.inner_text("#limits")


def test_another_designs_files_are_not_drawn(truss, tmp_path):
    folder = shutil.copytree(truss.folder, tmp_path / "behind.run")
    (folder / "best/.apopt-finished").write_text(json.dumps({"setup": 1, "key": "another"}))
    with pytest.raises(NoStructure, match="does not hold this design's files"):
        structure_of(Run(folder))
    (folder / "best/.apopt-finished").unlink()  # As when only the inputs were written.
    assert len(structure_of(Run(folder)).mesh.points) == 6
    (folder / "best/model.json").write_text("{")
    with pytest.raises(NoStructure, match="geometry cannot be read"):
        structure_of(Run(folder))


def test_red_means_failing_and_nothing_else():
    utilization = np.array([-0.2, 0.6, 1.0, 1.02, 1.0000001, np.nan, np.nan])
    excess = np.array([-1.2, -0.4, 0, -0.01, 1e-7, 2, np.nan])  # The fourth is within its tolerance.
    words = [BANDS[band][1] for band in bands_of(Field("c", "element", utilization, excess, worst=5))]
    assert words == ["under 25%", BANDS[2][1], "binding", "binding", "fails", "fails", "no figure"]


def test_only_a_solids_outside_is_drawn():
    points, cells = block(4, 3, 2)
    faces = pieces_of(meshio.Mesh(points, [("hexahedron", cells)]))[1]
    assert len(faces.cells) == 2 * (4 * 3 + 4 * 2 + 3 * 2)
    tetrahedra = meshio.Mesh(points, [("tetra", [[0, 1, 3, 12], [3, 12, 1, 16]])])
    assert len(pieces_of(tetrahedra)[1].cells) == 6
    assert is_hidden(np.array([1.5, 1.5, 0]), points[faces.corners])
    assert not is_hidden(np.array([1.5, 1.5, 2]), points[faces.corners])
