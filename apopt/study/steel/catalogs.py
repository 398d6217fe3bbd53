"""Gives each catalog variable its rows: from a file or a library, narrowed by `where` and `columns`."""

import ast
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from apopt.problem.errors import InputError, suggest
from apopt.problem.records import field_of
from apopt.steel.library import LIBRARIES, library
from apopt.steel.units import Units
from apopt.study.document import Document
from apopt.study.language.arrays import numbers
from apopt.study.language.expressions import evaluate, names_in, parse
from apopt.text.catalog import Flaw, Published, read_published

Rows = list[dict[str, Any]]
NEEDS_UNITS = "Say which units the model is in, as in `units: {length: mm, force: N}`"
_AMONG = re.compile(r"(\w+)\s+(not\s+)?in\s*[\[(]([^\[\]()]*)[\])]")


def fill_catalogs(document: Document, data: dict[str, Any]) -> list[str]:
    """Adds `rows` to each catalog variable of a formulation's data. Returns warnings."""
    tables: dict[tuple[str, Any], Published] = {}
    warnings: dict[str, str] = {}
    for name, spec in data["variables"].items():
        if "catalog" not in spec:
            continue
        with document.at("variables", name, "catalog"):
            if (source := (spec["catalog"], spec.get("sheet"))) not in tables:
                tables[source] = _table(document, data, *source)
        rows = (table := tables[source]).rows
        with document.at("variables", name, "columns"):
            columns = _columns(spec.get("columns"), table)
        if "where" in spec:
            with document.at("variables", name, "where"):
                rows = _matching(rows, spec["where"], columns, data["parameters"])
        spec["rows"], lacking = _narrowed(rows, columns, spec["catalog"])
        if lacking and "columns" in spec:
            raise document.error(("variables", name, "columns"), next(iter(lacking.values())))
        spec |= {"lacking": lacking} if lacking else {}
        for words in _remarks(table, spec):
            warnings.setdefault(words, str(document.error(("variables", name, "catalog"), words)))
    return list(warnings.values())


def is_built_in(document: Document, name: str) -> bool:
    return name.casefold() in LIBRARIES and not document.beside(name).is_file()


def _table(document: Document, data: Mapping[str, Any], name: str, sheet: int | str | None) -> Published:
    path = document.beside(name)
    if not is_built_in(document, name):
        if not path.suffix and not path.exists():
            raise InputError(f"'{name}' is no file and no built-in catalog. {suggest(name, LIBRARIES)}")
        return read_published(path, sheet)
    if "units" not in data:
        raise InputError(f"a built-in catalog comes in the study's units. {NEEDS_UNITS}")
    if sheet is not None:
        raise InputError("a built-in catalog has no sheets. Remove `sheet:`, and choose rows with `where:`")
    return Published(list(library(name.casefold(), Units(**data["units"]))))


def _remarks(table: Published, spec: Mapping[str, Any]) -> list[str]:
    remarks = []
    if table.hidden:
        remarks.append(
            f"{spec['catalog']} hides {table.hidden} of its rows, and they are left out. "
            "To use them, clear the sheet's filter"
        )
    if table.repeats and "columns" not in spec:
        second = next(iter(table.repeats))
        remarks.append(
            f"{spec['catalog']} repeats {len(table.repeats)} of its headers, and the first of each is used. "
            f"To choose, give `columns:`, where a second one is written {second}"
        )
    return remarks


def _columns(wanted: list[str] | dict[str, str] | None, table: Published) -> dict[str, str]:
    """For each column that the variable has, its key in the table."""
    keys = {key: key for key in table.rows[0]}
    if wanted is None:
        return {key: key for key in keys if key not in table.repeats}
    pairs = wanted.items() if isinstance(wanted, dict) else zip(wanted, wanted, strict=True)
    return {"name": "name"} | {name: field_of(keys, header) for name, header in pairs}


def _narrowed(rows: Rows, columns: Mapping[str, str], file: str) -> tuple[Rows, dict[str, str]]:
    """The rows without the columns that have a flaw in one of them, and those flaws."""
    lacking = {}
    for name, key in columns.items():
        if flaw := next((row[key] for row in rows if isinstance(row[key], Flaw)), None):
            lacking[name] = f"{file}: {flaw.reason}"
    kept = [{name: row[key] for name, key in columns.items() if name not in lacking} for row in rows]
    names = [str(row.get("name")) for row in kept]
    if len(set(names)) < len(names):
        raise InputError(f"{file}: '{columns['name']}' does not tell the rows apart. Name them by another")
    return [row | {"name": name} for row, name in zip(kept, names, strict=True)], lacking


def _matching(rows: Rows, where: str, columns: Mapping[str, str], parameters: Mapping[str, Any]) -> Rows:
    """Case does not count in text, and a row with no number to compare does not match."""
    keys = {key: key for key in rows[0]} | dict(columns)
    tree = parse(_AMONG.sub(_spelt_out, where), [*keys, *parameters])
    for node in ast.walk(tree):
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            node.value = node.value.casefold()
    scope = {name: _comparable(value) for name, value in parameters.items()}
    for name in names_in(tree) & keys.keys():
        cells = [_comparable(row[keys[name]]) for row in rows]
        scope[name] = cells if isinstance(cells[0], str) else np.array(cells)
    with np.errstate(all="ignore"):
        passing = np.broadcast_to(_holds(tree, scope), len(rows))
    if not passing.any():
        texts = [name for name in sorted(names_in(tree) & keys.keys()) if isinstance(scope[name], list)]
        hints = [f"{n}: {suggest('', dict.fromkeys(row[keys[n]] for row in rows))}" for n in texts]
        raise InputError(" ".join([f"none of the {len(rows)} rows meets it. Check its units.", *hints]))
    return [row for row, passes in zip(rows, passing, strict=True) if passes]


def _spelt_out(among: re.Match[str]) -> str:
    tests = " or ".join(f"{among[1]} == {item}" for item in among[3].split(",") if item.strip())
    return f"({among[2] or ''}({tests}))"


def _comparable(cell: Any) -> Any:
    return cell.casefold() if isinstance(cell, str) else np.nan if isinstance(cell, Flaw) else cell


def _holds(node: ast.expr, scope: Mapping[str, Any]) -> Any:
    match node:
        case ast.BoolOp(op=op, values=tests):
            join = np.logical_and if isinstance(op, ast.And) else np.logical_or
            return join.reduce(np.broadcast_arrays(*(_holds(test, scope) for test in tests)))
        case ast.UnaryOp(op=ast.Not(), operand=test):
            return ~_holds(test, scope)
        case ast.Compare(left=left, comparators=rest):
            terms = [evaluate(term, scope) for term in (left, *rest)]
            if len({isinstance(term, str | list) for term in terms}) > 1:
                raise InputError(f"'{ast.unparse(node):.60}' compares text with a number. Check its quotes")
            return numbers(evaluate(node, scope)) == 1
    raise InputError("write a comparison, such as \"family == 'W' and h <= 400\"")
