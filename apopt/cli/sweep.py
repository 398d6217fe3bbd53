"""`apopt sweep`: one study, solved for several values of a parameter."""

import json
import re
from contextlib import nullcontext
from typing import Annotated, Any

from typer import Exit, Option

from apopt.cli import options
from apopt.problem.errors import InputError

_EXAMPLE = "such as --set max_sag=1.5,2,2.5"
_COMMA_OUTSIDE_BRACKETS = r",(?![^\[]*\])"


def sweep(
    study: options.StudyFile,
    settings: Annotated[
        list[str] | None,
        Option("--set", metavar="NAME=V1,V2,...", help="The values to solve for. Any other --set holds one."),
    ] = None,
    out: options.Out = None,
    budget: Annotated[
        int | None, Option(help="The most designs to simulate, for all values together.")
    ] = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    method: options.Method = None,
    batch: options.Batch = None,
    schedule: options.Schedule = None,
    max_time: options.MaxTime = None,
    scheduler: options.Scheduler = None,
    fresh: options.Fresh = False,
    no_confirm: options.NoConfirm = False,
    retry_failed: options.RetryFailed = False,
    quiet: options.Quiet = False,
    as_json: options.Json = False,
) -> None:
    """Optimize a study for each value of a parameter, sharing the simulations.

    Exits 3 if any value has no feasible design.
    """
    from apopt.api import sweep_and_report
    from apopt.report.terminal.layout import show
    from apopt.report.terminal.progress import Messages, watching
    from apopt.report.terminal.summary import failing_simulator
    from apopt.report.terminal.sweep import sweep_lines
    from apopt.run.sweep.plan import Sweep
    from apopt.store.history import Run

    search = {"budget": budget, "seed": seed, "workers": workers, "method": method, "batch": batch}
    search |= {"schedule": schedule, "max_time": max_time}
    search |= options.reuse_keys(no_confirm, retry_failed)
    plan = Sweep(study, *_swept_and_held(settings), search, needs_solver=scheduler is None)
    with nullcontext(Messages()) if quiet else watching(plan.studies[0]) as watcher:
        result = sweep_and_report(plan, out, fresh, watcher, scheduler)
    if as_json:
        print(json.dumps(result.as_json(), indent=2))
    else:
        show(sweep_lines(result, plan.studies[0].formulation))
    if result.results[-1].stop_reason == "failures":
        show(failing_simulator(Run(result.folder)), stderr=True)
    raise Exit(options.exit_status(result))


def _swept_and_held(settings: list[str] | None) -> tuple[str, list[Any], dict[str, Any]]:
    """The parameter that is given several values, those values, and the other parameters."""
    from apopt.study.document import flow_value

    texts = options.split_settings(settings)
    if len(texts) < len(settings or ()):
        raise InputError(f"--set names a parameter twice. List its values with commas, {_EXAMPLE}")
    items = {name: re.split(_COMMA_OUTSIDE_BRACKETS, text) for name, text in texts.items()}
    swept = [name for name in items if len(items[name]) > 1]
    if not swept:
        raise InputError(f"give one parameter several values, with commas and no brackets, {_EXAMPLE}")
    if len(swept) > 1:
        raise InputError(f"'{swept[0]}' and '{swept[1]}' both have several values. Sweep one at a time")
    values = items.pop(name := swept[0])
    if not all(value.strip() for value in values):
        raise InputError(f"--set {name}={texts[name]}: a value is missing beside a comma")
    return name, [flow_value(value) for value in values], {other: flow_value(texts[other]) for other in items}
