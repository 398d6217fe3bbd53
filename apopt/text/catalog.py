"""Catalogs: tables of sections, plates or materials, as people save them."""

import math
import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import chain, compress, count
from pathlib import Path
from typing import Any

from apopt.problem.errors import InputError, ReadError
from apopt.text.decimals import looks_numeric
from apopt.text.delimited import Row, split_rows
from apopt.text.encoding import read_text
from apopt.text.header import find_header, is_units, without_unit
from apopt.text.limits import CATALOG_BYTES, CATALOG_COLUMNS, CATALOG_ROWS, check_size
from apopt.text.numbers import fraction
from apopt.text.table import Table
from apopt.text.workbook import sheet_rows

_NAME_LIKE = ("name", "designation", "section", "profile", "label", "shape", "size", "part", "id")
_ALWAYS_TEXT = re.compile(r"name|designation|label|part|id|no\.?|nr\.?|#|index|notes?|comments?|remarks?")
"""Numbers under these headers are no properties, and must not decide the order of the rows."""
_MAY_MIX = re.compile(r"section|profile|shape|size|grade|material|alloy|type|class|series|code|standard")
"""Under these, 304 may stand beside 316L."""
_CURE = "Write it with more or fewer than three decimals and no thousands separator, or save as .xlsx"


@dataclass(frozen=True)
class Flaw:
    """A cell that is no number, in a column of numbers. It matters only if both row and column are used."""

    reason: str


@dataclass
class Published:
    """A table as it stands in its file."""

    rows: list[dict[str, Any]]
    """Each has a distinct text "name", and a float, text or Flaw under each header."""
    repeats: dict[str, str] = field(default_factory=dict)
    """For a header that stands twice, the key of its second column, such as `A_2`, and what is amiss."""
    hidden: int = 0
    """How many rows are left out because the sheet hides them."""


def read_catalog(path: Path | str, sheet: str | int | None = None) -> list[dict[str, Any]]:
    """One dict a row: a distinct text "name", and a float or text under each header."""
    table = read_published(Path(path), sheet)
    flaws = (cell.reason for row in table.rows for cell in row.values() if isinstance(cell, Flaw))
    if reason := next(chain(table.repeats.values(), flaws), None):
        raise InputError(f"{Path(path).name}: {reason}")
    return table.rows


def read_published(path: Path, sheet: str | int | None = None) -> Published:
    try:
        table, hidden = _table(path, sheet)
        keys, repeats = _keys(table)
        return Published(_records(table, keys), repeats, hidden)
    except ReadError as error:
        raise InputError(f"{path.name}: {error}") from None
    except FileNotFoundError:
        raise InputError(f"the catalog {path} does not exist") from None
    except OSError as error:
        raise InputError(f"the catalog {path} cannot be read: {error.strerror}") from None


def _table(path: Path, sheet: str | int | None) -> tuple[Table, int]:
    """With the count of its hidden rows."""
    check_size(path, CATALOG_BYTES, "Keep the rows worth trying")
    with path.open("rb") as file:
        signature = file.read(4)
    delimiter, hidden = None, set[int]()
    if signature == b"\xd0\xcf\x11\xe0":
        raise ReadError("it is an old or password-protected Excel file. Save it as plain .xlsx or CSV")
    if signature == b"PK\x03\x04":
        rows, hidden = sheet_rows(path, sheet)
    elif sheet is not None:
        raise ReadError("it is text, not a workbook, so it has no sheets. Remove `sheet:`")
    else:
        text = read_text(path)
        if text.count("\n") > 2 * CATALOG_ROWS:
            raise ReadError(f"it is over the limit of {CATALOG_ROWS:,} rows. Keep those worth trying")
        rows, delimiter = split_rows(text)
    if not rows:
        raise ReadError("it is empty. It needs a header row, and a row for each choice")
    if (header := find_header(rows)) is None:
        raise ReadError(f"row {rows[0].number} should be a header. Add a row that names the columns in words")
    if lost := [row for row in rows[:header] if row.has_number and row.extent >= max(3, rows[header].extent)]:
        raise ReadError(
            f"row {lost[0].number} looks like data, above the header in row {rows[header].number}. "
            "Keep one table in the file, with its header first"
        )
    table = Table(_without_page_heads(rows, header), header, delimiter)
    if len(table.rows) > CATALOG_ROWS or len(table.headers) > CATALOG_COLUMNS:
        raise ReadError(f"it is over the limit of {CATALOG_ROWS:,} rows or {CATALOG_COLUMNS:,} columns")
    if table.ends_in_total:
        del table.rows[-1]
    listed, table.rows = len(table.rows), [row for row in table.rows if row.number not in hidden]
    if not table.rows:
        raise ReadError("the sheet hides all of its rows. Clear its filter")
    return table, listed - len(table.rows)


