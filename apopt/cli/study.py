"""The commands that start from a study file, or make one."""

import json
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from apopt.cli import options
from apopt.problem.errors import InputError


def solve(
    study: options.StudyFile,
    out: options.Out = None,
    budget: options.Budget = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    method: options.Method = None,
    batch: options.Batch = None,
    schedule: options.Schedule = None,
    max_time: options.MaxTime = None,
    stop: Annotated[str | None, Option(help="budget, or converged: end when gains have ceased.")] = None,
    target: Annotated[float | None, Option(help="Stop at a feasible design this good.")] = None,
    settings: options.Settings = None,
    scheduler: options.Scheduler = None,
    fresh: options.Fresh = False,
    no_confirm: options.NoConfirm = False,
    retry_failed: options.RetryFailed = False,
    quiet: options.Quiet = False,
    as_json: options.Json = False,
) -> None:
    """Optimize a study, or go on with an earlier run of it."""
    from apopt.api import solve_and_report
    from apopt.report.terminal.layout import show
    from apopt.report.terminal.progress import Messages, watching
    from apopt.report.terminal.summary import failing_simulator, summary
    from apopt.study.load import load_study

    search: dict[str, object] = {
        "budget": budget,
        "seed": seed,
        "workers": workers,
        "method": method,
        "batch": batch,
    }
    search |= {"schedule": schedule, "stop": stop, "max_time": max_time, "target": target}
    search |= options.reuse_keys(no_confirm, retry_failed)
    loaded = load_study(study, options.parameters_of(settings), search, needs_solver=scheduler is None)
    with nullcontext(Messages()) if quiet else watching(loaded) as watcher:
        run = solve_and_report(loaded, out, fresh, watcher, scheduler)
    if as_json:
        print(json.dumps(run.result.as_json(), indent=2))
    else:
        show(summary(run))
    if run.result.stop_reason == "failures":
        show(failing_simulator(run), stderr=True)
    raise Exit(options.exit_status(run.result))


def check(
    study: options.StudyFile,
    design: Annotated[
        Path | None,
        Option(
            metavar="FILE", help="A result.json, or a copy with other values. Exits 3 if it fails a limit."
        ),
    ] = None,
    verify: Annotated[bool, Option("--verify", help="Simulate it on the verifying model too.")] = False,
    settings: options.Settings = None,
    as_json: options.Json = False,
) -> None:
    """Validate a study, simulate one design, and show every output and constraint."""
    from apopt.report.terminal.check import check_json, check_lines
    from apopt.report.terminal.layout import show
    from apopt.report.terminal.progress import Messages
    from apopt.run.check import check_study
    from apopt.study.load import load_study

    loaded = load_study(study, options.parameters_of(settings))
    for words in loaded.warnings:
        Messages().warn(words)
    checked = check_study(loaded, design, verify)
    if as_json:
        print(json.dumps(check_json(checked), indent=2))
    else:
        show(check_lines(checked))
    if checked.evaluation.failure is not None or (design and not checked.evaluation.feasible):
        raise Exit(options.STATUSES["failed" if checked.evaluation.failure else "infeasible"])


def init(
    name: Annotated[str | None, Argument(help="A bundled case study. Without one, they are listed.")] = None,
    deck: Annotated[
        Path | None, Option("--from", metavar="DECK", help="A CalculiX, Nastran, Abaqus or Ansys deck.")
    ] = None,
    max_stress: Annotated[float | None, Option(help="With --from: the limit on von Mises stress.")] = None,
    max_displacement: Annotated[float | None, Option(help="With --from: the limit on displacement.")] = None,
    adapter: Annotated[
        str | None, Option(metavar="NAME", help="With --from: the adapter, where the deck does not show it.")
    ] = None,
    catalog: Annotated[
        str | None, Option(metavar="NAME", help="With --from: size bars and beams from eu or aisc sections.")
    ] = None,
) -> None:
    """Copy a bundled case study here, or write a study for your own deck."""
    from apopt.report.terminal.layout import line, show
    from apopt.report.terminal.listings import case_study_lines

    if (name and deck) or (not deck and {max_stress, max_displacement, adapter, catalog} != {None}):
        raise InputError("give either a case study's name, or --from DECK with its limits")
    if deck:
        from apopt.study.init.drafting import draft_study

        files = draft_study(deck, Path(), max_stress, max_displacement, adapter, catalog)
    elif name:
        from apopt.study.init.copying import copy_case_study

        files = copy_case_study(name, Path())
    else:
        show(case_study_lines())
        return
    study = f'"{files[0]}"' if " " in str(files[0]) else files[0]
    show(
        [
            line(f"Wrote {', '.join(map(str, files))}"),
            line(f"Next: apopt check {study}, then apopt solve {study}"),
        ]
    )


def adapters(as_json: options.Json = False) -> None:
    """List the bundled adapters, their outputs, and whether each solver was found."""
    from apopt.report.terminal.layout import show
    from apopt.report.terminal.listings import adapter_lines
    from apopt.study.survey import survey_adapters

    found = survey_adapters()
    if as_json:
        print(json.dumps({name: vars(adapter) for name, adapter in found.items()}, indent=2))
    else:
        show(adapter_lines(found))


def schema() -> None:
    """Print the JSON Schema of a study file, for editors."""
    from apopt.study.json_schema import study_schema

    print(json.dumps(study_schema(), indent=2))
