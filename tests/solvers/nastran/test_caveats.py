"""What a study of a Nastran deck is refused for, what it is told, and what passes in silence."""

import re

import numpy as np
import pytest
from checking import check
from deck_runs import BARS, EULER, LENGTH, QUADS, SHELL, E, bulk_deck, changed, drafted, write_study
from pytest import approx
from solvers.nastran.mystran_runs import Analysis

from apopt import InputError
from apopt.solvers.nastran.deck.model import Model
from apopt.solvers.registry import solver_for
from apopt.study.load import load_study

LIMITS = "stress: von_mises <= 1e30, sag: abs(displacement) <= 1e30"
TIP = "FORCE,1,11,,1.,0.,0.,1.\n"
BUCKLING = "SUBCASE 1\nLOAD = 1\nSUBCASE 2\nMETHOD = 1\nSTATSUB = 1"


def codes(result):
    return [caveat["code"] for caveat in result["caveats"]]


def test_harmless_cards_pass_in_silence(tmp_path):
    control = (
        "ANALYSIS = STATICS\nLINE = 50\nESE = ALL\nPARAM,POST,-1\nSET 4 = 1,\n 2\nGPFORCE = 4\nSUBCASE 1\n"
        "LABEL = UP, AND AWAY,\nLOAD = 1\nSTRESS(SORT1,REAL,VONMISES,BILIN,PLOT) = ALL\n"
        "OUTPUT(PLOT)\nSET 9 = ALL"
    )
    bulk = (
        "MDLPRM,HDF5,0\nPARAM,PRTMAXIM,YES\nPARAM,COUPMASS,1\nPARAM,K6ROT,100.\nPARAM,AUTOSPC,YES\n"
        "PARAM,INREL,0\n"
        "PLOTEL,99,1,11\nTABLED1,1\n,0.,1.,1.,1.,ENDT\nACCEL1,5,,1.,0.,0.,1.\n,11\nFORCE2,6,11,1.,1,2,1,21\n"
        "MATT1,1,4\nPBEAML,8,1,,ROD\n,1.\ninclude 'outer.inc'\n"
    )
    (tmp_path / "outer.inc").write_text("INCLUDE 'inner.inc'\n")
    (tmp_path / "inner.inc").write_text(TIP)
    study = write_study(tmp_path, "ID A,B\nTIME 5\n" + bulk_deck(BARS + bulk, control), LIMITS)
    result = check(study, tmp_path)
    assert (result["status"], result["caveats"], result["warnings"]) == ("feasible", [], [])
    assert max(result["outputs"]["von_mises"]) == approx(3)


