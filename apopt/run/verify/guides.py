"""The guides of a run with two models: one for a round of corrected search, and one for a list of designs."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from apopt.problem.evaluation import Evaluation
from apopt.problem.outcome import Outcome, Slopes
from apopt.problem.space import Vector
from apopt.run.guide import Guide
from apopt.run.sweep.guide import SweepGuide
from apopt.run.verify.correction import Correction
from apopt.run.verify.findings import Seen
from apopt.run.verify.models import Model
from apopt.run.verify.modes import SCATTER
from apopt.search.patience import GAIN, WITH_SLOPES, Patience
from apopt.search.protocol import follows_slopes
from apopt.study.formulation import Formulation
from apopt.study.load import Study


@dataclass
class Round:
    """A new search, which adopts all designs so far as `seen` shows them."""

    study: Study
    model: Model
    seen: Mapping[Formulation, Seen]
    share: Callable[[int], int]
    """Of the budget that is left."""
    hasty: bool = False
    """It ends with the search's first descent, whatever `stop` is. Polishing and other starts come later."""
    follows_up: bool = False
    """An earlier round has searched already."""
    origin: Vector | None = None
    """The design to descend from, if not the fittest."""
    deadline: float | None = None
    proposed: int = 0

    def guide(self, budget: int, batch: int) -> Guide:
        return (_Swept if self.study.swept else _Single)(self, min(self.share(budget), budget), batch)

    def take(self, propose: Callable[[int], list[Vector]], count: int) -> list[Vector]:
        designs = [] if self.deadline and time.monotonic() > self.deadline else propose(count)
        self.proposed += len(designs)
        return designs


class _Corrected(Guide):
    _round: Round

    def _seen(self, evaluation: Evaluation) -> Evaluation:
        return self._round.seen[self._posed](evaluation)

    def _slopes_of(self, number: int) -> Slopes | None:
        seen = self._round.seen[self._posed]
        modes = seen.modes if isinstance(seen, Correction) else None
        finder, evaluation = self._round.model.spectra, self._recall(number)
        slopes = finder(self._posed, evaluation, self._encode, modes.revised if modes else None)
        return replace(slopes, scatter=SCATTER) if slopes and modes else slopes


class _Single(_Corrected):
    def __init__(self, round: Round, budget: int, batch: int) -> None:
        self._round, self._on_target, self._patience = round, False, Patience(relative=GAIN)
        self._hints = {"origin": round.origin, "tolerance": GAIN * round.hasty}
        super().__init__(round.study, budget, batch, round.model.ledger.recall)

    @property
    def converged(self) -> bool:
        """A round that only follows a correction has no need to try other starts again."""
        size = len(self._task.space)
        has_slopes = follows_slopes(self._proposer.search)
        unknowns = min(size, WITH_SLOPES) if has_slopes else size
        is_idle = self._patience.idle >= max(2 * unknowns + 2, 2 * self._batch)
        is_local = self._round.follows_up or (self._round.hasty and has_slopes and self._patience.has_passed)
        is_local &= self._study.search.method == "auto"
        return bool(self._round.proposed) and (super().converged or (is_local and is_idle))

    def propose(self, count: int) -> list[Vector]:
        if not self._round.proposed:
            self._patience.restart()
        if self._is_over or (self._round.hasty and self.converged):
            return []
        designs = self._round.take(super().propose, count)
        return [] if self._is_over else designs  # A search finds that a descent has ended as it starts anew.

    @property
    def _is_over(self) -> bool:
        has_descended = getattr(self._proposer.search, "has_descended", False) and self._patience.has_passed
        return self._on_target or (self._round.hasty and has_descended)

    def _pass_on(self, evaluation: Evaluation) -> Outcome:
        outcome, target = super()._pass_on(evaluation), self._study.search.target
        self._patience.note(outcome)
        if target is not None and outcome.feasible:
            self._on_target |= outcome.f <= self._study.formulation.objectives[0].sign * target
        return outcome


class _Swept(_Corrected, SweepGuide):
    def __init__(self, round: Round, budget: int, batch: int) -> None:
        self._round = round
        super().__init__(round.study, budget, batch, round.model.ledger.simulation)

    def propose(self, count: int) -> list[Vector]:
        return self._round.take(super().propose, count)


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
