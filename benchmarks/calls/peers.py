"""The searches that calls.py compares. Each runs until its `Meter` stops it.

The local peers work in the unit box, on responses divided by their size at the start, and restart from a
random design whenever they stop. They treat listed values as continuous, and so sit out those problems.
"""

import contextlib
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np

from apopt.problem.outcome import Outcome, Slopes, Task
from apopt.problem.space import Vector
from apopt.search.methods import create_search
from apopt.search.proposer import Proposer
from benchmarks.problems.suite import Problem

MARKS = (1e-2, 1e-3)
MARGIN = 1e-6
"""The local peers aim this far inside the limits, or they would converge on them from outside."""


class Finished(Exception):
    pass


class Meter:
    """Counts each distinct design once, and notes when a feasible one first comes within each mark."""

    def __init__(self, problem: Problem, seed: int, cap: int, stop: float = np.inf) -> None:
        """`cap` is the budget that the search is told of. The run is cut short at `stop` calls."""
        self._stop = min(cap, stop)
        self.problem, self.space, self.seed, self.cap = problem, problem.space, seed, cap
        self.rng = np.random.default_rng([seed, 1])
        self.reached = [np.inf] * len(MARKS)
        self._outcomes: dict[bytes, Outcome] = {}
        self._requests = 0

    def __call__(self, x: Vector) -> Outcome:
        x = self.space.snap(np.nan_to_num(np.asarray(x, dtype=float)))
        self._requests += 1
        if self.reached[-1] < np.inf or len(self._outcomes) >= self._stop or self._requests > 50 * self.cap:
            raise Finished
        if (key := x.tobytes()) not in self._outcomes:
            self._outcomes[key] = outcome = self.problem.outcome(self.space, x, self.rng)
            if outcome.feasible:
                gap, calls = self.problem.gap(self.space, outcome), len(self._outcomes)
                self.reached = [
                    min(n, calls) if gap <= mark else n for n, mark in zip(self.reached, MARKS, strict=True)
                ]
        return self._outcomes[key]


def apopt_search(meter: Meter, method: str = "auto", slopes=None, **settings) -> None:
    """`slopes(meter, x)` gives those of a design."""
    task = Task(meter.space, meter.cap, meter.seed, **settings)
    proposer = Proposer(create_search(method, task), task)
    while designs := proposer.propose(task.batch):
        for x in designs:
            outcome = meter(x)
            if slopes and outcome.usable:
                outcome.slopes = partial(slopes, meter, x)
            proposer.tell(outcome)


def exact_slopes(meter: Meter, x: Vector) -> Slopes:
    return meter.problem.slopes(meter.space, x)


def inequalities(meter: Meter) -> tuple[Callable[[Vector], Vector], int]:
    """A function for f and then every limit, with an equality as two; and how many limits there are."""

    def flat(outcome: Outcome) -> Vector:
        return np.concatenate(
            [[outcome.f], outcome.g, outcome.h - outcome.tolerance, -outcome.h - outcome.tolerance]
        )

    space, uncounted = meter.space, Outcome(meter.space.lower)
    while not uncounted.usable:
        uncounted = meter.problem.outcome(
            space, space.snap(meter.rng.uniform(space.lower, space.upper)), meter.rng
        )
    failure = 1e3 * (1 + np.abs(flat(uncounted)))
    return lambda x: flat(outcome) if (outcome := meter(x)).usable else failure, len(failure) - 1


def _restart(meter: Meter, descend: Callable[[Callable[[Vector], Vector], Vector, int], None]) -> None:
    responses, limits = inequalities(meter)
    low, width = meter.space.lower, meter.space.upper - meter.space.lower
    while True:
        start = meter.rng.random(len(low))
        size = np.abs(responses(low + width * start))
        size = np.append(size[0] or 1.0, np.where(size[1:] > 30, size[1:], 1.0))

        def scaled(u: Vector, size: Vector = size) -> Vector:
            return responses(low + width * u) / size + MARGIN

        descend(scaled, start, limits)


def slsqp(meter: Meter, step: float) -> None:
    from scipy.optimize import minimize

    def descend(scaled: Callable[[Vector], Vector], start: Vector, _: int) -> None:
        minimize(
            lambda u: scaled(u)[0],
            start,
            method="SLSQP",
            bounds=[(0, 1)] * len(start),
            constraints={"type": "ineq", "fun": lambda u: -scaled(u)[1:]},
            options={"eps": step, "maxiter": 100, "ftol": 1e-7},
        )

    _restart(meter, descend)


def cobyla(meter: Meter) -> None:
    import nlopt

    def descend(scaled: Callable[[Vector], Vector], start: Vector, limits: int) -> None:
        search = nlopt.opt(nlopt.LN_COBYLA, len(start))
        search.set_min_objective(lambda u, _: float(scaled(u)[0]))
        search.add_inequality_mconstraint(lambda out, u, _: np.copyto(out, scaled(u)[1:]), np.zeros(limits))
        search.set_lower_bounds(0.0)
        search.set_upper_bounds(1.0)
        search.set_initial_step(0.25)
        search.set_xtol_abs(1e-6)
        search.set_maxeval(100 * len(start))
        with contextlib.suppress(nlopt.RoundoffLimited):
            search.optimize(start)

    _restart(meter, descend)


def pymoo_ga(meter: Meter) -> None:
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import Problem as Batch
    from pymoo.optimize import minimize

    (responses, limits), space = inequalities(meter), meter.space

    class Wrapped(Batch):
        def _evaluate(self, designs, out, *args, **kwargs):
            y = np.array([responses(x) for x in designs])
            out["F"], out["G"] = y[:, 0], y[:, 1:]

    half = 0.499 * space.discrete
    wrapped = Wrapped(n_var=len(space), n_ieq_constr=limits, xl=space.lower - half, xu=space.upper + half)
    minimize(wrapped, GA(), ("n_eval", 3 * meter.cap), seed=meter.seed)


def scipy_de(meter: Meter) -> None:
    from scipy.optimize import NonlinearConstraint, differential_evolution

    (responses, _), space = inequalities(meter), meter.space
    while True:
        differential_evolution(
            lambda x: responses(x)[0],
            list(zip(space.lower, space.upper, strict=True)),
            constraints=NonlinearConstraint(lambda x: responses(x)[1:], -np.inf, 0),
            integrality=space.discrete,
            rng=meter.rng,
            tol=1e-6,
            polish=False,
        )


def measure(
    search: Callable[[Meter], None], problem: Problem, seed: int, cap: int, stop: float
) -> list[float]:
    """The calls that a search needs for each mark; infinite for a mark that it misses."""
    meter = Meter(problem, seed, cap, stop)
    with contextlib.suppress(Finished), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        search(meter)
    return meter.reached
