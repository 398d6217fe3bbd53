import json
import math
import subprocess
import sys

import numpy as np
import pytest

from apopt.problem.errors import InputError
from apopt.readers.base import Folder
from apopt.solvers.truss.command import main
from apopt.solvers.truss.model import parse_model
from apopt.solvers.truss.results import analyse
from apopt.solvers.truss.solver import SOLVER

E, DENSITY, AREA, LOAD = 200.0, 3.0, 2.0, 12.0


def model(nodes, bars, supports, **more):
    return {
        "material": {"modulus": E, "density": DENSITY},
        "nodes": dict(enumerate(nodes, 1)),
        "supports": supports,
        "sections": [{"area": AREA, "elements": dict(enumerate(bars, 1))}],
        **more,
    }


def solved(data):
    return analyse(parse_model(json.dumps(data)))


HANGER = model(
    [[0, 0], [-3, 4], [0, 4], [3, 4]],
    [[1, 2], [1, 3], [4, 1]],
    {2: "xy", 3: "xy", 4: "xy"},
    load_cases={"down": {1: [0, -LOAD]}, "side": {1: [LOAD, 0], 3: [1, 0]}},
)


def test_three_bars_share_a_load_by_their_stiffness():
    results = solved(HANGER)
    middle = LOAD / (1 + 2 * 0.8**3)
    assert results["axial_force"][0] == pytest.approx([0.64 * middle, middle, 0.64 * middle])
    assert results["displacement"][0, 0] == pytest.approx([0, -middle * 4 / (E * AREA)])
    assert results["axial_stress"][1] == pytest.approx(np.array([1, 0, -1]) * LOAD / 1.2 / AREA)
    assert results["reaction"].sum(axis=1) == pytest.approx(np.array([[0, LOAD], [-LOAD - 1, 0]]))
    assert (results["volume"], results["mass"]) == (14 * AREA, 14 * AREA * DENSITY)


def test_a_tripod():
    feet = [[3 * math.cos(turn), 3 * math.sin(turn), 0] for turn in np.arange(3) * 2 * math.pi / 3]
    held = dict.fromkeys((1, 2, 3), "xyz")
    loads = {"down": {4: [0, 0, -LOAD]}}
    results = solved(model([*feet, [0, 0, 4]], [[1, 4], [2, 4], [3, 4]], held, load_cases=loads))
    assert results["axial_force"][0] == pytest.approx([-LOAD / 2.4] * 3)
    assert results["displacement"][0, 3] == pytest.approx([0, 0, -LOAD * 5 / (3 * 0.64 * E * AREA)])


def rod(count, **more):
    supports = {1: "xy"} | dict.fromkeys(range(2, count + 2), "y")
    bars = [[i, i + 1] for i in range(1, count + 1)]
    return model([[i / count, 0] for i in range(count + 1)], bars, supports, **more)


def test_a_mass_on_a_spring():
    omega = math.sqrt(E * AREA / (5 + DENSITY * AREA / 3))
    assert solved(rod(1, modes=1, added_masses={2: 5}))["frequency"] == pytest.approx([omega / 2 / math.pi])


def test_a_rod_rings_at_odd_quarter_waves():
    exact = np.array([1, 3, 5]) * math.sqrt(E / DENSITY) / 4
    assert solved(rod(100, modes=3))["frequency"] == pytest.approx(exact, rel=3e-4)


def test_a_large_truss_is_solved_without_dense_matrices():
    results = solved(rod(20_000, modes=2, load_cases={"pull": {20_001: [LOAD, 0]}}))
    assert results["displacement"][0, -1, 0] == pytest.approx(LOAD / (E * AREA), rel=1e-7)
    assert results["frequency"] == pytest.approx(np.array([1, 3]) * math.sqrt(E / DENSITY) / 4, rel=1e-6)


def test_a_large_truss_has_every_repeated_mode():
    """Twelve rods alike, side by side."""
    nodes = [[i / 100, row] for row in range(12) for i in range(101)]
    bars = [[i, i + 1] for i in range(1, len(nodes)) if i % 101]
    supports = {i: "xy" if i % 101 == 1 else "y" for i in range(1, len(nodes) + 1)}
    exact = np.array([1] * 12 + [3]) * math.sqrt(E / DENSITY) / 4
    assert solved(model(nodes, bars, supports, modes=13))["frequency"] == pytest.approx(exact, rel=3e-4)


