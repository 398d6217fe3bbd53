"""Two arrays that list the same nodes or elements in different orders are paired by label, not by place."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from apopt.problem.labelled import Labelled, Labels


class Arranged(dict[str, NDArray[Any]]):
    """The labels of an axis that an index has put in an order of the user's own, as in `u - u[::-1]`."""


def aligned(array: Any, reference: Any) -> Any:
    """`array`, with each axis in the order of the reference's where both hold the same labels."""
    if not isinstance(array, Labelled) or not isinstance(reference, Labelled) or array is reference:
        return array
    values, axes = array.values, list(array.axes)
    for axis in range(-min(values.ndim, reference.values.ndim), 0):
        if (order := _order(axes[axis], reference.axes[axis])) is not None:
            values = values.take(order, axis)
            axes[axis] = {name: column[order] for name, column in axes[axis].items()}
    return array if values is array.values else Labelled(values, tuple(axes))


def _order(ours: Labels, theirs: Labels) -> NDArray[np.intp] | None:
    if ours is theirs or isinstance(ours, Arranged) or isinstance(theirs, Arranged):
        return None
    pairs = [(column, theirs[name]) for name, column in ours.items() if name in theirs]
    # A label that is the same all along, such as one load case beside another, orders nothing.
    pairs = [(a, b) for a, b in pairs if a.shape == b.shape and (a != a[:1]).any()]
    if all(np.array_equal(a, b) for a, b in pairs):
        return None
    pairs = [(a, b) if a.dtype.kind == b.dtype.kind else (a.astype(str), b.astype(str)) for a, b in pairs]
    our_order, their_order = (np.lexsort(columns) for columns in zip(*pairs, strict=True))
    if not all(np.array_equal(a[our_order], b[their_order]) for a, b in pairs):
        return None
    return our_order[np.argsort(their_order)]
