"""The adapter for MSC and Simcenter Nastran, on .f06 files written here in their layout."""

import inspect
import math
import os

import numpy as np
import pytest
from checking import check
from deck_runs import changed
from stand_ins import codes, command, draft, failure, program, read, replaying, solve

from apopt.problem.errors import InputError, ReadError
from apopt.readers.base import Folder
from apopt.solvers.nastran.msc import tables
from apopt.solvers.nastran.msc.pages import F06File
from apopt.solvers.outputs import reader
from apopt.solvers.registry import solver_for
from apopt.study import survey

ROD = "CROD,1,1,1,2\nPROD,1,1,100."
END = "1                                        * * * END OF JOB * * *\n"


def deck(bulk=ROD, control="LOAD = 1", solution=101):
    corners = [(0, 0, 0), (1000, 0, 0), (1000, 100, 0), (0, 100, 0)][: 4 if "QUAD" in bulk else 2]
    grids = "".join(f"GRID,{n},,{x}.,{y}.,{z}.\n" for n, (x, y, z) in enumerate(corners, 1))
    return (
        f"SOL {solution}\nCEND\nSPC = 1\n{control}\nBEGIN BULK\n{grids}MAT1,1,200000.,,0.,7.85-9\n"
        f"SPC1,1,123456,1\nSPC1,1,23456,2\nFORCE,1,2,,10000.,1.,0.,0.\n{bulk}\nENDDATA\n"
    )


def reals(*values, decimals=6):
    return "".join(f"{v:{decimals + 9}.{decimals}E}" if v else f"{'   0.0':<{decimals + 9}}" for v in values)


def table(title, rows, case=1, state=""):
    """Two rows to a page, so that every element's rows are cut by one."""
    spaced = "   ".join(" ".join(word) for word in title.split())
    top = f"1    A TITLE{'NX NASTRAN   PAGE    14':>110}\n{'':132}\n0{f'SUBCASE {case}':>117}\n{state}\n"
    heading = f"{top}{'':30}{spaced}\n  ELEMENT    SA1    POINT\n    ID.    SB1    NORMAL-X\n"
    pages = (heading + "".join(f"{row}\n" for row in rows[i : i + 2]) for i in range(0, len(rows), 2))
    return "".join(pages) + " *** USER INFORMATION MESSAGE 4114 (OUTPX2)\n      101      63      8\n"


def at_nodes(title, rows, **page):
    return table(
        title,
        [f"{node:14}      G   {reals(*[*values, 0, 0, 0, 0, 0][:6])}" for node, *values in rows],
        **page,
    )


def pulled(force, area=100.0, **page):
    return (
        at_nodes("DISPLACEMENT VECTOR", [(1, 0), (2, force / area / 200)], **page)
        + at_nodes("FORCES OF SINGLE-POINT CONSTRAINT", [(1, -force)], **page)
        + table("FORCES IN ROD ELEMENTS (CROD)", [f"{1:14}   {reals(force, 0)}"], **page)
        + table(
            "STRESSES IN ROD ELEMENTS (CROD)", [f"{1:14} {reals(force / area)}  1.5E+00 {reals(0)}"], **page
        )
    )


def modes(eigenvalues, case=1, title="REAL EIGENVALUES"):
    rows = [(n, e, abs(e) ** 0.5, abs(e) ** 0.5 / 2 / math.pi) for n, e in enumerate(eigenvalues, 1)]
    return table(title, [f"{n:9}{n:10}    {reals(*values, 1, 1)}" for n, *values in rows], case)


def stand_in(folder):
    """The rod's closed form, if the deck asks for it."""
    helpers = "".join(map(inspect.getsource, (reals, table, at_nodes, pulled)))
    code = f"""import re, sys
assert sys.argv[1:] == ['job.bdf', 'scr=yes', 'old=no', 'bat=no']
deck = open('job.bdf').read()
assert 'STRESS(PRINT,CORNER) = ALL' in deck and not re.search('(?m)^(DESVAR|SOL 200)', deck)
area = float(re.search('PROD,1,1,(.*)', deck)[1])
open('job.f06', 'w').write(' IF THE FLAG IS FATAL, THEN\\n' + pulled(10000, area) + {END!r})
"""
    return program(folder, helpers + code)


