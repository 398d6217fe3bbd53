"""report.html: one file that needs no network, for the engineer who signs the result."""

import gc
import shlex
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import partial
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

import apopt
from apopt.report import verification, words
from apopt.report.members import schedule
from apopt.report.page import tables
from apopt.report.page.rendering import render
from apopt.report.page.sensitivity import RELAXATION, savings
from apopt.report.page.slopes import Unsupported
from apopt.report.structure import NoStructure
from apopt.report.terminal.status import times_of
from apopt.store.folder import write_whole
from apopt.store.history import Run


def write_report(run: Run, path: Path | None = None) -> Path:
    path = path or report_path(run)
    write_whole(path, page_text(run))
    return path


def report_path(run: Run) -> Path:
    """report.html answers the same question as result.json: the one asked last."""
    return run.folder / ("report.html" if run.is_latest else f"report-{run.question.id}.html")


def page_text(run: Run) -> str:
    return render(
        "report.html",
        run=run,
        result=run.result,
        about=run.question.about,
        goals=run.formulation.objectives,
        stop=words.STOP_REASONS.get(run.question.stop_reason or ""),
        change=words.change_from_start(run),
        design=tables.design(run),
        limits=tables.limits(run),
        front=tables.front(run),
        failures=tables.failures(run),
        warnings=run.result.warnings,
        schedule=_attempt(schedule, run),
        savings=_attempt(savings, run),
        relaxation=f"{RELAXATION:.0%}",
        binding=f"{words.BINDING:.1%}",
        both_models=verification.rows_of(run),
        verifications=verification.course(run) if run.search else [],
        verifying_effort=run.result.verification and verification.effort(run.result.verification),
        **_drawn(run),
        **_provenance(run),
    )


def _attempt(make: Callable[[Run], Any], run: Run) -> dict[str, Any]:
    """A part of the page, or why it is missing. The verdict never depends on a picture or an estimate."""
    try:
        with np.errstate(all="ignore"):
            return {"made": make(run), "why": ""}
    except (NoStructure, Unsupported) as why:
        return {"made": None, "why": str(why)}
    except Exception as error:
        return {"made": None, "why": f"it could not be made ({type(error).__name__}: {error})"}


def _drawn(run: Run) -> dict[str, Any]:
    """Even importing Matplotlib can fail, as when MPLBACKEND names a notebook's back end."""

    def draw(name: str, run: Run) -> Any:
        with _without_collecting():
            from apopt.report.page import drawing, model, pictures, plots

        with drawing.styled():
            makers = {"gallery": pictures.gallery, "model": model.model_pictures}
            return (makers.get(name) or getattr(plots, name))(run)

    names = ("gallery", "model", "convergence", "penalties", "trade_off")
    shown = dict.fromkeys(names, run) | {"penalties": run.searched}
    return {name: _attempt(partial(draw, name), shown[name]) for name in names} if run.all_records else {}


@contextmanager
def _without_collecting() -> Iterator[None]:
    """A third of the time that importing Matplotlib takes would go to the garbage collector."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _provenance(run: Run) -> dict[str, Any]:
    about, search = run.question.about, run.question.about["search"]
    with run.store() as store:
        hashes, legs = store.setups()[run.question.setup], store.legs(run.question.id)
    study = PureWindowsPath(about["study"]).name  # It takes either kind of slash.
    command = ["apopt", "solve", study]
    if sweep := about.get("sweep"):
        command = [
            "apopt",
            "sweep",
            study,
            "--set",
            f"{sweep['parameter']}={','.join(map(str, sweep['values']))}",
        ]
    for key in ("method", "budget", "seed", "workers", "batch", "target"):
        command += [f"--{key}", str(search[key])] if search.get(key) is not None else []
    return {
        "command": shlex.join(command),
        "hashes": [(f"the study {study}", about["study_hash"]), *hashes.items()],
        "repeatable": (len(legs) <= 1 or run.search)
        and not run.result.reused_evaluations
        and search["schedule"] == "batch",
        "seconds": times_of(run)["simulator_seconds"],
        "written": f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
        "version": apopt.__version__,
    }
