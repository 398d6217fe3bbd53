"""A simulated design with its slopes, and what the values at other designs say of those slopes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from apopt.problem.outcome import BEYOND, Slopes
from apopt.problem.space import Vector
from apopt.search.auto.data.encoding import Flags, Indices, Matrix
from apopt.search.auto.data.history import History
from apopt.search.auto.data.population import Population
from apopt.search.auto.slopes.constants import CUTS
from apopt.search.auto.slopes.properties import Properties

PRINTED = 2e-6
"""The relative error of a value as a solver prints it."""
BEND = 0.6
"""The trapezoid rule may be out by this share of all the changes of slope along a step."""
SCALE, SHARE, STRAY, UNKNOWN = 1.0, 0.3, 0.1, 3.0
"""Prior errors of a wrong row: of its scale; of each slope, beside itself and beside the row; of a NaN."""


@dataclass(frozen=True, eq=False)
class Point:
    x: Vector
    u: Vector
    z: Vector
    y: Vector
    """f, g and h; then the objective's terms; then the limits beyond `g` and the cuts, or NaN."""


@dataclass(frozen=True, eq=False)
class Tangent(Point):
    rows: Indices
    """The responses that have slopes, ascending from the objective."""
    slopes: Matrix
    """By `z`, and zero where they are `unknown`."""
    unknown: Flags
    approximate: bool = False
    scatter: float = 0.0

    def places(self, rows: Indices) -> tuple[Indices, Flags]:
        """Where some responses stand among its rows, and which of them do."""
        places = np.minimum(np.searchsorted(self.rows, rows), len(self.rows) - 1)
        return places, self.rows[places] == rows

    def moved_to(self, point: Point) -> "Tangent":
        """For a design that came without slopes of its own."""
        kept = np.isfinite(point.y[self.rows])
        return Tangent(
            point.x, point.u, point.z, point.y, self.rows[kept], self.slopes[kept], self.unknown[kept]
        )

    def with_rows_broken_in(self, others: Sequence["Tangent"]) -> "Tangent":
        """Borrows the slopes of limits that seemed too slack here to be given any."""
        tangent = self
        for other in others:
            new = (other.y[other.rows] > 0) & ~tangent.places(other.rows)[1] & np.isfinite(self.y[other.rows])
            if new.any():
                rows = np.append(tangent.rows, other.rows[new])
                order = np.argsort(rows)
                shares = np.clip((1 + self.y[other.rows[new]]) / (1 + other.y[other.rows[new]]), 0.3, 1)
                slopes = np.vstack([tangent.slopes, other.slopes[new] * shares[:, None]])[order]
                unknown = np.vstack([tangent.unknown, other.unknown[new]])[order]
                tangent = replace(self, rows=rows[order], slopes=slopes, unknown=unknown)
        return tangent


def point_at(row: int, history: History, population: Population, properties: Properties) -> Point:
    u = population.u[row].copy()
    x = history.encoding.decode(u)
    y = np.concatenate([population.y[row], population.terms[row], np.full(BEYOND + CUTS, np.nan)])
    return Point(x, u, properties.encode(x), y)


def tangent_at(point: Point, given: Slopes, properties: Properties) -> Tangent:
    y, first_beyond = point.y.copy(), len(point.y) - BEYOND - CUTS
    inside = given.rows + 1 < first_beyond
    rows, parts = [np.zeros(1, dtype=np.intp), given.rows[inside] + 1], [given.objectives[:1]]
    parts.append(given.entries[inside])
    if given.beyond:
        values, slopes = (part[:BEYOND] for part in given.beyond)
        rows.append(
            first_beyond + (np.arange(len(values)) if given.beyond_places is None else given.beyond_places)
        )
        parts.append(slopes)
        y[rows[-1]] = values
    slopes = np.vstack(parts)[:, properties.columns] * np.exp(point.z)
    unknown = ~(np.abs(slopes) < 1e100)
    kept = ~unknown.all(1) & np.isfinite(y[np.concatenate(rows)])
    kept[0], slopes[unknown] = True, 0.0
    return Tangent(
        point.x,
        point.u,
        point.z,
        y,
        np.concatenate(rows)[kept],
        slopes[kept],
        unknown[kept],
        bool(np.any(given.approximate)),
        given.scatter,
    )


