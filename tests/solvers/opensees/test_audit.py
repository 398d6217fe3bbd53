"""What a script's results do not show, found with the real OpenSees."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from checking import check
from pytest import approx

from apopt.readers.base import Folder
from apopt.solvers.opensees.model import VERIFIED
from apopt.solvers.registry import solver_for

ROD = """import openseespy.opensees as ops
ops.logFile("run.log", "-noEcho")
ops.model("basic", "-ndm", 2, "-ndf", 2)
ops.node(1, 0.0, 0.0); ops.node(2, 1000.0, 0.0)
ops.fix(1, 1, 1); ops.fix(2, 0, 1)
ops.uniaxialMaterial("Steel01", 1, 250.0, 200000.0, HARDENING)
ops.element("Truss", 1, 1, 2, {{ A }}, 1)
ops.timeSeries("Linear", 1); ops.pattern("Plain", 1, 1); ops.load(2, 50000.0, 0.0)
ops.recorder("Node", "-xml", "displacement.xml", "-time", "-node", 2, "-dof", 1, "disp")
ops.system("BandGeneral"); ops.numberer("Plain"); ops.constraints("Plain")
ops.test("NormUnbalance", 1e-6, 10); ops.algorithm("Newton")
ops.integrator("LoadControl", 0.1); ops.analysis("Static")
ops.analyze(10)
print("volume =", 1000 * {{ A }})
ops.wipe()
"""
ONE_ITERATION = ("1e-6, 10)", "1e-6, 1)")
AGAIN = 'ops.analyze(10)\nops.test("NormUnbalance", 1e-6, 10)\n'


def rod(folder, *changes, area=105, hardening=0.1, limits="d: abs(displacement) <= 500", more=""):
    """It yields under 250 times its area, and the load is 50,000."""
    script = ROD.replace("HARDENING", str(hardening))
    for old, new in changes:
        assert old in script
        script = script.replace(old, new)
    (folder / "m.py").write_text(script, encoding="utf-8")
    (folder / "s.yaml").write_text(
        f"variables: {{A: {{bounds: [30, 4000], start: {area}}}}}\nminimize: volume\n"
        f"simulator: {{adapter: opensees, input: m.py}}\nconstraints: {{{limits}}}\n{more}",
        encoding="utf-8",
    )
    return check(folder / "s.yaml", folder)


def codes(result):
    return [caveat["code"] for caveat in result["caveats"]]


def test_a_sound_script_has_no_caveat(tmp_path):
    result = rod(tmp_path)
    assert (result["status"], codes(result)) == ("feasible", [])
    assert np.max(result["outputs"]["displacement"]) == approx(1.25 + (50000 / 105 - 250) / 20, 1e-5)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ([ONE_ITERATION], "analyze failed after time 0.5"),
        ([("1e-6, 10)", "1e-6, 1, 5)")], "analyze failed"),
        ([ONE_ITERATION, ("ops.analyze(10)", "for _ in range(10): ops.analyze(1)")], "analyze failed"),
        ([ONE_ITERATION, ("ops.analyze(10)\n", AGAIN + "ops.analyze(1)\n")], "analyze failed"),
        (
            [ONE_ITERATION, ("ops.analyze(10)\n", AGAIN + "ops.loadConst('-time', 0.)\nops.analyze(20)\n")],
            "failed",
        ),
        (
            [
                ONE_ITERATION,
                ("import openseespy.opensees as ops", "if True:\n  from openseespy import opensees as ops"),
            ],
            "failed",
        ),
        (
            [('"Newton"', '"Linear"'), ('Control", 0.1', 'Control", 1.0'), ("analyze(10)", "analyze(1)")],
            "out of balance at node 2",
        ),
        (
            [('"NormUnbalance", 1e-6, 10', '"FixedNumIter", 1'), ("analyze(10)", "analyze(6)")],
            "out of balance",
        ),
    ],
    ids=[
        "silenced",
        "told to go on",
        "in a loop",
        "half made up",
        "left behind",
        "other import",
        "linear",
        "no test",
    ],
)
def test_what_did_not_converge_has_failed(tmp_path, changes, words):
    result = rod(tmp_path, *changes)
    assert result["status"] == "failed"
    assert words in result["failure"]


def test_a_step_that_is_made_up_in_smaller_ones_has_not_failed(tmp_path):
    rest = 'ops.integrator("LoadControl", 0.05)\nops.analyze(10)\n'
    assert rod(tmp_path, ONE_ITERATION, ("ops.analyze(10)\n", AGAIN + rest))["status"] == "feasible"


def test_a_failure_can_be_accepted(tmp_path):
    result = rod(tmp_path, ONE_ITERATION, more="accept: [not-converged]")
    assert (result["status"], codes(result)) == ("feasible", ["not-converged"])


def test_buckling_is_named_until_a_limit_covers_it(tmp_path):
    pushed = ("50000.0", "-50000.0")
    (caveat,) = rod(tmp_path, pushed, area=400)["caveats"]
    euler = np.pi**2 * 200000 * 400**2 / (4 * np.pi) / 1000**2
    assert (caveat["code"], f"{50000 / euler:.3g} times" in caveat["message"]) == ("member-buckling", True)
    assert not codes(rod(tmp_path, pushed, area=4000))
    assert not codes(rod(tmp_path, pushed, area=400, limits="buckling: abs(displacement) <= 500"))


def test_recorders_that_hide_steps_or_hold_forces(tmp_path):
    assert codes(rod(tmp_path, ('"-time",', '"-dT", 0.4,'))) == ["unseen-increments"]
    force = (
        "ops.system",
        'ops.recorder("Element", "-xml", "axial_stress.xml", "-ele", 1, "axialForce")\nops.system',
    )
    assert "not stresses" in rod(tmp_path, force, limits="s: axial_stress <= 1e9")["failure"]
    assert codes(rod(tmp_path, ("1000 *", "900 *"))) == ["mass-mismatch"]


def test_a_traceback_keeps_its_line_numbers(tmp_path):
    start = ("import openseespy", '"""Träger."""\nfrom __future__ import annotations\nimport openseespy')
    result = rod(tmp_path, start, ("ops.analyze(10)", "1 / 0"))
    assert "line 15," in Path(result["folder"], "stderr").read_text(encoding="utf-8")


CANTILEVER = """import openseespy.opensees as ops
import json
name, kind, found = NAME, KIND, {}
E, L, b, h, n = 2e5, 1000.0, 20.0, 10.0, 20
for axis in (0, 1):
    ops.wipe()
    space = kind == "shell" or "brick" in name
    freedoms = 6 if kind == "shell" else 3 if space or kind == "beam" else 2
    ops.model("basic", "-ndm", 2 + space, "-ndf", freedoms)
    rows = [(0.0, 0.0)] if kind in ("truss", "beam", "spring") else [(0.0, 0.0), (h, 0.0), (h, b), (0.0, b)]
    rows = [(0.0, 0.0), (0.0, b)] if kind == "shell" else rows[: 4 if space else 2]
    for i in range(n + 1):
        for j, (y, z) in enumerate(rows):
            ops.node(10 * i + j + 1, *(0.0 if name == "zerolength" else L * i / n, y, z)[: 2 + space])
            if not i or kind in ("truss", "spring"):
                ops.fix(10 * i + j + 1, int(not i), *[1] * (freedoms - 1))
    A, I = b * h, b * h**3 / 12
    ops.uniaxialMaterial("Elastic", 1, E * A * n / L if kind == "spring" else E)
    ops.nDMaterial("ElasticIsotropic", 1, E, 0.0)
    ops.section(*(("ElasticMembranePlateSection", 1, E, 0.0, h, 0.0) if space else ("Elastic", 1, E, A, I)))
    if kind == "beam":
        ops.geomTransf("Linear", 1); ops.beamIntegration("Lobatto", 1, 1, 3)
    for i in range(n):
        a, c = 10 * i + 1, 10 * i + 11
        line, face, brick = (a, c), (a, c, c + 1, a + 1), (a, a + 1, a + 2, a + 3, c, c + 1, c + 2, c + 3)
        title, *given = {
            "truss": ("Truss", *line, A, 1), "corottruss": ("corotTruss", *line, A, 1),
            "trusssection": ("TrussSection", *line, 1),
            "elasticbeamcolumn": ("elasticBeamColumn", *line, A, E, I, 1),
            "elastictimoshenkobeam": ("ElasticTimoshenkoBeam", *line, E, E / 2, A, I, A / 1.2, 1),
            "dispbeamcolumn": ("dispBeamColumn", *line, 1, 1),
            "forcebeamcolumn": ("forceBeamColumn", *line, 1, 1),
            "nonlinearbeamcolumn": ("nonlinearBeamColumn", *line, 3, 1, 1),
            "zerolength": ("zeroLength", *line, "-mat", 1, "-dir", 1),
            "twonodelink": ("twoNodeLink", *line, "-mat", 1, "-dir", 1),
            "shellmitc4": ("ShellMITC4", *face, 1), "shelldkgq": ("ShellDKGQ", *face, 1),
            "asdshellq4": ("ASDShellQ4", *face, 1), "sspquad": ("SSPquad", *face, 1, "PlaneStress", b),
            "quad": ("quad", *face, b, "PlaneStress", 1),
            "enhancedquad": ("enhancedQuad", *face, b, "PlaneStress", 1),
            "tri31": ("Tri31", *face[:3], b, "PlaneStress", 1),
            "stdbrick": ("stdBrick", *brick, 1), "sspbrick": ("SSPbrick", *brick, 1),
        }[name]
        ops.element(title, i + 1, *given)
        if name == "tri31":
            ops.element(title, i + 101, a, c + 1, a + 1, *given[3:])
    ops.timeSeries("Constant", 1); ops.pattern("Plain", 1, 1)
    for j in range(len(rows)):
        ops.load(10 * n + j + 1, *[(-500.0, 0.1)[axis] / len(rows) * (k == axis) for k in range(freedoms)])
    ops.system("BandGeneral"); ops.numberer("RCM"); ops.constraints("Plain"); ops.algorithm("Newton")
    ops.test("NormDispIncr", 1e-7, 20); ops.integrator("LoadControl", 1.0); ops.analysis("Static")
    assert ops.analyze(1) == 0
    found[axis] = ops.nodeDisp(10 * n + 1, axis + 1) / (-500 * L / (E * A), 0.1 * L**3 / (3 * E * I))[axis]
