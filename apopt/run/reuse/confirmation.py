"""Repeats a stored simulation before relying on the others, since no list of watched files is complete."""

import math
import time
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from apopt.problem.caveats import Caveat
from apopt.problem.errors import RunError
from apopt.problem.evaluation import Evaluation
from apopt.problem.space import Vector
from apopt.run.archive import InputsChanged
from apopt.run.ledger import Ledger, record_of
from apopt.run.progress import Watcher
from apopt.run.reuse.scatter import SAME, Finding, Readings, compare, readings
from apopt.run.workers import Workers
from apopt.simulation.process import TIMED_OUT, Cancelled, Stop
from apopt.simulation.results import Simulation
from apopt.store.rows import Record
from apopt.study.formulation import ExpressionError
from apopt.study.load import Study

_SWITCH = "--no-confirm"
_UNCONFIRMED = Caveat(
    "unconfirmed",
    "The run was stopped before a repeat had shown that its earlier simulations still hold. Solve again",
)


@dataclass(frozen=True)
class _Repeat:
    simulation: Simulation
    evaluation: Evaluation
    folder: Path


class Confirmation:
    def __init__(self, study: Study, ledger: Ledger, workers: Workers, stop: Stop, watcher: Watcher) -> None:
        self._study, self._ledger, self._workers = study, ledger, workers
        self._stop, self._watcher = stop, watcher
        self._store, self._archive = ledger.store, ledger.archive
        self._count = 0
        self._words = ""
        """How the latest comparison came out."""
        self.was_interrupted = False

    def check_earlier(self) -> None:
        """If the outputs have changed, the ledger goes on with another setup."""
        ledger = self._ledger
        if not self._study.simulator.commands or not (earlier := self._ranked(self._archive.setup)):
            return
        if not self._study.search.confirm:
            self._report("Earlier simulations are relied on without a repeat.")
            return
        self._watcher.note(
            f"Repeating the best earlier simulation, to see that it holds. {_SWITCH} skips this."
        )
        try:
            if self._holds(earlier, self._archive.setup):
                self._report(f"Confirmed by {self._repeats}: {self._words}.")
            else:
                self._set_aside()
        except Cancelled:
            self._interrupted()
        except RunError:
            ledger.abandon()
            raise

    def settle_doubts(self) -> None:
        """A watched path has changed in mid-run. Raises InputsChanged if that changes the outputs."""
        ledger, watch = self._ledger, self._archive.watch
        if not watch.doubts or self.was_interrupted:
            return
        name, ranked = watch.doubts[0], self._ranked(self._archive.setup)
        # Only those that began before the change can show it. Failing that, the first that ended after it.
        before = [record for record in ranked if record.simulation not in ledger.unsure]
        before = before or sorted(ranked, key=lambda record: record.simulation)
        try:
            if not self._stop.raised:
                self._watcher.note(f"Repeating a simulation, since {name} has changed.")
            is_harmless = not before or self._holds(before, self._archive.setup)
        except Cancelled:
            self._interrupted()
            return
        watch.settle(is_harmless)
        self._archive.save_roles()
        if not is_harmless:
            ledger.forget(ledger.unsure, "an input changed")
            raise InputsChanged(name, may_be_log=False)
        self._archive.save_parts()
        ledger.unsure = []

    def _set_aside(self) -> None:
        """If an earlier change has been undone, the simulations from before it count again."""
        archive, why = self._archive, f"{self._words}, though no watched file has changed"
        count, undone = self._store.count_simulations()[archive.setup], archive.alike[-1:]
        undone = [setup for setup in undone if (ranked := self._ranked(setup)) and self._holds(ranked, setup)]
        self._ledger.spares.clear()
        self._ledger.switch(undone[0] if undone else None, why)
        words = f"{count} earlier simulations are not reused: {why}. They stay stored"
        if undone:
            words += f", and the {self._store.count_simulations()[archive.setup]} before them count again"
        self._ledger.about["confirmation"] = words = f"{words}. It took {self._repeats}."
        self._ledger.save_about()
        self._watcher.warn(words)

    def _ranked(self, setup: int) -> list[Record]:
        """The simulations that worked, best first."""
        own = self._ledger.records.values() if setup == self._archive.setup else ()
        others = self._archive.usable(setup, {record.simulation for record in own}, Counter())
        records = [*own, *(record_of(0, id, self._judged(x, s)) for id, _, x, s in others)]
        sign = self._study.formulation.objectives[0].sign
        return sorted((r for r in records if r.failure is None), key=lambda record: record.rank(sign))

    def _holds(self, ranked: list[Record], setup: int) -> bool:
        best = ranked[0]
        first = self._repeat(best)
        if first.simulation.last_words:
            # Another design tells a simulator that is down from one that has changed.
            other = min(ranked[1:] or ranked, key=lambda r: max(_known(r.utilizations.values()), default=0))
            if (second := self._repeat(other)).simulation.last_words:
                raise self._cannot_tell(second)
            if not self._agrees(other, second, setup):
                return False
            if other is best:
                return True
            first = self._repeat(best)
            if (first.evaluation.failure or "").startswith(TIMED_OUT) or first.simulation.is_passing:
                raise self._cannot_tell(first)
        return self._agrees(best, first, setup)

    def _agrees(self, record: Record, first: _Repeat, setup: int) -> bool:
        stored = self._store.simulation(record.simulation)
        original, repeats = self._readings(stored, self._judged(record.x, stored)), [first]
        known = self._store.traits(setup).get("scatter", {})
        while True:
            if failure := repeats[-1].evaluation.failure:
                if len(repeats) > 1 and repeats[-1].simulation.last_words:
                    raise self._cannot_tell(repeats[-1])
                self._words = f"a design that worked now fails ({failure.splitlines()[0]})"
                return False
            found = compare(original, [self._readings(r.simulation, r.evaluation) for r in repeats], known)
            if found.has_changed is not None:
                break
            repeats.append(self._repeat(record))
        self._words = _describe(found)
        if not found.has_changed:
            self._learn(record, stored, repeats, setup, found)
        return not found.has_changed

    def _learn(
        self, record: Record, stored: Simulation, repeats: list[_Repeat], setup: int, found: Finding
    ) -> None:
        ledger = self._ledger
        if found.scatter:
            with self._store.transaction():
                self._store.save_trait(setup, "scatter", found.scatter)
        if found.difference <= SAME:
            ledger.spares.append(repeats[0].folder)
        codes = {caveat.code for caveat in stored.caveats}
        if fresh := [caveat for caveat in repeats[0].simulation.caveats if caveat.code not in codes]:
            ledger.amend({record.simulation: replace(stored, caveats=(*stored.caveats, *fresh))})
        missed = [n for r in repeats for n, margin in r.evaluation.margins.items() if not margin.satisfied]
        if record.feasible and missed:
            words = (
                f"A repeat of this design missed the limit '{missed[0]}': the simulator's results scatter "
                f"by about {_share(found.difference)}. Leave that much margin in the limit"
            )
            ledger.doubt_of_best = record.simulation, Caveat("scatter", words).as_json()

    def _repeat(self, record: Record) -> _Repeat:
        if self._stop.raised:
            raise Cancelled
        ledger, variables = self._ledger, self._study.formulation.variables
        origin, folder = self._archive.origin(record.x, ledger.question), ledger.new_folder()
        started = time.monotonic()
        self._workers.submit(0, variables.values(record.x), folder, vars(origin))
        while not (ending := self._workers.ended(0.2)):
            pass
        if isinstance(simulation := ending[1], Exception):
            raise simulation
        self._count += 1
        self._archive.check_inputs(started, worked=not simulation.last_words)
        with self._store.transaction(simulation.seconds):
            self._store.set_aside(id := self._store.add_simulation(origin, simulation), "a repeat")
        if simulation.last_words:
            folder = ledger.retire(folder, id, failed=True, is_best=False) or folder
        return _Repeat(simulation, self._judged(record.x, simulation), folder)

    def _judged(self, x: Vector, simulation: Simulation) -> Evaluation:
        try:
            return self._study.formulation.judge(x, simulation)
        except ExpressionError as error:
            return Evaluation(x, failure=str(error))

    def _readings(self, simulation: Simulation, evaluation: Evaluation) -> Readings:
        formulation = self._study.formulation
        return readings(
            {name: formulation.output(name, simulation) for name in formulation.sources}, evaluation
        )

    def _cannot_tell(self, repeat: _Repeat) -> RunError:
        return RunError(
            f"the earlier simulations cannot be confirmed, since a design that worked now fails: "
            f"{repeat.evaluation.failure}\nIts files are in {repeat.folder}\nNothing is lost. Mend the "
            f"cause and solve again; or use {_SWITCH} to rely on them as they are, or --fresh to start anew"
        )

    def _interrupted(self) -> None:
        self.was_interrupted = True
        self._ledger.about["caveats"].append(_UNCONFIRMED.as_json())

    def _report(self, words: str) -> None:
        self._ledger.about["confirmation"] = words
        self._ledger.save_about()
        self._watcher.note(words)

    @property
    def _repeats(self) -> str:
        return f"{self._count} repeat{'s' * (self._count != 1)}, outside the budget"


def _known(values: Iterable[float | None]) -> list[float]:
    return [value for value in values if value is not None]


def _describe(found: Finding) -> str:
    if found.difference <= SAME:
        return "the outputs are the same"
    if not found.has_changed:
        return f"{found.name} differs by {_share(found.difference)}, which is within the simulator's scatter"
    was, now = found.values
    change = "has other load cases" if math.isnan(was) else f"is {now:.6g} where it was {was:.6g}"
    return f"in a repeat of the best one, {found.name} {change}"


def _share(value: float) -> str:
    return f"{float(f'{100 * value:.2g}'):g}%"
