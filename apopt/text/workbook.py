"""The rows of an Excel workbook's sheet."""

import warnings
import zipfile
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from apopt.problem.errors import ReadError, suggest
from apopt.text.decimals import Exact
from apopt.text.delimited import Row, tidy
from apopt.text.limits import CATALOG_COLUMNS, CATALOG_ROWS, MB, WORKBOOK_UNPACKED_BYTES

_DAMAGED = "it is not a readable .xlsx workbook. Save it again as .xlsx or CSV"


def sheet_rows(path: Path, sheet: str | int | None) -> tuple[list[Row], set[int]]:
    """The rows that are not blank, and the numbers of those that are hidden, as by a filter.

    Without `sheet`, only one visible sheet may hold a table.
    """
    import openpyxl

    try:
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They are about styles and extensions, not values.
            if sum(part.file_size for part in zipfile.ZipFile(file).infolist()) > WORKBOOK_UNPACKED_BYTES:
                raise ReadError(
                    f"it unpacks to over the limit of {WORKBOOK_UNPACKED_BYTES // MB} MB. "
                    "Copy the table to a workbook of its own"
                )
            sheets = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
            chosen, rows = _only_table(sheets) if sheet is None else (_named(sheets, sheet), None)
            return _rows(chosen) if rows is None else rows, _hidden(chosen) if chosen else set()
    except ReadError:
        raise
    except Exception as error:  # A damaged workbook can raise nearly anything.
        raise ReadError(_DAMAGED) from error


def _named(sheets: list[Any], wanted: str | int) -> Any:
    for sheet in sheets:
        if sheet.title.strip().casefold() == str(wanted).strip().casefold():
            return sheet
    if isinstance(wanted, int) and 1 <= wanted <= len(sheets):
        return sheets[wanted - 1]
    raise ReadError(f"it has no sheet '{wanted}'. {suggest(str(wanted), [s.title for s in sheets])}")


def _only_table(sheets: list[Any]) -> tuple[Any, list[Row]]:
    filled = {s.title: rows for s in sheets if s.sheet_state == "visible" and (rows := _rows(s))}
    tables = {title: rows for title, rows in filled.items() if any(row.has_number for row in rows)} or filled
    if len(tables) > 1:
        raise ReadError(f"it has several sheets ({', '.join(tables)}). Say which, with `sheet:`")
    return next(((s, tables[s.title]) for s in sheets if s.title in tables), (None, []))


def _hidden(sheet: Any) -> set[int]:
    """A sheet that is read as a stream has no `row_dimensions`, so this goes to its XML."""
    hidden, number = set(), 0
    with sheet._get_source() as source:
        for _, element in ElementTree.iterparse(source):
            if element.tag.endswith("}row"):
                number = int(float(element.get("r", number + 1)))
                if element.get("hidden") in ("1", "true"):
                    hidden.add(number)
                element.clear()
    return hidden


def _rows(sheet: Any) -> list[Row]:
    sheet.reset_dimensions()  # Some programs state a wrong size, which would cut the table short.
    rows: list[Row] = []
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        if any(value is not None for value in values[CATALOG_COLUMNS:]):
            raise ReadError(f"row {number} is over the limit of {CATALOG_COLUMNS} columns")
        if any(cells := [_cell(value) for value in values[:CATALOG_COLUMNS]]):
            rows.append(Row(number, cells))
        if len(rows) > CATALOG_ROWS + 1:
            raise ReadError(f"it is over the limit of {CATALOG_ROWS:,} rows. Keep those worth trying")
    return rows


def _cell(value: Any) -> str:
    if type(value) in (int, float):
        return Exact(repr(value).removesuffix(".0"))
    return "" if value is None else tidy(str(value)).strip()
