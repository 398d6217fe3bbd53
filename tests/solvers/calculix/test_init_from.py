"""From a CalculiX deck that runs to a study that runs."""

import codecs
import re

import pytest
import yaml
from checking import check
from deck_runs import DENSITY, EULER, PRINTS, Job, beam, changed, drafted, step, strip, truss
from pytest import approx

import apopt

BEND, LIMITS = step(load="TIP, 3, 100."), ("--max-stress", "200", "--max-displacement", "500")


def saved(folder, deck):
    (folder / "model.inp").write_text(deck, encoding="utf-8")
    return folder / "model.inp"


def switch_on(study, name, value):
    """Does as the study's comment says."""
    text = changed(study.read_text(encoding="utf-8"), f"# {name}:", f"{name}: {value}")
    study.write_text(re.sub(rf"# (.*>= {name})", r"\1", text), encoding="utf-8")


@pytest.mark.parametrize(
    ("model", "starts"),
    [
        (strip(), {"t_eall": 5}),
        (strip("S8R", ", COMPOSITE\n2, , STEEL\n3, , STEEL"), {"t1_eall": 2, "t2_eall": 3}),
        (beam(), {"a_eall": 10, "b_eall": 20}),
        (beam(section="CIRC\n12, 12"), {"d_eall": 12}),
        (beam(section="PIPE\n10, 1"), {"r_eall": 10, "t_eall": 1}),
        (beam(section="BOX\n10, 20, 1, 1, 1, 1"), {"a_eall": 10, "b_eall": 20, "t_eall": 1}),
    ],
    ids=["shell", "composite", "rectangle", "circle", "pipe", "box"],
)
def test_the_start_is_todays_design(tmp_path, model, starts):
    deck = saved(tmp_path, model + BEND)
    checked = check(drafted(deck, *LIMITS), tmp_path)
    assert deck.read_text(encoding="utf-8") == model + BEND
    assert checked["variables"] == starts
    assert not checked["warnings"]
    today = Job(tmp_path, model + step(load="TIP, 3, 100.", prints=PRINTS))
    assert checked["outputs"]["von_mises"] == approx(today("von_mises").values)


def test_bars_are_sized_to_the_known_optimum(tmp_path):
    """With stress limits alone, the 10-bar truss can weigh 1593.2 lb."""
    study = drafted(saved(tmp_path, truss("truss10_calculix.inp")), "--max-stress", "25")
    text, count = re.subn(r"bounds: \[.*?\]", "bounds: [0.1, 35]", study.read_text(encoding="utf-8"))
    study.write_text(text, encoding="utf-8")
    assert count == 10
    result = apopt.solve(study, out=tmp_path / "run", budget=80, seed=1, workers=1)
    assert result.success
    assert 1593.1 < result.objective < 1610


@pytest.mark.parametrize("reference", [1, 0.01])
def test_the_buckling_step_is_made_safe(tmp_path, reference):
    load = -EULER / 0.3
    steps = step(load=f"TIP, 1, {load:.9g}") + step("*BUCKLE\n3", f"TIP, 1, {load * reference:.9g}")
    study = drafted(saved(tmp_path, beam() + steps + step("*FREQUENCY\n2", "") + BEND))
    switch_on(study, "min_buckling_factor", 1)
    switch_on(study, "min_frequency", 5)
    checked = check(study, tmp_path)
    assert checked["status"] == "infeasible"
    assert checked["constraints"]["buckling"]["value"] == approx(0.3, rel=1e-3)
    assert checked["constraints"]["vibration"]["satisfied"]
    inherited = -load * reference / 200  # The last step keeps the loads of the *BUCKLE step.
    assert max(checked["outputs"]["von_mises"]) == approx(150 + inherited, rel=0.01)


def test_sections_in_included_files(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts/beam.inp").write_text(beam(), encoding="ascii")
    study = drafted(saved(tmp_path, "*INCLUDE, INPUT=parts/beam.inp\n" + BEND))
    assert (tmp_path / "parts/beam.inp").read_text(encoding="ascii") == beam()
    assert check(study, tmp_path, {"a_eall": 20, "b_eall": 20})["objective"] == approx(DENSITY * 400 * 1000)


def test_volume_stands_in_for_mass_without_a_density(tmp_path):
    study = drafted(saved(tmp_path, changed(beam(), f"*DENSITY\n{DENSITY}\n", "") + BEND))
    assert yaml.safe_load(study.read_text(encoding="utf-8"))["minimize"] == "volume"
    assert check(study, tmp_path)["objective"] == approx(200 * 1000)


SAVED_AS = {
    "Windows": lambda text: codecs.BOM_UTF8 + text.replace("\n", "\r\n").encode(),
    "UTF-16": lambda text: text.encode("utf-16"),
    "code page": lambda text: f"** Träger, 20 °C\n{text}".encode("cp1252"),
    "lower case and tabs": lambda text: text.lower().replace(", ", ",\t").encode(),
    "no last newline": lambda text: text.rstrip().encode(),
    "braces in a comment": lambda text: f"** {{{{ draft }}}} {{% 5 %}} {{# 2\n{text}".encode(),
}


@pytest.mark.parametrize("name", SAVED_AS)
def test_decks_as_they_are_saved(tmp_path, name):
    (deck := tmp_path / "my model.inp").write_bytes(SAVED_AS[name](beam() + BEND))
    assert check(drafted(deck, *LIMITS), tmp_path)["constraints"]["stress"]["value"] == approx(150, rel=0.01)


@pytest.mark.parametrize(
    ("deck", "flags", "words"),
    [
        (beam().partition("*BEAM")[0] + BEND, (), "no shell thickness, bar area or beam dimension"),
        (beam(), (), r"needs a \*STEP"),
        (beam() + BEND, ("--max-stress", "-1"), "above zero"),
        (beam() + step("*FREQUENCY\n2", ""), LIMITS, "no load case"),
    ],
    ids=["no section", "no step", "negative limit", "no load case"],
)
def test_nothing_is_written_for_a_deck_that_cannot_be_sized(tmp_path, deck, flags, words):
    with pytest.raises(apopt.InputError, match=words):
        drafted(saved(tmp_path, deck), *flags)
    assert [path.name for path in tmp_path.iterdir()] == ["model.inp"]


def test_an_edited_study_is_not_overwritten(tmp_path):
    study = drafted(deck := saved(tmp_path, beam() + BEND))
    study.write_text("# Mine", encoding="utf-8")
    with pytest.raises(apopt.InputError, match="exists already"):
        drafted(deck)
    assert study.read_text(encoding="utf-8") == "# Mine"
