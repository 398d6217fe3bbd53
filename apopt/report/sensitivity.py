"""What relaxing each binding limit would save, from the stored simulations alone.

Slopes of the objective and of each near limit are fitted round the best design. Lagrange multipliers
balance them, and a linear program then moves the design as far as the relaxed limit lets it.
docs/results.md gives the method and its measured accuracy.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from apopt.problem.evaluation import Evaluation, Margin, Side
from apopt.problem.space import Vector
from apopt.report.slopes import Neighbourhood, Unsupported
from apopt.report.words import BINDING
from apopt.run.history import Run

RELAXATION = 0.01
_NEAR = 0.03
"""An entry with less slack than this may come to bind as the design moves."""
_MOST_ENTRIES = 1000
_IMBALANCE = 0.15
"""The share of the objective's slope that the limits may leave unbalanced at an optimum."""
_DISAGREEMENT = 0.15
"""How far fits to different simulations may differ, as a share of the saving."""
_NEGLIGIBLE = 0.1
"""A saving below this share of all the savings is judged as if it were that large."""


@dataclass(frozen=True)
class Saving:
    constraint: str
    amount: float | None
    """By how much the objective would improve; None if it is withheld."""
    reason: str = ""


def binds(margin: Margin) -> bool:
    return margin.satisfied and (margin.relation == "==" or (margin.utilization or 0) >= BINDING)


def savings(run: Run) -> list[Saving]:
    """One for each binding limit. Raises Unsupported where none can be given."""
    best = run.best
    if not best or not run.result.success:
        raise Unsupported("no feasible design was found")
    if len(best.objectives) > 1:
        raise Unsupported("the study has several objectives")
    if not (binding := [name for name, margin in best.margins.items() if binds(margin)]):
        raise Unsupported(f"no limit is used to {BINDING:.1%} or more")
    around = Neighbourhood(run, best.x)
    entries = _Entries(best, around.evaluations)
    size = abs(best.objectives[0]) or 1.0
    rises = (np.array([other.objectives[0] for other in around.evaluations]) - best.objectives[0]) / size
    changes = np.column_stack([run.formulation.objectives[0].sign * rises, entries.changes])
    fits = [_Programme(slopes, entries, around) for slopes in around.slopes(changes)]
    if not fits[0].imbalance <= _IMBALANCE:
        raise Unsupported(
            "the simulations round this design do not show it to be an optimum. A larger budget may"
        )
    amounts = size * np.array([[fit.saving(entries.names == name) for name in binding] for fit in fits])
    floor = _NEGLIGIBLE * amounts[0].sum()
    return [
        _judged(name, best.margins[name], each, floor) for name, each in zip(binding, amounts.T, strict=True)
    ]


def _judged(name: str, margin: Margin, amounts: Vector, floor: float) -> Saving:
    if margin.relation == "==":
        return Saving(name, None, "an equality has no looser side")
    if not np.sqrt(np.mean((amounts[1:] - amounts[0]) ** 2)) <= _DISAGREEMENT * max(amounts[0], floor):
        return Saving(name, None, "fits to different simulations disagree")
    return Saving(name, float(amounts[0]) if amounts[0] > 0.01 * floor else 0.0)


class _Entries:
    """The constraint entries near their limits: their slack, and their change at each other design."""

    def __init__(self, best: Evaluation, others: list[Evaluation]) -> None:
        names, rows, ratios = [], [], []
        for name, sides in best.constraints.items():
            for place in range(len(sides)):
                for excess, has_ratio in _near_entries([e.constraints[name][place] for e in (best, *others)]):
                    names += [name] * excess.shape[1]
                    rows.append(excess)
                    ratios.append(has_ratio)
        excess = np.hstack(rows)
        self.names = np.array(names)
        self.has_ratio = np.concatenate(ratios)
        self.slack, self.changes = np.maximum(-excess[0], 0), excess[1:] - excess[0]


def _near_entries(sides: list[Side]) -> list[tuple[Vector, NDArray[np.bool_]]]:
    """One side at the best design, then at each other: a row of its near entries' excess for each."""
    first = sides[0]
    if not all(side.values.matches(first.values) for side in sides):  # Meshed anew: follow the worst entry.
        worst = np.array([[side.relative_excess.max()] for side in sides])
        return [(worst, np.array([np.all(first.limit != 0)]))]
    excess, limit = first.relative_excess.ravel(), np.broadcast_to(first.limit, first.excess.shape).ravel()
    near = np.argsort(-excess, kind="stable")[:_MOST_ENTRIES]
    near = near[(excess[near] > -_NEAR) | (limit[near] == 0) | (first.relation == "==")]
    if first.relation != "==":
        return [(np.array([side.relative_excess.flat[near] for side in sides]), limit[near] != 0)]
    signed, scale = (
        np.array([s.difference.flat[near] for s in sides]),
        np.abs(limit[near]) + (limit[near] == 0),
    )
    return [((sign * signed - first.tolerance) / scale, limit[near] != 0) for sign in (1, -1)]


class _Programme:
    """The problem made linear at the best design, with the variables' bounds as further limits."""

    def __init__(self, slopes: Vector, entries: _Entries, around: Neighbourhood) -> None:
        from scipy.optimize import nnls

        self._scale = float(np.linalg.norm(slopes[0])) or 1.0
        # A limit of zero has no ratio, so its slack is measured by the step that would use it up.
        units = np.where(entries.has_ratio, 1.0, np.linalg.norm(slopes[1:], axis=1) + 1e-300)
        self._relaxable = entries.has_ratio
        self._normals = np.vstack([slopes[1:] / units[:, None], around.bound_normals])
        self._slack = np.concatenate([entries.slack / units, around.bound_slack])
        active = self._normals[self._slack <= 1 - BINDING]
        if not active.size:  # SciPy's nnls would crash the process.
            raise Unsupported("no limit holds this design")
        multipliers, self.imbalance = nnls(active.T, -slopes[0] / self._scale, maxiter=50 * len(active))
        # What is left unbalanced is curvature or error, and would make the programme unbounded.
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
