import json
import shutil

import jsonschema
import pytest
from studies import beam, command

import apopt
from apopt.study import bundled
from apopt.study.document import Document
from apopt.study.init.copying import copy_case_study
from apopt.study.load import load_study

ADAPTER = """\
simulator:
  command: "{{ python }} -S {{ adapter_dir }}/model.py"
  write: in.json
  env: {LOGS: "{{ study_dir }}", MODE: slow}
  fail_if: [diverged]
outputs:
  area: {file: out.json, key: area}
  stress: {file: out.json, key: stress}
  absent: {file: nowhere.json, key: x}
"""
STUDY = """\
variables: {b: {bounds: [10, 50]}, h: {bounds: [20, 100]}}
simulator: {adapter: ours/beam.yaml, env: {MODE: fast}%s}
outputs: {area: {unit: mm2}, again: {from: area}}
minimize: again
constraints: {strength: abs(stress) <= 200}
"""


@pytest.fixture
def study(tmp_path):
    beam(tmp_path / "ours", "assert os.environ['MODE'] == 'fast'").write_text(ADAPTER)
    (tmp_path / "s.yaml").write_text(STUDY % "")
    return tmp_path / "s.yaml"


def test_a_users_adapter_is_overridden_key_by_key(study, tmp_path):
    result = apopt.solve(study, out=tmp_path / "run", budget=6, method="ssga")
    assert (result.failed_evaluations, result.evaluations) == (0, 6)
    assert result.objective == pytest.approx(result.variables["b"] * result.variables["h"])
    assert load_study(study).formulation.objectives[0].unit == "mm2"


def test_replacing_an_adapters_signs_of_failure_is_warned_of(study):
    study.write_text(STUDY % ", fail_if: [oops]")
    assert "replaces the adapter's signs" in load_study(study).warnings[0]


def test_a_mistake_in_an_adapter_is_placed_there(study, tmp_path):
    (tmp_path / "ours/beam.yaml").write_text(ADAPTER.replace("diverged", "'('"))
    with pytest.raises(apopt.InputError, match=r"beam\.yaml:5: simulator\.fail_if"):
        load_study(study)


def test_a_missing_solver_says_how_to_get_it(tmp_path):
    path = copy_case_study("truss10_calculix", tmp_path)[0]
    path.write_text(path.read_text().replace("  adapter:", "  executable: no-ccx\n  adapter:"))
    with pytest.raises(apopt.InputError, match=r"simulator\.executable: the solver 'no-ccx'.*apt install"):
        load_study(path)


@pytest.mark.parametrize("name", bundled.case_studies())
def test_a_copied_case_study_is_whole(name, tmp_path):
    path = copy_case_study(name, tmp_path / "a")[0]
    moved = shutil.move(path.parent, tmp_path / "b é")
    assert load_study(moved / path.name, needs_solver=False).warnings == []


def test_the_schema_takes_every_case_study_and_refuses_a_misspelt_key(tmp_path):
    schema = json.loads(command(tmp_path, "schema").stdout)
    jsonschema.Draft202012Validator.check_schema(schema)
    validator = jsonschema.Draft202012Validator(schema)
    for path in [*bundled.case_studies().values(), beam(tmp_path, simulator={"timeout": "10min"})]:
        validator.validate(data := Document(path).data)
    assert not validator.is_valid(data | {"constraint": {}})
    keys = [
        key for part in (schema, *schema["$defs"].values()) for key in part.get("properties", {}).values()
    ]
    assert all(key.get("description") for key in keys)
