import meshio
import numpy as np
import pytest
from reading import labels, read_file, saved

from apopt.problem.errors import ReadError

POINTS = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [2, 0, 0], [2, 1, 0]], dtype=float)
CELLS = [("quad", [[0, 1, 2, 3]]), ("triangle", [[1, 4, 5], [1, 5, 2]])]
MOVED = np.arange(18).reshape(6, 3) + 0.125
TENSORS = np.array([[100, 0, 0, 0, 0, 0], [0, 0, 0, 0, 10, 0], [7, 7, 7, 0, 0, 0]], dtype=float)
FILES = {
    "ascii.vtu": {"binary": False},
    "binary.vtu": {},
    "ascii.vtk": {"binary": False},
    "binary.vtk": {},
    "old.vtk": {"file_format": "vtk42", "binary": False},
    "text.xdmf": {"data_format": "XML"},
    "hdf.xdmf": {},
}


def plate(**cell_data):
    split = {name: [np.array(values[:1]), np.array(values[1:])] for name, values in cell_data.items()}
    return meshio.Mesh(POINTS, CELLS, {"u": MOVED.copy()}, split)


def written(folder, mesh, name="ascii.vtu"):
    mesh.write(folder / name, **FILES.get(name, {}))
    return folder / name


@pytest.mark.parametrize("name", FILES)
def test_point_and_cell_fields(tmp_path, name):
    path = written(tmp_path, plate(heat=[1.5, 2.5, 3.5]), name)
    moved = read_file(path, field="u")
    assert moved.values.tolist() == MOVED.tolist()
    assert labels(moved) == {"node": [1, 2, 3, 4, 5, 6], "component": ["x", "y", "z"]}
    assert read_file(path, field="Heat", element=3).values.tolist() == [3.5]


@pytest.mark.parametrize("name", [name for name in FILES if name != "hdf.xdmf"])
def test_a_file_cut_short_is_refused_or_read_whole(tmp_path, name):
    triangles = meshio.Mesh(POINTS, CELLS[1:], {"u": MOVED}, {"heat": [np.array([2.125, 3.125])]})
    data = written(tmp_path, triangles, name).read_bytes()
    for size in [*range(1, len(data), 23), *range(len(data) - 30, len(data))]:
        for field, whole in (("u", MOVED.tolist()), ("heat", [2.125, 3.125])):
            try:
                found = read_file(saved(tmp_path, data[:size], name), field=field)
            except ReadError:
                continue
            assert found.values.tolist() == whole, size


def test_components_and_magnitude(tmp_path):
    path = written(tmp_path, plate())
    assert read_file(path, field="u", component="y", node=2).values.tolist() == [4.125]
    assert read_file(path, field="u", derive="magnitude").values == pytest.approx(np.sqrt((MOVED**2).sum(1)))


def test_von_mises_of_tension_shear_and_pressure(tmp_path):
    path = written(tmp_path, plate(s=TENSORS))
    assert read_file(path, field="s", derive="von_mises").values == pytest.approx([100, 10 * 3**0.5, 0])
    assert read_file(path, field="s", component="yz").values.tolist() == [0, 10, 0]


def test_von_mises_does_not_depend_on_the_axes(tmp_path):
    turns = np.linalg.qr(np.random.default_rng(1).normal(size=(3, 3, 3))).Q
    path = written(tmp_path, plate(s=(turns @ np.diag([5.0, 0, 0]) @ turns.mT).reshape(3, 9)))
    assert read_file(path, field="s", derive="von_mises").values == pytest.approx([5, 5, 5])


def test_the_order_of_components_is_never_guessed(tmp_path):
    with pytest.raises(ReadError, match="component_names"):
        read_file(written(tmp_path, plate(s=TENSORS), "text.xdmf"), field="s", derive="von_mises")
    path = written(tmp_path, plate(s=[[3.0, 0, 0], [0, 0, 1], [2, 2, 0]]))
    with pytest.raises(ReadError, match="component_names"):
        read_file(path, field="s", derive="von_mises")
    plane = read_file(path, field="s", derive="von_mises", component_names=["XX", "YY", "XY"])
    assert plane.values == pytest.approx([3, 3**0.5, 2])


@pytest.mark.parametrize(
    ("keys", "kept"),
    [
        ({"field": "heat", "region": {"part": 2}}, {"element": [2, 3]}),
        ({"field": "u", "region": {"part": 1}}, {"node": [1, 2, 3, 4]}),
        ({"field": "u", "box": [[2, 0, 0], [2, 1, 0]]}, {"node": [5, 6]}),
        ({"field": "heat", "box": [[1.5], [9]]}, {"element": [2]}),
    ],
)
def test_regions(tmp_path, keys, kept):
    path = written(tmp_path, plate(heat=[1.0, 2, 3], part=[1, 2, 2]))
    assert kept.items() <= labels(read_file(path, **keys)).items()


def test_a_time_series(tmp_path):
    with meshio.xdmf.TimeSeriesWriter(tmp_path / "steps.xdmf", data_format="XML") as series:
        series.write_points_cells(POINTS, CELLS[1:])
        for step in (1, 2):
            series.write_data(step, point_data={"u": step * MOVED})
    assert read_file(tmp_path / "steps.xdmf", field="u", step="last").values.tolist() == (2 * MOVED).tolist()
    with pytest.raises(ReadError, match="has 2 steps"):
        read_file(tmp_path / "steps.xdmf", field="u")


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"field": "heats"}, "Did you mean 'heat'"),
        ({"field": "heat"}, "nan at element 2"),
        ({"field": "u"}, "location"),
        ({"field": "heat", "region": {"u": 7}}, "no cell has u = 7"),
        ({"field": "heat", "box": [[5, 5], [6, 6]]}, "no cell is in the region"),
        ({"field": "heat", "mesh_format": "vtuu"}, "Did you mean 'vtu'"),
        ({"field": "heat", "step": 2}, "no step 2"),
    ],
)
def test_refusals(tmp_path, keys, reason):
    with pytest.raises(ReadError, match=reason):
        read_file(written(tmp_path, plate(heat=[1, np.nan, 3], u=[1.0, 2, 3])), **keys)


def test_a_file_that_meshio_rejects_does_not_end_the_program(tmp_path, capfd):
    with pytest.raises(ReadError, match="cut short or damaged"):
        read_file(saved(tmp_path, "not a mesh\n", "result.vtu"), field="u")
    with pytest.raises(ReadError, match="mesh_format"):
        read_file(saved(tmp_path, "not a mesh\n", "result.xyzzy"), field="u")
    assert capfd.readouterr() == ("", "")
