"""Decks on which CalculiX, read plainly, would pass a design that fails."""

import math
import re
from pathlib import Path

import pytest
from checking import check
from deck_runs import DENSITY, EULER, MASS, PRINTS, E, Job, beam, changed, drafted, step, strip, write_study
from pytest import approx

import apopt
from apopt.solvers.registry import solver_for
from apopt.study.load import load_study

POST = beam(section="RECT\n40, 60", count=4)
STRONG, WEAK = 1000 / 24000, 1000 / 16000
"""The stress at the post's root from a unit force at its tip, along z and along y."""
STRESS, SAG = "stress: von_mises <= 1e9", "sag: abs(displacement) <= 1e9"
BEND, PUSH = step(load="TIP, 3, 1000.", prints=PRINTS), step(load="TIP, 1, -1000.", prints=PRINTS)
STRUTS = (
    "*NODE, NSET=NALL\n1, 0, 0, 0\n2, 6000, 0, 0\n3, 3000, 4000, 0\n"
    "*ELEMENT, TYPE=T3D2, ELSET=EALL\n1, 1, 3\n2, 2, 3\n"
    f"*MATERIAL, NAME=S\n*ELASTIC\n{E}, 0.3\n*DENSITY\n{DENSITY}\n*SOLID SECTION, ELSET=EALL, "
    "MATERIAL=S\n1500\n"
    "*BOUNDARY\n1, 1, 3\n2, 1, 3\n3, 3, 3\n"
)


def checked(folder, deck, limits=STRESS, outputs="{}"):
    return check(write_study(folder, deck, limits, outputs=outputs), folder)


def value(result, limit="stress"):
    return result["constraints"][limit]["value"]


def codes(result):
    return [caveat["code"] for caveat in result["caveats"]]


def template(folder, deck, *uncommented):
    (folder / "model.inp").write_text(deck, encoding="ascii")
    study = drafted(folder / "model.inp", "--max-stress", "1e9")
    text = re.sub(r"verify:\n.*\n", "", study.read_text(encoding="utf-8"))
    for line in uncommented:
        text = changed(text, f"# {line.partition(':')[0]}:", line if ":" in line else f"{line}:")
    study.write_text(text, encoding="utf-8")
    return study


def pressed(line, **keys):
    return step(f"*STATIC\n*DLOAD\n{line}", "", **keys)


@pytest.mark.parametrize(
    ("size", "outputs"), [(1, "{}"), (0.001, "{buckling_factor: {reference_load: 0.001}}")]
)
def test_a_step_after_buckling_inherits_the_true_loads(tmp_path, size, outputs):
    loads = f"*DLOAD\nEALL, P2, {0.05 * size}\n*CLOAD\nNALL, 2, {7 * size}\nTIP, 1, {-2400 * size}"
    wind = "\n".join(f"{node}, 2, 0." for node in range(1, 9)) + "\nTIP, 2, 1000."
    deck = POST + step(f"*BUCKLE\n3, 1e-8\n{loads}", "") + step(load=wind, prints=PRINTS)
    assert value(checked(tmp_path, deck, outputs=outputs)) == approx(
        1 + 1000 * STRONG + 1000 * WEAK, rel=1e-3
    )


@pytest.mark.parametrize(
    ("size", "outputs"), [(1, "{}"), (0.001, "{buckling_factor: {reference_load: 0.001}}")]
)
def test_the_best_deck_has_the_true_loads(tmp_path, size, outputs):
    deck = beam() + step("*BUCKLE\n3, 1e-8", f"TIP, 1, {-EULER / 2 * size:.9g}")
    study = write_study(
        tmp_path, changed(deck, "10, 20", "{{ 10 + x }}, 20"), "b: buckling_factor >= 1", "", outputs
    )
    assert apopt.solve(study, out=tmp_path / "run", budget=1, workers=1).success
    Job(tmp_path, (tmp_path / "run/best/job.inp").read_text(encoding="ascii"))
    factor = re.search(r"\n +1 +(\S+)\n", (tmp_path / "job.dat").read_text(encoding="ascii"))
    assert float(factor[1]) == approx(2, rel=0.002)


def test_a_pattern_that_reads_the_listing_sees_the_decks_own_numbers(tmp_path):
    deck = beam() + step("*BUCKLE\n3, 1e-8", f"TIP, 1, {-EULER / 2:.9g}")
    outputs = r"{factor: {file: job.dat, regex: '^ +1 +(\S+)$'}}"
    assert value(checked(tmp_path, deck, "b: factor >= 1", outputs), "b") == approx(2, rel=0.002)


