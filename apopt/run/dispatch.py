"""Gets designs evaluated: from the store where it has them, or else by the next free worker."""

import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from apopt.problem.evaluation import Evaluation
from apopt.problem.space import Vector
from apopt.run.ledger import Ledger
from apopt.run.workers import Workers
from apopt.simulation.process import Cancelled
from apopt.store.rows import Origin
from apopt.study.variables import Variables

_GLANCE = 0.2


class Diverged(Exception):
    """A replayed search proposed another design than the stored one, as after an upgrade."""


@dataclass(frozen=True)
class _Order:
    number: int
    x: Vector
    origin: Origin
    is_retry: bool = False
    folder: Path = field(default_factory=Path)
    started: float = 0.0


class Dispatcher:
    def __init__(
        self,
        ledger: Ledger,
        workers: Workers,
        variables: Variables,
        penalties: Callable[[], dict[str, float]],
    ) -> None:
        self._ledger, self._workers, self._variables, self._penalties = ledger, workers, variables, penalties
        self._waiting: deque[_Order] = deque()
        self._running: dict[int, _Order] = {}
        self.done: dict[int, Evaluation] = {}
        """Committed evaluations by number, for the caller to take."""

    @property
    def unfinished(self) -> int:
        return len(self._waiting) + len(self._running)

    def add(self, first: int, designs: list[Vector]) -> None:
        numbered = dict(enumerate(designs, first))
        stored = {
            number: self._ledger.records[number] for number in numbered if number in self._ledger.records
        }
        if not all(np.array_equal(record.x, numbered[number]) for number, record in stored.items()):
            raise Diverged
        for number, x in numbered.items():
            if number in stored:
                self.done[number] = self._ledger.recall(number)
            else:
                origin = self._ledger.archive.origin(x, self._ledger.question)
                self._waiting.append(_Order(number, x, origin))

    def add_retry(self, number: int, x: Vector) -> None:
        """Simulates a design whatever the store holds. It replaces any evaluation of this number."""
        self._waiting.append(_Order(number, x, self._ledger.archive.origin(x, self._ledger.question), True))

    def drop_waiting(self) -> None:
        self._waiting.clear()

    def step(self) -> None:
        """Starts what can start, then waits a moment for simulations to end, and commits them."""
        self._start()
        timeout = 0.0 if self.done and not self._running else _GLANCE
        while self._running and (ending := self._workers.ended(timeout)):
            order, simulation, timeout = self._running.pop(ending[0]), ending[1], 0.0
            has_failed = isinstance(simulation, Exception) or simulation.last_words
            if isinstance(simulation, Cancelled) or (has_failed and self._ledger.archive.study_has_moved):
                continue
            if isinstance(simulation, Exception):
                raise simulation
            self._ledger.archive.check_inputs(order.started, worked=not has_failed)
            self.done[order.number] = self._ledger.enter(
                order.number, order.x, order.origin, simulation, order.folder, self._penalties()
            )

    def _start(self) -> None:
        held = []
        while self._waiting and len(self._running) < self._workers.capacity:
            order = self._waiting.popleft()
            if any(other.origin.key == order.origin.key for other in self._running.values()):
                held.append(order)  # The solver would see what it sees of one that is running.
            elif not order.is_retry and (found := self._ledger.archive.find(order.origin.key)):
                self.done[order.number] = self._ledger.enter_stored(
                    order.number, order.x, *found, self._penalties()
                )
            else:
                order = replace(order, folder=self._ledger.new_folder(), started=time.monotonic())
                self._running[order.number] = order
                self._workers.submit(
                    order.number, self._variables.values(order.x), order.folder, vars(order.origin)
                )
        self._waiting.extendleft(reversed(held))
