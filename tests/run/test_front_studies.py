"""Studies with two objectives, from the file to the result."""

import shutil

import numpy as np
import pytest
from studies import beam, calls

import apopt
from apopt.run.progress import Watcher
from apopt.run.solve import solve_study
from apopt.study.load import load_study


class Crash(Watcher):
    def update(self, progress):
        if progress.spent >= 17:
            raise ZeroDivisionError


def solved(path, watcher=None):
    return solve_study(load_study(path), path.with_suffix(".run"), False, watcher or Watcher()).result


def test_the_front_of_a_beam_is_the_closed_form_and_a_resumed_run_gives_the_same(tmp_path):
    search = {"method": "auto", "budget": 40, "batch": 2}
    path = beam(tmp_path / "whole", minimize=["area", "abs(sag)"], search=search)
    shutil.copytree(path.parent, tmp_path / "broken")
    whole = solved(path)
    area, sag = np.array([design["objectives"] for design in whole.front]).T
    # The beam grows in depth first, and in width once the depth is on its bound.
    assert np.median(sag / np.maximum(1e8 / area**3, 100 / area)) < 1.01
    assert (area[0], area[-1]) == pytest.approx((547.7, 5000), rel=0.02)
    assert len(area) >= 12

    with pytest.raises(ZeroDivisionError):
        solved(tmp_path / "broken" / "beam.yaml", Crash())
    assert solved(tmp_path / "broken" / "beam.yaml").front == whole.front
    assert len(calls(tmp_path / "broken", "finished")) == 40 + 1  # One is repeated to confirm the others.


def test_objectives_to_maximize_that_need_no_simulation(tmp_path):
    search = {"method": "auto", "budget": 50}
    limits = {"light": "area <= 1500", "slender": "h <= 9 * b"}
    result = apopt.solve(
        beam(tmp_path, minimize=None, maximize=["min(b, h)", "h"], constraints=limits, search=search),
        out=tmp_path / "run",
    )
    least, depth = np.array([design["objectives"] for design in result.front]).T
    assert np.median(least * depth) == pytest.approx(1500, rel=0.01)
    assert (least.max(), depth.max()) == pytest.approx((1500**0.5, 100), rel=0.02)
    assert all(h <= 9 * b for b, h, _ in calls(tmp_path))
