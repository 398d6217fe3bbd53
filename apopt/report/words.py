"""Numbers, times and reasons in words, the same wherever they are shown."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import Any

from apopt.problem.evaluation import Margin
from apopt.store.history import Run
from apopt.store.rows import Record

STOP_REASONS = {
    "budget": "the budget is used up",
    "converged": "the search has converged",
    "exhausted": "the search found no further design to try",
    "target": "the target is reached",
    "max_time": "max_time has passed",
    "failures": "the simulator keeps failing",
    "interrupted": "it was interrupted",
}
BINDING = 0.995
"""The utilization from which a limit is said to bind."""


def binds(margin: Margin) -> bool:
    return margin.satisfied and (margin.relation == "==" or (margin.utilization or 0) >= BINDING)


def figure(value: Any, unit: str | None = None) -> str:
    text = f"{value:.6g}" if isinstance(value, float) else str(value)
    return f"{text} {unit}" if unit else text


def percent(utilization: float | None) -> str:
    """A limit that is exceeded never reads as 100.0%."""
    if utilization is None:
        return "-"
    if 1 < utilization < 1.0005:
        return ">100%"
    return f"{utilization:.1%}" if abs(utilization) < 100 else ">9999%" if utilization > 0 else "<-9999%"


def apart(value: float, limit: float) -> tuple[str, str]:
    """Both to six digits, or to as many as tell them apart."""
    digits = next((n for n in range(6, 17) if value == limit or f"{value:.{n}g}" != f"{limit:.{n}g}"), 17)
    return f"{value:.{digits}g}", f"{limit:.{digits}g}"


def duration(seconds: float) -> str:
    if seconds < 60:
        return (
            f"{seconds:.2f} s" if seconds < 1 else f"{seconds:.1f} s" if seconds < 10 else f"{seconds:.0f} s"
        )
    minutes = round(seconds / 60)
    if minutes < 60:
        return f"{minutes} min"
    return f"{minutes // 60} h {minutes % 60} min" if minutes < 48 * 60 else f"{minutes / 1440:.1f} days"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def printable(text: str) -> str:
    """A solver's or a file's words, without the control codes that would steer a terminal."""
    return re.sub(r"\x1b\[[0-9;]*[A-Za-z]|[\x00-\x08\x0b-\x1f\x7f-\x9f]", "", text)


def change_from_start(run: Run) -> dict[str, Any] | None:
    start, best = run.start_record, run.best_record
    if not start or not best or not best.feasible or start.failure is not None:
        return None
    before, after = start.objectives[0], best.objectives[0]
    size = f"{abs(after / before - 1):.1%}" if before else "0.0%"
    size = figure(abs(after - before), run.formulation.objectives[0].unit) if size == "0.0%" else size
    return {"before": before, "by": after - before, "size": size, "passes": start.feasible}


def failure_causes(records: Iterable[Record]) -> list[tuple[str, int]]:
    """An example of each cause and its count, commonest first. Numbers do not tell causes apart."""
    counts: Counter[str] = Counter()
    examples: dict[str, str] = {}
    for record in records:
        if record.failure is not None:
            cause = re.sub(r"(?<!status )(?<![\w.])[-+]?\d[\d.]*([eE][-+]?\d+)?", "#", record.failure)
            counts[cause] += 1
            examples.setdefault(cause, record.failure)
    return [(examples[cause], count) for cause, count in counts.most_common()]
