"""Numbers as solvers print them."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from apopt.problem.errors import ReadError
from apopt.problem.space import Vector

_NUMBER = re.compile(
    r"""(?P<plain>[+-]?(?:\d+(?:\.\d*)?|\.\d+)) (?:[edq](?P<exponent>[+-]?\d+))?
      | (?P<pointed>[+-]?(?:\d+\.\d*|\.\d+)) (?P<bare_exponent>[+-]\d{3})  # No room for the E.
      | (?P<special>[+-]?(?:nan|inf|infinity))""",
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)


def parse_number(text: str) -> float:
    """Text that is wholly one number, such as `12`, `1.0D+03` or `1.917081-113`.

    NaN and infinity are returned as such, and fail the evaluation if an output keeps them.
    """
    if (value := number_or_none(text)) is not None:
        return value
    text = text.strip()
    if not text:
        raise ReadError("there is a blank where a number should be")
    if "**" in text:
        raise ReadError(f"'{text[:40]}' stands for a number too wide for the solver's print format")
    raise ReadError(f"'{text[:40]}' is not a number")


def parse_numbers(
    texts: Sequence[str], place: Callable[[int], str], parse: Callable[[str], float] = parse_number
) -> Vector:
    """Many numbers, quickly where all are plain. `place` says where the one at an index stands."""
    joined = "".join(texts)
    if parse is parse_number and joined.isascii() and "_" not in joined:  # Python would take 1_000.
        with suppress(ValueError):
            return np.fromiter(map(float, texts), float, len(texts))
    values = np.empty(len(texts))
    for index, text in enumerate(texts):
        try:
            values[index] = parse(text)
        except ReadError as error:
            raise ReadError(f"{place(index)}: {error}") from None
    return values


def number_or_none(text: str) -> float | None:
    match = _NUMBER.fullmatch(text.strip().replace("\N{MINUS SIGN}", "-"))
    if match is None:
        return None
    if match["special"]:
        return float(match["special"])
    return float(f"{match['plain'] or match['pointed']}e{match['exponent'] or match['bare_exponent'] or 0}")


def fraction(text: str) -> float | None:
    """The value of `5/8`, `9 5/8`, `9-5/8` or `9⅝`, as tables in inches have them."""
    spelt = unicodedata.normalize("NFKC", re.sub("([¼-¾⅐-⅞])", r" \1", text)).replace("\u2044", "/")
    match = re.fullmatch(r"(?:(\d{1,9})[ -]+)?(\d\d?)/(2|4|8|16|32|64)", spelt.strip(), re.ASCII)
    return int(match[1] or 0) + int(match[2]) / int(match[3]) if match else None
