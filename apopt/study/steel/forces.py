"""Finds a group's members and their forces: in the solver's results, or from the study's expressions."""

from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
from numpy.typing import NDArray

from apopt.problem.errors import InputError, ReadError, suggest
from apopt.problem.labelled import Labelled
from apopt.problem.space import Vector
from apopt.steel.actions import COMPONENTS, MY, MZ, VY, VZ, Actions
from apopt.structure.frames import LAYOUT, SET_SEPARATOR
from apopt.study.language.arrays import labelled
from apopt.study.language.expressions import Scope
from apopt.study.steel.groups import Group

Rows = NDArray[np.intp]
_SWAPPED = [0, VZ, VY, 3, MZ, MY]


@dataclass(frozen=True)
class Found:
    """A group's members. Arrays have an entry for each."""

    labels: list[str]
    lengths: Vector
    own_lengths: Vector
    """Less than `lengths` where the section changes between a member's ends."""
    free: NDArray[np.bool_]
    bowed: NDArray[np.bool_]


class Layout:
    """The solver's members, and each group's share of them."""

    def __init__(self, array: Labelled, groups: Sequence[Group]) -> None:
        self.array = array
        self.columns = dict(zip(LAYOUT, array.values.T, strict=True))
        self.elements = [str(element) for element in array.axes[0]["element"].tolist()]
        self._sets: dict[str, list[int]] = {}
        for row, text in enumerate(array.axes[0]["sets"].tolist()):
            for name in filter(None, text.split(SET_SEPARATOR)):
                self._sets.setdefault(name, []).append(row)
        self.own = {group.name: self._rows_of(group) for group in groups}
        """The segments that each group names."""
        self._rows: dict[str, tuple[Rows, Rows, NDArray[np.bool_]]] = {}
        self.found = {group.name: self._members(group.name) for group in groups}

    def actions(self, group: str, forces: Vector, swapped: NDArray[np.bool_]) -> Actions:
        """`forces` are those of `in_member_axes`. `swapped` marks segments whose strong axis is their z."""
        rows, member, is_own = self._rows[group]
        span = np.sort(self.array.values[rows, 1:3], axis=1)
        ends = forces[:, rows] * is_own[:, None, None]
        sag = np.zeros(ends[:, :, 0].shape)
        rise = (ends[:, :, 1] - ends[:, :, 0]) * (np.diff(span)[:, 0] * self.columns["length"][rows] / 8)[
            :, None
        ]
        sag[..., MY], sag[..., MZ] = -rise[..., VZ], rise[..., VY]
        if (turned := swapped[rows]).any():
            ends[:, turned], sag[:, turned] = ends[:, turned][..., _SWAPPED], sag[:, turned][..., _SWAPPED]
        return Actions(member, span, ends, sag)

    def elements_by_member(self) -> dict[str, list[str]]:
        """By each member's label, the elements that its group names."""
        found: dict[str, list[str]] = {}
        for group, (rows, members, is_own) in self._rows.items():
            for row, member in zip(rows[is_own], members[is_own], strict=True):
                found.setdefault(self.found[group].labels[member], []).append(self.elements[row])
        return found

    def in_member_axes(self, array: Labelled) -> Vector:
        """(cases, segments, 2, components), with each segment running the way that its member does."""
        forces = array.values.reshape(len(array.values), -1, 2, len(COMPONENTS)).copy()
        backward = self.columns["start"] > self.columns["stop"]
        cos, sin, sign = (
            self.columns["cos"][:, None],
            self.columns["sin"][:, None],
            1 - 2.0 * backward[:, None],
        )
        for y, z in ((VY, VZ), (MY, MZ)):
            along_y, along_z = forces[..., y].copy(), forces[..., z].copy()
            forces[..., y], forces[..., z] = (
                sign * (along_y * cos + along_z * sin),
                along_z * cos - along_y * sin,
            )
        forces[:, backward] = forces[:, backward, ::-1]
        return forces

    def _rows_of(self, group: Group) -> Rows:
        rows: list[int] = []
        for wanted in group.sets:
            key = "".join(wanted.split()).casefold()
            sets = {"".join(name.split()).casefold(): own for name, own in self._sets.items()}
            found = self._sets.get(wanted) or sets.get(key) or sets.get(f"set{key}")
            found = found or [row for name, own in sets.items() if fnmatchcase(name, key) for row in own]
            # A bare number could be a set that is missing, so only a list or a name stands for elements.
            if not found and (len(group.sets) > 1 or not wanted.isdecimal()):
                found = [
                    i
                    for i, name in enumerate(self.elements)
                    if fnmatchcase(name.casefold(), wanted.casefold())
                ]
            if not found:
                raise ReadError(
                    f"members.{group.name}: the model has no set {wanted} of bars or beams. "
                    + suggest(wanted, self._sets)
                )
            rows += found
        return np.unique(rows)

    def _members(self, group: str) -> Found:
        own, columns = self.own[group], self.columns
        numbers, first, places = np.unique(columns["member"][own], return_index=True, return_inverse=True)
        rows = np.flatnonzero(np.isin(columns["member"], numbers))
        rows = rows[np.lexsort([columns["start"][rows] + columns["stop"][rows], columns["member"][rows]])]
        self._rows[group] = rows, np.searchsorted(numbers, columns["member"][rows]), np.isin(rows, own)
        lengths, firsts = columns["length"][own[first]], own[first]
        shares = np.bincount(places, np.abs(columns["stop"] - columns["start"])[own])
        labels = _distinct([f"{group}/{self.elements[row]}" for row in firsts])
        return Found(
            labels, lengths, lengths * shares, columns["free"][firsts] > 0, columns["bowed"][firsts] > 0
        )


