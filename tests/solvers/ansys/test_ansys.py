"""The Ansys adapter, on listings written here in the solver's layout."""

import inspect

import pytest
from deck_runs import changed
from stand_ins import codes, draft, failure, program, read, refusal, replaying, solve

from apopt.problem.errors import ReadError
from apopt.solvers.registry import solver_for

SCRIPT = """/BATCH
/TITLE, Strip at $5, t = 9
Thick = 5        ! mm
span = 100 $ pull = 2000
*SET,DIVS,4
wall = THICK
/PREP7
ET,1,PLANE183,,,3
R,1,wall
MP,EX,1,2E5
MP,DENS,1,7.85E-9
RECTNG,0,span,0,10
LESIZE,ALL,,,DIVS
AMESH,ALL
/SOLU
F,2,FX,pull
SOLVE
FINISH
/POST1
*GET,TIP,NODE,2,U,X
/EXIT,NOSAVE
"""
END = " NUMBER OF WARNING MESSAGES ENCOUNTERED=      0\n NUMBER OF ERROR   MESSAGES ENCOUNTERED=      0\n"


def listing(item, columns, rows, step=1, substep=1, of="NODAL"):
    """In the default format, in which negative numbers touch."""

    def number(value):
        if not value:
            return " " * 13 if value is None else "  0.0000     "
        digits, exponent = f"{abs(value):.4E}".split("E")
        return f"{'-' if value < 0 else ' '}0.{digits.replace('.', '')}E{int(exponent) + 1:+04}"

    page = f"\n  LOAD STEP={step:6}  SUBSTEP={substep:6}\n   TIME=    1.0000      LOAD CASE=   0\n\n    NODE"
    page += "".join(f"{label:>9}    " for label in columns.split()) + "\n"
    lines = [f"{node:8} {''.join(map(number, values))}\n" for node, *values in rows]
    banner = "\n *** MAPDL - ENGINEERING ANALYSIS SYSTEM  RELEASE 2025 R2 ***\n 00000000  VERSION=LINUX x64\n"
    body = banner.join(page + "".join(lines[i : i + 2]) for i in range(0, len(lines), 2))
    largest = " MAXIMUM ABSOLUTE VALUES\n NODE     2\n VALUE  0.9E+009\n"
    return f"\n PRINT {item:<4} {of} SOLUTION PER NODE\n{body}\n{largest}"


def got(name, value):
    return f"\n *GET  {name}  FROM  ACTI  ITEM=SET  NSET  VALUE=  {value:.9G}    \n"


def analysis(*parts):
    return "\n PARAMETER APOPT_START =     1.000000000\n" + "".join(parts) + "\n PARAMETER APOPT_END =  1.0\n"


def pulled(stress, step=1, substep=1):
    moved = [(n, stress / 2000 * (n - 1), -1e-3, 0, 1) for n in (1, 2, 3)]
    tensors = [(n, stress, 0, 0, 0, 0, 0) for n in (1, 2, 3)]
    return listing("U", "UX UY UZ USUM", moved, step, substep) + listing(
        "S", "SX SY SZ SXY SYZ SXZ", tensors, step, substep
    )


def stand_in(folder):
    """The strip's closed form, if the script asks for it before it exits."""
    helpers = "".join(map(inspect.getsource, (listing, got, analysis, pulled)))
    code = f"""import re, sys
assert sys.argv[1:] == ['-b', '-i', 'job.inp', '-o', 'job.out']
script = open('job.inp').read()
assert re.search('OUTRES,ALL,ALL\\nSOLVE.*PRNSOL,U.*PRESOL,S.*RESUME.*TIP = TIP\\n/EXIT', script, re.S)
thick, pull = (float(re.search(name + r' = (\\S+)', script)[1]) for name in ('Thick', 'pull'))
mass = f'  *** MASS SUMMARY BY ELEMENT TYPE ***\\n\\n  TYPE  MASS\\n   1  {{7.85e-6 * thick:.5E}}\\n'
open('job.out', 'w').write(mass + analysis(got('APOPT_STATES', 1), pulled(pull / 10 / thick)) + {END!r})
raise SystemExit(8)
"""
    return program(folder, helpers + code)


def results(folder, text):
    (folder / "job.out").write_text(text)
    return lambda quantity, **keys: read(folder, "ansys", "job.out", quantity, **keys)


def test_a_script_is_drafted_and_solved(tmp_path):
    study = draft(tmp_path, "strip.dat", SCRIPT, "--max-stress", "100", executable=stand_in(tmp_path))
    assert all(line in study.read_text() for line in ("adapter: ansys", "span: 100", "pull: 2000", "DIVS: 4"))
    result = solve(study, "--budget", "15")
    assert result["status"] == "feasible" and codes(result) == {"unverified-adapter"}
    assert list(result["variables"]) == ["Thick"] and result["variables"]["Thick"] == pytest.approx(
        2, rel=2e-3
    )


def test_with_no_section_its_geometry_varies_and_its_load_never_does(tmp_path):
    solid = changed(SCRIPT, "R,1,wall\n", "")
    study = draft(tmp_path, "a.inp", solid).read_text()
    assert "span: {bounds" in study and "pull: 2000" in study and "Thick: 5" in study
    (other := tmp_path / "other").mkdir()
    assert "no NAME = value line" in refusal(other, "b.inp", changed(solid, "0,span", "0,100"))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            " *** ERROR ***         CP =   0.4   TIME= 11:09:08\n Element 5 has no material.\n\n" + END,
            "has no material",
        ),
        (END.replace("0\n", "2\n"), "MESSAGES ENCOUNTERED= 2"),
        (analysis(pulled(1))[:-300], "did not finish"),
        (" TOTAL MASS = 1.0\n" + analysis(pulled(1, substep=999999)) + END, "did not converge"),
        (" TOTAL MASS = 1.0\n" + analysis(got("APOPT_STATES", 2), pulled(1)) + END, "and not all"),
        (" TOTAL MASS = 1.0\n" + analysis(pulled(0)) + END, "is zero"),
    ],
    ids=["error", "count", "cut", "unconverged", "state missing", "no load"],
)
def test_a_failed_or_cut_run_is_a_failure_in_the_solvers_words(tmp_path, text, words):
    executable = replaying(tmp_path, {"job.out": text})
    assert words in failure(draft(tmp_path, "a.inp", SCRIPT, "--max-stress", "100", executable=executable))


