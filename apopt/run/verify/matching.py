"""Which entries of two models stand for the same thing. Meshes differ, so they are matched by place."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from apopt.problem.errors import ReadError
from apopt.problem.evaluation import Side
from apopt.problem.labelled import Labelled
from apopt.problem.space import Vector
from apopt.structure.mesh import Ids
from apopt.structure.places import KINDS, Outputs, Places, mesh_file, place_axis, stored
from apopt.study.formulation import Formulation
from apopt.study.language.expressions import names_in

_WITHIN_MESH = {*KINDS, "point", "end", "mode"}
"""Labels whose numbers mean something else on another mesh. A mode's is only its rank."""


def outputs_in(formulation: Formulation, constraint: str) -> list[str]:
    return sorted(names_in(formulation.constraints[constraint].tree) & formulation.outputs.keys())


def paired(cheap: Sequence[Side], fine: Sequence[Side]) -> list[tuple[Side, Side]]:
    """A limit may open up into other sides on another model. Then each stands for the worst."""
    if len(cheap) == len(fine):
        return list(zip(cheap, fine, strict=True))
    return [(side, max(fine, key=lambda other: other.relative_excess.max())) for side in cheap]


def located(
    formulation: Formulation, constraint: str, array: Labelled, simulations: Iterable[Outputs]
) -> tuple[Places, Ids] | None:
    """The mesh that a limit's entries lie on, and the row of each, from the first simulation that has it."""
    files = {mesh_file(formulation.outputs[name]) for name in outputs_in(formulation, constraint)}
    if len(files) != 1 or not (found := place_axis(array)):
        return None
    (file,), (kind, axis) = files, found
    for outputs in simulations:
        try:
            places = stored(outputs, file, kind)
        except ReadError:
            continue
        rows = places.rows(array, axis)
        return (places, _spread(rows, array, axis)) if rows.min() >= 0 else None
    return None


def groups(
    cheap: Labelled, fine: Labelled, here: tuple[Places, Ids] | None, there: tuple[Places, Ids] | None
) -> tuple[Ids, Ids]:
    """A number for each entry of both, flat, that is the same for the same load case, component and place."""
    if cheap.matches(fine) and not any("mode" in labels for labels in cheap.axes):
        return np.arange(cheap.values.size), np.arange(fine.values.size)
    columns = [*_shared_labels(cheap, fine)]
    if here and there:
        columns.append((here[1], nearest(here, there)))
    codes = np.zeros(cheap.values.size + fine.values.size, int)
    for pair in columns:
        distinct, own = np.unique(np.concatenate(pair), return_inverse=True)
        codes = np.unique(codes * len(distinct) + own, return_inverse=True)[1]
    return codes[: cheap.values.size], codes[cheap.values.size :]


def nearest(here: tuple[Places, Ids], there: tuple[Places, Ids]) -> Ids:
    """For each entry there, the row of the nearest place here that has an entry, and is of its kind."""
    from scipy.spatial import KDTree

    (ours, our_rows), (theirs, their_rows) = here, there
    taken, found = np.unique(our_rows), np.zeros(len(theirs.ids), int)
    for dimension in np.unique(theirs.dimensions):
        alike = taken[ours.dimensions[taken] == dimension]  # A stiffener is not the plate that it lies on.
        alike, chosen = alike if len(alike) else taken, theirs.dimensions == dimension
        found[chosen] = alike[KDTree(ours.points[alike]).query(theirs.points[chosen])[1]]
    return found[their_rows]


def worst_of_each(groups: Ids, badness: Vector, count: int) -> Ids:
    """The worst entry of each group; -1 for a group that has none."""
    order = np.lexsort([badness, groups])
    last = order[np.diff(groups[order], append=-1) != 0]
    worst = np.full(count, -1)
    worst[groups[last]] = last
    return worst


def _shared_labels(cheap: Labelled, fine: Labelled) -> Iterable[tuple[NDArray[Any], NDArray[Any]]]:
    if cheap.values.ndim != fine.values.ndim:
        return
    for axis, (ours, theirs) in enumerate(zip(cheap.axes, fine.axes, strict=True)):
        pairs = [(ours[n], theirs[n]) for n in ours if n in theirs and n not in _WITHIN_MESH]
        if not ours and not theirs and (length := cheap.values.shape[axis]) == fine.values.shape[axis]:
            pairs = [(np.arange(length), np.arange(length))]
        for pair in pairs:
            first, second = np.split(np.unique(np.concatenate(pair), return_inverse=True)[1], [len(pair[0])])
            yield _spread(first, cheap, axis), _spread(second, fine, axis)


def _spread(column: Ids, array: Labelled, axis: int) -> Ids:
    shape = [-1 if i == axis else 1 for i in range(array.values.ndim)]
    return np.broadcast_to(column.reshape(shape), array.values.shape).ravel()
