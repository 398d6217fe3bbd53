"""From the relaxed optimum of a separable approximation to designs that take only listed values."""

import numpy as np

from apopt.problem.space import Vector
from apopt.search.auto.data.encoding import Box, Indices, Matrix
from apopt.search.auto.descent.rounding import BEAM, beam_search
from apopt.search.auto.slopes.interior import Separable
from apopt.search.auto.slopes.properties import Properties
from apopt.search.auto.slopes.subproblem import Solution

OPTIONS = 5
"""Tried for a variable; twice as many for a catalog with several columns."""
WORK = 3e7
"""About how many sums the beam search, or one round of exchanges, may take."""
PRICE = 1e3
"""Of a violation, when the beam's designs are improved one variable at a time."""
POLISHED = 3


def roundings(rows: Separable, properties: Properties, z: Vector, relaxed: Solution, box: Box) -> Matrix:
    """Steps from `z` in every property, one a row, the best first."""
    base = relaxed.t[properties.owners] * properties.trend
    scale = 1 / (np.linalg.norm(np.abs(rows.direct) + np.abs(rows.reciprocal), axis=1) + 1e-300)
    multipliers = relaxed.multipliers * scale[0] / scale
    multipliers[0] = 0.0
    at_base = rows(base) * scale
    direct, reciprocal = (np.ascontiguousarray(part.T * scale) for part in (rows.direct, rows.reciprocal))
    options, effects = [], []
    for j in range(len(relaxed.t)):
        own, steps = _within_reach(properties, j, z, base, box)
        effect = (np.exp(steps) - np.exp(base[own])) @ direct[own]
        effect += (np.exp(-steps) - np.exp(-base[own])) @ reciprocal[own]
        order = np.argsort(np.square(steps - base[own]).sum(1), kind="stable")
        if len(own) > 1:
            broken = np.maximum(effect + np.minimum(at_base, 0.0), 0.0)[:, 1:]
            order = np.argsort(
                effect[:, 0] + effect @ multipliers + broken @ (multipliers + 0.3)[1:], kind="stable"
            )
        order = order[: OPTIONS * min(len(own), 2)]
        options.append((own, steps[order]))
        effects.append(effect[order].astype(np.float32))
    worst = at_base + sum(effect.max(0) for effect in effects)
    kept = np.union1d(np.flatnonzero(worst > 0), [0])
    at_base, effects = at_base[kept], [effect[:, kept] for effect in effects]
    width = int(np.clip(WORK / sum(effect.size for effect in effects), 2, BEAM))
    picks = beam_search(at_base, effects, multipliers[kept], width)
    picks = np.vstack(
        [*(_polished(at_base, effects, pick) for pick in picks[: min(POLISHED, width // 2)]), picks]
    )
    found = np.repeat(base[None], len(picks), axis=0)
    for (own, steps), pick in zip(options, picks.T, strict=True):
        found[:, own] = steps[pick]
    return found


def _within_reach(
    properties: Properties, j: int, z: Vector, base: Vector, box: Box
) -> tuple[Indices, Matrix]:
    """A variable's properties, and its steps: within the box, or to the next values. A real one fills in."""
    low, high = box[0][j], box[1][j]
    if j not in properties.tables:
        steps = base[j] + (high - low) * np.array([0, -0.02, 0.02, -0.15, 0.15])
        return np.array([j]), np.unique(np.clip(steps, low, high))[:, None]
    own, table = properties.tables[j]
    steps = table - z[own]
    outside = np.maximum(low - steps[:, 0], steps[:, 0] - high)
    if high <= low:
        return own, 0 * steps[:1]
    allowed = outside <= 0
    for side in (steps[:, 0] < low, steps[:, 0] > high):
        nearest = np.flatnonzero(side)[np.argsort(outside[side], kind="stable")]
        allowed[nearest[: 2 if len(own) == 1 else OPTIONS]] = True
    return own, steps[allowed]


def _polished(start: Vector, effects: list[Matrix], pick: Indices) -> Indices:
    """Changes one variable at a time while that helps, and two at a time if there are few."""
    pick = pick.copy()
    state = start + sum(effect[option] for effect, option in zip(effects, pick, strict=True))
    owners = np.repeat(np.arange(len(effects)), [len(effect) for effect in effects])
    firsts = np.searchsorted(owners, owners)
    for _ in range(6):
        before = pick.copy()
        for j, effect in enumerate(effects):
            states = state + (effect - effect[pick[j]])
            scores = _score(states)
            if scores.min() < scores[pick[j]]:
                pick[j] = scores.argmin()
                state = states[pick[j]]
        if (pick != before).any():
            continue
        if len(owners) ** 2 * len(start) > WORK:
            break
        moves = np.vstack([effect - effect[option] for effect, option in zip(effects, pick, strict=True)])
        first, second = np.nonzero((moves[:, :1] + moves[:, 0] < 0) & (owners[:, None] < owners))
        scores = _score(state.astype(np.float32) + moves[first] + moves[second])
        if not scores.min(initial=np.inf) < _score(state[None])[0] - 1e-6:
            break
        for move in (first[scores.argmin()], second[scores.argmin()]):
            pick[owners[move]], state = move - firsts[move], state + moves[move]
    return pick


def _score(states: Matrix) -> Vector:
    return states[:, 0] + PRICE * np.maximum(states[:, 1:], 0.0).sum(1)
