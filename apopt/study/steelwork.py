"""Adds a study's units, combinations and members to its formulation's data."""

import tempfile
from functools import partial
from pathlib import Path
from typing import Any

from apopt.problem.caveats import Caveat, first_refusal
from apopt.problem.errors import InputError, suggest
from apopt.problem.space import row_named
from apopt.simulation.simulator import Simulator
from apopt.solvers.members import not_linear
from apopt.solvers.registry import solver_for
from apopt.steel.codes import CHECKS
from apopt.steel.library import LIBRARIES, library
from apopt.steel.units import Units
from apopt.study.adapters import Layers
from apopt.study.document import Document, Key
from apopt.study.formulation import Formulation
from apopt.study.schema import StudyKeys
from apopt.study.steel.catalogs import NEEDS_UNITS, fill_catalogs, is_built_in
from apopt.study.steel.checking import FORCE, LAYOUT
from apopt.study.steel.combinations import behaviour
from apopt.study.steel.derived import MASS, UTILIZATION
from apopt.study.steel.keys import ViewKeys
from apopt.study.validation import validated


def take_views(document: Document, keys: StudyKeys) -> dict[str, dict[str, Any]]:
    """Takes out of `keys.outputs` those that are parts of what members give, since no file holds them."""
    if not keys.members:
        return {}
    views: dict[str, dict[str, Any]] = {name: {"quantity": name} for name in (UTILIZATION, MASS)}
    outputs = keys.outputs or {}
    for name in sorted(outputs, key=lambda name: name not in views):
        if (parent := str(outputs[name].get("from", name))) in views:
            own = {key: value for key, value in outputs.pop(name).items() if key != "from"}
            checked = validated(ViewKeys, own, partial(_blame, document, name))
            views[name] = views[parent] | checked.model_dump(exclude_none=True)
            for label in ("case", "member", "check"):
                if isinstance(views[name].get(label), str):
                    views[name][label] = [views[name][label]]
            with document.at("outputs", name):
                _check_view(views[name])
    return views


def _blame(document: Document, name: str, key: Key, words: str) -> InputError:
    return document.error(("outputs", name, *key), words)


def _check_view(view: dict[str, Any]) -> None:
    if view["quantity"] == MASS and ("case" in view or "check" in view):
        raise InputError("a mass has no load cases or checks. Choose by `member`")
    if unknown := [check for check in view.get("check", ()) if check not in CHECKS]:
        raise InputError(f"there is no check '{unknown[0]}'. {suggest(unknown[0], CHECKS)}")


def add_steel(
    layers: Layers, keys: StudyKeys, views: dict[str, dict[str, Any]], data: dict[str, Any]
) -> None:
    document = layers.study
    if keys.units:
        with document.at("units"):
            data["units"] = vars(Units.named(keys.units.length, keys.units.force, keys.units.mass))
    layers.warnings += fill_catalogs(document, data)
    if keys.members:
        if not keys.units:
            raise document.error(("members",), f"a design code needs to know the units. {NEEDS_UNITS}")
        data["members"] = {}
        for name, entry in keys.members.items():
            with document.at("members", name):
                data["members"] |= _groups(name, entry.model_dump(exclude_none=True), data["variables"])
        data["views"] = views
        views[MASS].setdefault("unit", data["units"]["mass"])
        for section in ("variables", "parameters", "outputs"):
            for name in views.keys() & data[section].keys():
                raise document.error(
                    (section, name), "`members` gives an output of this name. Choose another"
                )
        for group in data["members"].values():
            with document.at("members", group["entry"], "section"):
                _settle_section(document, group, data)
            if "set" in group and FORCE not in data["outputs"]:
                with document.at("members", group["entry"], "set"):
                    data["outputs"] |= _member_outputs(layers)
    if keys.combinations:
        data["combinations"] = keys.combinations
        _combine(document, data)


