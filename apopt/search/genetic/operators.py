"""The paper's selection and five operators. Mutations change a design in place; crossovers fill children.

Every draw is `rng.random()`, which gives the same stream in Python and under Numba.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from apopt.problem.space import Space, Vector
from apopt.search.compilable import compilable
from apopt.search.penalty import Matrix

NON_UNIFORM_DECAY = 5.0
"""Michalewicz's b."""
MUHLENBEIN_RANGE = 0.1
MUHLENBEIN_TERMS = 16
SBX_ETA = 2.0

REAL, WHOLE, UNORDERED = range(3)


class Box(NamedTuple):
    """A Space as arrays alone."""

    lower: Vector
    upper: Vector
    kind: NDArray[np.int64]


def box_of(space: Space) -> Box:
    kind = np.where(space.ordered, np.where(space.discrete, WHOLE, REAL), UNORDERED)
    return Box(space.lower, space.upper, kind.astype(np.int64))


@compilable
def pick(rng: Generator, count: int) -> int:
    return int(rng.random() * count)


@compilable
def linear_rank(rng: Generator, count: int) -> int:
    """Linear ranking with pressure 2: rank r (0 is best) has the chance (2 (count - r) - 1) / count^2."""
    return count - 1 - int(count * sqrt(rng.random()))


@compilable
def legal(box: Box, i: int, value: float) -> float:
    """The nearest value that variable i can take."""
    if box.kind[i] != REAL:
        value = np.floor(value + 0.5)
    return min(max(value, box.lower[i]), box.upper[i])


@compilable
def sample(rng: Generator, box: Box, x: Vector) -> None:
    """Fills x with a uniformly random design."""
    for i in range(x.size):
        margin = 0.0 if box.kind[i] == REAL else 0.5
        width = box.upper[i] - box.lower[i] + 2 * margin
        x[i] = legal(box, i, box.lower[i] - margin + rng.random() * width)


@compilable
def redraw(rng: Generator, box: Box, x: Vector, i: int) -> None:
    """A uniformly random value for variable i; for a discrete one, any but the present value."""
    value = box.lower[i] + rng.random() * (box.upper[i] - box.lower[i])
    if box.kind[i] != REAL:
        value = np.floor(value)
        value += 1.0 if value >= x[i] else 0.0
    x[i] = legal(box, i, value)


@compilable
def random_mutation(rng: Generator, box: Box, x: Vector) -> None:
    redraw(rng, box, x, pick(rng, x.size))


@compilable
def non_uniform_mutation(rng: Generator, box: Box, x: Vector, progress: float) -> None:
    """Moves every variable part of the way to a bound: less and less as `progress` goes from 0 to 1."""
    reach = (1.0 - progress) ** NON_UNIFORM_DECAY
    for i in range(x.size):
        bound = box.upper[i] if rng.random() < 0.5 else box.lower[i]
        share = 1.0 - rng.random() ** reach
        if box.kind[i] == REAL:
            x[i] = legal(box, i, x[i] + share * (bound - x[i]))
        elif box.kind[i] == WHOLE:  # Rounded at random, so that a part of a step is sometimes a whole one.
            x[i] = legal(box, i, x[i] + share * (bound - x[i]) + rng.random() - 0.5)
        elif rng.random() < share:
            redraw(rng, box, x, i)


@compilable
def muhlenbein_mutation(rng: Generator, box: Box, x: Vector) -> None:
    """Moves one variable by a tenth of its range times a sum of 1, 1/2, 1/4 ..., each taken 1 time in 16."""
    i = pick(rng, x.size)
    sign = 1.0 if rng.random() < 0.5 else -1.0
    total, term = 0.0, 1.0
    for _ in range(MUHLENBEIN_TERMS):
        if rng.random() < 1.0 / MUHLENBEIN_TERMS:
            total += term
        term *= 0.5
    distance = MUHLENBEIN_RANGE * (box.upper[i] - box.lower[i]) * total
    if box.kind[i] == UNORDERED:  # It has no near values.
        redraw(rng, box, x, i)
    else:
        x[i] = legal(box, i, x[i] + sign * (distance if box.kind[i] == REAL else max(distance, 1.0)))


@compilable
def discrete_crossover(rng: Generator, designs: Matrix, parents: tuple[int, ...], child: Vector) -> None:
    """Takes each variable from one of the rows `parents` of `designs`."""
    for i in range(child.size):
        child[i] = designs[parents[pick(rng, len(parents))], i]


@compilable
def simulated_binary_crossover(rng: Generator, box: Box, first: Vector, second: Vector) -> None:
    """Turns two parents into two children on the line through them, with one spread for all variables."""
    u = rng.random()
    spread = (2.0 * u if u <= 0.5 else 0.5 / (1.0 - u)) ** (1.0 / (SBX_ETA + 1.0))
    for i in range(first.size):
        a, b = first[i], second[i]
        if box.kind[i] != UNORDERED:
            middle, half = 0.5 * (a + b), 0.5 * spread * (a - b)
            first[i], second[i] = legal(box, i, middle + half), legal(box, i, middle - half)
        elif rng.random() < 0.5:
            first[i], second[i] = b, a