def _distinct(labels: list[str]) -> list[str]:
    """One named element may be several members."""
    places: dict[str, list[int]] = {}
    for place, label in enumerate(labels):
        places.setdefault(label, []).append(place)
    return [f"{n}#{places[n].index(i) + 1}" if len(places[n]) > 1 else n for i, n in enumerate(labels)]


def stated_members(group: Group, scope: Scope) -> Found:
    """As many as `length` has entries."""
    assert group.length
    _, labels, lengths = _table(group.evaluate(group.length, scope, "length"))
    return _found(group, labels, lengths.max(axis=0))


def stated_forces(group: Group, scope: Scope) -> tuple[Found, list[str] | None, Actions]:
    """With their load cases; None if the forces are the same in every case."""
    assert group.length
    _, length_labels, lengths = _table(group.evaluate(group.length, scope, "length"))
    tables = {
        name: [_table(group.evaluate(tree, scope, "forces", name)) for tree in trees]
        for name, trees in group.forces.items()
    }
    every = [table for own in tables.values() for table in own]
    cases = {tuple(table[0]) for table in every if table[0]}
    labels = {tuple(own) for own in (length_labels, *(table[1] for table in every)) if len(own) > 1}
    if (
        len(cases) > 1
        or len({len(own) for own in labels}) > 1
        or len({n for n in labels if ":" not in n[0]}) > 1
    ):
        with group.at("forces"):
            raise InputError("they and the length differ in their load cases or elements")
    names = min(labels, key=lambda own: ":" in own[0], default=("",))
    shape = (len(next(iter(cases), "1")), len(names))
    found = _found(group, list(names), np.broadcast_to(lengths.max(axis=0), shape[1]))
    values = {
        name: np.stack([np.broadcast_to(t[2], shape) for t in own], axis=-1) for name, own in tables.items()
    }
    return found, list(next(iter(cases))) if cases else None, _diagrams(values, found.lengths, shape)


def _found(group: Group, labels: list[str], lengths: Vector) -> Found:
    if not (lengths > 0).all():
        with group.at("length"):
            raise InputError(f"it is {lengths.min():g}, and must be above zero")
    names = [f"{group.name}/{label.lstrip(':')}" for label in labels] if len(labels) > 1 else [group.name]
    return Found(names, lengths, lengths, *np.zeros((2, len(names)), bool))


def _table(value: Any) -> tuple[list[str], list[str], Vector]:
    """Its load cases, its other entries, and its values by those two. A mere index has a colon."""
    array = labelled(value)
    values, axes = array.values, list(array.axes)
    cases: list[str] = []
    if (axis := next((i for i, labels in enumerate(axes) if "case" in labels), None)) is not None:
        column = axes[axis]["case"]
        cases = [str(case) for case in dict.fromkeys(column.tolist())]
        rows = [np.flatnonzero(column.astype(str) == case) for case in cases]
        if len({len(own) for own in rows}) > 1:
            raise ReadError("the load cases of a member's force hold different numbers of values")
        values = np.moveaxis(values, axis, 0)[np.array(rows)]
        axes = [
            {n: c[rows[0]] for n, c in axes[axis].items() if n != "case"},
            *axes[:axis],
            *axes[axis + 1 :],
        ]
    values = values.reshape(len(cases) or 1, -1)
    named = [c for labels in axes for c in labels.values() if len(np.unique(c)) == len(c) == values.shape[1]]
    labels = (
        [str(label) for label in named[0].tolist()] if named else [f":{i}" for i in range(values.shape[1])]
    )
    return cases, labels, values


def _diagrams(values: dict[str, Vector], lengths: Vector, shape: tuple[int, int]) -> Actions:
    """Values are equally spaced, and joined by straight lines; three moments are joined by a parabola."""
    marks = np.unique(
        np.concatenate([np.linspace(0, 1, max(v.shape[-1], 2)) for v in values.values()]).round(12)
    )
    span = np.column_stack([marks[:-1], marks[1:]])
    places = np.column_stack([span, span.mean(axis=1)])
    found = np.zeros((*shape, *places.shape, len(COMPONENTS)))
    for name, given in values.items():
        count, x = given.shape[-1], places.ravel()
        weights = np.array([np.interp(x, np.linspace(0, 1, count), row) for row in np.eye(count)])
        if count == 3 and name in COMPONENTS[MY:]:
            weights = np.array([(1 - x) * (1 - 2 * x), 4 * x * (1 - x), x * (2 * x - 1)])
        found[..., COMPONENTS.index(name)] = (given @ weights).reshape(found.shape[:-1])
    ends = found[..., :2, :]
    sag = found[..., 2, :] - ends.mean(axis=-2)
    for shear, moment in ((VZ, MY), (VY, MZ)):
        if COMPONENTS[shear] not in values:
            slopes = np.diff(ends[..., moment]) + 4 * sag[..., moment, None] * [1, -1]
            ends[..., shear] = slopes / (lengths[:, None, None] * np.diff(span))
    member = np.repeat(np.arange(shape[1]), len(span))
    ends, sag = ends.reshape(shape[0], len(member), 2, -1), sag.reshape(shape[0], len(member), -1)
    return Actions(member, np.tile(span, (shape[1], 1)), ends, sag)