def results(folder, text, bulk=ROD, **keys):
    (folder / "job.bdf").write_text(deck(bulk, **keys))
    (folder / "job.f06").write_text(text + END)
    files = Folder(folder)

    def job(quantity, **keys):
        return read(files, "msc_f06", "job.f06", quantity, **keys)

    job.codes = lambda: {caveat.code for caveat in files.caveats}
    return job


def stresses(folder, title, rows):
    (folder / "a.f06").write_text(table(f"STRESSES IN {title}", rows) + END, newline="\r\n")
    f06 = F06File(folder / "a.f06")
    ids, tensor = tables.stresses(f06, *f06.kinds("STRESS"))
    return ids.tolist(), tensor.tolist()


def test_a_deck_is_drafted_and_solved(tmp_path):
    flags = "--adapter", "nastran", "--max-stress", "200"
    result = solve(draft(tmp_path, "a.bdf", deck(), *flags, executable=stand_in(tmp_path)), "--budget", "15")
    assert result["status"] == "feasible" and codes(result) == {"unverified-adapter"}
    assert result["variables"]["A_1"] == pytest.approx(50, rel=2e-3)


def test_a_sol_200_deck_goes_to_the_nastran_that_is_found(tmp_path, monkeypatch):
    stand_in(tmp_path).rename(tmp_path / "nastran")
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    found = survey.find_executable
    monkeypatch.setattr(
        survey, "find_executable", lambda names, at: "mystran" not in names and found(names, at)
    )
    design = "DESVAR,1,A,100.,10.,150.\nDVPREL1,1,PROD,1,A\n,1,1.\nDRESP1,1,W,WEIGHT\n"
    design += "DRESP1,2,S,STRESS,PROD,,2,,1\nDCONSTR,5,2,-200.,200."
    study = draft(tmp_path, "a.bdf", deck(f"{ROD}\n{design}", "LOAD = 1\nDESOBJ = 1\nDESSUB = 5", 200))
    assert "adapter: nastran" in study.read_text()
    assert solve(study, "--budget", "15")["variables"]["A"] == pytest.approx(50, rel=2e-3)


def test_each_commercial_adapter_says_how_it_was_checked(tmp_path):
    assert " ".join(command(tmp_path, "adapters").output.split()).count("never with the solver") == 3


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            " *** USER FATAL MESSAGE 9050 (SEKRRS)\n     RUN TERMINATED DUE TO EXCESSIVE PIVOT RATIOS\n"
            + END,
            "PIVOT",
        ),
        (" ^^^ USER FATAL MESSAGE 9032 (ERRPH1)\n" + END, "9032"),
        (pulled(1e4)[:-300], "did not finish"),
        (pulled(1e4).replace("1.000000E+02", "         NaN") + END, "NaN"),
        (pulled(1e4).replace("5.000000E-01", "         NAN") + END, "NAN"),
        (pulled(0) + END, "is zero"),
        (pulled(1e14) + END, "mechanism"),
        (
            " LOAD SEQ. NO.  EPSILON  EXTERNAL WORK\n    1   2.0E-01   1.3E+01  ****\n" + pulled(1e4) + END,
            "mechanism",
        ),
    ],
    ids=["fatal", "fatal in DMAP", "cut", "NaN", "NAN", "no load", "moves far", "epsilon"],
)
def test_a_failed_or_cut_run_is_a_failure_in_the_solvers_words(tmp_path, text, words):
    flags, executable = (
        ("--adapter", "nastran", "--max-stress", "200"),
        replaying(tmp_path, {"job.f06": text}),
    )
    assert words in failure(draft(tmp_path, "a.bdf", deck(), *flags, executable=executable))


