"""Search, verify the winner, correct, search on. Every decision follows from the two ledgers alone.

So a run that is killed at any moment takes the same course when it is resumed: each round is a leg, whose
plan says how many verifying simulations it knew of.
"""

import math
import time
from collections.abc import Sequence

from apopt.problem.space import Vector
from apopt.run.progress import Watcher
from apopt.run.verify import choosing
from apopt.run.verify.findings import WRONG, Findings, Seen
from apopt.run.verify.guides import Listed, Round
from apopt.run.verify.models import Model, findings_of, searching
from apopt.study.load import Study

USUAL_BUDGET = {"study": 8, "each value of a sweep": 4, "front": 20}
FIRST_SHARE, LATER_SHARE = 0.4, 1 / 3
"""Of the cheap simulations that are left, what a round may take."""
SHORTEST = 6
"""The last of them are not split into rounds shorter than this."""
_FAILURES = 2
"""Verifying simulations in a row whose failure stops the run."""
_HALTS = ("interrupted", "max_time")


def planned(study: Study) -> int:
    """The verifying simulations that may go into checking the cheap model's winners."""
    if study.verify and study.verify.budget:
        return study.verify.budget
    if study.swept:
        return USUAL_BUDGET["each value of a sweep"] * len(study.swept)
    return USUAL_BUDGET["front" if len(study.formulation.objectives) > 1 else "study"]


