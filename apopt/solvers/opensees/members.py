"""An OpenSees model's trusses and beams, for member checks. Each region is a set, by its tag."""

from collections.abc import Iterable, Iterator
from itertools import islice, pairwise, takewhile
from typing import Any

import numpy as np

from apopt.problem.errors import ReadError
from apopt.problem.space import Vector
from apopt.readers.base import Folder
from apopt.solvers.members import not_linear
from apopt.solvers.opensees.model import Model, models
from apopt.solvers.opensees.probe import MOST_STEPS, NOTES
from apopt.structure.frames import Frame

Notes = dict[str, Any]
_PLANE = [0, 1, 5]
"""Where a plane model's three forces stand among the six."""
_ARGUMENTS = {
    # After the nodes: the places of A, Iy, Iz and the transformation, by the count of numbers.
    "elasticbeamcolumn": {4: (0, None, 2, 3), 7: (0, 4, 5, 6)},
    "elastictimoshenkobeam": {6: (2, None, 3, 5), 9: (2, 4, 5, 8)},
}
_LINEAR = {
    "geomTransf": ("linear",),
    "uniaxialMaterial": ("elastic",),
    "nDMaterial": ("elasticisotropic", "elasticorthotropic"),
    "section": ("elastic", "elasticmembraneplatesection", "fiber", "aggregator"),
}


def audit_combinations(folder: Folder) -> None:
    if (folder.path / NOTES).is_file():
        reasons = (reason for model in folder.parsed(NOTES, models) for reason in _objections(model.notes))
        folder.caveats += map(not_linear, islice(reasons, 1))


def _objections(notes: Notes) -> Iterator[str]:
    for command, kind, *rest in (call for call in notes["calls"] if len(call) > 1):
        word = str(kind).lower()
        one_way = command == "uniaxialMaterial" and len(rest) > 3 and rest[3] != rest[1]
        if one_way or word not in _LINEAR.get(command, (word,)) or (command == "element" and "corot" in word):
            yield f"{command} {kind} is not linear"
    acting = [
        {tag for tag, factor in step["factors"].items() if abs(factor) > 1e-9} for step in notes["steps"]
    ]
    for number, (before, now) in enumerate(pairwise(acting), 2):
        for tag in sorted(before & now):
            yield f"pattern {tag} acts in steps {number - 1} and {number}, and would count twice"


def frame_of(folder: Folder) -> Frame:
    """Each step is a load case. A script may build its model anew for each."""
    if not (folder.path / NOTES).is_file():
        raise ReadError("members are found only in a Python script that builds its model with OpenSeesPy")
    built = [model for model in folder.parsed(NOTES, models) if model.notes["steps"]]
    steps = [(model, step) for model in built for step in model.notes["steps"]]
    if not steps or not (tags := [int(tag) for tag in steps[0][1]["forces"]]):
        raise ReadError("the script analyses no truss or beam elements")
    if len(steps) > MOST_STEPS:
        raise ReadError(f"members are checked in every step, and the limit is {MOST_STEPS} steps")
    if any(step["forces"].keys() != steps[0][1]["forces"].keys() for _, step in steps):
        raise ReadError("the steps differ in their elements, so members cannot be followed through them")
    model, flat = built[0], built[0].is_plane
    if odd := [tag for tag in tags if len(model.connections[tag]) != 2]:
        raise ReadError(f"element {odd[0]} has more than two nodes, so it cannot be checked as a member")
    ends = model.points[model.rows(tags)]
    chords = ends[:, 1] - ends[:, 0]
    described = [_described(model, tag, chord) for tag, chord in zip(tags, chords, strict=True)]
    loads = [_point_loads(own.notes["calls"], step, flat) for own, step in steps]
    pieces = [
        _pieces(
            [_end_forces(step["forces"][str(tag)], tag) for _, step in steps],
            [own.get(tag, []) for own in loads],
            float(np.linalg.norm(chord)),
        )
        for tag, chord in zip(tags, chords, strict=True)
    ]
    held = {int(node): {2} for node in model.nodes} if flat else {}
    for node, *freedoms in model.notes["fixed"]:
        held[node] = held.get(node, set()) | {freedom - 1 for freedom in freedoms if freedom <= 3 - flat}
    ties = [call for call in model.notes["calls"] if call[0].startswith(("equalDOF", "rigid"))]
    attached = {node for call in ties for node in (call[1:3] if call[0][0] == "e" else call[2:])}
    return Frame(
        elements=np.array(tags, dtype=np.int64),
        nodes=model.nodes[model.rows(tags)],
        ends=ends,
        y_axes=np.array([axis for axis, _ in described]),
        sections=np.array([section for _, section in described]),
        sets={str(call[0]): _listed(call[1:], tags) for call in model.calls("region")},
        held=held,
        cases=list(range(1, len(steps) + 1)),
        forces=np.concatenate([forces for _, forces in pieces], axis=1),
        segments=np.array([row for row, (spans, _) in enumerate(pieces) for _ in spans]),
        spans=np.concatenate([spans for spans, _ in pieces]),
        attached=attached.union(*(model.connections[tag] for tag in model.connections.keys() - set(tags))),
        second_order=all(kind != "linear" for kind, _ in model.tagged("geomTransf").values()),
    )


