"""`apopt.minimize`: the loop around a Python function."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from apopt.problem.errors import InputError
from apopt.run.failure_limits import FIRST_FAILURES
from apopt.search.optimizer import Bounds, Design, Optimizer, Result, whole_number


def minimize(
    evaluate: Callable[[Design], Any],
    bounds: Bounds,
    method: str = "auto",
    budget: int = 300,
    seed: int = 1,
    workers: int = 1,
    x0: Sequence[Any] | Design | None = None,
    callback: Callable[[Result], object] | None = None,
    *,
    batch: int | None = None,
    **settings: Any,
) -> Result:
    """Minimizes `evaluate(x)`, which returns f, (f, g) or (f, g, h); feasible where g <= 0 and h == 0.

    An exception, None or a non-finite value is a failed evaluation, and the search goes on; but if the
    first several calls all raise, so does this. `callback` is given the result so far after each
    evaluation, and stops the search by returning True or raising StopIteration. `batch` designs, by
    default one for each worker, are evaluated at a time. `settings` go to `Optimizer`.
    """
    workers = whole_number("workers", workers, 1)
    batch = workers if batch is None else batch
    optimizer = Optimizer(bounds, method, budget, seed, x0=x0, batch=batch, **settings)
    evaluate_all = _evaluator(evaluate, workers)
    calls, raised, stopped = 0, 0, False
    first_error: Exception | None = None
    while not stopped and (designs := optimizer.ask(batch)):
        for x, answer in zip(designs, evaluate_all(designs), strict=True):
            calls += 1
            if isinstance(answer, Exception):
                first_error, raised, answer = first_error or answer, raised + 1, None
            optimizer.tell(x, *_parts(answer))
            stopped = stopped or (callback is not None and _wants_stop(callback, optimizer.result))
        if first_error and raised == calls >= min(FIRST_FAILURES, budget):
            raise first_error
    result = optimizer.result
    if first_error:
        result = replace(result, message=f"{result.message} The first error was {first_error!r}.")
    return replace(result, stop_reason="callback") if stopped else result


def _evaluator(evaluate: Callable[[Design], Any], workers: int) -> Callable[[list[Design]], list[Any]]:
    if workers == 1:
        return lambda designs: [_attempt(evaluate, x) for x in designs]
    from joblib import Parallel, delayed

    parallel = Parallel(n_jobs=workers, batch_size=1)
    return lambda designs: parallel(delayed(_attempt)(evaluate, x) for x in designs)


def _attempt(evaluate: Callable[[Design], Any], x: Design) -> Any:
    try:
        return evaluate(x.copy())
    except Exception as error:
        return error


def _parts(answer: Any) -> Sequence[Any]:
    if not isinstance(answer, tuple | list):
        return (answer,)
    if not 1 <= len(answer) <= 3:
        raise InputError(f"evaluate must return f, (f, g) or (f, g, h), not {len(answer)} values")
    return answer


def _wants_stop(callback: Callable[[Result], object], result: Result) -> bool:
    try:
        return bool(callback(result))
    except StopIteration:
        return True