def test_a_preload_is_added_once_and_outlasts_its_perturbation(tmp_path):
    preload = step("*STATIC\n*DLOAD\nEALL, P2, 0.05", "TIP, 3, 1000.", PRINTS)
    deck = POST + preload + step(load="TIP, 2, 500.", flags=", PERTURBATION") + step(load="TIP, 2, 0.")
    result = checked(tmp_path, deck)
    roots = result["outputs"]["von_mises"][::4]
    assert roots == approx([2000 * STRONG, 2000 * STRONG + 500 * WEAK, 1000 * STRONG], rel=2e-3)
    assert codes(result) == ["dropped-load"]


@pytest.mark.parametrize(
    ("points", "request_"),
    [
        ("", "*NODE FILE, FREQUENCY=100\nU\n"),
        ("*TIME POINTS, NAME=T\n0.02\n", "*NODE FILE, TIME POINTS=T\nU\n"),
    ],
    ids=["frequency", "time points"],
)
def test_every_increment_of_a_dynamic_step_counts(tmp_path, points, request_):
    timing = "*DYNAMIC\n0.001, 0.02, 1e-7, 0.001" if points else "*DYNAMIC, DIRECT\n0.001, 0.02"
    result = checked(tmp_path, POST + points + step(timing, "TIP, 3, 1000.", PRINTS + request_), SAG)
    assert value(result, "sag") == approx(2 * 1000 * 1000**3 / (3 * E * 720_000), rel=0.06)
    assert not result["caveats"]


@pytest.mark.parametrize(
    ("flags", "peak", "caveats"), [(", NLGEOM", 1000, []), ("", 100, ["unseen-increments"])]
)
def test_a_load_that_peaks_within_a_static_step(tmp_path, flags, peak, caveats):
    load = "*STATIC, DIRECT\n0.25, 1.\n*CLOAD, AMPLITUDE=A\nTIP, 3, 1000."
    result = checked(
        tmp_path, POST + "*AMPLITUDE, NAME=A\n0, 0, 0.5, 1, 1, 0.1\n" + step(load, "", PRINTS, flags)
    )
    assert (value(result), codes(result)) == (approx(peak * STRONG, rel=0.03), caveats)


HALVES = (
    "*ELSET, ELSET=OUTER\n3, 4\n*BEAM SECTION, ELSET=OUTER, MATERIAL=STEEL, SECTION=RECT\n20, 60\n0, 1, 0\n"
)
SHEET = strip("S8R", count=2) + "*SURFACE, NAME=END\n2, S4\n"


@pytest.mark.parametrize(
    ("deck", "force"),
    [
        (POST + pressed("EALL, P2, 0.05"), [0, 0, 2000]),
        (POST + HALVES + pressed("EALL, P2, 0.05\nEALL, P1, 0.01"), [0, 600, 1500]),
        (beam(section="PIPE\n20, 2", count=4) + pressed("EALL, P1, 0.05"), [0, 2000, 0]),
        (SHEET + step("*STATIC\n*DSLOAD\nEND, P, -2.", ""), [1000, 0, 0]),
        (
            changed(changed(SHEET, "S8R", "CPS8R"), "SHELL", "SOLID").replace("1, 6", "1, 2")
            + pressed("2, P2, -2."),
            [1000, 0, 0],
        ),
    ],
    ids=["beam", "two sections", "pipe", "shell's edge", "plane stress"],
)
def test_a_search_cannot_shed_a_pressure(tmp_path, deck, force):
    study = template(tmp_path, changed(deck, "*END STEP", "*NODE PRINT, NSET=ROOT\nRF\n*END STEP"))
    smaller = {name: size / 2 for name, size in check(study, tmp_path)["variables"].items()}
    result = check(study, tmp_path, smaller)
    assert [-sum(axis) for axis in zip(*result["outputs"]["reaction"], strict=True)] == approx(force, abs=0.1)
    assert "load-changes" not in codes(result)


def test_components_are_global_unless_asked_for(tmp_path):
    """The strip lies along z, which is its second axis, and TIP's first."""
    upright = re.sub(
        r"^(\d+), ([\d.]+), (\d+), 0$", r"\1, 0, \3, \2", strip("S4", count=1), flags=re.MULTILINE
    )
    deck = upright + "*TRANSFORM, NSET=TIP\n0, 0, 1, 1, 0, 0\n" + step(load="TIP, 1, 250.", prints=PRINTS)
    limits = "stress: s <= 9, sag: u <= 9"
    for keys in (("zz", "z"), ("xx, axes: local", "x, axes: local")):
        outputs = "{{s: {{from: stress, component: {}}}, u: {{from: displacement, component: {}}}}}".format(
            *keys
        )
        result = checked(tmp_path, deck, limits, outputs)
        assert (value(result), value(result, "sag"), codes(result)) == (approx(1), approx(1000 / E), [])
    kept = changed(deck, "ELSET=EALL\nS", "ELSET=EALL, GLOBAL=NO\nS")
    result = checked(tmp_path, kept, "stress: s <= 9", "{s: {from: stress, component: xx}}")
    assert (value(result), codes(result)) == (approx(1), ["local-axes"])