def test_every_state_of_every_analysis_counts_but_not_the_scripts_own_listings(tmp_path):
    first = analysis(pulled(90), pulled(-40, substep=2), pulled(50, step=2))
    job = results(tmp_path, pulled(999) + first + analysis(pulled(70)))
    stress = job("von_mises", node=3)
    assert stress.values.tolist() == [90, 40, 50, 70] and stress.axes[0]["case"].tolist() == [1, 1, 2, 3]
    assert job("displacement", node=3, case=1).values.tolist() == [[0.09, -1e-3, 0], [-0.04, -1e-3, 0]]


def test_a_node_has_the_highest_stress_of_any_face_or_element(tmp_path):
    columns = "SX SY SZ SXY SYZ SXZ"
    faces = listing("S", columns, [(1, 10, 0, 0, 0, 0, 0), (1, -30, 0, 0, 0, 0, 0), (2, 0, 0, 0, 0, 0, 5)])
    beam = "\n1\n ELEMENT NODE =  1\n  SEC NODE   SXX   SXZ   SXY\n     1   99.0   0.0   0.0\n\n MAXIMUM"
    elements = listing("S", columns, [(2, 0, 0, 0, 0, 0, -10)], of="ELEMENT").replace("\n MAXIMUM", beam)
    job = results(tmp_path, faces + elements)
    assert job("von_mises").values == pytest.approx([30, 10 * 3**0.5])
    assert job("stress", component="zx", node=2).values.tolist() == [5, -10]


def test_a_blank_reaction_leaves_the_others_in_their_columns(tmp_path):
    text = listing(
        "F", "FX FY FZ", [(1, None, -4e6, -2e6), (2, 3e6, None, None), (3, None, None, 7)], of="REACTION"
    )
    assert results(tmp_path, text)("reaction").values.tolist() == [[0, -4e6, -2e6], [3e6, 0, 0], [0, 0, 7]]


def test_listings_without_headings(tmp_path):
    text = " PRINT U    NODAL SOLUTION PER NODE\n   1  0.3000E+01-0.4000E+01  0.5000E+01\n"
    job = results(tmp_path, f"{text}\n PRINT S    NODAL SOLUTION PER NODE\n   1  9.0  0.0  0.0  9.0  9.0\n")
    assert job("displacement").values.tolist() == [[3, -4, 0]] and job("von_mises").values.tolist() == [9]
    with pytest.raises(ReadError, match="damaged"):
        results(tmp_path, f"{text}   2  0.3000E+01\n")("displacement")
    with pytest.raises(ReadError):
        results(tmp_path, f"{text}   2  0.3000E+01  NaN   NaN\n")("displacement")


def test_parameters_and_eigenvalues_come_from_their_echo(tmp_path):
    modes = analysis(*(got("APOPT_BUCKLING", factor) for factor in (-2, 3.5, 4)))
    unset = "\n PARAMETER LOST =    0.7888609052E-30\n"
    job = results(tmp_path, got("SMAX", 1) + modes + "\n PARAMETER SMAX =     212.5000000\n" + unset)
    assert job("parameter", name="smax").values == 212.5 and job("buckling_factor").values.tolist() == [
        3.5,
        4,
    ]
    for name, words in (("SMAZ", "SMAX"), ("LOST", "never set")):
        with pytest.raises(ReadError, match=words):
            job("parameter", name=name)


def test_each_analysis_is_listed_before_the_next_and_files_come_along(tmp_path):
    (tmp_path / "Buckle.mac").write_text("/SOLU\nANTYPE,BUCKLE\nSOLVE $ FINISH")
    study = draft(tmp_path, "a.inp", changed(SCRIPT, "/POST1", "buckle\n/POST1"))
    main, macro = ((tmp_path / "a.template" / name).read_text() for name in ("a.inp", "Buckle.mac"))
    assert main.index("SOLVE") < main.index("PRNSOL") < main.index("buckle")
    assert macro.index("SOLVE") < macro.index("APOPT_BUCKLING") and "buckling_factor >=" in study.read_text()


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("SOLVE", "NCNV,0\nSOLVE", {("unconverged", True)}),
        ("SOLVE", "ANTYPE,TRANS\nSOLVE", {("unchecked-procedure", False)}),
        ("PLANE183", "LINK180", {("stress-unlisted", True), ("member-buckling", False)}),
        ("PLANE183", "181", {("plate-buckling", False)}),
    ],
)
def test_what_may_be_unsafe_is_named(tmp_path, old, new, expected):
    (tmp_path / "job.inp").write_text(changed(SCRIPT, old, new))
    found = {(c.code, c.refusal) for c in solver_for("ansys").review(tmp_path / "job.inp", {})}
    assert found == expected | {("unverified-adapter", False), ("own-listings", False)}


def test_of_a_shells_layer_only_the_thickness_varies(tmp_path):
    study = draft(
        tmp_path, "a.inp", changed(SCRIPT, "R,1,wall", "SECT,1,SHELL $ SECD,wall,1,span")
    ).read_text()
    assert "Thick: {bounds" in study and "span: 100" in study
