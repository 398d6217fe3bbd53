"""A PyNiteFEA script as the stiffness model that gives slopes. It is of first order."""

import json
import subprocess
import sys
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from apopt.problem.errors import InputError
from apopt.problem.space import Vector
from apopt.structure.mesh import Ids
from apopt.structure.slopes.beams import Beams
from apopt.structure.slopes.elements import FORCE, FREEDOMS
from apopt.structure.slopes.model import Structure
from apopt.structure.slopes.profiles import Profile
from apopt.text.labels import label_column

_PATIENCE = 60
_STRAINS = ([0, 6], [3, 9], [4], [10], [5], [11])
"""For each of a beam's strains, the end releases that free it."""


def recorded(script: Path) -> dict[str, Any] | None:
    """What the script builds; None if the recorder cannot follow it."""
    command = [sys.executable, str(Path(__file__).with_name("recorder.py")), script.name]
    try:
        done = subprocess.run(
            command, cwd=script.parent, stdin=subprocess.DEVNULL, capture_output=True, timeout=_PATIENCE
        )
        model: dict[str, Any] = json.loads(done.stdout)
    except (OSError, ValueError, subprocess.TimeoutExpired):
        return None
    return model


def structure_of(script: Path) -> Structure:
    if not (model := recorded(script)) or not model["members"]:
        raise InputError("the script does more than build a frame")
    try:
        return _structure(model)
    except (KeyError, ValueError, TypeError) as error:
        raise InputError(f"the script's model is not whole: {error}") from None


def _structure(model: dict[str, Any]) -> Structure:
    places = {name: place for place, name in enumerate(model["nodes"])}
    labels, points = label_column(places), np.array(list(model["nodes"].values()), dtype=float)
    structure = Structure(labels if labels.dtype.kind == "i" else np.arange(len(places)) + 1, points)
    structure.node_names = list(places)
    loaded = [load[-1] for kind in ("node_loads", "member_loads", "weights") for load in model[kind]]
    combinations = model["combinations"] or {case: {case: 1.0} for case in sorted(set(loaded))}
    factors = {
        case: np.array([terms.get(case, 0.0) for terms in combinations.values()]) for case in set(loaded)
    }
    held = np.array([model["held"].get(name, [False] * FREEDOMS) for name in places])
    for name in combinations:
        structure.add_case("static", name, held)

    members = list(model["members"].values())
    ends = np.array([[places[member[0]], places[member[1]]] for member in members])
    axes = _axes(points[ends[:, 1]] - points[ends[:, 0]], np.radians([member[4] for member in members]))
    owners, pieces, spans = _pieces(points, ends)
    released = np.array([model["released"].get(name, [False] * 12) for name in model["members"]])[owners]
    released[1:, :6] &= (owners[1:] != owners[:-1])[:, None]
    released[:-1, 6:] &= (owners[1:] != owners[:-1])[:, None]
    sections = np.array([model["sections"][member[3]] for member in members], dtype=float)[owners]
    structure.add(
        Beams,
        np.arange(len(owners)) + 1,
        structure.nodes[pieces],
        np.array([model["materials"][member[2]] for member in members], dtype=float)[owners],
        sections,
        profiles=np.column_stack([sections, np.tile(Profile(0, 0, 0, 0, 0, 0)[4:], (len(owners), 1))]),
        toward=axes[owners, 1],
        offset=np.zeros((len(owners), 2, 3)),
        released=np.column_stack([released[:, columns].any(axis=1) for columns in _STRAINS]).astype(float),
    )

    line_loads, rows_of = structure.groups[-1].loads, {name: i for i, name in enumerate(model["members"])}
    forces = np.zeros((len(combinations), len(places), FREEDOMS))
    for name, direction, size, start, stop, case in model["member_loads"]:
        axis, row = "xyz".index(direction[1].lower()), rows_of[name]
        load = np.outer(factors[case] * size, np.eye(3)[axis] if direction[1].isupper() else axes[row, axis])
        for piece in range(*np.searchsorted(owners, [row, row + 1])):
            first, last = spans[piece]
            if start != stop:
                share = max(min(last, last if stop is None else stop) - max(first, start), 0) / (last - first)
                line_loads[piece, :, FORCE] += share * load
            elif first <= start <= last:
                column, share = 3 * (direction[0] == "M"), (start - first) / (last - first)
                forces[:, pieces[piece], column : column + 3] += load[:, None] * [[1 - share], [share]]
                break
    for name, direction, size, case in model["node_loads"]:
        forces[:, places[name], "XYZ".index(direction[1]) + 3 * (direction[0] == "M")] += size * factors[case]
    for direction, size, case in model["weights"]:
        for place, factor in enumerate(factors[case]):
            structure.add_gravity(place, None, size * factor * np.eye(3)["XYZ".index(direction[1])])
    structure.add_points(forces)
    return structure


def _axes(chords: Vector, rotations: Vector) -> Vector:
    """Before its rotation, a member's z is level; an upright one's is the global Z."""
    x = chords / np.linalg.norm(chords, axis=1, keepdims=True)
    z = np.cross(x, [0.0, 1.0, 0.0])
    z[np.linalg.norm(z, axis=1) < 1e-9] = [0.0, 0.0, 1.0]
    z /= np.linalg.norm(z, axis=1, keepdims=True)
    y = np.cross(z, x) * np.cos(rotations)[:, None] + z * np.sin(rotations)[:, None]
    return np.stack([x, y, np.cross(x, y)], axis=1)


def _pieces(points: Vector, ends: Ids) -> tuple[Ids, Ids, Vector]:
    """A member is cut at each node on it. For each piece: its member, its nodes and their distances."""
    owners: list[int] = []
    pieces: list[tuple[int, int]] = []
    spans: list[tuple[float, float]] = []
    for member, (first, last) in enumerate(ends):
        offsets = points - points[first]
        length = np.sqrt(offsets[last] @ offsets[last])
        along = offsets @ offsets[last] / length
        aside = np.abs(offsets - along[:, None] * offsets[last] / length).max(axis=1)
        inner = np.flatnonzero(
            (aside < 1e-9 * length) & (along > 1e-9 * length) & (along < (1 - 1e-9) * length)
        )
        nodes = [first, *inner[np.argsort(along[inner])], last]
        owners += [member] * (len(nodes) - 1)
        pieces += pairwise(nodes)
        spans += pairwise(along[nodes])
    return np.array(owners), np.array(pieces), np.array(spans)
