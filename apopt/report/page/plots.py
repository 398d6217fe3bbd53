"""The charts of a run: convergence, penalty coefficients and the Pareto front."""

import itertools
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import Formatter, MaxNLocator, NullLocator
from numpy.typing import NDArray

from apopt.problem.space import Vector
from apopt.report.page.drawing import FAILS, INK, MISSES, MOST_SHAPES, PASSES, Style, as_image
from apopt.report.words import counted, figure, printable
from apopt.store.columns import progress_columns
from apopt.store.history import Run
from apopt.study.formulation import Objective

_LINE_COLOURS = (PASSES, MISSES, "#2a8a5b", "#8657b0", FAILS, "#3bb0c4", "#7a5c3a", "#6b7683")
Mask = NDArray[np.bool_]
_CALLS = "Simulator calls"


@dataclass(frozen=True)
class Chart:
    image: str
    description: str
    legend: list[tuple[str, str, str]]
    """The legend, which the page sets as text: each entry's mark, colour and words."""
    note: str = ""


def convergence(whole: Run) -> list[Chart]:
    if not (run := whole.searched).records:
        return []
    columns, goal = progress_columns(run), run.formulation.objectives[0]
    calls, values, feasible = columns["calls"], columns["objective"], columns["feasible"]
    failed = columns["status"] == "failed"
    axes = new_axes(_CALLS, axis_title(goal), height=1.1 if failed.all() else 2.9)
    keys = _designs(axes, calls, values, feasible, failed)
    best = goal.sign * np.fmin.accumulate(np.where(feasible, goal.sign * values, np.nan))
    note = ""
    if run is not whole:
        keys = [*_verified(axes, whole, calls), *((m, c, f"{w} on the search's model") for m, c, w in keys)]
    elif feasible.any():
        axes.plot(calls, best, color=INK, linewidth=1.3, drawstyle="steps-post")
        keys.insert(0, ("line", INK, "best feasible so far"))
        if hidden := _focus(axes, values[~failed], best[-1]):
            note = f"Off the scale, far from the best: {counted(hidden, 'design')}. "
    if failed.any():
        place: Style = {"transform": axes.get_xaxis_transform(), "rasterized": failed.sum() > MOST_SHAPES}
        heights = np.full(failed.sum(), 0.5 if failed.all() else 0.97)
        axes.plot(calls[failed], heights, "x", color=FAILS, markersize=4.5, **place)
        keys.append(("cross", FAILS, f"failed, with no value ({failed.sum():,})"))
    if failed.all():
        axes.set(yticks=[], ylabel="")
    if run.result.reused_evaluations:
        note += "A reused simulation costs no call, and stands where it was taken up."
    charts = [Chart(_over_calls(axes, calls), f"{goal.text} against simulator calls", keys, note)]
    return charts if feasible.any() or failed.all() else [*charts, _violation(calls, columns["violation"])]


def _verified(axes: Axes, run: Run, calls: Vector) -> list[tuple[str, str, str]]:
    """Each verified design, at the call in which the search found it."""
    found = {record.x.tobytes(): call for record, call in zip(run.searched.records, calls, strict=True)}
    known, keys = [r for r in run.records if r.failure is None and r.x.tobytes() in found], []
    for passes, colour, words in ((True, INK, "passes"), (False, FAILS, "fails")):
        if points := [(found[r.x.tobytes()], r.objectives[0]) for r in known if r.feasible == passes]:
            axes.plot(*np.transpose(points), "D", color=colour, markersize=5)
            keys.append(("diamond", colour, f"{words} on the verifying model ({len(points):,})"))
    return keys


def penalties(run: Run) -> list[Chart]:
    """The constraints whose coefficients end highest."""
    told = [record for record in run.records if record.penalties]
    calls = progress_columns(run)["calls"][[bool(record.penalties) for record in run.records]]
    series = {
        name: np.array([r.penalties.get(name, 0.0) for r in told]) for name in run.formulation.constraints
    }
    raised = sorted((n for n, s in series.items() if (s > 0).any()), key=lambda name: -series[name][-1])
    if not raised:
        return []
    axes, keys = new_axes(_CALLS, "Penalty coefficient", height=2.4), []
    for name, colour in zip(raised, _LINE_COLOURS, strict=False):
        values = np.where(series[name] > 0, series[name], np.nan)
        style: Style = {"color": colour, "linewidth": 1.3, "rasterized": len(told) > 5 * MOST_SHAPES}
        axes.plot(calls, values, drawstyle="steps-post", marker=".", markevery=[-1], **style)
        keys.append(("line", colour, f"{name}, ending at {figure(float(f'{series[name][-1]:.3g}'))}"))
    _logarithmic(axes)
    note = f"These are the highest {len(keys)} of {len(raised):,}." if len(raised) > len(keys) else ""
    return [Chart(_over_calls(axes, calls), "Penalty coefficients against simulator calls", keys, note)]


