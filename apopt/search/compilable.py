"""Marks the functions that run both as plain Python and, for the G-suite, compiled by Numba.

The mark changes nothing and imports nothing, so a simulator run never loads the compiler.
A marked function keeps to the part of Python and NumPy that Numba supports.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from numpy.typing import NDArray

Function = TypeVar("Function", bound=Callable[..., Any])

MARKED: list[Callable[..., Any]] = []


def compilable(function: Function) -> Function:
    MARKED.append(function)
    return function


# Moves of memory that are quick as slices in Python and as loops in Numba, which is given its own.


def copy_into(target: NDArray[Any], source: NDArray[Any]) -> None:
    target[:] = source


def shift_right(values: NDArray[Any], start: int) -> None:
    """Frees `values[start]` by moving the rest one place along. The last value drops out."""
    values[start + 1 :] = values[start:-1]
