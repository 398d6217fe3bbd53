"""Limits that an outcome hides, and the next step may meet: higher modes, and an element's other corners."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from apopt.problem.outcome import BEYOND
from apopt.problem.space import Vector
from apopt.structure.mesh import Ids, rows_of
from apopt.study.slopes.chain import Chain
from apopt.study.slopes.columns import Modes, OutputSlopes, Points


class Hidden(NamedTuple):
    places: Ids
    """The same for the same limit in every design."""
    values: Vector
    slopes: Vector


class Beyond:
    def __init__(self, chain: Chain, limits: Ids, slopes: Vector) -> None:
        """`limits` are the chain's rows that must be at most zero, nearest first, and `slopes` are theirs."""
        self._chain, self._limits, self._slopes = chain, limits, slopes
        self._values = chain.values[limits]
        self._most = 2 * slopes.shape[1] + 200

    def nearest(self) -> Hidden | None:
        if not (parts := list(self._all())):
            return None
        places, values, slopes = map(np.concatenate, zip(*parts, strict=True))
        order = np.argsort(-values, kind="stable")[: self._most]
        places, first = np.unique(places[order] % BEYOND, return_index=True)
        return Hidden(places, values[order[first]], slopes[order[first]])

    def _all(self) -> Iterator[Hidden]:
        start = 0
        for source, own in self._chain.known.items():
            kinds = [(len(modes.values), self._higher_modes(source, modes)) for modes in own.modes]
            kinds += [(len(points.values), self._other_points(source, own, points)) for points in own.points]
            for count, found in kinds:
                if found:
                    yield found._replace(places=start + found.places)
                start += count

    def _higher_modes(self, source: str, modes: Modes) -> Hidden | None:
        """Each takes the place of the highest mode that has a lower limit."""
        rows, entries, rates = self._chain.links(source, modes.entries, self._limits)
        if not len(lower := np.flatnonzero(rates < 0)):
            return None
        numbers = rows_of(modes.entries, entries[lower])
        link, mode = lower[numbers.argmax()], numbers.max()
        higher = np.arange(mode + 1, len(modes.values))
        own = np.hstack([modes.slopes(block) for block in self._chain.blocks()])
        return Hidden(
            higher,
            self._values[rows[link]] + rates[link] * (modes.values[higher] - modes.values[mode]),
            self._slopes[rows[link]] + rates[link] * (own[higher] - own[mode]),
        )

    def _other_points(self, source: str, known: OutputSlopes, points: Points) -> Hidden | None:
        """Each takes the place of its entry, in the nearest upper limit on that."""
        rows, entries, rates = self._chain.links(source, np.unique(points.entries), self._limits)
        if not len(upper := np.flatnonzero(rates > 0)[::-1]):
            return None
        links = rows_of(entries[upper], points.entries)
        chosen, links = np.flatnonzero(links >= 0), upper[links[links >= 0]]
        below = points.values[chosen] - self._chain.outputs[source].values.ravel()[entries[links]]
        values = self._values[rows[links]] + rates[links] * below
        kept = np.argsort(-values, kind="stable")[: self._most]
        chosen, links = chosen[kept], links[kept]
        apart = [
            points.slopes(chosen, block) - known.of(block)[entries[links]] for block in self._chain.blocks()
        ]
        return Hidden(chosen, values[kept], self._slopes[rows[links]] + rates[links, None] * np.hstack(apart))