def trade_off(run: Run) -> list[Chart]:
    """A chart for each pair of objectives."""
    if not run.front:
        return []
    goals, charts = run.formulation.objectives, []
    simulated = [record for record in run.records if record.failure is None]
    values, feasible = np.array([r.objectives for r in simulated]), np.array([r.feasible for r in simulated])
    best = np.array([record.objectives for record in run.front])
    for i, j in itertools.combinations(range(len(goals)), 2):
        axes = new_axes(axis_title(goals[i]), axis_title(goals[j]), height=3.3)
        keys = _designs(axes, values[:, i], values[:, j], feasible, np.zeros_like(feasible))
        axes.plot(*best[:, [i, j]].T, "D", color=INK, markersize=3.5, rasterized=len(best) > MOST_SHAPES)
        spare = 0.15 * np.ptp(best, axis=0)
        low, high = best.min(axis=0) - spare, best.max(axis=0) + spare
        note = ""
        if spare[i] and spare[j]:
            axes.set(xlim=(low[i], high[i]), ylim=(low[j], high[j]))
            if hidden := int(((values < low) | (values > high))[:, [i, j]].any(axis=1).sum()):
                note = f"Off the scale, far from the front: {counted(hidden, 'design')}."
        keys.insert(0, ("diamond", INK, f"on the front ({len(best):,})"))
        charts.append(Chart(finished(axes), f"{goals[j].text} against {goals[i].text}", keys, note))
    return charts


def _violation(calls: Vector, violation: Vector) -> Chart:
    axes, failed = new_axes(_CALLS, "Violation", height=2.4), np.isnan(violation)
    keys = _designs(axes, calls, violation, np.zeros_like(failed), failed)
    axes.plot(calls, np.fmin.accumulate(violation), color=INK, linewidth=1.3, drawstyle="steps-post")
    _logarithmic(axes)
    note = "Violation is the sum of each limit's worst excess, as a fraction of the limit. A pass needs zero."
    keys.insert(0, ("line", INK, "least so far"))
    return Chart(_over_calls(axes, calls), "Violation against simulator calls", keys, note)


def _designs(axes: Axes, x: Vector, y: Vector, feasible: Mask, failed: Mask) -> list[tuple[str, str, str]]:
    many = len(x) > MOST_SHAPES
    keys: list[tuple[str, str, str]] = []
    for chosen, words, mark, colour, face in (
        (~feasible & ~failed, "infeasible", "ring", MISSES, "none"),
        (feasible, "feasible", "dot", PASSES, PASSES),
    ):
        if chosen.any():
            style: Style = {"markersize": 1.8 if many else 3.6, "markeredgewidth": 0.4 if many else 0.8}
            axes.plot(x[chosen], y[chosen], "o", color=colour, markerfacecolor=face, rasterized=many, **style)
            keys.insert(0, (mark, colour, f"{words} ({chosen.sum():,})"))
    return keys


def _focus(axes: Axes, values: Vector, best: float) -> int:
    """Keeps a few wild designs from flattening the chart, and says how many it leaves out."""
    reach = 5 * max(np.quantile(np.abs(values - best), 0.8), 0.2 * abs(best))
    shown = values[np.abs(values - best) <= reach]
    if spare := 0.08 * np.ptp(shown):
        axes.set_ylim(shown.min() - spare, shown.max() + spare)
        return int((np.abs(values - np.mean(axes.get_ylim())) > np.ptp(shown) / 2 + spare).sum())
    return 0


class _Numbers(Formatter):
    """All of an axis's numbers in one notation: plain, or else with exponents."""

    def __call__(self, value: float, pos: int | None = None) -> str:
        return self.format_ticks([value])[0]

    def format_ticks(self, values: list[float]) -> list[str]:
        texts = [f"{value:,.10g}" for value in values]
        if any("e" in text for text in texts):
            texts = [np.format_float_scientific(value, 9, trim="-") if value else "0" for value in values]
        return [text.replace("-", "\N{MINUS SIGN}") for text in texts]


def axis_title(goal: Objective) -> str:
    text = printable(" ".join(goal.text.split()))
    text = text if len(text) <= 36 else text[:35] + "\N{HORIZONTAL ELLIPSIS}"
    return f"{text} ({printable(goal.unit)[:20]})" if goal.unit else text


def new_axes(across: str, up: str, height: float) -> Axes:
    axes = Figure((8, height)).add_axes((0.11, 0.5 / height, 0.87, 1 - 0.6 / height))
    axes.set(xlabel=across, ylabel=up)
    axes.xaxis.set_major_formatter(_Numbers())
    axes.yaxis.set_major_formatter(_Numbers())
    axes.locator_params(nbins=6)
    return axes


def _logarithmic(axes: Axes) -> None:
    axes.set_yscale("log")
    low, high = axes.get_ylim()
    if high < 100 * low:
        axes.set_yscale("linear")
        axes.set_ylim(0, 1.05 * high)
    axes.yaxis.set_major_formatter(_Numbers())
    axes.yaxis.set_minor_locator(NullLocator())


def _over_calls(axes: Axes, calls: Vector) -> str:
    last = max(calls[-1], 1)
    axes.set_xlim(-0.015 * last, 1.015 * last)
    axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, steps=[1, 2, 5, 10]))
    return finished(axes)


def finished(axes: Axes) -> str:
    """Leaves room for the longest number on the left, far quicker than a layout engine would."""
    labels = axes.yaxis.get_major_formatter().format_ticks(list(axes.get_yticks()))
    left = max(0.1, 0.05 + 0.01 * max(map(len, labels), default=0))
    box = axes.get_position()
    axes.set_position((left, box.y0, 0.97 - left, box.height))
    return as_image(axes.figure)  # type: ignore[arg-type]
