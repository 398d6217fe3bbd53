"""Expressions as text that a study and a placeholder read alike, with no more brackets than that takes."""

import math
from collections.abc import Iterable
from functools import reduce
from typing import NamedTuple

from apopt.solvers.names import spelt

SUM, PRODUCT, POWER, ATOM = range(4)


class Term(NamedTuple):
    text: str
    binding: int = ATOM
    """How tightly its outermost operator binds."""

    def within(self, binding: int) -> str:
        return self.text if self.binding >= binding else f"({self.text})"


def constant(value: float) -> Term:
    return Term(spelt(value), SUM if value < 0 else ATOM)


def operation(left: Term, operator: str, right: Term) -> Term:
    """Placeholders group -a ** b and a ** b ** c otherwise than Fortran does, so a power takes only atoms."""
    if operator == "**":
        return Term(f"{left.within(ATOM)} ** {right.within(ATOM)}", POWER)
    binding = SUM if operator in "+-" else PRODUCT
    return Term(f"{left.within(binding)} {operator} {right.within(binding + 1)}", binding)


def negative(term: Term) -> Term:
    return Term(f"-{term.within(ATOM)}", SUM)


def call(name: str, *arguments: Term) -> Term:
    return Term(f"{name}({', '.join(argument.text for argument in arguments)})")


def total(terms: Iterable[Term]) -> Term:
    return reduce(lambda left, right: operation(left, "+", right), terms)


def square(term: Term) -> Term:
    return operation(term, "**", constant(2))


class Linear(NamedTuple):
    """A constant, and a factor for each variable."""

    offset: float
    factors: dict[str, float]

    @classmethod
    def combined(cls, offset: float, parts: Iterable[tuple[float, "Linear"]]) -> "Linear":
        factors: dict[str, float] = {}
        for scale, part in parts:
            offset += scale * part.offset
            for name, factor in part.factors.items():
                factors[name] = factors.get(name, 0.0) + scale * factor
        return cls(offset, {name: factor for name, factor in factors.items() if factor})

    @property
    def term(self) -> Term:
        whole = constant(self.offset) if self.offset or not self.factors else None
        for name, factor in self.factors.items():
            part = Term(name) if abs(factor) == 1 else operation(constant(abs(factor)), "*", Term(name))
            if whole is None:
                whole = part if factor > 0 else Term(f"-{part.text}", SUM)
            else:
                whole = operation(whole, "+" if factor > 0 else "-", part)
        return whole or constant(0)

    def span(self, bounds: dict[str, tuple[float, float]]) -> tuple[float, float]:
        """The least and the most that it can be."""
        ends = [sorted(factor * end for end in bounds[name]) for name, factor in self.factors.items()]
        return self.offset + sum(end[0] for end in ends), self.offset + sum(end[1] for end in ends)


def comparison(term: Term, lower: float, upper: float) -> str | None:
    """None where neither side has a limit."""
    if lower == upper:
        return f"{term.text} == {spelt(lower)}"
    if lower == -math.inf:
        return f"{term.text} <= {spelt(upper)}" if upper < math.inf else None
    if upper == math.inf:
        return f"{term.text} >= {spelt(lower)}"
    return f"{spelt(lower)} <= {term.text} <= {spelt(upper)}"
