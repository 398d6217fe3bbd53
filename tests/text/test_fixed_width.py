"""The vectorized reading of Fortran columns, against Python's own reading of each number."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from apopt.problem.errors import ReadError
from apopt.text.fixed_width import char_grid, integers, reals


def fortran(value, decimals):
    """A three-digit exponent takes the place of its E."""
    text = f"{value:.{decimals}E}"
    return text.replace("E", "") if len(text.partition("E")[2]) == 4 else text


numbers = st.floats(allow_nan=False, allow_infinity=False, min_value=-1e300, max_value=1e300)
rows = st.tuples(
    st.integers(0, 10**10 - 1), st.tuples(numbers, numbers), st.sampled_from(["", " L", " _shell_1 "])
)


@given(st.lists(rows, max_size=20), st.sampled_from([(14, 6), (13, 5), (12, 5)]))
def test_tables_read_as_printed(table, layout):
    width, decimals = layout
    lines = [
        f"{n:10}" + "".join(fortran(v, decimals).rjust(width) for v in pair) + tail for n, pair, tail in table
    ]
    data = "".join(f"{line}\n" for line in ["heading", *lines]).encode()
    grid = char_grid(data, 8, len(data), 10 + 2 * width)
    assert integers(grid[:, :10]).tolist() == [row[0] for row in table]
    exact = [[float(f"{value:.{decimals}E}") for value in row[1]] for row in table]
    np.testing.assert_allclose(reals(grid[:, 10:], width, decimals), np.reshape(exact, (-1, 2)), rtol=5e-16)


@given(st.integers(0, 13), st.sampled_from(list("0159 .-+EN*x,")))
def test_a_damaged_field_is_refused_or_read_as_it_stands(place, character):
    text = " -1.234567E+01"
    text = text[:place] + character + text[place + 1 :]
    grid = char_grid(f"{text}\n".encode(), 0, 15, 14)
    try:
        value = reals(grid, 14, 6).item()
    except ReadError:
        with pytest.raises(ValueError):
            float(text)
    else:
        assert value == pytest.approx(float(text), rel=1e-15)


@pytest.mark.parametrize(("text", "words"), [("*" * 14, "too wide"), ("", "blank")])
def test_overflow_and_missing_fields_are_not_numbers(text, words):
    with pytest.raises(ReadError, match=words):
        reals(char_grid(f"{text}\n".encode(), 0, len(text) + 1, 14), 14, 6)
