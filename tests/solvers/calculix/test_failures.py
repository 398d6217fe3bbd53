"""Each way in which the real CalculiX fails, many of them with exit status 0, through `apopt check`."""

import re
from pathlib import Path

import pytest
from checking import check
from deck_runs import MASS, PRINTS, Job, beam, changed, check_spoilt, step, strip, truss, write_study

import apopt

TRUSS, SHELL = truss("truss10_calculix.inp"), strip("S4", count=2) + step(load="TIP, 3, 1.", prints=PRINTS)
LIMITS = "stress: von_mises <= 1e30, sag: abs(displacement) <= 1e30"
YIELDING = changed(strip("S4", count=1), "*DENSITY", "*PLASTIC\n100., 0.\n*DENSITY") + step(
    "*STATIC\n0.25, 1., 0.05", "TIP, 1, 1000.", PRINTS
)
# The sound deck, the change that spoils it, the solver's exit status, and the reason that apopt gives.
FAILURES = {
    "bad number": (TRUSS, "30.52", "30.5x", 201, r"\*ERROR"),
    "zero area": (TRUSS, "30.52", "0.", 201, r"\*ERROR"),
    "zero thickness": (SHELL, "STEEL\n5", "STEEL\n0.", 201, r"\*ERROR"),
    "negative thickness": (SHELL, "STEEL\n5", "STEEL\n-5.", 201, r"\*ERROR"),
    "misspelt load": (TRUSS, "*CLOAD", "*CLAOD", 0, "every displacement and stress .* is zero"),
    "no end of step": (SHELL, "*END STEP\n", "*NODE FILE\nU\n", 0, r"job\.dat is empty"),
    "mechanism": (TRUSS, "6, 1, 2\nNALL", "NALL", 0, "it is a mechanism"),
    "negative area": (TRUSS, "30.52", "-30.52", 255, "singular"),
    "no convergence": (YIELDING, "TIP, 1, 1000.", "TIP, 1, 40000.", 201, r"\*ERROR"),
    "NaN load": (TRUSS, "2, 2, -100.", "2, 2, NaN", 0, "not finite"),
}


@pytest.mark.parametrize("name", FAILURES)
def test_a_failure_is_never_a_pass(tmp_path, name):
    sound, old, new, status, reason = FAILURES[name]
    checked = check_spoilt(tmp_path, sound, changed(sound, old, new), LIMITS)
    assert checked["status"] == "failed"
    assert re.search(reason, checked["failure"])
    if name == "no convergence":
        assert "displacements" in Path(checked["folder"], "job.dat").read_text(encoding="ascii")
    assert Job(tmp_path, changed(sound, old, new)).process.returncode == status


def test_a_crash_is_a_failure(tmp_path):
    deck = strip("S6", ", COMPOSITE\n2, , STEEL\n3, , STEEL") + step(prints=PRINTS + MASS)
    assert "SIGSEGV" in check(write_study(tmp_path, deck, "a: mass <= 1"), tmp_path)["failure"]


def test_a_thickness_of_nan_hangs_until_the_timeout(tmp_path):
    checked = check_spoilt(tmp_path, SHELL, changed(SHELL, "STEEL\n5", "STEEL\nNaN"), LIMITS, "timeout: 0.5")
    assert "timeout" in checked["failure"]


@pytest.mark.parametrize(
    "command", ["{{ executable }} -i absent", "{{ executable }} -i orphan"], ids=["deck", "include"]
)
def test_a_file_that_the_solver_cannot_open(tmp_path, command):
    (tmp_path / "orphan.inp").write_text("*INCLUDE, INPUT=absent.inp\n", encoding="ascii")
    checked = check(write_study(tmp_path, TRUSS, LIMITS, f"command: '{command}', copy: orphan.inp"), tmp_path)
    assert re.search(r"\*ERROR.*open", checked["failure"])


def test_check_shows_the_solvers_warnings(tmp_path):
    checked = check(
        write_study(tmp_path, changed(TRUSS, "*BOUNDARY", "*UNHEARD OF\n*BOUNDARY"), LIMITS), tmp_path
    )
    assert checked["status"] == "feasible"
    assert any("*WARNING" in warning and "UNHEARDOF" in warning for warning in checked["warnings"])


def test_check_flags_a_displacement_larger_than_the_model(tmp_path):
    checked = check(write_study(tmp_path, changed(TRUSS, "10000., 0.3", "10., 0.3"), LIMITS), tmp_path)
    assert "Check its supports, loads and units" in checked["warnings"][0]


def test_placeholders_fit_the_twenty_characters_that_are_read(tmp_path):
    long = Job(tmp_path, changed(TRUSS, "30.52", "3.052000000000003e+01"))
    assert long("mass").values == pytest.approx(5060.926 - 36 * (30.52 - 3.052))
    deck = changed(changed(TRUSS, "30.52", "{{ 30.52 + x }}"), "2, 2, -100.", "2, 2, {{ -100 - x }}")
    checked = check(write_study(tmp_path, deck, LIMITS), tmp_path, {"x": 3e-14})
    assert checked["outputs"]["mass"] == pytest.approx(5060.926)
    assert checked["outputs"]["displacement"][0][1] == pytest.approx(-1.999965)


def test_a_search_goes_on_past_failed_designs(tmp_path):
    """The area is negative for x over 0.5, which is where the objective leads."""
    deck = beam("B31", "RECT\n{{ 10 - 20 * x }}, 20", 2)
    study = write_study(tmp_path, deck + step(prints=PRINTS + MASS), "stress: von_mises <= 0.1")
    study.write_text(changed(study.read_text(), "minimize: x", "minimize: mass"))
    result = apopt.solve(study, out=tmp_path / "run", budget=25, seed=1, workers=1)
    assert result.success
    assert result.failed_evaluations
    assert result.variables["x"] == pytest.approx(0.475, abs=0.01)
