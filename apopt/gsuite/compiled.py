"""Compiles the genetic algorithms with Numba and runs them on a G problem. Nothing else imports Numba."""

import inspect
import math
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.extending import overload, register_jitable

from apopt.gsuite import array_loops, loops
from apopt.gsuite.problems import Problem
from apopt.problem.outcome import Task
from apopt.search.compilable import MARKED
from apopt.search.genetic import binary, generational, ssga
from apopt.search.genetic.baselines import choose_penalty
from apopt.search.genetic.operators import box_of
from apopt.search.genetic.population import empty_population
from apopt.search.penalty import Matrix


def _substitute(function: Callable[..., Any], loop: Callable[..., Any]) -> None:
    options: Any = {"_nrt": False}
    overload(function, jit_options=options, strict=False)(lambda *types: loop)


for _function, _allocates in MARKED.items():
    register_jitable(error_model="numpy", _nrt=_allocates, forceinline=not _allocates)(_function)
for _function, _loop in array_loops.LOOPS.items():
    _substitute(_function, _loop)


def _compile(sources: int) -> tuple[Callable[..., None], Callable[..., None]]:
    """Numba's cache notices edits to this file alone, but is also keyed by what a function closes over."""

    def steady_state(run, rng, box, members):  # type: ignore[no-untyped-def]
        loops.steady_state(run, rng, box, members)
        return sources

    def generational(run, rng, box, bits, parents, children):  # type: ignore[no-untyped-def]
        loops.generational(run, rng, box, bits, parents, children)
        return sources

    compiled = numba.njit(nogil=True)(steady_state), numba.njit(nogil=True)(generational)
    for function in compiled:
        with suppress(RuntimeError):  # No folder can be written: compile each time.
            function.enable_caching()
    return compiled


def _fingerprint() -> int:
    files = sorted({inspect.getfile(f) for f in (*MARKED, *array_loops.LOOPS.values(), choose_penalty)})
    return zlib.crc32(b"".join(Path(file).read_bytes() for file in files))


_steady_state, _generational = _compile(_fingerprint())


def run_compiled(
    problem: Problem, method: str, task: Task, tolerance: float, trace: Matrix | None = None
) -> float | None:
    """The best feasible objective of one run. `trace` takes its first designs, one a row."""
    variables, entries = len(task.space), problem.inequalities + problem.equalities
    penalty = choose_penalty(task.penalty, task.penalty_settings)
    trace = np.zeros((0, variables)) if trace is None else trace
    best = np.array([math.nan])
    room = np.empty((2, variables)), np.empty((2, entries))
    run = loops.Run(int(problem.name[1:]), problem.inequalities, tolerance, task.budget, best, trace, *room)
    start = run, np.random.default_rng(task.seed), box_of(task.space)
    if method == "ssga":
        members = empty_population(ssga.population_size(task), variables, entries, penalty)
        _steady_state(*start, members)
    else:
        size = generational.population_size(task)
        parents, children = (empty_population(size, variables, entries, penalty) for _ in range(2))
        _generational(*start, binary.bits_of(task.space), parents, children)
    return None if math.isnan(best[0]) else float(best[0])
