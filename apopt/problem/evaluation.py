"""A judged design: its objectives and both sides of each constraint, or the reason that it failed."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from apopt.problem.caveats import Caveat
from apopt.problem.labelled import Labelled
from apopt.problem.space import Vector


@dataclass(frozen=True)
class Margin:
    """A constraint at its worst entry."""

    satisfied: bool
    value: float
    limit: float
    utilization: float | None
    """1 on the limit and more beyond it; None where no ratio exists, as with a limit of zero."""
    where: str | None
    relation: str


@dataclass(frozen=True)
class Side:
    """`values relation limit`, entry by entry. `limit` broadcasts to the values.

    A constraint has several sides when it is a chain, or when `abs`, `max` or `min` was opened up into
    smooth entries. It holds exactly when all of its sides do.
    """

    values: Labelled
    relation: str
    limit: Vector
    tolerance: float

    @cached_property
    def difference(self) -> Vector:
        """How far each entry lies beyond the limit; for an equality, signed."""
        values = self.values.values
        return self.limit - values if self.relation == ">=" else values - self.limit

    @cached_property
    def excess(self) -> Vector:
        """Above zero exactly where the comparison fails."""
        return (np.abs(self.difference) if self.relation == "==" else self.difference) - self.tolerance

    @cached_property
    def relative_excess(self) -> Vector:
        return self.excess / np.where(self.limit == 0, 1.0, np.abs(self.limit))

    @property
    def finite(self) -> bool:
        return bool(np.isfinite(self.difference).all())

    @cached_property
    def satisfied(self) -> bool:
        return bool(np.all(self.excess <= 0))

    def utilization(self) -> Vector:
        """Demand over capacity for each entry; NaN where there is no such ratio."""
        values, limit = self.values.values, self.limit
        with np.errstate(all="ignore"):
            if self.relation == "==":
                ratio = np.abs(self.difference) / self.tolerance
            else:
                is_capacity = limit > 0 if self.relation == "<=" else limit < 0
                inverse = np.where(values * limit > 0, limit / values, np.nan)
                ratio = np.where(is_capacity, values / limit, inverse)
        return np.where(np.isfinite(ratio), ratio, np.nan)

    @cached_property
    def worst_entry(self) -> int:
        if self.limit.size == 1 and self.relation != "==":  # Beside a huge limit, all excesses round alike.
            return int(self.values.values.argmax() if self.relation == "<=" else self.values.values.argmin())
        return int(self.relative_excess.argmax())

    @cached_property
    def worst_utilization(self) -> float | None:
        utilization = float(self.utilization().flat[self.worst_entry])
        return None if math.isnan(utilization) else utilization + 0.0

    def margin(self) -> Margin:
        entry = self.worst_entry
        return Margin(
            satisfied=self.satisfied,
            value=float(self.values.values.flat[entry]) + 0.0,
            limit=float(np.broadcast_to(self.limit, self.values.values.shape).flat[entry]),
            utilization=self.worst_utilization,
            where=self.values.where(entry) or None,
            relation=self.relation,
        )


@dataclass(frozen=True)
class Evaluation:
    x: Vector
    objectives: tuple[float, ...] = ()
    """As the study writes them: one to be maximized is not negated."""
    constraints: Mapping[str, tuple[Side, ...]] = field(default_factory=dict)
    failure: str | None = None
    pieces: tuple[Vector, ...] = ()
    """For each objective, as a minimum: smooth terms of which it is the largest. Empty if none has any."""
    caveats: tuple[Caveat, ...] = ()
    warnings: tuple[str, ...] = ()
    """The solver's and the readers', about this design's simulation."""
    outputs: Mapping[str, Labelled | str] = field(default_factory=dict, repr=False)
    """What it was judged on, by source, as the simulation gave it."""

    @cached_property
    def feasible(self) -> bool:
        sides = (side for sides in self.constraints.values() for side in sides)
        return self.failure is None and all(side.satisfied for side in sides)

    @cached_property
    def violation(self) -> float:
        """The sum over constraints of the worst entry's excess, as a fraction of its limit."""
        return float(sum(max(0.0, _badness(side)[1]) for side in self._worst_sides.values()))

    @property
    def utilizations(self) -> dict[str, float | None]:
        return {name: side.worst_utilization for name, side in self._worst_sides.items()}

    @cached_property
    def margins(self) -> dict[str, Margin]:
        return {name: side.margin() for name, side in self._worst_sides.items()}

    @cached_property
    def _worst_sides(self) -> dict[str, Side]:
        return {name: max(sides, key=_badness) for name, sides in self.constraints.items()}


def worst_excess(sides: Iterable[Side]) -> float:
    """Of a constraint, as a share of its limit. Below zero where it holds."""
    return max(float(side.relative_excess.max()) for side in sides)


def _badness(side: Side) -> tuple[bool, float, float]:
    excess = float(side.relative_excess.flat[side.worst_entry])
    value = float(side.values.values.flat[side.worst_entry])
    return not side.satisfied, excess, -value if side.relation == ">=" else value
