"""A sweep in rows and words, the same on the terminal, on its page and in its CSV file."""

from dataclasses import dataclass
from typing import Any

from apopt.problem.evaluation import Margin
from apopt.report import verification
from apopt.report.words import STOP_REASONS, binds, counted, percent
from apopt.run.sweep.result import SweepResult
from apopt.store.result import StudyResult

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
    model = " on the verifying model" * bool(sweep.verification)
    if sweep.success:
        return f"Each value has a design that was simulated{model} and passes every limit."
    lacking = len(sweep.values) - sum(result.success for result in sweep.results)
    return f"No design that passes{model} was found for {lacking} of {counted(len(sweep.values), 'value')}."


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
    verifying = f" {verification.effort(sweep.verification)}" if sweep.verification else ""
    return f"{', '.join(parts)}.{verifying}{stop}{resume}"


def _limits(result: StudyResult) -> str:
    """Those that bind, or those that fail."""
    if result.verification and result.verification["outcome"] in ("not_run", "failed"):
        return "not verified"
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
