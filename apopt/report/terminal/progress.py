"""A run's progress on stderr: a live bar on a terminal, and plain lines anywhere else."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich.progress import BarColumn, SpinnerColumn, TextColumn
from rich.progress import Progress as Bar

from apopt.report.terminal.layout import console, line
from apopt.report.words import duration, figure
from apopt.run.progress import Progress, Watcher
from apopt.study.load import Study

_LINES = 10
"""In a quick run, about this many plain lines are written."""
_LINE_SECONDS = 30


class Messages(Watcher):
    """Warnings alone, or with `notes` everything but progress."""

    def __init__(self, notes: bool = False) -> None:
        self.console, self._notes = console(stderr=True), notes

    def note(self, words: str) -> None:
        if self._notes:
            self.console.print(line(words))

    def warn(self, words: str) -> None:
        self.console.print(line(("Warning: ", "yellow"), words))


class _Display(Messages):
    def __init__(self, study: Study) -> None:
        super().__init__(notes=True)
        self._objective = study.formulation.objectives[0]
        self._first: tuple[float, int] | None = None
        self._shown = (0.0, 0)
        self.bar = Bar(
            SpinnerColumn("line"),
            BarColumn(20),
            TextColumn("{task.description}", markup=False),
            console=self.console,
            transient=True,
            refresh_per_second=4,
            redirect_stdout=False,
        )
        self._task = self.bar.add_task("starting", total=study.search.budget)

    def update(self, progress: Progress) -> None:
        now = time.monotonic()
        self._first = self._first or (now, progress.spent)
        when, spent = self._shown
        if self.console.is_terminal:
            if now - when > 0.1:
                self.bar.update(self._task, completed=progress.spent, description=self._words(progress, now))
                self._shown = (now, progress.spent)
        elif progress.spent > spent:
            tenth = progress.spent * _LINES // progress.budget > spent * _LINES // progress.budget
            if tenth or now - when > _LINE_SECONDS:
                self.console.print(line(self._words(progress, now)))
                self._shown = (now, progress.spent)

    def _words(self, progress: Progress, now: float) -> str:
        best = progress.best
        parts = [
            f"{progress.spent}/{progress.budget} simulations",
            f"best {figure(best.objectives[0], self._objective.unit)}"
            if best and best.feasible
            else "none feasible yet",
            f"{progress.failed} failed",
        ]
        if progress.verified is not None:
            parts[1:2] = (
                [f"{progress.verified} verified", parts[1]] if progress.verified else ["none verified yet"]
            )
        if self._first and self._first[1] < progress.spent < progress.budget:
            pace = (now - self._first[0]) / (progress.spent - self._first[1])
            parts.append(f"{duration(pace * (progress.budget - progress.spent))} left")
        return ", ".join(parts)


@contextmanager
def watching(study: Study) -> Iterator[Watcher]:
    display = _Display(study)
    if not display.console.is_terminal:
        yield display
        return
    with display.bar:
        yield display
