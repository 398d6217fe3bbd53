"""A header and its rows, from a CSV file or a sheet."""

import re
from collections.abc import Sequence
from functools import cached_property

from apopt.problem.errors import ReadError, suggest
from apopt.problem.space import Vector
from apopt.text.decimals import Evidence, Mark, column_parser, looks_numeric, stated_parser
from apopt.text.delimited import ONE_COLUMN, Row
from apopt.text.header import header_text, is_units, matching
from apopt.text.numbers import parse_number, parse_numbers

_TOTAL = re.compile(r"(?:(?:grand |sub)?totals?|sum|summe|gesamt|average|mean) ?:?", re.IGNORECASE)
_NO_VALUE = re.compile(r"[-\u2013\u2014]{0,2}|\W(?:n/?a|nan|null|none|fail.*|err.*|)\W(?<!-)", re.IGNORECASE)


class Table:
    """`header` is the header's place among `rows`, if there is one. A sheet has no `delimiter`."""

    def __init__(self, rows: Sequence[Row], header: int | None, delimiter: str | None) -> None:
        self.delimiter = delimiter
        if header is None:
            self.headers = [""] * rows[0].extent if rows else []
            self.rows = list(rows)
        else:
            self.headers = [header_text(cell) for cell in rows[header].cells[: rows[header].extent]]
            self.rows = [row for row in rows[header + 1 :] if not self._is_comment(row)]
            while len(self.rows) > 1 and self._is_subheading(self.rows[0], self.rows[-1]):
                del self.rows[0]
        if not self.rows:
            raise ReadError("it has no rows of data")
        if delimiter:
            self._check_widths()

    def place(self, column: str | int) -> int:
        """Where a column is, given its header or its number from 1."""
        places = matching(str(column), self.headers)
        if isinstance(column, int):
            if not 1 <= column <= len(self.headers):
                raise ReadError(f"there is no column {column}: they count from 1 to {len(self.headers)}")
            return column - 1
        if not places:
            raise ReadError(f"there is no column '{column}'. {suggest(column, filter(None, self.headers))}")
        if len(places) > 1:
            both = " and ".join(str(place + 1) for place in places)
            raise ReadError(f"'{column}' fits columns {both}. Give the whole header, or the column's number")
        return places[0]

    def cells(self, place: int, rows: Sequence[Row] | None = None) -> list[str]:
        rows = self.rows if rows is None else rows
        return [row.cells[place] if place < len(row.cells) else "" for row in rows]

    def numbers(self, place: int, rows: Sequence[Row], cure: str, decimal: Mark | None = None) -> Vector:
        """A column's numbers in some of the rows. `cure` is told to the user for one like 1.234."""
        cells = self.cells(place, rows)
        if decimal:
            parse = stated_parser(decimal)
        elif self._plain and " " not in (joined := "".join(cells)) and "'" not in joined:
            parse = parse_number
        else:
            usual: Mark = "," if self.delimiter in (";", ONE_COLUMN) and self._has_commas else "."
            column = Evidence.of(self.cells(place))
            doubted = self.delimiter == ";" and usual == "."
            parse = column_parser(column, self._evidence, None if doubted else usual, cure)
        name = f"'{self.headers[place]}'" if self.headers[place] else place + 1
        return parse_numbers(cells, lambda i: f"row {rows[i].number}, column {name}", parse)

    @property
    def ends_in_total(self) -> bool:
        return len(self.rows) > 1 and any(map(_TOTAL.fullmatch, self.rows[-1].cells))

    @cached_property
    def _has_commas(self) -> bool:
        return any("," in "".join(row.cells) for row in self.rows)

    @property
    def _plain(self) -> bool:
        return self.delimiter != ";" and not self._has_commas

    @cached_property
    def _evidence(self) -> Evidence:
        return Evidence.of(cell for row in self.rows for cell in row.cells)

    def _is_comment(self, row: Row) -> bool:
        return row.cells[0].startswith(("# ", "```")) and row.extent != len(self.headers)

    def _is_subheading(self, row: Row, data: Row) -> bool:
        """Whether it is units or a rule. Mere blanks and dashes above numbers may be lost data."""
        above = [cell for cell, below in zip(row.cells, data.cells, strict=False) if looks_numeric(below)]
        nameless = set(row.cells) <= {"", "-"} and len(above) < sum(map(bool, data.cells))
        return nameless or (is_units(row) and any(not _NO_VALUE.fullmatch(cell) for cell in above))

    def _check_widths(self) -> None:
        width = len(self.headers)
        for row in self.rows:
            if len(row.cells) > width and row.extent > width:
                raise ReadError(
                    f"row {row.number} has {row.extent} cells where {width} are expected. "
                    "Give every column a header, and put quotes round a cell that holds the delimiter"
                )
            if len(row.cells) < width:
                raise ReadError(
                    f"row {row.number} ('{' '.join(row.cells)[:40]}') has {len(row.cells)} of {width} cells: "
                    "it is cut short, or is not part of the table"
                )