def test_an_axisymmetric_body_is_whole(tmp_path):
    deck = (
        "*NODE, NSET=NALL\n1, 100, 0\n2, 110, 0\n3, 110, 100\n4, 100, 100\n*ELEMENT, TYPE=CAX4, ELSET=EALL\n"
        f"1, 1, 2, 3, 4\n*MATERIAL, NAME=S\n*ELASTIC\n{E}, 0.3\n*DENSITY\n{DENSITY}\n"
        "*SOLID SECTION, ELSET=EALL, MATERIAL=S\n*BOUNDARY\n1, 2, 2\n2, 2, 2\n"
    )
    result = checked(
        tmp_path, deck + pressed("1, P3, -100.", prints=PRINTS + MASS), f"{STRESS}, m: mass <= 1"
    )
    area = math.pi * (110**2 - 100**2)
    assert value(result, "m") == approx(DENSITY * 100 * area)
    assert sum(force[1] for force in result["outputs"]["reaction"]) == approx(-100 * area, rel=1e-3)
    assert not result["caveats"]


def test_plies_of_triangles_are_weighed(tmp_path):
    light = "*MATERIAL, NAME=FOAM\n*ELASTIC\n100., 0.\n*DENSITY\n1e-10\n"
    study = template(tmp_path, strip("S6", ", COMPOSITE\n2, , STEEL\n3, , FOAM", 2) + light + step())
    assert check(study, tmp_path)["objective"] == approx(1e5 * (2 * DENSITY + 3e-10))


def test_a_general_section_is_sized_in_proportion(tmp_path):
    user = "*USER ELEMENT, TYPE=U1, NODES=2, INTEGRATION POINTS=2, MAXDOF=6\n*ELEMENT"
    deck = changed(beam("U1", "GENERAL\n200., 2000., 0, 6000., 1.e4", 2), "*ELEMENT", user)
    (tmp_path / "model.inp").write_text(deck + step(load="TIP, 2, 1."), encoding="ascii")
    result = check(drafted(tmp_path / "model.inp", "--max-displacement", "9"), tmp_path, {"A_eall": 400})
    assert result["objective"] == approx(DENSITY * 400 * 1000)
    assert value(result, "deflection") == approx(1000**3 / (3 * E * 8000), rel=1e-3)


REFUSED = {
    "skipped-card": POST + "*Nonstructural Mass, elset=EALL, units=MASS PER LENGTH\n2e-5\n" + BEND,
    "one-point-stress": changed(strip("S4"), "S4", "S4R") + BEND,
    "loose-convergence": POST
    + changed(BEND, "*STATIC", "*CONTROLS, PARAMETERS=FIELD\n1.e30, 1.e30\n*STATIC"),
}
LOST = {
    "a loose node": POST + "*NODE\n77, 0, 0, 9\n" + step(load="TIP, 3, 1.\n77, 3, 5.", prints=PRINTS),
    "a moment on a skew beam": re.sub(r"^(\d), ([\d.]+), 0, 0$", r"\1, \2, \2, \2", POST, flags=re.MULTILINE)
    + step(load="TIP, 5, 1000.", prints=PRINTS),
}
QUALIFIED = {
    "unverified": POST + changed(BEND, "*STATIC", "*STATIC, RIKS"),
    "offset-load": changed(POST, "SECTION=RECT", "OFFSET2=0.5, SECTION=RECT") + step(prints=PRINTS),
    "member-buckling": beam() + PUSH,
    "plate-buckling": strip() + step(load="TIP, 1, -100.\n62, 1, -400.", prints=PRINTS),
    "wall-buckling": beam(section="BOX\n100, 100, 1, 1, 1, 1", count=2) + BEND.replace("1000.", "1500."),
    "unseen-elements": POST + HALVES.replace("20, 60", "40, 60") + changed(BEND, "ELSET=EALL", "ELSET=OUTER"),
}


@pytest.mark.parametrize("code", REFUSED)
def test_a_deck_that_would_mislead_is_refused_unless_accepted(tmp_path, code):
    study = write_study(tmp_path, REFUSED[code], STRESS)
    with pytest.raises(apopt.InputError, match=rf"accept: \[{code}\]"):
        load_study(study)
    study.write_text(study.read_text(encoding="utf-8") + f"accept: [{code}]\n", encoding="utf-8")
    assert code in codes(check(study, tmp_path))