def test_the_solvers_warnings_are_passed_on_but_for_routine_ones(tmp_path):
    said = " *** USER WARNING MESSAGE 324 (XSORSO)\n     BLANK\n"
    said += " *** USER WARNING MESSAGE 2251 (IFS1P)\n     ODD MAT1\n"
    executable = replaying(tmp_path, {"job.f06": said + pulled(1e4) + END})
    study = draft(tmp_path, "a.bdf", deck(), "--adapter", "nastran", executable=executable)
    warnings = " ".join(check(study, tmp_path)["warnings"])
    assert "ODD MAT1" in warnings and "BLANK" not in warnings


def test_rods_and_panels_come_two_to_a_line_with_or_without_margins(tmp_path):
    rows = [
        f"{7:14} {reals(-1.5)}  2.0E-01 {reals(0)}          {12345678:14} {reals(0)}          {reals(4e-120)}"
    ]
    ids, tensor = stresses(tmp_path, "ROD ELEMENTS (CONROD)", [rows[0].replace("E-120", "-120 ")])
    assert ids == [7, 12345678] and tensor == [[-1.5, 0, 0, 0, 0, 0], [0, 0, 0, 4e-120, 0, 0]]
    ids, tensor = stresses(tmp_path, "SHEAR PANELS (CSHEAR)", [f"{328:9}     {reals(9, 8)}   7.2E+01"])
    assert ids == [328, 328] and [row[3] for row in tensor] == [9, 8]


def test_a_solids_lines_are_joined_across_pages(tmp_path):
    def point(label, xx):
        cosines = "0.00 0.65-0.76"
        return [
            f"0{label:>21}  X {reals(xx)}  XY {reals(4)}   A {reals(9)}  LX {cosines} {reals(9, 9)}",
            f"{'Y':>26} {reals(2)}  YZ {reals(0)}   B {reals(9)}  LY {cosines}",
            f"{'Z':>26} {reals(3)}  ZX {reals(-6)}   C {reals(9)}  LZ {cosines}",
        ]

    rows = [f"0{5:10}           0GRID CS  4 GP", *point("CENTER", 1), *point(12345678, 0)]
    title = "TETRAHEDRON SOLID ELEMENTS (CTETRA)"
    assert stresses(tmp_path, title, rows) == ([5, 5], [[1, 2, 3, 4, 0, -6], [0, 2, 3, 4, 0, -6]])
    with pytest.raises(ReadError, match="lacks a row"):
        stresses(tmp_path, title, rows[:-1])


def quad(xx):
    """The centre and four corners, whose second face has twice the stress."""
    labels = [f"0{1:10}    CEN/4", *(f"{corner:20}" for corner in (1, 2, 3, 12345678))]
    rows = [
        f"{label if face == 1 else '':20}{reals(2 * face - 3, face * stress, 0, 0)}    0.0   {reals(9, 9, 9)}"
        for label, stress in zip(labels, xx, strict=True)
        for face in (1, 2)
    ]
    return table("STRESSES IN QUADRILATERAL ELEMENTS (QUAD4)", rows)


def test_a_shells_stress_is_its_peak_unless_a_place_is_named(tmp_path):
    job = results(tmp_path, quad([10, 5, -30, 5, 5]), "CQUAD4,1,1,1,2,3,4\nPSHELL,1,1,2.,1")
    assert job("von_mises").values.tolist() == [60] and not job.codes()
    assert job("stress", at="Z1 corner 2", measure="minor").values.tolist() == [-30]
    assert job("von_mises", at="Z2", property=1).values.tolist() == [20] and job.codes() == {"centre-stress"}


def test_a_plys_stress_is_taken_at_its_faces(tmp_path):
    """Two plies of 1 in pure bending: a curvature of 1e-3 gives 100 at their middles, and 200 outside."""
    moved = [(n, 0, 0, -1e-3 * x**2 / 2, 0, 1e-3 * x, 0) for n, x in enumerate((0, 1000, 1000, 0), 1)]
    rows = [f"0{1:8}{ply:5} {reals(xx, 0, 0, 0, 0, decimals=5)}   89.88" for ply, xx in ((1, -100), (2, 100))]
    plies = table("STRESSES IN LAYERED COMPOSITE ELEMENTS (QUAD4)", rows)
    bulk = "CQUAD4,1,1,1,2,3,4\nPCOMP,1\n,1,1.,0.,YES,1,1.,0.,YES"
    assert results(tmp_path, at_nodes("DISPLACEMENT VECTOR", moved) + plies, bulk)(
        "von_mises"
    ).values == pytest.approx(200)
    job = results(tmp_path, plies, bulk)
    assert job("von_mises").values == 100 and job.codes() == {"ply-middle"}


