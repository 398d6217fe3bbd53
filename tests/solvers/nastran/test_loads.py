"""Loads, combinations and temperatures in the real MYSTRAN, against statics."""

import numpy as np
import pytest
from deck_runs import BARS, DENSITY, LENGTH, QUADS, SHELL, TRIANGLES, E, Job, bulk_deck, changed
from pytest import approx
from solvers.nastran.mystran_runs import Analysis

from apopt.problem.errors import InputError, ReadError

PLATE, WEIGHT = QUADS + SHELL, DENSITY * 5e5
TURNED = "CORD2R,7,,0.,0.,0.,0.,1.,0.\n,0.,0.,1.\nCORD2C,8,,0.,0.,0.,0.,0.,1.\n,1.,0.,0.\n"
RESULTANTS = {
    "PLOAD2": ("PLOAD2,1,1.-3,49,THRU,50", [0, 0, 20]),
    "uneven": ("PLOAD4,1,50,1.-3,2.-3,3.-3,4.-3", [0, 0, 25]),
    "in a direction": ("PLOAD4,1,50,1.-3\n,7,0.,2.,0.", [10, 0, 0]),
    "twice": ("PLOAD4,1,50,1.-3\nPLOAD2,1,2.-3,50", [0, 0, 30]),
    "under LOAD": ("PLOAD4,2,50,1.-3\nFORCE,3,11,,1.,0.,0.,1.\nLOAD,1,2.,3.,2,-1.,3", [0, 0, 58]),
    "PLOAD": ("PLOAD,1,1.-3,10,30,31,11", [0, 0, -10]),
    "FORCE1": ("FORCE1,1,11,5.,1,21\nMOMENT1,1,11,5.,1,21", [0, 5, 0]),
    "FORCE2": ("FORCE2,1,11,5.,1,2,1,21\nMOMENT2,1,11,5.,1,2,1,22,\nSPC1,1,6,11", [0, 0, 5]),
    "cylindrical": ("FORCE,1,31,8,1.,0.,1.,0.", np.array([-1, 10, 0]) / np.hypot(1, 10)),
    "spherical": ("CORD2S,6,,0.,0.,0.,0.,0.,1.\n,1.,0.,0.\nFORCE,1,11,6,1.,2.,1.,3.", [2, 3, -1]),
    "by nodes": (
        "CORD1C,6,1,2,21\nCORD1S,5,1,2,21\nFORCE,1,31,6,1.,2.,0.,1.\nFORCE,1,21,5,1.,0.,0.,4.",
        [1, 2, 4],
    ),
    "GRAV": ("GRAV,2,7,500.,1.,0.,0.\nLOAD,1,2.,3.,2\nPARAM,WTMASS,.5", [0, 0, 1500 * WEIGHT]),
    "CONM2": ("GRAV,1,,1000.,0.,0.,1.\nCONM2,99,11,7,.01,50.,20.,30.", [0, 0, 1000 * (WEIGHT + 0.01)]),
    "RFORCE": ("RFORCE,1,1,,10.,0.,0.,1.", WEIGHT * (20 * np.pi) ** 2 * np.array([500, 50, 0])),
    "RBE2": ("GRID,99,,1100.,50.,30.\nRBE2,98,99,123456,11,31\nFORCE,1,99,,1.,2.,0.,3.", [2, 0, 3]),
    "RBE3": (
        "GRID,99,,950.,40.,30.\nRBE3,98,,99,123456,1.,123,10,11\n,30,31\nFORCE,1,99,,1.,2.,1.,3.",
        [2, 1, 3],
    ),
}


@pytest.mark.parametrize("name", RESULTANTS)
def test_the_supports_carry_each_kind_of_load(tmp_path, name):
    cards, total = RESULTANTS[name]
    analysis = Analysis(tmp_path, bulk_deck(TURNED + PLATE + cards))
    assert -analysis("reaction").sum(axis=0) == approx(total, rel=1e-4, abs=1e-3)
    assert not analysis.codes


def test_a_load_that_mystran_drops_is_refused_where_the_deck_is_not_mended(tmp_path):

    job = Job(tmp_path, bulk_deck(PLATE + RESULTANTS["under LOAD"][0], "LOAD = 1\nDISP = ALL\nSPCF = ALL"))
    job("displacement")
    assert [(caveat.code, caveat.refusal) for caveat in job.folder.caveats] == [("unbalanced-loads", True)]


