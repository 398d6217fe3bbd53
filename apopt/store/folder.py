"""A run folder: who may write in it, and what becomes of each work folder."""

import itertools
import os
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from apopt.problem.errors import InputError
from apopt.simulation import work_folder
from apopt.simulation.process import end_leftovers
from apopt.store import database

_LOCK = "run.lock"
_FAILURES_KEPT = 5


def default_folder(name: str) -> Path:
    return Path((re.sub(r'[<>:"/\\|?*\x00-\x1f]', "_", name).strip(". ")[:100] or "study") + ".run")


def is_running(folder: Path) -> bool:
    """Whether a process is solving in this run folder."""
    if not (folder / _LOCK).exists():
        return False
    try:
        with FileLock(folder / _LOCK, timeout=0):
            return False
    except Timeout:
        return True
    except OSError:  # A read-only copy.
        return False


def set_aside(folder: Path) -> Path | None:
    """Renames a run folder to the first free FOLDER.1, FOLDER.2, ..."""
    if not (folder / database.FILE).exists():
        return None
    with claimed(folder):
        end_leftovers(folder.resolve() / "work")
    folder = folder.resolve()
    names = (folder.with_name(f"{folder.name}.{number}") for number in itertools.count(1))
    try:
        return folder.rename(next(name for name in names if not name.exists()))
    except OSError as error:
        raise InputError(f"{folder} cannot be set aside: {error.strerror}. Give another --out") from None


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Makes the folder if need be, and keeps other processes out of it."""
    try:
        if folder.exists() and not _is_free(folder):
            raise InputError(
                f"{folder} exists and is not a run folder, so it is left alone. Give another --out"
            )
        folder.mkdir(parents=True, exist_ok=True)
        lock = FileLock(folder / _LOCK)
        lock.acquire(timeout=0.5)  # `apopt status` holds it for an instant.
    except Timeout:
        raise InputError(
            f"{folder} is in use by another apopt. Wait for it to end, or give another --out"
        ) from None
    except (PermissionError, NotADirectoryError, FileExistsError, FileNotFoundError) as error:
        raise InputError(f"{folder} cannot be written: {error.strerror}. Give another --out") from None
    try:
        yield
    finally:
        lock.release()


def _is_free(folder: Path) -> bool:
    if not folder.is_dir():
        return False
    store = folder / database.FILE
    if database.is_ours(store) and store.stat().st_size:
        return True
    ours = (_LOCK, *((database.FILE, f"{database.FILE}-journal") if database.is_ours(store) else ()))
    return all(path.name in ours for path in folder.iterdir())


def write_whole(path: Path, content: str) -> None:
    """A reader sees the old file or the new one, never a part."""
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        draft.write_bytes(content.encode(errors="replace"))
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)


class WorkFolders:
    def __init__(self, run: Path, keep: str | bool) -> None:
        self.run = run.resolve()
        self.best = self.run / "best"
        self._work, self._failed, self._kept = (self.run / name for name in ("work", "failed", "kept"))
        self._keep = {True: "all", False: "best"}[keep] if isinstance(keep, bool) else keep
        # No name is used twice, so a solver left over from a killed run cannot write into a new folder.
        self._names = (f"{prefix}-{n}" for prefix in [secrets.token_hex(4)] for n in itertools.count(1))

    def new(self) -> Path:
        return self._work / next(self._names)

    def leftovers(self) -> list[Path]:
        """The work folders of a run that was killed, once their processes have been ended."""
        found = sorted(self._work.iterdir()) if self._work.is_dir() else []
        if found:
            end_leftovers(self._work)
        return found

    def clear(self) -> None:
        work_folder.remove(self._work)

    def retire(self, folder: Path, simulation: int, failed: bool, is_best: bool) -> Path | None:
        """Moves a finished work folder to where it is kept, and returns that place; or removes it."""
        if not folder.exists():
            return None
        name = f"{simulation:05d}"
        if failed:
            crowded = self._keep == "best" and len(list(self._failed.glob("*"))) >= _FAILURES_KEPT
            return self._move(folder, self._failed / ("latest" if crowded else name))
        if self._keep == "all":
            return self._move(folder, self._kept / name)
        if is_best:
            return self._move(folder, self.best)
        work_folder.remove(folder)
        return None

    def kept(self, simulation: int) -> Path:
        return self._kept / f"{simulation:05d}"

    def _move(self, folder: Path, place: Path) -> Path | None:
        """On Windows, a user who has a file open blocks this. The run goes on regardless."""
        old = self.new()
        with suppress(OSError):
            place.parent.mkdir(exist_ok=True)
            if place.exists():
                place.rename(old)
                work_folder.remove(old)
            return folder.rename(place)
        return None