print(json.dumps(list(found.values())))
"""


@pytest.mark.parametrize(("name", "kind"), VERIFIED.items())
def test_each_verified_element_against_a_cantilever(tmp_path, name, kind):
    solver, script, folder = solver_for("opensees"), tmp_path / "model.py", Folder(tmp_path)
    script.write_text(CANTILEVER.replace("NAME, KIND", f"{name!r}, {kind!r}"), encoding="utf-8")
    script.write_text(solver.prepare(script, {}), encoding="utf-8")
    run = subprocess.run(
        [sys.executable, script.name], cwd=tmp_path, capture_output=True, text=True, timeout=60
    )
    assert run.returncode == 0, run.stderr
    stretch, bend = json.loads(run.stdout.splitlines()[0])
    solver.audit(folder, script.name)
    assert stretch == approx(1, 0.01)
    assert kind in ("truss", "spring") or (bend < 0.95) == (kind == "locking")
    expected = {
        "beam": {"member-buckling"},
        "shell": {"plate-buckling"},
        "continuum": {"one-point-stress"},
        "locking": {"one-point-stress", "locking"},
        "truss": {"member-buckling"} if name == "trusssection" else set(),
    }
    assert {caveat.code for caveat in folder.caveats} - {"nonlinear-combination"} == expected.get(kind, set())
    if kind == "beam":  # The cantilever's Euler load is 822.
        assert "0.608 times" in folder.caveats[0].message
    if kind != "spring":
        mesh = solver.mesh(script)
        assert (mesh.points[mesh.point_data["supported"] == 1, 0] == 0).all()
        assert mesh.point_data["load"].sum(axis=0) == approx([-500, 0, 0])
