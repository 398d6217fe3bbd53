"""`apopt.solve` and `apopt.sweep`: a study file in, a result and a run folder out."""

import warnings
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager, nullcontext
from os import PathLike
from pathlib import Path
from typing import Any

from apopt.run.interrupts import interruptible
from apopt.run.progress import Watcher
from apopt.run.solve import solve_study
from apopt.run.sweep.plan import Sweep
from apopt.run.sweep.result import SweepResult
from apopt.store.folder import default_folder
from apopt.store.history import Run
from apopt.store.result import StudyResult
from apopt.study.load import Study, load_study

File = str | PathLike[str]


def solve(
    study: File,
    *,
    out: File | None = None,
    parameters: Mapping[str, Any] | None = None,
    fresh: bool = False,
    progress: bool = False,
    scheduler: str | None = None,
    **search: Any,
) -> StudyResult:
    """Optimizes a study, going on from whatever its run folder holds.

    `search` overrides the study's keys of that name: budget, seed, workers, method and the rest.
    After Ctrl-C, the best so far is written and KeyboardInterrupt is raised.
    """
    loaded = load_study(Path(study), parameters, search, needs_solver=scheduler is None)
    with _watcher(loaded, progress) as watcher:
        result = solve_and_report(loaded, out, fresh, watcher, scheduler).result
    if result.stop_reason == "interrupted":
        raise KeyboardInterrupt
    return result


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
    plan = Sweep(Path(study), parameter, values, parameters or {}, search, needs_solver=scheduler is None)
    with _watcher(plan.studies[0], progress) as watcher:
        result = sweep_and_report(plan, out, fresh, watcher, scheduler)
    if result.stop_reason == "interrupted":
        raise KeyboardInterrupt
    return result


def solve_and_report(
    study: Study, out: File | None, fresh: bool, watcher: Watcher, scheduler: str | None
) -> Run:
    from apopt.report.page.report import write_report

    for words in study.warnings:
        watcher.warn(words)
    folder = default_folder(study.formulation.name) if out is None else Path(out)
    run = solve_study(study, folder, fresh, watcher, scheduler)
    try:
        with interruptible():  # It takes a moment, and an impatient second Ctrl-C should not cost the report.
            write_report(run)
    except Exception as error:  # Whatever went wrong with a picture, the user still gets the result.
        watcher.warn(f"the report was not written ({error}). `apopt report {folder}` tries again")
    return run


def sweep_and_report(
    plan: Sweep, out: File | None, fresh: bool, watcher: Watcher, scheduler: str | None
) -> SweepResult:
    from apopt.report.exports.sweep import write_sweep

    def solve(study: Study, anew: bool, listener: Watcher) -> Run:
        return solve_and_report(study, out, anew, listener, scheduler)

    result = plan.run(solve, fresh, watcher)
    write_sweep(result, plan.studies[0].formulation)
    return result


def _watcher(study: Study, progress: bool) -> AbstractContextManager[Watcher]:
    from apopt.report.terminal.progress import watching

    return watching(study) if progress else nullcontext(_Warner())


class _Warner(Watcher):
    """Turns a study's warnings into Python's."""

    def warn(self, words: str) -> None:
        warnings.warn(words, stacklevel=4)
