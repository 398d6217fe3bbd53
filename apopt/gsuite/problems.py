"""The G-suite of Koziel and Michalewicz: bounds, numbers of constraints and optima, all as minima.

`f, g, h = PROBLEMS["G7"](x)` suits `apopt.minimize`; `PROBLEMS["G7"].outcome(x)` suits a search's `tell`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from apopt.gsuite import formulas
from apopt.problem.outcome import EQUALITY_TOLERANCE, Outcome
from apopt.problem.space import Real, Space, Vector


@dataclass(frozen=True)
class Problem:
    name: str
    formula: Callable[[Any, Vector], float]
    bounds: Sequence[tuple[float, float]]
    inequalities: int
    equalities: int
    optimum: float
    """The lowest known objective, with equalities held to 1e-4."""

    @property
    def space(self) -> Space:
        return Space([Real(low, high) for low, high in self.bounds])

    def __call__(self, x: ArrayLike) -> tuple[float, Vector, Vector]:
        """f, g and h: feasible where g <= 0 and h = 0."""
        c = np.empty(self.inequalities + self.equalities)
        f = self.formula(np.asarray(x, dtype=float).tolist(), c)
        return f, c[: self.inequalities], c[self.inequalities :]

    def outcome(self, x: Vector, tolerance: float = EQUALITY_TOLERANCE) -> Outcome:
        return Outcome(x, *self(x), tolerance)


_SUITE = [
    Problem("G1", formulas.g1, [(0, 1)] * 9 + [(0, 100)] * 3 + [(0, 1)], 9, 0, -15.0),
    Problem("G2", formulas.g2, [(0, 10)] * 20, 2, 0, -0.80361910412559),
    Problem("G3", formulas.g3, [(0, 1)] * 10, 0, 1, -1.00050010001000),
    Problem("G4", formulas.g4, [(78, 102), (33, 45)] + [(27, 45)] * 3, 6, 0, -30665.538671783),
    Problem("G5", formulas.g5, [(0, 1200)] * 2 + [(-0.55, 0.55)] * 2, 2, 3, 5126.4967140071),
    Problem("G6", formulas.g6, [(13, 100), (0, 100)], 2, 0, -6961.8138755802),
    Problem("G7", formulas.g7, [(-10, 10)] * 10, 8, 0, 24.306209068180),
    Problem("G8", formulas.g8, [(0, 10)] * 2, 2, 0, -0.095825041418036),
    Problem("G9", formulas.g9, [(-10, 10)] * 7, 4, 0, 680.63005737440),
    Problem("G10", formulas.g10, [(100, 1e4)] + [(1e3, 1e4)] * 2 + [(10, 1e3)] * 5, 6, 0, 7049.2480205287),
    Problem("G11", formulas.g11, [(-1, 1)] * 2, 0, 1, 0.7499),
]
PROBLEMS = {problem.name: problem for problem in _SUITE}
