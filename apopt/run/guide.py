"""Connects a search method to a study: designs out, judged evaluations in."""

from collections.abc import Callable, Iterable
from dataclasses import replace

from apopt.problem.evaluation import Evaluation
from apopt.problem.outcome import Task
from apopt.problem.space import Vector
from apopt.run.encoder import Encoder
from apopt.search.methods import create_search
from apopt.search.proposer import Proposer
from apopt.study.load import Study


class Guide:
    def __init__(self, study: Study, budget: int, batch: int, recall: Callable[[int], Evaluation]) -> None:
        """`recall` gives an earlier evaluation by its number, so that none need be held in memory."""
        formulation, keys = study.formulation, study.search
        self._encoder = Encoder(formulation, simulated=bool(study.simulator.commands))
        self._method, self._recall = keys.method, recall
        self._task = Task(
            formulation.variables.space,
            budget=budget,
            seed=keys.seed,
            batch=batch,
            start=None
            if formulation.variables.start is None
            else study.rounding(formulation.variables.start),
            exact=self._encoder.exact if self._encoder.has_exact else None,
            population=keys.population,
            penalty=keys.penalty,
            penalty_settings=keys.penalty_settings,
        )
        self._proposer = Proposer(create_search(self._method, self._task), self._task, study.rounding)
        self._told: list[int] = []
        self.remaining = budget

    def propose(self, count: int) -> list[Vector]:
        designs = self._proposer.propose(min(count, self.remaining))
        self.remaining -= len(designs)
        return designs

    def tell(self, number: int, evaluation: Evaluation) -> None:
        if self._encoder.adjust(evaluation):
            self._restart(map(self._recall, self._told))
        self._told.append(number)
        self._proposer.tell(self._encoder.encode(evaluation))

    def penalties(self) -> dict[str, float]:
        return self._encoder.by_constraint(self._proposer.search.coefficients())

    @property
    def nearest_screened(self) -> Vector | None:
        """Of the designs that break a limit needing no simulation, the one that came nearest to passing."""
        nearest = self._proposer.nearest_screened
        return None if nearest is None else nearest.x

    def _restart(self, earlier: Iterable[Evaluation]) -> None:
        self._proposer.restart(
            create_search(self._method, replace(self._task, budget=max(self.remaining, 1)))
        )
        for evaluation in earlier:
            self._proposer.tell(self._encoder.encode(evaluation))
