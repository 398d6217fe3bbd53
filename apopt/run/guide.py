"""Connects a search method to a study: designs out, judged evaluations in."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from types import MappingProxyType
from typing import Any

from apopt.problem.evaluation import Evaluation
from apopt.problem.outcome import Outcome, Slopes, Task
from apopt.problem.space import Vector
from apopt.run.encoder import Encoder
from apopt.search.methods import create_search
from apopt.search.proposer import Proposer
from apopt.study.formulation import Formulation
from apopt.study.load import Study
from apopt.study.slopes.finder import SlopeFinder


class Guide:
    _hints: Mapping[str, Any] = MappingProxyType({})
    """Further fields of the task."""

    def __init__(self, study: Study, budget: int, batch: int, recall: Callable[[int], Evaluation]) -> None:
        """`recall` gives an earlier evaluation by its number, so that none need be held in memory."""
        self._study, self._batch, self._recall = study, batch, recall
        self._told: list[int] = []
        self._slopes = SlopeFinder(study)
        self._numbers: dict[bytes, int] = {}
        self.remaining = budget
        self._pose(study.formulation, study.search.seed, budget)

    def propose(self, count: int) -> list[Vector]:
        designs = self._proposer.propose(min(count, self.remaining))
        self.remaining -= len(designs)
        return designs

    def tell(self, number: int, evaluation: Evaluation) -> None:
        if self._encoder.adjust(evaluation):
            self._restart()
        self._told.append(number)
        if self._slopes.applies:
            self._numbers[evaluation.x.tobytes()] = number
        self._pass_on(evaluation)

    def penalties(self) -> dict[str, float]:
        return self._encoder.by_constraint(self._proposer.search.coefficients())

    @property
    def converged(self) -> bool:
        """Whether more simulations are unlikely to pay, whatever the study's `stop` says."""
        return self._proposer.converged

    @property
    def nearest_screened(self) -> Vector | None:
        """Of the designs that break a limit needing no simulation, the one that came nearest to passing."""
        nearest = self._proposer.nearest_screened
        return None if nearest is None else nearest.x

    def _pose(self, formulation: Formulation, seed: int, budget: int) -> None:
        study, keys, start = self._study, self._study.search, formulation.variables.start
        self._posed = formulation
        self._encoder = Encoder(formulation, simulated=bool(study.simulator.commands))
        self._task = Task(
            formulation.variables.space,
            budget=budget,
            seed=seed,
            batch=self._batch,
            start=None if start is None else study.rounding(start),
            exact=self._encoder.exact if self._encoder.has_exact else None,
            population=keys.population,
            penalty=keys.penalty,
            penalty_settings=keys.penalty_settings,
            objectives=len(formulation.objectives),
            **self._hints,
        )
        self._proposer = Proposer(create_search(keys.method, self._task), self._task, study.rounding)

    def _seen(self, evaluation: Evaluation) -> Evaluation:
        """What the search is told of a design. A corrected model overrides it."""
        return evaluation

    def _pass_on(self, evaluation: Evaluation) -> Outcome:
        outcome = self._encode(evaluation)
        if self._slopes.applies and outcome.usable:
            outcome.slopes = partial(self._slopes_of, self._numbers[evaluation.x.tobytes()])
        self._proposer.tell(outcome)
        return outcome

    def _encode(self, evaluation: Evaluation) -> Outcome:
        return self._encoder.encode(self._seen(evaluation))

    def _slopes_of(self, number: int) -> Slopes | None:
        return self._slopes(self._posed, self._recall(number), self._encode)

    def _restart(self) -> None:
        task = replace(self._task, budget=max(self.remaining, 1))
        self._proposer.restart(create_search(self._study.search.method, task))
        for number in self._told:
            self._pass_on(self._recall(number))
