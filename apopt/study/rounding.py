"""Rounds a design as the simulator's number formats will, so that what is recorded is what it saw."""

import math
from collections import defaultdict

from apopt.problem.errors import InputError
from apopt.problem.space import Catalog, Dimension, Vector
from apopt.simulation.simulator import Simulator
from apopt.simulation.tracing import Traced, Use, tracing
from apopt.study.document import Placer
from apopt.study.variables import Variables

_MOST_CHECKED = 2000


class Rounding:
    def __init__(self, variables: Variables, simulator: Simulator, at: Placer) -> None:
        self._variables, self._simulator = variables, simulator
        self._space = variables.space
        self._uses = self._trace(variables.usual)
        for name, variable in variables.named.items():
            with at("variables", name):
                for uses in {tuple(self._uses[place]) for place in variable.places if place in self._uses}:
                    _check(variable.dimension, uses)

    def __call__(self, x: Vector) -> Vector:
        try:
            traced = self._trace(x) if self._simulator.branches else self._uses
        except InputError:  # The simulation will fail, and say why.
            return x
        x = x.copy()
        for place, uses in traced.items():
            if not self._space.discrete[place]:
                x[place] = _within(float(x[place]), uses, *self._space.dimensions[place].span)
        return x

    def _trace(self, x: Vector) -> dict[int, list[Use]]:
        values = self._space.values(x)
        marked = [
            Traced(value, place) if type(value) is float else value for place, value in enumerate(values)
        ]
        with tracing() as uses:
            self._simulator.render(self._variables.grouped(marked))
        by_place = defaultdict(list)
        for place, use in dict.fromkeys(uses):
            by_place[place].append(use)
        return dict(by_place)


def _seen(value: float, uses: list[Use] | tuple[Use, ...]) -> float:
    for use in uses:
        value = use.seen(value)
    return value


def _within(value: float, uses: list[Use] | tuple[Use, ...], low: float, high: float) -> float:
    """The value as seen, moved inward if rounding took it past a bound."""
    seen = _seen(value, uses)
    step = value - seen
    while not low <= seen <= high:
        if not low <= value + step <= high or not step:
            return value
        seen, step = _seen(value + step, uses), step * 1.5
    return seen + 0.0


def _check(dimension: Dimension, uses: tuple[Use, ...]) -> None:
    low, high = dimension.span
    if not dimension.discrete:
        ends = {_seen(_within(end, uses, low, high), uses) for end in (low, (low + high) / 2, high)}
        if low < high and sum(low <= end <= high for end in ends) < 2:
            raise InputError(f"its number format is too coarse for values from {low} to {high}. Add digits")
    elif not isinstance(dimension, Catalog):
        for coordinate in {*range(min(int(high) + 1, _MOST_CHECKED)), int(high)}:
            value = dimension.value(coordinate)
            if isinstance(value, float) and not math.isclose(
                seen := _seen(value, uses), value, rel_tol=1e-11
            ):
                raise InputError(f"its number format would write {value} as {seen}. Add digits")
