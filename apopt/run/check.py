"""Simulates one design afresh, in a folder that is left for the user to look into."""

import json
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from apopt.problem.caveats import first_refusal, listed
from apopt.problem.errors import InputError, RunError
from apopt.problem.evaluation import Evaluation
from apopt.problem.space import Vector
from apopt.run.cluster.job_keys import read_job_keys
from apopt.run.interrupts import interruptible
from apopt.run.original import compare_with_original
from apopt.run.verify import singular
from apopt.run.verify.indexing import check_indices
from apopt.simulation.log_patterns import last_words
from apopt.simulation.process import Cancelled
from apopt.simulation.results import Simulation
from apopt.study.document import Document
from apopt.study.formulation import Formulation
from apopt.study.limits import FILE_BYTES
from apopt.study.load import Study
from apopt.study.slopes.finder import SlopeFinder
from apopt.text.encoding import read_text

_MANY_TIMES_OFF = "locking"


@dataclass(frozen=True)
class Check:
    formulation: Formulation
    evaluation: Evaluation
    simulation: Simulation
    folder: Path | None
    """None for a study with no simulator."""
    warnings: list[str]
    caveats: list[dict[str, str]]
    comparison: str = ""
    """What came of running the user's own deck beside the template."""
    verified: bool | None = None
    """Whether this is the verifying model's verdict; None in a study without `verify`."""
    search: "Check | None" = None
    """If so, the same design on the search's model."""
    slopes: str | None = None
    """Which outputs have slopes for the search, where any may."""


def check_study(study: Study, design: Path | Mapping[str, Any] | None = None, verify: bool = False) -> Check:
    """Where the search's model is known to be wrong, the verifying model is run even without `verify`."""
    fine, warnings = study.verifying, list[str]()
    if verify and not fine:
        raise study.document.error(
            ("verify",), "--verify needs a verifying model. Add a line such as 'verify: {refine: 1}'"
        )
    if study.cluster is not None:
        read_job_keys(study)
    usual, judge = study.formulation.variables.usual, (fine or study).formulation
    x = study.rounding(usual if design is None else _given(design, judge, warnings))
    checked = _simulated(study, x, warnings, is_start=not design)
    checked = replace(checked, slopes=SlopeFinder(study).describe(study.formulation, checked.evaluation))
    if not fine:
        return checked
    doubts = [*study.caveats, *checked.evaluation.caveats]
    is_flattered = checked.evaluation.feasible and any(caveat.code == _MANY_TIMES_OFF for caveat in doubts)
    if not (verify or is_flattered or first_refusal(doubts, judge.accepted)):
        return replace(checked, verified=False)
    verdict = _simulated(fine, x, warnings)
    check_indices(
        fine.document, (study.formulation, judge), checked.simulation.outputs, verdict.simulation.outputs
    )
    if checked.evaluation.failure is None and verdict.evaluation.failure is None:
        peaks = singular.find_peaks((study.formulation, judge), checked.evaluation, verdict.evaluation, {})
        verdict.caveats.extend([singular.caveat(judge, peaks).as_json()] if peaks else [])
    own = listed(study.caveats, checked.evaluation.caveats)  # The rest are about the template, not its mesh.
    verdict.caveats.extend(caveat for caveat in checked.caveats if caveat not in own)
    return replace(verdict, comparison=checked.comparison, verified=True, search=checked)


def _simulated(study: Study, x: Vector, warnings: list[str], is_start: bool = False) -> Check:
    formulation = study.formulation
    folder = Path(tempfile.mkdtemp(prefix="apopt-check-")).resolve() if study.simulator.commands else None
    try:
        with interruptible() as stop:
            simulation = study.simulator.run(formulation.variables.values(x), folder or Path(), stop)
            compared = compare_with_original(study, simulation, folder, stop) if folder and is_start else None
    except Cancelled:
        raise KeyboardInterrupt from None
    except OSError as error:
        raise RunError(f"{error.filename or folder}: {error.strerror}") from None
    evaluation = formulation.judge(x, simulation)
    if evaluation.failure and folder and not simulation.last_words:
        simulation = replace(simulation, last_words=last_words(folder))
    return Check(
        formulation,
        evaluation,
        simulation,
        folder,
        [*warnings, *(evaluation.warnings or simulation.warnings)],
        listed(study.caveats, evaluation.caveats, compared.caveats if compared else ()),
        compared.words if compared else "",
    )


def _given(design: Path | Mapping[str, Any], formulation: Formulation, warnings: list[str]) -> Vector:
    if isinstance(design, Path) and design.is_dir():
        design = design / "result.json"
    label, data = (design, _read(design)) if isinstance(design, Path) else ("design", design)
    nested = isinstance(data, Mapping) and isinstance(data.get("variables"), Mapping)
    values = data["variables"] if nested else data
    if not isinstance(values, Mapping) or not values:
        raise InputError(f'{label}: it holds no design. Write {{"variables": {{"t": 2.5, ...}}}}')
    for name, value in (data.get("parameters") or {}).items() if nested else ():
        if formulation.parameters.get(name, value) != value:
            now = formulation.parameters[name]
            warnings.append(f"{label} was found with {name} = {value}, but is checked with {now}. See --set")
    try:
        x = formulation.variables.coordinates(values)
    except InputError as error:
        raise InputError(f"{label}: {error}") from None
    if missing := [name for name in formulation.variables.named if name not in values]:
        raise InputError(f"{label}: it has no value for '{missing[0]}'. Add one")
    return x


def _read(path: Path) -> Any:
    if path.suffix.lower() in (".yaml", ".yml"):
        return Document(path).data

    def once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(data := dict(pairs)) < len(pairs):
            twice = next(name for i, (name, _) in enumerate(pairs) if name in dict(pairs[:i]))
            raise InputError(f"{path}: '{twice}' is given twice. Keep one")
        return data

    try:
        return json.loads(read_text(path, 50 * FILE_BYTES), object_pairs_hook=once_each)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}:{error.lineno}: not valid JSON: {error.msg}. Check commas and quotes"
        ) from None
    except RecursionError:
        raise InputError(f"{path}: it nests too deeply to be a design") from None
