"""What runs on a worker: one run's files there, and its simulations. Dask calls the public functions."""

import asyncio
import tempfile
import time
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from distributed import Worker, get_worker
from distributed.core import Status

from apopt.run.cluster import janitor
from apopt.run.cluster.bundle import Bundle
from apopt.run.cluster.parcel import Parcel, pack_folder, sizes_in
from apopt.simulation import work_folder
from apopt.simulation.process import Cancelled, Stop
from apopt.simulation.results import Simulation
from apopt.simulation.signs import LOGS

SMALL_FOLDER_BYTES = 256_000
"""A work folder up to this size comes back with its result. A larger one waits to be asked for."""
IDLE_SECONDS = 3600.0
"""An unused site is removed after this long, since its run may have been killed."""
_LINGER_SECONDS = 0.3


@dataclass(frozen=True)
class Order:
    values: Mapping[str, Any]
    ticket: Mapping[str, Any]


@dataclass(frozen=True)
class Reply:
    simulation: Simulation
    files: Parcel | None


class _Site:
    def __init__(self, bundle: Bundle, sample: Order, scratch: str) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="apopt-", dir=scratch))
        self._janitor = janitor.start(self.folder)
        try:
            self.simulator = bundle.set_up(self.folder / "files", sample.values)
        except BaseException:
            self.remove()
            raise
        self.running: set[str] = set()
        self.halted, self.last_used = False, time.monotonic()

    def hand_over(self, key: str, wanted: bool) -> Parcel:
        simulator = self.simulator
        results = {*(simulator.outputs[name].file for name in simulator.needed), *simulator.templates, *LOGS}
        try:
            return pack_folder(self.folder / key, results) if wanted else {}
        finally:
            work_folder.remove(self.folder / key)

    def remove(self) -> None:
        janitor.sweep(self.folder)
        self._janitor.kill()
        self._janitor.communicate()


_SITES: dict[tuple[str, str], _Site] = {}
"""By run and worker, since several workers may share a process."""


class _Unwanted(Stop):
    """Raised once the run halts, the worker closes, or Dask drops the task because apopt is gone."""

    def __init__(self, site: _Site, worker: Worker, key: str) -> None:
        self._site, self._worker, self._task = site, worker, worker.state.tasks[key]

    @property
    def raised(self) -> bool:  # type: ignore[override]
        closing = self._worker.status in (Status.closing, Status.closed)
        return self._site.halted or closing or self.dropped

    @property
    def dropped(self) -> bool:
        return self._task.state == "cancelled"


async def install(run: str, bundle: Bundle, sample: Order, dask_worker: Worker) -> str | None:
    """Says why, if this worker's disk or programs do not allow it."""
    name = run, dask_worker.id
    if name not in _SITES:
        try:
            _SITES[name] = await asyncio.to_thread(_Site, bundle, sample, dask_worker.local_directory)
        except (ValueError, OSError) as error:
            return str(error)
        _expire(run, dask_worker)
    return None


def simulate(run: str, key: str, order: Order) -> Reply | Cancelled | OSError | None:
    """The Dask task of this key. None asks for `install`."""
    worker = get_worker()
    if not (site := _SITES.get((run, worker.id))):
        return None
    stop, folder = _Unwanted(site, worker, key), site.folder / key
    site.running.add(key)
    try:
        simulation = site.simulator.run(order.values, folder, stop, order.ticket)
        if simulation.last_words:
            time.sleep(_LINGER_SECONDS)  # When a node or a job goes down, the solver may be the first to go.
            if stop.raised:
                raise Cancelled
        is_small = sum(sizes_in(folder).values()) <= SMALL_FOLDER_BYTES
        return Reply(simulation, site.hand_over(key, True) if is_small else None)
    except (Cancelled, OSError) as error:
        work_folder.remove(folder)
        return Cancelled() if stop.raised else error
    finally:
        site.last_used = time.monotonic()
        site.running.discard(key)
        if stop.dropped and not site.running:
            worker.loop.add_callback(uninstall, run, worker)


async def fetch(run: str, key: str, wanted: bool, dask_worker: Worker) -> Parcel:
    """Removes a large work folder, and returns it if it is wanted."""
    site = _SITES.get((run, dask_worker.id))
    return await asyncio.to_thread(site.hand_over, key, wanted) if site else {}


def halt(run: str, dask_worker: Worker) -> None:
    if site := _SITES.get((run, dask_worker.id)):
        site.halted = True


async def uninstall(run: str, dask_worker: Worker) -> None:
    halt(run, dask_worker)
    if site := _SITES.pop((run, dask_worker.id), None):
        await asyncio.to_thread(site.remove)


def _expire(run: str, worker: Worker) -> None:
    if not (site := _SITES.get((run, worker.id))):
        return
    if site.running or time.monotonic() < site.last_used + IDLE_SECONDS:
        worker.loop.call_later(IDLE_SECONDS / 4, _expire, run, worker)
    else:
        worker.loop.add_callback(uninstall, run, worker)
