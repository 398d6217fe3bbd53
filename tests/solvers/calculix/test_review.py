"""What is refused or warned of before anything is simulated."""

import pytest
from checking import check
from deck_runs import EULER, MASS, PRINTS, beam, changed, step, strip, truss, write_study
from pytest import approx

from apopt import InputError
from apopt.solvers.registry import solver_for
from apopt.study.load import load_study

TRUSS, PULL = truss("truss10_calculix.inp"), step(prints=PRINTS + MASS)
STRESS, SAG, WEIGHT = "a: von_mises <= 1e9", "a: abs(displacement) <= 1e9", "a: mass <= 1e9"
STABLE, SCALED = "a: buckling_factor >= 1", "{buckling_factor: {reference_load: 0.001}}"
BUCKLE, PUSH = "*BUCKLE\n3, 1e-8", step(load="TIP, 1, -1000.", prints=PRINTS)

REFUSED = {
    "misspelt card": (
        changed(TRUSS, "*CLOAD", "*CLAOD"),
        SAG,
        r"model\.inp, line 62: .* Did you mean \*CLOAD",
    ),
    "open step": (changed(TRUSS, "*END STEP", ""), SAG, r"Add after its last line:\s+\*END STEP"),
    "long number": (changed(TRUSS, "30.52", "3.052000000000003e+01"), SAG, "first 20 characters"),
    "negative area": (changed(TRUSS, "30.52", "-1."), SAG, "the area is -1"),
    "NaN thickness": (strip(section=", MATERIAL=STEEL\nNaN") + PULL, SAG, "the thickness is nan"),
    "missing include": ("*INCLUDE, INPUT=mesh.inp\n" + TRUSS, SAG, r"'mesh\.inp' is not in"),
    "include loop": ("*INCLUDE, INPUT=model.inp\n" + TRUSS, SAG, "includes itself"),
    "restart": ("*RESTART, READ\n" + PULL, SAG, "restart"),
    "no density": (changed(TRUSS, "*DENSITY\n0.1\n", ""), WEIGHT, r"\*DENSITY"),
    "no frequency step": (TRUSS, "a: frequency >= 1", r"Add:\s+\*STEP\s+\*FREQUENCY"),
    "no bars": (beam() + PULL, "a: axial_stress <= 1", "no bar elements"),
    "one stress point": (changed(strip("S4"), "S4", "S4R") + PULL, STRESS, "bending adds none"),
    "unscaled buckling": (
        beam() + step(BUCKLE, "*BOUNDARY\nTIP, 1, 1, -1."),
        STABLE,
        r"reference_load: 0\.001",
    ),
    "no buckling load": (beam() + PUSH + step(BUCKLE, ""), STABLE, "no load of its own"),
    "coarse buckling": (beam() + step("*BUCKLE\n3", "TIP, 1, -1."), STABLE, "3, 1e-8"),
    "wrong reference load": (beam() + PUSH + step(BUCKLE, "TIP, 1, -0.01"), STABLE, "Make the two agree"),
}
WARNED = {
    "part printed": (changed(TRUSS, "ELSET=EALL\nS", "ELSET=BAR1\nS"), STRESS, "no limit sees 9 other"),
    "no displacements": (changed(TRUSS, "U, RF", "RF"), STRESS, "a mechanism goes unseen"),
    "modes of bars": (TRUSS + step("*FREQUENCY\n3", ""), "a: frequency >= 1", "modes that no truss has"),
    "averaged stress": (
        beam() + step(prints="*EL FILE\nS\n"),
        "a: nodal_von_mises <= 1",
        "hides the highest",
    ),
    "composite triangles": (strip("S6", ", COMPOSITE\n5, , STEEL") + PULL, WEIGHT, "crashes"),
    "preload": (beam() + PUSH + step(BUCKLE, "TIP, 1, -1.", flags=", PERTURBATION"), STABLE, "PERTURBATION"),
    "some buckling loads": (
        beam() + step(load="TIP, 1, -1000.\n11, 1, -500.") + step(BUCKLE, "TIP, 1, -1."),
        STABLE,
        "only some of the loads",
    ),
}


@pytest.mark.parametrize("name", REFUSED)
def test_refused(tmp_path, name):
    deck, limits, words = REFUSED[name]
    with pytest.raises(InputError, match=words):
        load_study(write_study(tmp_path, deck, limits, outputs="{}" if "unscaled" in name else SCALED))


