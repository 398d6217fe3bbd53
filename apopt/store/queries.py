"""Every query on run.sqlite."""

import json
import time
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from apopt.problem.caveats import Caveat
from apopt.simulation.results import Simulation
from apopt.store import packing
from apopt.store.doubts import with_doubts
from apopt.store.reader import Reader
from apopt.store.rows import Leg, Origin, Question, Record
from apopt.store.writer import Writer

_PAGE = 200
"""Rows read at a time, so that a reader fits between two commits."""
_STANDING = "id NOT IN (SELECT simulation FROM asides)"


class Store:
    def __init__(self, folder: Path, writing: bool = False) -> None:
        self._connection = Writer(folder) if writing else Reader(folder)
        self._ask = self._connection.ask
        self._layout = lru_cache(maxsize=4)(self._read_layout)

    @property
    def folder(self) -> Path:
        """Where the run is, as of the last commit."""
        return self._connection.folder

    @property
    def writer(self) -> Writer:
        assert isinstance(self._connection, Writer)
        return self._connection

    def locate(self) -> Path:
        """Where the run is now."""
        self.writer.follow()
        return self.folder

    def close(self) -> None:
        self._connection.close()

    def transaction(self, seconds: float = 0.0) -> AbstractContextManager[None]:
        """All or nothing. `seconds` is what it would cost to simulate its contents again."""
        return self.writer.transaction(seconds)

    def setups(self) -> dict[int, dict[str, str]]:
        """The one used last comes last."""
        used = "(SELECT MAX(opened) FROM questions WHERE setup = setups.id)"
        return {id: json.loads(p) for id, p in self._ask(f"SELECT id, parts FROM setups ORDER BY {used}, id")}

    def save_setup(self, id: int | None, parts: Mapping[str, str]) -> int:
        return self._put("setups", id, json.dumps(parts))

    def traits(self, setup: int) -> dict[str, Any]:
        """What has been learnt of a setup. One of format 1 has none."""
        rows = self._ask("SELECT name, value FROM traits WHERE setup = ?", (setup,))
        return {name: json.loads(value) for name, value in rows}

    def save_trait(self, setup: int, name: str, value: Any) -> None:
        self._put("traits", setup, name, json.dumps(value))

    def roles(self) -> dict[str, str]:
        return {json.loads(name): role for name, role in self._ask("SELECT name, role FROM paths")}

    def save_role(self, name: str, role: str) -> None:
        self._put("paths", json.dumps(name), role)

    def questions(self) -> list[Question]:
        """The one opened last comes last. Each has the caveats that its setup has gained since."""
        rows = self._ask("SELECT id, setup, formulation, about, stop_reason FROM questions ORDER BY opened")
        return [
            with_doubts(Question(id, setup, json.loads(f), json.loads(about), stop), self.traits(setup))
            for id, setup, f, about, stop in rows
        ]

    def find_question(self, setup: int, digest: str) -> tuple[int, str | None] | None:
        """Its id and its stop reason."""
        query = "SELECT id, stop_reason FROM questions WHERE setup = ? AND digest = ?"
        return next(iter(self._ask(query, (setup, digest))), None)

    def open_question(
        self, setup: int, digest: str, formulation: Mapping[str, Any], about: Mapping[str, Any]
    ) -> int:
        id, _ = self.find_question(setup, digest) or (None, None)
        [(opened,)] = self._ask("SELECT 1 + IFNULL(MAX(opened), 0) FROM questions")
        return self._put(
            "questions", id, setup, digest, opened, json.dumps(formulation), json.dumps(about), None
        )

    def close_question(
        self, id: int, stop_reason: str | None, about: Mapping[str, Any] | None = None
    ) -> None:
        self.writer.change(
            "UPDATE questions SET stop_reason = ?, about = IFNULL(?, about) WHERE id = ?",
            (stop_reason, about and json.dumps(about), id),
        )

    def legs(self, question: int) -> list[Leg]:
        rows = self._ask("SELECT first, plan, started FROM legs WHERE question = ? ORDER BY id", (question,))
        return [Leg(first, json.loads(plan), started) for first, plan, started in rows]

    def add_leg(self, question: int, leg: Leg) -> None:
        self._put("legs", None, question, leg.first, json.dumps(leg.plan), leg.started)

    def records(self, question: int) -> list[Record]:
        columns = "simulation, reused, x, failure, feasible, violation, objectives, utilizations, penalties"
        rows = self._pages("number", columns, "evaluations", f"question = {question:d}")
        return [
            Record(
                *(number, simulation, bool(reused), np.frombuffer(x, "<f8"), failure, bool(ok), violation),
                *map(json.loads, texts),
            )
            for number, simulation, reused, x, failure, ok, violation, *texts in rows
        ]

    def add_record(self, question: int, r: Record) -> None:
        """It takes the place of any of its number."""
        plain = (r.number, r.simulation, r.reused, r.x.astype("<f8").tobytes(), _storable(r.failure))
        texts = map(json.dumps, (r.objectives, r.utilizations, r.penalties))
        self._put("evaluations", question, *plain, r.feasible, r.violation, *texts)

    def forget(self, question: int, record: Record) -> None:
        """Removes an evaluation. Its simulation stays."""
        self.writer.change(
            "DELETE FROM evaluations WHERE question = ? AND number = ?", (question, record.number)
        )

    def set_aside(self, simulation: int, reason: str) -> None:
        """It stays stored, but is never reused."""
        self._put("asides", simulation, reason)

    def origins(self, setup: int) -> dict[int, Origin]:
        """Of the simulations that have not been set aside."""
        where = f"+setup = {setup:d} AND {_STANDING}"
        rows = self._pages("id", "key, question, design, conditions", "simulations", where)
        return {id: Origin(setup, key, q, json.loads(design), c) for id, key, q, design, c in rows}

    def count_simulations(self) -> dict[int, int]:
        return dict(self._ask(f"SELECT setup, COUNT(*) FROM simulations WHERE {_STANDING} GROUP BY setup"))

    def has_worked(self, setup: int) -> bool:
        return bool(
            self._ask("SELECT 1 FROM simulations WHERE setup = ? AND last_words = '' LIMIT 1", (setup,))
        )

    def timings(self) -> dict[int, tuple[float, float]]:
        """For each simulation: its seconds, and the Unix time at which it ended."""
        return {id: (s, ended) for id, s, ended in self._pages("id", "seconds, ended", "simulations", "1")}

    def find(self, setup: int, key: str) -> list[tuple[int, str]]:
        """The id and conditions of each simulation of this design that stands, the latest first."""
        where = f"setup = ? AND key = ? AND {_STANDING}"
        return self._ask(
            f"SELECT id, conditions FROM simulations WHERE {where} ORDER BY id DESC", (setup, key)
        )

    def conditions(self, simulation: int) -> str:
        return str(self._ask("SELECT conditions FROM simulations WHERE id = ?", (simulation,))[0][0])

    def simulation(self, id: int) -> Simulation:
        [(layout, numbers, failure, seconds, attempts, warnings, words)] = self._ask(
            "SELECT layout, numbers, failure, seconds, attempts, warnings, last_words "
            "FROM simulations WHERE id = ?",
            (id,),
        )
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
        return self._put(
            *("simulations", None, origin.setup, origin.key, origin.question, json.dumps(origin.design)),
            *(_storable(s.failure), origin.conditions, s.seconds, s.attempts, time.time(), _notes(s)),
            *(_storable(s.last_words), self._layout_id(s.outputs), packing.pack_numbers(s.outputs)),
        )

    def save_caveats(self, id: int, simulation: Simulation) -> None:
        self.writer.change("UPDATE simulations SET warnings = ? WHERE id = ?", (_notes(simulation), id))

    def _put(self, table: Any, *values: Any) -> int:
        marks = ", ".join("?" * len(values))
        return self.writer.change(f"INSERT OR REPLACE INTO {table} VALUES ({marks})", values)

    def _pages(self, key: str, columns: str, table: str, where: str) -> Iterator[Any]:
        query = f"SELECT {key}, {columns} FROM {table} WHERE {where} AND {key} > ? ORDER BY 1 LIMIT {_PAGE}"
        last = 0
        while rows := self._ask(query, (last,)):
            yield from rows
            last = rows[-1][0]

    def _layout_id(self, outputs: packing.Outputs) -> int:
        digest = packing.layout_digest(outputs)
        if rows := self._ask("SELECT id FROM layouts WHERE digest = ?", (digest,)):
            return int(rows[0][0])
        return self._put("layouts", None, digest, packing.pack_layout(outputs))

    def _read_layout(self, id: int) -> packing.Layout:
        return packing.unpack_layout(self._ask("SELECT layout FROM layouts WHERE id = ?", (id,))[0][0])


def _notes(simulation: Simulation) -> str:
    return json.dumps([*simulation.warnings, *map(vars, simulation.caveats)])


def _storable(text: str | None) -> str | None:
    """A file name that is not valid UTF-8 may stand in a reason."""
    return text and text.encode(errors="replace").decode()
