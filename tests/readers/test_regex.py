import pytest
from pydantic import ValidationError
from reading import labels

from apopt.problem.errors import ReadError

DRAG = r"Cd\s*=\s*(\S+)"
HISTORY = "Cd = 0.9\nCd = 0.5\nCd = 0.4\n"


@pytest.mark.parametrize(
    "text",
    [
        "Cd = 3.1D-01\r\n",
        "Cd=0.31, Cl=1",
        "Cd = \x1b[32m0.31\x1b[0m",
        "Cd = .31\nCd = 0.31",
        "Cd =\n\n  0.31\n",
    ],
)
def test_one_number(read, text):
    assert read(text, regex=DRAG).values == 0.31


@pytest.mark.parametrize(
    ("occurrence", "value"), [("first", 0.9), ("last", 0.4), (-2, 0.5), ("all", [0.9, 0.5, 0.4])]
)
def test_occurrences(read, occurrence, value):
    assert read(HISTORY, regex=DRAG, occurrence=occurrence).values.tolist() == value


def test_named_groups_give_labels_and_components(read):
    found = read("N 4 1 2\nN 7 3 4\n", regex=r"^N (?P<node>\d+) (?P<x>\S+) (?P<y>\S+)$")
    assert found.values.tolist() == [[1, 2], [3, 4]]
    assert labels(found) == {"node": [4, 7], "component": ["x", "y"]}


def test_a_decimal_comma(read):
    assert read("Cd = 0,31", regex=DRAG, decimal=",").values == 0.31


@pytest.mark.parametrize(
    ("text", "regex", "reason"),
    [
        (HISTORY, DRAG, "matches 3 times"),
        ("Cl = 1", DRAG, "nothing matches"),
        ("Cd = ********", DRAG, "too wide"),
        ("Cd = -nan", DRAG, "not a finite number"),
        ("\nCd = 0,31", DRAG, "line 2.*decimal: ','"),
        ("Cd = \n12 iterations\n", DRAG, "next line"),
        ("Cd = 1.5E+03", r"Cd = ([\d.]+)", "only part of a number"),
        ("Cd = 1.5-113", r"Cd = ([\d.]+)", "only part of a number"),
        ("Cd = -1.5", r"Cd.*?([\d.]+)", "only part of a number"),
        ("Cd = 12.5", r"Cd.*(\d\S*)", "only part of a number"),
        ("Cd = 1,5", r"Cd = ([\d.]+)", "only part of a number"),
        ("Cd = 1,234.5", r"Cd = ([\d.]+)", "only part of a number"),
        ("Cd = 1.#INF", r"Cd = ([\d.]+)", "only part of a number"),
        ("Cd = -1.#IND", r"Cd = ([-+\d.eE]+)", "only part of a number"),
    ],
)
def test_refusals(read, text, regex, reason):
    with pytest.raises(ReadError, match=reason):
        read(text, regex=regex)


def test_a_last_value_that_is_not_a_number_does_not_give_way_to_an_earlier_one(read):
    with pytest.raises(ReadError, match="not a finite number"):
        read(HISTORY + "Cd = NaN\n", regex=r"Cd = ([-+\d.eE]+)", occurrence="last")
    with pytest.raises(ReadError, match=r"line 2.*\*\*\*"):
        read("s 1 = 5\ns 2 = ******\ns 3 = 6\n", regex=r"s (?P<element>\d+) = ([\d.]+)")


@pytest.mark.parametrize(("regex", "reason"), [("Cd = \\S+", "parentheses"), ("Cd = (", "not a regular")])
def test_a_wrong_pattern(read, regex, reason):
    with pytest.raises(ValidationError, match=reason):
        read(HISTORY, regex=regex)
