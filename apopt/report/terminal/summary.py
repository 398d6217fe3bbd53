"""What `solve` prints at the end, and the tables that `check` shares with it."""

from collections.abc import Mapping

import numpy as np
from rich.text import Text

from apopt.problem.evaluation import Evaluation, Margin
from apopt.problem.space import Vector
from apopt.report import verification
from apopt.report.terminal.layout import Cell, columns, line
from apopt.report.terminal.verification import models_table
from apopt.report.words import (
    STOP_REASONS,
    apart,
    binds,
    change_from_start,
    counted,
    failure_causes,
    figure,
    percent,
)
from apopt.search.patience import GAIN
from apopt.store.history import Run
from apopt.study.formulation import Formulation
from apopt.study.variables import Variables

_MOST_ROWS = 60
_MOST_FRONT_ROWS = 12
_VERDICTS = {
    "feasible": ("FEASIBLE", "bold green"),
    "infeasible": ("INFEASIBLE", "bold red"),
    "failed": ("FAILED", "bold red"),
}


def summary(run: Run) -> list[Text]:
    result, best = run.result, run.best
    message = result.message
    if best and not run.records:
        message = "No design passed the limits that need no simulation. This one came nearest."
    if result.success and result.caveats:
        message += f" Read the {counted(len(result.caveats), 'caveat')} below."
    lines = [line(_VERDICTS[result.status], f": {message}")]
    if not result.variables and not run.searched.records and result.stop_reason != "exhausted":
        lines = [line(("NO RESULT", "bold"), ": No simulation had ended yet.")]
    if best:
        if run.records:
            lines.append(line(objectives(run.formulation, best), _saving(run)))
        lines += [line(), *design_table(run.formulation.variables, best.x), *limits_table(best.margins)]
    elif run.twin:
        lines += [line(), *design_table(run.formulation.variables, run.twin.x)]
    lines += [*models_table(verification.rows_of(run)), *_front_table(run)]
    if qualified := doubts(result.caveats, result.warnings):
        lines += [line(), *qualified]
    lines += [line(), line(_effort(run)), *_last_gain(run)]
    lines += [
        line(f"  {count} x {cause}")
        for cause, count in failure_causes(r for r in run.all_records if not r.reused)[:3]
    ]
    if result.failed_evaluations and result.stop_reason != "failures":
        lines.append(line("  If the cause has passed, --retry-failed tries them again."))
    lines += [line(words)] if (words := run.question.about.get("confirmation")) else []
    files = [
        name for name in ("report.html", "result.json", "best/", "failed/") if (run.folder / name).exists()
    ]
    return [*lines, line(f"In {run.folder}: {', '.join(files)}")] if files else lines


def failing_simulator(run: Run) -> list[Text]:
    """Why a run stopped for its failures, in the solver's own words."""
    run = run.failing
    failed = [record for record in run.records if record.failure is not None]
    simulator = "the verifying model" if run.search else "the simulator"
    lines = [
        line(("Error: ", "bold red"), f"{simulator} keeps failing. The last time: ", str(failed[-1].failure))
    ]
    lines += [line(f"  {words}") for words in run.simulation(failed[-1]).last_words.splitlines()]
    if kept := run.question.about.get("failed_folder"):
        lines.append(line(f"Its files are kept in {run.folder / kept}"))
    advice = "Mend the cause, and the same command tries these designs again."
    return [*lines, line(f"{advice} If such designs simply cannot be solved, raise search.max_failures.")]


def doubts(caveats: list[dict[str, str]], warnings: list[str]) -> list[Text]:
    lines = [line((f"Caveat [{caveat['code']}]: ", "bold yellow"), caveat["message"]) for caveat in caveats]
    return lines + [line(("Warning: ", "yellow"), words) for words in warnings]


def objectives(formulation: Formulation, evaluation: Evaluation) -> Cell:
    pairs = zip(formulation.objectives, evaluation.objectives, strict=True)
    return ", ".join(f"{goal.text} = {figure(value, goal.unit)}" for goal, value in pairs), "bold"


