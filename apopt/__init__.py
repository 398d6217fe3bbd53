"""apopt: the lightest design that passes, for limits known only by running a simulator."""

# Names are imported on first use, so that the command line and the bundled solver start quickly.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from apopt.api import solve as solve
    from apopt.api import sweep as sweep
    from apopt.problem.errors import InputError as InputError
    from apopt.problem.errors import RunError as RunError
    from apopt.problem.space import Choices as Choices
    from apopt.problem.space import Integer as Integer
    from apopt.problem.space import Stepped as Stepped
    from apopt.run.minimize import minimize as minimize
    from apopt.run.sweep.result import SweepResult as SweepResult
    from apopt.search.optimizer import Optimizer as Optimizer
    from apopt.search.optimizer import Result as Result
    from apopt.store.columns import load_run as load_run
    from apopt.store.result import StudyResult as StudyResult

__version__ = "0.1.0"

_HOMES = {
    "Choices": "problem.space",
    "InputError": "problem.errors",
    "Integer": "problem.space",
    "Optimizer": "search.optimizer",
    "Result": "search.optimizer",
    "RunError": "problem.errors",
    "Stepped": "problem.space",
    "StudyResult": "store.result",
    "SweepResult": "run.sweep.result",
    "load_run": "store.columns",
    "minimize": "run.minimize",
    "solve": "api",
    "sweep": "api",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> object:
    from importlib import import_module

    if name not in _HOMES:
        raise AttributeError(f"module 'apopt' has no attribute '{name}'")
    globals()[name] = getattr(import_module(f"apopt.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
