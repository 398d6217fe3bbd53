"""Runs a study that has `verify`. The verifying model's question is the one that gives the result."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from apopt.run.archive import InputsChanged
from apopt.run.ledger import Ledger
from apopt.run.loop import Loop
from apopt.run.progress import Watcher
from apopt.run.verify import singular
from apopt.run.verify.findings import Findings
from apopt.run.verify.models import Model, Shown, searching
from apopt.run.verify.rounds import Rounds, planned
from apopt.run.workers import Workers
from apopt.simulation.fingerprint import digest
from apopt.simulation.process import Stop
from apopt.store.queries import Store
from apopt.study.load import Study
from apopt.study.verifying.keys import described


def verifying_study(study: Study) -> Study:
    """With the search's keys as they are now. Its budget is a ceiling, which the rounds stay under."""
    assert study.verifying
    fine = replace(study.verifying, search=study.search)
    return searching(fine, budget=planned(study) + study.search.budget + 1, target=None)


def solve_verified(
    study: Study, store: Store, workers: tuple[Workers, Workers], stop: Stop, watcher: Watcher
) -> None:
    studies, words = (searching(study, target=None), verifying_study(study)), described(study.document)
    asked = digest([words, studies[1].formulation.essence])[:16]
    cheap = Ledger(studies[0], store, store.folder, {"model": "search", "for": asked})
    fine = Ledger(studies[1], store, store.folder, {"model": "verifying", "search": cheap.question})

    def describe(**facts: Any) -> None:
        fine.about["search"] = study.search.model_dump()
        fine.about["verify"] |= {"search": cheap.question, **facts}
        fine.save_about()

    describe(words=words, budget=planned(study))
    try:
        with ExitStack() as closing:
            for each in workers:
                closing.callback(each.close)
            closing.callback(setattr, stop, "raised", True)
            models = []
            for own, ledger, pool in zip(studies, (cheap, fine), workers, strict=True):
                shown = Shown(watcher, cheap, fine, study.search.budget, ledger is fine)
                models.append(Model(own, ledger, Loop(own, ledger, pool, stop, shown)))
            for model in models:
                model.loop.begin()
            describe()
            rounds = Rounds(models[0], models[1], study, watcher)
            reason = rounds.run()
    except InputsChanged:
        fine.discard_work()  # Nobody knows which version of the file those solvers saw.
        raise
    numbers = {record.x.tobytes(): number for number, record in fine.records.items()}
    verdicts = [_verdict(findings, lambda x: numbers[x.tobytes()]) for findings in rounds.findings]
    describe(too_wrong=rounds.too_wrong, verdicts=verdicts)
    if verdicts[0]["chosen"]:
        fine.best = fine.records[verdicts[0]["chosen"]]
    fine.close(reason, None if cheap.records else models[0].loop.nearest_screened)
    cheap.close(reason, None)


def _verdict(findings: Findings, number_of: Callable[[Any], int]) -> dict[str, Any]:
    """If only singular peaks stand between the best design and a pass: that design, and their caveat."""
    signs = [goal.sign for goal in findings.fine.objectives]
    pairs = [pair for pair in zip(findings.verified, findings.verdicts, strict=True) if pair[0].feasible]
    _, best = min(pairs, key=lambda pair: signs[0] * pair[0].objectives[0], default=(None, None))
    uses = best.utilizations if best else {}
    least = singular.NEAR_LIMIT if singular.CODE in findings.fine.accepted else 1.0
    peaks = [peak for peak in findings.peaks if not best or (uses[peak.constraint] or 0) > least]
    has_passed = any(verdict.feasible for verdict in findings.verdicts)
    return {
        "chosen": number_of(best.x) if best and not has_passed else None,
        "caveats": [singular.caveat(findings.fine, peaks).as_json()] if peaks else [],
    }
