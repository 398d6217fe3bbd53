"""A run folder, read without its study: during the run, or years after."""

import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from functools import cached_property
from pathlib import Path

import numpy as np

from apopt.problem.errors import InputError
from apopt.problem.evaluation import Evaluation
from apopt.problem.space import Vector
from apopt.simulation.results import Simulation
from apopt.simulation.work_folder import finished_ticket
from apopt.store import database
from apopt.store.folder import WorkFolders, is_running
from apopt.store.queries import Store
from apopt.store.result import StudyResult, build_result, chosen, model_of, verified
from apopt.store.rows import Record, front_of
from apopt.study.formulation import Formulation


class Run:
    """One question of a run folder, by default the one asked last, as it stood when it was read."""

    def __init__(self, folder: Path, question: int | None = None, searching: bool = False) -> None:
        """With `verify`, it is the verifying model's, and the search's model is only reached through it."""
        self.folder = folder
        with self.store() as store:
            self.questions = [q for q in store.questions() if (model_of(q) == "search") == searching]
            if not self.questions:
                raise InputError(f"{folder} holds no run yet. Start it with `apopt solve`")
            if not (asked := [q for q in self.questions if question in (None, q.id)]):
                raise InputError(f"{folder} has no question {question}. `apopt status` lists those it has")
            self.question = asked[-1]
            self.records = store.records(self.question.id)
        self.formulation = Formulation(self.question.formulation)
        self.best_record = chosen(self.question, self.records, self.formulation.objectives[0].sign)

    @contextmanager
    def store(self) -> Iterator[Store]:
        try:
            with closing(Store(self.folder)) as store:
                yield store
        except sqlite3.DatabaseError as error:
            raise InputError(f"{self.folder / database.FILE} cannot be read: {error}. Restore it") from None

    def simulation(self, record: Record) -> Simulation:
        with self.store() as store:
            return store.simulation(record.simulation)

    def evaluations(self, records: Iterable[Record]) -> Iterator[Evaluation]:
        """These records in full, judged again from their stored outputs."""
        with self.store() as store:
            for record in records:
                if record.failure is None:
                    yield self.formulation.judge(record.x, store.simulation(record.simulation))
                else:
                    yield Evaluation(record.x, failure=record.failure)

    @cached_property
    def best(self) -> Evaluation | None:
        """If no design even passed the limits that need no simulation: the nearest, with only those."""
        if self.best_record:
            return self.formulation.judge(self.best_record.x, self.simulation(self.best_record))
        if nearest := self.question.about.get("nearest_screened"):
            screened = self.formulation.foresee(np.array(nearest))
            return (
                screened if all(s.finite for sides in screened.constraints.values() for s in sides) else None
            )
        return None

    @cached_property
    def start_record(self) -> Record | None:
        """The user's start design, if there is one and it was simulated."""
        start = self.question.about["start"]
        own = next((record for record in self.records if record.x.tolist() == start), None) if start else None
        return own or (self.search.start_record if self.search else None)

    @cached_property
    def result(self) -> StudyResult:
        result = build_result(self.formulation, self.question, self.records, self.best, self.folder)
        if not self.search:
            return result
        return verified(result, self.question, self.formulation, self.search.records, self.twin)

    @cached_property
    def search(self) -> "Run | None":
        """With `verify`: the simulations of the search's model. Its own verdicts count for nothing."""
        if model_of(self.question) != "verifying":
            return None
        return Run(self.folder, self.question.about["verify"]["search"], searching=True)

    @property
    def searched(self) -> "Run":
        """The one whose records show the search's course."""
        return self.search if self.search and not self.question.about["verify"].get("alone") else self

    @property
    def all_records(self) -> list[Record]:
        return [*self.search.records, *self.records] if self.search else self.records

    @property
    def failing(self) -> "Run":
        """The one whose simulator is meant, if the run stopped for its failures."""
        is_own = not self.search or (self.records and self.records[-1].failure is not None)
        return self if is_own or not self.search else self.search

    @cached_property
    def twin(self) -> Evaluation | None:
        """The best design on the search's model; or, before any has been verified, that model's best."""
        if not self.search:
            return None
        record = self.search.record_at(self.best_record.x) if self.best_record else self.search.best_record
        return next(self.search.evaluations([record])) if record else None

    def record_at(self, x: Vector) -> Record | None:
        return next((r for r in self.records if r.failure is None and np.array_equal(r.x, x)), None)

    @cached_property
    def front(self) -> list[Record]:
        """The Pareto front of a trade-off; empty for a single objective."""
        signs = [goal.sign for goal in self.formulation.objectives]
        return front_of(self.records, signs) if len(signs) > 1 else []

    @property
    def is_latest(self) -> bool:
        return self.question.id == self.questions[-1].id

    @cached_property
    def state(self) -> str:
        """running; stopped, for a stop reason; or killed, which leaves none."""
        if self.question.stop_reason:
            return "stopped"
        return "running" if self.is_latest and is_running(self.folder) else "killed"

    def best_files(self) -> Path | None:
        """The folder that holds the best design's files now, if any does. best/ may hold another's."""
        if not self.best_record:
            return None
        folders, simulation = WorkFolders(self.folder, keep="best"), self.best_record.simulation
        with self.store() as store:
            for place in (folders.best, folders.kept(simulation)):
                ticket = finished_ticket(place)
                if ticket and simulation in dict(store.find(self.question.setup, str(ticket.get("key")))):
                    return place
        # Inputs alone have no ticket. They are written when a run stops.
        settled = self.is_latest and self.state == "stopped" and not finished_ticket(folders.best)
        return folders.best if settled and folders.best.is_dir() else None
