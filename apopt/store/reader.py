"""Reads run.sqlite without locking or writing anything, so that it is safe from any node of a shared drive.

SQLite's own readers trust locks, which many drives keep for each node alone. They then take a live journal
for a dead one and roll it back. Here a query counts only if no commit was under way before or after it, and
none came between. Where a run was killed in a commit, a private copy is mended and read.
"""

import shutil
import sqlite3
import tempfile
import time
from collections.abc import Sequence
from contextlib import closing, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from apopt.problem.errors import InputError
from apopt.store import database

_LOG = f"{database.FILE}-wal"
"""Format 1 had a write-ahead log while it ran, and kept it when killed."""
_HEADER_BYTES = 100
"""They hold the database's count of commits, and the random number that names a journal or a log."""
_SLOW_COMMIT = 0.2
_PATIENCE = 60.0


class _State(NamedTuple):
    header: bytes
    journal: bytes
    """Empty unless a commit is changing the database."""
    log: tuple[bytes, int] | None


class Reader:
    def __init__(self, folder: Path) -> None:
        if not database.is_ours(folder / database.FILE):
            raise InputError(
                f"{folder} is not a run folder: it has no {database.FILE} of apopt's. "
                "Give the folder NAME.run"
            )
        self.folder = folder
        self._connection: sqlite3.Connection | None = None
        self._state: _State | None = None
        self._copy: tempfile.TemporaryDirectory[str] | None = None

    def ask(self, query: str, values: Sequence[Any] = ()) -> list[Any]:
        deadline = time.monotonic() + _PATIENCE
        while time.monotonic() < deadline:
            if self._copy and self._connection:
                return self._connection.execute(query, values).fetchall()
            state = self._settled_state()
            try:
                rows = self._connected(state).execute(query, values).fetchall()
            except (sqlite3.DatabaseError, InputError, FileNotFoundError):
                if _state_of(self.folder) == state:
                    raise
            else:
                if self._copy or _state_of(self.folder) == state:
                    return rows
            self.close()
        raise InputError(f"{self.folder} is written to so often that it cannot be read. Try again later")

    def close(self) -> None:
        if self._connection:
            self._connection.close()
        self._connection = self._state = self._copy = None

    def _settled_state(self) -> _State:
        """One with no commit under way, or with one that has stalled."""
        state, since = _state_of(self.folder), time.monotonic()
        while state.journal and time.monotonic() < since + _SLOW_COMMIT:
            time.sleep(0.001)
            if (now := _state_of(self.folder)) != state:
                state, since = now, time.monotonic()
        return state

    def _connected(self, state: _State) -> sqlite3.Connection:
        if self._connection and state == self._state:
            return self._connection
        self.close()
        copy = _mended_copy(self.folder.absolute(), state) if state.journal or state.log else None
        path = Path(copy.name if copy else self.folder, database.FILE)
        connection = sqlite3.connect(database.address(path, "immutable=1"), uri=True)
        try:
            if not (version := database.format_of(connection, self.folder)):
                raise InputError(f"{self.folder} holds no run yet. Start it with `apopt solve`")
            database.stand_in(connection, version)
        except BaseException:
            connection.close()
            raise
        self._connection, self._state, self._copy = connection, state, copy
        return connection


def _state_of(folder: Path) -> _State:
    """Files are opened anew each time, which makes NFS and SMB look at the server."""
    header, journal = _head(folder / database.FILE), _head(folder / database.JOURNAL)
    log = None
    with suppress(OSError):
        log = (start, (folder / _LOG).stat().st_size) if (start := _head(folder / _LOG)) else None
    if header != _head(folder / database.FILE):  # A whole commit passed between the looks.
        return _state_of(folder)
    return _State(header, journal if journal[:1] not in (b"", b"\0") else b"", log)


def _head(path: Path) -> bytes:
    try:
        with path.open("rb", buffering=0) as file:
            return file.read(_HEADER_BYTES)
    except (FileNotFoundError, NotADirectoryError):
        return b""


@lru_cache(maxsize=1)
def _mended_copy(folder: Path, state: _State) -> tempfile.TemporaryDirectory[str]:
    copy = tempfile.TemporaryDirectory(prefix="apopt-", ignore_cleanup_errors=True)
    for name in (database.FILE, database.JOURNAL if state.journal else _LOG):
        shutil.copyfile(folder / name, Path(copy.name, name))
    if _state_of(folder) != state:
        raise sqlite3.OperationalError("it changed while it was copied")
    with closing(sqlite3.connect(Path(copy.name, database.FILE))) as connection:
        connection.execute("PRAGMA journal_mode = DELETE")  # This applies the journal or the log.
    return copy
