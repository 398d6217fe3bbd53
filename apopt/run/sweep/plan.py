"""Solves a study for several values of one parameter, within one budget."""

import math
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from apopt.problem.errors import InputError
from apopt.problem.evaluation import Evaluation
from apopt.run.progress import Progress, Watcher
from apopt.run.sweep.result import SweepResult
from apopt.store.history import Run
from apopt.store.result import StudyResult, build_result, chosen, verified
from apopt.store.rows import Record, best_of
from apopt.study.formulation import ExpressionError, Formulation
from apopt.study.load import Study, load_study

MOST_VALUES = 200
Solver = Callable[[Study, bool, Watcher], Run]
"""Solves one study in the sweep's folder; the flag says whether to start that folder anew."""


class Sweep:
    """The study, loaded once for each value. Building it finds every mistake that needs no simulation."""

    def __init__(
        self,
        path: Path,
        parameter: str,
        values: Iterable[Any],
        parameters: Mapping[str, Any],
        search: Mapping[str, Any],
        needs_solver: bool,
    ) -> None:
        given = _listed(parameter, values)
        if parameter in parameters:
            raise InputError(f"'{parameter}' is both swept and set to one value. Keep one of the two")
        if search.get("target") is not None:
            raise InputError("target: a sweep takes none, since each value has its own optimum")
        self.parameter = parameter
        self.studies = [
            _searching(load_study(path, {**parameters, parameter: v}, search, needs_solver), target=None)
            for v in given
        ]
        self.values = [study.formulation.parameters[parameter] for study in self.studies]
        models = filter(None, [self.studies[0], self.studies[0].verifying])
        self.shared = all(parameter not in model.simulator.names for model in models)
        self._check()

    def run(self, solve: Solver, fresh: bool, watcher: Watcher) -> SweepResult:
        runs, results = (
            self._together(solve, fresh, watcher) if self.shared else self._apart(solve, fresh, watcher)
        )
        return SweepResult.of(self.parameter, self.values, results, [run.result for run in runs], self.shared)

    def _check(self) -> None:
        study, name = self.studies[0], self.parameter
        if study.verify and name in study.verify.parameters:
            raise study.document.error(
                ("verify", "parameters", name), "the verifying model holds it at this value. Sweep another"
            )
        if twice := [value for place, value in enumerate(self.values) if value in self.values[:place]]:
            raise InputError(f"the value {twice[0]} of '{name}' is given twice. Keep one")
        if len(study.formulation.objectives) > 1:
            raise study.document.error(
                study.formulation.objectives[1].key, "a sweep takes one objective. Make the others limits"
            )
        if self.shared and name not in study.formulation.names_in_use:
            raise study.document.error(
                ("parameters", name), "it reaches neither the simulator nor an expression. Sweep another"
            )
        if study.verify and (study.verify.budget or math.inf) < len(self.values):
            raise study.document.error(
                ("verify", "budget"),
                f"it is for the whole sweep, and leaves some of its {len(self.values)} values unverified. "
                "Raise it, or remove it",
            )
        if study.search.budget < len(self.values):
            raise InputError(
                f"budget: {study.search.budget} is for the whole sweep, and leaves some of its "
                f"{len(self.values)} values without a simulation. Give a larger --budget"
            )

    def _together(self, solve: Solver, fresh: bool, watcher: Watcher) -> tuple[list[Run], list[StudyResult]]:
        """One search serves all values. In the run folder, it is the first value that stands for them."""
        formulations = [study.formulation for study in self.studies]
        watcher.note(
            f"{len(self.values)} values of {self.parameter} share {self.studies[0].search.budget} "
            f"simulations. Progress shows the best for {self.values[0]}."
        )
        first = replace(self.studies[0], swept=tuple(formulations))
        if first.verifying:
            fine = tuple(study.verifying.formulation for study in self.studies if study.verifying)
            first = replace(first, verifying=replace(first.verifying, swept=fine))
        run = solve(first, fresh, watcher)
        others = (_result_for(run, study, place) for place, study in enumerate(self.studies) if place)
        return [run], [run.result, *others]

    def _apart(self, solve: Solver, fresh: bool, watcher: Watcher) -> tuple[list[Run], list[StudyResult]]:
        keys, count, started = self.studies[0].search, len(self.studies), time.monotonic()
        watcher.warn(self._why_apart())
        runs: list[Run] = []
        for place, (value, study) in enumerate(zip(self.values, self.studies, strict=True)):
            budget = keys.budget // count + (place < keys.budget % count)
            seconds = keys.max_time and max(keys.max_time - time.monotonic() + started, 1e-9) / (
                count - place
            )
            part = _Part(watcher, f"{self.parameter} = {value}", runs, keys.budget)
            study = _searching(study, budget=budget, max_time=seconds)
            if study.verify and (whole := study.verify.budget):
                share = whole // count + (place < whole % count)
                study = replace(study, verify=study.verify.model_copy(update={"budget": share}))
            runs.append(solve(replace(study, warnings=[]) if place else study, fresh and not place, part))
            if runs[-1].result.stop_reason == "interrupted":
                break
            if runs[-1].result.stop_reason == "failures" and place < count - 1:
                cause = [record.failure for record in runs[-1].failing.records if record.failure is not None][
                    -1
                ]
                watcher.warn(f"the simulator keeps failing for {self.parameter} = {value}: {cause}")
        return runs, [run.result for run in runs]

    def _why_apart(self) -> str:
        study, write = self.studies[0], self.studies[0].simulator.write
        words = (
            f"{self.parameter} reaches the simulator, so its values cannot share simulations. Each gets "
            f"about {study.search.budget // len(self.values)} of the budget of {study.search.budget}."
        )
        if write and self.parameter in write.names:
            words += f" If the solver does not need it, use write: {{file: {write.name}, only: [NAMES]}}"
        return words


