"""Which variable changes which element, found by writing the deck with groups of variables changed.

So it holds through any template. Variables that share no element can then be varied in one deck.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from apopt.problem.space import Vector
from apopt.structure.mesh import Ids


class Numbered(Protocol):
    def numbers(self) -> tuple[Vector, Ids]:
        """All that a variable may change, and for each number its element, counted from 0 in order."""


Flags = NDArray[np.bool_]
Build = Callable[[Ids], Numbered | None]
"""The structure with these columns changed; None if that spoils the deck or changes its layout."""
_SHARE, _PATIENCE, _MOST_ROUNDS = 0.3, 6, 60
"""Where a number has several suspects, random groups of this share are tried, until so many clear none."""


@dataclass(frozen=True)
class Colour:
    """Columns, no two of which change the same element."""

    columns: Ids
    owners: Ids
    """For each element, the one of them that changes it, or -1."""


def find_colours(base: Numbered, build: Build, columns: Ids) -> list[Colour]:
    """Those of `columns` that change no element come last, in a colour that owns none."""
    columns = _harmless(build, columns)
    if not len(columns):
        return []
    numbers, elements = base.numbers()

    def changes(group: Flags) -> Flags:
        other = build(columns[group])
        return differing(other.numbers()[0], numbers) if other else np.ones(len(numbers), bool)

    groups = _binary_groups(len(columns))
    changed = np.array([changes(group) for group in groups])
    varying = np.flatnonzero(changed.any(axis=0))
    changed = changed[:, varying]
    kinds, suspects = _suspects(groups, changed)
    random, idle = np.random.default_rng(0), 0
    while len(groups) != len(columns) and suspects.sum(axis=1).max(initial=0) > 1 and idle < _PATIENCE:
        before = suspects.sum(axis=1)[kinds].sum()
        groups = np.vstack([groups, random.random(len(columns)) < _SHARE])
        changed = np.vstack([changed, changes(groups[-1])[varying]])
        kinds, suspects = _suspects(groups, changed)
        idle = 0 if suspects.sum(axis=1)[kinds].sum() < before and len(groups) < _MOST_ROUNDS else idle + 1
    shape = (elements[-1] + 1, len(suspects))
    has_kind = sparse.csr_array((np.ones(len(kinds)), (elements[varying], kinds)), shape)
    return _coloured(sparse.csc_array(has_kind @ sparse.csr_array(suspects)), columns)


def differing(ours: np.ndarray, theirs: np.ndarray) -> Flags:
    return np.asarray((ours != theirs) & ~(np.isnan(ours) & np.isnan(theirs)))


def _harmless(build: Build, columns: Ids) -> Ids:
    """Without those that cannot be changed a little, such as a count of bays."""
    if not len(columns) or build(columns):
        return columns
    halves = np.array_split(columns, 2) if len(columns) > 1 else []
    return np.concatenate([columns[:0], *(_harmless(build, half) for half in halves)])


def _binary_groups(count: int) -> Flags:
    """Those with each binary digit of their place set, and unset. A few are simply tried one by one."""
    digits = (np.arange(count) >> np.arange(count.bit_length())[:, None]) & 1
    return (
        np.eye(count, dtype=bool)
        if count <= 2 * len(digits) + _PATIENCE
        else np.vstack([digits, 1 - digits]) > 0
    )


def _suspects(groups: Flags, changed: Flags) -> tuple[Ids, Flags]:
    """The kind of each number, by the groups that changed it, and for each kind the columns that may.

    A column is cleared once a group that holds it leaves the number as it was.
    """
    _, first, kinds = np.unique(np.packbits(changed, axis=0), axis=1, return_index=True, return_inverse=True)
    return kinds.ravel(), (~changed[:, first]).T.astype(float) @ groups == 0


def _coloured(touched: sparse.csc_array, columns: Ids) -> list[Colour]:
    """Greedily, from a matrix of elements by columns."""
    owners: list[Ids] = []
    for place, column in enumerate(columns):
        if len(elements := touched.indices[touched.indptr[place] : touched.indptr[place + 1]]):
            free = next((taken for taken in owners if (taken[elements] < 0).all()), None)
            if free is None:
                owners.append(free := np.full(touched.shape[0], -1))
            free[elements] = column
    colours = [Colour(np.unique(taken[taken >= 0]), taken) for taken in owners]
    idle = columns[np.diff(touched.indptr) == 0]
    return [*colours, Colour(idle, np.full(touched.shape[0], -1))] if len(idle) else colours