BEAM = "CBAR,1,1,1,11,0.,1.,0.{}\nPBARL,1,1,,BAR\n,10.,20.\nSPC1,1,{},11\n"
SPANS = {
    # Pin flags, what holds the far end, the load, and the greatest moment.
    "fixed": ("", 123456, "FY,FR,0.,1.,1.,1.", LENGTH**2 / 12),
    "propped": ("", 12, "FYE,LE,0.,1.,1000.,1.", LENGTH**2 / 8),
    "pinned": ("\n,6", 12, "FY,FRPR,0.,1.,1.,1.", LENGTH**2 / 8),
    "triangle": ("\n,6", 12, "FY,FR,0.,0.,1.,1.", LENGTH**2 / 9 / np.sqrt(3)),
    "point": ("\n,6", 12, "FY,FR,.33,100.", 100 * 330 * 0.67),
    "couple": ("\n,6", 12, "MZ,LE,270.,1000.", 730),
    "weak plane": ("\n,5", 13, "FZ,FR,0.,1.,1.,1.", 2 * LENGTH**2 / 8),
    "weak couple": ("\n,5", 13, "MY,LE,270.,1000.", 2 * 730),
    "cantilever": ("", 4, "FY,FR,.5,1.,1.,1.", 500 * 750),
}


@pytest.mark.parametrize("name", SPANS)
def test_a_load_between_a_bars_ends(tmp_path, name):
    pins, held, load, moment = SPANS[name]
    other = "CROD,2,2,21,22\nPROD,2,1,1.\nFORCE,1,22,,1.-3,1.,0.,0.\n"  # So that something moves.
    analysis = Analysis(tmp_path, bulk_deck(f"{BEAM.format(pins, held)}{other}PLOAD1,1,1,{load}"))
    assert analysis("von_mises", element=1) == approx([moment / (10 * 20**2 / 6)], rel=0.003)
    assert analysis("stress", element=1, component="xx").max() == approx(moment / (10 * 20**2 / 6), rel=0.003)
    assert not analysis.codes


def test_weight_between_a_bars_ends_is_named(tmp_path):
    deck = bulk_deck(BARS + "GRAV,1,,9810.,0.,1.,0.")
    (analysis := Analysis(tmp_path, deck))("von_mises")
    assert not analysis.codes
    two = "CBAR,1,1,1,6,0.,1.,0.\nCBAR,2,1,6,11,0.,1.,0.\nPBARL,1,1,,BAR\n,10.,20.\nGRAV,1,,9810.,0.,1.,0."
    (analysis := Analysis(tmp_path, bulk_deck(two)))("von_mises")
    assert analysis.codes == {"coarse-mesh"}
    (analysis := Analysis(tmp_path, bulk_deck("CONROD,1,1,11,1,5.\nGRAV,1,,9810.,1.,0.,0.")))("axial_stress")
    assert analysis.codes == {"coarse-mesh"}


RODS = "CROD,1,1,1,6\nCROD,2,1,6,11\nPROD,1,1,100.\nFORCE,1,6,,1.+4,1.,0.,0.\nFORCE,2,11,,1.5+4,1.,0.,0.\n"


def test_combinations_take_the_subcases_just_before_them(tmp_path):
    control = (
        "SUBCASE 1\nLOAD = 1\nSUBCASE 2\nLOAD = 2\nSUBCOM 3\nSUBSEQ = 1.35,\n 1.5\nSUBCOM 4\nSUBSEQ = -2."
    )
    analysis = Analysis(tmp_path, bulk_deck(RODS, control))
    assert analysis("axial_stress", element=1) == approx([100, 150, 360, -300])
    assert analysis("von_mises", element=2) == approx([0, 150, 225, 300], abs=1e-6)
    assert analysis("reaction", node=1, component="x") == approx([-1e4, -1.5e4, -3.6e4, 3e4])
    assert "member-buckling" in analysis.audited()


def test_a_combination_is_of_stresses_not_of_their_peaks(tmp_path):
    loads = "FORCE,1,11,,3.,0.,1.,0.\nFORCE,2,11,,2.,0.,0.,1."
    control = "SUBCASE 1\nLOAD = 1\nSUBCASE 2\nLOAD = 2\nSUBCOM 3\nSUBSEQ = 1., 2."
    analysis = Analysis(tmp_path, bulk_deck(changed(BARS, "BAR\n,10.,20.", "ROD\n,10.") + loads, control))
    assert analysis("von_mises", element=1) == approx(np.array([3, 2, 5]) * LENGTH / (np.pi * 250))


