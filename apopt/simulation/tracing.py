"""Follows variables through a template, to learn with which number formats each reaches the solver."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

from apopt.simulation.formats import NumberFormat


@dataclass(frozen=True)
class Use:
    """A variable x is written as `number(scale * x + offset)`."""

    number: NumberFormat
    scale: float
    offset: float

    def seen(self, value: float) -> float:
        return (self.number.rounded(self.scale * value + self.offset) - self.offset) / self.scale


class Traced(float):
    """A float that is `scale * x + offset` for the variable at `place`, as in a change of units."""

    __slots__ = ("offset", "place", "scale")
    place: int
    scale: float
    offset: float

    def __new__(cls, value: float, place: int, scale: float = 1.0, offset: float = 0.0) -> "Traced":
        traced = super().__new__(cls, value)
        traced.place, traced.scale, traced.offset = place, scale, offset
        return traced


class Derived(float):
    """A float that depends on the variables in any other way."""

    __slots__ = ()


_USES: ContextVar[list[tuple[int, Use]] | None] = ContextVar("uses", default=None)


@contextmanager
def tracing() -> Iterator[list[tuple[int, Use]]]:
    uses: list[tuple[int, Use]] = []
    token = _USES.set(uses)
    try:
        yield uses
    finally:
        _USES.reset(token)


def written(number: NumberFormat, value: float) -> str:
    if isinstance(value, Traced) and (uses := _USES.get()) is not None:
        uses.append((value.place, Use(number, value.scale, value.offset)))
    return number(value)


def followed(result: Any, operator: str, *operands: Any) -> Any:
    """The result of an operation, still traced if it is linear in one variable."""
    varying = [operand for operand in operands if isinstance(operand, Traced | Derived)]
    if not varying or not isinstance(result, float):
        return result
    x = varying[0]
    if len(varying) > 1 or not isinstance(x, Traced) or operator not in ("+", "-", "*", "/"):
        return Derived(result)
    first = operands[0] is x
    other = operands[1] if first else operands[0]
    if operator in "+-":
        own = -1.0 if operator == "-" and not first else 1.0
        return Traced(
            result, x.place, own * x.scale, own * x.offset + (-other if operator == "-" and first else other)
        )
    if not other or (operator == "/" and not first):
        return Derived(result)
    factor = other if operator == "*" else 1 / other
    return Traced(result, x.place, x.scale * factor, x.offset * factor)
