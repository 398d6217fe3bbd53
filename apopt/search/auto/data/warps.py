"""Scales on which a response may be nearer to a plane than it is as given.

A stress ratio is close to a power law of the sizes, so its logarithm is close to a plane. The search
sees only g, and not where the ratio's zero lies, so it tries several places for that pole.
"""

from dataclasses import dataclass

import numpy as np

from apopt.problem.space import Vector
from apopt.search.auto.data.encoding import Indices, Matrix

PLAIN, RATIO = 0, 1
"""Rows of `candidates`: the response as given, and as `value / limit - 1` of either sign."""


@dataclass(frozen=True)
class Warp:
    """asinh((y - pole) / softness): a logarithm on both sides of the pole, joined smoothly."""

    pole: Matrix
    softness: Matrix

    def __call__(self, y: Matrix) -> Matrix:
        return np.arcsinh((y - self.pole) / self.softness)

    def inverse(self, warped: Matrix) -> Matrix:
        return self.pole + self.softness * np.sinh(np.clip(warped, -100, 100))

    def stretch(self, y: Matrix) -> Matrix:
        """How much the response changes for a unit change on the warped scale."""
        return np.sqrt(np.square(y - self.pole) + np.square(self.softness))

    def of(self, responses: Indices | slice | int) -> "Warp":
        return Warp(self.pole[..., responses], self.softness[..., responses])

    def pick(self, rows: Indices) -> "Warp":
        """From candidates, one for each response."""
        columns = np.arange(len(rows))
        return Warp(self.pole[rows, columns], self.softness[rows, columns])


def candidates(y: Matrix, limited: np.ndarray) -> Warp:
    """Warps, one a row, for the responses in the columns of `y`. The limited ones must reach zero."""
    least, most = y.min(0), y.max(0)
    least, most = np.where(limited, np.minimum(least, 0), least), np.where(limited, np.maximum(most, 0), most)
    middle = np.median(y, axis=0)
    width = np.maximum(most - least, 1e-9 * np.abs(middle) + 1e-100)
    below, above = np.maximum(middle - least, 1e-3 * width), np.maximum(most - middle, 1e-3 * width)
    one = np.ones_like(width)
    sharp = np.where(limited, np.median(np.abs(y), axis=0), 1e-3 * np.abs(y).min(0)) + 1e-9 * width
    options: list[tuple[Vector, Vector]] = [
        (y[0], 1e4 * width),
        (-one, 0.3 * one),
        (-one, 0.003 * one),
        (one, 0.003 * one),
        (0 * one, sharp),
        (least - 0.3 * below, 0.01 * below),
        (least - 2 * below, 0.01 * below),
        (most + 0.5 * above, 0.01 * above),
    ]
    poles, softness = zip(*options, strict=True)
    return Warp(np.array(poles), np.array(softness))
