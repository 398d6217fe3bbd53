import numpy as np
import pytest
from probing import Probe
from studies import beam

from apopt import InputError

GRADIENTS = """
result["darea"] = [h, b]
result["dstress"] = [[-s / b, -2 * s / h] for s in result["stress"]]
"""
LIMITS = {"strength": "abs(stress) * sqrt(b) <= allowable", "sag": "sag <= 0.1", "shape": "h <= 4 * b"}


def probe(folder, **slopes):
    outputs = {name: {"file": "out.json", "key": name} for name in ("area", "stress", "sag")}
    for name, keys in slopes.items():
        outputs[name]["slopes"] = keys
    return Probe(folder, beam(folder, GRADIENTS, outputs=outputs, constraints=LIMITS))


def test_slopes_that_the_simulator_gives_go_through_the_expressions(tmp_path):
    found = probe(tmp_path, area={"key": "darea"}, stress={"file": "out.json", "key": "dstress"})
    table = found.table()
    assert found.finder.applies
    assert table[:-1] == pytest.approx(found.differences(1e-4)[:-1], rel=1e-5)
    assert np.isnan(table[-1]).all()  # Those of `sag` are not given.
    assert not found.evaluation.warnings


@pytest.mark.parametrize(
    ("key", "words"), [("darea", "their shape is (2,), not (2, 2)"), ("missing", "out.json")]
)
def test_slopes_that_cannot_be_used_give_a_warning_and_fail_nothing(tmp_path, key, words):
    found = probe(tmp_path, stress={"key": key})
    assert f"the slopes of 'stress' are not used: {words}" in found.evaluation.warnings[0]
    assert found.slopes() is None


def test_a_limit_that_jumps_just_above_the_design_has_the_slope_of_its_own_side(tmp_path):
    """As a section's resistance does on the edge of its class."""
    width = probe(tmp_path).evaluation.x[0]
    outputs = {
        name: {"file": "out.json", "key": name, "slopes": {"key": f"d{name}"}} for name in ("area", "stress")
    }
    tables = []
    for factor in ("1", f"where(b <= {float(width)!r}, 1, 2)"):
        limits = {"strength": f"{factor} * sum(stress**2) <= 1e4"}
        tables.append(Probe(tmp_path, beam(tmp_path, GRADIENTS, outputs=outputs, constraints=limits)).table())
    assert tables[1] == pytest.approx(tables[0], rel=1e-5)


def test_a_mistake_under_slopes_is_placed(tmp_path):
    with pytest.raises(InputError, match=r"outputs.area.slopes.*lables"):
        probe(tmp_path, area={"key": "darea", "lables": {}})


def test_a_study_with_no_slopes_asks_for_none(tmp_path):
    assert not probe(tmp_path).finder.applies
