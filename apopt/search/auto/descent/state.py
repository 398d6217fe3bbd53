"""What a descent is asked to do, what it proposes, and what it keeps between steps."""

from dataclasses import dataclass

import numpy as np

from apopt.problem.space import Vector
from apopt.search.auto.data.corners import Sample
from apopt.search.auto.data.encoding import Flags
from apopt.search.auto.descent import constants as c


@dataclass(frozen=True)
class Plan:
    tolerance: float
    """The relative reduction below which a step is not worth a simulation."""
    radius: float = c.FIRST_RADIUS
    held: Flags | None = None
    """Features that stay as they are until the others have settled."""
    final: bool = False
    """Whether it goes on where an earlier descent ended."""


@dataclass(frozen=True, eq=False)
class Step:
    """A proposal. One that only gathers information has no origin, and predicts nothing."""

    u: Vector
    lineage: int
    origin: Sample | None = None
    """The centre that it left."""
    predicted: float = 0.0
    """The reduction in merit that the model expects."""
    length: float = 0.0
    leading: bool = False
    """Whether it is the model's best guess, rather than an alternative for a spare worker."""
    differencing: bool = False
    """Whether it is a point of a finite-difference stencil."""


@dataclass
class TrustRegion:
    """A box about the centre, flat in the features that are held."""

    radius: float
    held: Flags | None

    def expand(self, length: float) -> None:
        self.radius = min(max(self.radius, c.EXPAND * length), c.LARGEST_RADIUS)

    def shrink(self, length: float) -> None:
        """A step from an earlier, much larger region says nothing of this one."""
        if length * c.SHRINK <= self.radius:
            self.radius = c.SHRINK * min(self.radius, max(length, c.SHORTEST * self.radius))

    def widen_to(self, radius: float) -> None:
        self.radius = max(self.radius, radius)


@dataclass
class Merit:
    """The objective, plus `penalty` times the distance to the limit that is broken most."""

    penalty: float = 0.0

    def __call__(self, f: float, excess: float) -> float:
        return f + self.penalty * excess

    def update(self, multipliers: Vector, steepness: float) -> None:
        """It rises at once and falls by halves of its logarithm, so that the centre does not cycle."""
        needed = max(c.PENALTY_FACTOR * multipliers.sum(), c.LEAST_PENALTY) * steepness
        self.penalty = max(needed, np.sqrt(needed * self.penalty))


@dataclass
class Progress:
    """Counts of leading steps, and of the geometry steps that put off the end."""

    record: float = np.inf
    """The best feasible objective of this descent."""
    steps: int = 0
    misses: int = 0
    infeasible: int = 0
    """Both in a row."""
    idle: int = 0
    checks_of_geometry: int = 0
    checks_after_misses: int = 0


@dataclass
class Iteration:
    """What has been handed out from the present model."""

    proposals: int = 0
    lead: Vector | None = None
    """Where the leading step ends."""
    mends_geometry: bool = False
    """Whether a geometry step took its place."""
    finished: bool = False
