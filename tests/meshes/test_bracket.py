import shutil
from importlib.util import find_spec

import numpy as np
import pytest
from checking import check
from needs import need


@pytest.fixture(autouse=True)
def programs():
    need(find_spec("gmsh"), "gmsh")
    need(shutil.which("ccx"), "CalculiX")


def test_a_nearly_prismatic_bracket_bends_as_a_beam(tmp_path):
    result = check("bracket", tmp_path, {"depth": [32] * 4, "hole": [6] * 3, "thickness": 10})
    area = 220 * 32 + np.pi * (16**2 / 2 - 8**2 - 3 * 3**2)
    assert result["objective"] == pytest.approx(area * 10 * 2.7e-3)
    inertia = 10 * 32**3 / 12
    at_nose = 6000 * 220**2 * (3 * 236 - 220) / (6 * 70_000 * inertia)
    assert result["constraints"]["sag"]["value"] == pytest.approx(at_nose, rel=0.04)
    assert result["constraints"]["strength"]["value"] == pytest.approx(6000 * 216 * 16 / inertia, rel=0.06)


def test_each_shape_has_a_mesh_of_its_own(tmp_path):
    small, large = (
        check("bracket", tmp_path, {"depth": [70] * 4, "hole": [hole] * 3, "thickness": 6})
        for hole in (30, 50)
    )
    assert len(small["outputs"]["von_mises"]) != len(large["outputs"]["von_mises"])
    assert large["constraints"]["sag"]["value"] > small["constraints"]["sag"]["value"]
