"""Splits delimited text into rows of cells, finding the delimiter from the text."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from apopt.problem.errors import ReadError
from apopt.text.decimals import looks_numeric

SPACES = " "
ONE_COLUMN = "\x1f"
"""A delimiter that no text has."""
_DELIMITERS = "\t;,|"
_SAMPLE_ROWS = 120
_EXCEL_HINT = re.compile(r'"?sep=(.)"?[^\w\n]*\n', re.IGNORECASE)


class Row(NamedTuple):
    number: int
    """The line of the file, or the row of the sheet."""
    cells: list[str]

    @property
    def extent(self) -> int:
        """How many cells there are, up to the last that is not blank."""
        size = len(self.cells)
        while size and not self.cells[size - 1]:
            size -= 1
        return size

    @property
    def has_number(self) -> bool:
        return any(map(looks_numeric, self.cells))


def tidy(text: str) -> str:
    """Makes text that looks the same be the same: accents, kinds of space, invisible characters."""
    if not text.isascii():
        text = re.sub("[\u00a0\u2009\u202f]", " ", unicodedata.normalize("NFC", text))
        text = re.sub("[\u200b\ufeff]", "", text)
    return text


def split_rows(text: str, delimiter: str | None = None) -> tuple[list[Row], str]:
    """The rows that are not blank, their cells trimmed, and the delimiter."""
    text = tidy(text)
    if hint := _EXCEL_HINT.match(text):
        delimiter, text = delimiter or hint[1], text[hint.end() - 1 :]
    delimiter = delimiter or _find_delimiter(text)
    return list(_rows(text, delimiter)), delimiter


def _rows(text: str, delimiter: str, strict: bool = True) -> Iterator[Row]:
    lines: Iterator[str] = (line.rstrip(" \n") + "\n" for line in io.StringIO(text))
    if delimiter == SPACES:
        lines = (line.replace("\t", " ").strip().removeprefix("# ") + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    start = 1
    try:
        for cells in reader:
            missing = delimiter == ONE_COLUMN and cells == [""]  # "" is how pandas writes a lone NaN.
            if any(trimmed := [cell.strip(" \t\n\0") for cell in cells]) or missing:
                yield Row(start, trimmed)
            start = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise ReadError(f"row {start} has a stray or unclosed quote, or is not text ({error})") from None


def _find_delimiter(text: str) -> str:
    """The one under which a header fits the rows below it and the most digits fall into numbers."""
    head = text[:200_000]
    marked = [delimiter for delimiter in _DELIMITERS if delimiter in head]
    fits = {delimiter: _fit(head, delimiter) for delimiter in [*marked, ONE_COLUMN]}
    if marked and not fits[ONE_COLUMN][0]:
        del fits[ONE_COLUMN]
    best = max(fits, key=fits.__getitem__)
    if fits[best][0]:
        return best
    spaced = _fit(head, SPACES)
    return SPACES if (spaced[0] or not marked) and spaced[1] > fits[best][1] else best


def _fit(head: str, delimiter: str) -> tuple[bool, int, int]:
    rows = list(islice(_rows(head, delimiter, strict=False), _SAMPLE_ROWS))
    numeric = [row for row in rows if row.has_number]
    digits = sum(sum(map(str.isdigit, c)) for row in numeric for c in row.cells if looks_numeric(c))
    if not numeric:
        return False, 0, sum(row.extent > 1 for row in rows)
    typical = numeric[len(numeric) // 2]
    above = [row for row in rows if row.number < typical.number and not row.has_number]
    if delimiter == ONE_COLUMN:
        above = [row for row in above if not set(row.cells[0]) & set(_DELIMITERS)]
    return any(typical.extent <= row.extent <= len(typical.cells) for row in above), digits, 0
