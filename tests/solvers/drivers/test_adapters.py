"""Drivers in awk and Python, as their tools would call them: (x - 2)^2 + (y - 1)^2, with x + y <= 2."""

import shutil

import pytest
from checking import check
from needs import need

import apopt
from apopt.problem.errors import InputError

STUDY = """
variables:
  x: {bounds: [-3, 3], start: 0.5}
  y: {bounds: [-3, 3], start: 0.25}
parameters: {slack: 0}
simulator: {%s}
outputs:
  f: {from: response, position: 1}
  g: {from: response, position: 2}
minimize: f
constraints: {line: g <= slack}
"""
SHELL = {
    "dakota": """awk '$2 == "variables" && $1 != 2 {exit 1} $2 == "x" {x = $1} $2 == "y" {y = $1}
        END {printf "%.17g f\\n%.17g g\\n", (x - 2)^2 + (y - 1)^2, x + y - 2}' "$1" > "$2" """,
    "nomad": """awk 'NF != 2 {exit 1} {printf "%.17g %.17g", ($1 - 2)^2 + ($2 - 1)^2, $1 + $2 - 2}' "$1" """,
}
PYTHON = """
import sys

lines = iter(open(sys.argv[1]))
block = lambda: [next(lines).split() for _ in range(int(next(lines).split()[0]))]
x, y = (float(value) for value, _ in block())
values = {"f": (x - 2) ** 2 + (y - 1) ** 2, "g": x + y - 2}
with open(sys.argv[2], "w") as results:
    for wanted, label in block():
        if int(wanted) & 1:
            print(values[name := label.split(":")[1]], name, file=results)
"""


def study(folder, simulator):
    (folder / "study.yaml").write_text(STUDY % simulator)
    return folder / "study.yaml"


def shell_study(folder, adapter, script):
    need(shutil.which("sh") and shutil.which("awk"), "sh with awk")
    (folder / "my driver").write_text(f"#!/bin/sh\n{script}\n")
    (folder / "my driver").chmod(0o755)
    return study(folder, f"adapter: {adapter}, executable: ./my driver")


@pytest.mark.parametrize("adapter", SHELL)
def test_a_driver_is_optimized_unchanged(tmp_path, adapter):
    result = apopt.solve(shell_study(tmp_path, adapter, SHELL[adapter]), out=tmp_path / "run", budget=40)
    x, y = result.x
    assert (result.success, result.failed_evaluations) == (True, 0)
    assert result.fun == pytest.approx((x - 2) ** 2 + (y - 1) ** 2, rel=1e-12)
    assert 0.5 - 1e-12 <= result.fun < 2.8125


@pytest.mark.parametrize(
    "key", ["executable: driver.py", "command: '{{ python }} driver.py params.in results.out'"]
)
def test_a_driver_that_follows_the_active_set(tmp_path, key):
    (tmp_path / "driver.py").write_text(PYTHON)
    outputs = check(study(tmp_path, f"adapter: dakota, {key}"), tmp_path)["outputs"]
    assert (outputs["f"], outputs["g"]) == (2.8125, -1.25)


@pytest.mark.parametrize(
    ("adapter", "script", "reason"),
    [
        ("dakota", 'echo FAIL > "$2"', "reports a failure"),
        ("dakota", 'echo fail 1 2 > "$2"', "reports a failure"),
        ("dakota", "true", "results.out was not written"),
        ("dakota", 'echo 1 f > "$2"', "no value 2"),
        ("dakota", 'echo 1 -2 > "$2"; exit 3', "status 3"),
        ("nomad", "echo 1 -2; exit 7", "status 7"),
        ("nomad", "echo 1 -inf", "not a finite number"),
        ("nomad", "true", "stdout is empty"),
    ],
)
def test_failures(tmp_path, adapter, script, reason):
    result = check(shell_study(tmp_path, adapter, script), tmp_path)
    assert result["status"] == "failed"
    assert reason in result["failure"]


@pytest.mark.parametrize("adapter", SHELL)
def test_the_driver_must_be_named(tmp_path, adapter):
    with pytest.raises(InputError, match="executable"):
        apopt.solve(study(tmp_path, f"adapter: {adapter}"), out=tmp_path / "run")
