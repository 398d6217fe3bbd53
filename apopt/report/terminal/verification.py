"""Both models side by side, for the summary, `status` and `check`."""

from collections.abc import Sequence

from rich.text import Text

from apopt.report.terminal.layout import Cell, columns, line
from apopt.report.verification import Row


def models_table(rows: Sequence[Row]) -> list[Text]:
    body: list[list[Cell]] = [
        [
            row.name,
            *row.search,
            *((cell, "bold red" if row.fails else "") for cell in row.verifying),
            row.difference,
        ]
        for row in rows
    ]
    header = ("Both models", "Search", "", "Verifying", "", "Difference")
    return [line(), *columns(header, body, right=range(1, 6))] if rows else []
