"""One question's evaluations: judges each simulation, commits it, and knows the best so far."""

import time
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from apopt.problem.evaluation import Evaluation
from apopt.problem.space import Vector
from apopt.run.archive import Archive
from apopt.run.best import settle_best
from apopt.run.completeness import Completeness
from apopt.run.provenance import about
from apopt.simulation import work_folder
from apopt.simulation.fingerprint import digest
from apopt.simulation.results import Simulation
from apopt.store.folder import WorkFolders
from apopt.store.queries import Store
from apopt.store.rows import Leg, Origin, Record, best_of
from apopt.study.formulation import ExpressionError, Formulation
from apopt.study.load import Study


class Ledger:
    def __init__(self, study: Study, store: Store, run: Path, part: Mapping[str, Any] | None = None) -> None:
        """`part` tells apart the questions of a study with two models. Its `model` is search or verifying."""
        self._keeps_best = not part or part.get("model") != "search"
        self.is_verifying = bool(part) and self._keeps_best
        self._study, self.store = study, store
        self._sign = study.formulation.objectives[0].sign
        self._folders = WorkFolders(store.locate, study.keys.keep)
        self.archive = Archive(study, store, quiet=self.is_verifying)
        store.writer.durable = bool(study.simulator.commands) or len(store.setups()) > 1
        self.about: dict[str, Any] = about(study) | ({"verify": dict(part)} if part else {})
        essences = [formulation.essence for formulation in (study.formulation, *study.swept)]
        self._identity = digest([essences, study.search.method, study.search.seed, *([part] if part else [])])
        self.spares = self._folders.leftovers()
        """Work folders that may turn out to be the best design's."""
        self.unsure: list[int] = []
        """The simulations that ended after a file changed, while it is not known who changed it."""
        self.best: Record | None = None
        self.is_amended = False
        """Whether an earlier evaluation has turned out to be partial."""
        self.doubt_of_best: tuple[int, dict[str, str]] | None = None
        """A simulation, and the caveat that applies if it stays the best."""
        self._open()
        for origin, simulation in self.archive.recovered(self.spares):
            with store.transaction():
                self._add_simulation(origin, simulation)

    def switch(self, setup: int | None, why: str) -> None:
        """Sets the present setup aside, and puts the same question to another, or to a new one."""
        with self.store.transaction():
            self.abandon()
            self.store.save_trait(self.archive.setup, "set_aside", why)
            self.archive.use(setup)
            self._open()

    def abandon(self) -> None:
        """Leaves the question as this command found it."""
        with self.store.transaction():
            self.store.close_question(self.question, self._earlier_stop)

    def save_about(self) -> None:
        with self.store.transaction():
            self.store.close_question(self.question, None, self.about)

    def last_leg(self) -> Leg | None:
        return next(reversed(self.store.legs(self.question)), None)

    def begin_leg(self, plan: dict[str, Any]) -> Leg:
        leg = Leg(self.next_number, plan, time.time())
        with self.store.transaction():
            self.store.add_leg(self.question, leg)
        return leg

    @property
    def next_number(self) -> int:
        return max(self.records, default=0) + 1

    def reuse(self, own_too: bool) -> int:
        """Judges the stored simulations that this question has not seen, and says how many there were."""
        judged = {record.simulation for record in self.records.values()}
        first = number = self.next_number
        with self.store.transaction():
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
        return self.store.simulation(self.records[number].simulation)

    def new_folder(self) -> Path:
        return self._folders.new()

    def enter_stored(
        self, number: int, x: Vector, id: int, simulation: Simulation, penalties: dict[str, float]
    ) -> Evaluation:
        """Commits the evaluation of a proposed design whose simulation was in the store."""
        evaluation = self._judge(x, simulation)
        with self.store.transaction():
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
        """Commits a simulation that has just ended, with its evaluation, which replaces any of its number."""
        replaced, misfit = self.records.get(number), None
        with self.store.transaction(simulation.seconds):
            id, simulation = self._add_simulation(origin, simulation)
            try:
                evaluation = self._judge(x, simulation)
            except ExpressionError as error:
                misfit = error
            else:
                record = self._add_record(
                    number, id, bool(replaced and replaced.reused), evaluation, penalties
                )
                if replaced:
                    self.store.set_aside(replaced.simulation, "tried again")
        if misfit:
            raise misfit
        self._note(record)
        self.unsure = [*self.unsure, id] if self.archive.watch.is_unsettled else []
        self.retire(folder, id, record.failure is not None, self._keeps_best and record is self.best)
        return evaluation

    def retire(self, folder: Path, simulation: int, failed: bool, is_best: bool) -> Path | None:
        place = self._folders.retire(folder, simulation, failed, is_best)
        if place and failed:
            self.about["failed_folder"] = place.relative_to(self._folders.run).as_posix()
        elif is_best and not place:
            self.spares.append(folder)
        return place

    def amend(self, simulations: Mapping[int, Simulation]) -> None:
        """Stores their new caveats, and judges them again for every question that rests on them."""
        with self.store.transaction():
            for id, simulation in simulations.items():
                self.store.save_caveats(id, simulation)
            for question in self.store.questions() if simulations else ():
                records = self.store.records(question.id) if question.setup == self.archive.setup else []
                if touched := [r for r in records if r.simulation in simulations and r.failure is None]:
                    formulation = Formulation(question.formulation)
                    for record in touched:
                        if failure := formulation.judge(record.x, simulations[record.simulation]).failure:
                            self.store.add_record(question.id, _failed(record, failure))
                            self.is_amended = True
        if self.is_amended:
            self._count(self.store.records(self.question))

    def forget(self, simulations: Iterable[int], reason: str) -> None:
        """Sets them aside, and removes this question's evaluations of them."""
        ids = set(simulations)
        with self.store.transaction():
            for record in self.records.values():
                if record.simulation in ids:
                    self.store.forget(self.question, record)
                    self.store.set_aside(record.simulation, reason)
        self._count(self.store.records(self.question))

    def close(self, stop_reason: str, nearest_screened: Vector | None) -> None:
        if nearest_screened is not None and not self.records:
            self.about["nearest_screened"] = nearest_screened.tolist()
        if self.best and self.doubt_of_best and self.best.simulation == self.doubt_of_best[0]:
            self.about["caveats"].append(self.doubt_of_best[1])
        with self.store.transaction():
            self.store.close_question(self.question, stop_reason, self.about)
        folders, simulator = self._folders, self._study.simulator
        if self._keeps_best and self.best and simulator.commands:
            settle_best(
                simulator,
                self._study.formulation.variables.values(self.best.x),
                (self.archive.setup, self.archive.key(self.best.x)),
                (folders.best, folders.kept(self.best.simulation)),
                map(folders.now, self.spares),
            )
        elif self._keeps_best:
            work_folder.remove(folders.best)
        self.discard_work()

    def discard_work(self) -> None:
        self._folders.clear()

    def _open(self) -> None:
        store, setup = self.store, self.archive.setup
        with store.transaction():
            _forget_last_failures(store, (store.find_question(setup, self._identity) or (0, None))[0])
            _, self._earlier_stop = store.find_question(setup, self._identity) or (0, "interrupted")
            self.question = store.open_question(
                setup, self._identity, self._study.formulation.data, self.about
            )
            self._count(store.records(self.question))
            known = store.traits(setup).get("complete")
            self._completeness = Completeness(known or {"after": max(store.origins(setup), default=0)})
            if not known:  # Format 1 did not look.
                if [id for id in store.origins(setup) if self._completeness.learn(store.simulation(id))]:
                    self._mark_earlier(fresh=0)
                store.save_trait(setup, "complete", self._completeness.known)

    def _add_simulation(self, origin: Origin, simulation: Simulation) -> tuple[int, Simulation]:
        files = len(self._completeness.known["rewritten"])
        if self._completeness.learn(simulation):
            self.store.save_trait(self.archive.setup, "complete", self._completeness.known)
            self._mark_earlier(files)
        simulation = self._completeness.marked(simulation)
        return self.store.add_simulation(origin, simulation), simulation

    def _mark_earlier(self, fresh: int) -> None:
        stored = ((id, self.store.simulation(id)) for id in self.store.origins(self.archive.setup))
        self.amend({id: new for id, s in stored if (new := self._completeness.marked(s, id, fresh)) is not s})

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
        record = record_of(number, simulation, evaluation, reused, penalties)
        self.store.add_record(self.question, record)
        return record

    def _note(self, record: Record) -> None:
        if record.number in self.records:
            self._count((self.records | {record.number: record}).values())
            return
        self.records[record.number] = record
        self.spent += not record.reused
        self.failed += record.failure is not None and not record.reused
        self.best = best_of([self.best or record, record], self._sign)

    def _count(self, records: Iterable[Record]) -> None:
        self.records: dict[int, Record] = {record.number: record for record in records}
        self.best = best_of(self.records.values(), self._sign)
        self.spent: int = sum(not record.reused for record in self.records.values())
        self.failed: int = sum(r.failure is not None and not r.reused for r in self.records.values())


def record_of(
    number: int,
    simulation: int,
    evaluation: Evaluation,
    reused: bool = False,
    penalties: dict[str, float] | None = None,
) -> Record:
    return Record(
        *(number, simulation, reused, evaluation.x, evaluation.failure, evaluation.feasible),
        violation=None if evaluation.failure else evaluation.violation,
        objectives=list(evaluation.objectives),
        utilizations=evaluation.utilizations,
        penalties=penalties or {},
    )


def _failed(record: Record, failure: str) -> Record:
    return replace(record, failure=failure, feasible=False, violation=None, objectives=[], utilizations={})


def _forget_last_failures(store: Store, asked: int) -> None:
    """The streak that stopped a run is put down to a licence or a node, so its designs are tried again.

    Outputs that were refused are kept for another question than the one `asked`, which may accept them.
    """
    for question in store.questions():
        if question.stop_reason == "failures":
            for record in reversed(store.records(question.id)):
                if record.failure is None or record.reused:
                    break
                store.forget(question.id, record)
                if question.id == asked or store.simulation(record.simulation).last_words:
                    store.set_aside(record.simulation, "tried again")
            store.close_question(question.id, "interrupted")