def _numbers(arguments: list[Any]) -> list[Any]:
    return list(takewhile(lambda argument: not isinstance(argument, str), arguments))


def _listed(arguments: list[Any], known: Iterable[int]) -> list[int]:
    """The elements that a region or an element load names."""
    found: list[int] = []
    known = list(known)
    for place, word in enumerate(arguments):
        if word in ("-ele", "-eleOnly"):
            found += _numbers(arguments[place + 1 :])
        elif word in ("-range", "-eleRange", "-eleOnlyRange"):
            found += [tag for tag in known if arguments[place + 1] <= tag <= arguments[place + 2]]
    return found


def _described(model: Model, tag: int, chord: Vector) -> tuple[Vector, list[float]]:
    """An element's y axis, and its A, Iy and Iz."""
    kind, numbers, section = model.elements[tag][0], model.numbers(tag), [np.nan] * 3
    if "truss" in kind:
        return np.zeros(3), [numbers[0] if len(numbers) > 1 else np.nan, np.nan, np.nan]
    if places := _ARGUMENTS.get(kind, {}).get(len(numbers)):
        section, transformation = (
            [np.nan if i is None else numbers[i] for i in places[:3]],
            numbers[places[3]],
        )
    elif kind == "elasticbeamcolumn" and len(numbers) == 2:
        (name, stated), transformation = model.part("section", numbers[0]), numbers[1]
        if name == "elastic":
            section = [stated[1], np.nan if model.is_plane else stated[3], stated[2]]
    elif kind in ("forcebeamcolumn", "dispbeamcolumn") and len(numbers) == 2:
        transformation = numbers[0]
    else:
        raise ReadError(f"members of {kind} elements, such as {tag}, are not checked. Use elasticBeamColumn")
    axis = np.cross(_numbers(model.part("geomTransf", transformation)[1]) or [0.0, 0.0, 1.0], chord)
    return axis / np.linalg.norm(axis), section


def _end_forces(printed: list[float], tag: int) -> Vector:
    """On the faces that look along the element."""
    forces = np.zeros((2, 6))
    if len(printed) == 1:
        return forces + np.eye(6)[0] * printed[0]
    if len(printed) not in (6, 12):
        raise ReadError(f"element {tag} gives no localForce, so it cannot be checked as a member")
    forces[:, _PLANE if len(printed) == 6 else slice(None)] = np.reshape(printed, (2, -1))
    return forces * [[-1], [1]]


def _point_loads(
    calls: list[list[Any]], step: dict[str, Any], flat: bool
) -> dict[int, list[tuple[float, Vector]]]:
    """By element: each one's place, and its force in this step. An even load shows in the end forces."""
    found: dict[int, list[tuple[float, Vector]]] = {}
    factor = 0.0
    for call in calls:
        if call[0] == "pattern":
            factor = step["factors"].get(str(call[2]), 0.0)
        elif call[0] == "eleLoad" and "-beamPoint" in call:
            numbers = call[call.index("-beamPoint") + 1 :]
            y, z, place, x = [numbers[0], 0.0, *numbers[1:], 0.0][:4] if flat else [*numbers, 0.0][:4]
            for tag in _listed(call, map(int, step["forces"])):
                found.setdefault(tag, []).append((place, factor * np.array([x, y, z])))
        elif (
            call[0] == "eleLoad"
            and "-beamUniform" in call
            and len(call) - call.index("-beamUniform") > 4 - flat
        ):
            raise ReadError("member checks take a -beamUniform only over a whole element. Divide the element")
    return found


def _pieces(
    ends: list[Vector], loads: list[list[tuple[float, Vector]]], length: float
) -> tuple[Vector, Vector]:
    """An element cut at its point loads: the spans, and the forces by step, span and end."""
    marks = np.unique([0.0, 1.0, *(place for own in loads for place, _ in own)])
    x = np.column_stack([marks[:-1], marks[1:]])
    forces = np.zeros((len(ends), *x.shape, 6))
    for step, ((first, last), own) in enumerate(zip(ends, loads, strict=True)):
        forces[step] = first + x[..., None] * (last - first)
        # As on a simple span: the even load that the point loads leave unexplained, and then those.
        even = (first - last)[:3] - sum(force for _, force in own)
        sag = (x * (1 - x) / 2)[..., None] * even
        for place, force in own:
            forces[step, ..., :3] += (x - (x.mean(axis=1, keepdims=True) > place))[..., None] * force
            sag += np.minimum(x * (1 - place), place * (1 - x))[..., None] * force
        forces[step, ..., 4:] += length * sag[..., [2, 1]] * [1, -1]
    return x, forces
