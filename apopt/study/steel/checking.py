"""Checks a design's members, all of one code and shape at a time."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from apopt.problem.errors import ReadError, suggest
from apopt.problem.labelled import Labelled
from apopt.problem.space import Vector
from apopt.steel.actions import Actions, joined
from apopt.steel.codes import CHECKS, CODES
from apopt.steel.members import Check, Members
from apopt.steel.units import Units
from apopt.study.language.expressions import Scope
from apopt.study.steel.forces import Found, Layout, stated_forces, stated_members
from apopt.study.steel.groups import Group

FORCE, LAYOUT = "member_force", "member_layout"
"""The outputs in which a solver gives its members."""
_STATES, _DESIGNS = 5, 2000
"""How many sets of forces are remembered, and how many results under each."""


@dataclass(frozen=True)
class Loaded:
    """One group in one design."""

    group: Group
    found: Found
    shape: str
    numbers: Mapping[str, float]
    actions: Actions
    utilization: Vector = field(default_factory=lambda: np.zeros(0))
    """(cases, members, all of CHECKS)"""


@dataclass
class _State:
    """The solver's forces, with the groups that have been checked under them."""

    array: Labelled
    forces: Vector
    done: dict[tuple[object, ...], Loaded] = field(default_factory=dict)


class Checker:
    """Slopes ask for many designs that differ in one group, so results are kept by their inputs."""

    def __init__(self, groups: Sequence[Group], units: Units, cases: Sequence[str] | None) -> None:
        """`cases` are those that the study uses; None for all."""
        self.groups, self.units, self._cases = groups, units, cases
        self._layout: Layout | None = None
        self._states: list[_State] = []

    def layout(self, scope: Scope) -> Layout:
        array, known = scope[LAYOUT], self._layout
        if not known or not _same(known.array, array):
            self._layout, self._states = Layout(array, [group for group in self.groups if group.sets]), []
        assert self._layout
        return self._layout

    def members(self, scope: Scope) -> list[Found]:
        """Without their forces."""
        layout = self.layout(scope) if any(group.sets for group in self.groups) else None
        return [layout.found[g.name] if layout and g.sets else stated_members(g, scope) for g in self.groups]

    def check(self, scope: Scope) -> tuple[list[str], list[Loaded]]:
        """The load cases, and each group with its utilizations."""
        stated = {group.name: stated_forces(group, scope) for group in self.groups if not group.sets}
        own = [cases for _, cases, _ in stated.values() if cases]
        if len(stated) < len(self.groups):
            layout = self.layout(scope)
            state = self._state(layout, scope[FORCE])
            own.insert(0, [str(case) for case in state.array.axes[0]["case"].tolist()])
        cases = self._kept(list(dict.fromkeys(case for listed in own for case in listed)))
        results: dict[str, Loaded] = {}
        waiting: dict[tuple[str, str], list[tuple[tuple[object, ...], Loaded]]] = defaultdict(list)
        for group in self.groups:
            shape, numbers = group.numbers(scope)
            key: tuple[object, ...] = (
                group.name,
                shape,
                *cases,
                *numbers,
                np.array(list(numbers.values())).tobytes(),
            )
            if not group.sets:
                found, theirs, actions = stated[group.name]
            elif key in state.done:
                results[group.name] = state.done[key]
                continue
            else:
                found, theirs = layout.found[group.name], own[0]
                actions = layout.actions(group.name, state.forces, is_swapped(layout, numbers))
            loaded = Loaded(group, found, shape, numbers, _in_cases(actions, theirs, cases))
            waiting[group.code, shape].append((key, loaded))
        for batch in waiting.values():
            for (key, _), loaded in zip(batch, self._checked([loaded for _, loaded in batch]), strict=True):
                results[loaded.group.name] = loaded
                if loaded.group.sets:
                    state.done[key] = loaded
        return cases, [results[group.name] for group in self.groups]

    def checks(self, batch: Sequence[Loaded]) -> dict[str, Check]:
        """Of groups that share a code and a shape, with their members one after another."""
        counts = [len(loaded.found.labels) for loaded in batch]
        names = list(batch[0].numbers)
        table = np.repeat([[loaded.numbers[name] for name in names] for loaded in batch], counts, axis=0)
        numbers = dict(zip(names, np.ascontiguousarray(table.T), strict=True))
        each = [_by_member(loaded) for loaded in batch]
        numbers |= {name: np.concatenate([own[name] for own in each]) for name in each[0]}
        with np.errstate(all="ignore"):
            members = Members(
                batch[0].shape, numbers, joined([loaded.actions for loaded in batch]), self.units
            )
        return CODES[batch[0].group.code].check(members)

    def _checked(self, batch: Sequence[Loaded]) -> list[Loaded]:
        counts = np.cumsum([len(loaded.found.labels) for loaded in batch])
        table = np.zeros((len(batch[0].actions.ends), counts[-1], len(CHECKS)))
        for name, check in self.checks(batch).items():
            table[..., CHECKS.index(name), None] = check.utilization.value
        parts = np.split(table, counts[:-1], axis=1)
        return [replace(loaded, utilization=part) for loaded, part in zip(batch, parts, strict=True)]

    def _state(self, layout: Layout, array: Labelled) -> _State:
        state = next((state for state in self._states if _same(state.array, array)), None)
        if state is None or len(state.done) > _DESIGNS:
            state = _State(array, _without_noise(layout.in_member_axes(array), layout.columns["length"]))
        self._states = [state, *(other for other in self._states if other is not state)][:_STATES]
        return state

    def _kept(self, cases: list[str]) -> list[str]:
        if not cases or self._cases is None:
            return cases or list(self._cases or ["1"])
        folded = {case.casefold() for case in cases}
        if missing := [case for case in self._cases if case.casefold() not in folded]:
            raise ReadError(f"there is no case {missing[0]}. {suggest(missing[0], cases)}")
        return [case for case in cases if case.casefold() in map(str.casefold, self._cases)]