@pytest.mark.parametrize("name", WARNED)
def test_warned(tmp_path, name):
    deck, limits, words = WARNED[name]
    study = load_study(write_study(tmp_path, deck, limits, outputs=SCALED))
    is_caveat = name in ("averaged stress", "preload", "some buckling loads")
    assert words in " ".join([caveat.message for caveat in study.caveats] if is_caveat else study.warnings)


@pytest.mark.parametrize(
    "output", ["mass", "volume", "displacement", "reaction", "von_mises", "nodal_von_mises"]
)
def test_the_lines_that_the_error_gives_mend_the_deck(tmp_path, output):
    model, limits = changed(strip("S4", count=2), ", NSET=NALL", ""), f"a: abs({output}) <= 1e9"
    with pytest.raises(InputError, match="does not print") as caught:
        load_study(write_study(tmp_path, model + step(), limits))
    request, _, sets = str(caught.value).partition("*END STEP:\n")[2].partition("and before the first *STEP:")
    study = write_study(tmp_path, f"{model}{sets}\n" + step(prints=request + "\n"), limits)
    assert check(study, tmp_path)["status"] == "feasible"


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (TRUSS.encode("utf-8-sig"), "byte-order mark"),
        (TRUSS.encode("utf-16-le"), "UTF-16"),
        (TRUSS.replace("\n", "\r").encode(), "carriage return"),
    ],
    ids=["mark", "UTF-16", "returns"],
)
def test_text_that_the_solver_misreads_is_refused(tmp_path, data, words):
    (tmp_path / "job.inp").write_bytes(data)
    with pytest.raises(InputError, match=words):
        solver_for("calculix").review(tmp_path / "job.inp", {})


def test_an_output_is_narrowed_by_set_step_and_component(tmp_path):
    totals = PRINTS + "*NODE PRINT, NSET=ROOT, TOTALS=YES\nRF\n"
    outputs = (
        "{tip: {from: displacement, set: TIP, step: 2, component: x},"
        " held: {from: reaction, quantity: total_force, set: ROOT, case: 1, component: x}}"
    )
    deck = beam() + step(prints=totals) + step(load="TIP, 1, 42000.")
    checked = check(write_study(tmp_path, deck, "a: tip <= 2, b: held <= 0", outputs=outputs), tmp_path)
    assert checked["outputs"]["tip"] == approx([1], rel=0.01)
    assert checked["outputs"]["held"] == approx([-1])


def test_included_files_come_along_and_may_hold_placeholders(tmp_path):
    mesh, _, rest = beam(section="RECT\n{{ 10 + 10 * x }}, 20").partition("*MATERIAL")
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts/Mesh.msh").write_text(mesh + "*include, input=parts/steel.inp\n", encoding="ascii")
    (tmp_path / "parts/steel.inp").write_text("*MATERIAL" + rest, encoding="ascii")
    study = write_study(tmp_path, "*INCLUDE, INPUT=parts/Mesh.msh\n" + PULL, WEIGHT)
    assert check(study, tmp_path, {"x": 1})["outputs"]["volume"] == approx(20 * 20 * 1000)


@pytest.mark.parametrize("true_factor", [1e-6, 1e-4, 0.003, 0.3, 0.49, 0.99, 1.01, 3])
def test_a_column_passes_only_if_it_stands(tmp_path, true_factor):
    deck = beam() + step(BUCKLE, f"TIP, 1, {-0.001 * EULER / true_factor:.9g}")
    checked = check(write_study(tmp_path, deck, STABLE, outputs=SCALED), tmp_path)
    assert checked["status"] == ("feasible" if true_factor > 1 else "infeasible")


def test_a_frequency_limit_sees_the_near_mechanism_that_buckling_misses(tmp_path):
    """A pinned column, held upright by a spring with 1/5000 of the stiffness that it needs."""
    spring = "*ELEMENT, TYPE=SPRING1, ELSET=BRACE\n99, 21\n*SPRING, ELSET=BRACE\n2\n1.e-4\n"
    deck = changed(beam(), "ROOT, 1, 6", "ROOT, 1, 4\nTIP, 3, 3") + spring + step(BUCKLE, "TIP, 1, -1.")
    study = write_study(
        tmp_path, deck + step("*FREQUENCY\n3", ""), f"{STABLE}, b: frequency >= 1", "", SCALED
    )
    assert not check(study, tmp_path)["constraints"]["b"]["satisfied"]
