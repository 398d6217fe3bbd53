"""The question that a study asks, apart from its simulator. It judges designs, and can be kept as JSON."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from apopt.problem.caveats import first_refusal
from apopt.problem.errors import InputError, ReadError
from apopt.problem.evaluation import Evaluation, Side
from apopt.problem.labelled import Labelled
from apopt.problem.space import Vector, is_number
from apopt.readers.base import BaseOptions
from apopt.simulation.results import Simulation, source_of
from apopt.solvers.outputs import narrow, reader
from apopt.structure.peaks import treated
from apopt.study.coverage import Coverage
from apopt.study.document import Key, Placer, nowhere
from apopt.study.language.arrays import numbers
from apopt.study.language.constraints import Constraint, has_corner, smooth_pieces
from apopt.study.language.expressions import Scope, evaluate, names_in, parse, rehearse
from apopt.study.steel.derived import Derived
from apopt.study.variables import Variables

SLOPES = ".slopes"
"""After an output's name, it names the output that holds its slopes."""


class ExpressionError(InputError):
    """An expression does not fit a simulation's outputs: an index out of range, say."""


@dataclass(frozen=True)
class Objective:
    text: str
    sign: float
    """1 to minimize, -1 to maximize."""
    unit: str | None
    key: Key


class Formulation:
    """`data` holds a study's keys, with each catalog's `rows` and each output's `format` filled in."""

    def __init__(self, data: Mapping[str, Any], at: Placer = nowhere) -> None:
        self.data, self._at = data, at
        self.name: str = data["name"]
        self.variables = Variables(data["variables"], at)
        self.parameters: dict[str, Any] = data["parameters"]
        self._constants = {name: _as_array(value) for name, value in self.parameters.items()}
        self.outputs: dict[str, BaseOptions] = {
            name: reader(keys["format"]).Options.model_validate(keys)
            for name, keys in _with_slopes(data["outputs"]).items()
        }
        self.derived = Derived(data, self.variables, self.design(self.variables.usual), at)
        self._simulated = {*self.outputs, *self.derived.simulated}
        self.names_in_use: set[str] = set()
        sense = "maximize" if "maximize" in data else "minimize"
        sign, several = -1.0 if sense == "maximize" else 1.0, len(data[sense]) > 1
        self.objectives = [
            Objective(text, sign, self.unit_of(text), (sense, place) if several else (sense,))
            for place, text in enumerate(data[sense])
        ]
        self._trees = [self._parse(objective.text, objective.key) for objective in self.objectives]
        self._has_corners = any(map(has_corner, self._trees))
        self.objectives_need_simulation = not self.names_in_use.isdisjoint(self._simulated)
        self.constraints = {name: self._constraint(name, keys) for name, keys in data["constraints"].items()}
        self.names_in_use |= self.derived.settle(self.names_in_use, self.constraints.values())
        self.sources = {n: source_of(o) for n, o in self.outputs.items() if n in self.names_in_use}
        """For each output in use, the key under which a simulation holds it."""
        self.accepted: list[str] = data.get("accept", [])
        in_use = {name: self.outputs[name] for name in self.sources}
        self.coverage = Coverage(in_use, self.constraints, self.variables.named, self.derived)

    def unit_of(self, text: str) -> str | None:
        """The unit of an expression that is one name."""
        named = self.outputs.get(text.strip()) or self.variables.named.get(text.strip())
        return named.unit if named else self.derived.views.get(text.strip(), {}).get("unit")

    @cached_property
    def essence(self) -> str:
        """All that decides how a design is judged, as text: no units, descriptions or unused outputs."""

        def bare(section: str) -> list[tuple[str, dict[str, Any]]]:
            ignored = ("unit", "description", "catalog", "sheet", "where", "columns", "lacking")
            items = self.data[section].items()
            return [(name, {k: v for k, v in keys.items() if k not in ignored}) for name, keys in items]

        outputs = dict(pair for pair in bare("outputs") if pair[0] in self.sources)
        parameters = {name: value for name, value in self.parameters.items() if name in self.names_in_use}
        goals = [(objective.text, objective.sign) for objective in self.objectives]
        essence = [bare("variables"), bare("constraints"), outputs, parameters, goals, *sorted(self.accepted)]
        return json.dumps(essence + self.derived.essence, sort_keys=True)

    def judge(self, x: Vector, simulation: Simulation) -> Evaluation:
        """Raises ExpressionError where an expression cannot be applied to these outputs."""
        if simulation.failure:
            return Evaluation(x, failure=simulation.failure)
        try:
            scope = self.scope(self.design(x), simulation)
        except ReadError as error:
            return Evaluation(x, failure=str(error))
        caveats = self.coverage.applying(simulation.caveats) + self.derived.caveats(scope)
        if refusal := first_refusal(caveats, self.accepted):
            return Evaluation(x, failure=refusal.refused)
        found = self.assess(x, scope)
        if not np.isfinite(found.objectives).all():
            return Evaluation(x, failure="the objective is not a finite number")
        with np.errstate(all="ignore"):
            undefined = [n for n, sides in found.constraints.items() if not all(s.finite for s in sides)]
        if undefined:
            return Evaluation(x, failure=f"constraint '{undefined[0]}' is not a finite number")
        unread = (why for why in self.given_slopes(simulation.outputs).values() if isinstance(why, str))
        warnings = (*simulation.warnings, *unread)
        return replace(found, caveats=caveats, warnings=warnings, outputs=simulation.outputs)

    def given_slopes(self, outputs: Mapping[str, Labelled | str]) -> dict[str, Vector | str]:
        """For each source in use that has `slopes`: its entries by the variables, or what is wrong."""
        found: dict[str, Vector | str] = {}
        for name, source, own in self._sloped:
            array, slopes = outputs[source], outputs.get(own, "they were not stored")
            if isinstance(array, Labelled):
                shape = (*array.values.shape, len(self.variables.space))
                if isinstance(slopes, Labelled):
                    if slopes.values.squeeze().shape == tuple(length for length in shape if length != 1):
                        found[source] = slopes.values.reshape(-1, shape[-1])
                        continue
                    slopes = f"their shape is {slopes.values.shape}, not {shape}"
                found[source] = f"the slopes of '{name}' are not used: {slopes}"
        return found

    @cached_property
    def _sloped(self) -> list[tuple[str, str, str]]:
        """Outputs with `slopes` whose array is in use: the name, that source, and that of the slopes."""
        named = [name for name in self.outputs if name + SLOPES in self.outputs]
        found = [(n, source_of(self.outputs[n]), source_of(self.outputs[n + SLOPES])) for n in named]
        return [entry for entry in found if entry[1] in self.sources.values()]

    def design(self, x: Vector) -> dict[str, Any]:
        """The parameters and variables, as expressions see them."""
        return self._constants | {name: _as_array(value) for name, value in self.variables.values(x).items()}

    def scope(self, design: Scope, simulation: Simulation) -> dict[str, Any]:
        """Those and the outputs in use; a ReadError if one is missing.

        Slopes are taken by nudging both arguments, so whatever is worked out from them here has slopes.
        """
        scope = dict(design)
        for name in self.sources:
            try:
                scope[name] = self.output(name, simulation)
            except ReadError as error:
                raise ReadError(f"output '{name}': {error}") from None
        return self._with_derived(scope, simulated=True)

    def assess(self, x: Vector, scope: Scope) -> Evaluation:
        """The objectives and constraints alone. They may not be finite."""
        with np.errstate(all="ignore"):
            objectives = self._objectives(scope)
            constraints = {name: self._sides(name, scope) for name in self.constraints}
            goals = zip(self.objectives, self._trees, strict=True) if self._has_corners else ()
            pieces = tuple(smooth_pieces(tree, scope, goal.sign) for goal, tree in goals)
        return Evaluation(x, objectives, constraints, pieces=pieces)

    def foresee(self, x: Vector) -> Evaluation:
        """The objectives and constraints that need no simulation. They may not be finite."""
        scope = self._with_derived(self.design(x), simulated=False)
        with np.errstate(all="ignore"):
            cheap = {n: self._sides(n, scope) for n, c in self.constraints.items() if not c.needs_simulation}
            return Evaluation(x, () if self.objectives_need_simulation else self._objectives(scope), cheap)

    def output(self, name: str, simulation: Simulation) -> Labelled:
        """One output of a simulation, narrowed; a ReadError if it has none."""
        options = self.outputs[name]
        array = self.derived.combined(name, partial(self._stored, simulation))
        return narrow(treated(array, options, simulation.outputs), options)

    def _stored(self, simulation: Simulation, name: str) -> Labelled:
        source = self.sources.get(name) or source_of(self.outputs[name])
        if isinstance(array := simulation.outputs.get(source, "it was not stored"), str):
            raise ReadError(array)
        return array

    def _with_derived(self, scope: dict[str, Any], simulated: bool) -> dict[str, Any]:
        try:
            return scope | self.derived.values(scope, simulated)
        except InputError as error:
            raise ExpressionError(str(error)) from None

    def _parse(self, text: str, key: Key) -> Any:
        with self._at(*key), np.errstate(all="ignore"):
            tree = parse(text, [*self.variables.named, *self.parameters, *self.outputs, *self.derived.views])
            rehearse(tree, self.design(self.variables.usual), self.parameters)
        self.names_in_use |= names_in(tree)
        return tree

    def _constraint(self, name: str, keys: Mapping[str, Any]) -> Constraint:
        tree = self._parse(keys["expression"], ("constraints", name))
        varying = [*self.variables.named, *self.derived.views]
        with self._at("constraints", name):
            return Constraint(tree, keys.get("tolerance"), self._simulated, varying)

    def _objectives(self, scope: Scope) -> tuple[float, ...]:
        values = []
        for objective, tree in zip(self.objectives, self._trees, strict=True):
            try:
                value = numbers(evaluate(tree, scope))
                if value.size != 1:
                    raise InputError(
                        f"it gives {value.size} numbers. Reduce them with sum(), max() or an index"
                    )
            except InputError as error:
                raise self._placed(objective.key, error) from None
            values.append(float(value.item()))
        return tuple(values)

    def _sides(self, name: str, scope: Scope) -> tuple[Side, ...]:
        try:
            return self.constraints[name].sides(scope)
        except InputError as error:
            raise self._placed(("constraints", name), error) from None

    def _placed(self, key: Key, error: InputError) -> ExpressionError:
        try:
            with self._at(*key):
                raise error
        except InputError as placed:
            return ExpressionError(str(placed))


def _with_slopes(outputs: Mapping[str, Mapping[str, Any]]) -> dict[str, Mapping[str, Any]]:
    return {
        **outputs,
        **{name + SLOPES: keys["slopes"] for name, keys in outputs.items() if keys.get("slopes")},
    }


def _as_array(value: Any) -> Any:
    return np.array(value, dtype=float) if isinstance(value, list) and all(map(is_number, value)) else value