@pytest.mark.parametrize("factors", ["", "SUBSEQ = 1., 1., 1.", "SUBSEQ = 1., x"])
def test_a_combination_that_makes_no_sense(tmp_path, factors):
    with pytest.raises(InputError, match="SUBSEQ"):
        Analysis(tmp_path, bulk_deck(RODS, f"SUBCASE 1\nLOAD = 1\nSUBCASE 2\nLOAD = 2\nSUBCOM 3\n{factors}"))


HEAT = "SPC1,1,1,11\nTEMPD,7,50.\nTEMPD,8,0."
HEATED = "TEMPERATURE(INITIAL) = 7\nSUBCASE 1\nLOAD = 1\nSUBCASE 2\nTEMPERATURE(LOAD) = 8\nLOAD = 1"


def test_heat_counts_from_the_initial_temperature(tmp_path):
    deck = changed(bulk_deck(RODS + HEAT, HEATED), "7.85-9", "7.85-9,1.2-5,20.")
    analysis = Analysis(tmp_path, deck)
    assert analysis("axial_stress") == approx([50, -50, 176, 76])
    assert analysis("axial_force") == approx([5000, -5000, 17600, 7600])
    assert (
        Analysis(tmp_path, changed(deck, "TEMPD,8", "TEMP,7,6,30.\nTEMPD,8"))
        .audited()["skipped-card"]
        .refusal
    )


def test_an_enforced_movement(tmp_path):
    deck = bulk_deck(f"{RODS}SPC1,3,1,11\nSPCADD,9,1,3\nSPCD,5,11,1,.5", "SPC = 9\nLOAD = 5")
    assert Analysis(tmp_path, deck)("axial_stress") == approx([E * 0.5 / LENGTH] * 2)
    differing = changed(deck, "LOAD = 5", "SUBCASE 1\nLOAD = 5\nSUBCASE 2\nLOAD = 1")
    assert "SPCD" in Analysis(tmp_path, differing).audited()["skipped-card"].message


@pytest.mark.parametrize("load", ["MOMENT,1,6,,5.+6,0.,0.,1.", "GRAV,1,,9810.,0.,0.,1."])
def test_a_load_with_no_stiffness_under_it_is_refused(tmp_path, load):
    (analysis := Analysis(tmp_path, bulk_deck(RODS + load)))("axial_stress")
    assert "unbalanced-loads" in analysis.codes


def test_springs_and_equations(tmp_path):
    springs = (
        "CELAS1,1,1,1,1,2,1\nPELAS,1,10.\nCELAS2,2,20.,2,1,3,1\nCBUSH,3,3,3,4,0.,1.,0.\nPBUSH,3,K,40.\n"
        "MPC,2,5,1,1.,4,1,-2.\nMPCADD,3,2\nFORCE,1,5,,4.,1.,0.,0.\nCONROD,9,21,22,1,1."
    )
    analysis = Analysis(tmp_path, bulk_deck(springs, "LOAD = 1\nMPC = 3"))
    assert analysis("displacement", node=[2, 3, 4, 5], component="x") == approx([0.8, 1.2, 1.4, 2.8])
    assert not analysis.codes


@pytest.mark.parametrize("elements", [QUADS, TRIANGLES])
def test_weight_and_modes_of_a_sandwich(tmp_path, elements):
    """A PSHELL of the same stiffness and mass is the reference."""
    core = "MAT1,2,210000.,,0.,2.-8\nGRAV,1,,1000.,0.,0.,1.\nEIGRL,1,,,1\n"
    plies = "PCOMP,2,,1.-8,,,,,SYM\n,1,.5,0.,,2,2.\n"
    each_area = DENSITY + 8e-8 + 1e-8
    same = f"PSHELL,2,1,5.,1,,1,,{each_area - 5 * DENSITY:.6E}\n"
    analysis = Analysis(tmp_path, bulk_deck(elements + core + plies))
    assert analysis("mass") == approx(1e5 * each_area)
    assert analysis("reaction")[:, 2].sum() == approx(-1e8 * each_area)
    modes = [
        Analysis(tmp_path, bulk_deck(elements + core + s, "METHOD = 1", 103))("frequency")
        for s in (plies, same)
    ]
    assert modes[0] == approx(modes[1], rel=1e-3)


