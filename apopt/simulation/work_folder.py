"""A work folder's files, and the ticket that says whose they are and whether the solver has finished."""

import errno
import json
import math
import os
import shutil
import stat
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

_RUNNING, _FINISHED = ".apopt-running", ".apopt-finished"
_ROOM_TO_START = 200_000
_ROOM_AT_END = 4096
_DISK_FULL = ("No space left on device", "Disk quota exceeded", "not enough space on the disk")


def fill(folder: Path, files: Mapping[str, bytes], copies: Mapping[str, Path]) -> None:
    """Makes the folder anew, so that no file of an earlier attempt is in it."""
    if folder.exists():
        remove(folder)
    folder.mkdir(parents=True)
    _require_room(folder, _ROOM_TO_START)
    for name in (*files, *copies):
        if "/" in name:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
    for name, source in copies.items():
        shutil.copy(source, folder / name)
    for name, content in files.items():
        (folder / name).write_bytes(content)


def remove(folder: Path) -> None:
    """As far as it can: a solver may leave read-only files, and on Windows another program may hold one."""
    shutil.rmtree(folder, ignore_errors=True)
    if folder.exists():
        for path in [folder, *folder.rglob("*")]:
            with suppress(OSError):
                if not path.is_symlink():
                    path.chmod(stat.S_IRWXU)
        shutil.rmtree(folder, ignore_errors=True)


def write_ticket(folder: Path, ticket: Mapping[str, Any]) -> None:
    (folder / _RUNNING).write_bytes(json.dumps(ticket).encode())


def mark_finished(folder: Path) -> None:
    with suppress(FileNotFoundError):  # The solver cleared its folder.
        os.replace(folder / _RUNNING, folder / _FINISHED)


def finished_ticket(folder: Path) -> dict[str, Any] | None:
    try:
        ticket = json.loads((folder / _FINISHED).read_bytes())
    except (OSError, ValueError):
        return None
    return ticket if isinstance(ticket, dict) else None


def check_disk(folder: Path, said: str) -> None:
    """On a full disk a result may be cut short, and a failure is not the design's fault."""
    _require_room(folder, math.inf if any(sign in said for sign in _DISK_FULL) else _ROOM_AT_END)


def _require_room(folder: Path, size: float) -> None:
    usage = shutil.disk_usage(folder)
    if size == math.inf or (usage.total and usage.free < size):  # Some network drives report no size at all.
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(folder))
