"""The answer to a study, built in one place. A design is feasible only if it was simulated and passed."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from apopt.problem.caveats import Caveat, listed
from apopt.problem.evaluation import Evaluation
from apopt.store.rows import Question, Record, front_of
from apopt.study.formulation import Formulation

RESULT_FORMAT = 1


@dataclass(frozen=True)
class StudyResult:
    status: str
    """feasible; infeasible, with the design that violates least; or failed, with no design."""
    stop_reason: str | None
    """budget, exhausted, target, max_time, failures or interrupted; None for a run that has not ended."""
    objective: float | None
    variables: dict[str, Any]
    constraints: dict[str, dict[str, Any]]
    """Each at its worst entry: satisfied, value, limit, utilization, where and relation."""
    on_bounds: dict[str, str]
    parameters: dict[str, Any]
    evaluations: int
    failed_evaluations: int
    reused_evaluations: int
    """Simulations made for an earlier version of the study. They are not among `evaluations`."""
    method: str
    seed: int
    folder: Path
    objectives: list[str]
    """The expressions of a trade-off; empty for a single objective."""
    front: list[dict[str, Any]]
    """Its Pareto front: each design's `objectives` and `variables`. The result's own design is the first."""
    caveats: list[dict[str, str]] = field(default_factory=list)
    """What qualifies the verdict: each has a `code` and a `message`."""
    warnings: list[str] = field(default_factory=list)
    """What the solver and the readers said of this design's simulation."""

    @property
    def success(self) -> bool:
        return self.status == "feasible"

    @property
    def fun(self) -> float | None:
        return self.objective

    @property
    def x(self) -> list[Any]:
        """All variables' values in one flat list."""
        return [
            x for value in self.variables.values() for x in (value if isinstance(value, list) else [value])
        ]

    @property
    def nfev(self) -> int:
        return self.evaluations

    @property
    def message(self) -> str:
        return {
            "feasible": "This design was simulated and passes every limit.",
            "infeasible": "No design passed every limit. This is the one that violates them least.",
            "failed": "No simulation has succeeded.",
        }[self.status]

    def as_json(self) -> dict[str, Any]:
        """The contents of result.json."""
        hidden = ("folder",) if self.objectives else ("folder", "objectives", "front")
        return {"format": RESULT_FORMAT} | {k: value for k, value in asdict(self).items() if k not in hidden}


def build_result(
    formulation: Formulation,
    question: Question,
    records: Sequence[Record],
    best: Evaluation | None,
    folder: Path,
) -> StudyResult:
    own = [record for record in records if not record.reused]
    goals = formulation.objectives if len(formulation.objectives) > 1 else []
    front = front_of(records, [goal.sign for goal in goals]) if goals else []
    return StudyResult(
        status="failed" if best is None else "feasible" if best.feasible and records else "infeasible",
        stop_reason=question.stop_reason,
        objective=best.objectives[0] if best and records else None,
        variables=formulation.variables.plain(best.x) if best else {},
        constraints={name: asdict(margin) for name, margin in best.margins.items()} if best else {},
        on_bounds=formulation.variables.on_bounds(best.x) if best else {},
        parameters=formulation.parameters,
        evaluations=len(own),
        failed_evaluations=sum(record.failure is not None for record in own),
        reused_evaluations=len(records) - len(own),
        method=question.about["search"]["method"],
        seed=question.about["search"]["seed"],
        folder=folder,
        objectives=[goal.text for goal in goals],
        front=[{"objectives": r.objectives, "variables": formulation.variables.plain(r.x)} for r in front],
        caveats=listed(
            (Caveat(**c) for c in question.about.get("caveats", ())), best.caveats if best else ()
        ),
        warnings=list(best.warnings) if best else [],
    )