def _listed(parameter: str, values: Iterable[Any]) -> list[Any]:
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"the values of '{parameter}' must be a list, not {values!r:.60}")
    listed = list(values)
    if not 2 <= len(listed) <= MOST_VALUES:
        raise InputError(f"a sweep takes 2 to {MOST_VALUES} values, and '{parameter}' has {len(listed)}")
    return listed


def _searching(study: Study, **keys: Any) -> Study:
    return replace(study, search=study.search.model_copy(update=keys))


def _result_for(run: Run, study: Study, place: int) -> StudyResult:
    """The best of all the run's simulations, by another value's limits."""
    formulation = (study.verifying or study).formulation
    records, sign = _judged_anew(run, formulation), formulation.objectives[0].sign
    if record := chosen(run.question, records, sign, place):
        best: Evaluation | None = formulation.judge(record.x, run.simulation(record))
    else:
        best = formulation.foresee(run.best.x) if run.best and not records else None
    result = build_result(formulation, run.question, records, best, run.folder)
    if not run.search:
        return result
    searched = _judged_anew(run.search, study.formulation)
    twin = run.search.record_at(record.x) if record else best_of(searched, sign)
    seen = study.formulation.judge(twin.x, run.search.simulation(twin)) if twin else None
    return verified(result, run.question, formulation, searched, seen, place)


def _judged_anew(run: Run, formulation: Formulation) -> list[Record]:
    records = []
    with run.store() as store:
        for record in run.records:
            try:
                judged = formulation.judge(record.x, store.simulation(record.simulation))
            except ExpressionError as error:
                records.append(replace(record, failure=str(error), feasible=False))
                continue
            verdict = {"failure": judged.failure, "feasible": judged.feasible, "violation": judged.violation}
            records.append(replace(record, objectives=list(judged.objectives), **verdict))  # type: ignore[arg-type]
    return records


class _Part(Watcher):
    """Shows the run of one value as a part of the whole sweep."""

    def __init__(self, whole: Watcher, label: str, earlier: list[Run], budget: int) -> None:
        self._whole, self._label, self._budget = whole, label, budget
        self._spent = sum(run.result.evaluations for run in earlier)
        self._failed = sum(run.result.failed_evaluations for run in earlier)

    def note(self, words: str) -> None:
        self._whole.note(f"{self._label}: {words}")

    def warn(self, words: str) -> None:
        self._whole.warn(words)

    def update(self, progress: Progress) -> None:
        spent, failed = self._spent + progress.spent, self._failed + progress.failed
        self._whole.update(replace(progress, spent=spent, budget=self._budget, failed=failed))
