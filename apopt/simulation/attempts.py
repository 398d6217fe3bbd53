"""When a design is tried again: for `retries`, for `retry_if`, or because its folder was taken away."""

import logging
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from apopt.simulation.anchor import Anchor
from apopt.simulation.process import Cancelled, Stop
from apopt.simulation.results import Simulation
from apopt.simulation.work_folder import Held

FIRST_WAIT, _LONGEST_WAIT = 1.0, 300.0
"""Seconds between attempts while a `retry_if` pattern is found."""
_MOST_MOVES = 10
_log = logging.getLogger("apopt")


class Attempts:
    def __init__(
        self,
        attempt: Callable[[Callable[[], Path]], Simulation],
        folder: Path,
        stop: Stop,
        retries: int,
        retry_for: float,
    ) -> None:
        """`attempt` is given a function that says where the folder is now."""
        self._attempt, self._name, self._stop = attempt, folder.name, stop
        self._retries, self._retry_for = retries, retry_for
        folder.parent.mkdir(parents=True, exist_ok=True)
        self._parent, self._moves = Anchor(folder.parent), 0

    def outcome(self) -> Simulation:
        try:
            return self._outcome()
        finally:
            self._parent.close()

    def _outcome(self) -> Simulation:
        seconds, failures, waits, first, last = 0.0, 0, 0, time.monotonic(), None
        while True:
            start = time.perf_counter()
            try:
                last = self._undisturbed()
            except Held:
                if last is None:
                    raise
            seconds += time.perf_counter() - start
            if last.is_passing and (left := first + self._retry_for - time.monotonic()) > 0:
                if not waits:
                    _log.warning(f"Waiting to try again, at no charge: {last.failure}")
                self._pause(min(FIRST_WAIT * 2 ** min(waits, 20), _LONGEST_WAIT, left), self._stop.deadline)
                waits += 1
            elif last.last_words and failures < self._retries:
                self._pause(min(0.1 * 3**failures, 60))  # A moment for a licence server or a file system.
                failures += 1
            else:
                return replace(last, seconds=seconds, attempts=1 + failures + waits)

    def _undisturbed(self) -> Simulation:
        """One attempt. If it fails after its folder was moved, that may be why, and it does not count."""
        while not self._stop.raised:
            moves = self._moves
            try:
                if not (simulation := self._attempt(self._where)).last_words or not self._was_moved(moves):
                    return simulation
            except OSError:
                if not self._was_moved(moves):
                    raise
        raise Cancelled

    def _where(self) -> Path:
        self._moves += self._parent.follow()
        return self._parent.path / self._name

    def _was_moved(self, moves: int) -> bool:
        if not (parent := self._where().parent).exists():  # Moving to another drive ends by deleting.
            parent.mkdir(parents=True)
            self._parent.close()
            self._parent, self._moves = Anchor(parent), self._moves + 1
        return moves < self._moves <= _MOST_MOVES

    def _pause(self, seconds: float, deadline: float = float("inf")) -> None:
        end = time.monotonic() + seconds
        while time.monotonic() < end and not self._stop.raised:
            if time.monotonic() > deadline:
                raise Cancelled
            time.sleep(0.02)
