import pytest
from reading import labels

from apopt.problem.errors import ReadError

LISTING = """\
 SOLVER 4.2

 DISPLACEMENTS,  CASE 1

   NODE      UX          UY
   ----   --------   ----------
      1   0.0         1.0D-03
      5   2.5        -1.917081-113

 DISPLACEMENTS,  CASE 12

   NODE      UX          UY
      1   3.0         4.0
      5   5.0         6.0
 END OF TABLE
"""
PAGED = "STRESS\nID S\n1 2\n\f\nSOLVER  PAGE 2\nID S\n2 3\nEND\n"
FIRST = {"anchor": "displacements, case 1"}
SECOND = {"anchor": "case 12", "end": "end of table"}


def test_columns_and_labels(read):
    found = read(LISTING, **FIRST, columns={"x": 2, "y": 3}, labels={"node": 1})
    assert found.values.tolist() == [[0, 1e-3], [2.5, -1.917081e-113]]
    assert labels(found) == {"node": [1, 5], "component": ["x", "y"]}


@pytest.mark.parametrize(
    ("keys", "values"),
    [
        (SECOND, [3, 5]),
        (SECOND | {"row": "last"}, 5),
        ({"anchor": "case 12", "skip": 3, "rows": 1}, [5]),
        ({"anchor": "NODE", "occurrence": "last", "rows": 2}, [3, 5]),
        ({"anchor": "NODE", "occurrence": "all", "rows": 2}, [0, 2.5, 3, 5]),
    ],
)
def test_choosing_rows(read, keys, values):
    assert read(LISTING, **keys, columns=2).values.tolist() == values


def test_fixed_widths_part_values_that_touch(read):
    text = "STRESS\n  1-1.50E+02-2.00E+01\n  2 3.00E+00 4.00E+00\n"
    assert read(text, anchor="STRESS", widths=[3, 9, 9], columns=3).values.tolist() == [-20, 4]
    with pytest.raises(ReadError):
        read(text, anchor="STRESS", columns=3)
    with pytest.raises(ReadError, match="cut short"):
        read(text[:-5], anchor="STRESS", widths=[3, 9, 9], columns=3)


def test_a_table_that_runs_over_a_page(read):
    assert read(PAGED, anchor="STRESS", end="END", columns=2).values.tolist() == [2, 3]


def test_a_row_like_one_that_was_skipped_is_kept(read):
    assert read("U\n0 0\n1 2\n0 0\n", anchor="U", skip=1, columns=2).values.tolist() == [2, 0]


def test_a_bare_table(read):
    assert read("# t u\n0 1,5\n1 2,5\n", format="table", columns=2, decimal=",").values.tolist() == [1.5, 2.5]


@pytest.mark.parametrize(
    ("text", "keys", "reason"),
    [
        ("U\n1 2\n", {}, "no line has 'STRESS'"),
        ("STRESS\n1 2\n\nSTRESS\n1 3\n", {}, "is in 2 lines"),
        ("STRESS\nID S\n", {}, "has 0 rows"),
        ("STRESS\nID S\n\nFORCE\nID F\n1 2\n", {}, "no rows"),
        ("STRESS\nBAR S\ntop ******\nlow 3\n", {}, "too wide"),
        ("STRESS\nBAR S\ntop N/A\nlow 3\n", {}, "not a number"),
        ("STRESS\n1 2\n2 ******\n", {}, "too wide"),
        ("STRESS\n****** ******\n2 3\n", {}, "too wide"),
        ("STRESS\n1 2\n2 NaN\n", {}, "not a finite number"),
        ("STRESS\n1 2 3\n2 3\n", {}, "line 3 has 2 columns"),
        ("STRESS\n1 2\n\n2 3\n", {}, "go on at line 4"),
        (PAGED, {}, "go on at line 7"),
        ("STRESS\n1 2\n", {"rows": 2}, "has 1 rows, not 2"),
        ("STRESS\n1 2\n", {"end": "END"}, "cut short"),
    ],
)
def test_refusals(read, text, keys, reason):
    with pytest.raises(ReadError, match=reason):
        read(text, anchor="STRESS", columns=2, **keys)
