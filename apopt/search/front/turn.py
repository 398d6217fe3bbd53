"""One short search of a trade-off. To its method it is a problem with one objective and some more limits."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from apopt.problem.outcome import NO_ENTRIES, Outcome, Slopes, Task
from apopt.problem.space import Vector
from apopt.search.front.aims import Aim
from apopt.search.front.archive import Archive, objectives_of
from apopt.search.patience import Patience
from apopt.search.protocol import Search

Indices = NDArray[np.intp]

ADOPTED = 300
GAP_GAIN = 0.1
"""In a gap, the share of its width that a design must save to count as a gain."""
NEAR = 0.3
"""A gap is filled by a design that lands within this share of its width from where it was expected."""
FAR = 0.2
"""As a share of the front's ranges."""
UNSIMULATED = 0.1
"""What a repeated or screened design counts for against a turn's patience."""


class Turn:
    def __init__(
        self, aim: Aim, archive: Archive, task: Task, create: Callable[[Task], Search], end_gain: float
    ) -> None:
        self.aim, self._ranges = aim, archive.ranges
        self._limited = np.flatnonzero(np.isfinite(aim.limits)).tolist()
        earlier = archive.nearest(aim.point, max(ADOPTED, 5 * len(task.space)))
        self._sizes = _common_sizes(earlier, len(aim.limits))
        self._exact, self._own = task.exact, slice(0)
        self.search = create(replace(task, objectives=1, exact=task.exact and self._exact_view))
        gain = (GAP_GAIN * aim.width or end_gain) * self._ranges[aim.objective]
        self.patience = Patience(absolute=gain) if len(archive.front) > 1 else Patience(relative=end_gain)
        self.waiting = self.spent = 0
        self.is_done = self._has_gained = False
        self._expected = aim.point
        for outcome in (*archive.failed, *earlier):
            self.adopt(outcome)
        self.patience.restart()

    def ask(self) -> list[Vector]:
        asked = self.search.ask(1)
        self.waiting += len(asked)
        return asked

    def tell(self, asked: Vector, outcome: Outcome) -> None:
        self.waiting -= 1
        self.search.tell(asked, view := self._view(outcome))
        if outcome.screened:
            self.patience.idle += UNSIMULATED
            return
        self.spent += 1
        self.patience.note(view)
        if self.aim.width and outcome.usable:
            self._judge_gap(outcome)

    def discard(self, asked: Vector) -> None:
        self.waiting -= 1
        self.patience.idle += UNSIMULATED
        self.search.discard(asked)

    def adopt(self, outcome: Outcome) -> None:
        self.search.adopt(view := self._view(outcome))
        idle = self.patience.idle
        self.patience.note(view)
        self.patience.idle = idle

    def coefficients(self) -> Vector:
        """Without those of the limits that this turn added."""
        return np.delete(self.search.coefficients(), self._own)

    def _judge_gap(self, outcome: Outcome) -> None:
        """A design far from the last gain means that the method has converged, and has begun to explore."""
        point, gained = objectives_of(outcome), outcome.feasible and not self.patience.idle
        miss = float(np.linalg.norm((point - self._expected) / self._ranges))
        has_left = self._has_gained and not gained and miss > FAR
        self.is_done = has_left or (outcome.feasible and miss < NEAR * self.aim.width)
        if gained:
            self._has_gained, self._expected = True, point

    def _view(self, outcome: Outcome) -> Outcome:
        if not outcome.usable:
            return outcome
        aim, ranges, limits = self.aim, self._ranges, []
        for other in self._limited:
            limits.append((self._terms(outcome, other) - aim.limits[other]) / self._scale(other))
        if aim.floor:
            other, least = aim.floor
            limits.append((least - objectives_of(outcome)[[other]]) / ranges[other])
        g = np.concatenate([outcome.g, *limits])
        self._own = slice(outcome.g.size, g.size)
        f, terms = objectives_of(outcome)[aim.objective], self._terms(outcome, aim.objective)
        slopes = outcome.slopes and partial(self._slopes_view, outcome)
        return Outcome(outcome.x, float(f), g, outcome.h, outcome.tolerance, pieces=(terms,), slopes=slopes)

    def _slopes_view(self, outcome: Outcome) -> Slopes | None:
        """The slopes of the entries of `_view`, in its order."""
        if not (outcome.slopes and (given := outcome.slopes())):
            return None
        starts = np.cumsum([0, outcome.g.size, outcome.h.size, *(terms.size for terms in outcome.pieces)])

        def stretch(k: int) -> tuple[int, Indices, Vector]:
            """Of g, h, or an objective's terms: how many entries there are, which have slopes, and those."""
            inside = (given.rows >= starts[k]) & (given.rows < starts[k + 1])
            return starts[k + 1] - starts[k], given.rows[inside] - starts[k], given.entries[inside]

        def terms(objective: int, factor: float) -> tuple[int, Indices, Vector]:
            size = self._sizes[objective]
            if size > 1 and outcome.pieces[objective].size == size:
                _, rows, entries = stretch(2 + objective)
                return size, rows, factor * entries
            return size, np.zeros(1, dtype=np.intp), factor * given.objectives[[objective]]

        aim, parts = self.aim, [stretch(0), *(terms(k, 1 / self._scale(k)) for k in self._limited)]
        if aim.floor:
            other = aim.floor[0]
            parts.append((1, np.zeros(1, dtype=np.intp), -given.objectives[[other]] / self._ranges[other]))
        parts += [stretch(1), terms(aim.objective, 1.0)] if self._sizes[aim.objective] > 1 else [stretch(1)]
        sizes, rows, entries = zip(*parts, strict=True)
        places = np.concatenate(
            [start + own for start, own in zip(np.cumsum([0, *sizes]), rows, strict=False)]
        )
        objective = given.objectives[[aim.objective]]
        return replace(
            given, objectives=objective, rows=places, entries=np.vstack(entries), approximate=False
        )

    def _scale(self, objective: int) -> float:
        return float(max(abs(self.aim.limits[objective]), 0.05 * self._ranges[objective]))

    def _terms(self, outcome: Outcome, objective: int) -> Vector:
        size = self._sizes[objective]
        if size > 1 and outcome.pieces[objective].size == size:
            return outcome.pieces[objective]
        return np.full(size, outcome.others[objective - 1] if objective else outcome.f)

    def _exact_view(self, x: Vector) -> Outcome:
        known = self._exact(x) if self._exact else Outcome(NO_ENTRIES)
        f = objectives_of(known)[self.aim.objective] if known.others else np.nan
        return Outcome(x, float(f), known.g, known.h, known.tolerance)


def _common_sizes(outcomes: list[Outcome], objectives: int) -> list[int]:
    """How many terms each objective has; one where that differs between designs, as with a new mesh."""
    sizes = [{o.pieces[k].size if o.pieces else 1 for o in outcomes} for k in range(objectives)]
    return [found.pop() if len(found) == 1 else 1 for found in sizes]
