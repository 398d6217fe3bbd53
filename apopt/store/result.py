"""The answer to a study, built in one place. A design is feasible only if it was simulated and passed."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from apopt.problem.caveats import Caveat, listed
from apopt.problem.evaluation import Evaluation
from apopt.store.rows import Question, Record, best_of, front_of
from apopt.study.formulation import Formulation

RESULT_FORMAT = 1
_VERIFIED = {
    "passed": "This design was simulated on the verifying model and passes every limit.",
    "singular": "This design passes on the verifying model everywhere but at a singular peak.",
    "out_of_budget": "verify.budget ended before a design passed on the verifying model. This came nearest.",
    "not_passed": "No design passed on the verifying model. This is the one that violates its limits least.",
    "not_run": "No design has been verified. This is the best so far on the search's model.",
    "failed": "No simulation of the verifying model has succeeded, so this design is not verified.",
}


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
    verification: dict[str, Any] | None = None
    """With `verify`: its `outcome`, its simulations, and this design's limits on the `search_model`."""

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
        if self.verification and self.verification["outcome"] in _VERIFIED:
            return _VERIFIED[self.verification["outcome"]]
        return {
            "feasible": "This design was simulated and passes every limit.",
            "infeasible": "No design passed every limit. This is the one that violates them least.",
            "failed": "No simulation has succeeded.",
        }[self.status]

    def as_json(self) -> dict[str, Any]:
        """The contents of result.json."""
        hidden = ["folder"] if self.objectives else ["folder", "objectives", "front"]
        hidden += [] if self.verification else ["verification"]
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


def model_of(question: Question) -> str | None:
    """search or verifying; None in a study with one model."""
    model: str | None = question.about.get("verify", {}).get("model")
    return model


def chosen(question: Question, records: Sequence[Record], sign: float, place: int = 0) -> Record | None:
    """The best; or if none passed, the one that only a singular peak fails. `place` is a sweep's value."""
    number = _verdict(question, place).get("chosen")
    return next((record for record in records if record.number == number), None) or best_of(records, sign)


def verified(
    result: StudyResult,
    question: Question,
    formulation: Formulation,
    searched: Sequence[Record],
    twin: Evaluation | None,
    place: int = 0,
) -> StudyResult:
    """From the verifying question's own result, the search's records, and the design on its model."""
    facts, own = question.about["verify"], [record for record in searched if not record.reused]
    caveats = [*_verdict(question, place).get("caveats", ()), *result.caveats]
    if why := facts.get("too_wrong"):
        caveats.append({"code": "search-model", "message": _too_wrong(why, facts)})
    verification = {
        "model": facts.get("words", ""),
        "outcome": _outcome(result, facts, twin is not None, _verdict(question, place)),
        "budget": facts.get("budget"),
        "evaluations": result.evaluations,
        "failed_evaluations": result.failed_evaluations,
        "reused_evaluations": result.reused_evaluations,
        "searched_alone": bool(facts.get("alone")),
        "search_model": twin
        and {
            "objective": twin.objectives[0],
            "constraints": {name: asdict(margin) for name, margin in twin.margins.items()},
        },
    }
    if twin and not result.variables:
        variables = formulation.variables
        status = "failed" if result.failed_evaluations else "infeasible"
        result = replace(
            result, status=status, variables=variables.plain(twin.x), on_bounds=variables.on_bounds(twin.x)
        )
    return replace(
        result,
        evaluations=len(own),
        failed_evaluations=sum(record.failure is not None for record in own),
        reused_evaluations=len(searched) - len(own),
        caveats=caveats,
        verification=verification,
    )


def _verdict(question: Question, place: int) -> Mapping[str, Any]:
    verdicts = question.about.get("verify", {}).get("verdicts", ())
    return verdicts[place] if place < len(verdicts) else {}


def _outcome(
    result: StudyResult, facts: Mapping[str, Any], has_twin: bool, verdict: Mapping[str, Any]
) -> str:
    if result.success:
        return "passed"
    if result.objective is None:
        return "failed" if result.failed_evaluations else "not_run" if has_twin else "no_design"
    if verdict.get("chosen"):
        return "singular"
    return "out_of_budget" if result.evaluations >= facts.get("budget", 0) else "not_passed"


def _too_wrong(why: str, facts: Mapping[str, Any]) -> str:
    then = (
        "So the search went on with the verifying model alone"
        if facts.get("alone")
        else "Too few simulations were left to search the verifying model alone: raise verify.budget"
    )
    return f"{why[0].upper()}{why[1:]}. {then}. A design that passed is safe, but a better one may exist."
