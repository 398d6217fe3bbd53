"""The search for a front: it opens turns, hands out their designs, and tells every turn of every outcome."""

import itertools
import math
from collections.abc import Callable
from dataclasses import replace

from apopt.problem.outcome import NO_ENTRIES, Outcome, Task
from apopt.problem.space import Vector
from apopt.search.front.aims import Aim, Ends, Gaps
from apopt.search.front.archive import Archive
from apopt.search.front.turn import Turn
from apopt.search.protocol import Search, follows_slopes

MOST_TURNS = 300
"""A large budget makes turns longer rather than more, since each begins by adopting what is known."""
MOST_OPEN = 8
ADVANCE = 0.02
"""For `stop: converged`: the share of an objective's range by which a design must advance the front."""
HORIZON = 150
"""The budget that a turn's method is told of, at least. A genetic algorithm sizes its population by it."""


class Front:
    def __init__(self, task: Task, create: Callable[[Task], Search]) -> None:
        """`create` builds the chosen method for a task of one objective."""
        self._task, self._create = task, create
        self._archive = Archive(task.objectives)
        self._ends, self._gaps = Ends(self._archive, len(task.space), task.budget), Gaps(self._archive)
        self._open: list[Turn] = []
        self._owners: dict[bytes, list[Turn]] = {}
        self._spent = self._spent_on_ends = self._last_gain = 0
        self._end_gain = min(max(1 / max(task.budget, 1), 1e-3), 0.02)
        """What counts as a gain at an end: about the spacing that this budget can give the front."""
        self._seeds = itertools.count(task.seed)
        create(replace(task, objectives=1))  # It refuses bad settings before anything is simulated.

    def ask(self, count: int) -> list[Vector]:
        designs: list[Vector] = []
        while len(designs) < count and (asked := (turn := self._next_turn()).ask()):
            self._owners.setdefault(asked[0].tobytes(), []).append(turn)
            designs += asked
        return designs

    def tell(self, asked: Vector, outcome: Outcome) -> None:
        owner = self._claim(asked)
        owner.tell(asked, outcome)
        self._archive.has_slopes = follows_slopes(owner.search)
        if not outcome.screened:
            self._spent += 1
            self._spent_on_ends += not owner.aim.width
            self._share(outcome, owner)

    def discard(self, asked: Vector) -> None:
        self._claim(asked).discard(asked)

    def adopt(self, outcome: Outcome) -> None:
        self._share(outcome, None)

    @property
    def converged(self) -> bool:
        patience = max(self._last_gain / 2, 30, 3 * self._first_sample)
        return len(self._archive.front) > 0 and self._spent - self._last_gain >= patience

    @property
    def _first_sample(self) -> int:
        """About the calls in which a method learns what each variable does."""
        return self._archive.unknowns(len(self._task.space))

    def coefficients(self) -> Vector:
        return self._open[0].coefficients() if self._open else NO_ENTRIES

    def _claim(self, asked: Vector) -> Turn:
        first, *others = self._owners.pop(asked.tobytes())
        if others:
            self._owners[asked.tobytes()] = others
        return first

    def _share(self, outcome: Outcome, owner: Turn | None) -> None:
        if self._archive.advance(outcome) > ADVANCE:
            self._last_gain = self._spent
        self._archive.add(outcome)
        for turn in self._open:
            if turn is not owner:
                turn.adopt(outcome)

    def _next_turn(self) -> Turn:
        """Designs in progress at once come from several turns, since each gains most from its first."""
        started = self._has_started()
        for turn in [turn for turn in self._open if started and self._is_over(turn)]:
            self._open.remove(turn)
            self._ends.review(turn.aim, self._spent)
        has_room = started and len(self._open) < MOST_OPEN and all(self._load(t) >= 1 for t in self._open)
        if (has_room or not self._open) and (aim := self._next_aim()):
            left = max(self._task.budget - self._spent, 1)
            budget = min(left, max(HORIZON, self._task.budget // 50)) if started else left
            task = replace(self._task, seed=next(self._seeds), budget=budget)
            self._open.append(Turn(aim, self._archive, task, self._create, self._end_gain))
        return min(self._open, key=self._load)

    def _load(self, turn: Turn) -> float:
        """An end has far to go, so it gets a larger part of a batch."""
        return turn.waiting / (1 if turn.aim.width else max(self._task.batch // 4, 1))

    def _next_aim(self) -> Aim | None:
        """On a small budget the ends could take it all, so they have an allowance."""
        may_spend = self._spent_on_ends < (self._task.budget + self._spent) / 3
        end = self._ends.take(self._spent) if may_spend else None
        return end or self._gaps.widest() or self._ends.take(math.inf)

    def _has_started(self) -> bool:
        """Until a design passes and the variables have been tried, there is nothing to aim by."""
        tried = len(self._archive.outcomes) > min(2 * self._first_sample, self._task.budget // 4)
        return tried and len(self._archive.front) > 0

    def _is_over(self, turn: Turn) -> bool:
        least, most = self._task.budget // MOST_TURNS, self._task.budget // (2 * self._task.objectives)
        if turn.spent >= (least if turn.is_done else max(most, 1)):
            return True
        return turn.patience.idle >= max(turn.aim.patience, least if turn.aim.width else 3 * least)