def is_swapped(layout: Layout, numbers: Mapping[str, float]) -> NDArray[np.bool_]:
    """For each segment, whether the model has this section's strong axis as its z."""
    about_y, about_z = layout.columns["Iy"], layout.columns["Iz"]
    if numbers["Iy"] < 1.05 * numbers["Iz"]:
        return np.zeros(len(about_y), bool)
    plane = (about_y > 0) & (about_y**2 < numbers["Iy"] * numbers["Iz"])
    return np.asarray(np.where(about_z > 0, about_z > about_y, plane))


def _by_member(loaded: Loaded) -> dict[str, Vector]:
    found, keys = loaded.found, loaded.group.keys
    amplify = (
        keys["amplify"] | np.zeros_like(found.bowed) if "amplify" in keys else ~found.bowed & ("set" in keys)
    )
    uniform = found.free | (found.own_lengths < (1 - 1e-9) * found.lengths)
    return {"length": found.lengths, "amplify": amplify.astype(float), "uniform": uniform.astype(float)}


def _in_cases(actions: Actions, own: list[str] | None, cases: list[str]) -> Actions:
    """Forces that name no case act in all. Those that name some are zero in the others."""
    rows = [0 if own is None else own.index(case) if case in own else -1 for case in cases]
    acting = np.array(rows)[:, None, None] >= 0
    return replace(actions, ends=actions.ends[rows] * acting[..., None], sag=actions.sag[rows] * acting)


def _without_noise(forces: Vector, lengths: Vector) -> Vector:
    """Round-off in a member that carries nothing would give it a moment diagram, and a sign."""
    arms = np.where(np.arange(6) < 3, 1.0, lengths[:, None])[:, None]
    sizes = np.abs(forces) / arms
    return np.where(sizes > 1e-11 * sizes.max(axis=(1, 2, 3), keepdims=True), forces, 0.0)


def _same(first: Labelled, second: Labelled) -> bool:
    return first is second or (np.array_equal(first.values, second.values) and first.matches(second))
