"""Arithmetic that remembers its steps, so that the working in a report is the calculation itself."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from apopt.steel.units import NUMBER, Dimension


class Term:
    """An array shaped (cases, members, places along a member), or one that broadcasts to that."""

    __slots__ = ("dimension", "meaning", "name", "operation", "parts", "value")
    __array_ufunc__ = None

    def __init__(self, value: Any, operation: str = "", parts: tuple["Term", ...] = ()) -> None:
        self.value, self.operation, self.parts = value, operation, parts
        self.name, self.meaning, self.dimension = "", "", NUMBER

    def __add__(self, other: "Operand") -> "Term":
        return _apply("+", np.add, self, other)

    def __radd__(self, other: float) -> "Term":
        return _apply("+", np.add, other, self)

    def __sub__(self, other: "Operand") -> "Term":
        return _apply("-", np.subtract, self, other)

    def __rsub__(self, other: float) -> "Term":
        return _apply("-", np.subtract, other, self)

    def __mul__(self, other: "Operand") -> "Term":
        return _apply("*", np.multiply, self, other)

    def __rmul__(self, other: float) -> "Term":
        return _apply("*", np.multiply, other, self)

    def __truediv__(self, other: "Operand") -> "Term":
        return _apply("/", np.divide, self, other)

    def __rtruediv__(self, other: float) -> "Term":
        return _apply("/", np.divide, other, self)

    def __pow__(self, other: "Operand") -> "Term":
        return _apply("^", pow, self, other)

    def __le__(self, other: "Operand") -> "Term":
        return _apply("<=", np.less_equal, self, other)

    def __gt__(self, other: "Operand") -> "Term":
        return _apply(">", np.greater, self, other)

    def __ge__(self, other: "Operand") -> "Term":
        return _apply(">=", np.greater_equal, self, other)

    def __lt__(self, other: "Operand") -> "Term":
        return _apply("<", np.less, self, other)

    def __bool__(self) -> bool:
        raise TypeError("a Term has a value for each member: choose with where()")


Operand = Term | float


def _term(operand: Operand) -> Term:
    return operand if isinstance(operand, Term) else Term(np.float64(operand))


def _apply(operation: str, function: Callable[..., Any], *operands: Operand) -> Term:
    parts = tuple(map(_term, operands))
    return Term(function(*[part.value for part in parts]), operation, parts)


def given(name: str, value: Any, dimension: Dimension = NUMBER, meaning: str = "") -> Term:
    """A number that the working starts from."""
    term = Term(value)
    term.name, term.dimension, term.meaning = name, dimension, meaning
    return term


def let(name: str, term: Operand, dimension: Dimension = NUMBER, meaning: str = "") -> Term:
    """A line of the working."""
    named = given(name, _term(term).value, dimension, meaning)
    named.operation, named.parts = "=", (_term(term),)
    return named


def sqrt(term: Operand) -> Term:
    return _apply("sqrt", np.sqrt, term)


def least(*terms: Operand) -> Term:
    return _apply("min", lambda *values: reduce(np.minimum, values), *terms)


def most(*terms: Operand) -> Term:
    return _apply("max", lambda *values: reduce(np.maximum, values), *terms)


def where(test: Term, then: Operand, otherwise: Operand) -> Term:
    """The working shows the test, and the branch that it led to."""
    return _apply("where", np.where, test, then, otherwise)


def when(flags: Any, then: Operand, otherwise: Operand) -> Term:
    """The same for a test that goes without saying, such as whether a section is welded."""
    return where(Term(flags), then, otherwise)


def steps(term: Term, *ranges: tuple[Operand, Operand], beyond: Operand) -> Term:
    """The value of the first (limit, value) whose limit `term` is within."""
    result = _term(beyond)
    for limit, value in reversed(ranges):
        result = where(term <= limit, value, result)
    return result


def along(term: Term) -> Term:
    """The largest along each member. The working is that of the place where it occurs."""
    return _apply("along", lambda values: values.max(axis=-1, keepdims=True), term)


PI = Term(np.float64(np.pi), "pi")
