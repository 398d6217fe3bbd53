"""Where simulations run: the interface, and this machine's cores."""

import queue
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol

from apopt.simulation.process import Stop
from apopt.simulation.processes.launch import dismiss_idle
from apopt.simulation.results import Simulation
from apopt.simulation.simulator import Simulator

Ending = tuple[int, Simulation | Exception]
"""A design's number, and its simulation or what prevented one."""


class Workers(Protocol):
    @property
    def elastic(self) -> bool:
        """Whether the capacity follows a cluster's size. Asking for it may then connect, and wait."""

    @property
    def capacity(self) -> int:
        """How many simulations can run at once."""

    def submit(self, number: int, values: Mapping[str, Any], folder: Path, ticket: Mapping[str, Any]) -> None:
        """Starts a simulation, whose files are in `folder` when it ends."""

    def ended(self, timeout: float) -> Ending | None:
        """The next to end. Once the run's Stop is raised, each one still running soon ends as Cancelled."""

    def close(self) -> None:
        """Waits for the solvers to be gone. The Stop has been raised if any is still running."""


class LocalWorkers:
    """Threads suffice, since each only waits for a solver's process."""

    elastic = False

    def __init__(self, simulator: Simulator, count: int, stop: Stop) -> None:
        import joblib

        self.capacity, self._stop = count, stop
        self._simulator = replace(
            simulator, threads=max(joblib.cpu_count() // count, 1) if count > 1 else None
        )
        self._endings: queue.SimpleQueue[Ending] = queue.SimpleQueue()
        self._running = 0
        # A lone worker runs in the caller's thread, which saves two switches a simulation.
        self._pool = joblib.parallel.ThreadingBackend() if count > 1 else None
        if self._pool:
            self._pool.configure(n_jobs=count)

    def submit(self, number: int, values: Mapping[str, Any], folder: Path, ticket: Mapping[str, Any]) -> None:
        def simulate() -> None:
            try:
                self._endings.put((number, self._simulator.run(values, folder, self._stop, ticket)))
            except Exception as error:
                self._endings.put((number, error))

        if self._pool:
            self._pool.submit(simulate)
        else:
            simulate()
        self._running += 1

    def ended(self, timeout: float) -> Ending | None:
        try:
            ending = self._endings.get(timeout=timeout)
        except queue.Empty:
            return None
        self._running -= 1
        return ending

    def close(self) -> None:
        while self._running:
            self.ended(1.0)
        if self._pool:
            self._pool.terminate()
        dismiss_idle()
