"""Results that may steer the search and never decide a verdict: a user's table, or another release's reading.

The best of them is simulated first. Only if that bears them out is the search told of the others.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from apopt.problem.errors import InputError
from apopt.problem.evaluation import Evaluation
from apopt.problem.labelled import Labelled
from apopt.problem.outcome import Slopes
from apopt.problem.space import Vector
from apopt.run.guide import Guide
from apopt.run.ledger import Ledger, record_of
from apopt.run.progress import Watcher
from apopt.run.reuse.retries import Simulate
from apopt.run.reuse.table import Row, read_rows
from apopt.simulation.results import Simulation
from apopt.store.rows import Record, front_of
from apopt.study.formulation import ExpressionError
from apopt.study.load import Study

CLOSE = 0.01
"""The share of an objective or a limit by which a hint may differ from its simulation."""


@dataclass(frozen=True)
class _Hint:
    record: Record
    judged: Callable[[Simulation | None], Evaluation]
    """Its evaluation, with the labels of a real simulation where one is given and they fit."""


class Hints:
    def __init__(self, study: Study, ledger: Ledger, watcher: Watcher) -> None:
        self._study, self._ledger, self._watcher = study, ledger, watcher
        self._formulation = study.formulation
        self._signs = [goal.sign for goal in study.formulation.objectives]
        self._trusted: list[_Hint] = []
        self._sample: Simulation | None = None

    def try_out(self, simulate: Simulate) -> None:
        ledger, keys = self._ledger, self._study.search
        if ledger.is_verifying:
            return
        if ledger.archive.outdated:
            self._vet(list(self._earlier_readings()), "the earlier release's simulations", simulate)
        if not keys.start_from:
            return
        path = self._study.document.beside(keys.start_from)
        with self._study.document.at("search", "start_from"):
            rows, notes = read_rows(path, self._formulation)
            rows = [Row(self._study.rounding(row.x), row.outputs) for row in rows]
            hints = list(self._from_table(rows))
        for words in notes:
            self._watcher.warn(words)
        known = self._by_design()
        bare = {
            row.x.tobytes(): row.x for row in rows if row.outputs is None and row.x.tobytes() not in known
        }
        if designs := list(bare.values())[: max(keys.budget - ledger.spent, 0)]:
            self._watcher.note(f"Simulating {len(designs)} of the designs in {path.name} first.")
            simulate(dict(enumerate(designs, ledger.next_number)))
        self._vet(hints, f"the results in {path.name}", simulate)

    def guide(self, budget: int, batch: int) -> Guide:
        """One that has been told of the hints that were borne out."""
        known, guide = self._by_design(), _Hinted(self._study, budget, batch, self._recall)
        better = {hint.record.number for hint in self._promising(self._trusted)}
        for place, hint in enumerate(self._trusted, 1):
            if hint.record.x.tobytes() not in known and hint.record.number not in better:
                guide.tell(-place, hint.judged(self._sample))
        return guide

    def _recall(self, number: int) -> Evaluation:
        return self._ledger.recall(number) if number > 0 else self._trusted[-number - 1].judged(self._sample)

    def _vet(self, hints: list[_Hint], source: str, simulate: Simulate) -> None:
        """Simulates the best, and then each that still claims to beat every simulated design."""
        ledger, budget = self._ledger, self._study.search.budget
        hints = sorted(
            {h.record.x.tobytes(): h for h in hints}.values(), key=lambda h: h.record.rank(self._signs[0])
        )
        checked: set[int] = set()
        while hints:
            known = self._by_design()
            tried = [(hint, known[key]) for hint in hints if (key := hint.record.x.tobytes()) in known]
            for hint, real in tried:
                if hint.record.number not in checked and not self._agrees(hint, real):
                    self._watcher.warn(
                        f"a simulation does not bear out {source}, so the search is not told of them"
                    )
                    return
                checked.add(hint.record.number)
            untried = (
                [h for h in self._promising(hints) if h.record.x.tobytes() not in known] if tried else hints
            )
            if not untried or ledger.spent >= budget or len(tried) > budget // 2:
                break
            if not simulate({ledger.next_number: untried[0].record.x}):
                return
        if hints and tried:
            self._sample = ledger.simulation(tried[0][1].number)
            first = ledger.recall(tried[0][1].number)
            is_told = _fits(tried[0][0].judged(self._sample), first) and not self._study.swept
            self._trusted += hints if is_told else []
            self._watcher.note(
                f"The search starts from {f'{len(hints)} of' if is_told else 'the best of'} {source}."
            )

    def _promising(self, hints: list[_Hint]) -> list[_Hint]:
        ledger, sign = self._ledger, self._signs[0]
        if len(self._signs) > 1 and any(hint.record.feasible for hint in hints):
            known = self._by_design()
            records = [*known.values(), *(h.record for h in hints if h.record.x.tobytes() not in known)]
            front = set(map(id, front_of(records, self._signs)))
            return [hint for hint in hints if id(hint.record) in front]
        return [h for h in hints if not ledger.best or h.record.rank(sign)[:3] < ledger.best.rank(sign)[:3]]

    def _agrees(self, hint: _Hint, real: Record) -> bool:
        if real.failure is not None:
            return False
        ours, theirs = self._ledger.recall(real.number), hint.judged(None)
        pairs = [(a, b, max(abs(a), abs(b))) for a, b in zip(ours.objectives, theirs.objectives, strict=True)]
        for name, margin in ours.margins.items():
            size = max(
                abs(margin.limit), *(float(np.abs(s.values.values).max()) for s in ours.constraints[name])
            )
            pairs.append((abs(margin.value), abs(theirs.margins[name].value), size))
        return all(abs(a - b) <= CLOSE * size for a, b, size in pairs)

    def _by_design(self) -> dict[bytes, Record]:
        return {record.x.tobytes(): record for _, record in sorted(self._ledger.records.items())}

    def _earlier_readings(self) -> Iterator[_Hint]:
        archive, store = self._ledger.archive, self._ledger.store

        def judged(id: int, x: Vector, _: Simulation | None) -> Evaluation:
            return self._formulation.judge(x, store.simulation(id))

        for id, _, x, simulation in archive.usable(archive.outdated[-1], set(), Counter()):
            with suppress(ExpressionError):
                if (evaluation := self._formulation.judge(x, simulation)).failure is None:
                    yield _Hint(record_of(id, id, evaluation), partial(judged, id, x))

    def _from_table(self, rows: list[Row]) -> Iterator[_Hint]:
        for place, row in enumerate(rows, 1):
            if row.outputs is not None:
                try:
                    evaluation = self._assess(row, None)
                except (ExpressionError, KeyError) as error:
                    raise InputError(
                        f"its columns do not fit the study ({error}). Give an array a column for each entry, "
                        "as in stress[0], or leave the outputs out"
                    ) from None
                if all(side.finite for sides in evaluation.constraints.values() for side in sides):
                    yield _Hint(record_of(-place, 0, evaluation), partial(self._assess, row))

    def _assess(self, row: Row, sample: Simulation | None) -> Evaluation:
        scope = self._formulation.design(row.x)
        for name, values in (row.outputs or {}).items():
            like = self._formulation.output(name, sample) if sample else None
            fits = like is not None and like.values.size == np.size(values)
            scope[name] = (
                Labelled(np.reshape(values, like.values.shape), like.axes)
                if like and fits
                else Labelled(values)
            )
        return self._formulation.assess(row.x, scope)


class _Hinted(Guide):
    """Hints have negative numbers, and no simulation to take slopes from."""

    def _slopes_of(self, number: int) -> Slopes | None:
        return super()._slopes_of(number) if number > 0 else None


def _fits(hint: Evaluation, real: Evaluation) -> bool:
    """Whether their limits have the same entries. A mere maximum in their place would blind the search."""
    pairs = ((hint.constraints[name], sides) for name, sides in real.constraints.items())
    return all(
        len(a) == len(b) and all(s.values.matches(t.values) for s, t in zip(a, b, strict=True))
        for a, b in pairs
    )