@pytest.mark.parametrize("card", ["CBAR", "CBEAM"])
def test_a_round_bar_has_its_peak_with_torsion(tmp_path, card):
    """Nastran's four points see each moment alone, which gives 100."""
    moment, bending = 100 * math.pi * 10**3 / 4, reals(100, -100, 100, -100)
    if card == "CBAR":
        forces = [f"{1:13}  {reals(*[moment] * 4, 0, 0, 0, 2 * moment)}"]
        points = [f"0{1:8}{bending}{reals(0, 100, -100)}", f"{'':9}{bending}{'':15}{reals(100, -100)}"]
    else:
        ends = [f"{1:19}   0.000 ", f"{2:19}   1.000 "]
        forces = [f"0{1:10}", *(end + reals(moment, moment, 0, 0, 0, 2 * moment, 0) for end in ends)]
        points = [f"0{1:10}", *(end + bending + reals(100, -100) for end in ends)]
    name = f"{card[1:]} ELEMENTS ({card})"
    text = table(f"FORCES IN {name}", forces) + table(f"STRESSES IN {name}", points)
    job = results(tmp_path, text, f"{card},1,1,1,2,0.,1.,0.\nP{card[1:]}L,1,1,,ROD\n,10.")
    assert job("von_mises").values == pytest.approx(100 * (2 + 3) ** 0.5, rel=0.01)
    assert job("stress", at="end B", measure="lowest").values == -100 and job("axial_stress").values == 0


def test_the_stress_between_a_beams_ends_counts(tmp_path):
    stations = [f"{0:19}   {at:.3f} {reals(xx, 0, 0, 0, xx, 0)}" for at, xx in ((0, 1), (0.5, 80), (1, 2))]
    text = table("STRESSES IN BEAM ELEMENTS (CBEAM)", [f"0{1:10}", *stations])
    job = results(tmp_path, text, "CBEAM,1,1,1,2,0.,1.,0.\nPBEAML,1,1,,ROD\n,10.,0.,YES,1.,5.")
    assert job("von_mises").values == 80 and job.codes() == {"bar-section"}


def test_every_subcase_and_combination_counts_and_no_mode_shape_does(tmp_path):
    control = "SUBCASE 1\nLOAD = 1\nSUBCASE 20\nLOAD = 1\nSUBCOM 30\nSUBSEQ = 1.35, -1.5"
    shape = pulled(9e5, state="      EIGENVALUE =  2.005177E+05")
    stress = results(tmp_path, pulled(1e4) + shape + pulled(-2e4, case=20), control=control)("axial_stress")
    assert stress.values == pytest.approx([100, -200, 435]) and stress.axes[0]["case"].tolist() == [1, 20, 30]


@pytest.mark.parametrize("other", ["CROD,2,1,1,2", "CBEND,2,5,1,2"])
def test_an_element_that_the_results_lack_is_an_error(tmp_path, other):
    with pytest.raises(ReadError, match=r"element 2 in subcase 1|CBEND 2"):
        results(tmp_path, pulled(1e4), f"{ROD}\n{other}")("von_mises")


def test_a_load_that_autospc_holds_or_no_support_carries_is_refused(tmp_path):
    def totals(of, force):
        return f"0   {of:<9}RESULTANT\n0    1   FX  {reals(force)}\n   TOTALS{reals(force, *[0] * 5)}\n"

    for text, expected in (
        (totals("OLOAD", 1e4) + totals("SPCFORCE", -1e4) + pulled(1e4), set()),
        (totals("OLOAD", 1e4) + totals("SPCFORCE", -5e3) + pulled(5e3), {"unbalanced-loads"}),
        (
            pulled(1e4).replace(f"{1:14}      G   {reals(-1e4)}", f"{2:14}      G   {reals(-1e4)}"),
            {"unbalanced-loads"},
        ),
    ):
        job = results(tmp_path, text)
        assert job("displacement").values.any() and job.codes() == expected


