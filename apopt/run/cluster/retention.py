"""Which large work folders are worth fetching from a worker."""

from collections.abc import Mapping
from typing import Any

from apopt.problem.errors import InputError
from apopt.simulation.results import Simulation
from apopt.study.load import Study


class Retention:
    def __init__(self, study: Study) -> None:
        self._formulation, self._all = study.formulation, study.keys.keep in ("all", True)
        self._best: tuple[bool, float, list[float]] | None = None

    def wants(self, design: Mapping[str, Any], simulation: Simulation) -> bool:
        """A failure's, and that of a design as good as any that it was asked about."""
        if self._all or simulation.last_words:
            return True
        formulation = self._formulation
        try:
            evaluation = formulation.judge(formulation.variables.coordinates(design), simulation)
        except InputError:
            return True
        if evaluation.failure is not None:
            return True
        sign = formulation.objectives[0].sign
        rank = not evaluation.feasible, evaluation.violation, [sign * f for f in evaluation.objectives]
        self._best = min(self._best or rank, rank)
        return rank == self._best
