"""What is printed is what is read, and a damaged file gives a reason: never a crash."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from apopt.problem.errors import ReadError

VALUES = st.lists(st.floats(-1e30, 1e30), min_size=1, max_size=6)
STYLE = st.sampled_from([".17g", ".6e", ".4f", ".3f", ".0f"])
ENCODING = st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"])


def lines(pattern, numbers):
    return "".join(pattern.format(i=i, x=x) + "\n" for i, x in enumerate(numbers, 1))


FORMS = {
    "json": (lambda xs: json.dumps({"s": xs}), {"key": "s"}),
    "csv": (lambda xs: "Résumé\n\nid,s\n" + lines("{i},{x}", xs), {"column": "s"}),
    "csv of one column": (lambda xs: "s\n" + lines("{x}", xs), {"column": "s"}),
    "csv with commas": (lambda xs: "id;s\n" + lines("{i};{x}", xs).replace(".", ","), {"column": "s"}),
    "csv with no header": (lambda xs: lines("{i},{x}", xs), {"column": 2}),
    "regex": (lambda xs: lines("s({i}) = {x} MPa", xs), {"regex": r"= (\S+)", "occurrence": "all"}),
    "table": (lambda xs: "STRESS\n ID S\n" + lines(" {i} {x}", xs), {"anchor": "stress", "columns": 2}),
    "dakota": (lambda xs: lines("{x} f{i}", xs), {"format": "dakota"}),
    "nomad": (lambda xs: " ".join(xs), {"format": "nomad"}),
    "opensees": (lambda xs: lines("{i} {x}", xs), {"format": "opensees", "time": True}),
}


@pytest.mark.parametrize("form", FORMS)
@settings(max_examples=40)
@given(values=VALUES, style=STYLE, encoding=ENCODING, line_end=st.sampled_from(["\n", "\r\n"]))
def test_what_is_printed_is_read(read, form, values, style, encoding, line_end):
    write, keys = FORMS[form]
    printed = [format(value, style) for value in values]
    found = read(write(printed).replace("\n", line_end).encode(encoding), **keys)
    assert found.values.tolist() == [float(text) for text in printed]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    "bad", ["NaN", "-inf", "Infinity", "********", "1.#INF", "-nan(ind)", "N/A", "1e999"]
)
def test_one_bad_value_fails_the_output_wherever_it_stands(read, form, bad):
    write, keys = FORMS[form]
    for place in range(3):
        printed = ["1.5", "2.5", "3.5"]
        printed[place] = bad
        with pytest.raises(ReadError):
            read(write(printed), **keys)


@pytest.mark.parametrize("form", FORMS)
@settings(max_examples=60)
@given(start=st.integers(0, 40), cut=st.integers(0, 9), noise=st.text('019.,;-e*"[]{<# \t\n\0é', max_size=4))
def test_damage_gives_finite_numbers_or_a_reason(read, form, start, cut, noise):
    write, keys = FORMS[form]
    text = write(["1.5", "-2.25e3", "3"])
    try:
        found = read(text[:start] + noise + text[start + cut :], **keys)
    except ReadError as error:
        assert "out.txt" in str(error)
    else:
        assert found.values.size
        assert np.isfinite(found.values).all()
