"""The surrogates' two ways of predicting agree, in every form."""

import itertools

import numpy as np
import pytest

from apopt.problem.space import Real, Space
from apopt.search.auto.data.encoding import Encoding
from apopt.search.auto.models.effort import FULL
from apopt.search.auto.models.surrogate import Surrogate, fit_all


def test_slopes_at_one_point_are_those_of_the_values_at_many():
    rng = np.random.default_rng(0)
    u, point = rng.random((40, 3)), rng.random(3)
    fits = fit_all(Encoding(Space([Real(1, 9), Real(0, 2), Real(-1, 1)])), u, FULL)
    forms = rng.permutation(list(itertools.product(range(len(fits)), range(8)))).T
    model = Surrogate(fits, np.sin(u @ rng.normal(size=(3, forms.shape[1]))), forms, forms.shape[1])
    values, slopes = model.linearize(point)
    differences = (model.values(point + 1e-4 * np.eye(3)) - model.values(point - 1e-4 * np.eye(3))) / 2e-4
    assert values == pytest.approx(model.values(point[None])[0], abs=1e-5)
    assert slopes == pytest.approx(differences.T, rel=1e-3, abs=1e-2)
