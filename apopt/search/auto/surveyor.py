"""Decides when a descent spends simulations on a suspected corner, and sees those through."""

import numpy as np

from apopt.problem.space import Vector
from apopt.search.auto.corners import Sample, Survey
from apopt.search.auto.encoding import Indices
from apopt.search.auto.knowledge import Knowledge

ROUGH = 0.1
"""A model that is out by this share of a step's length has missed more than curvature."""
FIRST_TEST = 3
"""Such misses before a corner is tested for. Each test that finds none makes the next one rarer."""


class Surveyor:
    def __init__(self, knowledge: Knowledge) -> None:
        self._knowledge, self._corners = knowledge, knowledge.corners
        self._surveys: list[Survey] = []
        self._suspects: Indices = np.zeros(0, dtype=np.intp)
        self._misses, self._due = 0, FIRST_TEST

    @property
    def busy(self) -> bool:
        return bool(self._surveys)

    def consider(self, origin: Sample, end: Sample, error: float, suspects: Indices) -> bool:
        """Takes note of a missed step. True if a tangent will be taken where it ended."""
        step, encoding = end[0] - origin[0], self._knowledge.encoding
        length = np.linalg.norm(step)
        if self.busy or self._corners.noisy or step[~encoding.real].any() or length < 1e-3:
            return False
        if error < ROUGH * length or self._knowledge.left < 2 * encoding.size + 5:
            return False
        self._misses, self._suspects = self._misses + 1, suspects
        proved = np.isin(suspects, self._corners.entries)
        if self._misses >= self._due and not (proved.any() and proved[suspects > 0].all()):
            self._misses, self._due = 0, self._due + 1
            self._surveys = [self._corners.along(origin, end)]
        elif proved.any():
            self._surveys = [self._corners.around(end)]
            return True
        return False

    def ask(self) -> Vector | None:
        """The next design of the survey; None while its last answers are awaited."""
        survey = self._surveys[0]
        if not survey.unasked:
            return None
        survey.outstanding += 1
        return self._knowledge.legal(survey.unasked.pop())

    def tell(self, answer: Sample | None, steepness: Vector) -> bool:
        """Takes the answer to a design of the survey. True if that has proved a corner."""
        survey, corners = self._surveys[0], self._corners
        survey.outstanding -= 1
        if answer:
            survey.answers.append(answer)
        if survey.unasked or survey.outstanding:
            return False
        del self._surveys[0]
        if survey.origin is None:
            corners.add_tangent(survey, steepness)
            if corners.noisy:
                self._surveys = []
        elif corners.prove(survey, self._suspects, steepness):
            self._surveys = [corners.around(survey.base), corners.around(survey.origin)]
            return True
        return False
