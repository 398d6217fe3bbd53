"""A run as CSV, JSON or VTU, and the places where such files may be written."""

import csv
import io
import itertools
import json
import math
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from apopt.problem.errors import InputError
from apopt.report.members import schedule
from apopt.store import database
from apopt.store.columns import Columns, history_columns, model_columns
from apopt.store.folder import write_whole
from apopt.store.history import Run

_EXPORT_FORMAT = 1
_RUNS_OWN = re.compile(
    r"run\.(sqlite.*|lock)|result\.json|report\.html|sweep(\..*)?|best|failed|kept|work", re.I
)
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[-=+@\uff0d\uff1d\uff0b\uff20])")
"""Where a spreadsheet could take a formula to begin. In many locales it splits lines at semicolons."""
BYTE_ORDER_MARK = "\ufeff"


def export_text(run: Run, format: str, outputs: Sequence[str] = (), front: bool = False) -> str:
    if format == "vtu":
        from apopt.report.exports.vtu import vtu_text

        return vtu_text(run)
    if format == "members":
        if not (found := schedule(run)):
            raise InputError(f"{run.folder} has no design with `members`, and so no member schedule")
        return csv_text(*found.table())
    columns = (model_columns if front else history_columns)(run, outputs)
    if front:
        if "on_front" not in columns:
            raise InputError(f"{run.folder} has one objective, and so no Pareto front. Leave out --front")
        order = columns["evaluation"].searchsorted([record.number for record in run.front])
        columns = {name: column[order] for name, column in columns.items()}
    if format == "json":
        return _json(run, columns)
    return csv_text(columns, zip(*(column.tolist() for column in columns.values()), strict=True))


def save(path: Path, text: str) -> None:
    """Excel reads a CSV file as UTF-8 only if it begins with a byte order mark."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path.resolve(), BYTE_ORDER_MARK + text if path.suffix.lower() == ".csv" else text)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Give another --out") from None


def check_target(path: Path, force: bool) -> None:
    """Refuses any run's own files, and unless forced, every file that exists: it may be the model."""
    real = Path(os.path.realpath(path))
    for part in (real, *real.parents):
        if _RUNS_OWN.fullmatch(part.name) and database.is_ours(part.parent / database.FILE):
            raise InputError(f"{path} belongs to the run in {part.parent}. Give another --out")
    if os.path.exists(real) and not real.is_file():
        raise InputError(f"{path} is not a plain file. Give --out a file's name")
    if os.path.exists(real) and not force:
        raise InputError(f"{path} exists. Give another --out, or add --force to replace it")


def csv_text(header: Iterable[str], rows: Iterable[Iterable[Any]]) -> str:
    """Safe to open in a spreadsheet."""
    text = io.StringIO()
    csv.writer(text).writerows(map(_cell, row) for row in itertools.chain([header], rows))
    return text.getvalue()


def _cell(value: Any) -> Any:
    return _FORMULA.sub(r"\1'", value) if isinstance(value, str) else _finite(value)


def _finite(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _json(run: Run, columns: Columns) -> str:
    document = {
        "format": _EXPORT_FORMAT,
        "name": run.formulation.name,
        "result": run.result.as_json(),
        "history": {name: [*map(_finite, column.tolist())] for name, column in columns.items()},
    }
    return json.dumps(document) + "\n"
