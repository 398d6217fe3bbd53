"""The interface of a search method, and the methods by name."""

from collections.abc import Callable
from importlib import import_module
from typing import Protocol

from apopt.problem.errors import InputError, suggest
from apopt.problem.outcome import Outcome, Task
from apopt.problem.space import Vector

METHODS = {
    "auto": "apopt.search.auto:Auto",
    "ssga": "apopt.search.ssga:SteadyState",
    "generational": "apopt.search.generational:Generational",
}
PENALTIES = ("adaptive", "static", "dynamic", "deb", "death")


class Search(Protocol):
    """A method is built from a Task. The same task and the same calls always give the same designs."""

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


def create_search(method: str, task: Task) -> Search:
    if method not in METHODS:
        raise InputError(f"unknown method '{method}'. {suggest(method, METHODS)}")
    if task.penalty not in PENALTIES:
        raise InputError(f"unknown penalty '{task.penalty}'. {suggest(task.penalty, PENALTIES)}")
    module, name = METHODS[method].split(":")
    create: Callable[[Task], Search] = getattr(import_module(module), name)
    if task.objectives == 1:
        return create(task)
    from apopt.search.front import Front

    return Front(task, create)
