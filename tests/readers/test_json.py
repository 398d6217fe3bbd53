import json

import pytest
from reading import labels

from apopt.problem.errors import ReadError

RESULT = json.dumps(
    {
        "totals": {"mass": 12.5, "u.max": "1.0D-02"},
        "bars": [{"id": 7, "stress": -3}, {"id": 9, "stress": 4}],
        "nodes": {"10": [5, 6], "2": [1, 2]},
        "ids": [7, 9],
    }
)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("totals.mass", 12.5),
        ("totals.u.max", 0.01),
        ("bars[1].stress", 4),
        ("bars.-1.id", 9),
        ("bars.*.stress", [-3, 4]),
        ("bars[*].stress", [-3, 4]),
        ("nodes.*", [[1, 2], [5, 6]]),
    ],
)
def test_paths(read, key, value):
    assert read(RESULT, key=key).values.tolist() == value


def test_the_whole_file(read):
    assert read("[1, 2]", key=".").values.tolist() == [1, 2]


def test_labels_and_selectors(read):
    assert labels(read(RESULT, key="bars.*.stress", labels={"element": "bars.*.id"})) == {"element": [7, 9]}
    named = {"node": "*", "component": ["x", "y"]}
    assert read(RESULT, key="nodes.*", labels=named, node=10, component="y").values.tolist() == [6]
    with pytest.raises(ReadError, match="there is no node 3"):
        read(RESULT, key="nodes.*", labels=named, node=3)
    with pytest.raises(ReadError, match="1 element labels for 2 entries"):
        read(RESULT, key="ids", labels={"element": [1]})


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("", "is empty"),
        ('{"mass": 12', "cut short"),
        ("{'mass': 12}", "not valid JSON at line 1"),
        ('{"Mass": 1}', "Did you mean 'Mass'"),
        ('{"mass": 1, "mass": 2}', "stands twice"),
        ('{"mass": NaN}', "not a finite number"),
        ('{"mass": [1, 1e999]}', "inf at index 1"),
        ('{"mass": null}', "not a finite number"),
        ('{"mass": [1, true]}', "holds true"),
        ('{"mass": ""}', "blank"),
        ('{"mass": "********"}', "too wide"),
        ('{"mass": []}', "no values"),
        ('{"mass": [[1], [2, 3]]}', "differ in length"),
        ('{"mass": {"steel": 1}}', "mass.steel for one"),
        pytest.param('{"mass": 1' + "0" * 400 + "}", "too large", id="huge"),
        pytest.param("[" * 100_000, "nested too deeply", id="deep"),
    ],
)
def test_refusals(read, text, reason):
    with pytest.raises(ReadError, match=reason):
        read(text, key="mass")


def test_objects_with_different_keys_are_not_aligned(read):
    with pytest.raises(ReadError, match="differ in their keys"):
        read('[{"a": 1, "b": 2}, {"a": 1, "c": 2}]', key="*.*")
