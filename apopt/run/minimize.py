"""`apopt.minimize`: the loop around a Python function."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from apopt.problem.errors import InputError
from apopt.problem.space import is_number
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
    jac: Callable[[Design], Any] | bool | None = None,
    **settings: Any,
) -> Result:
    """Minimizes `evaluate(x)`, which returns f, (f, g) or (f, g, h); feasible where g <= 0 and h == 0.

    An exception, None or a non-finite value is a failed evaluation, and the search goes on; but if the
    first several calls all raise, so does this. `callback` is given the result so far after each
    evaluation, and stops the search by returning True or raising StopIteration. `batch` designs, by
    default one for each worker, are evaluated at a time. `settings` go to `Optimizer`.

    `jac(x)` gives the slopes: df, (df, dg) or (df, dg, dh). If `jac` is True, `evaluate` returns a pair of
    its values and those slopes.
    """
    if not (jac is None or isinstance(jac, bool) or callable(jac)):
        raise InputError(
            f"jac must be a function or True, not {jac!r}. Without it, slopes are found from the values"
        )
    workers = whole_number("workers", workers, 1)
    batch = workers if batch is None else batch
    optimizer = Optimizer(bounds, method, budget, seed, x0=x0, batch=batch, **settings)
    evaluate_all = _evaluator(partial(_attempt, evaluate, jac), workers)
    calls, raised, stopped = 0, 0, False
    first_error: Exception | None = None
    jac_error: Exception | None = None
    while not stopped and (designs := optimizer.ask(batch)):
        for x, (answer, slopes) in zip(designs, evaluate_all(designs), strict=True):
            calls += 1
            if isinstance(answer, Exception):
                first_error, raised, answer = first_error or answer, raised + 1, None
            if isinstance(slopes, Exception):
                if not jac_error:
                    warnings.warn(f"jac raised {slopes!r}; such designs go without slopes", stacklevel=2)
                jac_error, slopes = slopes, None
            if jac is True and answer is not None:
                answer, slopes = _halves(answer)
            optimizer.tell(x, *_parts(answer), **_named_slopes(slopes, len(x)))
            stopped = stopped or (callback is not None and _wants_stop(callback, optimizer.result))
        if first_error and raised == calls >= min(FIRST_FAILURES, budget):
            raise first_error
    result = optimizer.result
    if first_error:
        result = replace(result, message=f"{result.message} The first error was {first_error!r}.")
    return replace(result, stop_reason="callback") if stopped else result


def _evaluator(attempt: Callable[[Design], Any], workers: int) -> Callable[[list[Design]], list[Any]]:
    if workers == 1:
        return lambda designs: [attempt(x) for x in designs]
    from joblib import Parallel, delayed

    parallel = Parallel(n_jobs=workers, batch_size=1)
    return lambda designs: parallel(delayed(attempt)(x) for x in designs)


def _attempt(evaluate: Callable[[Design], Any], jac: object, x: Design) -> tuple[Any, Any]:
    """`jac` is called straight after `evaluate`, in its process, so that it may reuse that solution."""
    answer = _guarded(evaluate, x)
    has_failed = answer is None or isinstance(answer, Exception)
    return answer, _guarded(jac, x) if callable(jac) and not has_failed else None


def _guarded(evaluate: Callable[[Design], Any], x: Design) -> Any:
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


def _halves(answer: Any) -> tuple[Any, Any]:
    """The values and the slopes that `evaluate` returns with `jac=True`."""
    if not isinstance(answer, tuple | list) or len(answer) not in (2, 4, 6):
        raise InputError(
            "with jac=True, evaluate must return (f, df), ((f, g), (df, dg)) or ((f, g, h), (df, dg, dh))"
        )
    half = len(answer) // 2
    return (answer[0], answer[1]) if half == 1 else (answer[:half], answer[half:])


def _named_slopes(slopes: Any, variables: int) -> dict[str, Any]:
    if not isinstance(slopes, tuple | list) or (
        all(map(is_number, slopes)) and not variables == 1 < len(slopes)
    ):
        return {"df": slopes}
    if len(slopes) > 3:
        raise InputError(f"the slopes must be df, (df, dg) or (df, dg, dh), not {len(slopes)} arrays")
    return dict(zip(("df", "dg", "dh"), slopes, strict=False))


def _wants_stop(callback: Callable[[Result], object], result: Result) -> bool:
    try:
        return bool(callback(result))
    except StopIteration:
        return True
