"""A command that has been started, with all the processes that come of it."""

import atexit
import marshal
import os
import select
import signal
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

from apopt.simulation.log_patterns import LOGS
from apopt.simulation.processes import windows
from apopt.simulation.processes.marked import end_all, marked

if TYPE_CHECKING:
    import psutil

SUPERVISED = sys.platform == "linux"


@dataclass(frozen=True)
class Request:
    arguments: Sequence[str]
    folder: Path
    env: Mapping[str, str]
    stdin: str | None
    allowed: Sequence[int]
    """The exit statuses that are no failure."""
    receipt: tuple[str, str] | None
    """A file in the folder and its new name, which it may be given as soon as all has ended well."""


class Launch(Protocol):
    pid: int
    code: int | None
    """The command's exit status, once it has one."""
    late_code: int
    """That of a process which outlived the command and then failed, where it can be known; or 0."""

    def wait(self, seconds: float) -> bool:
        """Whether the command has ended, and all that it started too."""

    def processes(self) -> list["psutil.Process"]:
        """Those that are running."""

    def end(self) -> None:
        """Ends them."""


def launch(request: Request, supervised: bool) -> Launch:
    """Raises OSError or ValueError if the command cannot be started."""
    return _Supervised(request) if SUPERVISED and supervised else _Direct(request)


class _Supervisor:
    def __init__(self) -> None:
        self.parent = os.getpid()
        script = Path(__file__).with_name("supervisor.py")
        self.process = subprocess.Popen(
            [sys.executable, "-I", "-S", str(script)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,  # Whoever reads apopt's own must not wait for this process.
            bufsize=0,
            start_new_session=True,
        )
        assert self.process.stdin and self.process.stdout
        self._requests, self._replies = self.process.stdin, self.process.stdout
        self._poller, self._heard = select.poll(), b""
        self._poller.register(self._replies, select.POLLIN)

    def send(self, request: Request) -> None:
        data = marshal.dumps(vars(request) | {"folder": os.path.abspath(request.folder)})
        while data:
            data = data[self._requests.write(data) :]

    def reply(self, seconds: float) -> list[str]:
        """Its next line's words; none if it says nothing in time."""
        if b"\n" not in self._heard and self._poller.poll(1000 * seconds):
            self._heard += self._replies.read(4096) or b"lost\n"
        line, _, self._heard = self._heard.partition(b"\n")
        return line.decode(errors="replace").split()

    def dismiss(self) -> None:
        self.process.kill()
        self.process.communicate()


_IDLE: list[_Supervisor] = []


@atexit.register
def dismiss_idle() -> None:
    """Supervisors wait for further commands, which saves starting one each time."""
    while supervisor := _take_idle():
        supervisor.dismiss()


def _take_idle() -> _Supervisor | None:
    with suppress(IndexError):
        while True:
            supervisor = _IDLE.pop()
            if supervisor.parent == os.getpid() and supervisor.process.poll() is None:
                return supervisor
    return None


class _Supervised:
    def __init__(self, request: Request) -> None:
        self._supervisor, self._folder = _take_idle() or _Supervisor(), request.folder
        self.code: int | None = None
        self.late_code, self._is_over = 0, False
        self._supervisor.send(request)
        while not (words := self._supervisor.reply(1.0)):
            pass
        if words[0] == "error":
            _IDLE.append(self._supervisor)
            raise ValueError(" ".join(words[1:]))
        self.pid = int(words[1]) if words[0] == "started" else 0

    def wait(self, seconds: float) -> bool:
        if not self._is_over and (words := self._supervisor.reply(seconds)):
            if words[0] == "lost":  # As when a batch system signals every process of a job.
                end_all(lambda: marked(self._folder))
                self._supervisor.dismiss()
                self.code, self._is_over = self._supervisor.process.returncode or 1, True
                return True
            self.code = int(words[1])
            if words[0] == "over":
                self.late_code, self._is_over = int(words[2]), True
                _IDLE.append(self._supervisor)
        return self._is_over

    def processes(self) -> list["psutil.Process"]:
        import psutil

        with suppress(psutil.Error):
            return [] if self._is_over else psutil.Process(self._supervisor.process.pid).children(True)
        return []

    def end(self) -> None:
        if not self.wait(0) and not self.wait(0):
            if self.code is None:
                _end_group(self.pid)
            end_all(lambda: [] if self.wait(0) else self.processes())
            if not self.wait(1.0) and not self.wait(1.0):  # One is stuck in the kernel, or is another user's.
                self._supervisor.dismiss()
                self._is_over = True


class _Direct:
    """A child of this process. Its own children are known by their environment, session or Job Object."""

    late_code = 0

    def __init__(self, request: Request) -> None:
        self._folder, self._started = request.folder, time.time()
        self.code: int | None = None
        with (
            open(request.folder / LOGS[0], "ab") as out,
            open(request.folder / LOGS[1], "ab") as err,
            open(request.folder / request.stdin if request.stdin else os.devnull, "rb") as given,
        ):
            self._process = subprocess.Popen(
                windows.command_line(request.arguments) if windows.IS_WINDOWS else request.arguments,
                cwd=request.folder,
                env=request.env,
                stdin=given,
                stdout=out,
                stderr=err,
                start_new_session=not windows.IS_WINDOWS,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        self.pid = self._process.pid
        self._job = windows.JobObject(self.pid) if windows.IS_WINDOWS else None

    def wait(self, seconds: float) -> bool:
        if self.code is not None:
            time.sleep(seconds)
        with suppress(subprocess.TimeoutExpired):
            self.code = self._process.wait(seconds)
        return self.code is not None and not self.processes()

    def processes(self) -> list["psutil.Process"]:
        members = self._job.pids() if self._job else []
        return marked(self._folder, self._started, lambda pid: pid in members or session_of(pid) == self.pid)

    def end(self) -> None:
        _end_group(self.pid)
        self._process.kill()
        end_all(self.processes)
        if self._job:
            self._job.close()
        self.code = self._process.wait()


def session_of(pid: int) -> int | None:
    if sys.platform != "win32":
        with suppress(OSError):
            return os.getsid(pid)
    return None


def _end_group(leader: int) -> None:
    if sys.platform != "win32" and leader:
        with suppress(OSError):
            os.killpg(leader, signal.SIGKILL)
