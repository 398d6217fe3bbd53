"""Two bars meet at node 3. A sideways load of 10, in two steps, puts 12.5 in one and -7.5 in the other."""

import subprocess
import sys

import pytest
from reading import labels, read_file, saved

from apopt.problem.errors import ReadError

SCRIPT = """
import openseespy.opensees as ops

ops.model("basic", "-ndm", 2, "-ndf", 2)
ops.node(1, 0.0, 0.0), ops.node(2, 4.0, 0.0), ops.node(3, 4.0, 3.0), ops.fixY(0.0, 1, 1)
ops.uniaxialMaterial("Elastic", 1, 1000.0)
ops.element("Truss", 1, 1, 3, 2.0, 1), ops.element("Truss", 2, 2, 3, 2.0, 1)
ops.timeSeries("Linear", 1), ops.pattern("Plain", 1, 1), ops.load(3, 10.0, 0.0)
for kind in ("file", "csv", "xml"):
    for prefix in ("", "Envelope"):
        for name, time in (("timed", ["-time"]), ("bare", [])):
            to = lambda what: ("-" + kind, f"{prefix}{what}_{name}.{kind}", *time)
            ops.recorder(prefix + "Node", *to("u"), "-node", 3, 1, "-dof", 1, 2, "disp")
            ops.recorder(prefix + "Element", *to("n"), "-ele", 1, 2, "axialForce")
ops.recorder("Node", "-xml", "uy.xml", "-node", 3, "-dof", 2, "disp")
ops.integrator("LoadControl", 0.5), ops.analysis("Static"), ops.analyze(2), ops.wipe()
"""
NODES = {"nodes": [3, 1], "components": ["x", "y"]}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recorders")
    subprocess.run([sys.executable, "-c", SCRIPT], cwd=folder, check=True, capture_output=True)
    return folder


def read(path, **keys):
    return read_file(path, format="opensees", **keys)


@pytest.mark.parametrize("time", ["timed", "bare"])
@pytest.mark.parametrize("kind", ["file", "csv", "xml"])
def test_every_kind_of_recorder(folder, kind, time):
    nodes, bars = ({}, {}) if kind == "xml" else (NODES, {"elements": [1, 2], "time": time == "timed"})
    moved = read(folder / f"u_{time}.{kind}", **nodes)
    assert moved.values[1].tolist() == [[0.0475, -0.01125], [0, 0]]
    assert labels(moved) == {"case": [1, 2], "node": [3, 1], "component": ["x", "y"]}
    assert read(folder / f"n_{time}.{kind}", **bars, step="last").values.tolist() == [12.5, -7.5]

    extremes = read(folder / f"Envelopeu_{time}.{kind}", **nodes, envelope=True, node=3, component="y")
    assert extremes.values.tolist() == [[-0.01125], [-0.005625], [0.01125]]
    forces = read(folder / f"Envelopen_{time}.{kind}", **bars, envelope=True, case="absmax")
    assert forces.values.tolist() == [[12.5, 7.5]]


def test_one_direction_keeps_its_name(folder):
    assert read(folder / "uy.xml", component="y", step=2).values.tolist() == [-0.01125]


@pytest.mark.parametrize(
    ("name", "keys", "reason"),
    [
        ("u_timed.file", {}, "may be the time"),
        ("u_timed.file", NODES | {"nodes": [1, 2, 3]}, "5 columns do not fit 3 nodes"),
        ("u_timed.file", NODES | {"steps": 3}, "has 2 rows, where a finished analysis has 3"),
        ("u_timed.xml", {"end_time": 2}, "stopped at 1, not at 2"),
        ("u_bare.xml", {"end_time": 1}, "needs a recorder with -time"),
        ("u_bare.xml", {"step": 3}, "no step 3"),
        ("Envelopeu_timed.xml", {}, "envelope: true"),
        ("Envelopen_timed.xml", {}, "envelope: true"),
    ],
)
def test_refusals(folder, name, keys, reason):
    with pytest.raises(ReadError, match=reason):
        read(folder / name, **keys)


@pytest.mark.parametrize("name", ["n_bare.file", "n_bare.xml"])
def test_a_recorder_that_was_never_closed(folder, tmp_path, name):
    with pytest.raises(ReadError, match="cut short"):
        read(saved(tmp_path, (folder / name).read_text().rstrip()[:-2]), time=False)
