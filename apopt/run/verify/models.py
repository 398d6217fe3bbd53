"""The two models of a run, each with its own ledger, loop and workers, in one store."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from apopt.problem.evaluation import Evaluation
from apopt.run.ledger import Ledger
from apopt.run.loop import Loop
from apopt.run.progress import Progress, Watcher
from apopt.run.verify.findings import Findings
from apopt.run.verify.indexing import check_indices
from apopt.run.verify.spectra import Spectra
from apopt.store.rows import Record
from apopt.study.formulation import ExpressionError, Formulation
from apopt.study.load import Study


@dataclass(frozen=True)
class Model:
    study: Study
    ledger: Ledger
    loop: Loop

    @cached_property
    def spectra(self) -> Spectra:
        return Spectra(self.study)

    @property
    def formulations(self) -> tuple[Formulation, ...]:
        """One, or one for each value of a sweep."""
        return self.study.swept or (self.study.formulation,)

    def judged(self, formulation: Formulation, record: Record) -> Evaluation:
        try:
            return formulation.judge(record.x, self.ledger.simulation(record.number))
        except ExpressionError as error:
            return Evaluation(record.x, failure=str(error))

    def evaluations(self, formulation: Formulation) -> Iterator[tuple[int, Evaluation]]:
        for number, record in sorted(self.ledger.records.items()):
            yield number, self.judged(formulation, record)


def findings_of(cheap: Model, fine: Model) -> list[Findings]:
    twins = {record.x.tobytes(): record for _, record in sorted(cheap.ledger.records.items())}
    latest = next((record for record in reversed(twins.values()) if record.failure is None), None)
    # A design's modes cost about a solution, which only `auto` pays anyway, for its slopes.
    spectra = (cheap.spectra, fine.spectra) if cheap.study.search.method == "auto" else None
    found = []
    for models in zip(cheap.formulations, fine.formulations, strict=True):
        pairs = []
        for _, theirs in fine.evaluations(models[1]):
            twin = twins.get(theirs.x.tobytes())
            pairs.append((cheap.judged(models[0], twin) if twin else None, theirs))
        if pairs and pairs[0][0]:
            check_indices(fine.study.document, models, pairs[0][0].outputs, pairs[0][1].outputs)
        first = next((e for _, e in cheap.evaluations(models[0]) if e.failure is None), None)
        spare = cheap.judged(models[0], latest).outputs if latest else {}
        found.append(Findings(models, pairs, first, spare, spectra))
    return found


def searching(study: Study, **keys: Any) -> Study:
    return replace(study, search=study.search.model_copy(update=keys))


class Shown(Watcher):
    """One model's part of the progress. The count is the search's, and the best design is a verified one."""

    def __init__(self, watcher: Watcher, cheap: Ledger, fine: Ledger, budget: int, is_fine: bool) -> None:
        self._watcher, self._cheap, self._fine, self._budget = watcher, cheap, fine, budget
        self._is_fine = is_fine

    def note(self, words: str) -> None:
        if not self._is_fine:
            self._watcher.note(words)
        elif not words.startswith("Resuming"):  # Its loop's budget is a ceiling, which would only mislead.
            self._watcher.note(f"Verifying model: {words}")

    def warn(self, words: str) -> None:
        self._watcher.warn(f"verifying model: {words}" if self._is_fine else words)

    def update(self, progress: Progress) -> None:
        cheap, fine = self._cheap, self._fine
        self._watcher.update(Progress(cheap.spent, self._budget, cheap.failed, fine.best, fine.spent))
