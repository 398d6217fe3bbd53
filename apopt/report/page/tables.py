"""The rows of the report's tables, in words."""

import ast
from dataclasses import dataclass
from typing import Any

import numpy as np

from apopt.problem.evaluation import Side
from apopt.problem.space import Catalog, Choices, Dimension, Integer, Stepped
from apopt.report.words import BINDING, apart, binds, counted, failure_causes, figure, percent
from apopt.store.history import Run
from apopt.study.language.expressions import names_in

Row = dict[str, Any]
_MOST_VARIABLES = 500
_MOST_LIMITS = 200
_MOST_PLACES = 6
_MOST_CAUSES = 12
_MOST_COLUMNS = 6
"""Of a catalog row. A wider table shows only its first few numbers."""
_MOST_FRONT = 15
_RELATIONS = {"<=": "\N{LESS-THAN OR EQUAL TO}", ">=": "\N{GREATER-THAN OR EQUAL TO}", "==": "="}


@dataclass(frozen=True)
class Table:
    rows: list[Row]
    left_out: int


def design(run: Run) -> Table:
    if not (best := run.best or run.twin):
        return Table([], 0)
    variables, start = run.formulation.variables, run.question.about["start"]
    bounds = variables.on_bounds(best.x)
    entries = [(v, place) for v in variables.named.values() for place in v.places]
    rows = []
    for variable, place in entries[:_MOST_VARIABLES]:
        dimension, label = variable.dimension, variables.labels[place]
        value, (low, high) = dimension.value(best.x[place]), dimension.span
        spread = dimension.ordered and high > low
        rows.append(
            {
                "name": label,
                "value": _named(value),
                "columns": _catalog_columns(value),
                "unit": variable.unit or "",
                "start": _named(dimension.value(start[place])) if start else "",
                "allowed": _allowed(dimension),
                "position": (best.x[place] - low) / (high - low) if spread else None,
                "bound": bounds.get(label),
            }
        )
    return Table(rows, len(entries) - len(rows))


def _named(value: Any) -> str:
    return str(value["name"]) if isinstance(value, dict) else figure(value)


def _catalog_columns(value: Any) -> str:
    columns = value.items() if isinstance(value, dict) else ()
    shown = [(name, entry) for name, entry in columns if name != "name"]
    if len(shown) > _MOST_COLUMNS:
        shown = [(name, entry) for name, entry in shown if not isinstance(entry, str)][: _MOST_COLUMNS // 2]
    return ", ".join(f"{name} {figure(entry)}" for name, entry in shown)


def _allowed(dimension: Dimension) -> str:
    low, high = (_named(dimension.value(end)) for end in dimension.span)
    if isinstance(dimension, Catalog):
        return f"{counted(len(dimension.values), 'catalog row')}" + (f", {low} to {high}" * dimension.ordered)
    if isinstance(dimension, Choices):
        count = counted(len(dimension.values), "choice")
        if len(dimension.values) <= 5:
            return ", ".join(map(figure, dimension.values))
        return f"{count}, {low} to {high}" if dimension.ordered else count
    if isinstance(dimension, Stepped):
        return f"{low} to {high} in steps of {figure(dimension.step)}"
    return f"{low} to {high}" + ", whole numbers" * isinstance(dimension, Integer)


def limits(run: Run) -> Table:
    """In the study's order. If there are too many, those that fail or are most used."""
    margins = run.best.margins if run.best else {}
    worst = sorted(margins, key=lambda name: (margins[name].satisfied, -(margins[name].utilization or 0)))
    kept = set(worst[:_MOST_LIMITS])
    return Table([_limit(run, name) for name in margins if name in kept], len(margins) - len(kept))


def _limit(run: Run, name: str) -> Row:
    margin, sides = run.best.margins[name], run.best.constraints[name]  # type: ignore[union-attr]
    plain = (figure(margin.value), figure(margin.limit))
    value, limit = plain if margin.satisfied else apart(margin.value, margin.limit)
    return {
        "name": name,
        "expression": run.formulation.data["constraints"][name]["expression"],
        "value": value,
        "limit": f"{_RELATIONS[margin.relation]} {limit}",
        "unit": _unit(run, name),
        "tolerance": figure(tolerance) if (tolerance := max(side.tolerance for side in sides)) else "",
        "utilization": percent(margin.utilization),
        "share": None if margin.utilization is None else min(max(margin.utilization, 0), 1),
        "verdict": "binding" if binds(margin) else "passes" if margin.satisfied else "fails",
        "where": margin.where or "",
        "others": _other_places(sides, margin.satisfied, margin.where),
    }


def _unit(run: Run, name: str) -> str:
    """Only where one named quantity is compared as it stands, or by its size."""
    tree = run.formulation.constraints[name].tree
    calls = [node.func for node in ast.walk(tree) if isinstance(node, ast.Call)]
    keeps = all(isinstance(call, ast.Name) and call.id in ("abs", "max", "min", "norm") for call in calls)
    if not keeps or any(isinstance(node, ast.BinOp) for node in ast.walk(tree)):
        return ""
    units = {run.formulation.unit_of(named) for named in names_in(tree)} - {None}
    return str(units.pop()) if len(units) == 1 else ""


def _other_places(sides: tuple[Side, ...], satisfied: bool, worst: str | None) -> str:
    """Where else a limit fails, or if it passes, where else it binds."""
    places: list[tuple[float, str]] = []
    count = -1
    for side in sides:
        chosen = side.utilization() >= BINDING if satisfied else side.excess > 0
        entries, excess = np.flatnonzero(chosen), side.relative_excess.ravel()
        count += len(entries)
        first = entries[np.argsort(-excess[entries], kind="stable")][: _MOST_PLACES + 1]
        places += [(-excess[entry], side.values.where(entry)) for entry in first]
    named = [where for where in dict.fromkeys(where for _, where in sorted(places)) if where != worst]
    if not worst or not (named := named[:_MOST_PLACES]):
        return ""
    more = f"; and {count - len(named):,} more" if count > _MOST_PLACES else ""
    return f"Also {'binds' if satisfied else 'fails'} at {'; '.join(named)}{more}"


def front(run: Run) -> Table:
    count, variables = len(run.front), run.formulation.variables
    rows = []
    for place in np.unique(np.linspace(0, count - 1, min(count, _MOST_FRONT)).round().astype(int)):
        record = run.front[place]
        values = [f"{v:.4g}" if isinstance(v, float) else _named(v) for v in variables.space.values(record.x)]
        rows.append(
            {"place": place + 1, "number": record.number, "objectives": record.objectives, "design": values}
        )
    return Table(rows, count - len(rows))


def failures(run: Run) -> Table:
    causes = failure_causes(run.all_records)
    first = {record.failure: record for record in reversed(run.all_records)}
    rows = []
    for cause, count in causes[:_MOST_CAUSES]:
        record = first[cause]
        values = run.formulation.variables.plain(record.x).items()
        rows.append(
            {
                "cause": cause,
                "count": count,
                "number": record.number,
                "design": ", ".join(f"{name} = {_brief(value)}" for name, value in values),
                "last_words": run.simulation(record).last_words[-1500:],
            }
        )
    return Table(rows, len(causes) - len(rows))


def _brief(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(figure, value))}]"
    return figure(value)
