"""The one connection that writes run.sqlite. It carries on when the file is moved, deleted or held.

It uses a rollback journal. A write-ahead log needs memory that all who open the file share, which two nodes
of NFS, SMB or Lustre do not have.
"""

import logging
import os
import shutil
import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

from apopt.problem.errors import RunError
from apopt.simulation.anchor import Anchor
from apopt.store import database, lease

T = TypeVar("T")
HELD_SECONDS = 3.0
"""How long another program may keep the file locked before the run leaves it its own copy."""
_WORTH_FULL_SYNC = 0.5
"""Seconds of simulation above which a commit also waits for its journal to be cleared."""
_log = logging.getLogger("apopt")


class Writer:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.durable = True
        """Whether commits wait for the disk. Only a store that holds no solver's work can do without."""
        self._anchor = Anchor(folder)
        self._owner = lease.owner(folder)
        self._statements: list[tuple[str, Sequence[Any]]] = []
        """Those of the open transaction, to be repeated on a new connection."""
        self._synchronous = "FULL"
        self._has_warned = False
        try:
            self._connect()
            self._persist(self._prepare)
        except BaseException:
            self._release()
            raise

    def ask(self, query: str, values: Sequence[Any] = ()) -> list[Any]:
        return self._persist(lambda: self._connection.execute(query, values).fetchall())

    def change(self, statement: str, values: Sequence[Any] = ()) -> int:
        """Inside a transaction. Returns the id of the row that it inserted."""
        row = self._persist(lambda: self._connection.execute(statement, values).lastrowid)
        self._statements.append((statement, values))
        return row or 0

    @contextmanager
    def transaction(self, seconds: float) -> Iterator[None]:
        if self._statements:  # It is part of one that is open.
            yield
            return
        self.follow()
        if lease.owner(self.folder) not in (self._owner, None):
            raise RunError(
                f"another apopt has taken {self.folder} over, since this one gave no sign of life. "
                "This one has stopped, and its stored simulations are there"
            )
        level = "FULL" if seconds > _WORTH_FULL_SYNC else "NORMAL" if self.durable else "OFF"
        if level != self._synchronous:
            self._synchronous = level
            self.ask(f"PRAGMA synchronous = {level}")
        try:
            self.change("BEGIN EXCLUSIVE")
            yield
            self.change("COMMIT")
        except BaseException:
            with suppress(sqlite3.Error):
                self._connection.rollback()
            raise
        finally:
            self._statements = []

    def follow(self) -> bool:
        """Catches up with a folder that was moved or deleted, and says whether it was."""
        if self._anchor.follow():
            _log.warning(f"Warning: {self.folder} was moved. The run goes on in {self._anchor.path}")
            self.folder = self._anchor.path
        elif not (self.folder / database.FILE).exists() and self.folder.absolute().parent.exists():
            self._restore()
        else:
            return False
        self._reconnect()
        return True

    def close(self) -> None:
        """Leaves one plain file, which can be copied or read from a read-only place."""
        with suppress(sqlite3.Error, OSError):
            self.follow()
            self._connection.execute("PRAGMA busy_timeout = 200")
            self._connection.execute("PRAGMA journal_mode = DELETE")
        self._release()

    def _release(self) -> None:
        with suppress(AttributeError):  # It never opened.
            self._connection.close()
        self._anchor.close()

    def _connect(self) -> None:
        options = "mode=rwc" if lease.has_locks(self.folder) else "mode=rwc&nolock=1"
        self._connection = sqlite3.connect(
            database.address(self.folder / database.FILE, options),
            uri=True,
            timeout=HELD_SECONDS,
            isolation_level=None,
        )

    def _prepare(self) -> None:
        self._connection.rollback()
        version = database.format_of(self._connection, self.folder)
        # Without fullfsync, macOS reports a write that is still in the drive's cache.
        for pragma in ("journal_mode = TRUNCATE", "fullfsync = ON", f"synchronous = {self._synchronous}"):
            self._connection.execute(f"PRAGMA {pragma}")
        database.migrate(self._connection, version)

    def _reconnect(self) -> None:
        self._connection.close()
        self._connect()
        self._prepare()
        for statement, values in self._statements:
            self._connection.execute(statement, values)

    def _persist(self, action: Callable[[], T]) -> T:
        while True:
            try:
                return action()
            except sqlite3.OperationalError as error:
                name = getattr(error, "sqlite_errorname", "")
                if name.startswith("SQLITE_BUSY"):
                    self._break_free()
                elif not self.follow():
                    if name != "SQLITE_READONLY_DBMOVED":
                        raise
                    self._restore()  # A sync client has put another file in its place.
                    self._reconnect()

    def _restore(self) -> None:
        """Writes the store anew from the file that is still open."""
        _log.warning(f"Warning: {self.folder / database.FILE} was removed in mid-run, and is written anew")
        self._connection.rollback()
        self.folder.mkdir(exist_ok=True)
        self._anchor.close()
        self._anchor = Anchor(self.folder)
        with self._replacing() as draft, closing(sqlite3.connect(draft)) as copy:
            self._connection.backup(copy)

    def _break_free(self) -> None:
        """Leaves the file to a viewer that keeps it locked, and goes on in a copy of the same name.

        Windows allows no such thing, so there the run waits.
        """
        self.follow()
        sidecars = (self.folder / database.JOURNAL, self.folder / f"{database.FILE}-wal")
        try:
            if any(path.exists() and path.stat().st_size for path in sidecars):
                raise PermissionError  # The other program is writing.
            with self._replacing() as draft:
                shutil.copyfile(self.folder / database.FILE, draft)
        except PermissionError:
            if not self._has_warned:
                _log.warning(f"Warning: waiting for the program that holds {self.folder / database.FILE}")
            self._has_warned = True
        else:
            self._reconnect()

    @contextmanager
    def _replacing(self) -> Iterator[Path]:
        draft = self.folder / f".{database.FILE}.new"
        try:
            draft.unlink(missing_ok=True)
            yield draft
            with draft.open("r+b") as file:
                os.fsync(file.fileno())
            os.replace(draft, self.folder / database.FILE)
        finally:
            draft.unlink(missing_ok=True)
