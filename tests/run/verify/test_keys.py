"""The `verify` key, and `check --verify`."""

import json

import numpy as np
import pytest
from pytest import approx
from studies import beam, command
from two_models import designs, two_models

from apopt.problem.errors import InputError
from apopt.run.sweep.plan import Sweep
from apopt.study.load import load_study


@pytest.mark.parametrize(
    ("verify", "words"),
    [
        ({}, "verify: say how the verifying model differs"),
        ({"budget": 3}, "verify: say how"),
        ({"refine": 1}, "verify.refine: apopt cannot refine this simulator's model"),
        ({"refine": -1}, "verify.refine: it must be greater than or equal to 0"),
        ({"parameters": {"alowable": 1}}, "verify.parameters.alowable: there is no such.*'allowable'"),
        ({"parameters": {"allowable": 1}}, "verify.parameters.allowable: it does not reach the simulator"),
        ({"simulator": {"input": "fine.inp"}}, "verify.simulator.input: .*fine.inp does not exist"),
        ({"simulator": {"comand": "x"}}, "verify.simulator.comand: unknown key.*'command'"),
        ({"simulator": {"timeout": "1h"}}, "verify: say how"),
        (None, "verify: say how"),
    ],
)
def test_mistakes(tmp_path, verify, words):
    study = beam(tmp_path)
    study.write_text(study.read_text() + f"verify: {json.dumps(verify)}\n")
    with pytest.raises(InputError, match=rf"beam.yaml:\d+: {words}"):
        load_study(study)


def test_simulator_keys_lie_over_the_studys(tmp_path):
    for name in ("coarse.txt", "fine.txt"):
        (tmp_path / name).write_text(name + "{{ b }}")
    verify = {"simulator": {"input": "fine.txt", "env": {"MORE": "1"}}}
    study = load_study(beam(tmp_path, simulator={"input": "coarse.txt", "timeout": 2}, verify=verify))
    fine = study.verifying.simulator
    assert fine.render({"b": 12, "h": 20}).files["coarse.txt"] == b"fine.txt12"  # As the command knows it.
    assert set(fine.env) == {"LOGS", "MORE"} and fine.rules.timeout == 100


def test_a_design_is_rounded_as_the_verifying_model_will_see_it(tmp_path):
    (tmp_path / "deck.txt").write_text("{{ b }} {{ h }}")
    verify = {"simulator": {"number_format": "%.2f"}}
    study = load_study(beam(tmp_path, simulator={"input": "deck.txt"}, verify=verify))
    assert study.rounding(np.array([12.3456, 20])).tolist() == [12.35, 20]


def test_set_changes_both_models_except_where_verify_says_otherwise(tmp_path):
    study = load_study(two_models(tmp_path), {"allowable": 150, "fine": 2})
    assert study.formulation.parameters == {"allowable": 150, "fine": 2}
    assert study.verifying.formulation.parameters == {"allowable": 150, "fine": 1}


def test_a_sweep_that_cannot_verify_each_value_is_refused(tmp_path):
    with pytest.raises(InputError, match="leaves some of its 3 values unverified"):
        Sweep(two_models(tmp_path, verify={"budget": 2}), "allowable", [1, 2, 3], {}, {}, True)
    with pytest.raises(InputError, match="holds it at this value"):
        Sweep(two_models(tmp_path), "fine", [0, 2], {}, {}, True)


def test_check_shows_both_models(tmp_path):
    two_models(tmp_path)
    (tmp_path / "design.json").write_text('{"b": 10, "h": 50}')
    arguments = (tmp_path, "check", "beam.yaml", "--design", "design.json")
    assert "passes on the search's model" in command(*arguments).stdout and not designs(tmp_path, "fine")
    both = json.loads(command(*arguments, "--verify", "--json", status=3).stdout)
    assert both["verified"] and both["constraints"]["strength"]["value"] == approx(240)
    assert both["search_model"]["constraints"]["strength"]["value"] == approx(240 * 0.775)
