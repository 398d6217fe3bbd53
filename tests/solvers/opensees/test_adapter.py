import numpy as np
import pytest
from checking import ROOT, check
from deck_runs import AREAS

CASES = ROOT / "case_studies"


def changed_truss(folder, *changes):
    script = (CASES / "truss10_opensees.py").read_text()
    for old, new in changes:
        assert old in script
        script = script.replace(old, new)
    (folder / "truss10_opensees.py").write_text(script)
    (folder / "study.yaml").write_text((CASES / "truss10_opensees.yaml").read_text())
    return check(folder / "study.yaml", folder, {"A": AREAS})


def test_the_ten_bar_truss_agrees_with_the_bundled_solver(tmp_path):
    theirs, ours = (check(name, tmp_path, {"A": AREAS}) for name in ("truss10_opensees", "truss10"))
    for name in ("mass", "volume", "displacement", "reaction", "axial_stress"):
        assert np.array(theirs["outputs"][name]) == pytest.approx(np.array(ours["outputs"][name]), rel=1e-9)
    for name in ("stress", "sag"):
        assert theirs["constraints"][name]["where"] == ours["constraints"][name]["where"]


def test_frequencies_and_forces(tmp_path):
    ringing = (
        'ops.mass(2, 0.0, 1.0)\nprint("frequency 1 =", ops.eigen("-fullGenLapack", 1)[0] ** 0.5 / math.tau)\n'
        'ops.recorder("Element", "-xml", "axial_force.xml", "-eleRange", 1, 10, "axialForce")\nops.analyze(1)'
    )
    outputs = changed_truss(tmp_path, ("ops.analyze(1)", ringing), ("ops.load(4, 0.0, -100.0)", ""))[
        "outputs"
    ]
    stiffness = -100 / outputs["displacement"][0][1][1]
    assert outputs["frequency"] == pytest.approx([stiffness**0.5 / (2 * np.pi)])
    assert outputs["axial_force"][0] == pytest.approx(np.multiply(outputs["axial_stress"][0], AREAS), 1e-5)


NO_SUPPORT = ("ops.fix(6, 1, 1)", "")
FAILURES = {
    "no convergence": (
        [('ops.algorithm("Linear")', 'ops.test("NormDispIncr", 1e-9, 1)\nops.algorithm("Newton")')],
        "analyze failed",
    ),
    "mechanism": ([NO_SUPPORT], "analyze failed|mechanism"),
    "mechanism that is solved": ([NO_SUPPORT, ("BandSPD", "FullGeneral")], "analyze failed|mechanism"),
    "singular, yet analyze returns 0": (
        [("ops.analyze(1)", "assert ops.analyze(1) == 0"), ("10000.0", "0.0")],
        "singular",
    ),
    "no load": ([("-100.0", "0.0")], "every displacement is zero"),
    "no analysis": ([("ops.analyze(1)", "")], "was not written"),
    "no recorder": ([("axial_stress.xml", "other.xml")], "axial_stress.xml was not written"),
    "no mass": ([('print("mass ="', 'print("weight ="')], "nothing matches"),
    "NaN": ([("10000.0", "math.nan")], "finite|analyze failed"),
    "exception": ([("ops.load(4,", "ops.load(9,")], "OpenSeesError"),
}


@pytest.mark.parametrize("name", FAILURES)
def test_failures(tmp_path, name):
    changes, reasons = FAILURES[name]
    result = changed_truss(tmp_path, *changes)
    assert (result["status"], result["objective"]) == ("failed", None)
    assert any(reason in result["failure"] for reason in reasons.split("|"))


def frame(folder, column, beam):
    columns = [f"{side}_{tier}" for side in ("outer", "inner") for tier in ("low", "mid", "top")]
    beams = ["beam_low", "beam_mid", "beam_top", "roof"]
    return check("frame", folder, dict.fromkeys(columns, column) | dict.fromkeys(beams, beam))


def test_the_frame_balances_its_loads_and_has_its_sections_mass(tmp_path):
    result = frame(tmp_path, "HEB 400", "IPE 300")
    assert result["objective"] == pytest.approx(7.85e-6 * (24 * 3500 * 19780 + 18 * 6000 * 5381), rel=2e-4)
    loads = [-5.5 * 24_000, 18_000 * (5 * 30 + 18)]
    assert np.sum(result["outputs"]["reaction"], axis=1) == pytest.approx(np.outer([1, 1.4], loads))


def test_a_frame_with_stiff_beams_sways_as_a_shear_building(tmp_path):
    result = frame(tmp_path, "HEB 200", "IPE 600")
    stiffness = 4 * 12 * 210_000 * 56.96e6 / 3500**3 - 18_000 * (5 * 30 + 18) / 3500
    drift = result["constraints"]["drift"]
    assert 1 < drift["value"] / (5.5 * 24_000 / stiffness / 3500) < 1.12
    assert (drift["where"], drift["satisfied"]) == ("node 11", False)