def _without_page_heads(rows: list[Row], header: int) -> list[Row]:
    """A long table repeats its titles, header and units on each page."""
    first = next((i for i in range(header, len(rows)) if rows[i].has_number), len(rows))
    heads = [row for i, row in enumerate(rows[:first]) if i <= header or is_units(row)]
    repeated = {tuple(row.cells[: row.extent]) for row in heads if not row.has_number}
    return rows[:first] + [row for row in rows[first:] if tuple(row.cells[: row.extent]) not in repeated]


def _records(table: Table, keys: dict[str, int]) -> list[dict[str, Any]]:
    columns = {key: _column(table, place, key) for key, place in keys.items()}
    columns = {key: values for key, values in columns.items() if any(value != "" for value in values)}
    names = _names(table, columns)
    columns = {key: values for key, values in columns.items() if key.casefold() != "name"}
    return [
        {"name": name} | {key: values[i] for key, values in columns.items()} for i, name in enumerate(names)
    ]


def _keys(table: Table) -> tuple[dict[str, int], dict[str, str]]:
    """Each column's key: its header, less a unit in brackets where that leaves it distinct. And repeats."""
    short = Counter(map(without_unit, table.headers))
    keys: dict[str, int] = {}
    repeats = {}
    for place, header in enumerate(table.headers):
        key = without_unit(header) if short[without_unit(header)] == 1 else header
        if key in keys:
            words = f"columns {keys[key] + 1} and {place + 1} are both headed '{key}'. Rename one"
            free = (f"{key}_{number}" for number in count(2))
            key = next(name for name in free if name not in keys and name not in short)
            repeats[key] = words
        if key:
            keys[key] = place
        elif (
            place == 0 and not any(map(looks_numeric, table.cells(0))) and "name" not in map(str.lower, short)
        ):
            keys["name"] = 0
    return keys, repeats


def _column(table: Table, place: int, key: str) -> list[Any]:
    cells = table.cells(place)
    numeric = list(map(looks_numeric, cells))
    mixed = sum(numeric) < sum(map(bool, cells))
    if (
        not any(numeric)
        or _ALWAYS_TEXT.fullmatch(key.casefold())
        or (mixed and _MAY_MIX.fullmatch(key.casefold()))
    ):
        return [" ".join(cell.split()) for cell in cells]
    try:
        numbers = iter(table.numbers(place, list(compress(table.rows, numeric)), _CURE).tolist())
    except ReadError as error:
        return [Flaw(str(error))] * len(cells)
    values = [next(numbers) if plain else fraction(cell) for cell, plain in zip(cells, numeric, strict=True)]
    return [
        value if value is not None and math.isfinite(value) else _flaw(table, row, key, cell, value)
        for row, cell, value in zip(table.rows, cells, values, strict=True)
    ]


def _flaw(table: Table, row: Row, key: str, cell: str, value: float | None) -> Flaw:
    if value is not None:
        found = f"{value} is not finite"
    elif cell:
        found = f"'{cell[:40]}' is not a number, though others in the column are"
    else:
        found = "it is blank" + (
            "" if table.delimiter else " (a formula has no value until Excel has saved it)"
        )
    return Flaw(f"row {row.number}, column '{key}': {found}. Enter a number, or leave the row out")


def _names(table: Table, columns: dict[str, list[Any]]) -> list[str]:
    sound = [key for key, values in columns.items() if not any(isinstance(v, Flaw) for v in values)]
    alike = [key for word in _NAME_LIKE for key in sound if key.casefold() == word]
    alike = alike or [key for key in sound if key == "AISC_Manual_Label"]
    texts = [key for key, values in columns.items() if isinstance(values[0], str) and all(values)]
    if not alike + texts:
        return [str(number) for number in range(1, len(table.rows) + 1)]
    key = (alike + texts)[0]
    names = [value if isinstance(value, str) else f"{value:.15g}" for value in columns[key]]
    counts = Counter(names)
    for row, name in zip(table.rows, names, strict=True):
        if not name:
            raise ReadError(f"row {row.number} has nothing under '{key}'. Name it, or delete the row")
        if counts[name] > 1 and key.casefold() == "name":
            again = [r.number for r, other in zip(table.rows, names, strict=True) if other == name][1]
            raise ReadError(f"rows {row.number} and {again} are both named '{name}'. Rename or delete one")
    return [name if counts[name] == 1 else f"{name} #{i}" for i, name in enumerate(names, 1)]
