"""The arguments and the exit statuses that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from apopt.problem.errors import InputError

if TYPE_CHECKING:
    from apopt.run.sweep.result import SweepResult
    from apopt.store.result import StudyResult

StudyFile = Annotated[Path, Argument(metavar="STUDY", help="The study's YAML file.", show_default=False)]
Out = Annotated[Path | None, Option(metavar="DIR", help="The run folder.", show_default="NAME.run")]
Budget = Annotated[int | None, Option(help="The most designs to simulate.")]
Seed = Annotated[int | None, Option(help="Another seed gives another search.")]
Workers = Annotated[int | None, Option(help="Simulations that run at once.")]
Method = Annotated[str | None, Option(help="auto, ssga or generational.")]
Batch = Annotated[int | None, Option(help="Designs proposed at a time.", show_default="workers")]
Schedule = Annotated[str | None, Option(help="batch or async.")]
MaxTime = Annotated[str | None, Option(help="Start no simulation after this long, such as 8h.")]
Settings = Annotated[list[str] | None, Option("--set", metavar="NAME=VALUE", help="Override a parameter.")]
Fresh = Annotated[bool, Option("--fresh", help="Set the earlier run aside and start anew.")]
NoConfirm = Annotated[bool, Option("--no-confirm", help="Rely on earlier simulations without repeating one.")]
RetryFailed = Annotated[bool, Option("--retry-failed", help="Simulate the designs that failed again.")]
Quiet = Annotated[bool, Option("--quiet", "-q", help="Show no progress.")]
Json = Annotated[bool, Option("--json", help="Print the result as JSON.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Simulate on this running Dask cluster.")]

STATUSES = {"feasible": 0, "infeasible": 3, "failed": 4}
_STOPS = {"failures": 4, "interrupted": 130}


def split_settings(settings: list[str] | None) -> dict[str, str]:
    pairs = [setting.partition("=") for setting in settings or ()]
    for name, equals, _ in pairs:
        if not equals:
            raise InputError(f"--set {name}: write it as NAME=VALUE")
    return {name.strip(): text for name, _, text in pairs}


def reuse_keys(no_confirm: bool, retry_failed: bool) -> dict[str, Any]:
    """A flag that is not given leaves the study's key as it is."""
    return {"confirm": False if no_confirm else None, "retry_failed": retry_failed or None}


def parameters_of(settings: list[str] | None) -> dict[str, Any]:
    from apopt.study.document import flow_value

    return {name: flow_value(text) for name, text in split_settings(settings).items()}


def exit_status(result: "StudyResult | SweepResult") -> int:
    return _STOPS.get(result.stop_reason or "", STATUSES[result.status])
