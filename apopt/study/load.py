"""Reads a study file, and finds every mistake in it that needs no simulation."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from apopt.problem.caveats import EVERY_CODE, Caveat
from apopt.problem.errors import InputError, suggest
from apopt.problem.space import is_number
from apopt.simulation.simulator import PLACES, Simulator
from apopt.structure.peaks import is_treated
from apopt.study.adapters import Layers
from apopt.study.document import Document, Key
from apopt.study.formulation import Formulation
from apopt.study.review import review_deck
from apopt.study.rounding import Rounding
from apopt.study.schema import SearchKeys, SimulatorKeys, StudyKeys, VerifyKeys
from apopt.study.simulator import build_simulator
from apopt.study.start import settle_start
from apopt.study.steelwork import add_steel, review_steel, take_views
from apopt.study.validation import validated
from apopt.study.verifying.document import VerifyingDocument
from apopt.study.verifying.keys import BothRoundings, check_changes, further_warnings, refine, unchanged
from apopt.study.verifying.numbering import check_regions, renumbered

_MOST_OBJECTIVES = 3
_NEVER_HIDDEN = {
    *("mass", "displacement", "reaction", "stress", "von_mises", "axial_stress"),
    *("frequency", "buckling_factor", "response"),
}
"""Any other output gives way to a study's own name, since it may be newer than the study."""
_RESERVED = {*PLACES, "and", "or", "not", "if", "else", "in", "is", "true", "false", "none", "loop", "self"}


@dataclass(frozen=True)
class Study:
    document: Document
    formulation: Formulation
    simulator: Simulator
    rounding: Rounding
    keys: SimulatorKeys
    """The study's `simulator` keys over the adapter's."""
    search: SearchKeys
    cluster: Mapping[str, Mapping[str, Any]] | None
    warnings: list[str]
    caveats: tuple[Caveat, ...]
    """Those that the deck alone gives. A simulation may add more."""
    swept: tuple[Formulation, ...] = ()
    """In a sweep, the formulation for each value. They share this study's simulations."""
    verify: VerifyKeys | None = None
    verifying: "Study | None" = None
    """With `verify`: the same study on the verifying model, whose verdict alone counts."""


def load_study(
    path: Path | str,
    parameters: Mapping[str, Any] | None = None,
    search: Mapping[str, Any] | None = None,
    needs_solver: bool = True,
) -> Study:
    """`parameters` and `search` override the file's. Without `needs_solver`, the solver may be absent."""
    document = Document(Path(path))
    study = _load(document, parameters or {}, search or {}, needs_solver)
    if not (verify := study.verify):
        if "verify" in document.data:  # Left empty, as when its lines lost their indentation.
            raise unchanged(document)
        return study
    overlaid = VerifyingDocument(document, verify, study.keys)
    settings = {name: value for name, value in (parameters or {}).items() if name not in verify.parameters}
    fine = _load(overlaid, settings, search or {}, needs_solver, verify.refine)
    check_changes(document, verify, fine.simulator)
    ours, theirs = (study.formulation, study.simulator), (fine.formulation, fine.simulator)
    if amended := renumbered(document, ours, theirs, study.warnings):
        overlaid.amend_outputs(amended)
        fine = _load(overlaid, settings, search or {}, needs_solver, verify.refine)
    study.simulator.keeps_places = fine.simulator.keeps_places = True
    study.warnings.extend(further_warnings(document, study.warnings, fine.warnings))
    rounding = BothRoundings(study.rounding, fine.rounding) if verify.simulator else study.rounding
    return replace(study, verifying=fine, rounding=rounding)


def _load(
    document: Document,
    parameters: Mapping[str, Any],
    search: Mapping[str, Any],
    needs_solver: bool,
    halvings: int | None = None,
) -> Study:
    keys = validated(StudyKeys, document.data, document.error)
    accepted = [keys.accept] if isinstance(keys.accept, str) else keys.accept or []
    views = take_views(document, keys)
    layers = Layers(document, keys)
    data = {
        "name": keys.name or document.path.stem,
        "description": keys.description,
        "variables": _variables(document, keys),
        "parameters": _parameters(document, keys.parameters or {}, parameters),
        "outputs": layers.outputs,
        "constraints": {
            name: {"expression": entry} if isinstance(entry, str) else entry.model_dump(exclude_none=True)
            for name, entry in (keys.constraints or {}).items()
        },
        **_objectives(document, keys),
        "accept": [EVERY_CODE] if keys.verify else accepted,
    }
    layers.warnings += _check_names(document, data, keys)
    add_steel(layers, keys, views, data)
    formulation = Formulation(data, document.at)
    layers.warnings += settle_start(formulation, document)
    simulator = build_simulator(layers, formulation, needs_solver and not keys.cluster)
    if halvings is not None:
        refine(document, simulator, halvings)
    simulator.keeps_places = any(map(is_treated, formulation.outputs.values()))
    rounding = Rounding(formulation.variables, simulator, document.at)
    caveats = review_steel(layers, formulation, simulator)
    caveats += review_deck(layers, formulation, simulator)
    check_regions(document, formulation, simulator)
    unused = [n for n in formulation.variables.named if n not in formulation.names_in_use | simulator.names]
    words = "it reaches neither the simulator nor an expression, so it changes nothing"
    warnings = layers.warnings + [str(document.error(("variables", name), words)) for name in unused]
    settings = _search(keys.search or SearchKeys(), search)
    return Study(
        document,
        formulation,
        simulator,
        rounding,
        layers.simulator,
        settings,
        keys.cluster,
        warnings,
        caveats,
        verify=keys.verify,
    )


