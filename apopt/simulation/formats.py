"""Numbers as a solver can read them."""

import math
import re
from dataclasses import dataclass

from apopt.problem.errors import InputError

_PRINTF = re.compile(r"%[-+ #0]*\d{0,2}(\.\d{1,2})?[eEfFgGdi]")
_FIELDS = {"field8": 8, "field16": 16}
_BARE_EXPONENT = re.compile(r"(?<=[\d.])(?=[+-])")


@dataclass(frozen=True)
class NumberFormat:
    """A printf format; or else, with a `width`, the most digits that fit it; or else 12 digits."""

    printf: str | None = None
    width: int | None = None

    @property
    def fixed_width(self) -> bool:
        return self.width is not None

    def __call__(self, value: float) -> str:
        if not math.isfinite(value):
            raise InputError(f"{value} is not a finite number")
        if self.printf:
            return self.printf % (round(value) if self.printf[-1] in "di" else value)
        if self.width:
            return fit(value, self.width)
        digits, e, exponent = f"{value:.12g}".partition("e")
        return (digits if "." in digits else digits + ".0") + e + exponent

    def rounded(self, value: float) -> float:
        """The number that a solver reads where this one is written."""
        return _read(self(value))


def number_format(name: str | None) -> NumberFormat:
    if name in _FIELDS:
        return NumberFormat(width=_FIELDS[name])
    if name is not None and not _PRINTF.fullmatch(name):
        raise InputError(f"'{name:.40}' is not a number format. Write one like '%.6e' or '%10.4f', or field8")
    return NumberFormat(printf=name)


def fit(value: float, width: int) -> str:
    """The nearest real that fits, with a decimal point. Nastran's `1.5-7` only where it gains a digit."""
    spellings = [
        text for text in _spellings(value, width) if len(text) <= width and math.isfinite(_read(text))
    ]
    if not spellings:
        raise InputError(f"{value} does not fit {width} columns")
    return min(spellings, key=lambda text: abs(_read(text) - value))


def _spellings(value: float, width: int) -> list[str]:
    """Plain forms come first, so that they win ties."""
    sign, size = "-" if value < 0 else "", abs(value)
    room = width - len(sign)
    forms = []
    if size < 10.0 ** (room - 1):
        whole = len(f"{math.floor(size)}")
        for decimals in (room - 1 - whole, room - 2 - whole):
            forms.append(_trimmed(f"{size:#.{max(decimals, 0)}f}"))
        if size < 1:
            forms.append(_trimmed(f"{size:.{room - 1}f}").removeprefix("0"))
    if size:
        forms += _with_exponent(size, room, "E") + _with_exponent(size, room, "")
    return [sign + form for form in forms if form != "."]


def _with_exponent(size: float, room: int, letter: str) -> list[str]:
    """`1.25E-7`, then the forms whose moved point shortens the exponent, as `.125E-9` or `12.5E+9`."""
    forms = []
    for before_point in (1, 0, *range(2, room - 2)):
        power = math.floor(math.log10(size)) + 1 - before_point
        count = room - 1 - len(f"{letter}{power:+d}")
        if count >= max(before_point, 1) and (before_point == 1 or abs(power) in (9, 99)):
            mantissa, _, exponent = f"{size:.{count - 1}e}".partition("e")
            digits, power = mantissa.replace(".", ""), int(exponent) + 1 - before_point
            forms.append(f"{_trimmed(f'{digits[:before_point]}.{digits[before_point:]}')}{letter}{power:+d}")
    return forms


def _trimmed(text: str) -> str:
    return text.rstrip("0")


def _read(text: str) -> float:
    return float(_BARE_EXPONENT.sub("e", text.strip()))
