"""The rule that says whether our runs on a problem match the published ones."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from apopt.gsuite.published import RUNS, Figures

STANDARD_ERRORS = 3
RANGE_OF_20 = 3.735
"""The expected range of 20 normal values in standard deviations. The paper gives ranges, not deviations."""


@dataclass(frozen=True)
class Verdict:
    runs: list[float | None]
    """Each run's best feasible objective; None where it found no feasible design."""
    feasible: int
    best: float | None
    mean: float | None
    worst: float | None
    limit: float
    """The highest mean that passes."""
    reason: str
    """Why the runs fall short; empty if they pass."""

    @property
    def passed(self) -> bool:
        return not self.reason


def judge(runs: Sequence[float | None], published: Figures) -> Verdict:
    """Every run must be feasible, and our mean no worse than the published one by more than three standard
    errors of the difference plus its rounding.

    A published mean that is worse than its own worst run includes infeasible runs: half of ours suffice.
    """
    values = [value for value in runs if value is not None]
    target = _target(published)
    limit = float(target) + STANDARD_ERRORS * _standard_error(values, published) + _rounding(target)
    needed = math.ceil(len(runs) / 2) if includes_infeasible(published) else len(runs)
    mean = statistics.mean(values) if values else None
    reason = ""
    if mean is None or len(values) < needed:
        reason = f"{len(runs) - len(values)} of {len(runs)} runs found no feasible design"
    elif mean > limit:
        reason = f"the mean {mean:.8g} is above the limit {limit:.8g}"
    best, worst = min(values, default=None), max(values, default=None)
    return Verdict(list(runs), len(values), best, mean, worst, limit, reason)


def includes_infeasible(published: Figures) -> bool:
    return published.mean is not None and published.worst is not None and published.mean > published.worst


def _target(published: Figures) -> Decimal:
    """The mean, but never a figure below the table's own best."""
    return max(figure for figure in (published.mean, published.best) if figure is not None)


def _rounding(figure: Decimal) -> float:
    return 0.5 * 10.0 ** int(figure.as_tuple().exponent)


def _standard_error(values: list[float], published: Figures) -> float:
    ours = statistics.variance(values) / len(values) if len(values) > 1 else 0.0
    if published.best is None or published.worst is None:
        return math.sqrt(ours)
    return math.sqrt(ours + (float(published.worst - published.best) / RANGE_OF_20) ** 2 / RUNS)
