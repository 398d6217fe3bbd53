"""Designs that are simulated for what they teach: the first few, and geometry steps among sparse data."""

import numpy as np
from scipy.spatial.distance import cdist

from apopt.problem.space import Vector
from apopt.search.auto.data.encoding import Flags, Matrix
from apopt.search.auto.data.history import History

JITTER = 0.1
REACH = 0.2


def first(history: History) -> Vector:
    """The next design of the first sample: a star about the user's start, or about the middle."""
    population, pending = history.population, list(history.pending.values())
    if len(pending) > 2 * history.encoding.size or (history.failed and not population):
        return farthest(history)
    if population:
        anchor = population.u[0]
    elif history.start is not None or pending:
        anchor = pending[0] if history.start is None else history.start
    else:
        u = _middle(history)
        return u if history.is_new(u) else farthest(history)
    found = geometry_point(history, anchor, REACH)
    return farthest(history) if found is None else found


def _middle(history: History) -> Vector:
    encoding, space, rng = history.encoding, history.encoding.space, history.rng
    x = space.lower + (space.upper - space.lower) * rng.uniform(0.5 - JITTER, 0.5 + JITTER, len(space))
    x = np.where(space.ordered, x, rng.uniform(space.lower - 0.5, space.upper + 0.5))
    return history.legal(encoding.encode(space.snap(x)))


def anywhere(history: History) -> Vector:
    """A random point with listed values, each as likely as any other. It may break known limits."""
    u = history.rng.random(history.encoding.size)
    for features, table in history.encoding.tables.values():
        u[features] = table[history.rng.integers(len(table))]
    return u


def loneliest(history: History, points: Matrix) -> int:
    """Which of some points is farthest from all that have been visited."""
    return int(cdist(points, history.visited()).min(1, initial=np.inf).argmax())


def farthest(history: History) -> Vector:
    points = np.array([anywhere(history) for _ in range(10)])
    return history.legal(points[loneliest(history, points)])


def coverage(history: History, centre: Vector, radius: float) -> Matrix:
    """How well the designs within a few radii span each direction, as an information matrix."""
    steps = (history.visited() - centre) / radius
    lengths = np.square(steps).sum(1, keepdims=True)
    steps = steps / (1 + lengths / 4)
    return steps.T @ steps


def is_ill_poised(history: History, centre: Vector, radius: float) -> bool:
    ordered = history.encoding.ordered
    known = coverage(history, centre, radius)[np.ix_(ordered, ordered)]
    return bool(np.linalg.eigvalsh(known).min(initial=np.inf) < 0.05)


def geometry_point(
    history: History, centre: Vector, radius: float, held: Flags | None = None
) -> Vector | None:
    """A new point about `radius` from the centre, along the variable whose effect is least known."""
    encoding, rng = history.encoding, history.rng
    moves = []
    for feature in np.flatnonzero(encoding.real):
        for sign in (-1, 1):
            moves.append(np.zeros(encoding.size))
            moves[-1][feature] = np.clip(sign * radius, -centre[feature], 1 - centre[feature])
    for features, table in encoding.tables.values():
        offsets = table - centre[features]
        lengths = np.linalg.norm(offsets, axis=1)
        fitting = np.argsort(np.where(lengths > 1e-9, np.abs(lengths - radius), np.inf), kind="stable")
        for option in fitting[: min(2 * len(features), len(table) - 1)]:
            moves.append(np.zeros(encoding.size))
            moves[-1][features] = offsets[option]
    steps = np.array(moves).reshape(-1, encoding.size)
    steps /= np.maximum(np.linalg.norm(steps, axis=1, keepdims=True), radius)
    ignorance = np.linalg.inv(coverage(history, centre, radius) + 1e-3 * np.eye(encoding.size))
    worth = ((steps @ ignorance) * steps).sum(1) * rng.uniform(0.9, 1, len(steps))
    if held is not None:
        worth[steps[:, held].any(1)] = 0.0
    for move in np.argsort(-worth)[:10]:
        if history.is_new(u := history.legal(centre + moves[move])):
            return u
    return None