@pytest.mark.parametrize("name", LOST)
def test_a_load_that_the_solver_loses_fails_the_design(tmp_path, name):
    assert "accept: [unbalanced-loads]" in checked(tmp_path, LOST[name])["failure"]


@pytest.mark.parametrize("code", QUALIFIED)
def test_a_doubt_has_its_one_caveat(tmp_path, code):
    assert codes(checked(tmp_path, QUALIFIED[code])) == [code]


def test_harmless_cards_and_a_stocky_column_have_no_caveat(tmp_path):
    start = "*Heading\nA post\n*Preprint, echo=NO\n*Part, name=P\n"
    wrapped = f"{start}{POST}*End Part\n*Assembly, name=A\n*End Assembly\n"
    result = checked(tmp_path, wrapped + changed(PUSH, "*STEP", "*Step, name=Push, nlgeom=NO"))
    assert (result["status"], result["caveats"]) == ("feasible", [])


def test_the_offered_limit_on_bars_is_eulers(tmp_path):
    deck = STRUTS + step(load="3, 2, -16000.")
    assert codes(check(template(tmp_path, deck), tmp_path)) == ["member-buckling"]
    (tmp_path / "limited").mkdir()
    result = check(template(tmp_path / "limited", deck, "euler"), tmp_path)
    radius = math.sqrt(1500 / math.pi)
    assert value(result, "euler") == approx(10_000 / (math.pi**3 * E * radius**4 / 4 / 5000**2))
    assert not result["caveats"]


def test_the_offered_limit_on_beams_buckles_each_load_case(tmp_path):
    steps = (
        step(load=f"TIP, 1, {-EULER / 4:.9g}")
        + step(load=f"TIP, 1, {-EULER / 0.3:.9g}")
        + step(load="TIP, 1, 9.")
    )
    result = check(
        template(tmp_path, beam() + steps, "min_buckling_factor: 2", "buckling", "buckling_factor"), tmp_path
    )
    assert value(result, "buckling") == approx(0.3, rel=0.002)
    assert result["constraints"]["buckling"]["where"] == "case 2, mode 1"
    assert not result["caveats"]


def test_a_beam_that_is_not_round_is_too_stiff_in_torsion(tmp_path):
    result = checked(tmp_path, POST + step(load="TIP, 4, 1.e6", prints=PRINTS), f"{STRESS}, {SAG}")
    assert value(result) == approx(3**0.5 * 1e6 / (0.231 * 60 * 40**2), rel=0.005)
    assert codes(result) == ["beam-torsion"]


def test_a_mesh_has_its_supports_loads_and_sections(tmp_path):
    (tmp_path / "a.inp").write_text(
        POST + HALVES + pressed("EALL, P2, 0.05\nEALL, GRAV, 1e9, 0, 0, 1"), "ascii"
    )
    mesh = solver_for("calculix").mesh(tmp_path / "a.inp")
    assert mesh.point_data["supported"].tolist() == [1] + [0] * 8
    assert mesh.point_data["load"].sum(axis=0) == approx([0, 0, 1500])
    assert mesh.cell_data["section"][0].tolist() == [0, 0, 1, 1]
    assert mesh.cell_data["size"][0][:, 0].tolist() == [40, 40, 20, 20]


def test_a_bolt_may_be_named_by_its_set(tmp_path):
    bolt = "*ELSET, ELSET=BOLT\n4\n*PRE-TENSION SECTION, ELEMENT=BOLT, NODE=99\n"
    (tmp_path / "a.inp").write_text(POST + bolt, encoding="ascii")
    assert solver_for("calculix").mesh(tmp_path / "a.inp").cell_data["element"][0].tolist() == [1, 2, 3]


def test_a_preload_that_cannot_be_added_is_refused(tmp_path):
    moved = step("*STATIC\n*BOUNDARY\nTIP, 1, 1, 0.1", "TIP, 3, 1000.", PRINTS)
    assert (
        "accept: [preload]"
        in checked(tmp_path, POST + moved + step(load="TIP, 2, 5.", flags=", PERTURBATION"))["failure"]
    )


def test_a_mass_that_is_not_the_meshs_has_a_caveat(tmp_path):
    job = Job(tmp_path, POST + step(prints=MASS))
    job.deck.write_text(changed(job.deck.read_text(encoding="ascii"), "40, 60", "40, 66"), encoding="ascii")
    job("mass")
    assert [caveat.code for caveat in job.folder.caveats] == ["mass-mismatch"]


def test_warnings_that_change_nothing_are_not_shown(tmp_path):
    result = checked(tmp_path, POST + step(load="TIP, 3, 1000.", prints=PRINTS, flags=", NLGEOM"))
    assert "*WARNING" in Path(result["folder"], "stdout").read_text(encoding="ascii")
    assert (result["warnings"], result["caveats"]) == ([], [])
