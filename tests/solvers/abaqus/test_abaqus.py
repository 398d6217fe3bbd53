"""The Abaqus adapter, on files written here in the solver's layout."""

import inspect
import math

import numpy as np
import pytest
from checking import check
from deck_runs import MASS, Job, beam, changed, step, strip
from stand_ins import codes, draft, failure, program, read, refusal, replaying, solve

from apopt.problem.errors import InputError, ReadError
from apopt.readers.base import Folder
from apopt.solvers.abaqus.requests import with_requests
from apopt.solvers.outputs import reader
from apopt.solvers.registry import solver_for

DECK = """*Heading
*PARAMETER
half = 2.5
thick = 2 * half
load = 1000.
*Part, name=Strip
*Node
10, 0., 0.
20, 100., 0.
30, 100., 10.
40, 0., 10.
*Element, type=CPS4
7, 10, 20, 30, 40
*Elset, elset=Whole-Strip
7,
*Solid Section, elset=Whole-Strip,
 material=Steel
<thick>,
*End Part
*Assembly, name=Assembly
*Instance, name=Strip-1, part=Strip
5., 5., 0.
*End Instance
*Nset, nset=Tip, instance=Strip-1
20, 30
*End Assembly
*Material, name=Steel
*Density
7.85e-9,
*Elastic
200000., 0.
*Step, name=Pull
*Static
*Cload
Tip, 1, <load>
*End Step
"""
DONE = " THE ANALYSIS HAS COMPLETED SUCCESSFULLY\n"


def fil(*records):
    def item(value):
        if isinstance(value, str):
            return "".join(f"A{value[i : i + 8]:<8}" for i in range(0, max(len(value), 1), 8))
        if isinstance(value, float):
            return f"D{value:22.15E}".replace("E", "D")
        return f"I{len(str(value)):2}{value}"

    text = "".join("*" + "".join(map(item, (len(record) + 1, *record))) for record in records)
    return "".join(f"{text[i : i + 80]:<80}\n" for i in range(0, len(text), 80))


def strip_model():
    return [
        (1900, 1, "CPS4", 1, 2, 3, 4),
        *(
            (1901, n, x, y)
            for n, (x, y) in enumerate([(5.0, 5.0), (105.0, 5.0), (105.0, 15.0), (5.0, 15.0)], 1)
        ),
        (1933, "       1", 1),
        (1931, "       2", 2),
        (1932, 3),
        (1940, 1, "ASSEMBLY_STRIP-1_WHOLE-STRIP"),
        (1940, 2, "ASSEMBLY_TIP"),
        (1902, 1, 2, 0, 0, 0, 0),
        (1922, "A * in a title"),
        (2001,),
    ]


def pulled(stress, step=1, procedure=1, position=2):
    records = [(2000, 1.0, 1.0, 0.0, 0.0, procedure, step, 1, 0, 0.0, 0.0, 1.0, "")]
    for point in range(1, 5):
        records += [(1, 1, point, 0, position, "", 2, 1, 0, 0), (11, stress, 0.0, 0.0)]
    return [*records, *((101, n, stress / 2000 * (n in (2, 3)), 0.0) for n in range(1, 5)), (2001,)]


def stand_in(folder):
    """The strip's closed form, if the deck asks for it."""
    helpers = "".join(map(inspect.getsource, (fil, strip_model, pulled)))
    code = f"""import sys
assert sys.argv[1:] == ['job=job', 'interactive']
deck, values = open('job.inp').read(), {{}}
assert all(card in deck for card in ('*FILE FORMAT, ASCII', '*NODE FILE\\nU', 'POSITION=NODES\\nS'))
exec(deck.split('*PARAMETER')[1].split('*Part')[0], values)
open('job.fil', 'w').write(fil(*strip_model(), *pulled(2 * values['load'] / (10 * values['thick']))))
open('job.sta', 'w').write({DONE!r})
"""
    return program(folder, helpers + code)


