"""Modes matched by place, in CalculiX: two cantilever strips, of which the cheap model flatters one."""

import math
import shutil

import numpy as np
import pytest
import yaml
from needs import need
from pytest import approx
from two_models import solved

from apopt.run.progress import Watcher
from apopt.run.solve import solve_study
from apopt.run.sweep.plan import Sweep
from apopt.simulation.process import Stop
from apopt.study.load import load_study
from apopt.study.slopes.finder import SlopeFinder

E, DENSITY, WIDTH, LOAD = 210000, 7.85e-9, 20, 100
LENGTHS = {"a": 400, "b": 500}
S8 = [(0, 0), (2, 0), (2, 2), (0, 2), (1, 0), (2, 1), (1, 2), (0, 1)]
STEPS = {
    # Each strip has its full load in one case.
    "buckling_factor": [
        "*BUCKLE\n2, 1e-8\n*CLOAD\nTIPa, 1, -0.05\nTIPb, 1, -0.1",
        "*BUCKLE\n1, 1e-8\n*CLOAD\nTIPa, 1, -0.1\nTIPb, 1, -0.08",
    ],
    "frequency": ["*FREQUENCY\n2"],
    "von_mises": ["*STATIC\n*CLOAD\nTIPa, 3, 10\nTIPb, 3, 10\n*EL PRINT, ELSET=a\nS\n*EL PRINT, ELSET=b\nS"],
}


@pytest.fixture(autouse=True)
def programs():
    need(shutil.which("ccx"), "CalculiX")


def deck(output, count=6):
    nodes, parts = {}, []
    for name in LENGTHS:
        parts.append(f"*ELEMENT, TYPE=S8, ELSET={name}")
        for i in range(count):
            own = [nodes.setdefault((name, 2 * i + p, q), len(nodes) + 1) for p, q in S8]
            parts.append(", ".join(map(str, [own[1], *own])))
    lines = ["*NODE, NSET=NALL"]
    for (name, i, j), n in nodes.items():
        lines.append(
            f"{n}, {{{{ length_{name} * {i} / {2 * count} }}}}, {j * WIDTH / 2 + 100 * (name == 'b')}, 0"
        )
    lines += [*parts, "*NSET, NSET=ROOT", *(str(n) for (_, i, _), n in nodes.items() if not i)]
    lines += [f"*NSET, NSET=TIP{name}\n{nodes[name, 2 * count, 1]}" for name in LENGTHS]
    lines += ["*MATERIAL, NAME=STEEL", "*ELASTIC", f"{E}, 0", "*DENSITY", str(DENSITY)]
    lines += [f"*SHELL SECTION, ELSET={name}, MATERIAL=STEEL\n{{{{ {name} }}}}" for name in LENGTHS]
    steps = [f"*STEP\n{step}\n*END STEP" for step in STEPS[output]]
    return "\n".join([*lines, "*BOUNDARY", "ROOT, 1, 6", *steps, ""])


def strips(folder, output, least, sizes=None, verify=(), **search):
    (folder / "strips.inp").write_text(deck(output))
    keys = {
        "variables": {name: (sizes or {"bounds": [1, 12]}) | {"start": 8} for name in LENGTHS},
        "parameters": {"length_a": LENGTHS["a"], "length_b": 0.75 * LENGTHS["b"], "least": least},
        "simulator": {"adapter": "calculix", "input": "strips.inp"},
        "outputs": {"buckling_factor": {"reference_load": 0.1 / LOAD}} if "buckling" in output else {},
        "minimize": "a + b",
        "constraints": {"modes": f"{output} >= least"},
        "verify": {"parameters": {"length_b": LENGTHS["b"]}, "budget": 4, **dict(verify)},
        "search": {"budget": 30, "stop": "converged", **search},
    }
    (folder / "strips.yaml").write_text(yaml.safe_dump(keys))
    return folder / "strips.yaml"


def euler(factor):
    return {
        n: (48 * factor * LOAD * own**2 / (math.pi**2 * E * WIDTH)) ** (1 / 3) for n, own in LENGTHS.items()
    }


def cantilever(frequency):
    speed = 1.8751**2 / (2 * math.pi) * math.sqrt(E / (12 * DENSITY))
    return {name: frequency * length**2 / speed for name, length in LENGTHS.items()}


@pytest.mark.parametrize(
    ("output", "least", "sizes"), [("buckling_factor", 2.5, euler(2.5)), ("frequency", 15, cantilever(15))]
)
def test_the_error_of_one_part_is_not_put_on_another(tmp_path, output, least, sizes):
    result = solved(strips(tmp_path, output, least)).result
    assert result.success and result.variables == approx(sizes, rel=0.015)


def test_a_mode_that_the_cheap_model_lacks_is_taken_from_the_verifying_one(tmp_path):
    result = solved(strips(tmp_path, "buckling_factor", 2.5), parameters={"length_b": 30}).result
    assert result.success and result.variables == approx(euler(2.5), rel=0.03)


def test_stock_sizes_end_on_the_thinnest_that_pass_and_a_finished_run_stands(tmp_path):
    stock = np.arange(2, 12, 0.25)
    study = strips(tmp_path, "buckling_factor", 2.5, {"choices": stock.tolist()})
    result = solved(study).result
    assert result.variables == {name: stock[stock > size][0] for name, size in euler(2.5).items()}
    assert result.verification["evaluations"] <= 3
    assert solved(study, confirm=False).result.as_json() == result.as_json()


def test_a_verifying_mesh_too_large_for_its_modes_to_be_placed_still_gives_a_safe_design(
    tmp_path, monkeypatch
):
    monkeypatch.setattr("apopt.structure.slopes.analysis.MOST_FREEDOMS", 500)
    result = solved(strips(tmp_path, "buckling_factor", 2.5, verify={"refine": 1})).result
    assert result.success and result.variables["b"] == approx(euler(2.5)["b"], rel=0.03)
    assert result.variables["a"] > 0.995 * euler(2.5)["a"]


def test_the_slopes_of_a_refined_model_are_those_of_its_own_mesh(tmp_path):
    """In bending, stress goes with the inverse square of the thickness."""
    study = load_study(strips(tmp_path, "von_mises", 0, verify={"refine": 1})).verifying
    formulation, x = study.formulation, np.full(2, 8.0)
    simulation = study.simulator.run(formulation.variables.values(x), tmp_path / "work", Stop())
    evaluation, source = formulation.judge(x, simulation), formulation.sources["von_mises"]
    slopes = SlopeFinder(study).of_outputs(formulation, evaluation)[source].of(range(2))
    assert len(slopes) == 4 * 12
    assert slopes.sum(axis=1) == approx(-2 * evaluation.outputs[source].values.ravel() / 8, rel=0.02)


def test_each_value_of_a_sweep_has_its_modes_corrected(tmp_path):
    plan = Sweep(
        strips(tmp_path, "buckling_factor", 2, budget=40), "least", [2, 4], {}, {}, needs_solver=True
    )
    sweep = plan.run(lambda each, *rest: solve_study(each, tmp_path / "strips.run", *rest), False, Watcher())
    for least, result in zip(sweep.values, sweep.results, strict=True):
        assert result.success and result.variables == approx(euler(least), rel=0.04)
