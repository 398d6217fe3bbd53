"""How a run stands, for `apopt status`: it reads the folder and changes nothing."""

import time
from itertools import pairwise
from typing import Any

from rich.text import Text

from apopt.report import verification
from apopt.report.terminal.layout import Cell, columns, line
from apopt.report.terminal.summary import doubts, limits_table, objectives
from apopt.report.terminal.verification import models_table
from apopt.report.words import STOP_REASONS, counted, duration, failure_causes, figure
from apopt.store.history import Run

_STATUS_FORMAT = 1
_PACE_SAMPLE = 50
"""The time left is estimated from this many of the latest simulations."""


def status_of(run: Run) -> dict[str, Any]:
    """What `apopt status --json` prints."""
    return {
        "format": _STATUS_FORMAT,
        "name": run.formulation.name,
        "state": run.state,
        "budget": run.question.about["search"]["budget"],
        **times_of(run),
        "failures": [{"cause": cause, "count": count} for cause, count in failure_causes(run.all_records)],
        "confirmation": run.question.about.get("confirmation"),
        "question": run.question.id,
        "questions": [
            {"question": q.id, "parameters": q.formulation["parameters"], "stop_reason": q.stop_reason}
            | {key: q.about["search"][key] for key in ("method", "seed")}
            for q in sorted(run.questions, key=lambda q: q.id)
        ],
        "result": run.result.as_json(),
    }


def times_of(run: Run) -> dict[str, float | None]:
    with run.store() as store:
        timings = store.timings()
    own = [timings[r.simulation] for r in run.all_records if not r.reused and r.simulation in timings]
    ends = sorted(ended for _, ended in own)
    left = None
    if run.state == "running" and len(ends) > 1:
        search, latest = run.question.about["search"], ends[-_PACE_SAMPLE:]
        gaps = sorted(later - earlier for earlier, later in pairwise(latest))
        # The longest gap may be a pause before the run was resumed.
        longest = 10 * max(seconds for seconds, _ in own[-_PACE_SAMPLE:]) + 60
        pace = sum(min(gap, longest) for gap in gaps) / len(gaps)
        left = pace * max(search["budget"] - run.result.evaluations, 0)
    return {
        "simulator_seconds": sum(seconds for seconds, _ in own),
        "seconds_since_last": max(time.time() - ends[-1], 0.0) if ends else None,
        "seconds_left": left,
    }


def status_lines(run: Run) -> list[Text]:
    status, result = status_of(run), run.result
    spent = f"{result.evaluations:,} of {counted(status['budget'], 'simulation')}"
    parts = [spent, f"{result.failed_evaluations:,} failed"]
    parts += [f"{result.reused_evaluations:,} earlier ones reused"] if result.reused_evaluations else []
    if status["seconds_since_last"] is not None:
        parts.append(f"the last ended {duration(status['seconds_since_last'])} ago")
    if status["seconds_left"] is not None:
        parts.append(f"about {duration(status['seconds_left'])} left")
    lines = [line((run.formulation.name, "bold"), ": ", *_state(run)), line(", ".join(parts))]
    lines += [line(verification.effort(result.verification))] if result.verification else []
    lines += [line(f"  {each['count']} x {each['cause']}") for each in status["failures"][:3]]
    lines += [line(status["confirmation"])] if status["confirmation"] else []
    lines += [line(), *_best(run), *models_table(verification.rows_of(run))]
    caveats = doubts(result.caveats, [])
    return [*lines, *([line(), *caveats] if caveats else []), *_questions(status)]


def _state(run: Run) -> list[Cell]:
    if reason := run.question.stop_reason:
        return [f"stopped because {STOP_REASONS[reason]}"]
    if run.state == "running":
        return [("running", "green")]
    return [("not running", "yellow"), ", and it did not finish. The same `apopt solve` goes on from here"]


def _best(run: Run) -> list[Text]:
    if run.twin and not run.best_record:
        return [line(("NONE FEASIBLE", "bold red"), f". {run.result.message}")]
    if not run.best or not run.best_record:
        return [line("No simulation has succeeded." if run.all_records else "Nothing has been simulated.")]
    verdict = ("Best feasible design", "green") if run.best.feasible else ("NONE FEASIBLE", "bold red")
    lead = ": " if run.best.feasible else ". The least violating design has "
    found = f" (evaluation {run.best_record.number:,})"
    lines = [line(verdict, lead, objectives(run.formulation, run.best), found)]
    if sweep := run.question.about.get("sweep"):
        lines.append(
            line(f"This is for {sweep['parameter']} = {sweep['values'][0]}, the first value of a sweep.")
        )
    lines += [line(f"The trade-off has {counted(len(run.front), 'feasible design')}.")] if run.front else []
    return [*lines, *limits_table(run.best.margins)]


def _questions(status: dict[str, Any]) -> list[Text]:
    if len(asked := status["questions"]) < 2:
        return []
    first = asked[0]["parameters"]
    varied = {n for q in asked for n in (*first, *q["parameters"]) if q["parameters"].get(n) != first.get(n)}
    rows = [
        [
            str(q["question"]),
            ", ".join(f"{n} = {figure(value):.40}" for n, value in q["parameters"].items() if n in varied),
            q["method"],
            str(q["seed"]),
            "shown above" if q["question"] == status["question"] else "",
        ]
        for q in asked
    ]
    title = f"The folder holds {len(asked)} questions. Choose one with --question."
    return [
        line(),
        line(title),
        *columns(("Question", "Parameters", "Method", "Seed", ""), rows, right=(0, 3)),
    ]
