"""Results of the real MYSTRAN against closed-form answers."""

import numpy as np
import pytest
from deck_runs import BARS, DENSITY, EULER, LENGTH, QUADS, SHELL, TRIANGLES, E, Job, bulk_deck, changed, truss
from pytest import approx

from apopt.problem.errors import ReadError
from apopt.readers.base import Folder

ON_BOTH_CORNERS = "FORCE,1,11,,0.5,{0}\nFORCE,1,31,,0.5,{0}"
BUCKLING = "DISPLACEMENT = ALL\nSUBCASE 1\nLOAD = 1\nSUBCASE 2\nMETHOD = 1"


def test_truss(tmp_path):
    job = Job(tmp_path, truss("truss10_mystran.bdf"))
    assert job("mass").values == approx(5060.926)
    assert job("displacement", node=1, component="y").values == approx([-1.999965])
    assert job("axial_stress").axes[0]["element"].tolist() == list(range(1, 11))
    assert job("axial_stress", element=[4, 5]).values == approx([-6.578936, 25.00271])
    assert job("von_mises").values == approx(abs(job("axial_stress").values))
    assert job("reaction").values.sum(axis=0) == approx([0, 200, 0], abs=1e-3)
    assert not job.folder.warnings


def test_subcases_of_a_bar(tmp_path):
    control = (
        "SET 5 = 1 THRU 3 EXCEPT 2,\n 9\nDISP = ALL\nSTRESS = ALL\nSUBCASE 10\nLOAD = 1\nSUBCASE 20\nLOAD = 2"
    )
    job = Job(tmp_path, bulk_deck(BARS + "FORCE,1,11,,1.,0.,1.,0.\nFORCE,2,11,,400.,-1.,0.,0.", control))
    stiffness = E * 10 * 20**3 / 12
    assert job("displacement", case=10, node=11, component="y").values == approx(
        [LENGTH**3 / 3 / stiffness], 1e-3
    )
    assert job("rotation", case=10, node=11, component="z").values == approx([LENGTH**2 / 2 / stiffness])
    assert job("von_mises", element=1).values == approx([1.5, 2])
    assert job("stress", case=10, element=1, component="xx").values == approx([1.5, -1.5, 1.35, -1.35])
    assert job("axial_stress", case=20).values == approx([-2] * 10)
    assert job("von_mises", set=5, case=20).axes[0]["element"].tolist() == [1, 3, 9]
    assert job("von_mises").where(10) == "case 20, element 1"
    assert job("mass").values == approx(DENSITY * 200 * LENGTH)


def test_rod_torsion_counts_in_von_mises(tmp_path):
    rod = "CROD,1,3,1,2\nPROD,3,1,2.,4.,3.\nFORCE,1,2,,8.,1.,0.,0.\nMOMENT,1,2,,4.,1.,0.,0."
    deck = changed(
        bulk_deck(rod), ",0.,7.85-9", ",0.,7.85-9,,,,+M\n+M,200.,200.,100."
    )  # Margins are printed.
    assert Job(tmp_path, deck)("von_mises").values == approx([np.sqrt(4**2 + 3 * 3**2)])


@pytest.mark.parametrize("request_", ["STRESS", "STRESS(CORNER)", "STRESS(MAXS)"])
@pytest.mark.parametrize("elements", [QUADS, TRIANGLES], ids=["quads", "triangles"])
def test_shells(tmp_path, elements, request_):
    control = f"LOAD = 1\nDISP = ALL\n{request_} = ALL"
    job = Job(tmp_path, bulk_deck(elements + SHELL + ON_BOTH_CORNERS.format("0.,0.,1."), control))
    stress = job("von_mises")
    assert len(stress.values) == elements.count("\n")
    assert stress.values.max() == approx(LENGTH / (100 * 5**2 / 6), rel=0.07)


