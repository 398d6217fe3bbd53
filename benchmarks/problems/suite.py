"""The problems on which searches are compared: trusses, the G-suite and other engineering designs."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from apopt.gsuite.problems import PROBLEMS as G_SUITE
from apopt.problem.outcome import Outcome, Slopes
from apopt.problem.space import Dimension, Real, Space, Vector
from benchmarks.problems import awkward, engineering, parts, structures, trusses


@dataclass(frozen=True)
class Problem:
    """`evaluate` takes the variables' values, and gives (f, g) or (f, g, h); None where the solver fails."""

    name: str
    bounds: Sequence[Dimension | tuple[float, float]]
    evaluate: Callable[[Any], Any]
    best: float
    digits: int = 7
    noise: float = 0.0
    """The standard deviation of the objective's and the ratios' relative error."""

    @property
    def space(self) -> Space:
        return Space([b if isinstance(b, Dimension) else Real(*b) for b in self.bounds])

    def outcome(self, space: Space, x: Vector, rng: np.random.Generator) -> Outcome:
        """What a search is told: rounded, as a solver prints it."""
        try:
            responses = self.evaluate(space.values(x))
        except (ArithmeticError, np.linalg.LinAlgError):
            responses = None
        if responses is None:
            return Outcome(x)
        f, g, h = (np.asarray(part, dtype=float) for part in (*responses, ())[:3])
        if self.noise:
            f = f * (1 + self.noise * rng.standard_normal())
            g = (1 + g) * (1 + self.noise * rng.standard_normal(g.size)) - 1
        # A solver prints the value, not its distance from the limit, so g is no finer than 1 + g.
        g = _rounded(1 + g, self.digits) - 1
        return Outcome(x, float(f"{f:.{self.digits}g}"), g, _rounded(h, self.digits) if h.size else h)

    def slopes(self, space: Space, x: Vector) -> Slopes:
        """By differences of the unrounded function, for variables that are plain numbers."""
        values = np.array(space.values(x), dtype=float)
        steps = 1e-7 * np.maximum(np.abs(values), 1e-3 * (space.upper - space.lower))
        y = np.array([np.hstack(self.evaluate(v)) for v in (values, *(values + np.diag(steps)))])
        slopes = (y[1:] - y[0]).T / steps
        return Slopes(slopes[:1], np.arange(len(slopes) - 1), slopes[1:])

    def gap(self, space: Space, outcome: Outcome) -> float:
        """How far above the best known, as a share of it. Noise is taken out, so that luck doesn't count."""
        f = outcome.f
        if self.noise:
            f, g = self.evaluate(space.values(outcome.x))
            f *= 1 + max(*g, 0.0)
        return (f - self.best) / abs(self.best)


def _rounded(values: Vector, digits: int) -> Vector:
    scale = 10.0 ** (digits - 1 - np.floor(np.log10(np.maximum(np.abs(values), 1e-30))))
    return np.rint(values * scale) / scale


def _failing(problem: Problem) -> Problem:
    """The solver fails where the design is far too weak, and at one design in twenty besides."""

    def evaluate(x: Any) -> Any:
        f, g = problem.evaluate(x)
        return None if max(g) > 0.3 or math.sin(1e6 * sum(x)) > 0.988 else (f, g)

    return replace(problem, name=f"{problem.name}_failing", evaluate=evaluate)


def _worst_only(problem: Problem) -> Problem:
    """One limit, the largest of all, so that it has a corner wherever two of them cross."""

    def evaluate(x: Any) -> Any:
        f, g = problem.evaluate(x)
        return f, [max(g)]

    return replace(problem, name=f"{problem.name}_max", evaluate=evaluate)


def _in_pascals(problem: Problem) -> Problem:
    """Limits as raw differences, each in a unit of its own."""

    def evaluate(x: Any) -> Any:
        f, g = problem.evaluate(x)
        return f, g * np.resize([2.35e8, 1.7e8, 0.05], len(g))

    return replace(problem, name=f"{problem.name}_raw", evaluate=evaluate)


def _noisy(problem: Problem) -> Problem:
    return replace(problem, name=f"{problem.name}_noisy", noise=1e-3)


VARIANTS = {"noisy": _noisy, "failing": _failing, "max": _worst_only, "raw": _in_pascals}
OTHERS = awkward.PROBLEMS | engineering.PROBLEMS | parts.PROBLEMS | structures.PROBLEMS
GROUPS = {
    "trusses": trusses.NAMES,
    "gsuite": tuple(name for name in G_SUITE if name != "G2"),
    "machines": tuple(engineering.PROBLEMS),
    "structures": tuple(structures.PROBLEMS),
    "parts": tuple(parts.PROBLEMS),
    "awkward": tuple(awkward.PROBLEMS),
    "rough": (
        *("truss10_noisy", "truss25_noisy", "truss10_failing", "truss72_failing", "cantilever_failing"),
        *("truss10_raw", "truss72_raw", "truss10_max", "truss25_max", "truss18_shape_max"),
    ),
}


@cache
def load(name: str) -> Problem:
    if name in G_SUITE:
        return Problem(name, G_SUITE[name].bounds, G_SUITE[name], G_SUITE[name].optimum)
    if name in trusses.NAMES:
        truss = trusses.load(name)
        return Problem(name, truss.bounds, truss.evaluate, truss.best_weight)
    if name in OTHERS:
        return Problem(name, *OTHERS[name])
    plain, variant = name.rsplit("_", 1)
    return VARIANTS[variant](load(plain))


def named(words: Sequence[str]) -> list[str]:
    """The problems that a list of problems and groups stands for."""
    return [name for word in words for name in GROUPS.get(word, [word])]
