"""A table printed in a listing: found by the text above it, split at spaces or by fixed widths."""

import re
from collections.abc import Iterator
from itertools import accumulate, chain, islice, pairwise

import numpy as np
from pydantic import Field, PositiveInt

from apopt.problem.errors import ReadError
from apopt.problem.labelled import Labelled, Labels
from apopt.readers.base import BaseOptions, Folder
from apopt.readers.picking import Pick, PickOrAll, index_of
from apopt.readers.regex import read_log
from apopt.text.decimals import Mark, looks_numeric, parser_for
from apopt.text.delimited import Row
from apopt.text.labels import label_column
from apopt.text.numbers import parse_numbers

_RULE = re.compile(r"[\s=_+|-]*")
"""A blank line, or one that is only drawn."""
_SPOILT = re.compile(r"\d[-+]\d*\.\d|\.\d+\.\d+\.\d|\d\.#|\bN/A\b|\bnan\(|^[^*]+\*{3}", re.IGNORECASE)
"""Values that touch, or that stand for no number: such a line is a row, and must not pass for a heading."""
_NEW_PAGE = re.compile(r"\bpage\b", re.IGNORECASE)
_MOST_HEADINGS = 10
Line = tuple[int, str]


class Options(BaseOptions):
    anchor: str | None = Field(
        None,
        pattern=r"\S",
        description="Text in a line above the table; case and spacing do not matter. By default, the top.",
    )
    occurrence: PickOrAll | None = Field(
        None, description="Which anchor: first, last, all or its number. Needed if there are several."
    )
    skip: int | None = Field(
        None,
        ge=0,
        description="Lines between the anchor and the first row. By default, those with no number.",
    )
    rows: PositiveInt | None = Field(
        None, description="How many rows to read. By default, up to a blank or ruled line."
    )
    end: str | None = Field(None, pattern=r"\S", description="Text in the line that ends the table.")
    row: Pick | None = Field(None, description="Keep one row: first, last or its number.")
    columns: PositiveInt | list[PositiveInt] | dict[str, PositiveInt] = Field(
        description="A column's number from 1; or several, as a list or as {component: number}."
    )
    widths: list[PositiveInt] | None = Field(
        None, min_length=1, description="Each column's width in characters, where values may touch."
    )
    labels: dict[str, PositiveInt] = Field(
        default_factory=dict, description="The columns that label the rows, such as {node: 1}."
    )
    decimal: Mark = Field(".", description="The decimal mark.")


def read(folder: Folder, options: Options) -> Labelled:
    text = folder.parsed(options.file, read_log)
    try:
        tables = [_rows(_lines(text, *place), options) for place in _starts(text, options)]
        return _array(tables, options)
    except ReadError as error:
        raise ReadError(f"{options.file}: {error}") from None


def _loosely(words: str) -> re.Pattern[str]:
    """Matches the words however they are spaced, but `CASE 1` never in `CASE 12`."""
    digit_guard = r"(?!\d)" if words.rstrip()[-1].isdigit() else ""
    return re.compile(r"[^\S\n]+".join(map(re.escape, words.split())) + digit_guard, re.IGNORECASE)


def _starts(text: str, options: Options) -> list[tuple[int, int]]:
    """For each table wanted, the offset and the number of the line after its anchor."""
    if options.anchor is None:
        return [(0, 1)]
    ends = (
        text.find("\n", match.end()) + 1 or len(text) for match in _loosely(options.anchor).finditer(text)
    )
    offsets = list(dict.fromkeys(ends))
    if not offsets:
        raise ReadError(f"no line has '{options.anchor}' in it")
    if options.occurrence is None and len(offsets) > 1:
        raise ReadError(
            f"'{options.anchor}' is in {len(offsets)} lines. Make the anchor longer, "
            "or add `occurrence:` with first, last, all or a number"
        )
    if options.occurrence not in (None, "all"):
        offsets = [offsets[index_of(options.occurrence, len(offsets), "occurrence")]]
    passed = accumulate(text.count("\n", *span) for span in pairwise([0, *offsets]))
    return [(offset, lines + 1) for offset, lines in zip(offsets, passed, strict=True)]


def _lines(text: str, offset: int, number: int) -> Iterator[Line]:
    while offset < len(text):
        stop = text.find("\n", offset) + 1 or len(text)
        yield number, text[offset:stop].rstrip("\n")
        offset, number = stop, number + 1


def _cells(line: str, options: Options) -> list[str]:
    if options.widths is None:
        return line.replace("|", " ").split()
    return [line[start:stop] for start, stop in pairwise([0, *accumulate(options.widths)])]


def _has_number(line: str, options: Options) -> bool:
    cells = line.replace("|", " ").split() + _cells(line, options)
    if (line := line.strip()).startswith("#"):
        return False
    return bool(_SPOILT.search(line)) or any(looks_numeric(c) and set(c.strip()) != {"*"} for c in cells)