def test_plies_springs_and_bars_together(tmp_path):
    plies = "PCOMP,2\n,1,2.,0.,YES,1,3.,0.,YES\nCELAS1,99,8,11,3,1,3\nPELAS,8,1.,,1.\n"
    job = Job(tmp_path, bulk_deck(QUADS + plies + ON_BOTH_CORNERS.format("1000.,0.,0.")))
    assert job("von_mises").values == approx([2] * 10, rel=1e-4)
    assert len(job("stress", element=41).values) == 2 * (1 + 2 * 4)  # Each ply's middle, and faces' corners.


def test_shear_panels(tmp_path):
    panels = "".join(f"CSHEAR,{40 + i},4,{i},{i + 1},{i + 21},{i + 20}\n" for i in (1, 2, 3))
    edges = [(i, i + 1) for i in (1, 2, 3, 21, 22, 23)] + [(i, i + 20) for i in (2, 3, 4)]
    rods = "".join(f"CROD,{n},3,{a},{b}\n" for n, (a, b) in enumerate(edges, 1))
    job = Job(tmp_path, bulk_deck(f"{panels}{rods}PSHEAR,4,1,2.\nPROD,3,1,50.\nFORCE,1,4,,200.,0.,1.,0."))
    assert abs(job("stress", element=[41, 42, 43], component="xy").values) == approx([1] * 3, rel=1e-4)


def test_solids(tmp_path):
    top = "".join(
        f"GRID,{n},,{x}.,{y}.,100.\n" for n, x, y in ((51, 0, 0), (52, 100, 0), (53, 100, 100), (54, 0, 100))
    )
    pull = "".join(f"FORCE,1,{node},,7500.,1.,0.,0.\n" for node in (2, 22, 52, 53))
    brick = "CHEXA,1,1,1,2,22,21,51,52\n,53,54\nPSOLID,1,1,,2,,FULL\nSPC1,1,123,51,54"
    job = Job(tmp_path, bulk_deck(top + pull + brick))
    assert job("von_mises").values == approx([3])


def test_frequencies(tmp_path):
    job = Job(tmp_path, bulk_deck(BARS + "EIGRL,1,,,2", "METHOD = 1\nDISPLACEMENT = ALL", solution=103))
    weak = 1.875104**2 / (2 * np.pi * LENGTH**2) * np.sqrt(E * 10**2 / 12 / DENSITY)
    assert job("frequency").values == approx([weak, 2 * weak], rel=0.01)
    with pytest.raises(ReadError, match="gives no displacement under a load"):
        job("displacement")


@pytest.mark.parametrize("true_factor", [0.01, 0.3, 2.5, 1000])
def test_buckling_factor_is_the_lowest(tmp_path, true_factor):
    force = EULER / true_factor
    job = Job(
        tmp_path, bulk_deck(f"{BARS}FORCE,1,11,,{force:.6f},-1.,0.,0.\nEIGRL,1,,,3", BUCKLING, solution=105)
    )
    assert job("buckling_factor", mode=1).values == approx([true_factor], rel=0.001)
    assert job("displacement", node=11).values[0] == approx([-force * LENGTH / (E * 200), 0, 0])


def test_factors_for_the_reversed_load_are_left_out(tmp_path):
    loads = "FORCE,1,11,,1.,-1.,0.,0.\nFORCE,1,9,,100.,1.,0.,0.\nEIGRL,1,,,"
    with pytest.raises(ReadError, match="Ask for more modes"):
        Job(tmp_path, bulk_deck(f"{BARS}{loads}3", BUCKLING, solution=105))("buckling_factor")
    factors = Job(tmp_path, bulk_deck(f"{BARS}{loads}30", BUCKLING, solution=105))("buckling_factor").values
    assert EULER < factors[0] < 25 * EULER  # Only the last fifth is compressed.
    assert (np.diff(factors) >= 0).all()


def test_a_file_cut_short_or_from_another_solver(tmp_path):
    job, path = Job(tmp_path, truss("truss10_mystran.bdf")), tmp_path / "job.F06"
    data = path.read_bytes()
    for damaged, words in (
        (data[:-700], "did not finish"),
        (data.replace(b"MYSTRAN", b"OTHER"), "not written by"),
    ):
        path.write_bytes(damaged)
        job.folder = Folder(tmp_path)
        with pytest.raises(ReadError, match=words):
            job("mass")
