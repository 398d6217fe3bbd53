"""Which failed designs are simulated again, so that a failure is not for ever."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Mapping

from apopt.problem.evaluation import Evaluation
from apopt.problem.space import Vector
from apopt.run.ledger import Ledger
from apopt.run.progress import Watcher
from apopt.simulation.fingerprint import is_eased
from apopt.simulation.process import TIMED_OUT
from apopt.store.rows import Record
from apopt.study.load import Study

Simulate = Callable[[Mapping[int, Vector]], Mapping[int, Evaluation]]
"""Simulates designs whatever the store holds, as the evaluations of these numbers."""
_MOST_FAILURES = 3
"""A design that has failed this often is tried again only on request."""
_MOST_CAUSES = 3
_CHANCE = re.compile(
    r"licen[cs]e|flexlm|\bseats?\b|connection|unreachable|temporarily|try again|stale (nfs )?file|"
    r"input/output error|node fail|preempt|by SIG(KILL|TERM|HUP|BUS)",
    re.IGNORECASE,
)


class Retries:
    def __init__(self, study: Study, ledger: Ledger, simulate: Simulate, watcher: Watcher) -> None:
        self._study, self._ledger, self._simulate, self._watcher = study, ledger, simulate, watcher
        self._tried: set[bytes] = set()
        self._lasting: set[str] = set()
        self._words: dict[int, str] = {}
        self._likely = (-1, False)

    def repeat_due(self) -> None:
        """Those that the user asks for, by a flag or by easing the rules. Each takes its failure's place."""
        due = {
            r.number: r.x for r in self._failures() if self._study.search.retry_failed or self._is_eased(r)
        }
        if due:
            self._watcher.note(f"Trying {_designs(len(due))} again, at no charge.")
            self._tried |= {x.tobytes() for x in due.values()}
            self._simulate(due)

    @property
    def has_likely(self) -> bool:
        """Whether a failure's own words blame a licence, a node or a network, and it is yet to be retried."""
        if self._ledger.best and self._likely[0] != self._ledger.failed:
            self._likely = self._ledger.failed, bool(self._by_cause(_MOST_FAILURES, _CHANCE))
        return self._likely[1] and self._ledger.spent < self._study.search.budget

    def try_likely(self) -> None:
        """If one of a cause fails again, the others are left alone, and so are later ones."""
        causes = self._by_cause(_MOST_FAILURES, _CHANCE)
        worked = self._charge([designs[0] for designs in causes.values()])
        self._lasting |= {cause for cause, designs in causes.items() if designs[0].tobytes() not in worked}
        self._charge(
            [x for cause, designs in causes.items() if cause not in self._lasting for x in designs[1:]]
        )
        self._likely = self._ledger.failed, False

    def try_the_rest(self, thorough: bool) -> bool:
        """When the search leaves budget over, any failure may have been chance. Whether a design now works.

        One of each cause goes first, and the others follow if it works. If `thorough`, there is nothing
        better to try, so each design that has failed only once follows in any case.
        """
        groups = sorted(self._by_cause(_MOST_FAILURES).values(), key=len, reverse=True)
        groups = groups[: None if thorough else _MOST_CAUSES]
        once = {x.tobytes() for designs in self._by_cause(2).values() for x in designs if thorough}
        worked = self._charge([designs[0] for designs in groups])
        rest = [
            x for first, *others in groups for x in others if first.tobytes() in worked or x.tobytes() in once
        ]
        return bool(worked | self._charge(rest))

    def _by_cause(self, most: int, sign: re.Pattern[str] | None = None) -> dict[str, list[Vector]]:
        """The designs whose solver has failed fewer than `most` times."""
        ledger = self._ledger
        counts = Counter(r.x.tobytes() for r in ledger.records.values() if r.failure is not None)
        causes: dict[str, list[Vector]] = defaultdict(list)
        for record in self._failures() if ledger.best else ():
            key, failure = record.x.tobytes(), str(record.failure)
            if key in self._tried or counts[key] >= (2 if failure.startswith(TIMED_OUT) else most):
                continue
            if record.simulation not in self._words:
                self._words[record.simulation] = ledger.simulation(record.number).last_words
            cause, words = re.sub(r"[\d.]+", "", failure), self._words[record.simulation]
            if words and (not sign or (cause not in self._lasting and sign.search(f"{failure} {words}"))):
                causes[cause].append(record.x)
        return causes

    def _charge(self, designs: list[Vector]) -> set[bytes]:
        """Simulates as many as the budget allows, and returns those that work."""
        if not (designs := designs[: max(self._study.search.budget - self._ledger.spent, 0)]):
            return set()
        self._watcher.note(f"Trying {_designs(len(designs))} again, in case that was chance.")
        self._tried |= {x.tobytes() for x in designs}
        done = self._simulate(dict(enumerate(designs, self._ledger.next_number)))
        return {evaluation.x.tobytes() for evaluation in done.values() if evaluation.failure is None}

    def _failures(self) -> list[Record]:
        records = [record for _, record in sorted(self._ledger.records.items())]
        failed = [record for record in without_retried(records) if record.failure is not None]
        return failed if self._study.simulator.commands else []

    def _is_eased(self, record: Record) -> bool:
        earlier = self._ledger.store.conditions(record.simulation)
        if not is_eased(self._study.simulator, earlier, record.failure):
            return False
        return bool(self._ledger.simulation(record.number).last_words)


def without_retried(records: Collection[Record]) -> list[Record]:
    """Leaves out each failure whose design was tried again."""
    latest = {record.x.tobytes(): record for record in records}
    latest |= {record.x.tobytes(): record for record in records if record.failure is None}
    return [r for r in records if r.failure is None or latest[r.x.tobytes()] is r]


def _designs(count: int) -> str:
    return f"{count} failed design{'s' * (count != 1)}"
