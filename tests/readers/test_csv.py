import pytest
from reading import labels

from apopt.problem.errors import ReadError

SAME = {
    "plain": "element,sigma\n1,1.5\n2,-2500.25\n",
    "semicolons": "element;sigma\r\n1;1,5\r\n2;-2500,25\r\n",
    "grouped": "element;sigma\n1;1,5\n2;-2.500,25\n",
    "quoted": '"element","sigma"\n"1","1.5"\n"2","-2,500.25"\n',
    "quoted commas": 'element,sigma\n1,"1,5"\n2,"-2500,25"\n',
    "tabs": "element\tsigma\n1\t1,5\n2\t-2500,25",
    "spaces": "# element   sigma\n   1   1.5\n   2  -2500.25\n",
    "hint": "sep=;\nelement;sigma\n1;1.5\n2;-2500.25\n",
    "titles": "Stress, run 3\nsigma\n\nelement,sigma\n\n1,1.5\n,\n2,-2500.25\n\n",
    "padded": "  Element , SIGMA [MPa] \n 1 , 1.5 \n 2 , -2500.25 \n",
    "units": "element,sigma\n-,N/mm2\n1,1.5\n2,-2500.25\n",
    "fortran": "element,sigma,\n1,0.15D+01,\n2,-2.50025E3,\n",
    "markdown": "| element | sigma |\n|---|---|\n| 1 | 1.5 |\n| 2 | -2500.25 |\n",
    "utf-16": "element\tsigma\r\n1\t1.5\r\n2\t-2500.25\r\n".encode("utf-16"),
}
CASES = "case,bar,fx,fy\nwind,1,1,2\nwind,2,3,4\nsnow,1,5,6\n"


@pytest.mark.parametrize("form", SAME)
def test_one_table_however_it_is_saved(read, form):
    stress = read(SAME[form], column="sigma")
    assert stress.values.tolist() == [1.5, -2500.25]
    assert labels(stress) == {"element": [1, 2]}


@pytest.mark.parametrize(
    ("keys", "values"),
    [
        ({"column": 4}, [2, 4, 6]),
        ({"column": ["fx", "fy"], "row": "last"}, [5, 6]),
        ({"column": "fx", "row": 2}, 3),
        ({"column": "fx", "row_range": [2, -1]}, [3, 5]),
        ({"column": "fx", "where": {"case": "Wind", "bar": 2}}, [3]),
        ({"column": "fx", "case": "snow"}, [5]),
        ({"column": ["fx", "fy"], "labels": {"element": "bar"}, "element": 1, "component": "fy"}, [2, 6]),
    ],
)
def test_choosing(read, keys, values):
    assert read(CASES, **keys).values.tolist() == values


def test_files_without_a_header_or_with_one_column(read):
    assert read("1,2.5\n3,4\n", column=2).values.tolist() == [2.5, 4]
    assert read("sigma\n1,5\n2,25\n", column="sigma").values.tolist() == [1.5, 2.25]
    assert read("x,10\n1,2\n", column=2, header_row=1).values.tolist() == [2]


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("id,sigma\n", "no rows"),
        ("id,sigma\n1,\n2,3\n", "row 2, column 'sigma': there is a blank"),
        ("id,sigma\n1,********\n2,3\n", "too wide"),
        ("id,sigma\n1,3\n2,NaN\n", "nan at id 2"),
        ("id,sigma\n1,3\n2,#DIV/0!\n", "not a number"),
        ("id,sigma\n1,3\n2", "cut short"),
        ("id,sigma\n1,3,5\n2,4,5\n", "3 cells where 2"),
        ("id,sigma,sigma\n1,2,3\n", "fits columns 2 and 3"),
        ("id,sigmas\n1,2\n", "Did you mean 'sigmas'"),
        ("id,sigma\n1,2\nTotal,2\n", "looks like a total"),
        ("id,sigma\n1,2\n\nid,sigma\n1,3\n", "'sigma' is not a number"),
        ('id,sigma\n1,"2\n2,3\n', "unclosed quote"),
        ("id;sigma\n1;1.234\n", "could be 1.234 or 1234"),
        ('id,sigma\n1,"1,234"\n', "could be 1.234 or 1234"),
        ("id;sigma\n1;1.5\n2;2,5\n", "one or the other"),
        ("sigma\n********\n1\n", "too wide"),
        ("sigma\n--\n1\n", "not a number"),
        ("name,sigma\nA,\nB,1\n", "blank"),
        ("name,sigma\nm,\nB,1\n", "blank"),
        ("name,sigma\n(left),(failed)\nright,1\n", "not a number"),
        ('sigma\n1\n""\n2\n', "blank"),
    ],
)
def test_refusals(read, text, reason):
    with pytest.raises(ReadError, match=reason):
        read(text, column="sigma")


def test_a_stated_decimal_mark_settles_a_doubt(read):
    assert read("id;sigma\n1;1.234\n", column="sigma", decimal=".").values.tolist() == [1.234]
    assert read("id;sigma\n1;1.234\n", column="sigma", decimal=",").values.tolist() == [1234]
