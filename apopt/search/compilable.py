"""Marks the functions that run both as plain Python and, for the G-suite, compiled by Numba.

The mark changes nothing and imports nothing, so a simulator run never loads the compiler.
A marked function keeps to the part of Python and NumPy that Numba supports.
"""

from collections.abc import Callable
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

MARKED: list[Callable[..., Any]] = []


def compilable(function: Function) -> Function:
    MARKED.append(function)
    return function
