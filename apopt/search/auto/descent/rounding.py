"""From the model's optimum between the listed values to good designs that take only listed values."""

import numpy as np

from apopt.problem.space import Vector
from apopt.search.auto.data.encoding import Encoding, Flags, Indices, Matrix
from apopt.search.auto.models.subproblem import Subproblem

OPTIONS = 6
BEAM = 200
PRICE = 30.0
SLACK = 0.5
SCATTER = 1500


def roundings(
    problem: Subproblem,
    encoding: Encoding,
    base: Vector,
    multipliers: Vector,
    radius: float,
    held: Flags | None,
) -> Matrix:
    """Legal points near `base`, one a row, by a beam search on the effect that each variable has alone."""
    options = [each for each in _options(encoding, base, radius) if held is None or not held[each[0][0]]]
    if not options:
        return base[None]
    points = np.repeat(base[None], sum(len(values) for _, values in options), axis=0)
    ends = np.cumsum([len(values) for _, values in options])
    for (features, values), end in zip(options, ends, strict=True):
        points[end - len(values) : end, features] = values
    at_base = problem.values(base[None])[0]
    effects = np.split(problem.values(points) - at_base, ends[:-1])
    worst = at_base + sum(effect.max(0) for effect in effects)
    worst[0] = np.inf
    rows = np.argsort(-worst, kind="stable")[: min((worst > 0).sum(), 3 * len(base) + 20)]
    picks = beam_search(at_base[rows], [effect[:, rows] for effect in effects], multipliers[rows])
    found = np.repeat(base[None], len(picks), axis=0)
    for (features, values), pick in zip(options, picks.T, strict=True):
        found[:, features] = values[pick]
    return found


def scattered(problem: Subproblem, encoding: Encoding, base: Vector, rng: np.random.Generator) -> Matrix:
    """Legal points, near and far, that a thin feasible slab may hold where no neighbour of `base` lies in it.

    The variables are split in two, and the halves' effects on the nearest limit are matched by sorting.
    That looks through the square of the points that it predicts.
    """
    at_base, tables = problem.values(base[None])[0], list(encoding.tables.values())
    row = 1 + int(at_base[1:].argmax())
    halves, effects = [], []
    for half in np.array_split(rng.permutation(len(tables)), 2):
        points = np.repeat(base[None], SCATTER, axis=0)
        for features, table in (tables[i] for i in half):
            nearest = np.argsort(np.square(table - base[features]).sum(1), kind="stable")
            points[:, features] = table[nearest[(len(table) * rng.random(SCATTER) ** 2).astype(int)]]
        halves.append(np.unique(points, axis=0))
        effects.append(problem.values(halves[-1])[:, row] - at_base[row])
    order = np.argsort(effects[1], kind="stable")
    places = np.searchsorted(effects[1][order], -at_base[row] - effects[0])
    pairs = [
        halves[0] + halves[1][order[np.clip(places - back, 0, len(order) - 1)]] - base for back in (1, 2)
    ]
    return np.unique(np.vstack(pairs), axis=0)


def _options(encoding: Encoding, base: Vector, radius: float) -> list[tuple[Indices, Matrix]]:
    """For each variable: its features, and the values worth trying. A real one may make up for the rest."""
    options = []
    for features, table in encoding.tables.values():
        nearest = np.argsort(np.square(table - base[features]).sum(1), kind="stable")
        options.append((features, table[nearest[: OPTIONS * min(len(features), 3)]]))
    for feature in np.flatnonzero(encoding.real):
        values = base[feature] + radius * np.array([0, -0.03, 0.03, -0.15, 0.15, -0.5, 0.5])
        options.append((np.array([feature]), np.unique(np.clip(values, 0, 1))[:, None]))
    return options


def beam_search(start: Vector, effects: list[Matrix], multipliers: Vector, width: int = BEAM) -> Indices:
    """Fixes the variables, coarsest first, and keeps the most promising partial designs.

    A partial design is charged for each limit that the remaining variables can hardly bring back, and is
    credited with slack at its multiplier for as long as they can use it.
    """
    nearest = [np.abs(effect[:2]).max(0) for effect in effects]
    order = np.argsort([-(step[0] + multipliers @ step) for step in nearest], kind="stable")
    squares = np.array([np.square(nearest[i][1:]) for i in order])
    reaches = SLACK * np.sqrt(np.maximum(squares.sum(0) - squares.cumsum(0), 0.0))
    reaches[-1] = 0.0
    prices = multipliers[1:].astype(np.float32)
    states, picks = start[None].astype(np.float32), np.zeros((1, 0), dtype=np.intp)
    for i, reach in zip(order, reaches.astype(np.float32), strict=True):
        grown = (states[:, None] + effects[i].astype(np.float32)).reshape(-1, len(start))
        limits = grown[:, 1:]
        score = grown[:, 0] + np.maximum(limits, -2 * reach) @ prices
        score += np.maximum(limits - reach, 0) @ (np.float32(1 + 2 * prices.sum()) * np.ones_like(prices))
        if i == order[-1]:
            score += PRICE * limits.max(1, initial=0)
        keep = np.argsort(score, kind="stable")[:width]
        parents, chosen = np.divmod(keep, len(effects[i]))
        states, picks = grown[keep], np.column_stack([picks[parents], chosen])
    return picks[:, np.argsort(order)]