def _groups(name: str, keys: dict[str, Any], variables: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """A vector of sections goes with a list of sets, and makes a group of each pair."""
    section, sets = keys["section"].strip(), keys.get("set")
    if not (size := variables.get(section, {}).get("size")):
        return {name: keys | {"entry": name}}
    if not isinstance(sets, list) or len(sets) != size:
        raise InputError(f"'{section}' has {size} entries. Give a list of {size} sets, or write {section}[0]")
    return {
        f"{name}[{i}]": keys | {"entry": name, "section": f"{section}[{i}]", "set": own}
        for i, own in enumerate(sets)
    }


def _settle_section(document: Document, group: dict[str, Any], data: dict[str, Any]) -> None:
    """A section that is no variable's is looked up now, so that the run folder holds it."""
    text = group["section"].strip()
    if spec := data["variables"].get(variable := text.partition("[")[0].strip()):
        if "catalog" not in spec:
            raise InputError(
                f"'{variable}' is not a catalog variable. Write `{variable}: {{catalog: eu}}` or the like"
            )
        group["built_in"] = is_built_in(document, spec["catalog"])
    elif variable not in data["parameters"]:
        rows = {row["name"]: row for name in LIBRARIES for row in library(name, Units(**data["units"]))}
        try:
            group |= {"row": rows[row_named(text, rows)], "built_in": True}
        except InputError:
            hint = suggest(text, [*data["variables"], *rows])
            raise InputError(f"'{text}' is no catalog variable and no built-in section. {hint}") from None


def _member_outputs(layers: Layers) -> dict[str, dict[str, Any]]:
    keys = layers.simulator
    if not keys.input_name or not solver_for(keys.dialect, keys.adapter).has("members"):
        raise InputError(
            "apopt cannot find members in this solver's model. Give `length` and `forces` instead"
        )
    common = {
        "file": "stdout",
        "format": "members",
        "solver": keys.dialect or keys.adapter,
        "deck": keys.input_name,
    }
    words = {FORCE: "Section forces, in each element's axes", LAYOUT: "The members that the elements make up"}
    return {name: common | {"quantity": name, "description": words[name]} for name in words}


def _combine(document: Document, data: dict[str, Any]) -> None:
    """An output's `case` then picks combinations. The reader is not shown it, and reads every load case."""
    for name, terms in data["combinations"].items():
        if not terms:
            raise document.error(
                ("combinations", name), "give its load cases and factors, as in {1: 1.35, 2: 1.5}"
            )
    known = {name.casefold(): name for name in data["combinations"]}

    def picked(name: str, cases: Any) -> list[str]:
        listed = [str(case) for case in (cases if isinstance(cases, list) else [cases])]
        for case in (case for case in listed if case.casefold() not in known):
            words = f"with `combinations`, a case is one of those. {suggest(case, known.values())}"
            raise document.error(("outputs", name, "case"), words)
        return [known[case.casefold()] for case in listed]

    data["combined"] = {}
    for name, keys in list(data["outputs"].items()):
        if (kind := behaviour(name, keys)) == "unloaded":
            continue
        bare = data["outputs"][name] = {key: value for key, value in keys.items() if key != "case"}
        entry = data["combined"][name] = {"case": picked(name, keys["case"])} if keys.get("case") else {}
        if kind == "von_mises":
            source = {
                key: value
                for key, value in bare.items()
                if key not in ("node", "element", "exclude", "average")
            }
            source |= {"quantity": "stress"} if "quantity" in bare else {"key": "axial_stress"}
            entry["stress"] = f"{name}_tensor"  # type: ignore[assignment]
            data["outputs"][f"{name}_tensor"] = source | {
                "description": f"The stresses behind {name}, by load case"
            }
    for name, view in data.get("views", {}).items():
        if "case" in view:
            view["case"] = picked(name, view["case"])


def review_steel(layers: Layers, formulation: Formulation, simulator: Simulator) -> tuple[Caveat, ...]:
    """Refuses to superpose an analysis that is not linear."""
    derived, deck = formulation.derived, simulator.deck
    if derived.groups and not derived.limited:
        words = f"no constraint limits them. Add `strength: {UTILIZATION} <= 1`"
        layers.warnings.append(str(layers.study.error(("members",), words)))
    if not derived.factors or not deck or not deck.solver.has("nonlinearity"):
        return ()
    with tempfile.TemporaryDirectory(prefix="apopt-") as scratch, layers.study.at("combinations"):
        simulator.prepare(
            formulation.variables.values(formulation.variables.usual), folder := Path(scratch, "deck")
        )
        reason = deck.solver.nonlinearity(folder / deck.name)
        caveats = (not_linear(reason),) if reason else ()
        if refusal := first_refusal(caveats, formulation.accepted):
            raise InputError(refusal.refused)
    return caveats
