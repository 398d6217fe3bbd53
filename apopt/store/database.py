"""The format of run.sqlite. docs/reference/run-folder.md describes its tables."""

import os
import sqlite3
from pathlib import Path, PurePath
from urllib.parse import quote

from apopt.problem.errors import InputError

FILE = "run.sqlite"
JOURNAL = f"{FILE}-journal"
FORMAT = 2
"""Kept as SQLite's user_version. A later format must still open this one."""
_APPLICATION = b"apop"
_APPLICATION_OFFSET = 68

_FORMAT_1 = f"""
PRAGMA application_id = {int.from_bytes(_APPLICATION)};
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
"""
_ADDED_IN_2 = """
CREATE TABLE traits (setup INTEGER NOT NULL, name TEXT NOT NULL, value TEXT NOT NULL, UNIQUE (setup, name));
CREATE TABLE paths (name TEXT PRIMARY KEY, role TEXT NOT NULL);
CREATE TABLE asides (simulation INTEGER PRIMARY KEY, reason TEXT NOT NULL);
"""
_STEPS = (_FORMAT_1, _ADDED_IN_2 + "DROP TABLE logs;")
"""From each format to the next. The logs of format 1 were guesses, some of them wrong."""


def is_ours(path: Path) -> bool:
    """Whether apopt made this file. An empty one is from a run that was killed as it began."""
    try:
        with path.open("rb") as file:
            header = file.read(_APPLICATION_OFFSET + len(_APPLICATION))
    except OSError:
        return False
    return not header or header[_APPLICATION_OFFSET:] == _APPLICATION


def address(path: PurePath, options: str) -> str:
    """SQLite's URI for a file. Unlike `as_uri`, it leaves a Windows share's server in the path."""
    whole = (Path(os.path.abspath(path)) if isinstance(path, Path) else path).as_posix()
    return f"file://{'' if whole.startswith('/') else '/'}{quote(os.fsencode(whole), '/:')}?{options}"


def format_of(connection: sqlite3.Connection, folder: Path) -> int:
    """0 if it holds nothing yet."""
    version: int = connection.execute("PRAGMA user_version").fetchone()[0]
    if version > FORMAT:
        raise InputError(
            f"{folder / FILE} has format {version}, from a later apopt. Upgrade apopt to open it"
        )
    return version


def migrate(connection: sqlite3.Connection, version: int) -> None:
    """Brings a store to today's format, all or nothing."""
    if version < FORMAT:
        connection.executescript(f"BEGIN; {''.join(_STEPS[version:])} PRAGMA user_version = {FORMAT}; COMMIT")


def stand_in(connection: sqlite3.Connection, version: int) -> None:
    """Lets a reader treat an earlier format as today's, with empty tables in memory."""
    if version < FORMAT:
        connection.executescript("PRAGMA temp_store = MEMORY;" + _ADDED_IN_2.replace("TABLE", "TEMP TABLE"))
