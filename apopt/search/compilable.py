"""Marks the functions that run both as plain Python and, for the G-suite, compiled by Numba.

The mark changes nothing and imports nothing, so a simulator run never loads the compiler.
A marked function keeps to the part of Python and NumPy that Numba supports.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Function = TypeVar("Function", bound=Callable[..., Any])

MARKED: dict[Callable[..., Any], bool] = {}
"""Each marked function, and whether it makes new arrays."""


def compilable(function: Function) -> Function:
    """For a function that makes no array. It is compiled without reference counts, which is much faster."""
    MARKED[function] = False
    return function


def allocating(function: Function) -> Function:
    """For a function that makes arrays.

    Only another such function may take an array that it returns, and it may take none that a `compilable`
    function returns: the two kinds would disagree about who frees it.
    """
    MARKED[function] = True
    return function


# Array operations that are quick as one NumPy call in Python and as a loop in Numba, which is given its own.


def copy_into(target: NDArray[Any], source: NDArray[Any]) -> None:
    target[:] = source


def shift_right(values: NDArray[Any], start: int) -> None:
    """Frees `values[start]` by moving the rest one place along. The last value drops out."""
    values[start + 1 :] = values[start:-1]


def sum_of_powers(values: NDArray[Any], power: float) -> float:
    return (values**power).sum()


def sort_rows(order: NDArray[Any], first: NDArray[Any], second: NDArray[Any]) -> None:
    """Sorts the row numbers in `order` by `first[row]`, then `second[row]`, then the number itself."""
    order[:] = order[np.lexsort((order, second[order], first[order]))]
