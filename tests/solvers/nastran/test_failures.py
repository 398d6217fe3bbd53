"""Each way in which the real MYSTRAN fails, always with exit status 0, through `apopt check`."""

import re

import pytest
from checking import check
from deck_runs import BARS, QUADS, Job, bulk_deck, changed, check_spoilt, truss, write_study

from apopt import InputError
from apopt.study.load import load_study

TRUSS = truss("truss10_mystran.bdf")
LIMITS = "mass: mass <= 1e30, stress: von_mises <= 1e30, sag: abs(displacement) <= 1e30"
TIP_LOAD = "FORCE,1,11,,1.,0.,0.,1."
FAILURES = {
    "no decimal point": ("30.52", "30", r"\*ERROR 1701"),
    "exponent with no point": ("30.52", "3e+01", r"\*ERROR 1701"),
    "too long for a free field": ("30.52", "3.052000000000003e+01", r"\*ERROR 1002"),
    "too long for a small field": ("PROD,1,1,30.52", "PROD    1       1       30.5200001", r"\*ERROR"),
    "no F06 file": ("CEND", "cend", r"\*ERROR 1011"),
    "negative area": ("30.52", "-30.52", "must be above zero"),
    "mechanism": ("SPC1,1,12,5,6", "SPC1,1,12,5", "it is a mechanism"),
    "load on a loose node": ("FORCE,1,2,", "GRID,7,,0.,9.,0.\nFORCE,1,7,", "AUTOSPC holds a force of 100"),
    "misspelt card": ("FORCE,1,2", "FORSE,1,2", "skipped a card.*FORSE"),
    "misspelt command": ("LOAD = 1", "LAOD = 1", "every displacement and stress .* is zero"),
}


@pytest.mark.parametrize("name", FAILURES)
def test_a_failure_is_never_a_pass(tmp_path, name):
    old, new, reason = FAILURES[name]
    checked = check_spoilt(tmp_path, TRUSS, changed(TRUSS, old, new), LIMITS)
    assert checked["status"] == "failed"
    assert re.search(reason, checked["failure"])
    assert Job(tmp_path, changed(TRUSS, old, new)).process.returncode == 0


def test_a_missing_deck_does_not_wait_at_the_prompt(tmp_path):
    study = write_study(tmp_path, TRUSS, LIMITS, "command: '{{ executable }} absent.bdf', timeout: 10")
    checked = check(study, tmp_path)
    assert checked["status"] == "failed"
    assert "timeout" not in checked["failure"]


def test_check_shows_the_solvers_warnings(tmp_path):
    checked = check(
        write_study(tmp_path, changed(TRUSS, "ENDDATA", "PARAM,UNHEARD,1\nENDDATA"), LIMITS), tmp_path
    )
    assert "UNHEARD" in checked["warnings"][0]


@pytest.mark.parametrize("area", [30, 30.520000000000003, 1 / 3, 1e-7 / 3, 123456789.123])
@pytest.mark.parametrize(
    ("card", "digits"),
    [
        ("PROD,1,1,{{ %r }}", 6),
        ("PROD           1       1{{ %r | field8 }}", 4),
        ("PROD*                  1               1{{ %r | field16 }}\n*", 6),
    ],
    ids=["free", "small", "large"],
)
def test_every_number_is_legal_in_each_kind_of_field(tmp_path, card, digits, area):
    rod = f"CROD,1,1,1,2\nFORCE,1,2,,{area:.9E},1.,0.,0.\n"
    study = write_study(tmp_path, bulk_deck(rod + card % float(area)), LIMITS)
    assert check(study, tmp_path)["outputs"]["axial_stress"] == pytest.approx([1], rel=10**-digits)


@pytest.mark.parametrize(
    ("old", "new"), [("PARAM,GRDPNT,0\n", ""), ("STRESS = ALL\n", ""), ("STRESS =", "STRESS(PLOT) =")]
)
def test_what_the_deck_does_not_print_is_asked_for(tmp_path, old, new):
    outputs = check(write_study(tmp_path, changed(TRUSS, old, new), LIMITS), tmp_path)["outputs"]
    assert (outputs["mass"], max(outputs["von_mises"])) == pytest.approx((5060.926, 25.00271))


REFUSED = {
    "negative area": (changed(TRUSS, "30.52", "-1."), LIMITS, "the area of PROD 1 is -1"),
    "missing include": (changed(TRUSS, "ENDDATA", "INCLUDE 'mesh.bdf'\nENDDATA"), LIMITS, "is not in"),
    "wrong solution": (TRUSS, "a: frequency >= 1", "SOL 103"),
    "hidden modes": (
        bulk_deck(BARS + "EIGRL,1,9.,,2", "METHOD = 1", 103),
        "a: frequency >= 1",
        "hides all modes",
    ),
    "no stress points": (
        bulk_deck(changed(BARS, "PBARL,1,1,,BAR\n,10.,20.", "PBAR,1,1,200.,6667.,1667.") + TIP_LOAD),
        LIMITS,
        "no stress recovery points",
    ),
}


@pytest.mark.parametrize("name", REFUSED)
def test_refused_before_any_simulation(tmp_path, name):
    deck, limits, words = REFUSED[name]
    with pytest.raises(InputError, match=words):
        load_study(write_study(tmp_path, deck, limits))


def test_fibres_inside_the_shell_are_refused(tmp_path):
    deck = bulk_deck(f"{QUADS}PSHELL,2,1,8.,1,,1\n,-2.5,2.5\n{TIP_LOAD}")
    assert "lie inside the shell" in check(write_study(tmp_path, deck, LIMITS), tmp_path)["failure"]


def test_a_set_that_hides_elements_is_warned_of(tmp_path):
    deck = changed(TRUSS, "STRESS = ALL", "SET 1 = 1 THRU 4\nSTRESS = 1")
    assert "only for SET 1" in " ".join(load_study(write_study(tmp_path, deck, LIMITS)).warnings)


def test_a_second_deck_gives_the_modes_and_is_checked_too(tmp_path):
    modes = bulk_deck(BARS + "{% if x %}GRID,x\n{% endif %}EIGRL,1,,,2", "METHOD = 1", solution=103)
    (tmp_path / "other.bdf").write_text(modes, encoding="ascii")
    both = "templates: {modes.bdf: other.bdf}, "
    both += "command: ['{{ executable }} job.bdf', '{{ executable }} modes.bdf']"
    limits, outputs = f"{LIMITS}, a: frequency >= 8", "{frequency: {file: modes.F06}}"
    study = write_study(tmp_path, bulk_deck(BARS + TIP_LOAD), limits, both, outputs)
    assert check(study, tmp_path)["constraints"]["a"]["value"] == pytest.approx(8.35, rel=0.01)
    assert "*ERROR" in check(study, tmp_path, {"x": 1})["failure"]
