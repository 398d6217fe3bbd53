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

from apopt.run.cluster import watchdog
from apopt.run.cluster.bundle import Bundle
from apopt.run.cluster.transfer import PackedFiles, pack_folder, sizes_in
from apopt.simulation import work_folder
from apopt.simulation.log_patterns import LOGS
from apopt.simulation.process import Cancelled, Stop
from apopt.simulation.results import Simulation

SMALL_FOLDER_BYTES = 256_000
"""A work folder up to this size comes back with its result. A larger one waits to be asked for."""
IDLE_SECONDS = 3600.0
"""An unused workspace is removed after this long, since its run may have been killed."""
_LINGER_SECONDS = 0.3


@dataclass(frozen=True)
class Order:
    values: Mapping[str, Any]
    ticket: Mapping[str, Any]


@dataclass(frozen=True)
class Reply:
    simulation: Simulation
    files: PackedFiles | None


class _Workspace:
    def __init__(self, bundle: Bundle, sample: Order, scratch: str) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="apopt-", dir=scratch))
        self._watchdog = watchdog.start(self.folder)
        try:
            self.simulator = bundle.set_up(self.folder / "files", sample.values)
        except BaseException:
            self.remove()
            raise
        self.running: set[str] = set()
        self.halted, self.last_used = False, time.monotonic()

    def hand_over(self, key: str, wanted: bool) -> PackedFiles:
        simulator = self.simulator
        files = (simulator.outputs[name].file for name in simulator.needed)
        results = {name for file in files for name in work_folder.matching(self.folder / key, file, ())}
        results |= {*simulator.templates, *LOGS}
        try:
            return pack_folder(self.folder / key, results) if wanted else {}
        finally:
            work_folder.remove(self.folder / key)

    def remove(self) -> None:
        watchdog.clean_up(self.folder)
        self._watchdog.kill()
        self._watchdog.communicate()


_WORKSPACES: dict[tuple[str, str], _Workspace] = {}
"""By run and worker, since several workers may share a process."""


class _Unwanted(Stop):
    """Raised once the run halts, the worker closes, or Dask drops the task because apopt is gone."""

    def __init__(self, workspace: _Workspace, worker: Worker, key: str) -> None:
        self._workspace, self._worker, self._task = workspace, worker, worker.state.tasks[key]

    @property
    def raised(self) -> bool:  # type: ignore[override]
        closing = self._worker.status in (Status.closing, Status.closed)
        return self._workspace.halted or closing or self.dropped

    @property
    def dropped(self) -> bool:
        return self._task.state == "cancelled"


async def install(run: str, bundle: Bundle, sample: Order, dask_worker: Worker) -> str | None:
    """Says why, if this worker's disk or programs do not allow it."""
    name = run, dask_worker.id
    if name not in _WORKSPACES:
        try:
            _WORKSPACES[name] = await asyncio.to_thread(
                _Workspace, bundle, sample, dask_worker.local_directory
            )
        except (ValueError, OSError) as error:
            return str(error)
        _expire(run, dask_worker)
    return None


def simulate(run: str, key: str, order: Order) -> Reply | Cancelled | OSError | None:
    """The Dask task of this key. None asks for `install`."""
    worker = get_worker()
    if not (workspace := _WORKSPACES.get((run, worker.id))):
        return None
    stop, folder = _Unwanted(workspace, worker, key), workspace.folder / key
    workspace.running.add(key)
    try:
        simulation = workspace.simulator.run(order.values, folder, stop, order.ticket)
        if simulation.last_words:
            time.sleep(_LINGER_SECONDS)  # When a node or a job goes down, the solver may be the first to go.
            if stop.raised:
                raise Cancelled
        is_small = sum(sizes_in(folder).values()) <= SMALL_FOLDER_BYTES
        return Reply(simulation, workspace.hand_over(key, True) if is_small else None)
    except (Cancelled, OSError) as error:
        work_folder.remove(folder)
        return Cancelled() if stop.raised else error
    finally:
        workspace.last_used = time.monotonic()
        workspace.running.discard(key)
        if stop.dropped and not workspace.running:
            worker.loop.add_callback(uninstall, run, worker)


async def fetch(run: str, key: str, wanted: bool, dask_worker: Worker) -> PackedFiles:
    """Removes a large work folder, and returns it if it is wanted."""
    workspace = _WORKSPACES.get((run, dask_worker.id))
    return await asyncio.to_thread(workspace.hand_over, key, wanted) if workspace else {}


def halt(run: str, dask_worker: Worker) -> None:
    if workspace := _WORKSPACES.get((run, dask_worker.id)):
        workspace.halted = True


async def uninstall(run: str, dask_worker: Worker) -> None:
    halt(run, dask_worker)
    if workspace := _WORKSPACES.pop((run, dask_worker.id), None):
        await asyncio.to_thread(workspace.remove)


def _expire(run: str, worker: Worker) -> None:
    if not (workspace := _WORKSPACES.get((run, worker.id))):
        return
    if workspace.running or time.monotonic() < workspace.last_used + IDLE_SECONDS:
        worker.loop.call_later(IDLE_SECONDS / 4, _expire, run, worker)
    else:
        worker.loop.add_callback(uninstall, run, worker)
