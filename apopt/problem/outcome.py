"""What a search method is told: the task at the start, and an outcome for each design."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from apopt.problem.space import Space, Vector

EQUALITY_TOLERANCE = 1e-4
BEYOND = 4096
NO_ENTRIES: Vector = np.zeros(0)


def property_owners(space: Space) -> NDArray[np.intp]:
    """The dimension behind each column of `Slopes`: one for each column of its `properties`, in order."""
    widths = [d.properties(np.array(d.span[:1])).shape[1] for d in space.dimensions]
    return np.repeat(np.arange(len(space)), widths)


@dataclass(frozen=True, slots=True)
class Slopes:
    """Partial derivatives of an outcome by the physical properties of its design: see `property_owners`.

    A slope is zero where a property has no effect, and NaN where its effect is not known. A search takes
    them as a prior, which the values that it is told may overrule.
    """

    objectives: NDArray[np.float64]
    """A row for `f`, then one for each of `others`."""
    rows: NDArray[np.intp]
    """The entries that have slopes, ascending, as places in `g`, `h` and each of `pieces`, end to end.

    They may differ from design to design. Of very many, give those near their limit, and for each
    variable the few that it bears on most.
    """
    entries: NDArray[np.float64]
    """A row for each of `rows`."""
    approximate: NDArray[np.bool_] | bool = False
    """For all of `rows` or for each: whether it leaves an effect out, as with frozen member forces."""
    beyond: tuple[Vector, NDArray[np.float64]] | None = None
    """The values and slopes of limits that `g` does not show yet, such as modes above those printed."""
    beyond_places: NDArray[np.intp] | None = None
    """Ascending numbers below `BEYOND` that each of those keeps from design to design. By default, from 0."""
    scatter: float = 0.0
    """How far a limit's values may stray from what its slopes foretell, without those being wrong."""


@dataclass(slots=True)
class Outcome:
    """One evaluated design, as a minimization: feasible where g <= 0 and |h| <= tolerance.

    `g` and `h` have the same length and order in every usable outcome that one search sees.
    """

    x: Vector
    """The design as evaluated. A solver's number format may have rounded the one that was asked for."""
    f: float = math.nan
    """The objective; NaN for a design that failed or was screened out, which has no `g` or `h` either."""
    g: Vector = field(default_factory=lambda: NO_ENTRIES)
    h: Vector = field(default_factory=lambda: NO_ENTRIES)
    tolerance: float | Vector = EQUALITY_TOLERANCE
    screened: float = 0.0
    """Above zero for a design left unsimulated: by how much it breaks the limits that need no simulation."""
    others: tuple[float, ...] = ()
    """The second and third objectives of a trade-off."""
    pieces: tuple[Vector, ...] = ()
    """Optional, for each objective: smooth terms of which it is the largest."""
    slopes: Callable[[], Slopes | None] | None = None
    """Works them out, which may take seconds. So a search asks only where it needs them."""

    @property
    def usable(self) -> bool:
        return not math.isnan(self.f)

    @property
    def violations(self) -> Vector:
        """The paper's v: one entry for each of g, then for each of h; zero where it holds."""
        if not self.h.size:
            return np.maximum(self.g, 0.0)
        return np.maximum(np.concatenate([self.g, np.abs(self.h) - self.tolerance]), 0.0)

    @property
    def feasible(self) -> bool:
        return self.usable and not self.violations.any()


@dataclass(frozen=True)
class Task:
    """All that a search method knows before its first design."""

    space: Space
    budget: int
    """Designs that will be evaluated from now on. Adopted, screened and discarded ones are not counted."""
    seed: int = 1
    batch: int = 1
    """How many designs are usually in progress at once."""
    start: Vector | None = None
    """The user's design. The caller evaluates it first and hands it to `adopt`."""
    exact: Callable[[Vector], Outcome] | None = None
    """What is known of a design with no simulation, at no cost to the budget.

    Its `f` is the objective, or NaN if that needs a simulation. Its `g` and `h` are the leading entries
    of the full outcome's. A design that breaks one of them is screened out instead of simulated.
    """
    population: int | None = None
    penalty: str = "adaptive"
    penalty_settings: Mapping[str, float] = field(default_factory=dict)
    objectives: int = 1
    """Two or three for a trade-off. A method never sees more than one: `Front` stands in between."""
    origin: Vector | None = None
    """An adopted design whose outcome is trusted most. A first descent on slopes sets out from it."""
    tolerance: float = 0.0
    """The share of the objective that a first descent need not trouble to gain."""
