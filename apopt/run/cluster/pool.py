"""The cluster's workers as they come and go, and which of them has a thread free.

apopt chooses each simulation's worker itself. So none waits behind another while a worker is idle, and a
lost worker is told from a failed design.
"""

import asyncio
from collections.abc import Awaitable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TypeVar

from apopt.simulation.process import Cancelled

Result = TypeVar("Result")


class Lost(Exception):
    """The worker is gone."""


@dataclass(eq=False)
class Member:
    address: str
    threads: int
    busy: int = 0
    has_served: bool = False
    fault: Exception | None = None
    """Why it is not used."""
    installation: "asyncio.Future[None] | None" = None
    gone: asyncio.Event = field(default_factory=asyncio.Event)

    @property
    def host(self) -> str:
        return self.address.rpartition(":")[0]

    async def answer(self, question: Awaitable[Result]) -> Result:
        return await unless(self.gone, question, Lost())


async def unless(event: asyncio.Event, awaitable: Awaitable[Result], error: Exception) -> Result:
    """The awaitable's result; or the error, if the event comes first."""
    wanted, other = asyncio.ensure_future(awaitable), asyncio.ensure_future(event.wait())
    try:
        await asyncio.wait([wanted, other], return_when=asyncio.FIRST_COMPLETED)
        if not wanted.done() or wanted.cancelled():
            raise error
        return wanted.result()
    finally:
        wanted.cancel()
        other.cancel()


class WorkerPool:
    def __init__(self) -> None:
        self.members: dict[str, Member] = {}
        self.slots = 0
        """The threads of all usable workers."""
        self.ending: Exception | None = None
        """Why no more simulations start."""
        self._changed = asyncio.Event()

    def update(self, threads: Mapping[str, int]) -> None:
        """Takes the threads of each worker that is there now."""
        for address in self.members.keys() - threads.keys():
            self.members.pop(address).gone.set()
        for address in threads.keys() - self.members.keys():
            self.members[address] = Member(address, threads[address])
        self._count()

    def exclude(self, member: Member, fault: Exception) -> None:
        """With the last usable worker, its fault ends the run."""
        member.fault = fault
        self._count()
        if not self.slots:
            self.end(fault)

    def end(self, reason: Exception) -> None:
        self.ending = self.ending or reason
        self._changed.set()

    async def free_member(self, deadline: float | None, suspect: Member | None = None) -> Member:
        """The least busy, and of those the newest, whose job has the most time left.

        It is on another machine than the `suspect`, or at least another worker, where the cluster has one.
        """
        while not self.ending:
            usable = [member for member in reversed(self.members.values()) if not member.fault]
            if suspect:
                others = [member for member in usable if member is not suspect]
                usable = [member for member in others if member.host != suspect.host] or others or usable
            free = [member for member in usable if member.busy < member.threads]
            if deadline and asyncio.get_running_loop().time() > deadline:
                raise Cancelled
            if free:
                return min(free, key=lambda member: member.busy / member.threads)
            self._changed.clear()
            await self._changed.wait()
        raise self.ending

    @contextmanager
    def occupying(self, member: Member) -> Iterator[None]:
        member.busy += 1
        try:
            yield
        finally:
            member.busy -= 1
            self._changed.set()

    def _count(self) -> None:
        self.slots = sum(member.threads for member in self.members.values() if not member.fault)
        self._changed.set()
