"""Opens run.sqlite. docs/reference/run-folder.md describes its tables."""

import sqlite3
from contextlib import suppress
from pathlib import Path

from apopt.problem.errors import InputError

FILE = "run.sqlite"
FORMAT = 1
"""Kept as SQLite's user_version. A later format must still open this one."""
_APPLICATION = b"apop"
_APPLICATION_OFFSET = 68

_TABLES = f"""
BEGIN;
PRAGMA application_id = {int.from_bytes(_APPLICATION)};
PRAGMA user_version = {FORMAT};
CREATE TABLE setups (id INTEGER PRIMARY KEY, parts TEXT NOT NULL);
CREATE TABLE logs (name TEXT PRIMARY KEY);
CREATE TABLE layouts (id INTEGER PRIMARY KEY, digest TEXT NOT NULL UNIQUE, layout BLOB NOT NULL);
CREATE TABLE simulations (
    id INTEGER PRIMARY KEY AUTOINCREMENT, setup INTEGER NOT NULL, key TEXT NOT NULL,
    question INTEGER NOT NULL, design TEXT NOT NULL, failure TEXT, conditions TEXT NOT NULL,
    seconds REAL NOT NULL, attempts INTEGER NOT NULL, ended REAL NOT NULL, warnings TEXT NOT NULL,
    last_words TEXT NOT NULL, layout INTEGER NOT NULL, numbers BLOB NOT NULL);
CREATE INDEX simulations_by_key ON simulations (setup, key);
CREATE TABLE questions (
    id INTEGER PRIMARY KEY, setup INTEGER NOT NULL, digest TEXT NOT NULL, opened INTEGER NOT NULL,
    formulation TEXT NOT NULL, about TEXT NOT NULL, stop_reason TEXT, UNIQUE (setup, digest));
CREATE TABLE legs (
    id INTEGER PRIMARY KEY, question INTEGER NOT NULL, first INTEGER NOT NULL, plan TEXT NOT NULL,
    started REAL NOT NULL);
CREATE TABLE evaluations (
    question INTEGER NOT NULL, number INTEGER NOT NULL, simulation INTEGER NOT NULL, reused INTEGER NOT NULL,
    x BLOB NOT NULL, failure TEXT, feasible INTEGER NOT NULL, violation REAL, objectives TEXT NOT NULL,
    utilizations TEXT NOT NULL, penalties TEXT NOT NULL, PRIMARY KEY (question, number)) WITHOUT ROWID;
COMMIT;
"""


def is_ours(path: Path) -> bool:
    """Whether apopt made this file. An empty one is from a run that was killed as it began."""
    try:
        with path.open("rb") as file:
            header = file.read(_APPLICATION_OFFSET + len(_APPLICATION))
    except OSError:
        return False
    return not header or header[_APPLICATION_OFFSET:] == _APPLICATION


def connect(folder: Path, writing: bool) -> sqlite3.Connection:
    path = folder / FILE
    if not writing and not is_ours(path):
        raise InputError(
            f"{folder} is not a run folder: it has no {FILE} of apopt's. Give the folder NAME.run"
        )
    connection = sqlite3.connect(path, timeout=60)
    try:
        version = connection.execute("PRAGMA user_version").fetchone()[0]
        if version > FORMAT:
            raise InputError(f"{path} has format {version}, from a later apopt. Upgrade apopt to open it")
        if not writing and not version:
            raise InputError(f"{folder} holds no run yet. Start it with `apopt solve`")
        if not version:
            connection.executescript(_TABLES)
        # With a write-ahead log, a commit is cheap and readers never wait for the run.
        connection.execute("PRAGMA journal_mode = WAL" if writing else "PRAGMA query_only = ON")
    except BaseException:
        connection.close()
        raise
    return connection


def close(connection: sqlite3.Connection, writing: bool) -> None:
    """Leaves one plain file, which can be copied or read from a read-only place."""
    if writing:
        with suppress(sqlite3.Error):  # A reader has it open.
            connection.execute("PRAGMA busy_timeout = 200")
            connection.execute("PRAGMA journal_mode = DELETE")
    connection.close()
