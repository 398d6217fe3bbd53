"""An array that knows which node, element or load case each entry belongs to."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from apopt.problem.errors import InputError, suggest
from apopt.problem.space import Vector

Labels = Mapping[str, NDArray[Any]]
"""The labels of one axis: named columns of integers or text, each as long as the axis."""
_OUTER = ("case", "mode", "time")


@dataclass(frozen=True)
class Labelled:
    """Float values, and for each of their axes its labels. `axes` may be left empty.

    Displacements, say, have rows labelled {"case": ..., "node": ...} and columns {"component": ...}.
    """

    values: Vector
    axes: tuple[Labels, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "values", np.asarray(self.values, dtype=float))
        if not self.axes:
            object.__setattr__(self, "axes", ({},) * self.values.ndim)

    @property
    def finite(self) -> bool:
        return bool(np.isfinite(self.values).all())

    def matches(self, other: "Labelled") -> bool:
        """Whether each entry stands for the same thing in both."""
        return self.values.shape == other.values.shape and all(
            ours.keys() == theirs.keys()
            and all(c is theirs[n] or np.array_equal(c, theirs[n]) for n, c in ours.items())
            for ours, theirs in zip(self.axes, other.axes, strict=True)
        )

    def where(self, entry: int) -> str:
        """One entry in words, such as "case 2, element 5". A lone load case goes without saying."""
        words = []
        for labels, i in zip(self.axes, np.unravel_index(entry, self.values.shape), strict=True):
            told = {n: c for n, c in labels.items() if n != "case" or np.any(c != c[0])}
            words += [f"{name} {column[i]}" for name, column in told.items()] if labels else [f"index {i}"]
        return ", ".join(words)

    def select(self, name: str, wanted: int | str | Sequence[int | str]) -> "Labelled":
        """Keeps the entries whose label `name` is among `wanted`, each of which must be there.

        They come in the order wanted, within each load case or mode. A single component drops its axis.
        """
        axis = next((i for i, labels in enumerate(self.axes) if name in labels), None)
        if axis is None:
            hint = suggest(name, [n for labels in self.axes for n in labels])
            raise InputError(f"its entries are not labelled by {name}. {hint}")
        single = isinstance(wanted, int | str)
        ranks = _ranks(name, self.axes[axis][name], [wanted] if isinstance(wanted, int | str) else wanted)
        keep = np.flatnonzero(ranks >= 0)
        outer = [_groups(c[keep]) for n, c in self.axes[axis].items() if n in _OUTER[: _depth(name)]]
        keep = keep[np.lexsort([ranks[keep], *reversed(outer)])]
        before, after = self.axes[:axis], self.axes[axis + 1 :]
        if single and name == "component" and len(keep) == 1:
            return Labelled(self.values.take(keep[0], axis), before + after)
        narrowed = {n: column[keep] for n, column in self.axes[axis].items()}
        return Labelled(self.values.take(keep, axis), (*before, narrowed, *after))


def _depth(name: str) -> int:
    return _OUTER.index(name) if name in _OUTER else len(_OUTER)


def _groups(column: NDArray[Any]) -> NDArray[np.intp]:
    """For each entry, where its label first stands."""
    _, first, inverse = np.unique(column, return_index=True, return_inverse=True)
    return first[inverse]


def _ranks(name: str, column: NDArray[Any], wanted: Sequence[int | str]) -> NDArray[np.intp]:
    """For each entry, its label's place among those wanted, or -1."""
    distinct, inverse = np.unique(column, return_inverse=True)
    places = {str(label).casefold(): i for i, label in enumerate(distinct.tolist())}
    for label in wanted:
        if str(label).casefold() not in places:
            raise InputError(f"there is no {name} {label}. {suggest(str(label), map(str, distinct[:1000]))}")
    ranks = np.full(len(distinct), -1)
    ranks[[places[str(label).casefold()] for label in wanted]] = np.arange(len(wanted))
    return ranks[inverse]