class Secant:
    """A step between two designs, for some responses: the change, and what the slopes explain."""

    def __init__(self, start: Tangent, end: Point, rows: Indices) -> None:
        self.step, self.middle = end.z - start.z, (end.z + start.z) / 2
        places, self.seen = start.places(rows)
        self.slopes, bend = start.slopes[places], np.abs(start.slopes[places]) @ np.square(self.step)
        if isinstance(end, Tangent):
            places, seen = end.places(rows)
            self.seen &= seen
            bend = np.abs(end.slopes[places] - self.slopes) @ np.abs(self.step)
            self.slopes = (self.slopes + end.slopes[places]) / 2
        before, after = start.y[rows], end.y[rows]
        self.seen &= np.isfinite(after - before)
        self.change = np.where(self.seen, after - before, 0.0)
        self.residual = (self.change - self.slopes @ self.step) * self.seen
        size = np.abs(before) + (rows > 0)
        self.allowed = np.where(self.seen, BEND * bend + PRINTED * size + start.scatter * (rows > 0), np.inf)
        """The residual that true slopes could leave."""
        self.swing = np.abs(self.slopes) @ np.abs(self.step) * self.seen

    def contradiction(self, weights: Vector) -> float:
        """The share of its effect on the weighted rows that true slopes could not have got wrong."""
        excess = np.maximum(np.abs(self.residual) - self.allowed, 0.0)
        return float(weights @ excess / (weights @ np.maximum(self.swing, np.abs(self.change)) + 1e-300))


def corrected(centre: Tangent, secants: Sequence[Secant]) -> Tangent:
    """Rows that the secants contradict, or that lack a slope, by Bayesian regression on the secants."""
    if not secants:
        return centre
    wrong = np.any([np.abs(s.residual) > s.allowed + 0.02 * s.swing for s in secants], axis=0)
    rows = np.flatnonzero(wrong | centre.unknown.any(1))
    if not rows.size:
        return centre
    unknown, is_wrong = centre.unknown[rows], wrong[rows, None]
    spread = np.where(unknown, UNKNOWN, STRAY * is_wrong)

    def effects(slopes: Matrix, step: Vector) -> tuple[Matrix, Matrix]:
        """Of each error, at one standard deviation."""
        size = np.sqrt(np.square(slopes).mean(1, keepdims=True))
        return slopes * step * is_wrong, np.where(size > 0, size, typical) * spread * step

    typical = np.max([np.abs(s.change[rows]) / (np.linalg.norm(s.step) + 1e-300) for s in secants], 0)[
        :, None
    ]
    own, stray = np.stack([effects(s.slopes[rows] * s.seen[rows, None], s.step) for s in secants], axis=2)
    whole = own.sum(2)
    covariance = SHARE**2 * own @ own.swapaxes(1, 2) + stray @ stray.swapaxes(1, 2)
    covariance += SCALE**2 * whole[:, :, None] * whole[:, None]
    fading = np.array([0.02 + 0.5 * np.abs(s.middle - centre.z).max() for s in secants])
    diagonal = np.einsum("ikk->ik", covariance)
    allowed = np.minimum([s.allowed[rows] for s in secants], 1e100).T
    diagonal += np.square(fading) * diagonal * 0.1 + np.square(0.3 * allowed) + 1e-200
    weights = np.linalg.solve(covariance, np.transpose([s.residual[rows] for s in secants])[:, :, None])
    here, here_stray = effects(centre.slopes[rows], np.ones_like(centre.z))
    slopes = centre.slopes.copy()
    slopes[rows] += here * (SHARE**2 * (weights * own).sum(1) + SCALE**2 * (whole[:, None] @ weights)[:, 0])
    slopes[rows] += here_stray * (weights * stray).sum(1)
    return replace(centre, slopes=slopes)
