"""Decimal commas and thousands separators: what a table's own cells prove about them."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Literal

from apopt.problem.errors import ReadError
from apopt.text.numbers import number_or_none, parse_number

Mark = Literal[".", ","]
_OTHER: dict[str, Mark] = {".": ",", ",": "."}
_GROUPED = {
    mark: re.compile(
        rf"[+-]?[1-9]\d{{0,2}}([{other} '\u2019])\d{{3}}(?:\1\d{{3}})*(?:[{mark}]\d+)?", re.ASCII
    )
    for mark, other in _OTHER.items()
}
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
"""1.234 and 1,234: a little over one, or over a thousand."""


class Exact(str):
    """A cell that a workbook holds as a number, so that its point is a decimal point."""


def number_with(mark: Mark, text: str) -> float | None:
    """The number that `text` is where `mark` is the decimal mark."""
    text = text.strip().replace("\N{MINUS SIGN}", "-")
    if grouped := _GROUPED[mark].fullmatch(text):
        text = text.replace(grouped[1], "")
    return None if _OTHER[mark] in text else number_or_none(text.replace(mark, "."))


def looks_numeric(text: str) -> bool:
    """Whether a cell is a number in some convention, or a solver's stars in place of one."""
    return number_with(".", text) is not None or number_with(",", text) is not None or text.endswith("***")


def parser_for(mark: Mark) -> Callable[[str], float]:
    """Reads a solver's own printing, which has the given decimal mark and no thousands separators."""
    return parse_number if mark == "." else _parse_with_comma


def _parse_with_comma(text: str) -> float:
    if "." in text:
        raise ReadError(f"'{text.strip()[:40]}' has a point, but the decimal mark is given as a comma")
    return parse_number(text.replace(",", "."))


@dataclass(frozen=True)
class Evidence:
    """The marks that some cells prove to be decimal marks, and to be thousands separators."""

    decimal: frozenset[Mark]
    thousands: frozenset[Mark]

    @classmethod
    def of(cls, cells: Iterable[str]) -> "Evidence":
        decimal, thousands = set(), set()
        for cell in cells:
            if ("," not in cell and "." not in cell) or isinstance(cell, Exact) or _EITHER.fullmatch(cell):
                continue
            for mark in _OTHER.values():
                if number_with(mark, cell) is not None:
                    decimal.add(mark)
                    if _OTHER[mark] in cell:
                        thousands.add(_OTHER[mark])
        return cls(frozenset(decimal), frozenset(thousands))


def column_parser(column: Evidence, table: Evidence, usual: Mark | None, cure: str) -> Callable[[str], float]:
    """Reads one column's cells, and refuses those that could mean two numbers.

    `usual` is the decimal mark to assume where nothing in the table speaks against it.
    """
    proven = column.decimal or table.decimal

    def parse(text: str) -> float:
        if isinstance(text, Exact):
            return float(text)
        if len(column.decimal) > 1 and "," in text:
            raise ReadError(
                f"'{text[:40]}' has a comma, in a column with decimal points. Use one or the other"
            )
        if either := _EITHER.fullmatch(text.replace("\N{MINUS SIGN}", "-")):
            mark, digits = either[1], either[0].replace(either[1], "")
            if proven == {mark} or (not proven and mark == usual):
                return float(either[0].replace(",", "."))
            if mark in table.thousands and mark not in proven:
                return float(digits)
            raise ReadError(f"'{text}' could be {either[0].replace(',', '.')} or {digits}. {cure}")
        value = number_with(".", text)
        return parse_grouped(",", text) if value is None else value

    return parse


def parse_grouped(mark: Mark, text: str) -> float:
    """A number with a known decimal mark, and perhaps thousands separators."""
    value = number_with(mark, text)
    if value is None and looks_numeric(text) and "*" not in text:
        raise ReadError(f"'{text[:40]}' is not a number where the decimal mark is '{mark}'")
    return parse_number(text) if value is None else value


def stated_parser(mark: Mark) -> Callable[[str], float]:
    return partial(parse_grouped, mark)
