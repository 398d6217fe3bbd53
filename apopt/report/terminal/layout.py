"""Lines and columns on a terminal. Users' text is never taken for markup, cut or wrapped."""

import sys
from collections.abc import Iterable, Sequence

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from apopt.report.words import printable

Cell = str | tuple[str, str]
"""Text, or text and its style."""


def console(stderr: bool = False) -> Console:
    return Console(
        file=sys.stderr if stderr else sys.stdout, markup=False, highlight=False, emoji=False, soft_wrap=True
    )


def line(*cells: Cell) -> Text:
    return Text.assemble(
        *((printable(_text(cell)), "" if isinstance(cell, str) else cell[1]) for cell in cells)
    )


def columns(header: Sequence[str], rows: Iterable[Sequence[Cell]], right: Sequence[int] = ()) -> list[Text]:
    """A table, without the columns that no row fills. Those numbered in `right` are aligned so."""
    body = list(rows)
    table = [[(title, "bold") for title in header], *body]
    shown = [i for i in range(len(header)) if any(_text(row[i]) for row in body)]
    widths = {i: max(cell_len(_text(row[i])) for row in table) for i in shown}
    lines = []
    for row in table:
        cells: list[Cell] = []
        for i in shown:
            padding = " " * (widths[i] - cell_len(_text(row[i])))
            cells += ["  ", padding, row[i]] if i in right else ["  ", row[i], padding]
        lines.append(line(*cells))
        lines[-1].rstrip()
    return lines


def show(lines: Iterable[Text], stderr: bool = False) -> None:
    console(stderr).print(Text("\n").join(lines))


def _text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else cell[0]
