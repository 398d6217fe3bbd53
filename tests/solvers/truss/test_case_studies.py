import json
import runpy

import pytest
from checking import ROOT, check
from deck_runs import AREAS

BEST_KNOWN = json.loads((ROOT / "benchmarks/problems/best_known.json").read_text())
IN_PROCESS = runpy.run_path(str(ROOT / "benchmarks/problems/trusses.py"))["load"]


@pytest.mark.parametrize("name", BEST_KNOWN)
def test_the_best_known_design_has_the_known_weight(tmp_path, name):
    best = BEST_KNOWN[name]
    result = check(name, tmp_path, {"variables": {"A": best["areas"]}})
    assert result["objective"] == pytest.approx(best["weight"], rel=1e-10)
    utilization = max(margin["utilization"] for margin in result["constraints"].values())
    assert 0.99 < utilization <= 1 + 1e-9
    assert result["status"] == "feasible" or "discrete" not in name

    weight, excess = IN_PROCESS(name).evaluate(best["areas"])
    assert (weight, excess.max() + 1) == pytest.approx((best["weight"], utilization), rel=1e-10)


def test_a_limit_says_where_it_binds(tmp_path):
    constraints = check("truss10", tmp_path, {"A": AREAS})["constraints"]
    assert constraints["stress"]["where"] == "element 5"
    assert constraints["sag"]["where"] == "node 1, component y"
    assert constraints["stress"]["value"] == pytest.approx(25.00271, abs=1e-5)
    assert constraints["sag"]["value"] == pytest.approx(1.999965, abs=1e-6)
