"""Runs a study in a run folder, from claiming the folder to writing result.json."""

import json
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path

from apopt.problem.errors import InputError, RunError
from apopt.run.archive import InputsChanged
from apopt.run.cluster import cluster_workers
from apopt.run.interrupts import interruptible
from apopt.run.ledger import Ledger
from apopt.run.loop import Loop
from apopt.run.progress import Watcher
from apopt.run.verify.solving import solve_verified, verifying_study
from apopt.run.verify.workers import taking_turns
from apopt.run.workers import LocalWorkers, Workers
from apopt.simulation.process import Stop
from apopt.store import database
from apopt.store.folder import claimed, discard, set_aside, write_result
from apopt.store.history import Run
from apopt.store.queries import Store
from apopt.study.load import Study


def solve_study(
    study: Study, folder: Path, fresh: bool, watcher: Watcher, scheduler: str | None = None
) -> Run:
    with interruptible() as stop, _storage_errors(folder):
        workers = _all_workers(study, stop, scheduler, watcher)
        if fresh and (old := set_aside(folder)):
            watcher.note(f"The earlier run is now {old}.")
        with claimed(folder):
            with closing(Store(folder, writing=True)) as store:
                for stale in ("result.json", "report.html"):  # They may answer another question.
                    discard(folder / stale)
                if study.verifying:
                    solve_verified(study, store, (workers[0], workers[1]), stop, watcher)
                else:
                    _search(study, Ledger(study, store, folder), workers[0], stop, watcher)
            run = Run(store.folder)  # It may have been moved.
            write_result(run.folder / "result.json", json.dumps(run.result.as_json(), indent=2) + "\n")
    return run


def _all_workers(study: Study, stop: Stop, scheduler: str | None, watcher: Watcher) -> Sequence[Workers]:
    """For each model."""
    studies = [study, verifying_study(study)] if study.verifying else [study]
    makers = [partial(_workers, each, stop, scheduler, watcher) for each in studies]
    if study.verifying and study.cluster is not None and scheduler is None:
        return taking_turns(*makers)
    return [make() for make in makers]


def _workers(study: Study, stop: Stop, scheduler: str | None, watcher: Watcher) -> Workers:
    if study.simulator.commands and (scheduler is not None or study.cluster is not None):
        return cluster_workers(study, stop, scheduler, watcher)
    return LocalWorkers(study.simulator, study.search.workers, stop)


def _search(study: Study, ledger: Ledger, workers: Workers, stop: Stop, watcher: Watcher) -> None:
    try:
        try:
            loop = Loop(study, ledger, workers, stop, watcher)
            reason = loop.run()
        finally:
            stop.raised = True
            workers.close()
    except InputsChanged:
        ledger.discard_work()  # Nobody knows which version of the file those solvers saw.
        raise
    ledger.close(reason, loop.nearest_screened)


@contextmanager
def _storage_errors(folder: Path) -> Iterator[None]:
    resume = "Finished simulations are safe: mend that, and the same command goes on from here"
    try:
        yield
    except sqlite3.OperationalError as error:
        raise RunError(
            f"{folder / database.FILE} cannot be written: {error}. Is the disk full? {resume}"
        ) from None
    except sqlite3.DatabaseError as error:
        raise InputError(
            f"{folder / database.FILE} is damaged: {error}. Restore it, or use --fresh"
        ) from None
    except OSError as error:
        raise RunError(f"{error.filename or folder}: {error.strerror or error}. {resume}") from None
