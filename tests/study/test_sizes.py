"""The template is the user's deck, and no size is free or lightens the load."""

import os
import shutil

import pytest
from needs import need

from apopt.problem.errors import InputError
from apopt.run.check import check_study
from apopt.study.init.drafting import draft_study
from apopt.study.load import load_study

DECK = """*NODE, NSET=NALL
1, 0, 0, 0
2, 250, 0, 0
3, 500, 0, 0
4, 750, 0, 0
5, 1000, 0, 0
*ELEMENT, TYPE=B32R, ELSET=ROOT
1, 1, 2, 3
*ELEMENT, TYPE=B32R, ELSET=END
2, 3, 4, 5
*MATERIAL, NAME=STEEL
*ELASTIC
210000, 0.3
*DENSITY
7.85e-9
*MATERIAL, NAME=AIR
*ELASTIC
210000, 0.3
*BEAM SECTION, ELSET=ROOT, MATERIAL=STEEL, SECTION=RECT
40, 30
0, 0, 1
*BEAM SECTION, ELSET=END, MATERIAL=STEEL, SECTION=RECT
40, 20
0, 0, 1
*BOUNDARY
1, 1, 6
*STEP
*STATIC
*CLOAD
5, 3, -100
*END STEP
"""


@pytest.fixture
def study(tmp_path):
    need(shutil.which("ccx"), "CalculiX")
    (tmp_path / "arm.inp").write_text(DECK)
    return draft_study(tmp_path / "arm.inp", tmp_path, max_displacement=10)[0]


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def checked(study):
    check = check_study(load_study(study))
    shutil.rmtree(check.folder)
    return check


def test_check_runs_the_users_own_deck_too(study):
    check = checked(study)
    assert "arm.inp itself was run too, and gives the same mass" in check.comparison
    assert "template-differs" not in str(check.caveats)


def test_a_deck_that_changed_after_its_template_was_made_is_found_out(study):
    deck = study.with_name("arm.inp")
    edit(deck, "-100", "-300")
    os.utime(deck, (deck.stat().st_atime, deck.stat().st_mtime + 60))
    assert "arm.inp is newer than arm.template.inp" in load_study(study).warnings[0]
    assert "does not give the results of arm.inp: displacement is" in str(checked(study).caveats)


def test_another_start_is_not_taken_for_a_wrong_template(study):
    edit(study, "start: 30", "start: 35")
    check = checked(study)
    assert "has other sizes than arm.inp" in check.comparison
    assert "template-differs" not in str(check.caveats)


def test_a_size_that_costs_nothing_is_an_error(study):
    edit(study.with_name("arm.template.inp"), "END, MATERIAL=STEEL", "END, MATERIAL=AIR")
    with pytest.raises(InputError, match="the elements sized by a_end, b_end have no mass"):
        load_study(study)
    edit(study, "minimize: mass", "minimize: mass\naccept: size-costs-nothing")
    assert "size-costs-nothing" in [caveat.code for caveat in load_study(study).caveats]


def test_a_load_that_shrinks_with_a_size_is_named(study):
    assert "load-changes" not in [caveat.code for caveat in load_study(study).caveats]
    edit(study.with_name("arm.template.inp"), "*CLOAD\n5, 3, -100", "*DLOAD\nEND, P1, 0.01")
    assert "the applied load changes with b_end, so" in str(load_study(study).caveats)


def test_a_draft_is_verified_wherever_its_deck_can_be_refined(study, tmp_path):
    assert load_study(study).verify.refine == 1
    (tmp_path / "bent.inp").write_text(DECK.replace("*BOUNDARY", "*NORMAL\n1, 1, 0, 1, 0\n*BOUNDARY"))
    text = draft_study(tmp_path / "bent.inp", tmp_path)[0].read_text()
    assert "\nverify:" not in text and "bent.inp, line 25: *NORMAL cannot be carried" in text