def test_the_mass_is_nastrans_checked_against_the_mesh(tmp_path):
    def weight(mass):
        return "  MASS AXIS SYSTEM (S)     MASS     X-C.G.\n" + "".join(
            f"   {a} {reals(mass, 0)}\n" for a in "XYZ"
        )

    for text, mass, expected in (
        ("", 7.85e-4, set()),
        (weight(7.86e-4), 7.86e-4, set()),
        (weight(1), 1, {"mass-mismatch"}),
    ):
        job = results(tmp_path, text)
        assert job("mass").values == pytest.approx(mass) and job.codes() == expected


def test_frequencies_and_each_subcases_buckling_factors(tmp_path):
    later = modes([-1, 4 * math.pi**2, 1e4, 1e9]).replace(
        "A L U E S\n", "A L U E S\n   (AFTER AUGMENTATION OF RESIDUAL VECTORS)\n"
    )
    job = results(tmp_path, modes([-1, 4 * math.pi**2, 1e4]) + later, control="METHOD = 1", solution=103)
    assert job("frequency").values == pytest.approx([0, 1, 100 / 2 / math.pi])
    control = (
        "METHOD = 1\nSUBCASE 1\nLOAD = 1\nSUBCASE 2\nLOAD = 1\nSUBCASE 3\nSTATSUB = 1\nSUBCASE 4\nSTATSUB = 2"
    )
    text = pulled(1e4) + pulled(2e4, case=2) + modes([3, -4, 5], 3) + modes([-1, 2], 4)
    job = results(tmp_path, text, control=control, solution=105)
    assert job("buckling_factor", mode=1).values.tolist() == [3, 2]
    assert job("axial_stress").values.tolist() == [100, 200]


def test_the_analysed_deck_prints_everything_and_can_buckle_each_load(tmp_path):
    bulk = (
        "CQUAD4,1,1,1,2,3,4\nPCOMP   1\n        1       1.      0.      NO      1       1.\nPARAM,NOCOMPS,-1"
    )
    (tmp_path / "job.bdf").write_text(
        deck(bulk, "SET 1 = 2\nDISP(PLOT) = 1\nSTRAIN(SORT2) = ALL\nLOAD = 1\nOUTPUT(XYOUT)")
    )
    options = reader("msc_f06").Options(
        file="job.f06", format="msc_f06", quantity="buckling_factor", added_modes=3
    )
    text = solver_for("msc").prepare(tmp_path / "job.bdf", {"factor": options}).partition("ENDDATA")[0]
    assert text.count("YES") == 2 and not any(word in text for word in ("PLOT", "SORT2", "NOCOMPS"))
    words = [
        "SOL 105",
        "LOAD = 1",
        "SUBCASE 1",
        "DISPLACEMENT(PRINT) = ALL",
        "SUBCASE 2",
        "STATSUB = 1",
        "XYOUT",
        "EIGRL",
    ]
    assert (np.diff([text.index(word) for word in words]) > 0).all()
    assert results(tmp_path, pulled(1e4) + modes([-2, -7], 2))("buckling_factor", added_modes=2).values == 7


@pytest.mark.parametrize(
    ("old", "new", "words"), [("101", "106", "SOL 101, 103 or 105"), ("ENDDATA", "BEGIN SUPER=1", "superel")]
)
def test_what_is_not_read_is_refused(tmp_path, old, new, words):
    (tmp_path / "job.bdf").write_text(changed(deck(), old, new))
    options = reader("msc_f06").Options(file="job.f06", format="msc_f06", quantity="mass")
    with pytest.raises(InputError, match=words):
        solver_for("msc").review(tmp_path / "job.bdf", {"mass": options})
