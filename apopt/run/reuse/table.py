"""`search.start_from`: a table of designs from elsewhere, with or without their outputs."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from apopt.problem.errors import InputError, ReadError, suggest
from apopt.problem.space import Catalog, Choices, Dimension, Vector
from apopt.study.formulation import Formulation
from apopt.text.decimals import looks_numeric
from apopt.text.delimited import split_rows
from apopt.text.encoding import read_text
from apopt.text.header import find_header, matching, without_unit
from apopt.text.limits import CATALOG_BYTES, check_size
from apopt.text.table import Table
from apopt.text.workbook import sheet_rows

_CURE = "Write it with more or fewer than three decimals and no thousands separator, or save as .xlsx"


@dataclass(frozen=True)
class Row:
    x: Vector
    outputs: dict[str, Vector] | None
    """None unless it has a number for each output in use."""


def read_rows(path: Path, formulation: Formulation) -> tuple[list[Row], list[str]]:
    """The rows, and what the user should hear about those that are left out."""
    try:
        table = _table(path)
        columns = list(_designs(table, formulation))
        outputs = {name: _output(table, name) for name in formulation.sources}
    except ReadError as error:
        raise InputError(f"{path.name}: {error}") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    lacking = [name for name, values in outputs.items() if not values.size]
    notes = []
    if lacking and len(lacking) < len(outputs):
        notes.append(f"{path.name} has no column for the output '{lacking[0]}', so only its designs are used")
    rows, faults = [], Counter[str]()
    dimensions, labels = formulation.variables.space.dimensions, formulation.variables.labels
    for place, cells in enumerate(zip(*columns, strict=True)):
        x = np.array([_coordinate(*pair) for pair in zip(dimensions, cells, strict=True)])
        if np.isnan(x).any():
            faults[labels[int(np.isnan(x).argmax())]] += 1
            continue
        values = {} if lacking else {name: column[place] for name, column in outputs.items()}
        is_whole = not lacking and all(np.isfinite(each).all() for each in values.values())
        if is_whole or lacking:  # A row with gaps is a design that failed there.
            rows.append(Row(x, values if is_whole else None))
    if gaps := len(table.rows) - len(rows) - faults.total():
        notes.append(f"{gaps} of the rows of {path.name} are left out: they lack a number for an output")
    notes += [
        f"{count} of the rows of {path.name} are left out: their {label} is not one that the study allows"
        for label, count in faults.items()
    ]
    return rows, notes


def _table(path: Path) -> Table:
    check_size(path, CATALOG_BYTES, "Keep the rows worth starting from")
    with path.open("rb") as file:
        is_workbook = file.read(4) == b"PK\x03\x04"
    rows, delimiter = (sheet_rows(path, None)[0], None) if is_workbook else split_rows(read_text(path))
    if not rows or (header := find_header(rows)) is None:
        raise ReadError(
            "it needs a header row that names the variables and outputs, and a row for each design"
        )
    return Table(rows, header, delimiter)


def _designs(table: Table, formulation: Formulation) -> Iterator[list[tuple[str, float]]]:
    """For each entry of each variable, its cells as text and as numbers."""
    for name, variable in formulation.variables.named.items():
        for index, label in enumerate(variable.labels, 1):
            names = (
                f"variable.{label}",
                label,
                *([f"{name}_{index}", f"{name}{index}"] * bool(variable.size)),
            )
            found = next((n for n in names if matching(n, table.headers)), None)
            if found is None:
                raise ReadError(
                    f"it has no column for {label}. {suggest(label, filter(None, table.headers))}"
                )
            place = table.place(found)
            is_text = isinstance(variable.dimension, Catalog)
            numbers = [math.nan] * len(table.rows) if is_text else _numbers(table, place).tolist()
            yield list(zip(table.cells(place), numbers, strict=True))


def _output(table: Table, name: str) -> Vector:
    """A row for each design, from one column or from one for each entry. Empty if there is none."""
    entry = re.compile(rf"(?:output\.)?{re.escape(name)}(?:\[(?:\d+|\w+ .*)\]|_\d+)", re.IGNORECASE)
    places = [
        i for i, h in enumerate(table.headers) if entry.fullmatch(h) or entry.fullmatch(without_unit(h))
    ]
    numbers = {
        place: re.search(rf"{re.escape(name)}[\[_](\d+)", table.headers[place], re.IGNORECASE)
        for place in places
    }
    places.sort(key=lambda place: int(number[1]) if (number := numbers[place]) else 0)
    whole = [n for n in (f"output.{name}", name) if set(matching(n, table.headers)).difference(places)]
    if whole:
        return _numbers(table, table.place(whole[0]))
    return np.column_stack([_numbers(table, place) for place in places]) if places else np.empty(0)


def _numbers(table: Table, place: int) -> Vector:
    """NaN where a cell holds none."""
    filled = [looks_numeric(cell) for cell in table.cells(place)]
    numbers = np.full(len(filled), np.nan)
    if rows := [row for row, has_number in zip(table.rows, filled, strict=True) if has_number]:
        numbers[filled] = table.numbers(place, rows, _CURE)
    return numbers


def _coordinate(dimension: Dimension, cell: tuple[str, float]) -> float:
    """NaN for a value that the variable cannot take."""
    text, number = cell
    tries: list[Any] = [] if math.isnan(number) else [int(number) if number.is_integer() else number]
    for value in [*tries, *([text] if isinstance(dimension, Choices) else [])]:
        try:
            return dimension.coordinate(value)
        except InputError:
            continue
    return math.nan
