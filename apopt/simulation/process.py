"""Runs one command, and leaves none of its processes behind."""

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from apopt.simulation import limits
from apopt.simulation.signs import LOGS, telling_line

MARKER = "APOPT_WORK_DIR"
"""In the environment of every process of a simulation. It finds those that left the process group."""
TIMED_OUT = "timed out"
_GLANCE = 0.05
_OWN_GROUP: dict[str, Any] = {"start_new_session": True}
if sys.platform == "win32":
    _OWN_GROUP = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}


class Cancelled(Exception):
    """The run is stopping, so this simulation counts neither as done nor as failed."""


class Stop:
    """A flag that a signal handler may raise: unlike an Event, it takes no lock."""

    raised = False


def execute(
    arguments: Sequence[str],
    folder: Path,
    env: Mapping[str, str],
    stdin: Path | None,
    seconds: float | None,
    stop: Stop,
) -> str | None:
    """Why the command failed, or None. What it prints is added to `stdout` and `stderr` in the folder."""
    name = Path(arguments[0]).name
    with (
        open(folder / LOGS[0], "ab", buffering=0) as out,
        open(folder / LOGS[1], "ab", buffering=0) as err,
        open(stdin or os.devnull, "rb", buffering=0) as given,
    ):
        try:
            environment = {**env, MARKER: str(folder), "PWD": str(folder)}
            process = subprocess.Popen(
                arguments, cwd=folder, env=environment, stdin=given, stdout=out, stderr=err, **_OWN_GROUP
            )
        except (OSError, ValueError) as error:
            return f"{name} could not be started: {getattr(error, 'strerror', error)}"
        watchdog = _Watchdog(process, folder, (out, err), seconds, stop)
        try:
            code = process.wait()
        except BaseException:
            _end_tree(process, folder)
            raise
        finally:
            watchdog.finish()
        verdict = watchdog.verdict or watchdog.flooded()
    if -code in (signal.SIGTERM, signal.SIGINT) and not stop.raised:
        time.sleep(0.5)  # A shutdown or a batch system signals every process, and may reach the solver first.
    if stop.raised and (code or verdict):
        raise Cancelled
    return verdict or (_exit_reason(name, code, folder) if code else None)


def _exit_reason(name: str, code: int, folder: Path) -> str:
    words = f"{name} exited with status {code}"
    with suppress(ValueError):
        words = f"{name} was ended by {signal.Signals(-code).name}"
    said = telling_line(folder)
    return f"{words}: {said}" if said else words


class _Watchdog:
    def __init__(
        self,
        process: subprocess.Popen[bytes],
        folder: Path,
        logs: Sequence[IO[bytes]],
        seconds: float | None,
        stop: Stop,
    ) -> None:
        self.verdict: str | None = None
        self._process, self._folder, self._logs, self._stop = process, folder, logs, stop
        self._deadline = None if seconds is None else time.monotonic() + seconds
        self._ended = threading.Event()
        self._thread = threading.Thread(target=self._watch, daemon=True)
        self._thread.start()

    def flooded(self) -> str | None:
        if sum(os.fstat(log.fileno()).st_size for log in self._logs) <= limits.LOG_BYTES:
            return None
        for log in self._logs:
            log.truncate(min(os.fstat(log.fileno()).st_size, 1_000_000))
        return f"its log passed the limit of {limits.LOG_BYTES // 1_000_000} MB. Make the solver print less"

    def finish(self) -> None:
        self._ended.set()
        self._thread.join()
        _end_group(self._process.pid)

    def _watch(self) -> None:
        while not self._ended.wait(_GLANCE):
            late = self._deadline is not None and time.monotonic() > self._deadline
            self.verdict = "cancelled" if self._stop.raised else TIMED_OUT if late else self.flooded()
            if self.verdict:
                _end_tree(self._process, self._folder)
                return


def _end_tree(process: subprocess.Popen[bytes], folder: Path) -> None:
    import psutil

    with suppress(psutil.Error):
        root = psutil.Process(process.pid)
        for member in [root, *root.children(recursive=True)]:
            with suppress(psutil.Error):
                member.kill()
    _end_group(process.pid)
    end_leftovers(folder)


def _end_group(leader: int) -> None:
    if sys.platform != "win32":
        with suppress(OSError):
            os.killpg(leader, signal.SIGKILL)


def end_leftovers(folder: Path) -> None:
    """Ends every process that a simulation in `folder`, or below it, started."""
    import psutil

    def is_ours(process: psutil.Process) -> bool:
        try:
            return (
                Path(process.environ().get(MARKER, "")).is_relative_to(folder) and process.pid != os.getpid()
            )
        except (psutil.Error, OSError):
            return False

    for _ in range(20):  # One may fork while the others are ended.
        if not (found := list(filter(is_ours, psutil.process_iter()))):
            return
        for process in found:
            with suppress(psutil.Error):
                process.kill()
        time.sleep(0.01)
