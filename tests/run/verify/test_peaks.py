"""Singular stress, and the means against it, with the real CalculiX."""

import shutil

import numpy as np
import plates
import pytest
from needs import need
from pytest import approx
from two_models import solved

from apopt.problem.errors import InputError
from apopt.run.check import check_study
from apopt.study.load import load_study


@pytest.fixture(autouse=True)
def programs(tmp_path, monkeypatch):
    need(shutil.which("ccx"), "CalculiX")
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))


def checked(folder, text, **sections):
    return check_study(load_study(plates.study(folder, text, **sections)), verify=True)


def singular(caveats):
    return " ".join(caveat["message"] for caveat in caveats if caveat["code"] == "singular-stress")


def stresses(check):
    return [each.evaluation.margins["stress"].value for each in (check.search, check)]


@pytest.mark.parametrize(
    ("text", "place", "cause"),
    [
        (plates.point_load("CPS4", 4), "(40, 80, 0)", "a point load"),
        (plates.angle(), "(40, 40, 0)", "a sharp corner"),
    ],
    ids=["load", "corner"],
)
def test_a_singular_peak_is_named_with_its_place(tmp_path, text, place, cause):
    words = singular(checked(tmp_path, text).caveats)
    assert f"singular at {place}" in words and f"at {cause}." in words


@pytest.mark.parametrize("kind", ["CPS4", "CPS8"])
def test_the_concentration_at_a_coarsely_meshed_hole_is_real(tmp_path, kind):
    check = checked(tmp_path, plates.hole(kind))
    assert not singular(check.caveats)
    assert stresses(check)[1] == approx(2 * 100 / (1 - 0.1**2), rel=0.1)


def test_it_is_not_chased_and_its_cure_repeats_no_simulation(tmp_path):
    text = plates.point_load()
    first = solved(plates.study(tmp_path, text)).result
    assert first.status == "infeasible" and first.verification["outcome"] == "singular"
    assert first.constraints["stress"]["utilization"] > 2 and first.verification["evaluations"] < 8
    assert "exclude: {near: [40, 80, 0], radius: 10}" in singular(first.caveats)
    outputs = {"von_mises": {"exclude": {"near": [40, 80, 0], "radius": 10}}}
    cured = solved(plates.study(tmp_path, text, outputs=outputs), budget=3, confirm=False).result
    assert cured.success and not singular(cured.caveats)
    assert cured.objective == approx(first.objective, rel=0.01)
    assert cured.verification["reused_evaluations"] == first.verification["evaluations"]


def test_accepting_it_sizes_for_this_mesh(tmp_path):
    result = solved(plates.study(tmp_path, plates.point_load(count=4), accept="singular-stress")).result
    assert result.success and result.constraints["stress"]["utilization"] > 0.97 and singular(result.caveats)


def test_beyond_a_radius_the_stress_is_flamants(tmp_path):
    """Under a force P on a half plane, it is 2 P / (pi t r)."""
    outputs = {"von_mises": {"exclude": {"near": "load", "radius": 22}}}
    assert (
        1
        < stresses(checked(tmp_path, plates.point_load(), outputs=outputs))[1] / (16000 / (np.pi * 220))
        < 1.3
    )


def test_an_average_over_a_length_hardly_depends_on_the_mesh(tmp_path):
    raw = stresses(checked(tmp_path, plates.angle()))
    mean = stresses(checked(tmp_path, plates.angle(), outputs={"von_mises": {"average": 30}}))
    assert raw[1] > 1.25 * raw[0] and mean[1] < 1.02 * mean[0] < raw[0]


def test_a_node_set_leaves_out_the_elements_that_touch_it(tmp_path):
    check = checked(
        tmp_path, plates.point_load(count=4), outputs={"von_mises": {"exclude": ["LOAD", "BASE"]}}
    )
    for each, count in ((check.search, 4), (check, 8)):
        assert each.formulation.output("von_mises", each.simulation).values.size == count**2 - count - 2


def test_an_element_is_followed_by_place_into_its_children(tmp_path):
    check = checked(tmp_path, plates.point_load(count=4), outputs={"von_mises": {"element": 8}})
    from apopt.structure.places import stored

    labels = check.formulation.output("von_mises", check.simulation).axes[0]["element"]
    places = stored(check.simulation.outputs, "", "element")
    assert sorted(map(tuple, places.points[np.isin(places.ids, labels), :2])) == [
        (25, 65),
        (25, 75),
        (35, 65),
        (35, 75),
    ]


def test_a_node_is_followed_by_place_into_another_deck(tmp_path):
    (tmp_path / "fine.inp").write_text(plates.point_load(count=8))
    sections = {
        "outputs": {"displacement": {"node": 3}},  # At (20, 20), and at (10, 10) in the other.
        "constraints": {"stress": "norm(displacement) <= 1"},
        "verify": {"simulator": {"input": "fine.inp"}},
    }
    coarse, fine = stresses(checked(tmp_path, plates.point_load(count=4), **sections))
    assert fine == approx(coarse, rel=0.02)


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        ({"constraints": {"stress": "von_mises[3] <= 100"}}, r"von_mises\[3\] is another element"),
        ({"outputs": {"von_mises": {"exclude": "LAOD"}}}, "exclude: the mesh has no set 'LAOD'.*LOAD"),
        ({"outputs": {"von_mises": {"exclude": {"near": [0, 0]}}}}, "'radius' is missing"),
    ],
)
def test_mistakes(tmp_path, sections, words):
    with pytest.raises(InputError, match=words):
        checked(tmp_path, plates.point_load(count=4), **sections)
