"""A work folder's files, and the ticket that says whose they are and how far the solver has come."""

import errno
import json
import math
import os
import shutil
import stat
import time
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

_RUNNING, _EXITED, _STOPPED, _FINISHED = (f".apopt-{s}" for s in ("running", "exited", "stopped", "finished"))
RECEIPT = (_RUNNING, _EXITED)
"""The ticket's names before and after the commands have ended well. It is finished once its logs pass too."""
HOLD_SECONDS = 2.0
"""How long a virus scanner or a sync client is waited for."""
_AGE = 3600 * 10**9
_ROOM_TO_START = 200_000
_ROOM_AT_END = 4096
_DISK_FULL = ("No space left on device", "Disk quota exceeded", "not enough space on the disk")


class Held(OSError):
    """Another program keeps a file of an earlier attempt from being removed."""


def fill(
    folder: Path,
    files: Mapping[str, bytes],
    copies: Mapping[str, Path],
    links: Collection[str] = (),
    empty: Collection[str] = (),
) -> None:
    """Makes the folder anew, so that no file of an earlier attempt is in it. `links` are among `copies`."""
    if not clear(folder):
        raise Held(errno.EBUSY, "another program holds a file in it. Close that", str(folder))
    folder.mkdir(parents=True, exist_ok=True)
    _require_room(folder, _ROOM_TO_START)
    for name in empty:
        (folder / name).mkdir(parents=True, exist_ok=True)
    for name in (*files, *copies):
        if "/" in name:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
    for name, source in copies.items():
        if name not in links or not _link(source, folder / name):
            shutil.copy(source, folder / name)
    for name, content in files.items():
        (folder / name).write_bytes(content)


def _link(source: Path, target: Path) -> bool:
    """Windows allows most users only hard links, and some drives have neither kind."""
    for make in (os.symlink, os.link):
        with suppress(OSError, NotImplementedError):
            make(os.path.abspath(source), target)
            return True
    return False


def clear(folder: Path) -> bool:
    """Whether the folder is gone, or at least empty."""

    def empty() -> None:
        remove(folder)
        if folder.exists() and any(folder.iterdir()):
            raise PermissionError

    return not folder.exists() or patiently(empty)


def patiently(action: Callable[[], object]) -> bool:
    """Whether it worked. On Windows, a file that another program has open cannot be renamed or removed."""
    deadline = time.monotonic() + HOLD_SECONDS
    while True:
        with suppress(PermissionError):
            action()
            return True
        if time.monotonic() > deadline:
            return False
        time.sleep(0.05)


def remove(folder: Path) -> None:
    """As far as it can: a solver may leave read-only files, and on Windows another program may hold one."""
    shutil.rmtree(folder, ignore_errors=True)
    if folder.exists():
        for path in [folder, *folder.rglob("*")]:
            with suppress(OSError):
                if not path.is_symlink() and (path.is_dir() or path.stat().st_nlink == 1):
                    path.chmod(stat.S_IRWXU)
        shutil.rmtree(folder, ignore_errors=True)


def write_ticket(folder: Path, ticket: Mapping[str, Any], inputs: Collection[str] = ()) -> None:
    """The inputs are dated back an hour, which shows later whether the solver has written one."""
    for name in inputs:
        with suppress(OSError):
            date = (folder / name).stat().st_mtime_ns - _AGE
            os.utime(folder / name, ns=(date, date))
    (folder / _RUNNING).write_bytes(json.dumps(ticket).encode())
    if inputs and rewritten(folder, inputs):  # This drive lets no date be set, so time must pass instead.
        time.sleep(0.02)
        (folder / _RUNNING).write_bytes(json.dumps(ticket).encode())


def any_running(parent: Path) -> bool:
    return any(parent.glob(f"*/{_RUNNING}"))


def void(folder: Path) -> None:
    """Before a solver is ended. Its launcher may exit with 0 even so, and that must earn no receipt."""
    with suppress(OSError):
        os.replace(folder / _RUNNING, folder / _STOPPED)


def mark_finished(folder: Path) -> None:
    """The solver may have cleared its folder, and a held ticket is copied rather than waited for."""
    for name in (_EXITED, _RUNNING, _STOPPED):
        with suppress(FileNotFoundError):
            try:
                os.replace(folder / name, folder / _FINISHED)
            except PermissionError:
                with suppress(PermissionError):
                    shutil.copy2(folder / name, folder / _FINISHED)
            return


def finished_ticket(folder: Path) -> dict[str, Any] | None:
    return _ticket(folder / _FINISHED)


def exited_ticket(folder: Path) -> dict[str, Any] | None:
    return _ticket(folder / _EXITED) or finished_ticket(folder)


def _ticket(path: Path) -> dict[str, Any] | None:
    try:
        ticket = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return None
    return ticket if isinstance(ticket, dict) and ticket else None


def rewritten(folder: Path, names: Collection[str]) -> list[str]:
    """Those of these inputs that were written after the ticket, and so by the solver."""
    for ticket in (_EXITED, _FINISHED, _RUNNING, _STOPPED) if names else ():
        if (start := _date(folder / ticket)) is not None:
            return [name for name in names if (_date(folder / name) or 0) >= start]
    return []


def _date(path: Path) -> int | None:
    with suppress(OSError):
        return path.stat().st_mtime_ns
    return None


def is_pattern(name: str) -> bool:
    return "*" in name or "?" in name


def matching(folder: Path, name: str, given: Collection[str]) -> list[str]:
    """The files that a name with * or ? stands for, apart from those that the solver was only `given`."""
    if not is_pattern(name) or os.path.isfile(folder / name):
        return [name]
    import glob

    found = glob.glob(name.replace("\\", "/").replace("[", "[[]"), root_dir=folder, recursive=True)
    names = (Path(each).as_posix() for each in found)
    return sorted(each for each in names if each not in given and (folder / each).is_file())


def check_disk(folder: Path, said: str) -> None:
    """On a full disk a result may be cut short, and a failure is not the design's fault."""
    _require_room(folder, math.inf if any(sign in said for sign in _DISK_FULL) else _ROOM_AT_END)


def _require_room(folder: Path, size: float) -> None:
    usage = shutil.disk_usage(folder)
    if size == math.inf or (usage.total and usage.free < size):  # Some network drives report no size at all.
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(folder))