def results(folder, *records, deck=DECK, dat=""):
    for name, text in {"job.inp": deck, "job.fil": fil(*records), "job.dat": dat}.items():
        (folder / name).write_text(text)
    return lambda quantity, file="job.fil", **keys: read(folder, "abaqus", file, quantity, **keys)


def test_a_deck_with_parts_and_parameters_is_drafted_and_solved(tmp_path):
    study = draft(tmp_path, "strip.inp", DECK, "--max-stress", "100", executable=stand_in(tmp_path))
    assert "adapter: abaqus" in study.read_text() and "load: 1000.0" in study.read_text()
    result = solve(study, "--budget", "15")
    assert result["status"] == "feasible" and codes(result) == {"unverified-adapter"}
    assert list(result["variables"]) == ["half"] and result["variables"]["half"] == pytest.approx(1, rel=2e-3)
    assert result["objective"] == pytest.approx(7.85e-9 * 100 * 10 * 2, rel=2e-3)


def test_a_calculix_deck_stays_one_unless_the_adapter_is_named(tmp_path):
    deck = beam() + step()
    assert "adapter: calculix" in draft(tmp_path, "a.inp", deck).read_text()
    assert "adapter: abaqus" in draft(tmp_path, "b.inp", deck, "--adapter", "abaqus").read_text()


@pytest.mark.parametrize(
    ("files", "stdout", "words"),
    [
        (
            {"job.dat": " ***ERROR: 1 elements have missing property\n      definitions."},
            "",
            "missing property definitions",
        ),
        ({"job.msg": " ***ERROR: TOO MANY ATTEMPTS MADE FOR THIS INCREMENT"}, "", "TOO MANY ATTEMPTS"),
        ({"job.sta": " THE ANALYSIS HAS NOT BEEN COMPLETED"}, "", "HAS NOT BEEN COMPLETED"),
        ({}, "Abaqus/Analysis exited with errors", "exited with errors"),
        ({"job.fil": fil(*strip_model(), *pulled(1.0)), "job.sta": "  1  1"}, "", "COMPLETED SUCCESSFULLY"),
        ({"job.fil": fil(*strip_model(), *pulled(1.0))[:-200], "job.sta": DONE}, "", "did not finish"),
        ({"job.fil": fil(*strip_model()), "job.sta": DONE}, "", "nothing of step 1"),
    ],
)
def test_a_failed_or_cut_run_is_a_failure_in_the_solvers_words(tmp_path, files, stdout, words):
    executable = replaying(tmp_path, files, stdout)
    assert words in failure(draft(tmp_path, "strip.inp", DECK, "--max-stress", "100", executable=executable))


def test_a_missing_licence_is_waited_for(tmp_path):
    real, flag = stand_in(tmp_path).read_text(), tmp_path / "asked"
    busy = f"import os\nif not os.path.exists({str(flag)!r}):\n    open({str(flag)!r}, 'w')\n"
    busy += "    raise SystemExit('Abaqus Error: License for standard is not available.')\n"
    study = draft(
        tmp_path, "strip.inp", DECK, "--max-stress", "100", executable=program(tmp_path, busy + real)
    )
    assert check(study, tmp_path)["failure"] is None and flag.exists()


def test_results_carry_the_decks_own_numbers_and_sets(tmp_path):
    job = results(tmp_path, *strip_model(), *pulled(40.0))
    assert job("displacement", node=20).values.tolist() == [[0.02, 0, 0]]
    assert job("displacement", set="tip").axes[0]["node"].tolist() == [20, 30]
    assert job("von_mises", set="Strip-1.Whole-Strip").axes[0]["element"].tolist() == [7]
    assert solver_for("abaqus").mesh(tmp_path / "job.inp").point_data["node"].tolist() == [10, 20, 30, 40]


