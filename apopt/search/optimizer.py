"""`apopt.Optimizer`: ask and tell in the user's own values, for simulations run by other means."""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from apopt.problem.errors import InputError, suggest
from apopt.problem.outcome import EQUALITY_TOLERANCE, NO_ENTRIES, Outcome, Task
from apopt.problem.space import Dimension, Real, Space, Vector, is_number
from apopt.search.jacobians import Jacobians
from apopt.search.methods import STOPS, create_search
from apopt.search.proposer import Proposer

Design = NDArray[Any]
Bounds = Sequence[Sequence[float] | Dimension]

DIGESTS_KEPT = 2000
"""The latest designs, from which the search starts again should the number of entries change."""


@dataclass(frozen=True)
class Result:
    """The best design so far, under SciPy's names. It was evaluated; `success` means that it passed."""

    x: Design | None
    fun: float
    success: bool
    nfev: int
    message: str
    status: str
    """feasible, infeasible (`x` violates least) or failed (`x` is None)."""
    stop_reason: str | None
    """budget, exhausted, converged or callback; None while the search goes on."""
    g: Vector
    h: Vector
    failed_evaluations: int


class Optimizer:
    """Minimizes f where g <= 0 and |h| <= tolerance. The caller owns the loop:

    while (x := optimizer.ask()) is not None:
        optimizer.tell(x, *evaluate(x))
    """

    def __init__(
        self,
        bounds: Bounds,
        method: str = "auto",
        budget: int = 300,
        seed: int = 1,
        *,
        x0: Sequence[Any] | Design | None = None,
        batch: int = 1,
        tolerance: float = EQUALITY_TOLERANCE,
        population: int | None = None,
        penalty: str = "adaptive",
        penalty_settings: Mapping[str, float] | None = None,
        stop: str = "budget",
    ) -> None:
        if stop not in STOPS:
            raise InputError(f"unknown stop '{stop}'. {suggest(str(stop), STOPS)}")
        self._stops_early, self._converged = stop == "converged", False
        self._space = space = _space(bounds)
        self._method, self._tolerance = method, tolerance
        self._plain = all(type(d) is Real for d in space.dimensions)
        self._kind = float if all(is_number(v) for v in space.values(space.lower)) else object
        self._task = Task(
            space,
            budget=whole_number("budget", budget, 1),
            seed=whole_number("seed", seed, 0),
            batch=whole_number("batch", batch, 1),
            start=None if x0 is None else self._coordinates(x0, "x0"),
            population=None if population is None else whole_number("population", population, 2),
            penalty=penalty,
            penalty_settings=dict(penalty_settings or {}),
        )
        self._proposer = Proposer(create_search(method, self._task), self._task)
        self._pending: dict[tuple[Any, ...], Vector] = {}
        self._jacobians = Jacobians(space)
        self._asked = self._told = self._failed = 0
        self._exhausted = self._folded = False
        self._lengths: tuple[int, int] | None = None
        self._digests: deque[tuple[Vector, float, float, float]] = deque(maxlen=DIGESTS_KEPT)
        self._best: Outcome | None = None
        self._best_rank = (math.inf, math.inf)

    @overload
    def ask(self) -> Design | None: ...
    @overload
    def ask(self, count: int) -> list[Design]: ...
    def ask(self, count: int | None = None) -> Design | list[Design] | None:
        """A new design, or None when the search is over; with `count`, a list."""
        wanted = min(1 if count is None else count, self._task.budget - self._asked)
        self._converged = self._stops_early and wanted > 0 and self._proposer.converged
        proposals = [] if self._converged else self._proposer.propose(wanted)
        self._exhausted = len(proposals) < wanted
        self._asked += len(proposals)
        designs = [self._design(x) for x in proposals]
        for design, x in zip(designs, proposals, strict=True):
            self._pending[tuple(design.tolist())] = x
        if count is None:
            return designs[0] if designs else None
        return designs

    def tell(
        self,
        x: Sequence[Any] | Design,
        f: float | None,
        g: ArrayLike | None = None,
        h: ArrayLike | None = None,
        *,
        df: ArrayLike | None = None,
        dg: ArrayLike | None = None,
        dh: ArrayLike | None = None,
    ) -> None:
        """Reports on any design, asked for or not. An `f` of None, or any non-finite value, is a failure.

        `df`, `dg` and `dh` are slopes, with a column for each variable, and NaN where one is not known.
        """
        objective = _entries(math.nan if f is None else f, "f")
        if objective.size != 1:
            raise InputError(f"f must be one number, not {objective.size}. Give the constraints as g")
        limits, equalities = _entries(g, "g"), _entries(h, "h")
        is_usable = math.isfinite(
            objective.item() + limits.sum() + (equalities.sum() if equalities.size else 0.0)
        )
        has_slopes = is_usable and not (df is None and dg is None and dh is None)
        slopes = self._jacobians.read(limits.size, equalities.size, df, dg, dh) if has_slopes else None
        asked = self._pending.pop(tuple(x.tolist() if isinstance(x, np.ndarray) else x), None)
        coordinates = self._coordinates(x, "x") if asked is None else asked
        if asked is None:
            asked = self._rounded_from(coordinates)
        self._told += 1
        outcome = Outcome(coordinates, objective.item(), limits, equalities, self._tolerance)
        if slopes:
            outcome.slopes = self._jacobians.hold(outcome, slopes, self._best)
        if is_usable:
            outcome = self._note(outcome)
        else:
            self._failed += 1
            outcome = Outcome(coordinates)
        self._proposer.tell(outcome, asked)

    @property
    def result(self) -> Result:
        """The best feasible design so far, or else the one that violates least."""
        stop = "budget" if self._asked >= self._task.budget else "exhausted" if self._exhausted else None
        stop = "converged" if self._converged else stop
        best = self._best or Outcome(NO_ENTRIES)
        if not best.usable:
            status, message = "failed", "No design has been evaluated without failing."
        elif best.feasible:
            status, message = "feasible", f"The best feasible design of {self._told} evaluated."
        else:
            status, message = "infeasible", "No feasible design was found; x is the one that violates least."
        if self._failed:
            message += f" {self._failed} evaluations failed."
        x = self._design(best.x) if best.usable else None
        return Result(
            x, best.f, best.feasible, self._told, message, status, stop, best.g, best.h, self._failed
        )

    def _rounded_from(self, x: Vector) -> Vector | None:
        """The unanswered design that `x` repeats to about four digits, as after a trip through text."""
        space = self._space
        allowed = np.where(space.discrete, 0.0, 5e-4 * np.abs(x) + 1e-6 * (space.upper - space.lower))
        near = [key for key, asked in self._pending.items() if (np.abs(asked - x) <= allowed).all()]
        if not near:
            return None
        return self._pending.pop(min(near, key=lambda key: np.abs(self._pending[key] - x).sum()))

    def _note(self, outcome: Outcome) -> Outcome:
        """Keeps the best design, and returns the outcome as the search should see it."""
        g, h = outcome.g, outcome.h
        worst_g, worst_h = g.max() if g.size else -1.0, np.abs(h).max() if h.size else 0.0
        rank = (max(worst_g, worst_h - self._tolerance, 0.0), outcome.f)
        if rank < self._best_rank:
            self._best, self._best_rank = outcome, rank
        self._lengths = self._lengths or (g.size, h.size)
        if not self._folded and self._lengths != (g.size, h.size):
            # Entries cannot be matched between designs (a new mesh), so only the worst is modelled.
            self._folded = True
            remaining = max(self._task.budget - self._asked, 1)
            self._proposer.restart(create_search(self._method, replace(self._task, budget=remaining)))
            for digest in self._digests:
                self._proposer.tell(self._fold(*digest))
        self._digests.append((outcome.x, outcome.f, worst_g, worst_h))
        return self._fold(*self._digests[-1]) if self._folded else outcome

    def _fold(self, x: Vector, f: float, worst_g: float, worst_h: float) -> Outcome:
        return Outcome(x, f, np.array([worst_g, worst_h - self._tolerance] if worst_h else [worst_g, -1.0]))

    def _design(self, x: Vector) -> Design:
        if self._plain:
            return x.copy()
        return np.fromiter(self._space.values(x), dtype=self._kind, count=len(x))

    def _coordinates(self, values: Sequence[Any] | Design, name: str) -> Vector:
        if len(values) != len(self._space):
            raise InputError(f"{name} has {len(values)} values, but there are {len(self._space)} variables")
        try:
            return self._space.coordinates(list(values))
        except InputError as error:
            raise InputError(f"{name}: {error}") from None


def whole_number(name: str, value: object, least: int) -> int:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)


def _space(bounds: Bounds) -> Space:
    dimensions = []
    for place, entry in enumerate(bounds):
        try:
            dimensions.append(entry if isinstance(entry, Dimension) else Real(*entry))
        except InputError as error:
            raise InputError(f"bounds[{place}]: {error}") from None
        except TypeError:
            raise InputError(
                f"bounds[{place}] must be (low, high), Integer, Stepped or Choices, not {entry!r}"
            ) from None
    if not dimensions:
        raise InputError("bounds is empty. Give one entry for each variable")
    return Space(dimensions)


def _entries(values: ArrayLike | None, name: str) -> Vector:
    if values is None:
        return NO_ENTRIES
    try:
        return np.array(values, dtype=float).ravel()
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number or a flat list of numbers, not {values!r:.80}") from None
