"""The loop: search, simulate, read, judge, store, search. Every way out of it has a name.

A run is resumed by replay. The search is deterministic, so it proposes its earlier designs again, and the
store answers them. Where it cannot be replayed, a new leg begins, which adopts all that is stored.
"""

import math
import time
from collections.abc import Callable, Mapping
from typing import Any

from apopt.problem.evaluation import Evaluation
from apopt.problem.space import Vector
from apopt.run.dispatch import Dispatcher, Diverged
from apopt.run.failure_limits import FIRST_FAILURES, LATER_FAILURES
from apopt.run.guide import Guide
from apopt.run.ledger import Ledger
from apopt.run.progress import Progress, Watcher
from apopt.run.reuse.confirmation import Confirmation
from apopt.run.reuse.hints import Hints
from apopt.run.reuse.retries import Retries, without_retried
from apopt.run.sweep.guide import SweepGuide
from apopt.run.workers import Workers
from apopt.simulation.process import Stop
from apopt.store.rows import Leg
from apopt.study.load import Study

_EARLY_ENDS = ("exhausted", "converged")
"""The reasons to stop that leave some of the budget."""


class Loop:
    def __init__(self, study: Study, ledger: Ledger, workers: Workers, stop: Stop, watcher: Watcher) -> None:
        self._study, self._ledger, self._workers, self._stop, self._watcher = (
            study,
            ledger,
            workers,
            stop,
            watcher,
        )
        self._keys = keys = study.search
        # Where a cluster's size sets the batch, a resumed run keeps its own, so that it can be replayed.
        leg = ledger.last_leg()
        earlier = leg.plan if leg and workers.elastic and leg.plan["budget"] == keys.budget else {}
        self._batch: int = keys.batch or (earlier["batch"] if earlier.get("elastic") else workers.capacity)
        self._deadline = keys.max_time and time.monotonic() + keys.max_time
        self._streak, self._has_worked, self._on_target = 0, False, False
        self._begun, self._reused = False, 0
        self._confirmation = Confirmation(study, ledger, workers, stop, watcher)
        self._retries = Retries(study, ledger, self._simulate, watcher)
        self._hints = Hints(study, ledger, watcher)
        self._has_own_guide, self._replayed = True, 0
        stop.deadline = self._deadline or math.inf
        self.nearest_screened: Vector | None = None

    def begin(self) -> None:
        """Whatever must be settled before the ledger's records are relied on."""
        if self._begun:
            return
        self._begun = True
        self._confirmation.check_earlier()
        self._reused = self._ledger.reuse(own_too=False)
        self._retries.repeat_due()
        self._announce(self._reused)
        self._hints.try_out(self._simulate)

    def run(
        self, guide: Callable[[int, int], Guide] | None = None, plan: Mapping[str, Any] | None = None
    ) -> str:
        """The stop reason: budget, converged, exhausted, target, max_time, failures or interrupted.

        It may be called again. `guide` makes another guide than the study's, from a budget and a batch
        size, and `plan` holds whatever else decides its designs.
        """
        self._guide, self._extra, self._on_target = guide or self._usual_guide, dict(plan or {}), False
        self._has_own_guide = guide is None
        self.begin()
        reason = self._search()
        while self._has_own_guide and reason in _EARLY_ENDS and not self._halt():
            if not self._retries.try_the_rest(thorough=reason == "exhausted"):
                break
            reason = self._search(anew=True)
        if self._ledger.archive.study_has_moved:
            self._watcher.warn("the study's folder was moved, so the run has stopped. Solve again from there")
            return "interrupted"
        self._ledger.archive.watch.look_back()
        self._confirmation.settle_doubts()
        if self._confirmation.was_interrupted:
            return "interrupted"
        all_failed = self._ledger.failed and self._ledger.best is None
        return "failures" if all_failed and reason in ("budget", "exhausted") else reason

    def _search(self, anew: bool = False) -> str:
        ledger, leg = self._ledger, self._ledger.last_leg()
        is_new = anew or leg is None or leg.plan != self._plan() or self._keys.schedule != "batch"
        reused, self._reused = self._reused + ledger.reuse(own_too=is_new), 0
        while ledger.spent < self._keys.budget:
            try:
                return self._follow(leg if leg and not is_new and not reused else self._new_leg())
            except Diverged:
                is_new = True
        return "budget"

    def _plan(self) -> dict[str, Any]:
        """The settings that decide which designs a search proposes."""
        keys = self._keys.model_dump(
            include={"budget", "schedule", "population", "penalty", "penalty_settings"}
        )
        keys |= self._extra
        return keys | {"batch": self._batch} | ({"elastic": True} if self._workers.elastic else {})

    def _usual_guide(self, budget: int, batch: int) -> Guide:
        if self._study.swept:
            return SweepGuide(self._study, budget, batch, self._ledger.simulation)
        return self._hints.guide(budget, batch)

    def _simulate(self, designs: Mapping[int, Vector]) -> dict[int, Evaluation]:
        """Outside the search, by number. Fewer come back if the run is halted."""
        dispatcher = Dispatcher(self._ledger, self._workers, self._study.formulation.variables, dict)
        for number, x in designs.items():
            dispatcher.add_retry(number, x)
        while dispatcher.unfinished:
            self._step(dispatcher)
        return dispatcher.done

    def _new_leg(self) -> Leg:
        self._ledger.reuse(own_too=True)
        return self._ledger.begin_leg(self._plan())

    def _announce(self, reused: int) -> None:
        ledger, budget = self._ledger, self._keys.budget
        for note in ledger.archive.notes:
            self._watcher.note(note)
        if reused:
            self._watcher.note(f"{reused} earlier simulations are judged anew and reused.")
        if ledger.spent >= budget:
            self._watcher.note(
                f"This run has used its budget of {budget}. A larger --budget goes on from here."
            )
        elif ledger.spent:
            self._watcher.note(f"Resuming after {ledger.spent} of {budget} simulations.")

    def _follow(self, leg: Leg) -> str:
        """Raises Diverged if what the search has been told no longer holds."""
        earlier = [record for number, record in sorted(self._ledger.records.items()) if number < leg.first]
        budget = self._keys.budget - sum(not record.reused for record in earlier)
        if budget <= 0:
            return "budget"
        guide = self._guide(budget, self._batch)
        self._ledger.is_amended = False
        for record in without_retried(earlier):
            if self._stop.raised:
                return "interrupted"
            self._tell(guide, record.number, self._ledger.recall(record.number))
        self._streak, self._replayed = 0, self._ledger.next_number - 1
        dispatcher = Dispatcher(
            self._ledger, self._workers, self._study.formulation.variables, guide.penalties
        )
        schedule = self._in_batches if self._keys.schedule == "batch" else self._as_they_end
        reason = schedule(guide, dispatcher, leg.first)
        self.nearest_screened = guide.nearest_screened
        return reason or ("exhausted" if guide.remaining else "budget")

    def _in_batches(self, guide: Guide, dispatcher: Dispatcher, number: int) -> str | None:
        """The search hears of a batch in the order of proposal, so the workers' timing never matters."""
        while not (reason := self._reason(guide)) and (designs := guide.propose(self._batch)):
            dispatcher.add(number, designs)
            number += len(designs)
            while dispatcher.unfinished:
                self._step(dispatcher)
            if len(dispatcher.done) < len(designs):
                return self._halt()
            self._tell_all(guide, dispatcher)
            if number > self._replayed:  # Or else it is still being replayed.
                self._take_stock()
        return reason

    def _as_they_end(self, guide: Guide, dispatcher: Dispatcher, number: int) -> str | None:
        reason = None
        while True:
            reason = "interrupted" if self._stop.raised else reason or self._reason(guide)
            is_draining = self._ledger.archive.watch.doubts or self._needs_new_leg
            if is_draining and not dispatcher.unfinished and not reason:
                self._take_stock()
                continue
            free = 0 if reason or is_draining else self._workers.capacity - dispatcher.unfinished
            if free > 0 and guide.remaining:
                designs = guide.propose(free)
                dispatcher.add(number, designs)
                number += len(designs)
            if not dispatcher.unfinished:
                return reason
            self._step(dispatcher)
            self._tell_all(guide, dispatcher)

    def _take_stock(self) -> None:
        """While nothing is running."""
        self._confirmation.settle_doubts()
        if self._needs_new_leg:
            if self._can_retry:
                self._retries.try_likely()
            raise Diverged

    @property
    def _can_retry(self) -> bool:
        """An outage is over once a simulation has worked again."""
        return not self._streak and self._retries.has_likely

    @property
    def _needs_new_leg(self) -> bool:
        return self._has_own_guide and not self._halt() and (self._ledger.is_amended or self._can_retry)

    def _step(self, dispatcher: Dispatcher) -> None:
        if self._halt():
            dispatcher.drop_waiting()
        dispatcher.step()
        ledger = self._ledger
        self._watcher.update(Progress(ledger.spent, self._keys.budget, ledger.failed, ledger.best))

    def _tell_all(self, guide: Guide, dispatcher: Dispatcher) -> None:
        for number in sorted(dispatcher.done):
            self._tell(guide, number, dispatcher.done.pop(number))

    def _tell(self, guide: Guide, number: int, evaluation: Evaluation) -> None:
        guide.tell(number, evaluation)
        self._streak = self._streak + 1 if evaluation.failure else 0
        self._has_worked |= evaluation.failure is None
        if evaluation.feasible and (target := self._keys.target) is not None:
            self._on_target |= (
                self._study.formulation.objectives[0].sign * (evaluation.objectives[0] - target) <= 0
            )

    def _reason(self, guide: Guide) -> str | None:
        if self._on_target:
            return "target"
        if self._streak >= (
            self._keys.max_failures or (LATER_FAILURES if self._has_worked else FIRST_FAILURES)
        ):
            return "failures"
        if self._keys.stop == "converged" and guide.remaining and guide.converged:
            return "converged"
        return self._halt() if guide.remaining else None

    def _halt(self) -> str | None:
        """The reasons that come from outside the search. After max_time, running simulations still finish."""
        if self._stop.raised or self._ledger.archive.study_has_moved:
            return "interrupted"
        return "max_time" if self._deadline and time.monotonic() > self._deadline else None
