"""Two models on one batch system. They take turns, so that one's idle jobs never keep the other's queued."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from apopt.run.workers import Ending, Workers


class InTurn:
    """Workers that give up their jobs when their `rival` needs some, and are made anew afterwards."""

    def __init__(self, make: Callable[[], Workers]) -> None:
        self._make, self._workers, self._is_used = make, make(), False
        self.rival: InTurn | None = None

    @property
    def elastic(self) -> bool:
        return self._workers.elastic

    @property
    def capacity(self) -> int:
        return self._workers.capacity

    def submit(self, number: int, values: Mapping[str, Any], folder: Path, ticket: Mapping[str, Any]) -> None:
        if self.rival:
            self.rival._give_way()
        self._is_used = True
        self._workers.submit(number, values, folder, ticket)

    def ended(self, timeout: float) -> Ending | None:
        return self._workers.ended(timeout)

    def close(self) -> None:
        self._workers.close()

    def _give_way(self) -> None:
        if self._is_used:
            self._workers.close()
            self._workers, self._is_used = self._make(), False


def taking_turns(first: Callable[[], Workers], second: Callable[[], Workers]) -> tuple[Workers, Workers]:
    one, other = InTurn(first), InTurn(second)
    one.rival, other.rival = other, one
    return one, other
