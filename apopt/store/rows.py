"""The rows of run.sqlite, as objects."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from apopt.problem.space import Vector


@dataclass(frozen=True)
class Question:
    """A formulation, a method and a seed, put to one setup of the simulator. Each has its own budget."""

    id: int
    setup: int
    formulation: dict[str, Any]
    about: dict[str, Any]
    """The study's path, its search keys, the simulator's kind, the start design and library versions."""
    stop_reason: str | None
    """None while it runs, or after it was killed."""


@dataclass(frozen=True)
class Leg:
    """A stretch of a search that can be replayed: it adopted all before `first`, then followed `plan`."""

    first: int
    plan: dict[str, Any]
    started: float


@dataclass(frozen=True)
class Origin:
    """Where a simulation came from."""

    setup: int
    key: str
    question: int
    design: dict[str, Any]
    conditions: str


@dataclass(frozen=True)
class Record:
    """One evaluation, in brief. Its outputs are with its simulation."""

    number: int
    """Its place in the order of proposal, from 1. An interrupted run may leave gaps."""
    simulation: int
    reused: bool
    """It was simulated for another question, and is not charged to this one's budget."""
    x: Vector
    failure: str | None
    feasible: bool
    violation: float | None
    objectives: list[float]
    utilizations: Mapping[str, float | None]
    penalties: Mapping[str, float]
    """Each constraint's highest penalty coefficient when this design ended."""

    def rank(self, sign: float) -> tuple[bool, float, list[float], int]:
        """Lower is better: feasible, then least violating, then by the objectives in their order."""
        if self.failure is not None or self.violation is None:
            return True, math.inf, [], self.number
        return not self.feasible, self.violation, [sign * value for value in self.objectives], self.number


def best_of(records: Iterable[Record], sign: float) -> Record | None:
    return min((r for r in records if r.failure is None), key=lambda r: r.rank(sign), default=None)


def front_of(records: Iterable[Record], signs: Sequence[float]) -> list[Record]:
    """The feasible designs that no other beats in every objective, best in the first objective first."""
    ranked = sorted(
        ((tuple(np.multiply(signs, r.objectives).tolist()), r.number, r) for r in records if r.feasible),
        key=lambda entry: entry[:2],
    )
    front: list[Record] = []
    points = np.empty((len(ranked), len(signs)))
    for point, _, record in ranked:
        if not (points[: len(front)] <= point).all(axis=1).any():
            points[len(front)] = point
            front.append(record)
    return front
