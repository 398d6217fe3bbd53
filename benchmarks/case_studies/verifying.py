"""What `verify` costs and finds, beside a search on the verifying model alone.

python -m benchmarks.case_studies.verifying girder FOLDER               with verify
python -m benchmarks.case_studies.verifying girder FOLDER --alone 20    20 simulations, all fine

Times are the solver's CPU seconds in this command, so FOLDER should be new. Needs a POSIX system.
"""

import argparse
import resource
import time
from dataclasses import replace
from pathlib import Path

from apopt.run.progress import Progress, Watcher
from apopt.run.solve import solve_study
from apopt.study.bundled import case_studies
from apopt.study.load import load_study


def solver_seconds() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


class Log(Watcher):
    def __init__(self) -> None:
        self._shown: tuple[int, int | None] = (0, None)

    def note(self, words: str) -> None:
        print(words, flush=True)

    warn = note

    def update(self, progress: Progress) -> None:
        if self._shown != (shown := (progress.spent, progress.verified)):
            self._shown, best = shown, progress.best
            found = f"{best.objectives[0]:.5g}" if best and best.feasible else "none"
            times = f"solver {solver_seconds():.0f} s, apopt {time.process_time():.0f} s"
            self.note(f"{progress.spent} + {progress.verified or 0} simulations, best {found}, {times}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("study", help="a case study's name, or a study file")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--alone", type=int, metavar="BUDGET")
    given = parser.parse_args()
    study = load_study(case_studies().get(given.study, given.study), search={"budget": given.alone})
    if given.alone:
        study = replace(study.verifying, search=study.search)
    run = solve_study(study, given.folder, False, Log())
    for record in run.records:
        uses = ", ".join(f"{name} {use:.3f}" for name, use in record.utilizations.items() if use is not None)
        print(record.number, record.failure or f"{record.objectives[0]:.5g}: {uses}")
    print(run.result.status, run.result.stop_reason, run.result.objective, run.result.variables)


if __name__ == "__main__":
    main()
