"""Says who is solving in a run folder, also where a drive's locks are missing or hold on one node alone.

The file names a process, and is written again every few seconds as a sign of life.
"""

import errno
import json
import os
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from apopt.simulation.anchor import Anchor

FILE, LOCK = "run.owner", "run.lock"
BEAT_SECONDS = 2.0
_SILENT_BEATS = 8
"""After so many missed beats, a run on another machine is taken for dead."""
_CLOCK_SKEW = 120.0


def owner(folder: Path) -> dict[str, Any] | None:
    return _read(folder)[0]


def is_held(folder: Path) -> bool:
    """At a glance, writing nothing. A run that was killed on another machine seems alive for two minutes."""
    holder, beat = _read(folder)
    if holder is None:
        return _is_locked_by_format_1(folder)
    if holder.get("machine") != _machine():
        return time.time() - beat < _CLOCK_SKEW
    with suppress(OSError):  # A copy of a running folder has another file.
        pid = holder["pid"]
        return (folder / FILE).stat().st_ino == holder["file"] and _birth(pid) == holder["birth"]
    return False


def rival(folder: Path) -> str | None:
    """The host of a process that is solving here. For one on another machine, this waits for a beat."""
    holder, beat = _read(folder)
    if holder is None or not is_held(folder):
        return None
    deadline = time.monotonic() + _SILENT_BEATS * BEAT_SECONDS
    while holder["machine"] != _machine() and _read(folder)[1] == beat:
        if time.monotonic() > deadline:
            return None
        time.sleep(BEAT_SECONDS / 10)
    return str(holder["machine"][0]) if owner(folder) else None


@contextmanager
def held(folder: Path) -> Iterator[None]:
    (folder / FILE).unlink(missing_ok=True)  # An earlier holder that wakes up writes to its own file.
    with closing(Anchor(folder)) as anchor, open(folder / FILE, "xb", buffering=0) as file:
        pid, ended = os.getpid(), threading.Event()
        holder = {"machine": _machine(), "pid": pid, "birth": _birth(pid)}
        holder["file"] = os.fstat(file.fileno()).st_ino
        file.write(text := json.dumps(holder).encode())

        def beat() -> None:
            while True:
                with suppress(OSError):
                    file.seek(0)
                    file.write(text)
                    os.fsync(file.fileno())
                if ended.wait(BEAT_SECONDS):
                    return

        heart = threading.Thread(target=beat, name="apopt-lease", daemon=True)
        heart.start()
        try:
            yield
        finally:
            ended.set()
            heart.join()
            file.close()
            anchor.follow()
            if owner(anchor.path) == holder:
                with suppress(OSError):
                    (anchor.path / FILE).unlink()


def has_locks(folder: Path) -> bool:
    """Lustre without its flock option, and NFS without its lock service, refuse every lock."""
    if sys.platform == "win32":
        return True
    import fcntl

    with open(folder / LOCK, "ab") as file:
        try:
            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, 1)
        except OSError as error:
            return error.errno not in (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.EINVAL)
    return True


def _read(folder: Path) -> tuple[dict[str, Any] | None, float]:
    try:
        with open(folder / FILE, "rb") as file:
            holder = json.load(file)
            return {k: holder[k] for k in ("machine", "pid", "birth", "file")}, os.fstat(
                file.fileno()
            ).st_mtime
    except (OSError, ValueError, KeyError, TypeError):
        return None, 0.0


def _machine() -> list[str]:
    """Containers may share a host's name and yet not see each other's processes."""
    with suppress(OSError):
        return [socket.gethostname(), os.readlink("/proc/self/ns/pid")]
    return [socket.gethostname()]


def _birth(pid: int) -> float | None:
    """What tells a process from a later one with its number. None if it has ended."""
    if sys.platform == "linux":  # In ticks since the boot, which no change of the clock moves.
        with suppress(OSError):
            fields = Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].split()
            return None if fields[0] == b"Z" else int(fields[19])
        return None
    import psutil

    with suppress(psutil.Error):
        process = psutil.Process(pid)
        return None if process.status() == psutil.STATUS_ZOMBIE else process.create_time()
    return None


def _is_locked_by_format_1(folder: Path) -> bool:
    """The first release had only the lock."""
    if sys.platform == "win32" or not (folder / "run.sqlite-wal").exists():
        return False
    import fcntl

    try:
        with open(folder / LOCK, "rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False
