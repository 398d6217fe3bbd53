"""The guides of a run with two models: one for a round of corrected search, and one for a list of designs."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from apopt.problem.evaluation import Evaluation
from apopt.problem.outcome import Outcome
from apopt.problem.space import Vector
from apopt.run.guide import Guide
from apopt.run.ledger import Ledger
from apopt.run.sweep.guide import SweepGuide
from apopt.run.verify.findings import Seen
from apopt.search.patience import GAIN, WITH_SLOPES, Patience
from apopt.search.protocol import follows_slopes
from apopt.study.formulation import Formulation
from apopt.study.load import Study


@dataclass
class Round:
    """A new search, which adopts all designs so far as `seen` shows them."""

    study: Study
    ledger: Ledger
    seen: Mapping[Formulation, Seen]
    share: Callable[[int], int]
    """Of the budget that is left."""
    hasty: bool = False
    """It ends with the search's first descent, whatever the study's `stop` is. Other starts come later."""
    follows_up: bool = False
    """An earlier round has searched already."""
    deadline: float | None = None
    proposed: int = 0

    def guide(self, budget: int, batch: int) -> Guide:
        return (_Swept if self.study.swept else _Single)(self, min(self.share(budget), budget), batch)

    def take(self, propose: Callable[[int], list[Vector]], count: int) -> list[Vector]:
        designs = [] if self.deadline and time.monotonic() > self.deadline else propose(count)
        self.proposed += len(designs)
        return designs


class _Single(Guide):
    def __init__(self, round: Round, budget: int, batch: int) -> None:
        self._round, self._on_target, self._patience = round, False, Patience(relative=GAIN)
        super().__init__(round.study, budget, batch, round.ledger.recall)

    @property
    def converged(self) -> bool:
        """A round that only follows a correction has no need to try other starts again."""
        size = len(self._task.space)
        unknowns = min(size, WITH_SLOPES) if follows_slopes(self._proposer.search) else size
        is_idle = self._patience.idle >= max(2 * unknowns + 2, 2 * self._batch)
        is_local = self._round.follows_up and self._study.search.method == "auto"
        return bool(self._round.proposed) and (super().converged or (is_local and is_idle))

    def propose(self, count: int) -> list[Vector]:
        if not self._round.proposed:
            self._patience.restart()
        has_descended = getattr(self._proposer.search, "optima", 0) and self._patience.has_passed
        over = self._on_target or (self._round.hasty and (has_descended or self.converged))
        return [] if over else self._round.take(super().propose, count)

    def _seen(self, evaluation: Evaluation) -> Evaluation:
        return self._round.seen[self._study.formulation](evaluation)

    def _pass_on(self, evaluation: Evaluation) -> Outcome:
        outcome, target = super()._pass_on(evaluation), self._study.search.target
        self._patience.note(outcome)
        if target is not None and outcome.feasible:
            self._on_target |= outcome.f <= self._study.formulation.objectives[0].sign * target
        return outcome


class _Swept(SweepGuide):
    def __init__(self, round: Round, budget: int, batch: int) -> None:
        self._round = round
        super().__init__(round.study, budget, batch, round.ledger.simulation)

    def propose(self, count: int) -> list[Vector]:
        return self._round.take(super().propose, count)

    def _seen(self, evaluation: Evaluation) -> Evaluation:
        return self._round.seen[self._formulation](evaluation)


class Listed(Guide):
    """Hands out these designs, and learns nothing."""

    converged = False
    nearest_screened = None

    def __init__(self, designs: Sequence[Vector]) -> None:
        self._designs, self.remaining = list(designs), len(designs)

    def propose(self, count: int) -> list[Vector]:
        designs, self._designs = self._designs[:count], self._designs[count:]
        self.remaining = len(self._designs)
        return designs

    def tell(self, number: int, evaluation: Evaluation) -> None:
        pass

    def penalties(self) -> dict[str, float]:
        return {}
