"""Every query on run.sqlite."""

import json
import sqlite3
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from apopt.problem.caveats import Caveat
from apopt.simulation.results import Simulation
from apopt.store import database, packing
from apopt.store.rows import Leg, Origin, Question, Record

_WORTH_A_FLUSH = 0.5
"""Seconds of simulation above which a commit waits for the disk, so that it outlasts a power cut too."""


class Store:
    def __init__(self, folder: Path, writing: bool = False) -> None:
        self.folder, self._writing = folder, writing
        self._connection = database.connect(folder, writing)
        self._ask = self._connection.execute
        self._layout = lru_cache(maxsize=4)(self._read_layout)
        self._flushing: bool | None = None

    def close(self) -> None:
        database.close(self._connection, self._writing)

    @contextmanager
    def transaction(self, seconds: float = 0.0) -> Iterator[None]:
        """All or nothing. `seconds` is what it would cost to simulate its contents again."""
        if (flushing := seconds > _WORTH_A_FLUSH) != self._flushing:
            self._ask("PRAGMA synchronous = FULL" if flushing else "PRAGMA synchronous = NORMAL")
            self._flushing = flushing
        with self._connection:
            yield

    def setups(self) -> dict[int, dict[str, str]]:
        return {id: json.loads(parts) for id, parts in self._ask("SELECT id, parts FROM setups ORDER BY id")}

    def logs(self) -> list[str]:
        return [name for (name,) in self._ask("SELECT name FROM logs")]

    def save_setup(self, id: int | None, parts: Mapping[str, str], logs: Iterable[str]) -> int:
        self._connection.executemany("INSERT OR IGNORE INTO logs VALUES (?)", [(name,) for name in logs])
        return _id(self._ask("INSERT OR REPLACE INTO setups VALUES (?, ?)", (id, json.dumps(parts))))

    def questions(self) -> list[Question]:
        """The one opened last comes last."""
        rows = self._ask("SELECT id, setup, formulation, about, stop_reason FROM questions ORDER BY opened")
        return [
            Question(id, setup, json.loads(f), json.loads(about), stop) for id, setup, f, about, stop in rows
        ]

    def open_question(
        self, setup: int, digest: str, formulation: Mapping[str, Any], about: Mapping[str, Any]
    ) -> int:
        self._ask(
            """INSERT INTO questions
            VALUES (NULL, ?, ?, (SELECT 1 + IFNULL(MAX(opened), 0) FROM questions), ?, ?, NULL)
            ON CONFLICT (setup, digest) DO UPDATE SET opened = excluded.opened,
            formulation = excluded.formulation, about = excluded.about, stop_reason = NULL""",
            (setup, digest, json.dumps(formulation), json.dumps(about)),
        )
        return int(
            self._ask("SELECT id FROM questions WHERE setup = ? AND digest = ?", (setup, digest)).fetchone()[
                0
            ]
        )

    def close_question(self, id: int, stop_reason: str | None, about: Mapping[str, Any]) -> None:
        self._ask(
            "UPDATE questions SET stop_reason = ?, about = ? WHERE id = ?",
            (stop_reason, json.dumps(about), id),
        )

    def legs(self, question: int) -> list[Leg]:
        rows = self._ask("SELECT first, plan, started FROM legs WHERE question = ? ORDER BY id", (question,))
        return [Leg(first, json.loads(plan), started) for first, plan, started in rows]

    def add_leg(self, question: int, leg: Leg) -> None:
        self._ask(
            "INSERT INTO legs VALUES (NULL, ?, ?, ?, ?)",
            (question, leg.first, json.dumps(leg.plan), leg.started),
        )

    def records(self, question: int) -> list[Record]:
        rows = self._ask("SELECT * FROM evaluations WHERE question = ? ORDER BY number", (question,))
        return [
            Record(
                *(
                    number,
                    simulation,
                    bool(reused),
                    np.frombuffer(x, "<f8"),
                    failure,
                    bool(feasible),
                    violation,
                ),
                *map(json.loads, texts),
            )
            for _, number, simulation, reused, x, failure, feasible, violation, *texts in rows
        ]

    def add_record(self, question: int, r: Record) -> None:
        plain = (
            r.number,
            r.simulation,
            r.reused,
            r.x.astype("<f8").tobytes(),
            _storable(r.failure),
            r.feasible,
        )
        texts = map(json.dumps, (r.objectives, r.utilizations, r.penalties))
        self._ask(f"INSERT INTO evaluations VALUES ({_marks(11)})", (question, *plain, r.violation, *texts))

    def forget(self, question: int, record: Record) -> None:
        """Removes a failed evaluation, and its simulation unless another evaluation rests on it."""
        self._ask("DELETE FROM evaluations WHERE question = ? AND number = ?", (question, record.number))
        self._ask(
            "DELETE FROM simulations WHERE id = ? AND id NOT IN (SELECT simulation FROM evaluations)",
            (record.simulation,),
        )

    def origins(self, setup: int) -> dict[int, Origin]:
        rows = self._ask(
            "SELECT id, key, question, design, conditions FROM simulations WHERE setup = ? ORDER BY id",
            (setup,),
        )
        return {id: Origin(setup, key, q, json.loads(design), c) for id, key, q, design, c in rows}

    def count_simulations(self) -> dict[int, int]:
        return dict(self._ask("SELECT setup, COUNT(*) FROM simulations GROUP BY setup"))

    def timings(self) -> dict[int, tuple[float, float]]:
        """For each simulation: its seconds, and the Unix time at which it ended."""
        return {id: (s, ended) for id, s, ended in self._ask("SELECT id, seconds, ended FROM simulations")}

    def find(self, setup: int, key: str) -> list[tuple[int, str]]:
        """The id and conditions of each simulation of this design, the latest first."""
        query = "SELECT id, conditions FROM simulations WHERE setup = ? AND key = ? ORDER BY id DESC"
        return self._ask(query, (setup, key)).fetchall()

    def simulation(self, id: int) -> Simulation:
        layout, numbers, failure, seconds, attempts, warnings, words = self._ask(
            "SELECT layout, numbers, failure, seconds, attempts, warnings, last_words "
            "FROM simulations WHERE id = ?",
            (id,),
        ).fetchone()
        outputs = packing.unpack(self._layout(layout), numbers)
        notes = json.loads(warnings)
        caveats = (
            Caveat(n["code"], n["message"], n["refusal"], tuple(n["bears_on"]))
            for n in notes
            if isinstance(n, dict)
        )
        texts = tuple(note for note in notes if isinstance(note, str))
        return Simulation(outputs, failure, seconds, attempts, texts, words, tuple(caveats))

    def add_simulation(self, origin: Origin, s: Simulation) -> int:
        values = (
            *(origin.setup, origin.key, origin.question, json.dumps(origin.design), _storable(s.failure)),
            *(
                origin.conditions,
                s.seconds,
                s.attempts,
                time.time(),
                json.dumps([*s.warnings, *map(vars, s.caveats)]),
                _storable(s.last_words),
            ),
            *(self._layout_id(s.outputs), packing.pack_numbers(s.outputs)),
        )
        return _id(self._ask(f"INSERT INTO simulations VALUES (NULL, {_marks(len(values))})", values))

    def _layout_id(self, outputs: packing.Outputs) -> int:
        digest = packing.layout_digest(outputs)
        if row := self._ask("SELECT id FROM layouts WHERE digest = ?", (digest,)).fetchone():
            return int(row[0])
        return _id(
            self._ask("INSERT INTO layouts VALUES (NULL, ?, ?)", (digest, packing.pack_layout(outputs)))
        )

    def _read_layout(self, id: int) -> packing.Layout:
        return packing.unpack_layout(
            self._ask("SELECT layout FROM layouts WHERE id = ?", (id,)).fetchone()[0]
        )


def _id(cursor: sqlite3.Cursor) -> int:
    return cursor.lastrowid or 0


def _marks(count: int) -> str:
    return ", ".join("?" * count)


def _storable(text: str | None) -> str | None:
    """A file name that is not valid UTF-8 may stand in a reason."""
    return text and text.encode(errors="replace").decode()
