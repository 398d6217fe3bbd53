"""A cluster as the loop's Workers. Dask has a thread to itself, so results arrive while the search thinks."""

import asyncio
import logging
import queue
import threading
from collections.abc import Coroutine, Mapping
from concurrent.futures import Future, wait
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from apopt.run.cluster.base import Cluster
from apopt.run.cluster.bundle import pack
from apopt.run.cluster.connection import Connection
from apopt.run.cluster.worker_side import Order
from apopt.run.progress import Watcher
from apopt.run.workers import Ending
from apopt.simulation.process import Cancelled, Stop
from apopt.study.load import Study

_ROUNDS, _LEAST_CAP = 10, 4
"""Unless told otherwise, a search has this many rounds to learn from, however large the cluster."""


class ClusterWorkers:
    def __init__(self, study: Study, cluster: Cluster, stop: Stop, watcher: Watcher) -> None:
        self._study, self._cluster, self._stop, self._watcher = study, cluster, stop, watcher
        self.elastic = cluster.size is None
        self._endings: queue.SimpleQueue[Ending] = queue.SimpleQueue()
        self._running, self._halted, self._counted = 0, False, False
        self._deadline: float | None = None
        self._connection: Connection | None = None
        self._cleanup = ExitStack()

    @property
    def capacity(self) -> int:
        if self._cluster.size is not None:
            return self._cluster.size
        keys, connection = self._study.search, self._connect()
        is_first, self._counted = not self._counted, True
        if is_first:
            self._wait_for(connection.gather_workers())
        slots = connection.pool.slots
        count = max(min(slots, keys.batch or max(keys.budget // _ROUNDS, _LEAST_CAP)), 1)
        if is_first and slots:
            self._watcher.note(
                f"Simulating {count} at a time, on a cluster with room for {slots}. --workers changes that."
            )
        return count

    def submit(self, number: int, values: Mapping[str, Any], folder: Path, ticket: Mapping[str, Any]) -> None:
        connection = self._connect()
        self._deadline = self._deadline or connection.deadline()

        async def deliver() -> None:
            try:
                simulation = await connection.simulate(Order(values, ticket), folder, self._deadline)
                self._endings.put((number, simulation))
            except Exception as error:
                self._endings.put((number, error))

        self._running += 1
        self._begin(deliver())

    def ended(self, timeout: float) -> Ending | None:
        self._heed_stop()
        with suppress(queue.Empty):
            ending = self._endings.get(timeout=timeout)
            self._running -= 1
            return ending
        return None

    def close(self) -> None:
        with self._cleanup:
            while self._running:
                self.ended(0.1)
            if connection := self._connection:
                self._connection = None
                self._begin(connection.close()).result()

    def _connect(self) -> Connection:
        if not self._connection:
            bundle = pack(self._study.simulator, self._cluster.threads)
            self._start_thread()
            self._connection = Connection(self._study, self._cluster, bundle, self._watcher)
            self._begin(self._connection.open()).result()
        return self._connection

    def _start_thread(self) -> None:
        log = logging.getLogger("distributed")  # It prints tracebacks for what apopt reports in a line.
        if log.getEffectiveLevel() > logging.DEBUG:
            for noisy in (log, log.getChild("client"), log.getChild("gc")):
                self._cleanup.callback(noisy.setLevel, noisy.level)
                noisy.setLevel(logging.CRITICAL + 1)
        self._loop, finished = asyncio.new_event_loop(), asyncio.Event()
        self._loop.set_exception_handler(lambda _, context: log.debug("Left unheard: %s", context))

        def serve() -> None:
            with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
                runner.run(finished.wait())

        thread = threading.Thread(target=serve, name="apopt-cluster", daemon=True)
        thread.start()
        self._cleanup.callback(thread.join)
        self._cleanup.callback(self._loop.call_soon_threadsafe, finished.set)

    def _begin(self, work: Coroutine[Any, Any, None]) -> Future[None]:
        return asyncio.run_coroutine_threadsafe(work, self._loop)

    def _wait_for(self, work: Coroutine[Any, Any, None]) -> None:
        future = self._begin(work)
        while not wait([future], 0.1).done:
            self._heed_stop()
        with suppress(Cancelled):
            future.result()

    def _heed_stop(self) -> None:
        if self._stop.raised and self._connection and not self._halted:
            self._halted = True
            self._begin(self._connection.halt())
