"""The first promise: what was written against a release keeps working.

Beside this file, as the first release had them and never to be edited: its manual's examples, case studies,
adapters and public names.
"""

import json
import shutil
from pathlib import Path

import pytest
from examples import run_examples
from needs import need
from released_names import public_names
from typer.testing import CliRunner

from apopt.cli import app
from apopt.study.survey import survey_adapters

HERE = Path(__file__).parent
STUDIES = {
    # The adapter, and the verdict and objective of the start design.
    "girder": ("calculix", "feasible", 0.61544),
    "frame": ("opensees", "infeasible", 13584.2994),
    "truss10": ("truss", "infeasible", 7364.8005),
    "truss10_calculix": ("calculix", "infeasible", 7364.8005),
    "truss10_discrete": ("truss", "infeasible", 1884.2139),
    "truss10_frequency": ("truss", "infeasible", 747.65963),
    "truss10_mystran": ("mystran", "infeasible", 7364.8005),
    "truss10_opensees": ("opensees", "infeasible", 7364.8005),
    "truss10_tradeoff": ("truss", "feasible", 7364.8005),
}


def checked(study):
    result = CliRunner().invoke(app, ["check", str(study), "--json"], catch_exceptions=False)
    answer = json.loads(result.stdout)
    shutil.rmtree(answer["folder"])
    return answer["status"], answer["objective"]


def test_every_public_name_is_still_there():
    assert set((HERE / "names.txt").read_text().splitlines()) - public_names() == set()


@pytest.mark.parametrize("page", sorted((HERE / "manual").iterdir()), ids=lambda page: page.name)
def test_the_manuals_examples_still_run(page, tmp_path):
    run_examples(page.read_text(encoding="utf-8"), tmp_path)


@pytest.mark.parametrize("name", STUDIES)
def test_a_case_study_still_gives_its_result(name):
    adapter, status, objective = STUDIES[name]
    need(survey_adapters()[adapter].found, adapter)
    assert checked(HERE / "studies" / f"{name}.yaml") == (status, pytest.approx(objective, rel=1e-6))


def test_an_output_that_an_adapter_gains_gives_way_to_a_studys_own_name(tmp_path):
    need(survey_adapters()["mystran"].found, "mystran")
    study = shutil.copytree(HERE / "studies", tmp_path / "studies") / "truss10_mystran.yaml"
    study.write_text(study.read_text(encoding="utf-8").replace("max_sag", "volume"), encoding="utf-8")
    assert checked(study) == ("infeasible", pytest.approx(7364.8005))


@pytest.mark.parametrize("name", ["truss10", "truss10_calculix", "truss10_mystran", "truss10_opensees"])
def test_a_users_copy_of_an_adapter_still_works(name, tmp_path):
    adapter, status, objective = STUDIES[name]
    need(survey_adapters()[adapter].found, adapter)
    study = shutil.copytree(HERE / "studies", tmp_path / "studies") / f"{name}.yaml"
    shutil.copy(HERE / "adapters" / f"{adapter}.yaml", study.with_name("own.yaml"))
    text = study.read_text(encoding="utf-8")
    assert f"adapter: {adapter}" in text
    study.write_text(text.replace(f"adapter: {adapter}", "adapter: own.yaml"), encoding="utf-8")
    assert checked(study) == (status, pytest.approx(objective, rel=1e-6))
