import math
import re

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from apopt import InputError
from apopt.simulation.formats import fit, number_format

FINITE = st.floats(
    allow_nan=False, allow_infinity=False, allow_subnormal=False, min_value=-1e300, max_value=1e300
)
SIZES = st.builds(
    lambda digits, power: digits * 10.0**power,
    st.floats(-10, 10).filter(lambda x: abs(x) >= 1),
    st.integers(-13, 18),
)


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (30, "30."),
        (0, "0."),
        (0.1, "0.1"),
        (1 / 3, ".3333333"),
        (-1 / 3, "-.333333"),
        (30.520001, "30.52"),
        (9.99999999, "10."),
        (1234567.8, "1234568."),
        (12345678.9, "1.2346+7"),
        (2.1e11, "2.1E+11"),
        (1.2345678e-5, "1.2346-5"),
        (1.2345678e-10, ".12346-9"),
        (1.2345678e10, "12.346+9"),
    ],
)
def test_eight_columns(value, text):
    assert fit(value, 8) == text


def nearest_that_fits(value, width):
    """By brute force: every count of digits, with the point in every place."""
    best = math.inf
    for count in range(1, width):
        mantissa, exponent = f"{abs(value):.{count - 1}e}".split("e")
        for point in range(-width, width):
            digits = ("0" * -point + mantissa.replace(".", "")).ljust(point, "0")
            power = int(exponent) + 1 - point
            if len(digits) + 1 + (value < 0) + (len(f"{power:+d}") if power else 0) <= width:
                best = min(best, abs(float(f"{mantissa}e{exponent}") - abs(value)))
    return best


@settings(max_examples=400)
@given(FINITE | SIZES, st.sampled_from([8, 16]))
@example(1.23456789012345e13, 8)
def test_a_field_is_legal_and_has_the_most_digits_that_fit(value, width):
    number = number_format(f"field{width}")
    text, seen = number(value), number.rounded(value)
    assert len(text) <= width
    assert re.fullmatch(r"-?(\d+\.\d*|\.\d+)(E?[+-]\d+)?", text)
    assert abs(seen - value) <= nearest_that_fits(value, width)
    assert number.rounded(seen) == seen


@given(FINITE)
def test_the_default_has_a_point_and_fits_twenty_characters(value):
    text = number_format(None)(value)
    assert "." in text and len(text) <= 20
    assert float(text) == pytest.approx(value, rel=1e-11, abs=0)


@pytest.mark.parametrize("value", [math.nan, math.inf])
def test_what_is_not_finite_is_refused(value):
    with pytest.raises(InputError):
        number_format("field8")(value)
