"""Takes one design to a worker and brings its simulation back, through any loss of workers."""

import asyncio
import secrets
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from distributed import Client, KilledWorker

from apopt.problem.errors import InputError, RunError
from apopt.run.cluster import worker_side
from apopt.run.cluster.bundle import Bundle
from apopt.run.cluster.pool import Lost, Member, WorkerPool
from apopt.run.cluster.retention import Retention
from apopt.run.cluster.running import version_fault
from apopt.run.cluster.transfer import PackedFiles, unpack
from apopt.run.progress import Watcher
from apopt.simulation.process import Cancelled
from apopt.simulation.results import Simulation
from apopt.study.load import Study

MOST_LOSSES = 4
"""A design that was on this many lost workers is taken to be the cause."""
_PAUSE_SECONDS, _LEAVING_SECONDS, _LONGEST_PAUSE = 0.5, 30.0, 60.0
_BYTES_UNDER_WAY = 250_000_000
_DEADLY = "its workers were lost one after another. It may need more memory, or a longer walltime"


class _Deadly(Exception):
    """A design has lost too many workers."""


class Submitter:
    def __init__(
        self, study: Study, bundle: Bundle, client: Client, pool: WorkerPool, watcher: Watcher
    ) -> None:
        self._bundle, self._client, self._pool, self._watcher = bundle, client, pool, watcher
        self._run, self._retention = secrets.token_hex(8), Retention(study)
        variables, self._advice = study.formulation.variables, study.keys.install
        self._sample = worker_side.Order(variables.values(variables.usual), {})
        self._retries, self._in_jobs = study.simulator.retries, study.cluster is not None
        self._sending = asyncio.Semaphore(max(_BYTES_UNDER_WAY // (bundle.size + 1), 1))

    async def simulate(self, order: worker_side.Order, folder: Path, deadline: float | None) -> Simulation:
        """Each retry goes to another machine if there is one, since the fault may be a node's."""
        seconds, attempts, member = 0.0, 0, None
        while True:
            attempts += 1
            try:
                member, key, reply = await self._deliver(order, deadline, member)
            except _Deadly:
                return Simulation(failure=_DEADLY, attempts=attempts, last_words=_DEADLY)
            seconds, deadline = seconds + reply.simulation.seconds, None
            is_last = not reply.simulation.last_words or attempts > self._retries
            files = reply.files
            if files is None:
                wanted = is_last and self._retention.wants(order.ticket["design"], reply.simulation)
                files = await self._fetch(member, key, wanted)
            if is_last:
                break
            await asyncio.sleep(min(0.1 * 3 ** (attempts - 1), _LONGEST_PAUSE))
        if files:
            await asyncio.to_thread(unpack, files, folder)
        return replace(reply.simulation, seconds=seconds, attempts=attempts)

    async def tell_all(self, function: Callable[..., Any]) -> None:
        """Calls `worker_side.halt` or `worker_side.uninstall` wherever this run has been."""
        members = [member for member in self._pool.members.values() if member.installation]
        await asyncio.gather(*(self._call(m, function, self._run) for m in members), return_exceptions=True)

    async def _deliver(
        self, order: worker_side.Order, deadline: float | None, suspect: Member | None
    ) -> tuple[Member, str, worker_side.Reply]:
        losses = 0.0
        while losses < MOST_LOSSES:
            member, key = await self._pool.free_member(deadline, suspect), f"apopt-{secrets.token_hex(8)}"
            with self._pool.occupying(member):
                try:
                    if reply := await self._attempt(member, key, order):
                        member.has_served = True
                        return member, key, reply
                except Lost:
                    if await self._has_left(member):
                        # A job that has spent its walltime on other designs says little about this one.
                        losses += 0.25 if self._in_jobs and member.has_served else 1
                        self._watcher.note(f"The worker {member.address} was lost. Another takes over.")
        raise _Deadly

    async def _attempt(self, member: Member, key: str, order: worker_side.Order) -> worker_side.Reply | None:
        """None where the simulation never began, or the worker turned out unfit."""
        installation = member.installation or asyncio.ensure_future(self._install(member))
        member.installation = installation
        await asyncio.shield(installation)
        if member.fault or member.gone.is_set() or self._pool.ending:
            return None
        reply = await member.answer(self._submit(member, key, order))
        if isinstance(reply, Cancelled):
            raise Lost
        if isinstance(reply, OSError):
            self._exclude(member, RunError, f"{reply}. Mend that, and the same command goes on from here")
        elif reply is None and member.installation is installation:
            member.installation = None
        return reply if isinstance(reply, worker_side.Reply) else None

    async def _submit(self, member: Member, key: str, order: worker_side.Order) -> Any:
        try:
            task = partial(
                worker_side.simulate, self._run, key, order
            )  # So that Dask looks for no keys in it.
            future = self._client.submit(task, key=key, workers=[member.address])
            try:
                return await future
            finally:
                future.release()
        except (KilledWorker, CancelledError, OSError):
            raise Lost from None

    async def _install(self, member: Member) -> None:
        try:
            if fault := await version_fault(partial(self._call, member)):
                return self._exclude(member, InputError, fault)
            async with self._sending:
                fault = await self._call(member, worker_side.install, self._run, self._bundle, self._sample)
        except Lost:
            await self._has_left(member)
        except ImportError as error:
            self._exclude(member, InputError, f"{error}. Install apopt there with all that it requires")
        else:
            if fault:
                advice = self._advice or "Install it there, or add its folder to the workers' PATH"
                self._exclude(member, InputError, f"{fault}. {advice}" if "not found" in fault else fault)

    async def _fetch(self, member: Member, key: str, wanted: bool) -> PackedFiles:
        with suppress(Lost):  # The result stands without its files.
            return await self._call(member, worker_side.fetch, self._run, key, wanted)
        return {}

    async def _call(self, member: Member, function: Callable[..., Any], *arguments: Any) -> Any:
        try:
            answers = await member.answer(self._client.run(function, *arguments, workers=[member.address]))
        except OSError:
            raise Lost from None
        return answers[member.address]

    async def _has_left(self, member: Member) -> bool:
        """Whether the run goes on without a worker that gave no answer. If it stays, it is not used."""
        await asyncio.sleep(_PAUSE_SECONDS)  # Others may be going down with it.
        if self._pool.ending:
            return False
        try:
            await asyncio.wait_for(member.gone.wait(), _LEAVING_SECONDS)
        except TimeoutError:
            self._exclude(member, RunError, "it does not answer the scheduler. Is a firewall between them?")
        return member.gone.is_set() and not self._pool.ending

    def _exclude(self, member: Member, kind: type[Exception], why: str) -> None:
        if not member.fault:
            words = f"the worker {member.address} cannot be used: {why}"
            self._pool.exclude(member, kind(words))
            if not self._pool.ending:
                self._watcher.warn(words)
