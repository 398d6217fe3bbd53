"""Runs a simulation's commands, waits for what they leave at work, and leaves no process behind."""

import logging
import math
import os
import signal
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from apopt.problem.caveats import Caveat
from apopt.simulation import limits, work_folder
from apopt.simulation.log_patterns import LOGS, telling_line
from apopt.simulation.processes.activity import Activity
from apopt.simulation.processes.launch import Launch, Request, launch
from apopt.simulation.processes.marked import MARKER, end_all, marked

TIMED_OUT = "timed out"
_GLANCE = 0.05
_SILENT_WAIT = 60.0
_log = logging.getLogger("apopt")


class Cancelled(Exception):
    """The run is stopping, so this simulation counts neither as done nor as failed."""


class Stop:
    """A flag that a signal handler may raise: unlike an Event, it takes no lock."""

    raised = False
    deadline = math.inf
    """The `time.monotonic` after which no attempt begins."""


@dataclass
class Rules:
    timeout: float | None = None
    allowed: tuple[int, ...] = (0,)
    """The exit statuses that are no failure."""
    waits: bool = True
    """Whether to wait for the processes that a command leaves running."""
    supervised: bool = True
    """Whether commands run under a supervisor, where the system has one."""
    helpers: set[str] = field(default_factory=set)
    """The names of those that have turned out to do nothing."""


class Processes:
    """Those of one attempt. `where` gives its folder, which may be moved meanwhile."""

    def __init__(self, rules: Rules, where: Callable[[], Path], stop: Stop) -> None:
        self._rules, self._where, self._stop = rules, where, stop
        self._deadline = time.monotonic() + (rules.timeout or math.inf)
        self._launches: list[Launch] = []
        self._is_quiet = True
        """Whether nothing is left of the commands so far."""
        self.caveats: list[Caveat] = []

    def run(self, words: Sequence[str], env: Mapping[str, str], stdin: str | None, last: bool) -> str | None:
        """Why the command failed, or None. What it prints is added to `stdout` and `stderr`."""
        name, folder, rules = Path(words[0]).name, self._where(), self._rules
        env = {**env, MARKER: str(folder), "PWD": str(folder)}
        receipt = work_folder.RECEIPT if last and self._is_quiet else None
        try:
            started = launch(
                Request(list(words), folder, env, stdin, rules.allowed, receipt), rules.supervised
            )
        except (OSError, ValueError) as error:
            return f"{name} could not be started: {getattr(error, 'strerror', error)}"
        self._launches.append(started)
        verdict = self._watch(started, name)
        code = started.code if started.code not in rules.allowed else started.late_code
        if -(code or 0) in (signal.SIGTERM, signal.SIGINT) and not self._stop.raised:
            time.sleep(0.5)  # A shutdown or a batch system signals every process, maybe the solver first.
        if self._stop.raised and (code or verdict):
            raise Cancelled
        if code and started.code in rules.allowed:
            name = f"a process that {name} left running"
        return verdict or (_exit_reason(name, code, self._where()) if code else None)

    def close(self) -> None:
        if not self._is_quiet:
            work_folder.void(self._where())
        for started in self._launches:
            started.end()

    def _watch(self, started: Launch, name: str) -> str | None:
        """Waits until nothing is at work, or says why it must be ended."""
        was_quiet, self._is_quiet = self._is_quiet, False
        activity, patience = Activity(started, self._rules.helpers), _SILENT_WAIT
        while not started.wait(_GLANCE):
            if verdict := self._objection():
                left = f", waiting for {activity.names}, which {name} left running"
                return verdict + (left if started.code is not None and verdict.startswith(TIMED_OUT) else "")
            if started.code is None:
                continue
            if started.code not in self._rules.allowed or not self._rules.waits:
                return _flooded(self._where())
            if started.wait(2 * _GLANCE):
                break
            if activity.has_ceased(self._where()):
                self._rules.helpers.add(activity.names)
                self.caveats.append(_left_idle(name, activity.names))
                return None
            if (patience := patience - 3 * _GLANCE) < 0:
                patience = math.inf
                _log.warning(f"Waiting for {activity.names}, which {name} left running. See `background`.")
        self._is_quiet = was_quiet
        return _flooded(self._where())

    def _objection(self) -> str | None:
        if self._stop.raised:
            return "cancelled"
        if time.monotonic() > self._deadline:
            return f"{TIMED_OUT} after {self._rules.timeout:g} s (the timeout)"
        return _flooded(self._where())


def _left_idle(command: str, names: str) -> Caveat:
    return Caveat(
        "left-running",
        f"{command} left {names} running, which did nothing for a while and was ended. If that was the "
        "solver, its results are partial: have the command wait for it. For a helper, set `background: end`",
    )


def _exit_reason(name: str, code: int, folder: Path) -> str:
    words = f"{name} exited with status {code}"
    with suppress(ValueError):
        words = f"{name} was ended by {signal.Signals(-code).name}"
    said = telling_line(folder)
    return f"{words}: {said}" if said else words


def _flooded(folder: Path) -> str | None:
    sizes = {}
    for name in LOGS:
        with suppress(OSError):
            sizes[name] = os.stat(os.path.join(folder, name)).st_size
    if sum(sizes.values()) <= limits.LOG_BYTES:
        return None
    for name, size in sizes.items():
        with suppress(OSError):
            os.truncate(folder / name, min(size, 1_000_000))
    return f"its log passed the limit of {limits.LOG_BYTES // 1_000_000} MB. Make the solver print less"


def end_leftovers(folder: Path, grace: float = 0.0) -> None:
    """Ends every process that a simulation in `folder`, or below it, started, after some seconds' grace."""
    deadline = time.monotonic() + grace
    while time.monotonic() < deadline and work_folder.any_running(folder) and marked(folder):
        time.sleep(_GLANCE)
    if grace and work_folder.any_running(folder):
        time.sleep(_GLANCE)  # The receipt follows a solver's end by a moment.
    for child in folder.iterdir() if folder.is_dir() else ():
        work_folder.void(child)
    end_all(lambda: marked(folder))
