"""The engineer's means against a singular stress: leaving a region out, and averaging over a length."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from apopt.problem.errors import ReadError
from apopt.problem.labelled import Labelled, Labels
from apopt.problem.space import Vector
from apopt.readers.base import BaseOptions, Near
from apopt.structure.mesh import Ids, rows_of
from apopt.structure.places import KINDS, Outputs, Places, mesh_file, place_axis, source, stored

_MOST_PAIRS = 30_000_000


def is_treated(options: BaseOptions) -> bool:
    return bool(options.exclude or options.average)


def lacks_places(options: BaseOptions, outputs: Outputs) -> bool:
    """Whether a simulation was stored without the mesh that this output needs."""
    return is_treated(options) and source(mesh_file(options), KINDS[0]) not in outputs


def regions_of(options: BaseOptions) -> Sequence[str | Near]:
    return options.exclude if isinstance(options.exclude, list) else [*filter(None, [options.exclude])]


def treated(array: Labelled, options: BaseOptions, outputs: Outputs) -> Labelled:
    """An output after its `exclude`, and then its `average`."""
    if not is_treated(options):
        return array
    if not (found := place_axis(array)):
        raise ReadError("it has no values at nodes or elements, so remove its `exclude` and `average`")
    kind, axis = found
    places = stored(outputs, mesh_file(options), kind)
    if (rows := places.rows(array, axis)).min(initial=0) < 0:
        raise ReadError(f"{kind} {array.axes[axis][kind][rows.argmin()]} is not in the mesh")
    nodes = stored(outputs, mesh_file(options), "node")
    kept = np.flatnonzero(~excluded(regions_of(options), places, nodes)[rows])
    if not len(kept):
        raise ReadError(f"`exclude` leaves no {kind}. Make its sets or its radius smaller")
    labels = {name: column[kept] for name, column in array.axes[axis].items()}
    values = np.moveaxis(array.values, axis, 0)[kept]
    if options.average:
        values = _averaged(values, labels, places, rows[kept], options.average)
    return Labelled(np.moveaxis(values, 0, axis), (*array.axes[:axis], labels, *array.axes[axis + 1 :]))


def excluded(regions: Sequence[str | Near], places: Places, nodes: Places) -> NDArray[np.bool_]:
    """An element is within a radius if its centre is."""
    from scipy.spatial import KDTree

    left_out = np.zeros(len(places.ids), bool)
    for region in regions:
        if isinstance(region, str):
            left_out |= np.isin(places.ids, places.members(region))
            continue
        if isinstance(region.near, str):
            centres = nodes.points[rows_of(nodes.ids, nodes.members(region.near))]
        else:
            centres = np.array([[*region.near, 0.0][:3]])
        left_out |= KDTree(centres).query(places.points)[0] <= region.radius
    return left_out


def _averaged(values: Vector, labels: Labels, places: Places, rows: Ids, length: float) -> Vector:
    """Entries mix only where their other labels agree: never across load cases, or a shell's two faces."""
    groups = np.zeros(len(rows), int)
    for name, column in labels.items():
        if name != places.kind:
            distinct, codes = np.unique(column, return_inverse=True)
            groups = groups * len(distinct) + codes
    table = np.column_stack([places.points, places.sizes, places.measures, places.dimensions])[rows]
    flat = values.reshape(len(rows), -1)
    means = np.empty_like(flat)
    for group in np.unique(groups):
        members = groups == group
        means[members] = _weights(table[members].tobytes(), length) @ flat[members]
    return means.reshape(values.shape)


@lru_cache(maxsize=4)
def _weights(packed: bytes, length: float) -> Any:
    """Each row averages over a ball of this diameter. An element on its rim counts in part."""
    from scipy.sparse import csr_array
    from scipy.spatial import KDTree

    table = np.frombuffer(packed).reshape(-1, 6)
    points, (sizes, measures, dimensions) = table[:, :3], table[:, 3:].T
    tree, reach = KDTree(points), (length + sizes) / 2
    if tree.query_ball_point(points, reach, return_length=True).sum() > _MOST_PAIRS:
        raise ReadError(f"`average: {length:g}` spans too much of this mesh. Give a shorter length")
    near = tree.query_ball_point(points, reach)
    giver = np.repeat(np.arange(len(points)), [len(each) for each in near])
    taker = np.concatenate(near).astype(int)
    gaps = np.linalg.norm(points[giver] - points[taker], axis=1)
    inside = np.clip((reach[giver] - gaps) / np.maximum(sizes[giver], 1e-12 * length), 0, 1)
    weights = inside * np.where(measures > 0, measures, 1.0)[giver] * (dimensions[giver] == dimensions[taker])
    return csr_array((weights / np.bincount(taker, weights)[taker], (taker, giver)))
