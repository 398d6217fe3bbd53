"""The answer to a sweep: for each value of the parameter, the result of a study."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from apopt.problem.space import is_number
from apopt.store.result import RESULT_FORMAT, StudyResult

_WORST_STATUS_FIRST = ("failed", "infeasible", "feasible")
_GRAVEST_STOP_FIRST = ("interrupted", "failures", "max_time", "budget", "converged", "exhausted")


@dataclass(frozen=True)
class SweepResult:
    status: str
    """feasible if every value has a design that passes; else the worst among `results`."""
    stop_reason: str | None
    parameter: str
    values: list[Any]
    results: list[StudyResult]
    """One for each value, in their order. Fewer if a sweep that shares nothing was interrupted."""
    shared: bool
    """Whether the values shared their simulations. They cannot if the parameter reaches the simulator."""
    evaluations: int
    """For all values together."""
    failed_evaluations: int
    reused_evaluations: int
    folder: Path
    verification: dict[str, Any] | None = None
    """With `verify`: the model, and its simulations for all values together."""

    @classmethod
    def of(
        cls,
        parameter: str,
        values: list[Any],
        results: list[StudyResult],
        runs: list[StudyResult],
        shared: bool,
    ) -> "SweepResult":
        """`runs` are the searches that were made: one for all values, or one for each."""
        statuses = {result.status for result in results}
        statuses |= {"infeasible"} if len(results) < len(values) else set()
        stops = {run.stop_reason for run in runs}
        return cls(
            status=min(statuses, key=_WORST_STATUS_FIRST.index),
            stop_reason=next((stop for stop in _GRAVEST_STOP_FIRST if stop in stops), None),
            parameter=parameter,
            values=values,
            results=results,
            shared=shared,
            evaluations=sum(run.evaluations for run in runs),
            failed_evaluations=sum(run.failed_evaluations for run in runs),
            reused_evaluations=sum(run.reused_evaluations for run in runs),
            folder=runs[0].folder,
            verification=_summed([run.verification for run in runs if run.verification]),
        )

    @property
    def success(self) -> bool:
        return self.status == "feasible"

    def design_file(self, place: int) -> str:
        """Where in the run folder a value's result is kept. Any but a number goes by its place."""
        value = self.values[place]
        name = repr(value).replace("+", "") if is_number(value) else f"no{place + 1}"
        return f"sweep/{re.sub(r'[^0-9A-Za-z_]', '_', self.parameter)[:80]}_{name}.json"

    def as_json(self) -> dict[str, Any]:
        """The contents of sweep.json."""
        rows = [
            {"value": self.values[place], "file": self.design_file(place), **result.as_json()}
            for place, result in enumerate(self.results)
        ]
        hidden = ["results", "folder"] + ([] if self.verification else ["verification"])
        own = {name: value for name, value in vars(self).items() if name not in hidden}
        return {"format": RESULT_FORMAT, **own, "results": rows}


def _summed(parts: list[dict[str, Any]]) -> dict[str, Any] | None:
    if not parts:
        return None
    counts = ("budget", "evaluations", "failed_evaluations", "reused_evaluations")
    return {"model": parts[0]["model"], **{name: sum(part[name] for part in parts) for name in counts}}
