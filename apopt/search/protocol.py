"""The interface of a search method."""

from typing import Protocol

from apopt.problem.outcome import Outcome
from apopt.problem.space import Vector


class Search(Protocol):
    """A method is built from a Task. The same task and the same calls always give the same designs.

    One that can tell when more simulations are unlikely to pay has a property `converged` as well.
    """

    def ask(self, count: int) -> list[Vector]:
        """`count` legal designs, even while earlier ones are unanswered. Fewer only when it has run out."""

    def tell(self, asked: Vector, outcome: Outcome) -> None:
        """Answers a design from `ask`. Answers come in any order."""

    def discard(self, asked: Vector) -> None:
        """Answers a design from `ask` that will not be evaluated, because it repeats an earlier one."""

    def adopt(self, outcome: Outcome) -> None:
        """Takes in a design that it did not ask for: the user's start, or one from an earlier run."""

    def coefficients(self) -> Vector:
        """The penalty coefficient of each entry of `Outcome.violations`; empty until there are any."""


def follows_slopes(search: Search) -> bool:
    """Whether it is stepping by the slopes of its outcomes, and so needs no call for each variable."""
    return bool(getattr(search, "follows_slopes", False))
