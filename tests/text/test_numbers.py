import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from apopt.problem.errors import ReadError
from apopt.text.decimals import number_with
from apopt.text.numbers import number_or_none, parse_number, parse_numbers

FINITE = st.floats(allow_nan=False, allow_infinity=False)
NUMBER_LIKE = st.text("0123456789.+-eEdD_,* naif\N{ARABIC-INDIC DIGIT ONE}", max_size=8)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("12", 12),
        (" +30. ", 30),
        ("-.5", -0.5),
        ("010", 10),
        ("1.0D+03", 1000),
        ("2.5q-1", 0.25),
        ("1.917081-113", 1.917081e-113),
        ("-1.5+200", -1.5e200),
        ("\N{MINUS SIGN}2", -2),
    ],
)
def test_solver_spellings(text, value):
    assert parse_number(text) == value


@pytest.mark.parametrize(
    "text",
    [
        "", " ", "********", "1.5***", "1_000", "0x10", "1e", "1.2.3", "1-5", "1.5-2.5", "1.#INF", "-1.#IND",
        "1,5", "12 kg", "1 2", "-", ".", "--1", "\N{ARABIC-INDIC DIGIT ONE}", "2024-001", "5%",
    ],
)  # fmt: skip
def test_what_is_not_a_number(text):
    with pytest.raises(ReadError):
        parse_number(text)
    with pytest.raises(ReadError, match="entry 1"):
        parse_numbers(["1", text], lambda i: f"entry {i}")


@given(FINITE, st.sampled_from("eEdD"))
def test_every_float_survives_printing(value, letter):
    assert parse_number(f"{value:.17e}".replace("e", letter)) == value


@given(st.floats(1, 9.9), st.integers(100, 307), st.sampled_from("+-"))
def test_an_exponent_of_three_digits_needs_no_letter(mantissa, power, sign):
    assert parse_number(f"{mantissa:.6f}{sign}{power}") == float(f"{mantissa:.6f}e{sign}{power}")


@given(NUMBER_LIKE)
def test_the_fast_path_agrees_with_the_careful_one(text):
    try:
        fast = parse_numbers([text], str)[0]
    except ReadError:
        fast = None
    careful = number_or_none(text)
    assert fast == careful or (math.isnan(fast) and math.isnan(careful))


@given(st.floats(-1e12, 1e12), st.sampled_from([",.", ".,", " ,", "'."]))
def test_thousands_separators(value, marks):
    text = f"{value:,.2f}".translate(str.maketrans(",.", marks))
    assert number_with(marks[1], text) == float(f"{value:.2f}")