def test_a_large_mechanism_is_refused():
    data = rod(1500)
    del data["supports"][700]
    with pytest.raises(InputError, match="mechanism: node 700 can move in y"):
        solved(data)
    with pytest.raises(InputError, match="can move in x"):
        solved(rod(1500) | {"supports": dict.fromkeys(range(1, 1502), "y")})


def test_a_small_truss_does_not_load_scipy(tmp_path):
    (tmp_path / "model.json").write_text(json.dumps(HANGER | {"modes": 1}))
    code = (
        "import sys; from apopt.truss import main; sys.exit(main(['model.json']) or 'scipy' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)


@pytest.mark.parametrize(("load", "codes"), [(-5 * LOAD, []), (5 * LOAD, ["member-buckling"])])
def test_bars_in_compression_get_a_caveat(tmp_path, load, codes):
    (tmp_path / "model.json").write_text(json.dumps(HANGER | {"load_cases": {"a": {1: [0, load]}}}))
    main([str(tmp_path / "model.json"), str(tmp_path / "results.json")])
    SOLVER.audit(folder := Folder(tmp_path), "model.json")
    assert [caveat.code for caveat in folder.caveats] == codes


def test_the_mesh_has_loads_and_sizes(tmp_path):
    (tmp_path / "model.json").write_text(json.dumps(HANGER))
    mesh = SOLVER.mesh(tmp_path / "model.json")
    assert mesh.point_data["load"].tolist() == [[0, -LOAD, 0], [0, 0, 0], [1, 0, 0], [0, 0, 0]]
    assert mesh.cell_data["size"][0].tolist() == [[AREA]] * 3
    assert mesh.cell_data["section"][0].tolist() == [0, 0, 0]


def section(**keys):
    return {"sections": [HANGER["sections"][0] | keys]}


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"supports": {2: "xy", 3: "xy"}}, "mechanism: node 4"),
        ({"supports": {2: "xz"}}, "Name what is held"),
        (section(area=0), "area of section 1 must be a number above zero"),
        (section(area=-1), "above zero"),
        (section(area=math.nan), "above zero"),
        (section(area=1e-320), "cannot be solved accurately"),
        (section(elements={1: [1, 9]}), "names node 9"),
        (section(elements={1: [1, 1]}), "both ends at one point"),
        ({"sections": HANGER["sections"] * 2}, "element 1 is in both"),
        ({"load_cases": {"a": {1: [0, 0, 1]}}}, "list of 2 numbers"),
        ({"load_case": {}}, "Did you mean 'load_cases'"),
        ({"modes": 3}, "only 2 free directions"),
        ({"nodes": {i: [i, 0] for i in range(150_001)}}, "too many"),
        (section(name=3), "must be text"),
    ],
)
def test_refusals(change, reason):
    with pytest.raises(InputError, match=reason):
        solved(HANGER | change)


def test_the_command(tmp_path):
    (tmp_path / "model.json").write_text(json.dumps(HANGER), encoding="utf-16")
    command = [sys.executable, "-m", "apopt.truss", "model.json", "results.json"]
    printed = subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, text=True).stdout
    assert "mass 84\n" in printed
    assert "largest stress 5 in element" in printed
    assert json.loads((tmp_path / "results.json").read_text())["axial_stress"][1] == [5, 0, -5]


@pytest.mark.parametrize(
    ("text", "results", "reason"),
    [
        ('{"area": {{ A }}}', "results.json", "this is a template"),
        ('{"modes": 1, "modes": 2}', "results.json", "stands twice"),
        (json.dumps(HANGER), "model.json", "would overwrite"),
    ],
    ids=["template", "twice", "overwrite"],
)
def test_a_failure_writes_nothing(tmp_path, capsys, text, results, reason):
    (tmp_path / "model.json").write_text(text)
    assert main([str(tmp_path / "model.json"), str(tmp_path / results)]) == 1
    assert reason in capsys.readouterr().err
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"model.json": text}
