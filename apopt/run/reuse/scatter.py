"""Whether repeats of a simulation differ from the original by more than they do from each other."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from apopt.problem.evaluation import Evaluation
from apopt.problem.labelled import Labelled
from apopt.run.completeness import cases_of

Readings = Mapping[str, Labelled]
SAME = 2e-5
"""A difference up to this is one in the last of six printed digits."""
_NO_SCATTER = 0.25
"""No simulator scatters by this share of a limit, so one repeat is enough to show a change."""
_SMALL = 1e-3
"""Entries below this share of an array's largest are compared as if they were that large."""
_WITHIN = 3.0
_BEYOND = {2: 200.0, 3: 15.0, 4: 6.0, 5: _WITHIN}
"""By the number of repeats, the multiple of their scatter that shows a change. Few repeats tell it poorly."""


@dataclass(frozen=True)
class Finding:
    has_changed: bool | None
    """None if it takes another repeat to tell."""
    name: str
    """What differs most."""
    difference: float
    scatter: dict[str, float]
    values: tuple[float, float]
    """Where it differs most: the original's, and the first repeat's."""


def readings(outputs: Readings, evaluation: Evaluation) -> dict[str, Labelled]:
    """The outputs in use, and each limit's values as shares of it, however small they are beside others."""
    found = {f"the output '{name}'": array for name, array in outputs.items()}
    for name, sides in evaluation.constraints.items():
        for place, side in enumerate(sides):
            if side.limit.all():
                shares = Labelled(side.values.values / np.abs(side.limit), side.values.axes)
                found[f"the limit '{name}'" + " " * place] = shares
    return found


def compare(original: Readings, repeats: Sequence[Readings], known: Mapping[str, float]) -> Finding:
    """`known` is the scatter that earlier repeats have shown."""
    scatter, ratios = {}, {}
    gaps = {
        name: float(np.mean([distance(name, original, repeat) for repeat in repeats])) for name in original
    }
    for name, gap in gaps.items():
        pairs = [distance(name, a, b) for a, b in itertools.combinations(repeats, 2)]
        spread = float(np.mean(pairs)) if pairs else 0.0
        scatter[name] = max(spread if math.isfinite(spread) else 0.0, known.get(name, 0.0))
        ratios[name] = 0.0 if gap <= SAME else gap / scatter[name] if scatter[name] else math.inf
    worst = max(gaps, key=lambda name: (ratios[name], name.startswith("the output"), gaps[name]), default="")
    has_changed: bool | None = None
    if not worst or ratios[worst] <= _WITHIN:
        has_changed = False
    elif len(repeats) > 1:
        has_changed = True if ratios[worst] > _BEYOND[len(repeats)] else None
    elif any(gap > _NO_SCATTER and name.startswith("the limit") for name, gap in gaps.items()):
        has_changed = True
    scatter = {name: spread for name, spread in scatter.items() if spread}
    return Finding(
        has_changed, worst.strip(), gaps.get(worst, 0.0), scatter, _furthest(worst, original, repeats[0])[1:]
    )


def distance(name: str, ours: Readings, theirs: Readings) -> float:
    return _furthest(name, ours, theirs)[0]


def _furthest(name: str, ours: Readings, theirs: Readings) -> tuple[float, float, float]:
    """The largest relative difference, and its two values. Where meshes differ, that of the extremes."""
    cases = [cases_of(each[name]) for each in (ours, theirs) if name in each]
    if len(cases) < 2 or (all(cases) and cases[0] != cases[1]):
        return math.inf, math.nan, math.nan
    a, b = ours[name].values, theirs[name].values
    if not ours[name].matches(theirs[name]):
        a, b = (np.array([each.min(), each.max()]) for each in (a, b))
    sizes = np.maximum(np.abs(a), np.abs(b))
    floor = 1.0 if name.startswith("the limit") else _SMALL * sizes.max()
    gaps = np.abs(a - b) / np.maximum(sizes, floor or 1.0)
    return float(gaps.max()), float(a.flat[gaps.argmax()]), float(b.flat[gaps.argmax()])
