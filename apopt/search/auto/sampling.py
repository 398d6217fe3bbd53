"""Designs that are simulated for what they teach: the first few, and probes where the data are thin."""

import numpy as np
from scipy.spatial.distance import cdist

from apopt.problem.space import Vector
from apopt.search.auto.encoding import Flags, Matrix
from apopt.search.auto.knowledge import Knowledge

JITTER = 0.1
REACH = 0.2


def first(knowledge: Knowledge) -> Vector:
    """The next design of the first sample: a star about the user's start, or about the middle."""
    population, pending = knowledge.population, list(knowledge.pending.values())
    if len(pending) > 2 * knowledge.encoding.size or (knowledge.failed and not population):
        return farthest(knowledge)
    if population:
        anchor = population.u[0]
    elif knowledge.start is not None or pending:
        anchor = pending[0] if knowledge.start is None else knowledge.start
    else:
        u = _middle(knowledge)
        return u if knowledge.is_new(u) else farthest(knowledge)
    found = probe(knowledge, anchor, REACH)
    return farthest(knowledge) if found is None else found


def _middle(knowledge: Knowledge) -> Vector:
    encoding, space, rng = knowledge.encoding, knowledge.encoding.space, knowledge.rng
    x = space.lower + (space.upper - space.lower) * rng.uniform(0.5 - JITTER, 0.5 + JITTER, len(space))
    x = np.where(space.ordered, x, rng.uniform(space.lower - 0.5, space.upper + 0.5))
    return knowledge.legal(encoding.encode(space.snap(x)))


def anywhere(knowledge: Knowledge) -> Vector:
    """A random point with listed values, each as likely as any other. It may break known limits."""
    u = knowledge.rng.random(knowledge.encoding.size)
    for features, table in knowledge.encoding.tables.values():
        u[features] = table[knowledge.rng.integers(len(table))]
    return u


def loneliest(knowledge: Knowledge, points: Matrix) -> int:
    """Which of some points is farthest from all that have been visited."""
    return int(cdist(points, knowledge.visited()).min(1, initial=np.inf).argmax())


def farthest(knowledge: Knowledge) -> Vector:
    points = np.array([anywhere(knowledge) for _ in range(10)])
    return knowledge.legal(points[loneliest(knowledge, points)])


def coverage(knowledge: Knowledge, centre: Vector, radius: float) -> Matrix:
    """How well the designs within a few radii span each direction, as an information matrix."""
    steps = (knowledge.visited() - centre) / radius
    lengths = np.square(steps).sum(1, keepdims=True)
    steps = steps / (1 + lengths / 4)
    return steps.T @ steps


def is_blind(knowledge: Knowledge, centre: Vector, radius: float) -> bool:
    ordered = knowledge.encoding.ordered
    known = coverage(knowledge, centre, radius)[np.ix_(ordered, ordered)]
    return bool(np.linalg.eigvalsh(known).min(initial=np.inf) < 0.05)


def probe(knowledge: Knowledge, centre: Vector, radius: float, held: Flags | None = None) -> Vector | None:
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
    if held is not None:
        worth[steps[:, held].any(1)] = 0.0
    for move in np.argsort(-worth)[:10]:
        if knowledge.is_new(u := knowledge.legal(centre + moves[move])):
            return u
    return None
