"""Runs one command, and leaves none of its processes behind."""

import math
import os
import select
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import IO, Any

from apopt.simulation import limits
from apopt.simulation.log_patterns import LOGS, telling_line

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
        try:
            verdict = _watch(process, (out, err), seconds, stop)
        finally:
            if process.poll() is None:
                _end_tree(process, folder)
            code = process.wait()
            _end_group(process.pid)
        verdict = verdict or _flooded((out, err))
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


def _watch(
    process: subprocess.Popen[bytes], logs: Sequence[IO[bytes]], seconds: float | None, stop: Stop
) -> str | None:
    """Waits for the process to end by itself, or says why it must be ended."""
    deadline = math.inf if seconds is None else time.monotonic() + seconds
    with _waiter(process) as wait_a_moment:
        while process.poll() is None:
            late = time.monotonic() > deadline
            if verdict := "cancelled" if stop.raised else TIMED_OUT if late else _flooded(logs):
                return verdict
            with suppress(subprocess.TimeoutExpired):
                wait_a_moment()
    return None


@contextmanager
def _waiter(process: subprocess.Popen[bytes]) -> Iterator[Callable[[], object]]:
    """On Linux, Popen's own timed wait sleeps between looks. A descriptor tells of the end at once."""
    descriptor = None
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):  # An old kernel or C library.
            descriptor = os.pidfd_open(process.pid)
    if descriptor is None:
        yield partial(process.wait, _GLANCE)
        return
    try:
        poller = select.poll()
        poller.register(descriptor, select.POLLIN)
        yield partial(poller.poll, 1000 * _GLANCE)
    finally:
        os.close(descriptor)


def _flooded(logs: Sequence[IO[bytes]]) -> str | None:
    if sum(os.fstat(log.fileno()).st_size for log in logs) <= limits.LOG_BYTES:
        return None
    for log in logs:
        log.truncate(min(os.fstat(log.fileno()).st_size, 1_000_000))
    return f"its log passed the limit of {limits.LOG_BYTES // 1_000_000} MB. Make the solver print less"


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
