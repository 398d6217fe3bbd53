"""Responses that are the largest of several smooth ones, as a solver's "maximum stress" is.

No smooth model fits such a corner, and the optimum usually lies in one. So once a corner is proved,
each failed step is followed by finite differences, which give a tangent to the piece that was missed.
The surrogates then model each piece as a response of its own.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np

from apopt.problem.space import Vector
from apopt.search.auto.data import warps
from apopt.search.auto.data.encoding import Encoding, Indices, Matrix

DIFFERENCE = 1e-4
TANGENTS_KEPT = 40
ALIKE = 0.1
"""Tangents whose slopes differ by less than this share belong to one piece."""
ECHO = 0.05
"""The share of the tangents' errors that the pieces keep, so that their surrogates have some doubt."""
NOISY = 10
"""Differences that give this many times the known steepness have measured noise."""

Sample = tuple[Vector, Vector]
"""A point and its responses."""


@dataclass
class Stencil:
    """Designs to simulate: along the step from `origin` to `base`, or else along each axis from `base`."""

    base: Sample
    origin: Sample | None
    unasked: list[Vector]
    answers: list[Sample]
    outstanding: int = 0


@dataclass(frozen=True)
class Tangent:
    u: Vector
    y: Vector
    slopes: Matrix
    """One row for each entry that was known to have corners, in the order of `Corners.entries`."""


class Corners:
    def __init__(self, encoding: Encoding) -> None:
        self._encoding = encoding
        self.entries: list[int] = []
        self.noisy = False
        self._tangents: deque[Tangent] = deque(maxlen=TANGENTS_KEPT)

    def along(self, origin: Sample, end: Sample) -> Stencil:
        """Four points on the line of a step: its ends, its middle, and a step back or else an eighth."""
        step = end[0] - origin[0]
        back = origin[0] - step
        inside = (back >= self._encoding.lower).all() and (back <= self._encoding.upper).all()
        return Stencil(end, origin, [origin[0] + step / 2, back if inside else origin[0] + step / 8], [])

    def around(self, base: Sample) -> Stencil:
        u, real = base[0], self._encoding.real
        steps = np.diag(np.where(u < 0.5, DIFFERENCE, -DIFFERENCE))[real]
        return Stencil(base, None, list(u + steps), [])

    def prove(self, stencil: Stencil, suspects: Indices, steepness: Vector) -> bool:
        """Notes the suspects that bend upward along the stencil's line, and all in one place."""
        if stencil.origin is None or len(stencil.answers) < 2:
            return False
        start, step = stencil.origin[0], stencil.base[0] - stencil.origin[0]
        samples = sorted(
            [stencil.origin, stencil.base, *stencil.answers], key=lambda sample: sample[0] @ step
        )
        places = np.array([(u - start) @ step / np.linalg.norm(step) for u, _ in samples])
        slopes = np.diff([y for _, y in samples], axis=0) / np.diff(places)[:, None]
        bends = np.diff(slopes, axis=0)
        curvatures = bends / (places[2:] - places[:-2])[:, None]
        unevenness = curvatures.min(0) / curvatures.max(0)
        found = (bends.sum(0) > 0.1 * steepness) & (unevenness > -0.1) & (unevenness < 0.3)
        self.entries += [entry for entry in suspects[found[suspects]].tolist() if entry not in self.entries]
        return bool(found[suspects].any())

    def add_tangent(self, stencil: Stencil, steepness: Vector) -> None:
        (u, y), entries = stencil.base, self.entries
        if len(stencil.answers) < self._encoding.real.sum():
            return
        steps = np.array([point - u for point, _ in stencil.answers])
        changes = np.array([responses[entries] - y[entries] for _, responses in stencil.answers])
        slopes = np.linalg.lstsq(steps, changes, rcond=1e-3)[0].T
        if not self._tangents and (np.linalg.norm(slopes, axis=1) > NOISY * steepness[entries]).any():
            self.noisy, self.entries = True, []
        else:
            self._tangents.append(Tangent(u, y[entries], slopes))

    def pieces(self, entry: int, u: Matrix, y: Vector) -> Matrix:
        """An entry's values `y` at the points `u`, one column a piece. The first is the largest at u[0]."""
        place, listed = self.entries.index(entry), ~self._encoding.real
        tangents = [t for t in self._tangents if place < len(t.y) and (t.u == u[0])[listed].all()]
        tangents.sort(key=lambda tangent: np.linalg.norm(tangent.u - u[0]))
        distinct: list[Tangent] = []
        for tangent in tangents:
            gaps = [np.linalg.norm(tangent.slopes[place] - other.slopes[place]) for other in distinct]
            if min(gaps, default=np.inf) > ALIKE * np.linalg.norm(tangent.slopes[place]):
                distinct.append(tangent)
        if len(distinct) < 2:
            return y[:, None]
        pieces = self._extend(distinct, place, u, y, limited=entry > 0)
        pieces -= 2 * np.maximum(pieces[0] - y[0], 0.0)
        errors = y - pieces.max(1)
        pieces += (errors[0] + ECHO * (errors - errors[0]))[:, None]
        return pieces[:, np.argsort(-pieces[0], kind="stable")]

    def _extend(self, tangents: list[Tangent], place: int, u: Matrix, y: Vector, limited: bool) -> Matrix:
        """The tangents' values at `u`, in the power and on the warped scale in which they predict best."""
        bases, heights = np.array([t.u for t in tangents]), np.array([t.y[place] for t in tangents])
        slopes = np.array([t.slopes[place] for t in tangents])
        warp = warps.candidates(y[:, None], np.array([limited]))
        forms: list[Matrix] = []
        for power in self._encoding.powers:
            at_bases, chain = self._encoding.view(bases, power)
            rises = ((self._encoding.view(u, power)[0][:, None] - at_bases) * (slopes / chain)).sum(2)
            forms.extend(warp.inverse(warp(heights) + rises[:, None] / warp.stretch(heights)).swapaxes(0, 1))
        errors = np.abs(np.max(forms, axis=2) - y)
        return forms[np.log(errors + 0.1 * np.median(errors) + 1e-300).sum(1).argmin()]