def test_numbers_that_several_instances_share_pick_nothing(tmp_path):
    twice = changed(DECK, "*Nset", "*Instance, name=Strip-2, part=Strip\n*End Instance\n*Nset")
    second = [(1900, 2, "CPS4", 1, 2, 3, 4), (1933, "       3", 2), (1940, 3, "ASSEMBLY_STRIP-2_WHOLE-STRIP")]
    job = results(tmp_path, *second, *strip_model(), *pulled(40.0), deck=twice)
    assert job("volume").values == pytest.approx(2 * 5000)
    with pytest.raises(ReadError, match="Name a set"):
        job("displacement", node=20)
    with pytest.raises(ReadError, match="no von_mises for element 2"):
        job("von_mises")


def test_every_increment_counts_and_no_mode_shape_does(tmp_path):
    deck = DECK + "*Step\n*Frequency\n2\n*End Step\n*Step\n*Static\n*End Step\n"
    states = [*pulled(90.0), *pulled(40.0), *pulled(1e5, 2, procedure=41), *pulled(-60.0, 3)]
    stress = results(tmp_path, *strip_model(), *states, deck=deck)("von_mises")
    assert stress.values.tolist() == [90, 40, 60] and stress.axes[0]["case"].tolist() == [1, 1, 3]


def test_shear_stresses_are_put_in_order_and_inner_points_are_named(tmp_path):
    solid = [(1, 1, 1, 0, 0, "", 3, 3, 0, 0), (11, 1.0, 2.0, 3.0, 12.0, 13.0, 23.0)]
    results(tmp_path, *strip_model(), *pulled(40.0, position=0)[:-1], *solid, (2001,))
    assert read(folder := Folder(tmp_path), "abaqus", "job.fil", "stress").values[-1].tolist() == [
        1,
        2,
        3,
        12,
        23,
        13,
    ]
    assert [caveat.code for caveat in folder.caveats] == ["stress-inside"]


def test_eigenvalues_come_from_each_steps_table(tmp_path):
    deck = DECK + "*Step\n*Frequency\n2\n*End Step\n*Step\n*Buckle\n3\n*End Step\n"
    title = "\n          E I G E N V A L U E    O U T P U T     \n\n"
    dat = f"""{title} MODE NO   EIGENVALUE     FREQUENCY     GENERALIZED MASS
                          (RAD/TIME)   (CYCLES/TIME)


       1*    -2.1E-05     0.0000     0.0000     1.0000
       2      3947.8     62.832     10.000     1.0000

    P A R T I C I P A T I O N

       1    5.0    5.0
{title} BUCKLING LOAD ESTIMATE = ...

 MODE NO      EIGENVALUE


       1      -1.5000
       2       2.5000
"""
    job = results(tmp_path, deck=deck, dat=dat)
    assert job("frequency", "job.dat").values.tolist() == [0, 10]
    assert job("buckling_factor", "job.dat").values.tolist() == [2.5]


@pytest.mark.parametrize(
    "deck",
    [
        beam(section="RECT\n10, 20"),
        strip(),
        strip("S6", ", COMPOSITE\n2,,STEEL\n3,,STEEL"),
    ],
    ids=["beam", "shell", "layers"],
)
def test_the_mass_is_that_which_calculix_finds(tmp_path, deck):
    theirs = Job(tmp_path, whole := deck + step(prints=MASS))
    mesh = solver_for("calculix").mesh(tmp_path / "job.inp")
    kind, nodes = deck.split("TYPE=")[1].split(",")[0], mesh.point_data["node"]
    records = [(1901, int(n), *map(float, xyz)) for n, xyz in zip(nodes, mesh.points, strict=True)]
    rows = [list(map(int, line.split(","))) for line in deck.split("EALL\n")[1].split("*")[0].splitlines()]
    records += [(1900, row[0], {"B32R": "B32", "S6": "STRI65"}.get(kind, kind), *row[1:]) for row in rows]
    expected = 7.85e-9 * 1000 * 500 if "COMPOSITE" in deck else theirs("mass").values
    job = results(tmp_path, *records, (1933, "EALL", *(row[0] for row in rows)), (2001,), deck=whole)
    assert job("mass").values == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("section", "area"),
    [
        ("PIPE\n10, 2", math.pi * 36),
        ("BOX\n20, 30, 1, 2, 1, 2", 600 - 18 * 26),
        ("I\n5, 10, 6, 4, 1, 2, 1", 21),
    ],
)
def test_a_beams_volume_and_a_slender_one_in_compression(tmp_path, section, area):
    deck = beam("B31", section, count=1) + step()
    mesh = [(1900, 1, "B31", 1, 2), (1901, 1, 0.0, 0.0, 0.0), (1901, 2, 1000.0, 0.0, 0.0), (1933, "EALL", 1)]
    state = [
        pulled(0.0)[0],
        (1, 1, 1, 1, 2, "", 1, 1, 0, 0),
        (11, -100.0, 0.0),
        (101, 1, 0.0),
        (101, 2, -0.5),
        (2001,),
    ]
    assert results(tmp_path, *mesh, *state, deck=deck)("volume").values == pytest.approx(1000 * area)
    solver_for("abaqus").audit(folder := Folder(tmp_path), "job.inp")
    assert [caveat.code for caveat in folder.caveats] == ["member-buckling"]


