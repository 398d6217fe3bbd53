"""Most limits hold entry by entry. Their slopes then take a few dozen evaluations, however many sizes."""

from collections.abc import Callable

import numpy as np

from apopt.problem.space import Vector
from apopt.structure.mesh import Ids

_AGREEMENT, _ROUND_OFF = 1e-3, 1e-14


def cost(count: int) -> int:
    """How often `lone_inputs` evaluates."""
    return 2 + (count - 1).bit_length()


def lone_inputs(change: Callable[[Vector], Vector], count: int, sizes: Vector) -> tuple[Ids, Vector]:
    """For each row, the one input that moves it, and its change for one step; NaN if it has several.

    `change` gives the rows' changes when each input moves by so many steps. `sizes` are the rows' own.
    """
    whole, inputs = change(np.ones(count)), np.zeros(len(sizes), np.int64)
    for digit in range((count - 1).bit_length()):
        inputs |= (change((np.arange(count) >> digit & 1) * 1.0) != 0).astype(np.int64) << digit
    inputs, steps = np.minimum(inputs, count - 1), np.random.default_rng(0).uniform(0.2, 1, count)
    error = abs(change(steps) - whole * steps[inputs])
    return inputs, np.where(error <= _AGREEMENT * abs(whole) + _ROUND_OFF * sizes, whole, np.nan)