REFUSED = {
    "an element": ("", "CGAP,99,1,21,22,0.,1.,0.", "lacks CGAP"),
    "a scalar mass": ("", "CMASS2,99,1.,11,3\nGRAV,1,,1.,1.", "lacks CMASS2"),
    "a load in use": ("", "ACCEL1,1,,1.,0.,0.,1.\n,11", r"lacks ACCEL1 \(line \d+ of the deck"),
    "a command": ("K2GG = STIFF", "", "the command K2GG"),
    "added mass": ("NSM = 1", "NSML1,1,PBAR,5.,1", "the command NSM"),
    "inertia relief": ("", "PARAM,INREL,-2", "inertia relief"),
    "hot materials": ("TEMP(MAT) = 1", "TEMPD,1,500.\nMATT1,1,4", "lacks MATT1"),
    "two supports": ("SUBCASE 1\nSUBCASE 2\nSPC = 2", "SPC1,2,123456,11", "one SPC set"),
    "offsets": ("", "CBAR,99,1,21,22,0.,1.,0.,GOO\n,,,0.,5.,0.,0.,5.,0.", "ignores OFFT"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_what_mystran_would_skip_is_refused(tmp_path, name):
    command, bulk, words = REFUSED[name]
    with pytest.raises(InputError, match=f"(?s){words}.*accept: .skipped-card"):
        load_study(write_study(tmp_path, bulk_deck(BARS + TIP + bulk, f"LOAD = 1\n{command}"), LIMITS))


def test_a_refusal_that_is_accepted_is_one_caveat(tmp_path):
    study = write_study(tmp_path, bulk_deck(f"{BARS}{TIP}NOVEL,1"), LIMITS)
    study.write_text(study.read_text() + "accept: [skipped-card]\n")
    result = check(study, tmp_path)
    assert (result["status"], codes(result)) == ("feasible", ["skipped-card"])


def test_what_is_not_verified_has_a_caveat(tmp_path):
    result = check(write_study(tmp_path, bulk_deck(f"{BARS}{TIP}SNORM,11,,0.,0.,1."), LIMITS), tmp_path)
    assert (result["status"], codes(result)) == ("feasible", ["unverified"])


def test_a_fatal_error_is_quoted(tmp_path):
    broken = "CORD2R         7       0      0.      0.      0.      0.      0.      1.CS7\n+S7           1."
    assert (
        "*FATAL" in check(write_study(tmp_path, bulk_deck(BARS + TIP + broken), LIMITS), tmp_path)["failure"]
    )


@pytest.mark.parametrize(("keys", "found", "value"), [("", ["local-axes"], 0), (", axes: basic", [], 0.952)])
def test_a_component_in_a_nodes_own_system(tmp_path, keys, found, value):
    deck = changed(
        bulk_deck(f"{BARS}{TIP}CORD2R,7,,0.,0.,0.,0.,1.,0.\n,0.,0.,1."), ",1000.,0.,0.", ",1000.,0.,0.,7"
    )
    outputs = f"{{tip: {{from: displacement, node: 11, component: z{keys}}}}}"
    result = check(write_study(tmp_path, deck, "a: tip <= 5", outputs=outputs), tmp_path)
    assert (codes(result), result["constraints"]["a"]["value"]) == (found, approx(value, abs=1e-3))


def test_compression_is_named_only_where_it_matters(tmp_path):
    def named(elements, force):
        return list(Analysis(tmp_path, bulk_deck(f"{elements}FORCE,1,11,,{force:.3f},-1.,0.,0.")).audited())

    assert named(BARS, EULER / 2) == ["member-buckling"]
    assert named(BARS, EULER / 10) == named(BARS, -EULER) == []
    assert named(QUADS + SHELL, 400.0) == named(f"{QUADS}PCOMP,2\n,1,5.,30.\n", 400.0) == ["plate-buckling"]
    assert Analysis(tmp_path, bulk_deck(f"{BARS}FORCE,1,11,,{EULER:.4f},-1."))("euler_usage") == approx(
        [1] * 10
    )


def test_a_deep_bar_may_tip(tmp_path):
    deep = changed(BARS, "10.,20.", "3.,120.") + "FORCE,1,11,,1000.,-.01,1.,0.\nEIGRL,1,,,2"
    tipping = 4.013 * np.sqrt(E * 270 * E / 2 * 1063) / LENGTH**2
    analysis = Analysis(tmp_path, bulk_deck(deep, BUCKLING, 105))
    assert "may tip" in analysis.audited()["member-buckling"].message
    assert 1 < analysis("euler_usage").max() / (1000 / tipping) < 1.4
    assert analysis("buckling_factor")[0] < tipping / 1000
    assert "too low" in analysis.folder.warnings[0]


@pytest.mark.parametrize("method", ["EIGRL,1,,,3", "EIGR,1,MGIV,,,1,3"])
@pytest.mark.parametrize("factor", [0.1, 1.1, 50])
def test_a_plate_that_tips(tmp_path, method, factor):
    """Its differential stiffness has both signs, which MYSTRAN's own shift cannot bear."""
    tipping = 4.013 * np.sqrt(E * E / 2 / 36) * 100 * 125 / LENGTH**2
    loads = "".join(f"FORCE,1,{node},,{tipping / factor / 2:.5f},0.,1.\n" for node in (11, 31))
    analysis = Analysis(tmp_path, bulk_deck(QUADS + SHELL + loads + method, BUCKLING, 105))
    assert analysis("buckling_factor")[0] == approx(factor, rel=0.04)


@pytest.mark.parametrize("method", ["EIGRL,1,,,1", "EIGR,1,MGIV,,,1,1"])
def test_a_slow_mode(tmp_path, method):
    deck = changed(bulk_deck(BARS + method, "METHOD = 1", 103), "7.85-9", "7.85-5")
    assert Analysis(tmp_path, deck)("frequency") == approx([0.0835], rel=0.01)


def test_one_element_cannot_buckle_rightly(tmp_path):
    strut = "CBAR,1,1,2,11,0.,1.,0.\nPBARL,1,1,,BAR\n,10.,20.\nSPC1,1,1234,2\nSPC1,1,23,11\n"
    analysis = Analysis(tmp_path, bulk_deck(strut + "FORCE,1,11,,1.,-1.\nEIGRL,1,,,2", BUCKLING, 105))
    assert analysis("buckling_factor")[0] == approx(12 * E * 20e3 / 12 / 900**2, rel=0.01)
    assert analysis.codes == {"coarse-mesh"}


def test_a_load_on_a_rigid_arm(tmp_path):
    arm = "GRID,99,,1100.,0.,0.\nRBE2,98,11,123456,99\nFORCE,1,99,,1.,-1.\nEIGRL,1,,,2"
    analysis = Analysis(tmp_path, bulk_deck(BARS + arm, BUCKLING, 105))
    assert analysis("buckling_factor")[0] == approx(EULER, rel=0.01)  # Truly 1.21 times less.
    assert analysis.codes == {"rigid-arm"}


@pytest.mark.parametrize("cards", ["", "PARAM,QUAD4TYP,MITC4+\nPARAM,K6ROT,100.\n"])
def test_a_twisted_strip(tmp_path, cards):
    """MacNeal and Harder's, whose tip moves by 0.005424."""
    turns = [(i, j, (j - 1) * 0.55 * np.exp(1j * np.pi / 24 * i)) for i in range(13) for j in range(3)]
    grids = "".join(f"GRID,{3 * i + j + 1},,{i}.,{p.imag:.6f},{p.real:.6f}\n" for i, j, p in turns)
    quads = "".join(f"CQUAD4,{n},1,{n},{n + 3},{n + 4},{n + 1}\n" for n in range(1, 36) if n % 3)
    rest = "PSHELL,1,1,.32,1,,1\nMAT1,1,29.+6,,.22\nSPC1,1,123456,1,2,3\nFORCE,1,38,,1.,0.,1.\nENDDATA\n"
    analysis = Analysis(
        tmp_path, f"SOL 101\nCEND\nSPC = 1\nLOAD = 1\nBEGIN BULK\n{grids}{quads}{cards}{rest}"
    )
    right = analysis("displacement", node=38, component="y") == approx([0.005424], rel=0.02)
    assert (right, "warped-shell" in analysis.audited()) == (bool(cards), not cards)


def test_a_rod_that_leans_on_a_column_lowers_its_buckling_load(tmp_path):
    """The rod carries all the load, so the column buckles at 3EI/L^2."""
    leaning = (
        "CROD,98,9,21,31\nCROD,99,9,11,31\nPROD,9,1,1.+4\nSPC1,1,3456,31\nFORCE,1,31,,1.,-1.\nEIGRL,1,,,1"
    )
    analysis = Analysis(tmp_path, bulk_deck(BARS + leaning, BUCKLING, 105))
    assert analysis("buckling_factor")[0] == approx(3 * E * 80e3 / 12 / LENGTH**2, rel=0.01)


def test_init_offers_buckling_in_each_load_case(tmp_path):
    control = "SUBCASE 1\nLOAD = 1\nSUBCASE 2\nLOAD = 2\nSUBCOM 5\nSUBSEQ = 3., 1."
    deck = bulk_deck(f"{BARS}FORCE,1,11,,400.,-1.\nFORCE,2,11,,200.,1.", control)
    (tmp_path / "model.bdf").write_text(deck)
    study = drafted(tmp_path / "model.bdf", "--max-stress", "200")
    assert codes(check(study, tmp_path)) == ["member-buckling"]
    text = re.sub(r"# (command|buckling_factor|buckling):", r"\1:", study.read_text())
    study.write_text(changed(text, "# min_buckling_factor:", "min_buckling_factor: 1"))
    result = check(study, tmp_path)
    first, pulled, both = result["outputs"]["buckling_factor"]
    assert (result["status"], codes(result)) == ("infeasible", [])
    assert (first, both, pulled > 10) == (approx(EULER / 400, 1e-3), approx(EULER / 1000, 1e-3), True)


def test_init_varies_only_what_costs_and_keeps_a_section_whole(tmp_path):
    rods = "CROD,1,1,1,2\nPROD,1,1,4.,8.,2.\nPROD,5,1,9.\nCONROD,6,21,22,2,3.\nMAT1,2,1.+5,,.3\n"
    (tmp_path / "model.bdf").write_text(bulk_deck(rods + "MOMENT,1,2,,4.,1.\nFORCE,1,22,,1.,1."))
    result = check(drafted(tmp_path / "model.bdf", "--max-stress", "200"), tmp_path, {"A_1": 1})
    assert result["variables"] == {"A_1": 1}
    assert result["outputs"]["von_mises"][0] == approx(np.sqrt(3) * 4 * 1 / 0.5)


def test_the_analysed_deck_reads_as_the_users(tmp_path):
    deck = bulk_deck(f"$ A note\n{QUADS}PCOMP,2\n,1,5.\nPLOAD2,2,.01,50\nLOAD,1,1.,2.,2", "LOAD = 1")
    model = Model(Analysis(tmp_path, deck).deck)
    assert (model.deck.prepared, model.deck.source) == (True, deck)
    mesh = solver_for("nastran").mesh(tmp_path / "job.bdf")
    assert mesh.point_data["node"][mesh.point_data["supported"] == 1].tolist() == [1, 21]
    assert mesh.point_data["load"].sum(axis=0) == approx([0, 0, 200])
    assert mesh.cell_data["size"][0].tolist() == [[5]] * 10
