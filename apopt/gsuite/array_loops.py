"""The array operations of `apopt.search.compilable` as loops, which Numba compiles sooner and runs faster."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from apopt.search import compilable


def copy_into(target: NDArray[Any], source: NDArray[Any]) -> None:
    for i in range(target.size):
        target[i] = source[i]


def shift_right(values: NDArray[Any], start: int) -> None:
    for i in range(values.size - 1, start, -1):
        values[np.uint64(i)] = values[np.uint64(i - 1)]  # Unsigned, or each index is tested for a wrap.


def sum_of_powers(values: NDArray[Any], power: float) -> float:
    total = 0.0
    for value in values:
        total += value**power
    return total


def sort_rows(order: NDArray[Any], first: NDArray[Any], second: NDArray[Any]) -> None:
    """Shell's sort, which needs no memory and is quick on an order that has changed little."""
    for gap in (132, 57, 23, 10, 4, 1):
        for i in range(gap, order.size):
            row, place = order[i], i
            while place >= gap:
                other = order[place - gap]
                if (first[other], second[other], other) < (first[row], second[row], row):
                    break
                order[place] = other
                place -= gap
            order[place] = row


LOOPS: dict[Callable[..., Any], Callable[..., Any]] = {
    compilable.copy_into: copy_into,
    compilable.shift_right: shift_right,
    compilable.sum_of_powers: sum_of_powers,
    compilable.sort_rows: sort_rows,
}
