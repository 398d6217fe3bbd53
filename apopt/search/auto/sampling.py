"""Designs that are simulated for what they teach: the first few, and probes where the data are thin."""

import numpy as np

from apopt.problem.space import Vector
from apopt.search.auto.knowledge import Knowledge

MIDDLE = 0.7
JITTER = 0.1
REACH = 0.2


def middle(knowledge: Knowledge) -> Vector:
    """A point near the middle of the bounds."""
    encoding, space = knowledge.encoding, knowledge.encoding.space
    x = space.lower + (space.upper - space.lower) * knowledge.rng.uniform(
        0.5 - JITTER, 0.5 + JITTER, len(space)
    )
    x = np.where(space.ordered, x, knowledge.rng.uniform(space.lower - 0.5, space.upper + 0.5))
    return knowledge.legal(encoding.encode(space.snap(x)))


def farthest(knowledge: Knowledge) -> Vector:
    """Of some random points, the one farthest from all that have been visited."""
    encoding = knowledge.encoding
    points = encoding.spread(knowledge.rng.random((10, encoding.size)))
    visited = knowledge.visited()
    gaps = [np.square(visited - point).sum(1).min(initial=np.inf) for point in points]
    return knowledge.legal(points[np.argmax(gaps)])


def coverage(knowledge: Knowledge, centre: Vector, radius: float) -> np.ndarray:
    """How well the designs within a few radii span each direction, as an information matrix."""
    steps = (knowledge.visited() - centre) / radius
    lengths = np.square(steps).sum(1, keepdims=True)
    steps = steps / (1 + lengths / 4)
    return steps.T @ steps


def is_blind(knowledge: Knowledge, centre: Vector, radius: float) -> bool:
    ordered = knowledge.encoding.ordered
    known = coverage(knowledge, centre, radius)[np.ix_(ordered, ordered)]
    return bool(np.linalg.eigvalsh(known).min(initial=np.inf) < 0.05)


def probe(knowledge: Knowledge, centre: Vector, radius: float) -> Vector | None:
    """A new point about `radius` from the centre, along the variable whose effect is least known."""
    encoding, rng = knowledge.encoding, knowledge.rng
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
    ignorance = np.linalg.inv(coverage(knowledge, centre, radius) + 1e-3 * np.eye(encoding.size))
    worth = ((steps @ ignorance) * steps).sum(1) * rng.uniform(0.9, 1, len(steps))
    for move in np.argsort(-worth)[:10]:
        if knowledge.is_new(u := knowledge.legal(centre + moves[move])):
            return u
    return None
