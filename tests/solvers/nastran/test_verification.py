"""The verification table: each element under each load in the real MYSTRAN, beside its closed form.

A cell is within 5% on the unsafe side, or it has a caveat, or it is refused.
"""

import numpy as np
import pytest
from deck_runs import DENSITY, LENGTH, E, bulk_deck
from pytest import approx
from solvers.nastran.cells import cells
from solvers.nastran.mystran_runs import Analysis
from solvers.nastran.specimens import Specimen

SPREAD = ("pressure", "weight")
BENT = ("out of plane", "in plane", *SPREAD, "torsion", "vibration", "buckling")
QUADS = dict.fromkeys(SPREAD, "coarse-mesh") | {"torsion": "thick-shell"}
TRIANGLES = dict.fromkeys(SPREAD, "one-point-stress") | {"torsion": "thick-shell", "in plane": "locking"}
TABLE = {
    # For each element, the cells that are not clean, with a code that each has. All others have none.
    "CBAR": {},
    "CQUAD4": QUADS,
    "CQUAD4K": QUADS,
    "CQUAD4 PCOMP": QUADS,
    "CQUAD4 MITC4+": QUADS | {"in plane": "locking"},
    "CQUAD8": {"torsion": "thick-shell"} | dict.fromkeys(("heat", "vibration", "buckling"), "refused"),
    "CTRIA3": TRIANGLES,
    "CTRIA3K": TRIANGLES,
    "CTRIA3 PCOMP": TRIANGLES | {"buckling": "refused"},
    "CTETRA4": dict.fromkeys(BENT, "locking"),
    "CPENTA6": dict.fromkeys(BENT, "locking"),
    "CHEXA8": dict.fromkeys(BENT, "locking"),
    "CHEXA8 REDUCED": dict.fromkeys(BENT, "locking"),
    "CTETRA10": {},
    "CPENTA15": {},
    "CHEXA20": {},
}
SIZES = {"thin, turned": (50.0, 5.0, True), "thick": (200.0, 40.0, False)}


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("element", TABLE)
def test_a_row_of_the_table(tmp_path, element, size):
    for load, found in cells(tmp_path, Specimen(element, *SIZES[size])).items():
        for ratio, codes in found:
            assert ratio >= 0.95 or codes, (load, found)
        if load in TABLE[element]:
            assert any(TABLE[element][load] in codes for _, codes in found), (load, found)
        else:
            assert all(not codes and ratio < 1.4 for ratio, codes in found), (load, found)


@pytest.mark.parametrize("along", [(1, 0, 0), (2 / 7, 3 / 7, 6 / 7)], ids=["straight", "turned"])
@pytest.mark.parametrize("rod", ["CROD,{0},1,{1},{2}", "CONROD,{0},{1},{2},1,50.,400.,4."])
def test_rods(tmp_path, rod, along):
    x, y, z = (f"{value:.9f}" for value in along)
    bulk = f"GRID,97,,0.,0.,0.\nGRID,98,,{y},-{x},0.\nGRID,99,,{x},{y},{z}\n"
    bulk += "CORD1R,9,97,99,98\nPROD,1,1,50.,400.,4.\n"
    bulk += "".join(f"GRID,{100 + i},9,0.,0.,{50 * i}.,9,{1245 if i else 123456}\n" for i in range(21))
    bulk += "".join(rod.format(i + 1, 100 + i, 101 + i) + "\n" for i in range(20))
    bulk += "FORCE,1,120,9,1.,0.,0.,1.\nMOMENT,2,120,9,1.,0.,0.,1.\nGRAV,3,9,1.+4,0.,0.,1.\nEIGR,1,MGIV,,,,1"
    analysis = Analysis(tmp_path, bulk_deck(bulk, "".join(f"SUBCASE {i}\nLOAD = {i}\n" for i in (1, 2, 3))))
    assert analysis("von_mises", element=1) == approx([1 / 50, np.sqrt(3) / 100, DENSITY * 1e7], rel=0.03)
    assert analysis("displacement", node=120, case=1, axes="basic")[0] == approx(
        np.multiply(along, LENGTH / (50 * E))
    )
    assert analysis("rotation", node=120, case=2, component="z") == approx([LENGTH / (E / 2 * 400)])
    frequency = Analysis(tmp_path, bulk_deck(bulk, "METHOD = 1", 103))("frequency")[0]
    assert frequency == approx(np.sqrt(E / DENSITY) / (4 * LENGTH), rel=0.01)
