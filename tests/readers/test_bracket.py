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
    result = check("bracket", tmp_path, {"depth": [40] * 4, "hole": [6] * 3})
    area = 220 * 40 + np.pi * (20**2 / 2 - 10**2 - 3 * 3**2)
    assert result["objective"] == pytest.approx(area * 6 * 2.7e-3)
    inertia = 6 * 40**3 / 12
    at_nose = 6000 * 220**2 * (3 * 240 - 220) / (6 * 70_000 * inertia)
    assert result["constraints"]["sag"]["value"] == pytest.approx(at_nose, rel=0.04)
    assert result["constraints"]["root"]["value"] == pytest.approx(6000 * 216 * 20 / inertia, rel=0.06)


def test_each_shape_has_a_mesh_of_its_own(tmp_path):
    small, large = (check("bracket", tmp_path, {"depth": [70] * 4, "hole": [hole] * 3}) for hole in (30, 50))
    assert len(small["outputs"]["von_mises"]) != len(large["outputs"]["von_mises"])
    assert large["constraints"]["sag"]["value"] > small["constraints"]["sag"]["value"]