def test_a_shear_panel_has_mass_and_weight(tmp_path):
    rods = "CROD,1,1,1,2\nCROD,2,1,2,22\nCROD,3,1,22,21\nPROD,1,1,10.\n"
    analysis = Analysis(
        tmp_path, bulk_deck(f"{rods}CSHEAR,9,2,1,2,22,21\nPSHEAR,2,1,2.\nGRAV,1,,1.+4,0.,1.,0.")
    )
    assert analysis("mass") == approx(DENSITY * 23000)
    assert analysis("reaction")[:, 1].sum() == approx(-1e4 * DENSITY * 23000, rel=1e-5)


def test_a_load_set_that_is_missing(tmp_path):
    with pytest.raises(InputError, match="LOAD 3 uses set 9, which holds no load"):
        Analysis(tmp_path, bulk_deck(RODS + "LOAD,3,1.,1.,1,1.,9", "LOAD = 3"))
    with pytest.raises(ReadError, match="NO LOADING ENTRY"):
        Analysis(tmp_path, bulk_deck(RODS, "LOAD = 3"))("axial_stress")


def test_plies_among_other_elements_weigh_what_they_should(tmp_path):
    mixed = "".join(f"CQUAD4,{2 * i + 20},{2 + i % 2},{i},{i + 1},{i + 21},{i + 20}\n" for i in range(1, 11))
    mixed += "PCOMP,2\n,2,2.,,,1,1.\nPSHELL,3,1,3.,1,,1\nMAT1,2,1.+4,,0.,1.-9\nCONROD,23,21,22,1,50.\n"
    mixed += changed(BARS, "BAR\n,10.,20.", "BOX\n,10.,20.,1.,2.,1.-6")
    analysis = Analysis(tmp_path, bulk_deck(f"{mixed}GRAV,1,,1.,1.,0.,0."))
    mass = 5e4 * (2e-9 + 4 * DENSITY) + DENSITY * (5000 + 92 * LENGTH) + 1e-3
    assert analysis("mass") == approx(mass)
    assert -analysis("reaction")[:, 0].sum() == approx(mass, rel=1e-5)


def test_free_fields_that_run_on(tmp_path):
    forces = "".join(f"FORCE,{n},11,,1.,0.,0.,1.\n" for n in range(2, 8))
    analysis = Analysis(tmp_path, bulk_deck(f"{BARS}{forces}LOAD,1,1.,1.,2,1.,3,1.,4,1.,5,1.,6,1.,7"))
    assert analysis("reaction")[:, 2].sum() == approx(-6)


def test_heat_in_plies_and_across_an_element(tmp_path):
    """Two equal plies, of which one expands, meet at half of E alpha T each way."""
    pin = "SPC1,1,123,1\nSPC1,1,3,21\nSPC1,1,23,11"
    plies = "PCOMP,2\n,1,2.,,,2,2.\nMAT1,2,210000.,,0.,7.85-9,1.-5\nTEMPD,1,100."
    analysis = Analysis(
        tmp_path, changed(bulk_deck(QUADS + plies, "TEMP(LOAD) = 1"), "SPC1,1,123456,1,21", pin)
    )
    assert analysis("von_mises") == approx([105] * 10, rel=0.01)
    assert not analysis.codes
    uneven = "TEMP,1,25,100.\nTEMPD,1,0.\nSPC1,1,1,11,31\nPSHELL,2,2,5.,2\nMAT1,2,210000.,,0.,7.85-9,1.-5"
    (analysis := Analysis(tmp_path, bulk_deck(QUADS + uneven, "TEMP(LOAD) = 1")))("von_mises")
    assert "coarse-mesh" in analysis.codes


def test_a_point_mass_with_an_offset_vibrates(tmp_path):
    deck = changed(
        bulk_deck(f"{BARS}CONM2,99,11,,1.,200.\nEIGRL,1,,,1", "METHOD = 1", 103), "7.85-9", "1.-15"
    )
    flexibility = (1200**3 - 200**3) / 3 / (E * 20e3 / 12)
    assert Analysis(tmp_path, deck)("frequency") == approx(
        [1 / (2 * np.pi * np.sqrt(flexibility))], rel=0.002
    )
