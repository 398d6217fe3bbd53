"""The commands that read a run folder, during the run or after it."""

import json
import os
import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from apopt.cli import options
from apopt.problem.errors import InputError

if TYPE_CHECKING:
    from apopt.store.history import Run

RunFolder = Annotated[Path, Argument(metavar="RUN", help="The run folder, NAME.run.", show_default=False)]
Question = Annotated[
    int | None,
    Option(metavar="N", help="One of a folder's questions, as status lists them.", show_default="last"),
]
Force = Annotated[bool, Option("--force", help="Let --out replace a file. A run's own files never are.")]


class Format(StrEnum):
    csv = "csv"
    json = "json"
    vtu = "vtu"


def report(
    run: RunFolder,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Where to write.", show_default="RUN/report.html")
    ] = None,
    question: Question = None,
    force: Force = False,
) -> None:
    """Write a run's report as one HTML file, and print its path."""
    from apopt.report.exports.files import check_target, save
    from apopt.report.page.report import page_text, report_path
    from apopt.store.history import Run

    history = Run(run, question)
    usual = report_path(history)
    if out and os.path.realpath(out) != os.path.realpath(usual):
        check_target(out, force)
    save(out or usual, page_text(history))
    print(out or usual)


def status(run: RunFolder, question: Question = None, as_json: options.Json = False) -> None:
    """Show how far a run has come, and its best design so far."""
    from apopt.report.terminal.layout import show
    from apopt.report.terminal.status import status_lines, status_of
    from apopt.store.history import Run

    history = Run(run, question)
    if as_json:
        print(json.dumps(status_of(history), indent=2))
    else:
        show(status_lines(history))


def export(
    run: RunFolder,
    out: Annotated[
        Path | None,
        Option(metavar="FILE", help="A .csv, .json or .vtu file; - for stdout.", show_default="RUN/export/"),
    ] = None,
    format: Annotated[Format | None, Option(help="Only this format.", case_sensitive=False)] = None,
    outputs: Annotated[
        list[str] | None,
        Option("--output", metavar="NAME", help="Add the columns of this output of the study."),
    ] = None,
    front: Annotated[bool, Option("--front", help="Only the designs of the Pareto front.")] = False,
    question: Question = None,
    force: Force = False,
) -> None:
    """Write the history as CSV and JSON, and the best design's mesh and member schedule. Prints each path."""
    from apopt.report.exports.files import check_target, export_text, save
    from apopt.report.structure import NoStructure
    from apopt.report.terminal.layout import line, show
    from apopt.store.history import Run

    history = Run(run, question)
    targets = {_format_of(out, format): out} if out else _usual_targets(history, format, front)
    if (outputs or front) and set(targets) == {"vtu"}:
        raise InputError(
            "--output and --front are for CSV and JSON. A VTU file has the best design's outputs"
        )
    if out and str(out) != "-":
        check_target(out, force)
    for kind, path in targets.items():
        try:
            text = export_text(history, kind, outputs or (), front)
        except NoStructure as why:
            if len(targets) == 1:
                raise InputError(f"{run} has no mesh to export: {why}. Export CSV or JSON") from None
            path.unlink(missing_ok=True)  # It is an earlier design's.
            show([line(f"No VTU file: {why}.")], stderr=True)
            continue
        if str(path) == "-":
            sys.stdout.buffer.write(text.encode(errors="replace"))
        else:
            save(path, text)
            print(path)


def _format_of(out: Path, format: Format | None) -> str:
    ending = out.suffix.lower().lstrip(".")
    if format and ending in list(Format) and ending != format:
        raise InputError(
            f"{out} would not hold what its name says. Leave out --format, or end it in .{format}"
        )
    if not format and ending not in list(Format) and str(out) != "-":
        raise InputError(f"{out}: end the name in .csv, .json or .vtu, or add --format")
    return str(format or ending or Format.csv)


def _usual_targets(run: "Run", format: Format | None, front: bool) -> dict[str, Path]:
    folder = run.folder / "export" / ("" if run.is_latest else f"question-{run.question.id}")
    table = "front" if front else "history"
    names = {"csv": f"{table}.csv", "json": f"{table}.json"} | (
        {} if front and not format else {"vtu": "best.vtu"}
    )
    targets = {kind: folder / name for kind, name in names.items() if format in (None, kind)}
    with_members = "csv" in targets and not front and run.formulation.derived.groups and run.best_record
    return targets | ({"members": folder / "members.csv"} if with_members else {})
