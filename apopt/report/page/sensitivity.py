"""What relaxing each binding limit would save, from the stored simulations alone.

Slopes of the objective and of each near limit are fitted round the best design. Lagrange multipliers
balance them, and a linear program then moves the design as far as the relaxed limit lets it.
docs/background/savings.md gives the method.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from apopt.problem.evaluation import Evaluation, Margin, Side
from apopt.problem.space import Vector
from apopt.report.page.slopes import Neighbourhood, Unsupported
from apopt.report.verification import near_best
from apopt.report.words import BINDING, binds
from apopt.store.history import Run

RELAXATION = 0.01
_NEAR = 0.03
"""An entry with less slack than this may come to bind as the design moves."""
_MOST_ENTRIES = 1000
_MOST_LIMITS = 30
_IMBALANCE = 0.15
"""The share of the objective's slope that the limits may leave unbalanced at an optimum."""
_SCATTER = 0.15
"""How far the fits that the data allow may scatter, as a share of the saving."""
_NEGLIGIBLE = 0.1
"""A saving below this share of all the savings is judged as if it were that large."""


@dataclass(frozen=True)
class Saving:
    constraint: str
    amount: float | None
    """By how much the objective would improve; None if it is withheld."""
    reason: str = ""


def savings(run: Run) -> list[Saving]:
    """One for each binding limit. Raises Unsupported where none can be given."""
    best = run.best
    if not best or not run.result.success:
        raise Unsupported("no feasible design was found")
    if len(best.objectives) > 1:
        raise Unsupported("the study has several objectives")
    if not (binding := [name for name, margin in best.margins.items() if binds(margin)]):
        raise Unsupported(f"no limit is used to {BINDING:.1%} or more")
    if len(binding) > _MOST_LIMITS:
        raise Unsupported(f"more than {_MOST_LIMITS} limits bind")
    searched, corrected = near_best(run)
    around = Neighbourhood(searched, best.x)
    best = best if searched is run or not run.twin else run.twin
    entries = _Entries(corrected(best), map(corrected, searched.evaluations(around.records)))
    size = abs(best.objectives[0]) or 1.0
    rises = (np.array([record.objectives[0] for record in around.records]) - best.objectives[0]) / size
    changes = np.column_stack([run.formulation.objectives[0].sign * rises, entries.changes])
    fits = [_Program(slopes, entries, around) for slopes in around.slopes(changes)]
    if not fits[0].imbalance <= _IMBALANCE:
        raise Unsupported(
            "the simulations near this design do not show it to be an optimum. More of them may"
        )
    amounts = size * np.array([[fit.saving(entries.names == name) for name in binding] for fit in fits])
    floor = _NEGLIGIBLE * amounts[0].sum()
    return [_judged(n, best.margins[n], each, floor) for n, each in zip(binding, amounts.T, strict=True)]


def _judged(name: str, margin: Margin, amounts: Vector, floor: float) -> Saving:
    if margin.relation == "==":
        return Saving(name, None, "an equality has no looser side")
    scatter = np.sqrt(np.mean((amounts[1:] - amounts[0]) ** 2))
    if not scatter <= _SCATTER * max(amounts[0], floor):
        return Saving(name, None, "the simulations near this design allow answers that differ too much")
    return Saving(name, float(amounts[0]) if amounts[0] > 0.01 * floor else 0.0)


class _Track:
    """One side's entries near their limit, followed from the best design through others.

    Only these are kept of each design, since a side may have millions of entries.
    """

    def __init__(self, side: Side) -> None:
        self._side, self._same_entries = side, True
        excess, limit = side.relative_excess.ravel(), np.broadcast_to(side.limit, side.excess.shape).ravel()
        near = np.argsort(-excess, kind="stable")[:_MOST_ENTRIES]
        self._near = near[(excess[near] > -_NEAR) | (limit[near] == 0) | (side.relation == "==")]
        self._limit = np.abs(limit[self._near])
        self._rows: list[Vector] = []
        self._worst: list[float] = []
        self.add(side)

    def add(self, side: Side) -> None:
        self._worst.append(side.relative_excess.max())
        self._same_entries &= side.values.matches(self._side.values)
        if self._same_entries and side.relation == "==":  # It is two limits, a tolerance to either side.
            both = np.outer((1, -1), side.difference.flat[self._near]) - side.tolerance
            self._rows.append((both / np.where(self._limit, self._limit, 1)).ravel())
        elif self._same_entries:
            self._rows.append(side.relative_excess.flat[self._near])

    def excess(self) -> tuple[Vector, NDArray[np.bool_]]:
        """A row for each design, and for each column whether it is a share of its limit."""
        if not self._same_entries:  # Each design has its own mesh, so only the worst can be followed.
            return np.array(self._worst)[:, None], np.array([self._limit.all()])
        return np.array(self._rows), np.resize(self._limit > 0, len(self._rows[0]))


class _Entries:
    """All constraint entries near their limits: their slack, and their change at each other design."""

    def __init__(self, best: Evaluation, others: Iterable[Evaluation]) -> None:
        tracks = {
            (n, i): _Track(side) for n, sides in best.constraints.items() for i, side in enumerate(sides)
        }
        for other in others:
            for (name, place), track in tracks.items():
                track.add(other.constraints[name][place])
        blocks, ratios = zip(*(track.excess() for track in tracks.values()), strict=True)
        excess = np.hstack(blocks)
        self.names = np.repeat([name for name, _ in tracks], [len(each) for each in ratios])
        self.has_ratio = np.concatenate(ratios)
        self.slack, self.changes = np.maximum(-excess[0], 0), excess[1:] - excess[0]


class _Program:
    """The problem made linear at the best design, with the variables' bounds as further limits."""

    def __init__(self, slopes: Vector, entries: _Entries, around: Neighbourhood) -> None:
        from scipy.optimize import nnls

        self._scale = float(np.linalg.norm(slopes[0])) or 1.0
        # A limit of zero has no ratio, so its slack is measured by the step that would use it up.
        units = np.where(entries.has_ratio, 1.0, np.linalg.norm(slopes[1:], axis=1))
        units[units == 0] = 1.0
        self._relaxable = entries.has_ratio
        self._normals = np.vstack([slopes[1:] / units[:, None], around.bound_normals])
        self._slack = np.concatenate([entries.slack / units, around.bound_slack])
        active = self._normals[self._slack <= 1 - BINDING]
        if not active.size:  # SciPy's nnls would crash the process.
            raise Unsupported("no limit holds this design")
        multipliers, self.imbalance = nnls(active.T, -slopes[0] / self._scale, maxiter=50 * len(active))
        # What is left unbalanced is curvature or error, and would make the program unbounded.
        self._cost = -multipliers @ active
        self._as_it_is = self._lowest(self._slack)

    def saving(self, relaxed: NDArray[np.bool_]) -> float:
        slack = self._slack.copy()
        slack[: len(relaxed)] += RELAXATION * (relaxed & self._relaxable)
        return self._scale * (self._as_it_is - self._lowest(slack))

    def _lowest(self, slack: Vector) -> float:
        from scipy.optimize import linprog

        found = linprog(self._cost, A_ub=self._normals, b_ub=slack, bounds=(-1, 1))
        return float(found.fun) if found.success else np.nan
