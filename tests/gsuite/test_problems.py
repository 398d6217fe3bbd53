from importlib.util import find_spec

import numpy as np
import pytest
from needs import need

from apopt.gsuite.problems import PROBLEMS


@pytest.fixture(params=PROBLEMS)
def pair(request):
    need(find_spec("pygmo"), "pygmo")
    import pygmo

    return PROBLEMS[request.param], pygmo.cec2006(int(request.param[1:]))


def test_random_points_agree_with_pygmo(pair):
    import pygmo

    ours, theirs = pair[0], pygmo.problem(pair[1])
    np.testing.assert_allclose(np.transpose(ours.bounds), theirs.get_bounds(), atol=1e-12)
    assert (ours.inequalities, ours.equalities) == (theirs.get_nic(), theirs.get_nec())
    for x in np.random.default_rng(0).uniform(*theirs.get_bounds(), size=(100, len(ours.bounds))):
        f, g, h = ours(x)
        np.testing.assert_allclose([f, *h, *g], theirs.fitness(x), rtol=1e-10, atol=1e-10)


def test_optimum_is_the_value_at_pygmos_best_design(pair):
    ours, theirs = pair
    outcome = ours.outcome(theirs.best_known())
    assert outcome.f == pytest.approx(ours.optimum, rel=1e-10)
    assert outcome.violations.max() < 1e-9


@pytest.mark.parametrize("problem", PROBLEMS.values(), ids=PROBLEMS)
def test_corners_are_finite(problem):
    for x in (problem.space.lower, problem.space.upper):
        assert np.isfinite(np.hstack(problem(x))).all()
