"""sweep.html: the objective against the swept parameter, and the table, in one file that needs no network."""

import numpy as np
from matplotlib.axes import Axes

import apopt
from apopt.problem.space import is_number
from apopt.report import words
from apopt.report.page import plots
from apopt.report.page.drawing import FAILS, PASSES, styled
from apopt.report.page.rendering import render
from apopt.report.sweep import Row, effort, rows_of, verdict
from apopt.run.sweep.result import SweepResult
from apopt.study.formulation import Formulation, Objective

_WIDE = 100
"""Values that span this factor are drawn on a logarithmic axis."""


def sweep_page(sweep: SweepResult, formulation: Formulation) -> str:
    rows, goal = rows_of(sweep), formulation.objectives[0]
    with styled():
        charts = [_curve(rows, sweep.parameter, goal)] if any(r.objective is not None for r in rows) else []
    return render(
        "sweep.html",
        sweep=sweep,
        name=formulation.name,
        goal=goal,
        held={name: value for name, value in formulation.parameters.items() if name != sweep.parameter},
        rows=rows,
        curve={"made": charts, "why": ""},
        verdict=verdict(sweep),
        effort=effort(sweep),
        version=apopt.__version__,
    )


def _curve(rows: list[Row], parameter: str, goal: Objective) -> plots.Chart:
    axes = plots.new_axes(parameter[:60], plots.axis_title(goal), height=3.3)
    numeric = all(is_number(row.value) for row in rows)
    rows = sorted(rows, key=lambda row: row.value) if numeric else rows
    across = np.array([row.value for row in rows] if numeric else range(len(rows)), dtype=float)
    up = np.array([row.objective for row in rows], dtype=float)
    axes.plot(across, up, "o-" if numeric else "o", color=PASSES, linewidth=1.3, markersize=5)
    legend = [("dot", PASSES, "best feasible design")]
    if (lacking := np.isnan(up)).any():
        for place in across[lacking]:
            axes.axvline(place, color=FAILS, linewidth=1.3)
        legend.append(("line", FAILS, "no feasible design found"))
    axes.margins(y=0.1)
    if not numeric:
        _name_the_places(axes, rows)
    elif 0 < _WIDE * across[0] <= across[-1]:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
    note = "Lines join the values that were solved; designs between them were not checked." if numeric else ""
    return plots.Chart(plots.finished(axes), f"{goal.text} against {parameter}", legend, note)


def _name_the_places(axes: Axes, rows: list[Row]) -> None:
    places = range(0, len(rows), len(rows) // 12 + 1)
    room = 90 // len(places)
    axes.set_xticks(places, [words.printable(str(rows[place].value))[:room] for place in places])
    axes.set_xlim(-0.5, len(rows) - 0.5)
