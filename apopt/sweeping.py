"""`apopt.sweep`: a study and the values of one parameter in, the best design for each value out."""

from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from apopt.api import File, Warner, solve_and_report
from apopt.run.history import Run
from apopt.run.progress import Watcher
from apopt.run.sweep import Sweep
from apopt.run.sweep_result import SweepResult
from apopt.study.load import Study


def sweep(
    study: File,
    parameter: str,
    values: Iterable[Any],
    *,
    out: File | None = None,
    parameters: Mapping[str, Any] | None = None,
    fresh: bool = False,
    progress: bool = False,
    scheduler: str | None = None,
    **search: Any,
) -> SweepResult:
    """Optimizes a study for each value of a parameter. The budget is for all values together.

    The other arguments are those of `apopt.solve`, and Ctrl-C is treated as there.
    """
    from apopt.report.progress import watching

    plan = Sweep(Path(study), parameter, values, parameters or {}, search, needs_solver=scheduler is None)
    with watching(plan.studies[0]) if progress else nullcontext(Warner()) as watcher:
        result = sweep_and_report(plan, out, fresh, watcher, scheduler)
    if result.stop_reason == "interrupted":
        raise KeyboardInterrupt
    return result


def sweep_and_report(
    plan: Sweep, out: File | None, fresh: bool, watcher: Watcher, scheduler: str | None
) -> SweepResult:
    from apopt.report.sweep import write_sweep

    def solve(study: Study, anew: bool, listener: Watcher) -> Run:
        return solve_and_report(study, out, anew, listener, scheduler)

    result = plan.run(solve, fresh, watcher)
    write_sweep(result, plan.studies[0].formulation)
    return result
