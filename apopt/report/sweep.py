"""A sweep as a table on the terminal, and as files: JSON, CSV, a page and each value's design."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np
from rich.text import Text

from apopt.problem.errors import RunError
from apopt.problem.evaluation import Margin
from apopt.report.terminal import Cell, columns, line
from apopt.report.words import STOP_REASONS, binds, counted, figure, percent
from apopt.run.folder import write_whole
from apopt.run.result import StudyResult
from apopt.run.sweep_result import SweepResult
from apopt.study.formulation import Formulation

_MOST_LIMITS = 4


@dataclass(frozen=True)
class Row:
    """One value of the parameter. A design that does not pass has no objective here."""

    value: Any
    status: str
    objective: float | None = None
    change: str = ""
    """From the nearest feasible row above."""
    limits: str = ""
    file: str = ""


def rows_of(sweep: SweepResult) -> list[Row]:
    rows, before = [], None
    for place, (value, result) in enumerate(zip(sweep.values, sweep.results, strict=False)):
        objective = result.objective if result.success else None
        change = f"{(objective - before) / abs(before):+.1%}" if objective is not None and before else ""
        file = sweep.design_file(place) if result.variables else ""
        rows.append(Row(value, result.status, objective, change, _limits(result), file))
        before = before if objective is None else objective
    return rows + [Row(value, "not solved") for value in sweep.values[len(rows) :]]


def verdict(sweep: SweepResult) -> str:
    if sweep.success:
        return "Each value has a design that was simulated and passes every limit."
    lacking = len(sweep.values) - sum(result.success for result in sweep.results)
    return f"No design that passes was found for {lacking} of {counted(len(sweep.values), 'value')}."


def effort(sweep: SweepResult) -> str:
    sharing = (
        "shared by all values" if sweep.shared else f"not shared ({sweep.parameter} reaches the simulator)"
    )
    parts = [f"{counted(sweep.evaluations, 'simulation')} {sharing}", f"{sweep.failed_evaluations:,} failed"]
    parts += [f"{sweep.reused_evaluations:,} earlier ones reused"] if sweep.reused_evaluations else []
    stop = f" Stopped because {STOP_REASONS[sweep.stop_reason]}." if sweep.stop_reason else ""
    resume = (
        " The same command goes on from here." if sweep.stop_reason in ("interrupted", "max_time") else ""
    )
    return f"{', '.join(parts)}.{stop}{resume}"


def sweep_lines(sweep: SweepResult, formulation: Formulation) -> list[Text]:
    goal = formulation.objectives[0]
    body: list[list[Cell]] = [
        [
            figure(row.value),
            "-" if row.objective is None else figure(row.objective, goal.unit),
            row.change,
            (row.status, "green") if row.objective is not None else (row.status.upper(), "bold red"),
            row.limits,
            row.file,
        ]
        for row in rows_of(sweep)
    ]
    return [
        line((sweep.status.upper(), "bold green" if sweep.success else "bold red"), f": {verdict(sweep)}"),
        line(),
        *columns((sweep.parameter, goal.text, "Change", "Result", "Limits", "Design"), body, right=(0, 1, 2)),
        line(),
        line(effort(sweep)),
        line(f"In {sweep.folder}: sweep.html, sweep.csv, sweep.json, sweep/"),
    ]


def write_sweep(sweep: SweepResult, formulation: Formulation) -> None:
    from apopt.report.sweep_page import sweep_page

    try:
        (sweep.folder / "sweep").mkdir(exist_ok=True)
        for place, result in enumerate(sweep.results):
            write_whole(
                sweep.folder / sweep.design_file(place), json.dumps(result.as_json(), indent=2) + "\n"
            )
        write_whole(sweep.folder / "sweep.json", json.dumps(sweep.as_json(), indent=2) + "\n")
        write_whole(sweep.folder / "sweep.html", sweep_page(sweep, formulation))
        write_whole(sweep.folder / "sweep.csv", _table(sweep, formulation))
    except OSError as error:
        raise RunError(
            f"{error.filename2 or error.filename or sweep.folder} cannot be written: {error.strerror}. Is it "
            "open in another program? The simulations are safe, and the same command writes it again"
        ) from None


def _limits(result: StudyResult) -> str:
    """Those that bind, or those that fail."""
    margins = result.constraints.items()
    if result.success:
        names = [name for name, m in margins if binds(Margin(**m))]
        verb = "binds" if len(names) == 1 else "bind"
    else:
        failing = {name: m["utilization"] for name, m in margins if not m["satisfied"]}
        names = [name if share is None else f"{name} ({percent(share)})" for name, share in failing.items()]
        verb = "fails" if len(names) == 1 else "fail"
    more = f" and {len(names) - _MOST_LIMITS:,} more" if len(names) > _MOST_LIMITS else ""
    return f"{', '.join(names[:_MOST_LIMITS])}{more} {verb}" if names else ""


def _table(sweep: SweepResult, formulation: Formulation) -> str:
    from apopt.report.exports import BYTE_ORDER_MARK, csv_text

    labels, limits = formulation.variables.labels, list(formulation.constraints)
    header = [sweep.parameter, "status", "objective", *labels, *(f"utilization.{n}" for n in limits), "file"]
    table = np.full((len(sweep.values), len(header)), None)
    for place, row in enumerate(rows_of(sweep)):
        value = json.dumps(row.value) if isinstance(row.value, list | dict) else row.value
        table[place, :3] = value, row.status, row.objective
        if row.file:
            result = sweep.results[place]
            shares = [result.constraints.get(name, {}).get("utilization") for name in limits]
            table[place, 3:] = [*result.x, *shares, row.file]
    return BYTE_ORDER_MARK + csv_text(header, table)