def _variables(document: Document, keys: StudyKeys) -> dict[str, dict[str, Any]]:
    if not keys.variables:
        raise document.error(("variables",), "give at least one, such as t: {bounds: [2, 20]}")
    return {name: variable.model_dump(exclude_defaults=True) for name, variable in keys.variables.items()}


def _parameters(document: Document, given: dict[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(given)
    for name, value in overrides.items():
        if name not in given:
            raise InputError(
                f"{document.path}: there is no parameter '{name}' to set. {suggest(name, given)}"
            )
        value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
        if (is_number(given[name]) and isinstance(value, str)) or value is None:
            raise InputError(f"{document.path}: '{name}' cannot be set to {value!r}. Give a number")
        merged[name] = list(value) if isinstance(value, tuple) else value
    for name, value in merged.items():
        _check_parameter(document, ("parameters", name), value)
    return merged


def _check_parameter(document: Document, key: Key, value: Any) -> None:
    if isinstance(value, list | dict):
        for part, item in value.items() if isinstance(value, dict) else enumerate(value):
            _check_parameter(document, (*key, part), item)
    elif value is None:
        raise document.error(key, f"it has no value. Fill it in, or give --set {key[1]}=VALUE")
    elif isinstance(value, str):
        if re.fullmatch(r"[-+]?\d[\d.]*,\d+([eE][-+]?\d+)?", value):
            raise document.error(key, f"'{value}' has a comma. Write a decimal point, and no thousands marks")
    elif not isinstance(value, int | float) or not math.isfinite(value):
        raise document.error(key, f"{value!r:.60} is not a finite number, text or list")


def _objectives(document: Document, keys: StudyKeys) -> dict[str, list[str]]:
    if keys.minimize and keys.maximize:
        raise document.error(("maximize",), "give one of the two. For a trade-off, write minimize: [a, -b]")
    sense, given = ("maximize", keys.maximize) if keys.maximize else ("minimize", keys.minimize)
    if not given:
        raise document.error((sense,), "there is no objective. Add a line such as 'minimize: mass'")
    texts = [given] if isinstance(given, str) else given
    if len(texts) > _MOST_OBJECTIVES:
        raise document.error((sense,), f"a trade-off takes at most {_MOST_OBJECTIVES} objectives")
    return {sense: texts}


def _check_names(document: Document, data: dict[str, Any], keys: StudyKeys) -> list[str]:
    """Also drops an adapter's output whose name the study has taken, and returns warnings of that."""
    warnings: list[str] = []
    taken: dict[str, str] = {}
    for section in ("variables", "parameters", "outputs"):
        for name in list(data[section]):
            if name in taken and section == "outputs" and name not in (keys.outputs or {}):
                del data[section][name]
                warnings += _hidden_output(document, data, taken[name], name)
            elif name in taken:
                raise document.error((section, name), f"this name is under '{taken[name]}' too. Rename one")
            elif not name.isidentifier():
                raise document.error((section, name), "a name has letters, digits and _, and no digit first")
            elif name in _RESERVED or name.lower() in ("true", "false", "none"):
                raise document.error((section, name), "this name is reserved. Choose another")
            taken.setdefault(name, section)
    return warnings


def _hidden_output(document: Document, data: Mapping[str, Any], section: str, name: str) -> list[str]:
    texts = [
        *data.get("minimize", data.get("maximize")),
        *(c["expression"] for c in data["constraints"].values()),
    ]
    if not any(re.search(rf"(?<![\w.]){name}\b", text) for text in texts):
        return []
    error = document.error((section, name), "the adapter has an output of this name. Choose another")
    if name in _NEVER_HIDDEN:
        raise error
    return [f"{error}. Until then, expressions mean this one"]


def _search(keys: SearchKeys, overrides: Mapping[str, Any]) -> SearchKeys:
    given = {name: value for name, value in overrides.items() if value is not None}
    return validated(
        SearchKeys,
        keys.model_dump(exclude_unset=True) | given,
        lambda key, words: InputError(f"{key[0]}: {words}"),
    )
