"""From a Nastran deck that runs to a study that runs."""

import numpy as np
import pytest
from checking import check
from deck_runs import BARS, DENSITY, QUADS, Job, bulk_deck, changed, drafted
from pytest import approx

from apopt.solvers.registry import solver_for
from apopt.study.load import load_study

LOAD, LIMITS = "FORCE,1,11,,50.,0.,0.,1.\nFORCE,1,31,,50.,0.,0.,1.", ("--max-stress", "200")
SHELLS = {
    "free": "PSHELL,2,1,5.,1,,1\n",
    "small": "PSHELL         2       1      5.       1               1\n",
    "tabs": "PSHELL\t2\t1\t5.\t1\t\t1\n",
    "large": "PSHELL*                2               1          5.0E+0               1\n*" + 38 * " " + "1\n",
    "bare exponent": "PSHELL  2       1       .5+1    1               1        $ Skin\n",
    "fibres": "PSHELL,2,1,5.,1,,1,,,+P\n+P,-2.5,2.5\n",
}


def study_of(folder, deck, *flags):
    (folder / "model.bdf").write_text(deck, encoding="utf-8")
    return drafted(folder / "model.bdf", *flags)


@pytest.mark.parametrize("name", SHELLS)
def test_a_thickness_in_each_kind_of_field(tmp_path, name):
    deck = changed(bulk_deck(QUADS + SHELLS[name] + LOAD, "LOAD = 1"), "PARAM,GRDPNT,0\n", "")
    study = study_of(tmp_path, deck, *LIMITS)
    assert (tmp_path / "model.bdf").read_text(encoding="utf-8") == deck
    assert check(study, tmp_path)["variables"] == {"t_2": 5}
    outputs = check(study, tmp_path, {"t_2": 25 / 3})["outputs"]
    assert outputs["mass"] == approx(DENSITY * 1e5 * 25 / 3, rel=1e-5)
    assert outputs["von_mises"][0] == approx(100 * 950 / (100 * (25 / 3) ** 2 / 6), rel=0.01)


@pytest.mark.parametrize(
    "section",
    ["ROD\n,8.", "TUBE\n,10.,8.", "BOX\n,20.,30.,2.,3.", "I\n,30.,20.,20.,2.,3.,3.", "T\n,20.,30.,3.,2."],
)
def test_the_start_is_todays_bar(tmp_path, section):
    deck = bulk_deck(changed(BARS, "BAR\n,10.,20.", section) + "FORCE,1,11,,50.,0.,0.,1.")
    checked = check(study_of(tmp_path, deck, "--max-stress", "1e6"), tmp_path)
    assert checked["status"] == "feasible"
    assert len(checked["variables"]) == section.count(",")
    assert checked["outputs"]["von_mises"] == approx(Job(tmp_path, deck)("von_mises").values)


def test_plies_and_rods_in_a_deck_with_no_density(tmp_path):
    parts = "PCOMP,2\n,1,2.,0.,YES,1,3.,0.,YES\nCONROD,7,1,2,1,10.\nCROD,8,4,21,22\nPROD,4,1,20.\n"
    study = study_of(tmp_path, changed(bulk_deck(QUADS + parts + LOAD), ",7.85-9", ""), *LIMITS)
    checked = check(study, tmp_path)
    assert checked["variables"] == {"A_4": 20, "A_7": 10, "t1_2": 2, "t2_2": 3}
    assert checked["objective"] == approx(5 * 1e5 + 30 * 100)
    assert not load_study(study).warnings


def test_subcases_includes_and_requests_for_a_plot(tmp_path):
    (tmp_path / "skin.bdf").write_text(QUADS + SHELLS["small"], encoding="ascii")
    control = "SET 1 = 50\nSUBCASE 3\nLOAD = 1\nSTRESS(PLOT) = 1\nSUBCASE 7\nLOAD = 2"
    deck = bulk_deck(f"INCLUDE 'skin.bdf'\n{LOAD}\nFORCE,2,11,,900.,0.,0.,1.", control)
    checked = check(study_of(tmp_path, deck, *LIMITS), tmp_path)
    assert checked["constraints"]["stress"]["where"] == "case 7, element 41"
    assert len(checked["outputs"]["von_mises"]) == 20


def test_geometry_carries_the_decks_numbers_in_basic_coordinates(tmp_path):
    extra = (
        "CORD2C,5,,0.,0.,10.,0.,0.,11.\n,1.,0.,10.\nGRID,90,5,2.,90.,1.-1\nCONROD,7,90,1,1,1.\n"
        "GRID*                 91                             1.5             2.5\n*                    3.5\n"
    )
    (deck := tmp_path / "model.bdf").write_text(bulk_deck(QUADS + SHELLS["free"] + extra), encoding="ascii")
    mesh = solver_for("nastran").mesh(deck)
    nodes = mesh.point_data["node"]
    assert mesh.points[nodes >= 90] == approx(np.array([[0, 2, 10.1], [1.5, 2.5, 3.5]]))
    assert nodes[mesh.cells_dict["line"]].tolist() == [[90, 1]]
    assert nodes[mesh.cells_dict["quad"][0]].tolist() == [1, 2, 22, 21]
    assert mesh.cell_data_dict["element"]["quad"].tolist() == list(range(41, 51))
