"""What a descent on slopes keeps between steps."""

from typing import NamedTuple

import numpy as np

from apopt.problem.space import Vector
from apopt.search.auto.data.encoding import Box, Flags
from apopt.search.auto.data.population import Population
from apopt.search.auto.descent.constants import GOOD, PENALTY_FACTOR, SHORTEST, SHRINK
from apopt.search.auto.descent.state import Step
from apopt.search.auto.slopes import constants as c
from apopt.search.auto.slopes.properties import Properties
from apopt.search.auto.slopes.subproblem import Solution, Subproblem
from apopt.search.auto.slopes.tangent import Tangent


class Trial(NamedTuple):
    step: Step
    origin: Tangent
    forecast: Vector | None = None
    """Of every response; None for a step that only gathers information."""
    restores: bool = False
    """Whether it only seeks to pass."""


class MoveLimits:
    """A trust region that is narrower in each variable that oscillates, as moving asymptotes are."""

    def __init__(self, properties: Properties, radius: float, held: Flags) -> None:
        self._properties, self.radius, self.held = properties, radius, held
        self._shares, self._last = np.ones(len(held)), np.zeros(len(held))

    def box(self, z: Vector, factor: float = 1.0) -> Box:
        """The least and the greatest step of each main property."""
        properties, main = self._properties, slice(len(self.held))
        reach = (
            min(factor * self.radius, 2 * c.LARGEST_RADIUS)
            * self._shares
            * properties.span[main]
            * ~self.held
        )
        low, high = (properties.lower - z)[main], (properties.upper - z)[main]
        return np.clip(low, -reach, 0.0), np.clip(high, 0.0, reach)

    def update(self, step: Vector, length: float, actual: float, predicted: float) -> None:
        step = step[: len(self.held)]
        turn, self._last = step * self._last, step
        self._shares = np.clip(
            self._shares * np.select([turn < 0, turn > 0], [c.TURNING, c.CONTINUING], 1), 0.01, 1
        )
        if actual < 0:
            self.radius = SHRINK * min(self.radius, max(length, SHORTEST * self.radius))
        elif actual > GOOD * predicted:
            self.radius = min(max(self.radius, 2 * length), c.LARGEST_RADIUS)


class Merit:
    """The objective, plus each violation at more than its multiplier.

    A limit with no multiplier counts if it is the worst, at about the cost of mending it by one variable.
    """

    def __init__(self, population: Population) -> None:
        self._population = population
        self._weights = self.floors = np.zeros(len(population.high) - 1)

    def __call__(self, y: Vector) -> float:
        v = self.violations(y)
        return float(y[0] + self._weights @ v + (self.floors * v).max(initial=0.0))

    def violations(self, y: Vector) -> Vector:
        return self._population.violations(y[: len(self._population.high)])

    def update(self, problem: Subproblem, multipliers: Vector, variables: int) -> None:
        """`multipliers` has one for each response."""
        limits = slice(1, len(self._weights) + 1)
        needed = PENALTY_FACTOR * np.abs(multipliers[limits])
        self._weights = np.clip(np.sqrt(needed * self._weights), needed, 3 * needed)
        costs = problem.steepness[0] / np.maximum(problem.steepness, 1e-30) / variables
        typical = np.median(costs[1:]) if len(costs) > 1 else problem.steepness[0]
        floors = np.full(len(multipliers), typical)
        floors[problem.tangent.rows[problem.places]] = np.minimum(costs, 100 * typical)
        self.floors = floors[limits]


class Margins:
    """How far inside the limits a step aims: one margin for all, and more for a limit that has overshot."""

    def __init__(self, responses: int) -> None:
        self.uniform = 0.0
        """As a change of every property."""
        self.restorations = 0
        self._overshoots, self._allowance = np.zeros(responses), 0.0

    def note(self, forecast: Vector, actual: Vector) -> None:
        self._overshoots = np.fmax(self._overshoots / 2, np.minimum(actual - forecast, 2 * actual))

    def update(self, problem: Subproblem, solution: Solution, predicted: float, misses: int) -> None:
        """Spends a share of the gain that the step would make with no margins."""
        price = problem.price(solution)
        gain = max(predicted + self.uniform * price + problem.cost_of_cushions(solution), 0.0)
        self._allowance = c.CAUTION * (1 + min(misses, 4)) * gain
        spent = min(self._allowance, c.WIDEST_MARGIN * problem.steepness[0])
        self.uniform = min(spent / price, c.WIDEST_MARGIN) + c.LEAST_MARGIN * 2.0**misses

    def cushions(self, multipliers: Vector, misses: int) -> Vector:
        """For each response, its recent overshoot, as far as its share of the allowance pays for that."""
        is_costly = (self._overshoots > 0) & (multipliers != 0)
        affordable = self._allowance / max(is_costly.sum(), 1) / (np.abs(multipliers) + 1e-300)
        return np.minimum(self._overshoots, affordable) * (misses > 0)

    def for_restoration(self, tangent: Tangent) -> Vector:
        """For each of its rows."""
        violations = np.maximum(tangent.y[tangent.rows], 0.0)
        return 2.0**self.restorations * 0.15 * np.maximum(violations, self._overshoots[tangent.rows])
