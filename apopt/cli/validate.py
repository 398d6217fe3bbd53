"""`apopt validate`."""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Annotated

import typer
from typer import Option


def validate(
    table: Annotated[
        int | None, Option(help="The paper's table, 1 to 7.", show_default="1; 5 for generational")
    ] = None,
    problems: Annotated[
        list[str] | None, Option(help="Problems to run, such as G1,G7.", show_default="all eleven")
    ] = None,
    runs: Annotated[int, Option(help="Runs of each problem.")] = 20,
    budget: Annotated[int | None, Option(help="Evaluations in a run.", show_default="the table's")] = None,
    seed: Annotated[int, Option(help="The first run's seed. Each further run takes the next.")] = 1,
    method: Annotated[str, Option(help="ssga, generational or auto.")] = "ssga",
    penalty: Annotated[str, Option(help="adaptive, static, dynamic, deb or death.")] = "adaptive",
    workers: Annotated[int | None, Option(help="Runs at once.", show_default="one a core")] = None,
    as_json: Annotated[bool, Option("--json", help="Print every run's value as JSON.")] = False,
) -> None:
    """Run the test problems G1 to G11 and compare with the published tables. Exits 1 if any falls short."""
    from apopt.gsuite.validation import COMPILED, make_plan, run_plan
    from apopt.report.terminal import validation as report

    plan = make_plan(table, problems or (), method, penalty, runs, budget, seed)
    print(report.describe(plan), file=sys.stderr)
    if method in COMPILED:
        print("The first validation after installing starts with some seconds of compiling.", file=sys.stderr)
    with _progress(len(plan.problems), runs) as advance:
        verdicts = run_plan(plan, workers, advance)
    print(json.dumps(report.as_json(plan, verdicts), indent=2) if as_json else report.as_text(plan, verdicts))
    if not all(verdict.passed for verdict in verdicts.values()):
        raise typer.Exit(1)


@contextmanager
def _progress(problems: int, runs: int) -> Iterator[Callable[[str, int], None]]:
    """A bar on a terminal; elsewhere a line for each problem."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    bar = Progress(console=console, transient=True)
    task = bar.add_task("Starting", total=problems * runs)

    def advance(name: str, done: int) -> None:
        bar.update(task, advance=1, description=f"{name}, run {done} of {runs}")
        if done == runs and not console.is_terminal:
            print(f"{name} done", file=sys.stderr)

    with bar if console.is_terminal else nullcontext():
        yield advance
