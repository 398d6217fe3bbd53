"""A sweep as a table on the terminal."""

from rich.text import Text

from apopt.report.sweep import effort, rows_of, verdict
from apopt.report.terminal.layout import Cell, columns, line
from apopt.report.words import figure
from apopt.run.sweep.result import SweepResult
from apopt.study.formulation import Formulation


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
