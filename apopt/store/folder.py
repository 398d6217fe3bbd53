"""A run folder: who may write in it, and what becomes of each work folder."""

import itertools
import logging
import os
import re
import secrets
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from apopt.problem.errors import InputError
from apopt.simulation import work_folder
from apopt.simulation.process import end_leftovers
from apopt.simulation.processes import windows
from apopt.store import database, lease

_FAILURES_KEPT = 5
_GRACE_SECONDS = 1.0
"""For the solvers of a killed run, which may be about to finish."""


def default_folder(name: str) -> Path:
    return Path((re.sub(r'[<>:"/\\|?*\x00-\x1f]', "_", name).strip(". ")[:100] or "study") + ".run")


def is_running(folder: Path) -> bool:
    """Whether a process is solving in this run folder."""
    return lease.is_held(folder)


def full_path(folder: Path) -> Path:
    """On Windows, `resolve` would turn a mapped drive into a UNC path, in which cmd.exe cannot start."""
    return Path(os.path.abspath(folder)) if windows.IS_WINDOWS else folder.resolve()


def set_aside(folder: Path) -> Path | None:
    """Renames a run folder to the first free FOLDER.1, FOLDER.2, ..."""
    if not (folder / database.FILE).exists():
        return None
    with claimed(folder):
        end_leftovers(full_path(folder) / "work")
    folder = full_path(folder)
    names = (folder.with_name(f"{folder.name}.{number}") for number in itertools.count(1))
    try:
        return folder.rename(next(name for name in names if not name.exists()))
    except OSError as error:
        raise InputError(f"{folder} cannot be set aside: {error.strerror}. Give another --out") from None


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Makes the folder if need be, and keeps other processes out of it."""
    in_use, cure = f"{folder} is in use by another apopt", "Wait for it to end, or give another --out"
    with ExitStack() as holding:
        try:
            if folder.exists() and not _is_free(folder):
                raise InputError(
                    f"{folder} exists and is not a run folder, so it is left alone. Give another --out"
                )
            folder.mkdir(parents=True, exist_ok=True)
            if lease.has_locks(folder):
                holding.enter_context(FileLock(folder / lease.LOCK, timeout=0.5))
            if host := lease.rival(folder):
                raise InputError(f"{in_use}, on {host}. {cure}")
            holding.enter_context(lease.held(folder))
        except Timeout:
            raise InputError(f"{in_use}. {cure}") from None
        except (PermissionError, NotADirectoryError, FileExistsError, FileNotFoundError) as error:
            raise InputError(f"{folder} cannot be written: {error.strerror}. Give another --out") from None
        yield


def _is_free(folder: Path) -> bool:
    if not folder.is_dir():
        return False
    store = folder / database.FILE
    if database.is_ours(store) and store.stat().st_size:
        return True
    ours = (lease.LOCK, lease.FILE, *((database.FILE, database.JOURNAL) if database.is_ours(store) else ()))
    return all(path.name in ours for path in folder.iterdir())


def write_whole(path: Path, content: str) -> None:
    """A reader sees the old file or the new one, never a part. Windows may refuse to replace an open one."""
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        draft.write_bytes(content.encode(errors="replace"))
        if not work_folder.patiently(lambda: os.replace(draft, path)):
            path.write_bytes(draft.read_bytes())
    finally:
        draft.unlink(missing_ok=True)


def write_result(path: Path, content: str) -> None:
    """Like `write_whole`, but under another name if a program holds the file against all writing."""
    try:
        write_whole(path, content)
    except PermissionError:
        write_whole(other := _stand_in(path), content)
        logging.getLogger("apopt").warning(f"Warning: {path} is held open and out of date. See {other.name}")


def discard(path: Path) -> None:
    """Removes an earlier result, unless a program holds it."""
    for each in (path, _stand_in(path)):
        with suppress(PermissionError):
            each.unlink(missing_ok=True)


def _stand_in(path: Path) -> Path:
    return path.with_name(f"{path.stem}.new{path.suffix}")


class WorkFolders:
    def __init__(self, run: Path | Callable[[], Path], keep: str | bool) -> None:
        """`run` is the run folder, or says where it is now."""
        self._locate = run if callable(run) else lambda: run
        self._keep = {True: "all", False: "best"}[keep] if isinstance(keep, bool) else keep
        # No name is used twice, so a solver left over from a killed run cannot write into a new folder.
        self._names = (f"{prefix}-{n}" for prefix in [secrets.token_hex(4)] for n in itertools.count(1))

    @property
    def run(self) -> Path:
        return full_path(self._locate())

    @property
    def best(self) -> Path:
        return self.run / "best"

    @property
    def _work(self) -> Path:
        return self.run / "work"

    def new(self) -> Path:
        return self._work / next(self._names)

    def now(self, folder: Path) -> Path:
        """Where a work folder is, if the run has been moved since it was named."""
        return folder if folder.exists() else self._work / folder.name

    def leftovers(self) -> list[Path]:
        """The work folders of a run that was killed, once their processes have been ended."""
        found = sorted(self._work.iterdir()) if self._work.is_dir() else []
        if found:
            end_leftovers(self._work, _GRACE_SECONDS)
        return found

    def clear(self) -> None:
        work_folder.remove(self._work)

    def retire(self, folder: Path, simulation: int, failed: bool, is_best: bool) -> Path | None:
        """Moves a finished work folder to where it is kept, and returns that place; or removes it."""
        if not (folder := self.now(folder)).exists():
            return None
        name = f"{simulation:05d}"
        if failed:
            crowded = self._keep == "best" and len(list(self.run.glob("failed/*"))) >= _FAILURES_KEPT
            return self._move(folder, self.run / "failed" / ("latest" if crowded else name))
        if self._keep == "all":
            return self._move(folder, self.kept(simulation))
        if is_best:
            return self._move(folder, self.best)
        work_folder.remove(folder)
        return None

    def kept(self, simulation: int) -> Path:
        return self.run / "kept" / f"{simulation:05d}"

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
