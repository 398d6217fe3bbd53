"""The search methods by name."""

from collections.abc import Callable
from importlib import import_module

from apopt.problem.errors import InputError, suggest
from apopt.problem.outcome import Task
from apopt.search.protocol import Search

METHODS = {
    "auto": "apopt.search.auto:Auto",
    "ssga": "apopt.search.genetic.ssga:SteadyState",
    "generational": "apopt.search.genetic.generational:Generational",
}
PENALTIES = ("adaptive", "static", "dynamic", "deb", "death")
STOPS = ("budget", "converged")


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
