import pytest
from reading import read_file, saved

from apopt.problem.errors import ReadError

RESULTS = " 1.5e+00 mass\n-2.0D-01 g[1]\n3\n[ 1 2 ]\n[[ 1 0\n 0 1 ]]\n"


@pytest.mark.parametrize(
    ("keys", "values"),
    [
        ({}, [1.5, -0.2, 3]),
        ({"label": "g[1]"}, -0.2),
        ({"label": ["g[1]", "mass"]}, [-0.2, 1.5]),
        ({"position": -1, "count": 3}, 3),
        ({"position": [1, 3]}, [1.5, 3]),
        ({"first": 2}, [-0.2, 3]),
    ],
)
def test_dakota_values(tmp_path, keys, values):
    assert read_file(saved(tmp_path, RESULTS), format="dakota", **keys).values.tolist() == values


@pytest.mark.parametrize(
    ("format", "text", "keys", "reason"),
    [
        ("dakota", " Failed to mesh\n1 f", {}, "reports a failure: Failed to mesh"),
        ("dakota", "1 f\n g\n3 h\n", {}, "'g' is not a number"),
        ("dakota", "1 f\n", {"position": 2}, "no value 2"),
        ("dakota", "1 f\n2 f\n", {"label": "f"}, "several values"),
        ("dakota", "1 mass\n", {"label": "Mass"}, "Did you mean 'mass'"),
        ("dakota", "1 nan 2\n", {}, "not a finite number"),
        ("dakota", "1 NA 2\n", {"count": 3}, "2 values, not 3"),
        ("nomad", "step 1\n2 3\n", {"position": 2}, "'step' is not a number"),
        ("nomad", "1,5 2\n", {}, "not a number"),
        ("nomad", " \n", {}, "0 values"),
    ],
)
def test_refusals(tmp_path, format, text, keys, reason):
    with pytest.raises(ReadError, match=reason):
        read_file(saved(tmp_path, text), format=format, **keys)