def _split_headings(lines: Iterator[Line], options: Options) -> tuple[list[str], Iterator[Line]]:
    """The headings, and the rest. Headings are one paragraph, lest an empty table pass for the next."""
    if options.skip is not None:
        return [line for _, line in islice(lines, options.skip) if not _has_number(line, options)], lines
    headings: list[str] = []
    closed = False
    for number, line in lines:
        if _has_number(line, options) or (line.split() and set(line) <= set("* ") and len(line.strip()) < 25):
            return headings, chain([(number, line)], lines)
        if not line.strip():
            closed = bool(headings)
        elif not _RULE.fullmatch(line) and not line.lstrip().startswith("#"):
            headings.append(line)
            if closed or len(headings) > _MOST_HEADINGS:
                raise ReadError(f"the table has no rows by line {number}. If they come later, add `skip:`")
    return headings, lines


def _rows(lines: Iterator[Line], options: Options) -> list[Row]:
    end = _loosely(options.end) if options.end else None
    rows: list[Row] = []
    ended = False
    headings, lines = _split_headings(lines, options)
    for number, line in lines:
        if ended := bool(end and end.search(line)):
            break
        if not _RULE.fullmatch(line) and not (rows and _is_page_top(line, headings)):
            rows.append(Row(number, _cells(line, options)))
        elif rows and not (end or options.rows):
            _check_nothing_follows((e for e in lines if not _is_page_top(e[1], headings)), rows[-1], options)
            break
        if len(rows) == options.rows:
            return rows
    if end and not ended:
        raise ReadError(f"the table is cut short: no line after it has '{options.end}' in it")
    if len(rows) < (options.rows or 1):
        raise ReadError(f"the table has {len(rows)} rows, not {options.rows or 'one or more'}")
    return rows


def _is_page_top(line: str, headings: list[str]) -> bool:
    """A page's number, or the table's headings again."""
    return bool(line.strip() in map(str.strip, headings) or _NEW_PAGE.search(line))


def _check_nothing_follows(lines: Iterator[Line], last: Row, options: Options) -> None:
    number, line = next((entry for entry in lines if not _RULE.fullmatch(entry[1])), (0, ""))
    kinds = [[looks_numeric(cell) for cell in cells] for cells in (_cells(line, options), last.cells)]
    if kinds[0] == kinds[1]:
        raise ReadError(f"the table seems to go on at line {number}, after a gap. Add `rows:` or `end:`")
    if options.skip is None and 2 * sum(kinds[1]) < len(kinds[1]) and line and not _has_number(line, options):
        raise ReadError(f"line {last.number} may be a heading or a row. Add `skip:` to say where rows start")


def _array(tables: list[list[Row]], options: Options) -> Labelled:
    components = _components(options)
    rows = [row for table in tables for row in table]
    _check_widths(rows, max([*components.values(), *options.labels.values()]), options)
    if options.row is not None:
        tables = [[table[index_of(options.row, len(table), "row")]] for table in tables]
        rows = [table[0] for table in tables]
    values = np.stack([_numbers(rows, column, options) for column in components.values()], axis=1)
    labels = {name: label_column(row.cells[at - 1] for row in rows) for name, at in options.labels.items()}
    if options.occurrence == "all":
        labels = {"table": np.repeat(np.arange(len(tables)) + 1, list(map(len, tables)))} | labels
    axes: list[Labels] = [labels, {"component": label_column(components)}]
    if isinstance(options.columns, int):
        values, axes = values[:, 0], axes[:1]
    if options.row is not None and options.occurrence != "all":
        values, axes = values[0], axes[1:]
    return Labelled(values, tuple(axes))


def _components(options: Options) -> dict[str, int]:
    columns = [options.columns] if isinstance(options.columns, int) else options.columns
    if not columns:
        raise ReadError("the list of columns is empty")
    return columns if isinstance(columns, dict) else {str(column): column for column in columns}


def _check_widths(rows: list[Row], needed: int, options: Options) -> None:
    width = len(rows[0].cells)
    for row in rows:
        if len(row.cells) != width:
            raise ReadError(
                f"line {row.number} has {len(row.cells)} columns, and line {rows[0].number} has {width}. "
                "Add `skip:`, `end:` or `rows:` if one is not a row, or `widths:` if values touch"
            )
    if needed > width:
        raise ReadError(f"line {rows[0].number} has {width} columns, so there is no column {needed}")


def _numbers(rows: list[Row], column: int, options: Options) -> np.ndarray:
    cells = [row.cells[column - 1] for row in rows]
    if (
        options.widths
        and len(cells) > 1
        and len(cells[-1]) < min(map(len, cells[:-1])) == options.widths[column - 1]
    ):
        raise ReadError(f"line {rows[-1].number} is cut short in column {column}")
    return parse_numbers(
        cells, lambda i: f"line {rows[i].number}, column {column}", parser_for(options.decimal)
    )
