"""Choosing among rows, matches, steps and values. All count from 1, and from -1 at the end."""

from typing import Annotated, Literal

from pydantic import AfterValidator

from apopt.problem.errors import ReadError


def _not_zero(position: int) -> int:
    if not position:
        raise ValueError("count from 1, or from -1 at the end")
    return position


Position = Annotated[int, AfterValidator(_not_zero)]
Pick = Literal["first", "last"] | Position
PickOrAll = Literal["first", "last", "all"] | Position


def index_of(pick: str | int, count: int, noun: str) -> int:
    """The index, from 0, of the one picked from `count`."""
    position = pick if isinstance(pick, int) else {"first": 1, "last": -1}[pick]
    if abs(position) > count:
        raise ReadError(f"there is no {noun} {pick}: there {'is' if count == 1 else 'are'} {count}")
    return position - 1 if position > 0 else count + position


def span_of(first: int, last: int, count: int, noun: str) -> slice:
    """From `first` to `last`, both included."""
    return slice(index_of(first, count, noun), index_of(last, count, noun) + 1)
