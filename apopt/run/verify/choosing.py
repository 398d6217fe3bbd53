"""Which of the searched designs are worth a verifying simulation."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from apopt.problem.evaluation import Evaluation
from apopt.problem.space import Vector
from apopt.run.verify.findings import Findings, Seen
from apopt.search.patience import NEARER

GAIN = 2e-3
"""The share of the objective that a design must promise to save, once another has passed."""
SPACING = 0.02
"""The share of a front's extent by which a design must stand apart from the verified ones."""


class Prospect(NamedTuple):
    """A design as the corrected model sees it. Lower is better."""

    violation: float
    """With the margins."""
    objectives: tuple[float, ...]
    """As minima."""
    bare_violation: float
    number: int


def prospects(
    findings: Findings, cautious: Seen, designs: Iterable[tuple[int, Evaluation]]
) -> list[Prospect]:
    bare, found = findings.correction(), []
    for number, evaluation in designs:
        if evaluation.failure is None and not findings.has_tried(evaluation):
            seen = cautious(evaluation)
            violation = bare(evaluation).violation if seen.violation else 0.0
            found.append(Prospect(seen.violation, _minima(findings, seen), violation, number))
    return found


def winner(findings: Findings, known: Sequence[Prospect]) -> list[Prospect]:
    """The best, if it promises more than has been verified."""
    if not findings.passed:
        least = min((evaluation.violation for evaluation in findings.verified), default=np.inf)
        return [best for best in sorted(known)[:1] if best.bare_violation < NEARER * least]
    held = min(_minima(findings, evaluation)[0] for evaluation in findings.passed)
    hopeful = (p for p in known if not p.bare_violation and p.objectives[0] < held - GAIN * abs(held))
    return sorted(hopeful)[:1]


def spread(findings: Findings, known: Sequence[Prospect], count: int) -> list[Prospect]:
    """Of a front: its ends, and then each time the design that is furthest from those verified or chosen."""
    held = [np.array(_minima(findings, evaluation)) for evaluation in findings.passed]
    front: list[Prospect] = []
    for prospect in sorted(p for p in known if not p.violation):
        rivals = [*held, *(np.array(other.objectives) for other in front)]
        if not any((rival <= prospect.objectives).all() for rival in rivals):
            front.append(prospect)
    if not front:
        return [] if held else winner(findings, known)
    points: Vector = np.array([prospect.objectives for prospect in front])
    span = np.ptp([*points, *held], axis=0)
    chosen = [] if held else [*dict.fromkeys(points.argmin(axis=0).tolist())][:count]
    while len(chosen) < count:
        steps = (points[:, None] - np.array([*held, *points[chosen]])) / np.where(span > 0, span, 1)
        if (gaps := np.linalg.norm(steps, axis=2).min(axis=1)).max() < SPACING:
            break
        chosen.append(int(gaps.argmax()))
    return [front[place] for place in chosen]


def furthest(findings: Findings, designs: Sequence[Vector]) -> list[Vector]:
    """The one that lies furthest from all that were verified."""
    space, tried = findings.fine.variables.space, np.array([each.x for each in findings.verified])
    span = np.where(space.upper > space.lower, space.upper - space.lower, 1)
    return sorted(designs, key=lambda x: np.linalg.norm((tried - x) / span, axis=1).min())[-1:]


def _minima(findings: Findings, evaluation: Evaluation) -> tuple[float, ...]:
    goals = zip(findings.fine.objectives, evaluation.objectives, strict=True)
    return tuple(goal.sign * value for goal, value in goals)
