"""One run's use of a cluster, from connecting to leaving. All of it runs in one event loop."""

import asyncio
import time
from contextlib import suppress
from pathlib import Path

from distributed import Client

from apopt.problem.errors import RunError
from apopt.run.cluster import worker_side
from apopt.run.cluster.base import Cluster
from apopt.run.cluster.bundle import Bundle
from apopt.run.cluster.pool import WorkerPool, unless
from apopt.run.cluster.submission import Submitter
from apopt.run.progress import Watcher
from apopt.simulation.process import Cancelled
from apopt.simulation.results import Simulation
from apopt.study.load import Study

_GLANCE = 0.2
_SETTLING_SECONDS = 2.0
_GRACE_SECONDS = 10.0
"""For a worker to answer at the end, before it is given up."""
_FIRST_REMINDER, _LATER_REMINDERS = 3.0, 60.0


class Connection:
    def __init__(self, study: Study, cluster: Cluster, bundle: Bundle, watcher: Watcher) -> None:
        self._study, self._cluster, self._bundle, self._watcher = study, cluster, bundle, watcher
        self.pool = WorkerPool()
        self._submitter: Submitter | None = None
        self._watching: asyncio.Task[None] | None = None
        self._connected, self._given_up = asyncio.Event(), asyncio.Event()

    async def open(self) -> None:
        self._watching = asyncio.create_task(self._watch())

    async def gather_workers(self) -> None:
        """Waits for the first worker, and then for those that were started with it."""
        await self._connected.wait()
        if not self.pool.slots:
            await self.pool.free_member(self.deadline())
            seen = 0
            while seen < (seen := self.pool.slots) and not self.pool.ending:
                await asyncio.sleep(_SETTLING_SECONDS)

    def deadline(self) -> float | None:
        """When `max_time` from now is over."""
        seconds = self._study.search.max_time
        return seconds and time.monotonic() + seconds

    async def simulate(self, order: worker_side.Order, folder: Path, deadline: float | None) -> Simulation:
        await self._connected.wait()
        if not self._submitter:
            raise self.pool.ending or Cancelled
        return await unless(self._given_up, self._submitter.simulate(order, folder, deadline), Cancelled())

    async def halt(self) -> None:
        """Ends the solvers. What has finished meanwhile still comes back."""
        self.pool.end(Cancelled())
        self._connected.set()
        asyncio.get_running_loop().call_later(_GRACE_SECONDS, self._given_up.set)
        if self._submitter:
            await self._submitter.tell_all(worker_side.halt)

    async def close(self) -> None:
        try:
            if self._submitter:
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._submitter.tell_all(worker_side.uninstall), _GRACE_SECONDS)
        finally:
            if self._watching:
                self._watching.cancel()
                await asyncio.wait([self._watching])
            await self._cluster.close()

    async def _watch(self) -> None:
        try:
            client = await self._cluster.connect()
            self._submitter = Submitter(self._study, self._bundle, client, self.pool, self._watcher)
            await self._call_roll(client)
            self._connected.set()
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._tend())
                tasks.create_task(self._remind())
                while True:
                    await asyncio.sleep(_GLANCE)
                    await self._call_roll(client)
        except Exception as error:
            self.pool.end(error.exceptions[0] if isinstance(error, ExceptionGroup) else error)
            self.pool.update({})
            self._connected.set()

    async def _call_roll(self, client: Client) -> None:
        async def ask() -> dict[str, int]:
            return await client.nthreads()

        roll = asyncio.ensure_future(ask())
        try:
            while client.status == "running" and not roll.done():
                await asyncio.wait([roll], timeout=_GLANCE)
            if not roll.done():
                raise OSError
            self.pool.update(roll.result())
        except OSError:
            raise RunError(
                "the scheduler was lost. Finished simulations are safe: once it is back, the same command "
                "goes on from here"
            ) from None
        finally:
            roll.cancel()

    async def _tend(self) -> None:
        while not self.pool.ending:
            await self._cluster.tend()
            await asyncio.sleep(_GLANCE)

    async def _remind(self) -> None:
        """Says that workers are missing, ever more seldom."""
        wanted, since, due = self._cluster.size or 1, time.monotonic(), _FIRST_REMINDER
        while not self.pool.ending:
            waited, slots = time.monotonic() - since, self.pool.slots
            if slots >= wanted:
                since, due = time.monotonic(), _FIRST_REMINDER
            elif waited > due:
                due = max(4 * due, _LATER_REMINDERS)
                self._watcher.note(
                    f"Waiting for more workers: there is room for {slots} of {wanted} simulations at once."
                    if slots
                    else "Waiting for workers: the cluster has none yet."
                )
            await asyncio.sleep(_GLANCE)
