"""Both models of a study with `verify`, in rows and words: the same on the terminal and on the page."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from apopt.problem.evaluation import Evaluation
from apopt.report.words import counted, figure, percent
from apopt.store.history import Run


@dataclass(frozen=True)
class Row:
    """A limit or an objective. Each model has a value and a utilization, or dashes if it was not run."""

    name: str
    search: tuple[str, str]
    verifying: tuple[str, str]
    difference: str
    fails: bool


def compared(names: list[str], search: Evaluation | None, verifying: Evaluation | None) -> list[Row]:
    """`names` are the objectives'."""
    both = [each if each and each.failure is None else None for each in (search, verifying)]
    rows = [
        _row(name, [each and (each.objectives[place], "") for each in both], False)
        for place, name in enumerate(names)
    ]
    for name in next((each.margins for each in both if each), {}):
        ours, theirs = margins = [each and each.margins[name] for each in both]
        # Either end of a range may be the worse, and then the two values are not alike.
        alike = not ours or not theirs or ours.relation == theirs.relation
        cells = [margin and (margin.value, percent(margin.utilization)) for margin in margins]
        rows.append(_row(name, cells, bool(theirs and not theirs.satisfied), alike))
    return rows


def _row(name: str, cells: list[Any], fails: bool, alike: bool = True) -> Row:
    ours, theirs = cells
    has_ratio = alike and ours and theirs and ours[0] * theirs[0] > 0
    search, verifying = ((figure(cell[0]), cell[1]) if cell else ("-", "") for cell in cells)
    return Row(name, search, verifying, f"{theirs[0] / ours[0] - 1:+.1%}" if has_ratio else "", fails)


def rows_of(run: Run) -> list[Row]:
    names = [goal.text for goal in run.formulation.objectives]
    return compared(names, run.twin, run.best if run.best_record else None) if run.twin else []


def effort(verification: Mapping[str, Any]) -> str:
    budget = f" of {verification['budget']:,}" if verification.get("budget") else ""
    parts = [
        f"{verification['evaluations']:,}{budget} simulations",
        f"{verification['failed_evaluations']:,} failed",
    ]
    if reused := verification["reused_evaluations"]:
        parts.append(f"{counted(reused, 'earlier one')} reused")
    return f"On the verifying model ({verification['model']}): {', '.join(parts)}."


def course(run: Run) -> list[dict[str, Any]]:
    """Each verifying simulation, in order."""
    rows = []
    for record in run.records:
        use, name = max(((u, n) for n, u in record.utilizations.items() if u is not None), default=(None, ""))
        rows.append(
            {
                "number": record.number,
                "objectives": record.objectives,
                "verdict": "failed" if record.failure else "passes" if record.feasible else "fails",
                "words": record.failure or (f"{name} at {percent(use)}" if name else ""),
                "is_result": record is run.best_record,
            }
        )
    return rows


def near_best(run: Run) -> tuple[Run, Callable[[Evaluation], Evaluation]]:
    """The simulations that lie around the best design, and what makes them agree with the verifying model."""
    from apopt.run.verify.correction import Anchor, Correction

    if run.searched is run or not run.twin or not run.best:
        return run, lambda evaluation: evaluation
    models = (run.searched.formulation, run.formulation)
    return run.searched, Correction(models[0], [Anchor.of(models, run.twin, run.best, {})])
