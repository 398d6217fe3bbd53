"""The solvers by name: every folder of this package is one."""

from functools import cache
from importlib import import_module
from pathlib import Path

from apopt.problem.errors import InputError
from apopt.solvers.interface import Solver


@cache
def solvers() -> dict[str, Solver]:
    """A folder within a solver's holds a variant of it, such as another vendor's, and comes after it."""
    home = Path(__file__).parent
    found = [*home.glob("*/solver.py"), *home.glob("*/*/solver.py")]
    folders = sorted(path.parent.relative_to(home).parts for path in found)
    return {parts[-1]: import_module(f"apopt.solvers.{'.'.join(parts)}.solver").SOLVER for parts in folders}


def solver_for(dialect: str | None, adapter: str | None = None) -> Solver:
    """That of a study's `dialect`, or else of its adapter; or one of which nothing is known."""
    return solvers().get(dialect or str(adapter).lower()) or Solver()


def solver_of_deck(deck: Path) -> Solver:
    """Of those that recognize it, the first by name."""
    drafting = [solver for solver in solvers().values() if solver.suffixes]
    if found := next((solver for solver in drafting if solver.recognizes(deck)), None):
        return found
    kinds = dict.fromkeys(f"{solver.deck_kind} ({_either(solver.suffixes)})" for solver in drafting)
    raise InputError(f"{deck.name}: give {_either(tuple(kinds))}")


def current_module(name: str) -> str:
    """The module that an adapter means by this name."""
    return next((s.moved_modules[name] for s in solvers().values() if name in s.moved_modules), name)


def _either(words: tuple[str, ...]) -> str:
    return " or ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
