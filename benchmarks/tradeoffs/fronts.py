"""Problems with two or three objectives, and their fronts by apopt and by pymoo's NSGA-II."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from apopt.problem.outcome import NO_ENTRIES, Outcome, Task
from apopt.problem.space import Real, Space, Vector
from apopt.search.methods import create_search
from apopt.search.proposer import Proposer
from benchmarks.problems import trusses


@dataclass(frozen=True)
class Tradeoff:
    space: Space
    evaluate: Callable[[Vector], tuple[list[Vector], Vector]]
    """For each objective the terms of which it is the largest, and g."""
    front: Vector | None = None
    """The closed form, where there is one."""

    def outcome(self, x: Vector) -> Outcome:
        terms, g = self.evaluate(np.array(self.space.values(x), dtype=float))
        pieces = tuple(np.atleast_1d(term) for term in terms)
        f, *others = (float(piece.max()) for piece in pieces)
        return Outcome(x, f, g, others=tuple(others), pieces=pieces)


def cantilever(name: str, everywhere: bool) -> Tradeoff:
    """Weight against the displacement of the loaded tip, or the largest of any node. Stresses are limited."""
    problem = trusses.load(name)
    truss = problem.truss

    def evaluate(areas: Vector) -> tuple[list[Vector], Vector]:
        area = areas[truss.model.section]
        displacement = truss.displacement(area)
        stress = truss.stress(displacement).ravel() / 25
        watched = displacement.ravel() if everywhere else displacement.ravel()[[3]]
        return [truss.mass(area), np.append(watched, -watched)], np.append(stress, -stress) - 1

    return Tradeoff(problem.space, evaluate)


def curved(shape: Callable[[Vector], Vector], size: int = 8) -> Tradeoff:
    """f2 = shape(f1) on the front, whose designs lie on a curve through the inside of the box."""
    powers = np.linspace(0.7, 2, size - 1)

    def evaluate(x: Vector) -> tuple[list[Vector], Vector]:
        return [x[0], shape(x[0]) + 2 * np.square(x[1:] - 0.2 - 0.6 * x[0] ** powers).sum()], NO_ENTRIES

    first = np.linspace(0, 1, 5000)
    return Tradeoff(Space([Real(0, 1)] * size), evaluate, unbeaten(np.column_stack([first, shape(first)])))


def from_pymoo(name: str, **sizes: int) -> Tradeoff:
    from pymoo.problems import get_problem

    problem = get_problem(name, **sizes)

    def evaluate(x: Vector) -> tuple[list[Vector], Vector]:
        found = problem.evaluate(x, return_as_dictionary=True, return_values_of=["F", "G"])
        return list(found["F"]), found["G"]

    return Tradeoff(Space([*map(Real, problem.xl.tolist(), problem.xu.tolist())]), evaluate)


PROBLEMS: dict[str, Callable[[], Tradeoff]] = {
    "truss10": partial(cantilever, "truss10", False),
    "truss10_largest": partial(cantilever, "truss10", True),
    "truss10_discrete": partial(cantilever, "truss10_discrete", False),
    "convex": partial(curved, lambda f: 1 - np.sqrt(f)),
    "concave": partial(curved, lambda f: 1 - f**2),
    "disconnected": partial(curved, lambda f: 1 - np.sqrt(f) - f * np.sin(10 * np.pi * f)),
    "zdt3": partial(from_pymoo, "zdt3", n_var=10),
    "tnk": partial(from_pymoo, "tnk"),
    "osy": partial(from_pymoo, "osy"),
    "welded_beam": partial(from_pymoo, "welded_beam"),
    "dtlz2": partial(from_pymoo, "dtlz2", n_var=7, n_obj=3),
    "carside": partial(from_pymoo, "carside"),
}


def by_apopt(problem: Tradeoff, budget: int, seed: int, method: str = "auto", batch: int = 1) -> Vector:
    objectives = 1 + len(problem.outcome(problem.space.upper).others)
    task = Task(problem.space, budget, seed, batch, objectives=objectives)
    proposer, outcomes = Proposer(create_search(method, task), task), []
    while designs := proposer.propose(min(batch, budget - len(outcomes))):
        for outcome in map(problem.outcome, designs):
            outcomes.append(outcome)
            proposer.tell(outcome)
    return _front_of(outcomes)


def by_nsga2(problem: Tradeoff, budget: int, seed: int) -> Vector:
    """With pymoo's defaults. It is credited with every design that it evaluated, not only its last 100."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import ElementwiseProblem
    from pymoo.optimize import minimize

    space, outcomes = problem.space, []

    class Wrapped(ElementwiseProblem):
        def _evaluate(self, x: Vector, out: dict) -> None:
            outcomes.append(outcome := problem.outcome(space.snap(x)))
            out["F"], out["G"] = [outcome.f, *outcome.others], outcome.g

    sample, spare = problem.outcome(space.upper), 0.5 * space.discrete
    sizes = {"n_var": len(space), "n_obj": 1 + len(sample.others), "n_ieq_constr": sample.g.size}
    minimize(
        Wrapped(xl=space.lower - spare, xu=space.upper + spare, **sizes),
        NSGA2(),
        ("n_eval", budget),
        seed=seed,
    )
    return _front_of(outcomes[:budget])


def unbeaten(points: Vector) -> Vector:
    from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting

    return points[NonDominatedSorting().do(points, only_non_dominated_front=True)] if len(points) else points


def hypervolumes(fronts: list[Vector], whole: Vector) -> list[float]:
    """As shares of the hypervolume of `whole`, up to a point a tenth of its ranges beyond its worst."""
    from pymoo.indicators.hv import HV

    low, ranges = whole.min(0), np.ptp(whole, axis=0)
    volume = HV(ref_point=np.full(len(low), 1.1))
    return [
        float(volume((f - low) / ranges) / volume((whole - low) / ranges)) if len(f) else 0.0 for f in fronts
    ]


def _front_of(outcomes: list[Outcome]) -> Vector:
    points = [[outcome.f, *outcome.others] for outcome in outcomes if outcome.feasible]
    return unbeaten(np.array(points).reshape(-1, 1 + len(outcomes[0].others)))
