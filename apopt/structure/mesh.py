"""Nodes and elements, as every dialect has them."""

from collections.abc import Iterable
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
