"""Finds a table's header among the titles, group names and units that surround it."""

import re
from collections.abc import Sequence
from statistics import median_high

from apopt.text.delimited import Row

SEARCHED_ROWS = 100
_UNIT = (
    r"(?:[kmcdµμunMG]?(?:m|g|N|Nm|Nmm|Pa|s|Hz|J|W)|t|in|ft|lbs?|lbf|kips?|[kp]si|psf|plf|deg|rad|°C?|K|%|h"
    r"|EUR|USD|[€$£])(?:\^?-?\d|[²³⁴⁶])?"
)
_UNITS = re.compile(rf"\[.*\]|\(.*\)|[-\u2013\u2014]*|(?i:units?:?|text)|(?:1/)?{_UNIT}(?:[ /*·.-]{_UNIT})*")
_BRACKETED_END = re.compile(r"(?<=\S)\s?(?:\[[^\[\]]*\]|\([^()]*\))$")


def without_unit(header: str) -> str:
    """`A` for `A [mm2]` or `A (mm2)`."""
    return _BRACKETED_END.sub("", header)


def header_text(cell: str) -> str:
    return " ".join(cell.split()).removeprefix("# ")


def matching(wanted: str, headers: Sequence[str]) -> list[int]:
    """The places of the headers most like `wanted`: as written, then ignoring case, then any unit."""
    wanted = header_text(wanted)
    for spelling in (str, str.casefold, without_unit, lambda header: without_unit(header).casefold()):
        goal = wanted if spelling in (str, without_unit) else wanted.casefold()
        if places := [i for i, header in enumerate(headers) if header and spelling(header) == goal]:
            return places
    return []


def is_units(row: Row) -> bool:
    return not row.has_number and all(len(cell) < 40 and _UNITS.fullmatch(cell) for cell in row.cells)


def find_header(rows: Sequence[Row]) -> int | None:
    """The place of the header: the fullest row of words that stands above the first full row of numbers."""
    rows = rows[:SEARCHED_ROWS]
    numeric = [row.has_number for row in rows]
    widths = [_filled(row) for row, has_number in zip(rows, numeric, strict=True) if has_number]
    if not widths:
        return max(range(len(rows)), key=lambda i: _filled(rows[i]), default=None)
    width = median_high(widths[len(widths) // 2 :])
    words: list[int] = []
    for place, row in enumerate(rows):
        if not numeric[place] and 2 * _filled(row) > width:
            words.append(place)
        elif numeric[place] and words and _filled(row) >= min(width, max(_filled(rows[i]) for i in words)):
            break
    names = [place for place in words if not is_units(rows[place])] or words[:1]
    return max(reversed(names), key=lambda i: len(set(rows[i].cells) - {""}), default=None)


def _filled(row: Row) -> int:
    return sum(map(bool, row.cells))
