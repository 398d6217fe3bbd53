"""The bundled case studies of CalculiX and MYSTRAN."""

import numpy as np
import pytest
from checking import check
from deck_runs import AREAS, ccx, mystran
from pytest import approx


@pytest.mark.parametrize("areas", [AREAS, np.linspace(0.1, 35, 10).tolist()], ids=["best", "graded"])
@pytest.mark.parametrize(("name", "solver"), [("truss10_calculix", ccx), ("truss10_mystran", mystran)])
def test_the_ten_bar_truss_agrees_with_the_bundled_solver_to_six_digits(tmp_path, name, solver, areas):
    solver()
    theirs, ours = (check(study, tmp_path, {"A": areas}) for study in (name, "truss10"))
    assert not theirs["warnings"]
    for output in ("mass", "axial_stress", "von_mises"):
        assert np.ravel(theirs["outputs"][output]) == approx(np.ravel(ours["outputs"][output]), rel=1e-6)
    in_plane = np.array(theirs["outputs"]["displacement"])[:, :2]
    assert in_plane == approx(np.array(ours["outputs"]["displacement"][0]), rel=1e-6, abs=1e-12)
    for limit in ("stress", "sag"):
        assert theirs["constraints"][limit]["where"] == ours["constraints"][limit]["where"]


def test_a_light_girder_passes_on_the_coarse_mesh_with_each_limit_near(tmp_path):
    ccx()
    checked = check(
        "girder", tmp_path, {"top": [15, 8, 5, 3], "web": [6, 4, 4, 4], "bottom": [15, 12, 10, 8]}
    )
    plates = 400 * (31 + 45) + 2 * 500 * 18
    assert checked["objective"] == approx(7.85e-9 * (1000 * plates + 400 * 500 * 12))
    assert checked["status"] == "feasible"
    assert not checked["warnings"]
    assert all(
        checked["constraints"][name]["utilization"] > 0.9 for name in ("stress", "deflection", "vibration")
    )
    assert checked["constraints"]["buckling"]["value"] == approx(4.54, rel=0.02)
