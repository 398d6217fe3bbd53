"""The pictures by which an engineer checks the model."""

import shutil

import numpy as np
import pytest
from needs import need

from apopt.report.page.model import SIGNS, groups_of, signs_of
from apopt.report.page.plots import new_axes
from apopt.report.structure import structure_of


def test_each_bar_has_its_variable_its_sign_and_its_load(solve, case_study, opened):
    run = solve(case_study("truss10", start=10), budget=1)
    structure = structure_of(run)
    bands, groups = groups_of(run, structure)
    assert [groups[band] for band in bands] == [[f"A[{i}]"] for i in range(10)]
    # By the textbook, with equal areas: the lower chord, and the diagonals that rise outward, are struts.
    struts = structure.labels("element")[[SIGNS[s][1] == "compression" for s in signs_of(run, structure)]]
    assert struts.tolist() == [3, 4, 8, 10]
    assert structure.mesh.point_data["load"].sum(axis=0) == pytest.approx([0, -200, 0])
    page = opened(run)
    assert page.locator("#model img").count() == 2
    assert "A[9] = 10" in page.inner_text("#model")


def test_a_cantilevers_top_is_in_tension_and_its_bottom_in_compression(solve, case_study):
    need(shutil.which("ccx"), "CalculiX")
    run = solve(case_study("girder"), budget=1)
    structure = structure_of(run)
    (bands, groups), signs = groups_of(run, structure), signs_of(run, structure)
    for variable, sign in (("top[1]", "tension"), ("bottom[1]", "compression")):
        assert {SIGNS[s][1] for s in signs[bands == groups.index([variable])]} == {sign}


@pytest.mark.parametrize(("top", "exponents"), [(8e9, False), (1.2e10, True), (4e-5, True)])
def test_an_axis_has_one_notation(top, exponents):
    labels = new_axes("", "", 3).yaxis.get_major_formatter().format_ticks(list(np.linspace(0, top, 5)))
    assert labels[0] == "0"
    assert {"e" in label for label in labels[1:]} == {exponents}
