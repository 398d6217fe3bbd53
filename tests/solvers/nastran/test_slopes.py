"""The slopes of apopt's own model of a deck, against differences between runs of MYSTRAN."""

from itertools import product

import pytest
from needs import need
from probing import Probe, sizes

from apopt.study.survey import survey_adapters

CONTROL = {
    "101": "SUBCASE 1\n  LOAD = 1\nSUBCASE 2\n  LOAD = 2",
    "103": "METHOD = 1",
    "105": "SUBCASE 1\n  LOAD = 1\nSUBCASE 2\n  METHOD = 1",
}
LIMITS = {
    "101": {"stress": "von_mises <= 200", "sag": "abs(displacement) <= 10"},
    "103": {"ring": "frequency[0] >= 10"},
    "105": {"buckling": "buckling_factor[0] >= 2"},
}


def misfits(folder, solution, bulk, variables):
    need(survey_adapters()["mystran"].solver, "MYSTRAN")
    deck = (
        f"SOL {solution}\nCEND\nECHO = NONE\nSPC = 1\nDISPLACEMENT = ALL\nSTRESS = ALL\n{CONTROL[solution]}\n"
        f"BEGIN BULK\nPARAM,GRDPNT,0\nEIGRL,1,,,3\nMAT1,1,210000.,,0.3,7.85-9\n{bulk}\nENDDATA\n"
    )
    study = {
        "variables": variables,
        "simulator": {"adapter": "mystran", "input": "model.bdf"},
        "minimize": "mass",
        "constraints": LIMITS[solution],
    }
    found = Probe(folder, study, {"model.bdf": deck}).misfits()
    assert found.pop("objective") < 1e-3
    return found


def frame():
    """A braced portal with a pinned joint, and a mass on a rigid arm."""
    points = [(0, 750 * i) for i in range(4)] + [(1000 * i, 3000) for i in range(5)]
    points += [(4000, 750 * i) for i in (3, 2, 1, 0)]
    lines = [f"GRID,{n},,{x}.,0.,{z}." for n, (x, z) in enumerate(points, 1)]
    lines += [f"CBAR,{e},{2 if 5 <= e <= 8 else 1},{e},{e + 1},0.,1.,0." for e in range(1, 13)]
    lines[-5] += ",,+P\n+P,,5"
    return (
        "\n".join(lines)
        + """
GRID,20,,2000.,200.,3000.\nRBE2,30,7,123456,20\nCONM2,31,20,,0.2
CROD,40,3,1,9\nPROD,3,1,{{ rod }}
PBARL,1,1,,TUBE,,,,,+T\n+T,{{ r }},{{ r - 5 }}
PBARL,2,1,,BAR,,,,,+B\n+B,{{ h }},60.
SPC1,1,123456,1,13
FORCE,1,20,,30000.,0.1,0.,-1.\nGRAV,2,,9810.,0.,0.3,-1.
PLOAD1,2,2,FX,FR,0.,1.,1.,1."""
    )


@pytest.mark.parametrize("solution", CONTROL)
def test_bars_and_rods(tmp_path, solution):
    assert all(
        misfit < 0.1 for misfit in misfits(tmp_path, solution, frame(), sizes(rod=20, r=50, h=120)).values()
    )


def plate(card):
    """A cantilever plate, 600 by 300, with a thickness for each half."""
    lines = [f"GRID,{10 * i + j + 1},,{60 * i}.,{50 * j}.,0.,,6" for i, j in product(range(11), range(7))]
    for e, (i, j) in enumerate(product(range(10), range(6)), 1):
        a, b, c, d = (10 * i + j + step for step in (1, 11, 12, 2))
        pieces = [f"{a},{b},{c},{d}"] if card == "CQUAD4" else [f"{a},{b},{c}", f"{a},{c},{d}"]
        lines += [f"{card},{e + 100 * k},{1 + i // 5},{nodes}" for k, nodes in enumerate(pieces)]
    lines += [f"FORCE,1,{n},,500.,-1.,0.,0." for n in range(101, 108)]
    lines += ["PSHELL,1,1,{{ a }},1,,1", "PSHELL,2,1,{{ b }},1,,1", "SPC1,1,12345,1,THRU,7"]
    return "\n".join([*lines, "PLOAD2,2,0.01,1,THRU,60"])


@pytest.mark.parametrize(("solution", "card"), [("101", "CQUAD4"), ("101", "CTRIA3"), ("103", "CQUAD4")])
def test_shells(tmp_path, solution, card):
    assert all(misfit < 0.1 for misfit in misfits(tmp_path, solution, plate(card), sizes(a=10, b=6)).values())


def test_a_laminate(tmp_path):
    layup = "MAT8,2,140000.,9000.,0.3,5000.,5000.,4000.,1.6-9\nPCOMP,1,,,,,,,SYM,+L\n"
    layup += "+L,2,{{ a }},30.,YES,2,{{ c }},-60.,YES"
    bulk = plate("CQUAD4").replace("PSHELL,1,1,{{ a }},1,,1", layup)
    assert misfits(tmp_path, "101", bulk, sizes(a=2, b=6, c=3))["sag"] < 0.1
