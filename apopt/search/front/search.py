"""The search for a front: it opens turns, hands out their designs, and tells every turn of every outcome."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import count as count_from

from apopt.problem.outcome import NO_ENTRIES, Outcome, Task
from apopt.problem.space import Vector
from apopt.search.front import aims
from apopt.search.front.aims import Aim, Gaps
from apopt.search.front.archive import Archive
from apopt.search.front.turn import Turn
from apopt.search.methods import Search

PATIENCE = 3
END_SHARE = 0.15
"""Of the simulations, the share that goes to the ends of the front once they have first been found."""
MOST_TURNS = 300
"""A large budget makes turns longer rather than more."""
MOST_OPEN = 8


class Front:
    def __init__(self, task: Task, create: Callable[[Task], Search]) -> None:
        self._task, self._create = task, create
        self._archive = Archive(task.objectives)
        self._gaps = Gaps(self._archive)
        self._open: dict[Turn, float] = {}
        """Each with the designs without a gain that will end it."""
        self._owners: dict[bytes, list[Turn]] = {}
        self._spent = 0
        self._least = task.budget // MOST_TURNS
        self._plan = self._aims()
        self._seeds = count_from(task.seed)
        create(replace(task, objectives=1))  # It refuses bad settings before anything is simulated.

    def ask(self, count: int) -> list[Vector]:
        designs: list[Vector] = []
        while len(designs) < count:
            turn = self._next_turn()
            if not (asked := turn.ask()):
                del self._open[turn]
                if not turn.spent and not turn.waiting:
                    break
            for x in asked:
                self._owners.setdefault(x.tobytes(), []).append(turn)
            designs += asked
        return designs

    def tell(self, asked: Vector, outcome: Outcome) -> None:
        owner = self._claim(asked)
        owner.tell(asked, outcome)
        if not outcome.screened:
            self._spent += 1
            self._share(outcome, owner)

    def discard(self, asked: Vector) -> None:
        self._claim(asked).discard(asked)

    def adopt(self, outcome: Outcome) -> None:
        self._share(outcome, None)

    def coefficients(self) -> Vector:
        return next(reversed(self._open)).coefficients() if self._open else NO_ENTRIES

    def _claim(self, asked: Vector) -> Turn:
        first, *others = self._owners.pop(asked.tobytes())
        if others:
            self._owners[asked.tobytes()] = others
        return first

    def _share(self, outcome: Outcome, owner: Turn | None) -> None:
        self._archive.add(outcome)
        for turn in self._open:
            if turn is not owner:
                turn.adopt(outcome)

    def _next_turn(self) -> Turn:
        """Designs in progress at once come from several turns, since each gains most from its first."""
        self._open = {turn: most for turn, most in self._open.items() if not self._is_over(turn, most)}
        idlest = min(self._open, key=lambda turn: turn.waiting, default=None)
        if idlest and (not idlest.waiting or len(self._open) >= MOST_OPEN or not self._has_started()):
            return idlest
        aim, patience = next(self._plan)
        task = replace(self._task, seed=next(self._seeds), budget=max(self._task.budget - self._spent, 1))
        turn = Turn(aim, self._archive, task, self._create)
        self._open[turn] = patience
        return turn

    def _has_started(self) -> bool:
        """Until a design passes and the variables have been tried, there is nothing to aim by."""
        tried = len(self._archive.outcomes) > min(len(self._task.space) + 1, self._task.budget // 3)
        return tried and len(self._archive.front) > 0

    def _is_over(self, turn: Turn, most_idle: float) -> bool:
        if not self._has_started():
            return False
        if turn.spent >= max(self._task.budget // (4 * self._task.objectives), 1):
            return True
        if turn.filled and turn.spent >= self._least:
            return True
        return turn.patience.idle >= max(most_idle, self._least)

    def _aims(self) -> Iterator[tuple[Aim, float]]:
        """Rounds of the ends, each more patient than the last, with gaps in between."""
        archive, objectives = self._archive, range(self._task.objectives)
        patience = PATIENCE + len(self._task.space) / 4
        while True:
            for objective in objectives:
                yield aims.end(archive, objective), patience
            for objective in objectives:
                yield aims.behind_end(archive, objective, (objective + 1) % len(objectives)), PATIENCE
            patience *= 2
            due = self._spent + len(objectives) * patience / END_SHARE
            while self._spent < due and (gap := self._gaps.widest()):
                yield gap, PATIENCE
