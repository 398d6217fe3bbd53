"""Nodes and elements, as every dialect has them."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from apopt.problem.errors import InputError
from apopt.problem.space import Vector

if TYPE_CHECKING:
    import meshio

Ids = NDArray[np.int64]


def joined(parts: Iterable[Ids]) -> Ids:
    return np.concatenate([np.empty(0, np.int64), *parts])


def extent(points: Vector) -> float:
    """The diagonal of the box round the points."""
    return float(np.linalg.norm(np.ptp(points, axis=0))) if len(points) else 0.0


def to_meshio(name: str, nodes: Ids, points: Vector, blocks: list[tuple[str, Ids, Ids]]) -> "meshio.Mesh":
    """A mesh that keeps the deck's numbers. A block is a meshio cell type, element ids and their nodes."""
    import meshio

    order = np.argsort(nodes, kind="stable")
    cells = []
    for shape, elements, corners in blocks:
        if len(unknown := np.argwhere(~np.isin(corners, nodes))):
            row, column = unknown[0]
            raise InputError(f"{name}: element {elements[row]} uses node {corners[row, column]}, not defined")
        cells.append((shape, order[np.searchsorted(nodes[order], corners, side="right") - 1]))
    numbers = {"element": [elements for _, elements, _ in blocks]} if blocks else {}
    return meshio.Mesh(points, cells, point_data={"node": nodes}, cell_data=numbers)


def add_sets(mesh: "meshio.Mesh", node_sets: Mapping[str, Ids], element_sets: Mapping[str, Ids]) -> None:
    """Gives a mesh from `to_meshio` a deck's sets, which hold node and element numbers."""
    nodes, blocks = mesh.point_data["node"], mesh.cell_data.get("element", [])
    mesh.point_sets = {name: np.flatnonzero(np.isin(nodes, ids)) for name, ids in node_sets.items()}
    mesh.cell_sets = {
        name: [np.flatnonzero(np.isin(block, ids)) for block in blocks] for name, ids in element_sets.items()
    }


def rows_of(labels: Ids, wanted: Ids) -> Ids:
    """Where each wanted number last stands among the labels, or -1."""
    if not len(labels):
        return np.full(np.shape(wanted), -1)
    order = np.argsort(labels, kind="stable")
    rows = order[np.searchsorted(labels[order], wanted, side="right") - 1]
    return np.where(labels[rows] == wanted, rows, -1)
