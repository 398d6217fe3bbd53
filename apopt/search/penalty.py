"""The adaptive penalty of Barbosa and Lemonge (2003), numbered as in their paper.

`f` holds the objectives of a population and `v` its violations, one row a design and one column a
constraint entry. Failed and screened designs have neither, and must be left out. In a steady-state search:

    h, k = adapt(f, v, k)            # at the start with k = zeros, then whenever Figure 1 says so
    order = np.argsort(population_fitness(f, v, h, k))
"""

import numpy as np
from numpy.typing import NDArray

from apopt.problem.space import Vector
from apopt.search.compilable import allocating, compilable

Matrix = NDArray[np.float64]

LARGEST = 1e150
"""No coefficient exceeds this. Violations capped at it too give a fitness that cannot overflow."""


@compilable
def reference(f: Vector, total_violation: Vector) -> float:
    """Eq. 6, h: the best feasible objective, or the worst objective while nothing is feasible."""
    best, worst = np.inf, -np.inf
    for i in range(f.size):
        worst = max(worst, f[i])
        if total_violation[i] == 0.0:
            best = min(best, f[i])
    return best if best < np.inf else worst


@compilable
def magnitude(h: float, f: Vector) -> float:
    """The size of the objective in eq. 5 and 7: |h|.

    At h = 0 the equations would switch the penalty off, so the mean of |f| stands in, or else 1.
    """
    if h != 0.0:
        return abs(h)
    typical = 0.0
    for value in f:
        typical += abs(value) / f.size
    return typical if typical > 0.0 else 1.0


@allocating
def coefficients(size: float, mean_violation: Vector) -> Vector:
    """Eq. 5 and 7: k_j = size <v_j> / sum_l <v_l>^2. All zero when nothing is violated."""
    total = mean_violation.sum()
    if total == 0.0:
        return np.zeros(mean_violation.size)
    share = mean_violation / total  # Squares of shares neither overflow nor vanish.
    return share * min(size / max(total * np.dot(share, share), 1.0 / LARGEST), LARGEST)


@allocating
def mean_violations(v: Matrix) -> Vector:
    """The paper's <v_j>: each entry's violation averaged over the population."""
    return np.dot(np.ones(v.shape[0]), v) / v.shape[0]


@allocating
def total_violations(v: Matrix) -> Vector:
    """Each design's violations added up: zero exactly where it is feasible."""
    return np.dot(v, np.ones(v.shape[1]))


@allocating
def adapt(f: Vector, v: Matrix, k: Vector) -> tuple[float, Vector]:
    """The steady-state update: h by eq. 6, and coefficients by eq. 7 that never fall below `k`."""
    h = reference(f, total_violations(v))
    return h, np.maximum(k, coefficients(magnitude(h, f), mean_violations(v)))


@allocating
def adapt_generation(f: Vector, v: Matrix) -> tuple[float, Vector]:
    """The generational update: the mean objective for eq. 4, and coefficients by eq. 5."""
    mean = f.sum() / f.size
    return mean, coefficients(magnitude(mean, f), mean_violations(v))


@compilable
def fitness(f: float, v: Vector, h: float, k: Vector) -> float:
    """Eq. 3 and 4 for one design: f if it is feasible, else max(f, h) + sum_j k_j v_j. Lower is better."""
    return max(f, h) + np.dot(k, v) if v.any() else f


@allocating
def population_fitness(f: Vector, v: Matrix, h: float, k: Vector) -> Vector:
    """`fitness` of every row at once."""
    return np.where(total_violations(v) > 0.0, np.maximum(f, h) + np.dot(v, k), f)
