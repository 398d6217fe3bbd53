"""What a formulation works out from a simulation's outputs: load combinations, and members' checks."""

from collections.abc import Callable, Collection, Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np

from apopt.problem.caveats import Caveat
from apopt.problem.errors import InputError, ReadError, suggest
from apopt.problem.labelled import Labelled
from apopt.solvers.members import COMBINATIONS
from apopt.steel.codes import CHECKS, CODES
from apopt.steel.units import Units
from apopt.study.document import Placer
from apopt.study.language.arrays import numbers
from apopt.study.language.constraints import Constraint
from apopt.study.language.expressions import Scope, evaluate, names_in, parse
from apopt.study.steel import doubts
from apopt.study.steel.checking import FORCE, LAYOUT, Checker
from apopt.study.steel.combinations import behaviour, has_cases, superposed, superposed_von_mises
from apopt.study.steel.forces import stated_forces
from apopt.study.steel.groups import Group
from apopt.study.variables import Variables

UTILIZATION, MASS = "member_utilization", "member_mass"
SECTIONS = ("units", "combinations", "combined", "members", "views")
"""The parts of a formulation's data that are read here."""


class Derived:
    """`views` are the outputs that members give: each is a part of the utilizations or of the masses."""

    def __init__(self, data: Mapping[str, Any], variables: Variables, design: Scope, at: Placer) -> None:
        """`design` has the parameters, and the variables at their usual values."""
        self._data, self._at = data, at
        self.views: Mapping[str, Mapping[str, Any]] = data.get("views", {})
        self.essence = [{key: data[key] for key in SECTIONS if key in data}] * any(
            k in data for k in SECTIONS
        )
        self._constants: set[str] = set()
        self.factors = {
            name: {case: self._factor(factor, design, name, case) for case, factor in terms.items()}
            for name, terms in data.get("combinations", {}).items()
        }
        self.groups: list[Group] = []
        self._in_use: list[str] = []
        self.limited = False
        if "members" in data:
            self.units = Units(**data["units"])
            parser = partial(parse, known=[*design, *data["outputs"]])
            vetted: set[str] = set()
            for name, keys in data["members"].items():
                self.groups.append(group := Group(name, keys, self.units, variables, parser, at))
                group.vet(design, vetted)
                if not group.sets and group.names <= design.keys():
                    stated_forces(group, design)
        self.simulated = {name for name in self.views if not self.needs([name]).isdisjoint(data["outputs"])}

    def needs(self, names: Iterable[str]) -> set[str]:
        """The variables, parameters and outputs that these names are worked out from."""
        needed: set[str] = set()
        for view in (self.views[name] for name in names if name in self.views):
            for group in self.groups:
                needed |= group.names if view["quantity"] == UTILIZATION else group.geometry_names
                needed |= {LAYOUT, FORCE} if group.sets else set()
        return needed

    def settle(self, in_use: Collection[str], constraints: Iterable[Constraint]) -> set[str]:
        """Takes note of the names that the study uses and limits. Returns all others that it then needs."""
        self._in_use = [name for name in self.views if name in in_use]
        checked = [name for name in self._in_use if self.views[name]["quantity"] == UTILIZATION]
        self.limited = any(not names_in(constraint.tree).isdisjoint(checked) for constraint in constraints)
        if self.groups:
            chosen = [self.views[name].get("case") for name in checked or [UTILIZATION]]
            cases = (
                None if None in chosen else list(dict.fromkeys(case for own in chosen for case in own or ()))
            )
            self.checker = Checker(self.groups, self.units, cases)
        needed = self._constants | self.needs([UTILIZATION])
        for name, keys in self._data.get("combined", {}).items():
            if name in in_use or name in needed:
                needed |= {keys["stress"]} if "stress" in keys else set()
                if behaviour(name, self._data["outputs"][name]) == "other":
                    with self._at("combinations"):
                        raise InputError(
                            f"'{name}' is not proportional to the loads, so its load cases cannot be added. "
                            "Make each combination a load case of the model, and remove `combinations`"
                        )
        return needed

    @property
    def bearings(self) -> set[str]:
        """What else is in use, for the caveats that bear on it."""
        found = {COMBINATIONS} if self.factors else set()
        return found | ({"end_force", "axial_force"} if any(group.sets for group in self.groups) else set())

    @property
    def covers_buckling(self) -> bool:
        """If so, `caveats` names the members that are left out."""
        outputs = self._data["outputs"]
        return self.limited and any(
            group.sets or not group.names.isdisjoint(outputs) for group in self.groups
        )

    def combined(self, name: str, stored: Callable[[str], Labelled]) -> Labelled:
        """An output with the combinations that it picks as its cases."""
        array = stored(name)
        if (keys := self._data.get("combined", {}).get(name)) is None or not has_cases(array):
            return array
        factors = {case: self.factors[case] for case in keys.get("case", self.factors)}
        if "stress" in keys:
            return superposed_von_mises(array, stored(keys["stress"]), factors)
        if behaviour(name, self._data["outputs"][name]) == "other":
            raise ReadError("it is not proportional to the loads, so it has no value under `combinations`")
        return superposed(array, factors)

    def values(self, scope: Scope, simulated: bool = True) -> dict[str, Labelled]:
        """The views in use; without `simulated`, those that need no outputs."""
        names = [name for name in self._in_use if simulated or name not in self.simulated]
        quantities = {self.views[name]["quantity"] for name in names}
        whole = {q: self._utilization(scope) if q == UTILIZATION else self._mass(scope) for q in quantities}
        return {name: _part(name, whole[self.views[name]["quantity"]], self.views[name]) for name in names}

    def caveats(self, scope: Scope) -> tuple[Caveat, ...]:
        found: list[Caveat] = []
        if self.factors and not any(has_cases(scope.get(name)) for name in self._data["combined"]):
            words = (
                "No output in use has load cases, so `combinations` factors nothing. Label one's axis as "
                "`case`"
            )
            found.append(Caveat("combinations-unused", words, refusal=True))
        if self.groups:
            groups = self.checker.check(scope)[1]
            found += doubts.of_groups(groups)
            if any(group.sets for group in self.groups):
                found += doubts.of_model(groups, self.checker.layout(scope), scope[FORCE], self.limited)
        return tuple(found)

    def _utilization(self, scope: Scope) -> Labelled:
        cases, groups = self.checker.check(scope)
        own = {name for code in {group.code for group in self.groups} for name in CODES[code].checks}
        checks = [i for i, name in enumerate(CHECKS) if name in own]
        values = np.concatenate([loaded.utilization for loaded in groups], axis=1)[..., checks]
        members = np.array([label for loaded in groups for label in loaded.found.labels])
        return Labelled(
            values, ({"case": np.array(cases)}, {"member": members}, {"check": np.array(CHECKS)[checks]})
        )

    def _mass(self, scope: Scope) -> Labelled:
        members = self.checker.members(scope)
        masses = [
            g.mass_per_length(scope) * found.own_lengths
            for g, found in zip(self.groups, members, strict=True)
        ]
        labels = np.array([label for found in members for label in found.labels])
        return Labelled(np.concatenate(masses), ({"member": labels},))

    def _factor(self, factor: float | str, design: Scope, *key: str) -> float:
        with self._at("combinations", *key):
            if isinstance(factor, str):
                self._constants |= names_in(tree := parse(factor, self._data["parameters"]))
                if (value := numbers(evaluate(tree, design))).size != 1 or not np.isfinite(value):
                    raise InputError("a factor is one finite number")
                return float(value.item())
        return factor


def _part(name: str, array: Labelled, keys: Mapping[str, Any]) -> Labelled:
    try:
        if wanted := keys.get("member"):
            labels = array.axes[-2 if array.values.ndim > 1 else 0]["member"].tolist()
            of_group = {
                own: [label for label in labels if label.startswith((f"{own}/", f"{own}["))] for own in wanted
            }
            if unknown := [own for own in wanted if not of_group[own] and own not in labels]:
                raise InputError(f"there is no member {unknown[0]}. {suggest(unknown[0], labels)}")
            array = array.select("member", [label for own in wanted for label in of_group[own] or [own]])
        for label in ("case", "check"):
            if label in keys and list(keys[label]) != array.axes[0].get(label, np.zeros(0)).tolist():
                array = array.select(label, keys[label])
    except InputError as error:
        raise ReadError(f"output '{name}': {error}") from None
    return array
