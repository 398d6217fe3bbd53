"""Columns of a CSV file, whatever its delimiter, decimal mark and title rows."""

from pathlib import Path

import numpy as np
from pydantic import Field

from apopt.problem.errors import ReadError, suggest
from apopt.problem.labelled import Labelled, Labels
from apopt.readers.base import BaseOptions, Folder
from apopt.readers.picking import Pick, Position, index_of, span_of
from apopt.text.decimals import Mark
from apopt.text.delimited import Row, split_rows, tidy
from apopt.text.encoding import read_text
from apopt.text.header import SEARCHED_ROWS, find_header, header_text, matching
from apopt.text.labels import label_column
from apopt.text.limits import PARSED_BYTES
from apopt.text.numbers import number_or_none
from apopt.text.table import Table

_CASE_HEADERS = ("case", "subcase", "load case", "load_case", "loadcase", "lc", "combination", "combo")
_LABEL_HEADERS = (*_CASE_HEADERS, "mode", "node", "element", "member", "id", "name")
_CURE = "Add `decimal: '.'` or `decimal: ','` to the output"


class Options(BaseOptions):
    column: int | str | list[int | str] = Field(
        description="A header, or a column's number from 1. A list gives one component a column."
    )
    where: dict[str, str] = Field(
        default_factory=dict, description="Keep the rows that have these values under these headers."
    )
    row: Pick | None = Field(None, description="Keep one row of data: first, last or its number.")
    row_range: tuple[Position, Position] | None = Field(
        None, description="Keep the rows of data from one number to another; -1 is the last."
    )
    labels: dict[str, int | str] | None = Field(
        None,
        description="The columns that label the rows, such as {element: bar}. "
        f"By default, those headed {', '.join(_LABEL_HEADERS)}.",
    )
    delimiter: str | None = Field(
        None, pattern=r'^[^\w"\r\n.+-]$', description="The character between cells; found from the file."
    )
    decimal: Mark | None = Field(None, description="The decimal mark; found from the file.")
    header_row: int | None = Field(
        None, ge=0, description="The line that holds the header, or 0 for none; found from the file."
    )


def read(folder: Folder, options: Options) -> Labelled:
    path = folder.file(options.file)
    try:
        if options.delimiter:
            rows, delimiter = split_rows(read_text(path, PARSED_BYTES), options.delimiter)
        else:
            rows, delimiter = folder.parsed(options.file, _split)
        table = Table(rows, _header(rows, options), delimiter)
        if table.rows[-1].number - table.rows[0].number >= len(table.rows):
            folder.warn(f"{options.file} has blank rows or comments among its data. They are passed over")
        return _read(table, options)
    except ReadError as error:
        raise ReadError(f"{options.file}: {error}") from None


def _split(path: Path) -> tuple[list[Row], str]:
    return split_rows(read_text(path, PARSED_BYTES))


def _columns(options: Options) -> list[int | str]:
    wanted = options.column if isinstance(options.column, list) else [options.column]
    return [tidy(column) if isinstance(column, str) else column for column in wanted]


def _header(rows: list[Row], options: Options) -> int | None:
    if options.header_row == 0 or not rows:
        return None
    if options.header_row:
        numbers = [row.number for row in rows[: options.header_row]]
        if options.header_row not in numbers:
            raise ReadError(f"line {options.header_row}, the header_row, is blank or past the end")
        return numbers.index(options.header_row)
    names = [column for column in _columns(options) if isinstance(column, str)]
    if not names and rows[0].has_number and rows[0].extent >= rows[-1].extent:
        return None
    named = [
        place
        for place, row in enumerate(rows[:SEARCHED_ROWS] if names else [])
        if matching(names[0], [header_text(cell) for cell in row.cells])
    ]
    # The first as wide as the data: a title may repeat a column's name, and a second table its header.
    fitting = [place for place in named if rows[place].extent >= rows[-1].extent]
    return (fitting + named)[0] if named else find_header(rows)


def _read(table: Table, options: Options) -> Labelled:
    places = [table.place(column) for column in _columns(options)]
    if not places:
        raise ReadError("the list of columns is empty")
    rows = _rows(table, options)
    values = np.stack([table.numbers(place, rows, _CURE, options.decimal) for place in places], axis=1)
    axes = [_labels(table, rows, places, options), {"component": label_column(_columns(options))}]
    if not isinstance(options.column, list):
        values, axes = values[:, 0], axes[:1]
    return Labelled(values, tuple(axes)) if options.row is None else Labelled(values[0], tuple(axes[1:]))


def _rows(table: Table, options: Options) -> list[Row]:
    rows = table.rows
    if table.ends_in_total and not (options.where or options.row or options.row_range):
        raise ReadError(
            f"row {rows[-1].number} looks like a total. Add `row: last` for it alone, "
            "`row_range: [1, -2]` to leave it out, or `row_range: [1, -1]` to keep it"
        )
    for header, wanted in options.where.items():
        cells = table.cells(table.place(tidy(header)), rows)
        goal = _comparable(tidy(wanted).strip())
        rows = [row for row, cell in zip(rows, cells, strict=True) if _comparable(cell) == goal]
        if not rows:
            hint = suggest(wanted, dict.fromkeys(cells[:1000]))
            raise ReadError(f"no row has '{wanted}' under '{header}'. {hint}")
    if options.row_range:
        rows = rows[span_of(*options.row_range, len(rows), "data row")]
    return rows if options.row is None else [rows[index_of(options.row, len(rows), "data row")]]


def _comparable(cell: str) -> float | str:
    number = number_or_none(cell.replace(",", "."))
    return cell.casefold() if number is None else number


def _labels(table: Table, rows: list[Row], read: list[int], options: Options) -> Labels:
    if options.labels is None:
        found = {header.casefold(): place for place, header in enumerate(table.headers) if place not in read}
        places = {name: found[name] for name in _LABEL_HEADERS if name in found}
    else:
        places = {name: table.place(column) for name, column in options.labels.items()}
    return {name: label_column(table.cells(place, rows)) for name, place in places.items()}