class Rounds:
    def __init__(self, cheap: Model, fine: Model, study: Study, watcher: Watcher) -> None:
        self._cheap, self._fine, self._study, self._watcher = cheap, fine, study, watcher
        self._keys, self._planned = study.search, planned(study)
        self._is_front = len(study.formulation.objectives) > 1
        self._recent = 3 if self._is_front else len(cheap.formulations)
        self._end = self._keys.max_time and time.monotonic() + self._keys.max_time
        self.findings: list[Findings] = []
        self.too_wrong = ""
        """Why the cheap model was given up, if it was."""

    def run(self) -> str:
        """The stop reason."""
        reason = self._run()
        self.findings = findings_of(self._cheap, self._fine)
        return reason

    def _run(self) -> str:
        leg = self._fine.ledger.last_leg()
        if leg and (why := leg.plan.get("alone")):
            return self._search_alone(why)
        if (reason := self._verify([])) in _HALTS:  # It takes in what earlier runs have left.
            return reason
        while True:
            self.findings = findings_of(self._cheap, self._fine)
            if self._is_on_target():
                return "target"
            if self._keeps_failing():
                return "failures"
            why = self._doubt()
            if why and self._can_search_alone():
                return self._search_alone(why)
            if self._left <= 0:
                return self._end_with("budget")
            reason, designs = self._search()
            if not designs:
                return reason if reason in (*_HALTS, "failures") else self._end_with(reason)
            before = len(self._fine.ledger.records)
            if (reason := self._verify(designs)) in _HALTS:
                return reason
            if len(self._fine.ledger.records) == before:
                return "failures"

    def _end_with(self, reason: str) -> str:
        why = self._doubt(is_stuck=True)
        if why and self._can_search_alone():
            return self._search_alone(why)
        self.too_wrong = why if self.findings[0].passed else ""  # Else there is only one thing to say.
        return reason

    @property
    def _left(self) -> int:
        return self._planned - self._fine.ledger.spent

    def _search(self) -> tuple[str, list[Vector]]:
        """Until there are designs to verify; or else none, and why it stopped."""
        ledger, known = self._cheap.ledger, len(self._fine.ledger.records)
        leg = ledger.last_leg()
        turn = leg.plan["turn"] if leg and leg.plan.get("verified") == known else 0
        while True:
            # Where the margins have left nothing to gain, the next search tries with less of them.
            seen = [each.correction(0.5**turn, self._left <= 1, self._recent) for each in self.findings]
            round = self._round(known, turn, seen)
            plan = {"verified": known, "turn": turn, "left": min(self._left, 3)}
            reason = self._cheap.loop.run(round.guide, plan)
            if reason in _HALTS or (reason == "failures" and (not known or round.proposed)):
                return reason, []
            if designs := self._chosen(seen) or self._probes():
                return reason, designs
            if ledger.spent >= self._keys.budget:
                return "budget", []
            if self._keys.stop == "converged" and reason != "budget" and (turn or not round.proposed):
                return "converged", []
            if not round.proposed:
                return "exhausted", []
            turn += 1

    def _round(self, known: int, turn: int, seen: Sequence[Seen]) -> Round:
        def share(budget: int) -> int:
            if self._left <= 1 or (turn and budget < 2 * SHORTEST):
                return budget
            wanted = math.ceil(budget * (LATER_SHARE if known else FIRST_SHARE))
            return max(wanted, min(SHORTEST * len(seen), math.ceil(budget / 2)))

        now = time.monotonic()
        return Round(
            searching(self._study, seed=self._keys.seed + 1000 * (100 * known + turn)),
            self._cheap,
            dict(zip(self._cheap.formulations, seen, strict=True)),
            share,
            hasty=not turn and self._left > 2,
            follows_up=bool(known and self._cheap.ledger.records),
            origin=None if self._is_front else self.findings[0].latest(),
            deadline=self._end and now + (self._end - now) / 2,  # Its winner is worth nothing unverified.
        )

    def _chosen(self, seen: Sequence[Seen]) -> list[Vector]:
        chosen: list[tuple[bool, int]] = []
        for findings, cautious in zip(self.findings, seen, strict=True):
            known = choosing.prospects(findings, cautious, self._cheap.evaluations(findings.cheap))
            count = max(self._left // 2, min(self._left, 3)) if findings.verified else 3
            best = (
                choosing.spread(findings, known, count)
                if self._is_front
                else choosing.winner(findings, known)
            )
            chosen += [(bool(findings.passed), prospect.number) for prospect in best]
        # The values of a sweep that have no design yet come first.
        numbers = dict.fromkeys(number for _, number in sorted(chosen, key=lambda pair: pair[0]))
        return [self._cheap.ledger.records[number].x for number in numbers][: self._left]

    def _probes(self) -> list[Vector]:
        """Where no design seems to pass, by a correction that is untried or has been wrong before."""
        for findings in self.findings:
            errors = [error for error, _ in findings.misses()]
            if not findings.passed and max(errors[1:] or errors, default=0) > WRONG:
                ran = (each for _, each in self._cheap.evaluations(findings.cheap) if each.failure is None)
                return choosing.furthest(findings, [each.x for each in ran if not findings.has_tried(each)])
        return []

    def _verify(self, designs: list[Vector]) -> str:
        ledger = self._fine.ledger
        earlier = set(ledger.records)
        if designs:
            several = f"{len(designs)} designs" if len(designs) > 1 else "the search's best design"
            self._watcher.note(f"Verifying {several}.")
        plan = {"verifying": [x.tolist() for x in designs], "after": len(earlier)}
        reason = self._fine.loop.run(lambda budget, batch: Listed(designs), plan)
        for number in sorted(ledger.records.keys() - earlier) if designs and not self._study.swept else ():
            record = ledger.records[number]
            use, name = max(
                ((u, n) for n, u in record.utilizations.items() if u is not None), default=(0, "")
            )
            words = f"Its limit '{name}' is at {use:.1%}." if name else ""
            verdict = "It passes." if record.feasible else "It does not pass."
            self._watcher.note(f"It failed: {record.failure}" if record.failure else f"{verdict} {words}")
        return reason

    def _is_on_target(self) -> bool:
        best, sign = self._fine.ledger.best, self._study.formulation.objectives[0].sign
        target = self._keys.target
        return bool(
            best and best.feasible and target is not None and sign * (best.objectives[0] - target) <= 0
        )

    def _keeps_failing(self) -> bool:
        """A refusal, or an output that is not there, would be the same for the next design."""
        ledger = self._fine.ledger
        last = [record for _, record in sorted(ledger.records.items()) if not record.reused][-_FAILURES:]
        if not last or any(record.failure is None for record in last):
            return False
        is_certain = not ledger.best and ledger.simulation(last[-1].number).failure is None
        return len(last) == _FAILURES or is_certain or self._left <= 0

    def _doubt(self, is_stuck: bool = False) -> str:
        """Why the cheap model is too wrong to correct, if it is. Errors that shrink fast get more time."""
        for findings in self.findings:
            misses = findings.misses()
            latest = [error for error, _ in misses[self._recent :][-2 * self._recent :]]
            is_off = len(latest) == 2 * self._recent and min(latest) > WRONG
            if is_off and (is_stuck or latest[-1] > latest[-2] / 2):
                error, what = misses[-1]
                return f"the search's model is too wrong to correct: it still misses {what} by {error:.0%}"
            if self._left <= 0 and misses and not findings.passed:
                return "the search's model is too wrong to correct: none of its best designs has passed"
        return ""

    def _alone_budget(self) -> int:
        """Without a `verify.budget`, the verifying model also gets what the search has left."""
        given = self._study.verify and self._study.verify.budget
        return given or self._planned + max(self._keys.budget - self._cheap.ledger.spent, 0)

    def _can_search_alone(self) -> bool:
        least = min(len(self._study.formulation.variables.space) + 2, 20)
        return self._alone_budget() - self._fine.ledger.spent >= least

    def _search_alone(self, why: str) -> str:
        fine, self.too_wrong, budget = self._fine, why, self._alone_budget()
        fine.ledger.about["verify"] |= {"alone": True, "budget": budget}
        fine.ledger.save_about()
        self._watcher.warn(
            f"{why}. The search goes on with the verifying model, for at most {budget} in all."
        )
        self.findings = findings_of(self._cheap, fine)
        seen = {each.fine: each.levelled for each in self.findings}
        unused = fine.study.search.budget - budget
        round = Round(searching(fine.study, target=self._keys.target), fine, seen, lambda n: n - unused)
        if fine.ledger.spent >= budget:
            return "budget"
        reason = fine.loop.run(round.guide, {"alone": why, "until": budget})
        return "target" if self._is_on_target() else reason
