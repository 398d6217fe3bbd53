"""Decides when a descent spends simulations on a suspected corner, and sees those through."""

import numpy as np

from apopt.problem.space import Vector
from apopt.search.auto.data.corners import Sample, Stencil
from apopt.search.auto.data.encoding import Indices
from apopt.search.auto.data.history import History

LARGE_ERROR = 0.1
"""A model that is out by this share of a step's length has missed more than curvature."""
FIRST_TEST = 3
"""Such misses before a corner is tested for. Each test that finds none makes the next one rarer."""


class FiniteDifferences:
    def __init__(self, history: History) -> None:
        self._history, self._corners = history, history.corners
        self._stencils: list[Stencil] = []
        self._suspects: Indices = np.zeros(0, dtype=np.intp)
        self._misses, self._due = 0, FIRST_TEST

    @property
    def busy(self) -> bool:
        return bool(self._stencils)

    def consider(self, origin: Sample, end: Sample, error: float, suspects: Indices) -> bool:
        """Takes note of a missed step. True if a tangent will be taken where it ended."""
        step, encoding = end[0] - origin[0], self._history.encoding
        length = np.linalg.norm(step)
        if self.busy or self._corners.noisy or step[~encoding.real].any() or length < 1e-3:
            return False
        if error < LARGE_ERROR * length or self._history.left < 2 * encoding.size + 5:
            return False
        self._misses, self._suspects = self._misses + 1, suspects
        proved = np.isin(suspects, self._corners.entries)
        if self._misses >= self._due and not (proved.any() and proved[suspects > 0].all()):
            self._misses, self._due = 0, self._due + 1
            self._stencils = [self._corners.along(origin, end)]
        elif proved.any():
            self._stencils = [self._corners.around(end)]
            return True
        return False

    def ask(self) -> Vector | None:
        """The next design of the stencil; None while its last answers are awaited."""
        stencil = self._stencils[0]
        if not stencil.unasked:
            return None
        stencil.outstanding += 1
        return self._history.legal(stencil.unasked.pop())

    def tell(self, answer: Sample | None, steepness: Vector) -> bool:
        """Takes the answer to a design of the stencil. True if that has proved a corner."""
        stencil, corners = self._stencils[0], self._corners
        stencil.outstanding -= 1
        if answer:
            stencil.answers.append(answer)
        if stencil.unasked or stencil.outstanding:
            return False
        del self._stencils[0]
        if stencil.origin is None:
            corners.add_tangent(stencil, steepness)
            if corners.noisy:
                self._stencils = []
        elif corners.prove(stencil, self._suspects, steepness):
            self._stencils = [corners.around(stencil.base), corners.around(stencil.origin)]
            return True
        return False
