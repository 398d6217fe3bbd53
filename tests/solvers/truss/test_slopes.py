import json

import numpy as np
import pytest
from probing import Probe

MODEL = """{
  "material": {"modulus": 200000, "density": 7.85e-6},
  "nodes": {"1": [0, 0], "2": [-3000, 4000], "3": [{{ lean }}, 4000], "4": [3000, 4000], "5": [2500, 500]},
  "supports": {"2": "xy", "3": "xy", "4": "xy"},
  "sections": [
    {"area": {{ FIRST }}, "elements": {"1": [1, 2], "4": [1, 5]}},
    {"area": {{ SECOND }}, "elements": {"2": [1, 3]}},
    {"area": {{ THIRD }}, "elements": {"3": [1, 4], "5": [5, 4], "6": [5, 3]}}
  ],
  "load_cases": {"down": {"1": [0, -9000], "5": [100, -4000]}, "side": {"1": [7000, 0]}},
  "added_masses": {"1": 3},
  "modes": 2
}"""
LIMITS = {
    "stress": "abs(axial_stress) <= 100",
    "euler": "-axial_force <= 0.785 * 200000 * bar_area**2 / bar_length**2",
    "sag": "norm(displacement[:, [0, 4]]) <= 2",
    "pull": "max(abs(reaction)) <= 9000",
    "peak": "von_mises <= 90",
    "ring": "frequency >= 100",
}


def probe(folder, variables, areas, lean="400", files=(), **more):
    text = MODEL.replace("lean", lean)
    for word, area in zip(("FIRST", "SECOND", "THIRD"), areas, strict=True):
        text = text.replace(word, area)
    study = {
        "variables": variables,
        "simulator": {"adapter": "truss", "input": "model.json"},
        "minimize": "mass",
        "constraints": LIMITS,
    }
    return Probe(folder, study | more, {"model.json": text, **dict(files)})


def real(start):
    return {"bounds": [start / 10, start * 10], "start": start}


def test_slopes_are_exact_through_templates_shapes_and_expressions(tmp_path):
    variables = {"a": real(0.1), "r": real(6), "h": real(15), "lean": real(400)}
    found = probe(tmp_path, variables, ["a * 1000", "3.14 * r**2", "r * h"], lean="lean")
    assert all(misfit < 2e-5 for misfit in found.misfits(1e-4).values())
    assert not found.slopes().approximate.any()


def test_a_catalog_has_slopes_by_each_column(tmp_path):
    limits = {"euler": "-axial_stress <= 2e6 * (s.r / bar_length)**2", "sag": "abs(displacement) <= 2"}
    table = {"table.csv": "name,A,r,price\nS,80,9,1\nM,120,14,2\nL,200,12,3\n"}
    rows = {"s": {"catalog": "table.csv", "start": "M"}}
    listed = probe(tmp_path, rows, ["s.A", "50", "s.A / 2"], files=table, constraints=limits).table()
    limits["euler"] = limits["euler"].replace("s.r", "r")
    free = probe(tmp_path, {"A": real(120), "r": real(14)}, ["A", "50", "A / 2"], constraints=limits)
    assert listed[:, :2] == pytest.approx(free.differences(1e-4), rel=1e-5, abs=1e-9)
    assert not listed[:, 2].any()


def test_a_branch_that_the_start_does_not_take(tmp_path):
    found = probe(tmp_path, {"a": real(100), "b": real(50)}, ["a", "a if a > 80 else b", "70"])
    x = np.array([60.0, 90.0])
    assert found.table(x) == pytest.approx(found.differences(1e-4, x), rel=1e-4, abs=1e-8)


def test_a_count_has_no_slope_and_leaves_the_others_theirs(tmp_path):
    variables = {"a": real(100), "n": {"bounds": [1, 5], "type": "integer"}}
    found = probe(tmp_path, variables, ["a", "10 * sum(range(n + 1))", "70"])
    table = found.table()
    assert np.isnan(table[0, 1])
    assert table[:, :1] == pytest.approx(found.differences(1e-4, columns=[0]), rel=1e-4, abs=1e-8)


def test_modes_above_those_printed_are_limits_to_come(tmp_path):
    arguments = (tmp_path, {"a": real(100), "b": real(50)}, ["a", "b", "70"])
    values, rows = probe(*arguments, constraints={"ring": "frequency[0] >= 100"}).slopes().beyond
    second = probe(*arguments, constraints={"ring": "frequency[1] >= 100"})
    assert len(values) == 3
    assert values[0] == pytest.approx(second.vector(second.evaluation)[1])
    assert rows[0] == pytest.approx(second.differences(1e-4)[1], rel=1e-4)


@pytest.mark.parametrize("limit", ["norm(displacement) <= 2", "mean(abs(axial_stress)) * sum(A) <= 1e6"])
def test_many_sizes(tmp_path, limit):
    """A fan of bars. The first limit holds entry by entry, and the second does not."""
    count = 90
    bars = ", ".join(
        f'{{"area": {{{{ A[{i}] }}}}, "elements": {{"{i + 1}": [0, {i + 1}]}}}}' for i in range(count)
    )
    rest = {
        "material": {"modulus": 200000, "density": 1},
        "nodes": {0: [0, 0]} | {i: [100 * i - 3000, 4000] for i in range(1, count + 1)},
        "supports": dict.fromkeys(range(1, count + 1), "xy"),
        "load_cases": {"a": {0: [50000, 30000]}},
    }
    study = {
        "variables": {"A": {"bounds": [1, 200], "size": count, "start": list(range(10, 10 + count))}},
        "simulator": {"adapter": "truss", "input": "model.json"},
        "minimize": "mass",
        "constraints": {"euler": "-axial_stress <= 1e7 * A / bar_length**2", "other": limit},
    }
    found = Probe(tmp_path, study, {"model.json": f'{json.dumps(rest)[:-1]}, "sections": [{bars}]}}'})
    columns = [0, 63]
    assert found.table()[:, columns] == pytest.approx(
        found.differences(1e-4, columns=columns), rel=1e-4, abs=1e-8
    )
