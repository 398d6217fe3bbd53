"""What `verify` costs and finds, beside a search on the verifying model alone.

python -m benchmarks.case_studies.verifying girder FOLDER               with verify
python -m benchmarks.case_studies.verifying girder FOLDER --alone       the same search, all on the fine model

The solver's time is the count of simulations times the CPU seconds of one, run directly at the result.
"""

import argparse
import os
import subprocess
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from apopt.problem.space import Vector
from apopt.run.progress import Progress, Watcher
from apopt.run.solve import solve_study
from apopt.study.bundled import case_studies
from apopt.study.load import Study, load_study
from benchmarks.case_studies.boxes import BOXES, write


def cpu_seconds(study: Study, x: Vector) -> float:
    simulator = study.simulator
    with tempfile.TemporaryDirectory() as scratch:
        job = simulator.prepare(study.formulation.variables.values(x), folder := Path(scratch, "work"))
        if simulator.deck:
            simulator.deck.make_ready(folder, simulator.outputs)
        before = sum(os.times()[2:4])
        for words in job.commands:
            subprocess.run(words, cwd=folder, env=os.environ | job.env, capture_output=True, check=True)
    return sum(os.times()[2:4]) - before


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
            times = f"apopt's own time {time.process_time():.0f} s"
            self.note(f"{progress.spent} + {progress.verified or 0} simulations, best {found}, {times}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("study", help=f"a case study's name, a study file, or one of {', '.join(BOXES)}")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--alone", action="store_true")
    parser.add_argument("--budget", type=int)
    parser.add_argument("--seed", type=int)
    given = parser.parse_args()
    path = case_studies().get(given.study, given.study)
    if given.study in BOXES:
        path = write(given.study, given.folder.with_name(f"{given.study}-study"))
    study = load_study(path, search={"budget": given.budget, "seed": given.seed})
    if given.alone:
        study = replace(study.verifying, search=study.search)
    run = solve_study(study, given.folder, False, Log())
    for record in run.records:
        uses = ", ".join(f"{name} {use:.3f}" for name, use in record.utilizations.items() if use is not None)
        print(record.number, record.failure or f"{record.objectives[0]:.5g}: {uses}")
    print(run.result.status, run.result.stop_reason, run.result.objective, run.result.variables)
    models = [(study, run.search), (study.verifying, run)] if run.search else [(study, run)]
    for model, own in models if run.best else ():
        print(f"{len(own.records)} simulations of {cpu_seconds(model, run.best.x):.1f} s")


if __name__ == "__main__":
    main()