def design_table(variables: Variables, x: Vector) -> list[Text]:
    bounds, plain = variables.on_bounds(x), variables.plain(x)
    rows: list[list[Cell]] = []
    for name, variable in variables.named.items():
        for label, value in zip(
            variable.labels, plain[name] if variable.size else [plain[name]], strict=True
        ):
            note = f"on its {bounds[label]} bound" if label in bounds else ""
            rows.append([label, figure(value), variable.unit or "", (note, "yellow")])
    more = [line(f"  ... and {len(rows) - _MOST_ROWS:,} more")] if len(rows) > _MOST_ROWS else []
    return columns(("Variable", "Value", "Unit", ""), rows[:_MOST_ROWS], right=(1,)) + more


def limits_table(margins: Mapping[str, Margin]) -> list[Text]:
    rows: list[list[Cell]] = []
    for name, margin in margins.items():
        value, limit = (
            (figure(margin.value), figure(margin.limit))
            if margin.satisfied
            else apart(margin.value, margin.limit)
        )
        passes = "passes, binding" if binds(margin) else "passes"
        verdict = (passes, "green") if margin.satisfied else ("FAILS", "bold red")
        rows.append(
            [
                name,
                value,
                f"{margin.relation} {limit}",
                percent(margin.utilization),
                verdict,
                margin.where or "",
            ]
        )
    header = ("Constraint", "Value", "Limit", "Utilization", "Result", "Where")
    return [line(), *columns(header, rows, right=(1, 3))] if rows else []


def _front_table(run: Run) -> list[Text]:
    if not (front := run.result.front):
        return []
    goals = run.formulation.objectives
    places = np.unique(np.linspace(0, len(front) - 1, _MOST_FRONT_ROWS).round().astype(int))
    rows = [[str(i + 1), *map(figure, front[i]["objectives"], [goal.unit for goal in goals])] for i in places]
    title = f"The trade-off has {counted(len(front), 'feasible design')}; the one above is the first."
    header = ("Design", *(goal.text for goal in goals))
    return [line(), line(title), *columns(header, rows, right=range(len(header)))]


def _saving(run: Run) -> str:
    if not (change := change_from_start(run)):
        return ""
    if not change["by"]:
        return ", as for the start design"
    verdict = "" if change["passes"] else ", which does not pass"
    if not verdict and run.search and run.start_record and not run.record_at(run.start_record.x):
        verdict = ", which was not verified"
    return f", {change['size']} {'less' if change['by'] < 0 else 'more'} than the start design{verdict}"


def _last_gain(run: Run) -> list[Text]:
    """When the search last saved a share of the objective that matters."""
    goals, record, last = run.formulation.objectives, np.inf, 0
    own = [each for each in run.searched.records if not each.reused]
    if run.searched is not run:  # What the search's model takes for a gain may be none.
        found = run.searched.record_at(run.best.x) if run.best and run.result.success else None
        place = sum(each.number <= found.number for each in own) if found and len(goals) == 1 else 0
        return [line(f"The last gain that was verified came at simulation {place:,}.")] if place > 1 else []
    for each in sorted(run.searched.records, key=lambda each: each.number) if len(goals) == 1 else ():
        if each.feasible and (f := goals[0].sign * each.objectives[0]) + GAIN * abs(f) < record:
            record, last = f, each.number
    place = sum(each.number <= last for each in own)
    return [line(f"The last gain of {GAIN:.1%} or more came at simulation {place:,}.")] if place > 1 else []


def _effort(run: Run) -> str:
    result = run.result
    parts = [counted(result.evaluations, "simulation"), f"{result.failed_evaluations:,} failed"]
    parts += [f"{result.reused_evaluations:,} earlier ones reused"] if result.reused_evaluations else []
    stop = f" Stopped because {STOP_REASONS[result.stop_reason]}." if result.stop_reason else ""
    resume = (
        " The same command goes on from here." if result.stop_reason in ("interrupted", "max_time") else ""
    )
    verifying = f" {verification.effort(result.verification)}" if result.verification else ""
    return f"{', '.join(parts)}.{verifying}{stop}{resume}"