@pytest.mark.parametrize(
    ("old", "new", "code", "refused"),
    [
        ("*Static", "*Static, direct=NO STOP", "unconverged", True),
        ("*Static", "*Static, stabilize", "load-not-reached", False),
        ("*Static", "*Dynamic", "unchecked-procedure", False),
        ("CPS4", "CPS4R", "one-point-stress", False),
        ("CPS4", "COH2D4", "unchecked-element", True),
        ("*Cload\nTip, 1,", "*Dsload\nEdge, P,", "load-changes", False),
    ],
)
def test_what_may_be_unsafe_is_named(tmp_path, old, new, code, refused):
    (tmp_path / "job.inp").write_text(changed(DECK, old, new))
    found = solver_for("abaqus").review(tmp_path / "job.inp", {})
    assert [(c.code, c.refusal) for c in found] == [("unverified-adapter", False), (code, refused)]


def test_a_lower_limit_on_frequencies_is_refused(tmp_path):
    (tmp_path / "job.inp").write_text(changed(DECK, "*Static", "*Frequency, eigensolver=Lanczos\n5, 20."))
    options = reader("abaqus").Options(file="job.dat", format="abaqus", quantity="frequency")
    with pytest.raises(InputError, match="hides all modes below"):
        solver_for("abaqus").review(tmp_path / "job.inp", {"frequency": options})


def test_partial_requests_are_completed_even_in_an_included_step(tmp_path):
    model, _, rest = DECK.partition("*Step")
    (tmp_path / "job.inp").write_text(f"{model}*Include, input=Steps.inp\n")
    partial = changed(f"*Step{rest}", "*End", "*NODE FILE\nU\n*EL FILE, POSITION=NODES, FREQUENCY=9\nS\n*End")
    (tmp_path / "Steps.inp").write_text(partial)
    text = with_requests(tmp_path / "job.inp")
    assert (text.count("*NODE FILE"), text.count("*EL FILE"), text.count("*Include")) == (1, 2, 0)
    (tmp_path / "job.inp").write_text(text)
    assert with_requests(tmp_path / "job.inp") is None


def test_an_i_section_keeps_its_axis_and_its_walls_fit(tmp_path):
    deck = beam("B31", "I\n50, 100, 60, 60, 5, 5, 4") + step(prints="*FILE FORMAT, ASCII\n")
    study = draft(tmp_path, "i.inp", deck).read_text()
    assert "{{ h_eall * 0.5 }}, {{ h_eall }}" in (tmp_path / "i.template.inp").read_text()
    assert "t1_eall + t2_eall <= 0.999 * h_eall" in study


def test_a_solid_is_sized_only_by_parameters_that_move_its_nodes(tmp_path):
    solid = changed(DECK, "CPS4", "CPE4")
    assert "no thickness, area or beam dimension" in refusal(tmp_path, "a.inp", solid)
    study = draft(tmp_path, "b.inp", changed(solid, "100., 10.", "100., <thick>")).read_text()
    assert "half: {bounds" in study and np.isclose(float(study.split("load: ")[1].split()[0]), 1000)
