"""The steps of the generational algorithm: eq. 3 to 5 of the paper on Gray-coded designs.

The paper names no operators for it. These are usual ones: linear ranking, two-point crossover, mutation bit
by bit, and the best member carried into the next generation, also with a bit flipped.
"""

import math

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from apopt.problem.space import Space, Vector
from apopt.search.compilable import allocating, compilable, copy_into
from apopt.search.genetic.baselines import ADAPTIVE
from apopt.search.genetic.operators import REAL, Box, legal, pick
from apopt.search.genetic.population import (
    Design,
    Population,
    member,
    rank,
    select,
    set_baseline,
    store,
    usable_members,
)
from apopt.search.penalty import adapt_generation

REAL_BITS = 25
CROSSOVER_RATE = 0.8
MUTATION_RATE, FEWEST_FLIPS = 0.006, 1.5
"""For each bit, and for a whole design on average."""

Bits = NDArray[np.int64]


def bits_of(space: Space) -> Bits:
    """The length of each variable's code: for a discrete one, just enough for its values."""
    widths = zip((space.upper - space.lower).tolist(), space.discrete, strict=True)
    lengths = [min(max(int(width).bit_length(), 1), 52) if whole else REAL_BITS for width, whole in widths]
    return np.array(lengths, dtype=np.int64)


@compilable
def encode(box: Box, bits: Bits, i: int, value: float) -> int:
    width, levels = box.upper[i] - box.lower[i], 1 << bits[i]
    if box.kind[i] != REAL:
        level = math.ceil((value - box.lower[i]) * levels / (width + 1.0))
    else:
        level = int((value - box.lower[i]) / width * (levels - 1) + 0.5) if width > 0.0 else 0
    return level ^ (level >> 1)


@compilable
def decode(box: Box, bits: Bits, i: int, code: int) -> float:
    width, levels = box.upper[i] - box.lower[i], 1 << bits[i]
    for shift in (1, 2, 4, 8, 16, 32):
        code ^= code >> shift
    offset = width * code / (levels - 1) if box.kind[i] == REAL else np.floor(code * (width + 1.0) / levels)
    return legal(box, i, box.lower[i] + offset)


@compilable
def unmutated_run(rng: Generator, length: int) -> int:
    """How many bits pass before the next one flips, in a code of this length."""
    rate = min(max(MUTATION_RATE, FEWEST_FLIPS / length), 0.5)
    return int(math.log(1.0 - rng.random()) / math.log(1.0 - rate))


@compilable
def breed(rng: Generator, box: Box, bits: Bits, parents: Population, child: Vector) -> None:
    length = bits.sum()
    if pick(rng, parents.f.size) == 0:  # Once a generation, on average.
        first = second = parents.order[0]
        start, end, flip, once = 0, 0, pick(rng, length), True
    else:
        first, second = select(rng, parents), select(rng, parents)
        start, end = (pick(rng, length), pick(rng, length)) if rng.random() < CROSSOVER_RATE else (0, 0)
        flip, once = unmutated_run(rng, length), False
    for i in range(child.size):
        code = encode(box, bits, i, parents.x[first, i])
        between = ((1 << min(max(start, 0), bits[i])) - 1) ^ ((1 << min(max(end, 0), bits[i])) - 1)
        code ^= (code ^ encode(box, bits, i, parents.x[second, i])) & between
        while flip < bits[i]:
            code ^= 1 << flip
            flip += length if once else 1 + unmutated_run(rng, length)
        start, end, flip = start - bits[i], end - bits[i], flip - bits[i]
        child[i] = decode(box, bits, i, code)


@allocating
def update(parents: Population) -> None:
    f, v = usable_members(parents)
    if parents.penalty.kind != ADAPTIVE:
        set_baseline(parents)
    elif f.size:
        mean, k = adapt_generation(f, v)  # Eq. 4 and 5
        parents.state["h"] = mean
        copy_into(parents.k, k)


@compilable
def admit(parents: Population, children: Population, design: Design) -> None:
    """Adds a child. A full generation takes its parents' place, and its best starts the next."""
    size = children.f.size
    store(children, children.state["count"], design)
    children.state["count"] += 1
    if children.state["count"] < size:
        return
    parents.state["generation"] += int(parents.state["count"] > 0)
    parents.state["count"] = size
    for row in range(size):
        store(parents, row, member(children, row))
    update(parents)
    rank(parents)
    store(children, 0, member(parents, parents.order[0]))
    children.state["count"] = 1
