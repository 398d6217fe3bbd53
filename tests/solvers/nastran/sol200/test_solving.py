"""Converted decks, run by MYSTRAN, beside their closed forms."""

import math

import pytest
from checking import check
from deck_runs import BARS, DENSITY, EULER, LENGTH, QUADS, SHELL, E, bulk_deck, changed, mystran
from stand_ins import codes, draft, refusal, solve

WEIGHT = "DRESP1,1,W,WEIGHT\n"
WIDTH = "DESVAR,1,B,10.,2.,40.\nDVPREL1,1,PBARL,1,DIM1\n,1,1.\n"


def study(folder, bulk, control="LOAD = 1\nDESSUB = 5"):
    mystran()
    return draft(folder, "a.bdf", bulk_deck(bulk, f"DESOBJ = 1\n{control}", 200), "--adapter", "mystran")


def values(folder, bulk, responses):
    """Each response is limited, so that it is converted."""
    cards = "".join(f"DRESP1,{n},{text}\nDCONSTR,5,{n},,1.+9\n" for n, text in enumerate(responses, 2))
    result = check(study(folder, WEIGHT + cards + bulk), folder)
    assert result["failure"] is None
    return result, [limit["value"] for limit in result["constraints"].values()]


def test_a_rod_behind_a_rigid_bar_is_sized_to_its_stress_limit(tmp_path):
    bulk = "GRID,50,,1000.,0.,0.\nRBAR,9,11,50,123456\nCROD,1,1,1,50\nPROD,1,1,100.\nSPC1,1,23456,11\n"
    bulk += (
        "FORCE,1,11,,10000.,1.\nPARAM,AUTOSPC,NO\nDESVAR,1,AREA,100.,10.,150.\nDVPREL1,1,PROD,1,A\n,1,1.\n"
    )
    result = solve(study(tmp_path, f"{bulk}{WEIGHT}DRESP1,2,S,STRESS,PROD,,2,,1\nDCONSTR,5,2,-200.,200."))
    assert result["status"] == "feasible" and not codes(result)
    assert result["variables"]["AREA"] == pytest.approx(50, rel=1e-3)


def test_statics_modes_and_buckling_in_one_deck(tmp_path):
    control = "METHOD = 1\nSUBCASE 1\nANALYSIS = STATICS\nLOAD = 1\nDESSUB = 5\nSUBCASE 2\nANALYSIS = MODES\n"
    control += "DESSUB = 6\nSUBCASE 3\nANALYSIS = BUCK\nSTATSUB = 1\nDESSUB = 7"
    bulk = f"{BARS}{WIDTH}{WEIGHT}EIGRL,1,,,3\nFORCE,1,11,,100.,-1.\nDRESP1,2,S,STRESS,PBARL,,6,,1\n"
    bulk += "DRESP1,3,F,FREQ,,,1\nDRESP1,4,LAMBDA,EIGN,,,2\nDRESP1,5,K,LAMA,,,1\nDRESP1,6,V,VOLUME\n"
    bulk += "DCONSTR,5,2,-9.\nDCONSTR,6,3,1.\nDCONSTR,6,4,1.\nDCONSTR,7,5,2.\nDCONSTR,7,6,,1.+6"
    limits = check(study(tmp_path, bulk, control), tmp_path)["constraints"]
    circular = 1.8751**2 * math.sqrt(E * 10**2 / 12 / DENSITY) / LENGTH**2
    expected = {
        "S": -0.5,
        "F": circular / 2 / math.pi,
        "LAMBDA": (2 * circular) ** 2,
        "K": EULER / 100,
        "V": 2e5,
    }
    assert {name: limit["value"] for name, limit in limits.items()} == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("card", ["BAR", "BEAM"])
