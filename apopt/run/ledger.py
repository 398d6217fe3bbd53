"""One question's evaluations: judges each simulation, commits it, and knows the best so far."""

import shutil
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from apopt.problem.errors import InputError
from apopt.problem.evaluation import Evaluation
from apopt.problem.space import Vector
from apopt.run.archive import Archive
from apopt.run.provenance import about
from apopt.simulation import work_folder
from apopt.simulation.fingerprint import digest
from apopt.simulation.results import Simulation
from apopt.store.folder import WorkFolders
from apopt.store.queries import Store
from apopt.store.rows import Leg, Origin, Record, best_of
from apopt.study.formulation import ExpressionError
from apopt.study.load import Study

_INPUTS_ONLY = (
    "These are the input files of the best design. Its outputs are in run.sqlite, but its work folder was\n"
    "not kept. `apopt check STUDY --design result.json` simulates it again.\n"
)


class Ledger:
    def __init__(self, study: Study, store: Store, run: Path, part: Mapping[str, Any] | None = None) -> None:
        """`part` tells apart the questions of a study with two models. Its `model` is search or verifying."""
        self._keeps_best = not part or part.get("model") != "search"
        self._study, self._store = study, store
        self._sign = study.formulation.objectives[0].sign
        self._folders = WorkFolders(run, study.keys.keep)
        self.archive = Archive(study, store, quiet=bool(part) and self._keeps_best)
        self.about = about(study) | ({"verify": dict(part)} if part else {})
        with store.transaction():
            _forget_last_failures(store)
            essences = [formulation.essence for formulation in (study.formulation, *study.swept)]
            identity = digest([essences, study.search.method, study.search.seed, *([part] if part else [])])
            self.question = store.open_question(
                self.archive.setup, identity, study.formulation.data, self.about
            )
        self.records = {record.number: record for record in store.records(self.question)}
        self.best = best_of(self.records.values(), self._sign)
        self.spent = sum(not record.reused for record in self.records.values())
        self.failed = sum(r.failure is not None and not r.reused for r in self.records.values())
        self._leftovers = self._folders.leftovers()
        self.archive.recover(self._leftovers)

    def save_about(self) -> None:
        with self._store.transaction():
            self._store.close_question(self.question, None, self.about)

    def last_leg(self) -> Leg | None:
        return next(reversed(self._store.legs(self.question)), None)

    def begin_leg(self, plan: dict[str, Any]) -> Leg:
        leg = Leg(max(self.records, default=0) + 1, plan, time.time())
        with self._store.transaction():
            self._store.add_leg(self.question, leg)
        return leg

    def reuse(self, own_too: bool) -> int:
        """Judges the stored simulations that this question has not seen, and says how many there were."""
        judged = {record.simulation for record in self.records.values()}
        first = number = max(self.records, default=0) + 1
        with self._store.transaction():
            for id, foreign, x, simulation in self.archive.unjudged(judged, self.question):
                if foreign or own_too:
                    self._note(self._add_record(number, id, foreign, self._judge(x, simulation), {}))
                    number += 1
        return number - first

    def recall(self, number: int) -> Evaluation:
        record = self.records[number]
        if record.failure is not None:
            return Evaluation(record.x, failure=record.failure)
        return self._study.formulation.judge(record.x, self.simulation(number))

    def simulation(self, number: int) -> Simulation:
        return self._store.simulation(self.records[number].simulation)

    def new_folder(self) -> Path:
        return self._folders.new()

    def enter_stored(
        self, number: int, x: Vector, id: int, simulation: Simulation, penalties: dict[str, float]
    ) -> Evaluation:
        """Commits the evaluation of a proposed design whose simulation was in the store."""
        evaluation = self._judge(x, simulation)
        with self._store.transaction():
            record = self._add_record(number, id, False, evaluation, penalties)
        self._note(record)
        return evaluation

    def enter(
        self,
        number: int,
        x: Vector,
        origin: Origin,
        simulation: Simulation,
        folder: Path,
        penalties: dict[str, float],
    ) -> Evaluation:
        """Commits a simulation that has just ended, with its evaluation."""
        self.archive.check_inputs()
        try:
            evaluation = self._judge(x, simulation)
        except ExpressionError:
            with self._store.transaction(simulation.seconds):
                self._store.add_simulation(origin, simulation)
            raise
        with self._store.transaction(simulation.seconds):
            id = self._store.add_simulation(origin, simulation)
            record = self._add_record(number, id, False, evaluation, penalties)
        self._note(record)
        place = self._folders.retire(
            folder, id, record.failure is not None, self._keeps_best and record is self.best
        )
        if place and record.failure is not None:
            self.about["failed_folder"] = place.relative_to(self._folders.run).as_posix()
        return evaluation

    def close(self, stop_reason: str, nearest_screened: Vector | None) -> None:
        if nearest_screened is not None and not self.records:
            self.about["nearest_screened"] = nearest_screened.tolist()
        with self._store.transaction():
            self._store.close_question(self.question, stop_reason, self.about)
        if self._keeps_best:
            self._settle_best()
            if deck := self._study.simulator.deck:
                deck.deliver(self._folders.best, self._study.simulator.outputs)
        self.discard_work()

    def discard_work(self) -> None:
        self._folders.clear()

    def _judge(self, x: Vector, simulation: Simulation) -> Evaluation:
        try:
            return self._study.formulation.judge(x, simulation)
        except ExpressionError as error:
            if self.best is None:
                raise  # It has never worked, so the fault is the study's.
            return Evaluation(x, failure=str(error))

    def _add_record(
        self, number: int, simulation: int, reused: bool, evaluation: Evaluation, penalties: dict[str, float]
    ) -> Record:
        record = Record(
            *(number, simulation, reused, evaluation.x, evaluation.failure, evaluation.feasible),
            violation=None if evaluation.failure else evaluation.violation,
            objectives=list(evaluation.objectives),
            utilizations=evaluation.utilizations,
            penalties=penalties,
        )
        self._store.add_record(self.question, record)
        return record

    def _note(self, record: Record) -> None:
        self.records[record.number] = record
        self.spent += not record.reused
        self.failed += record.failure is not None and not record.reused
        self.best = best_of([self.best or record, record], self._sign)

    def _settle_best(self) -> None:
        """Makes best/ hold the best design's files, and never another's."""
        place, simulator = self._folders.best, self._study.simulator
        if self.best is None or not simulator.commands:
            work_folder.remove(place)
            return
        wanted = (self.archive.setup, self.archive.key(self.best.x))
        for source in (place, self._folders.kept(self.best.simulation), *self._leftovers):
            ticket = work_folder.finished_ticket(source)
            if ticket and (ticket["setup"], ticket["key"]) == wanted:
                if source != place:
                    work_folder.remove(place)
                    shutil.copytree(source, place, symlinks=True, dirs_exist_ok=True)
                return
        with suppress(InputError):
            simulator.prepare(self._study.formulation.variables.values(self.best.x), place)
            if simulator.deck and simulator.deck.halvings is not None:  # The stored results lie on that mesh.
                simulator.deck.make_ready(place, simulator.outputs)
            (place / "README.txt").write_text(_INPUTS_ONLY)


def _forget_last_failures(store: Store) -> None:
    """The streak that stopped a run is put down to a licence or a node, so its designs are tried again."""
    for question in store.questions():
        if question.stop_reason == "failures":
            for record in reversed(store.records(question.id)):
                if record.failure is None or record.reused:
                    break
                store.forget(question.id, record)
            store.close_question(question.id, "interrupted", question.about)
