import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from apopt import InputError
from apopt.problem.evaluation import Evaluation
from apopt.problem.labelled import Labelled
from apopt.study.language.arrays import numbers
from apopt.study.language.constraints import Constraint
from apopt.study.language.expressions import evaluate, parse

U = Labelled(
    np.array([[3.0, 4.0], [0.0, -1.0]]), ({"node": np.array([7, 9])}, {"component": np.array(["x", "y"])})
)
SCOPE = {
    "u": U,
    "t": 2.0,
    "A": np.array([1.0, 2.0, 3.0]),
    "yield": 235,
    "grade": "S355",
    "col": {"name": "I", "Iy": 8.0},
}


def value(text, scope=SCOPE):
    with np.errstate(all="ignore"):
        return np.asarray(numbers(evaluate(parse(text, scope), scope))).tolist()


def judged(text, scope=SCOPE, tolerance=None):
    sides = Constraint(parse(text, scope), tolerance, ["u"], ["t", "A"]).sides(scope)
    return Evaluation(np.zeros(0), (0.0,), {"c": sides})


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2 + 3 * t ** 2 / 4", 5),
        ("norm(u)", [5, 1]),
        ("max(abs(u))", 4),
        ("A[[2, 0]]", [3, 1]),
        ("A[3 - A]", [3, 2, 1]),
        ("[col, col][A[:2] - 1].Iy", [8, 8]),
        ("max(u, axis=0)", [3, 4]),
        ("min(A, t)", [1, 2, 2]),
        ("sum(A[1:]) + mean(A) + A[-1]", 10),
        ("u[:, 1]", [4, -1]),
        ("sqrt(exp(log(16))) * cos(0) + sin(0)", 4),
        ("where(A > 1, A, 0)", [0, 2, 3]),
        ("where(grade == 'S355', 355, yield)", 355),
        ("col.iy * t", 16),
    ],
)
def test_values(text, expected):
    assert value(text) == pytest.approx(expected)


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os')",
        "t.__class__",
        "t.real",
        "[x for x in A]",
        "(lambda: 1)()",
        "A.sum()",
        "open('f')",
        "f'{t}'",
        "'a' * 10",
        "(t := 1)",
        "abs",
        "1" + "+1" * 5000,
    ],
)
def test_nothing_else_of_python_is_reachable(text):
    with pytest.raises(InputError):
        value(text)


TOKENS = [*SCOPE, *"10-+*/()[],:", "2.5", "'a'", "**", ".Iy", "<=", "==", "not"]
TOKENS += ["abs(", "max(", "norm(", "where(", "axis="]


@given(st.lists(st.sampled_from(TOKENS), max_size=8))
def test_any_text_gives_numbers_or_a_message(tokens):
    try:
        assert isinstance(value(" ".join(tokens)), float | list)
    except InputError as error:
        assert str(error)


@pytest.mark.parametrize(
    "text",
    [
        "max(abs(u)) <= t",
        "t >= abs(u)",
        "min(u) >= -t",
        "-t <= u <= 1",
        "2 * max(abs(u)) - 1 <= t",
        "abs(u) >= t",
        "max(u) >= t",
        "t * max(u) <= 1",
        "-min(u, t) <= 1",
        "max(u) <= A",
        "1 - abs(u) >= t",
        "max(abs(u)) / t <= 1",
    ],
)
@given(u=arrays(float, 3, elements=st.integers(-4, 4)), t=st.integers(-4, 4).filter(bool))
def test_opening_up_a_constraint_never_changes_its_verdict(text, u, t):
    scope = {"u": u, "t": float(t), "A": np.array([1.0, 2.0, 3.0])}
    assert judged(text, scope).feasible == bool(np.all(value(text, scope)))


def test_a_maximum_of_magnitudes_becomes_smooth_entries():
    sides = judged("max(abs(u)) <= 5").constraints["c"]
    assert [side.values.values.tolist() for side in sides] == [U.values.tolist(), (-U.values).tolist()]


def test_a_margin_is_that_of_the_worst_entry():
    margin = judged("abs(u) <= 3.2").margins["c"]
    assert (margin.satisfied, margin.value, margin.limit, margin.where) == (
        False,
        4,
        3.2,
        "node 7, component y",
    )
    assert margin.utilization == 1.25
    assert judged("norm(u) >= 2").margins["c"].utilization == 2
    assert judged("abs(-u) <= 1e30").margins["c"].value == 4
    assert judged("u <= 0").margins["c"].utilization is None


def test_feasible_means_exactly_as_written():
    assert judged("t <= 2").feasible
    assert not judged("t <= 1.9999999999999998").feasible
    assert judged("t <= 1.95", tolerance=0.1).feasible
    assert judged("t == 2.00009").feasible
    assert not judged("t == 2.00011").feasible


def test_arrays_of_the_same_elements_are_paired_by_label():
    def by_element(values, elements):
        return Labelled(np.array(values), ({"element": np.array(elements)},))

    scope = {"u": by_element([10, 300, 5], [1, 2, 3]), "cap": by_element([100, 50, 400], [2, 3, 1])}
    for text in ("u <= cap", "abs(u) / cap <= 1", "max([u, -cap], axis=0) / 100 <= [4, 1, 0.5]"):
        assert judged(text, scope).margins["c"].utilization == 3
    assert judged("u <= cap", scope).margins["c"].where == "element 2"
    assert value("u - u[::-1]", scope) == [5, 0, -5]
    assert value("u[1:] - u[:-1]", scope) == [290, -295]


def test_a_selection_comes_in_the_order_asked_for_within_each_case():
    rows = {"case": np.array(["wind", "wind", "wind", "snow", "snow"]), "node": np.array([1, 2, 3, 1, 3])}
    array = Labelled(np.arange(5), (rows,))
    assert array.select("node", [3, 1]).values.tolist() == [2, 0, 4, 3]
    assert array.select("case", ["snow", "wind"]).values.tolist() == [3, 4, 0, 1, 2]