def test_the_items_of_a_bar_and_a_beam(tmp_path, card):
    """At the root: 5 of tension, and 150 of bending along y, where the points C and F lie."""
    bulk = (BARS + WIDTH).replace("CBAR", f"C{card}").replace("PBARL", f"P{card}L")
    expected = (
        {2: -150, 3: 150, 6: 5, 7: 155, 8: -145, 14: 140} if card == "BAR" else {4: -145, 8: 155, 109: -130}
    )
    responses = [f"R{item},STRESS,ELEM,,{item},,1" for item in expected] + ["TIP,DISP,,,2,,11"]
    _, found = values(tmp_path, f"{bulk}FORCE,1,11,,100.,10.,1.,0.", responses)
    assert found == pytest.approx([*expected.values(), 100 * LENGTH**3 / (3 * E * 10 * 20**3 / 12)], rel=1e-3)


def test_a_tapered_beam_has_its_mean_section_and_says_so(tmp_path):
    bulk = "CBEAM,1,1,1,11,0.,1.,0.\nPBEAM,1,1,110.,1.+4,1.+4,,1.+4\n,NO,1.,90.\nFORCE,1,11,,100.,1.\n"
    result, found = values(
        tmp_path, f"{bulk}DESVAR,1,A,110.,9.,200.\nDVPREL1,1,PBEAM,1,A(A)\n,1,1.", ["U,DISP,,,1,,11"]
    )
    assert found == pytest.approx([100 * LENGTH / E * math.log(110 / 90) / 20], rel=0.005)
    assert codes(result) == {"tapered-beam"}


def test_the_items_of_a_shell_are_at_its_centre(tmp_path):
    """The first element's centre carries 950 times the load, over a section modulus of 100 x 5 x 5 / 6."""
    bulk = f"{QUADS}{SHELL}FORCE,1,11,,5.,0.,0.,1.\nFORCE,1,31,,5.,0.,0.,1.\n"
    bulk += "DESVAR,1,T,5.,1.,9.\nDVPREL1,1,PSHELL,2,T\n,1,1."
    responses = [
        "X1,STRESS,ELEM,,3,,41",
        "X2,STRESS,ELEM,,11,,41",
        "P2,STRESS,ELEM,,16,,41",
        "M,STRESS,PSHELL,,17,,2",
    ]
    assert values(tmp_path, bulk, responses)[1] == pytest.approx([22.8, -22.8, -22.8, 22.8], rel=1e-3)


def test_an_item_that_corner_output_would_change_is_refused(tmp_path):
    bulk = f"{QUADS}{SHELL}{WEIGHT}DESVAR,1,T,5.,1.,9.\nDVPREL1,1,PSHELL,2,T\n,1,1.\n"
    deck = bulk_deck(
        f"{bulk}DRESP1,2,S,STRESS,PSHELL,,9,,2\nDCONSTR,5,2,,9.",
        "DESOBJ = 1\nDESSUB = 5\nSTRESS(BILIN) = ALL",
        200,
    )
    assert "write 11 or STRESS(CENTER)" in refusal(tmp_path, "a.bdf", deck)
    assert (
        "{from: von_mises, at: Z2 corner 1,"
        in draft(tmp_path, "b.bdf", changed(deck, ",,9,,", ",,36,,")).read_text()
    )


def test_the_items_of_a_ply_are_at_its_middle(tmp_path):
    """Two plies of 2.5, whose middles have half the bending stress of the faces."""
    bulk = f"{QUADS}PCOMP,2\n,1,2.5,0.,YES,1,2.5,90.,YES\nFORCE,1,11,,5.,0.,0.,1.\nFORCE,1,31,,5.,0.,0.,1.\n"
    bulk += "DESVAR,1,T,2.5,1.,9.\nDVPREL1,1,PCOMP,2,T1\n,1,1."
    responses = ["ALONG,CSTRESS,ELEM,,3,1,41", "ACROSS,CSTRESS,ELEM,,4,2,41"]
    assert values(tmp_path, bulk, responses)[1] == pytest.approx([11.4, -11.4], rel=1e-3)
