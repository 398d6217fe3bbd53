"""Where a mesh's nodes and elements lie, kept with a simulation so that it can be judged by place later.

They are kept as arrays of labels with no values, which the store holds once for all designs of one mesh.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from apopt.problem.errors import ReadError, suggest
from apopt.problem.labelled import Labelled
from apopt.problem.space import Vector
from apopt.readers.base import BaseOptions
from apopt.structure import shapes
from apopt.structure.features import features
from apopt.structure.mesh import Ids, joined, rows_of

if TYPE_CHECKING:
    import meshio

KINDS = ("element", "node")
Outputs = Mapping[str, Labelled | str]
_CORNERS = {"line": 2, "triangle": 3, "quad": 4, "tetra": 4, "wedge": 6, "hexahedron": 8}
_SIMPLICES = ("triangle", "tetra")


@dataclass(frozen=True, eq=False)
class Places:
    """The nodes of a mesh, or the centres of its elements."""

    file: str
    kind: str
    ids: Ids
    points: Vector
    sizes: Vector
    """The length of an element's edge there."""
    measures: Vector
    """The length, area or volume that each stands for."""
    dimensions: Ids
    features: Ids
    """Of each node, as in `features.FEATURES`; of an element, the highest of its nodes'."""
    set_names: NDArray[Any]
    set_members: Ids
    """With `set_names`, a row for each member of each set. A node set holds the elements that touch it."""

    def members(self, name: str) -> Ids:
        names = np.unique(self.set_names).tolist()
        found = name if name in names else next((n for n in names if n.casefold() == name.casefold()), None)
        if found is None:
            raise ReadError(f"the mesh has no set '{name}'. {suggest(name, names)}")
        return self.set_members[self.set_names == found]

    def rows(self, array: Labelled, axis: int) -> Ids:
        """For each entry along an axis, its row here; -1 if it has none."""
        return rows_of(self.ids, array.axes[axis][self.kind])


def place_axis(array: Labelled) -> tuple[str, int] | None:
    """Whether an array lies on elements or on nodes, and along which axis."""
    found = ((k, i) for k in KINDS for i, a in enumerate(array.axes) if k in a and a[k].dtype.kind == "i")
    return next(found, None)


def mesh_file(options: BaseOptions) -> str:
    """The file whose numbering an output has: its own if it is a mesh, and else none, for the deck's."""
    return options.file if options.format == "mesh" else ""


def source(file: str, kind: str) -> str:
    return f"places of each {kind} in {file or 'the deck'}"


def packed(mesh: "meshio.Mesh", file: str) -> dict[str, Labelled]:
    """As outputs of a simulation."""
    outputs = {}
    for kind, at in places_of(mesh, file).items():
        columns = {kind: at.ids, **dict(zip("xyz", at.points.T, strict=True))}
        columns |= {
            "size": at.sizes,
            "measure": at.measures,
            "dimension": at.dimensions,
            "feature": at.features,
        }
        sets = {"set": at.set_names, "member": at.set_members}
        outputs[source(file, kind)] = Labelled(
            np.empty((len(at.ids), len(at.set_members), 0)), (columns, sets, {})
        )
    return outputs


def stored(outputs: Outputs, file: str, kind: str) -> Places:
    """Raises ReadError if the simulation has none."""
    array = outputs.get(source(file, kind), "its mesh was not kept")
    if isinstance(array, str):
        raise ReadError(array)
    at, sets, _ = array.axes
    points = np.column_stack([at[name] for name in "xyz"])
    figures = (at["size"], at["measure"], at["dimension"], at["feature"])
    return Places(file, kind, at[kind], points, *figures, sets["set"], sets["member"])


def places_of(mesh: "meshio.Mesh", file: str = "") -> dict[str, Places]:
    """The mesh has its labels as `Solver.mesh` gives them."""
    points = np.pad(np.asarray(mesh.points, float), ((0, 0), (0, 3 - mesh.points.shape[1])))
    cells = [np.asarray(block.data) for block in mesh.cells]
    owners = np.repeat(np.arange(sum(map(len, cells))), joined(np.full(len(c), c.shape[1]) for c in cells))
    corners = joined(c.ravel() for c in cells)
    figures = [_figures(block.type, block.dim, points[c]) for block, c in zip(mesh.cells, cells, strict=True)]
    table = np.concatenate([np.empty((0, 6)), *figures])
    centres, sizes, measures, dimensions = table[:, :3], table[:, 3], table[:, 4], table[:, 5].astype(int)

    def at_nodes(values: Vector) -> Vector:
        return np.bincount(corners, values[owners], len(points)).astype(float)

    node_dimensions = np.zeros(len(points), int)
    np.maximum.at(node_dimensions, corners, dimensions[owners])
    node_sizes = at_nodes(sizes) / np.maximum(at_nodes(np.ones(len(sizes))), 1)
    node_measures = at_nodes(measures / np.maximum(np.bincount(owners, minlength=len(sizes)), 1))
    ids = {"node": np.asarray(mesh.point_data["node"]), "element": joined(mesh.cell_data.get("element", []))}
    rows, marks = _sets(mesh, owners, corners), features(mesh, points)
    element_marks = joined(marks[c].max(axis=1) for c in cells)
    described = {
        "element": (centres, sizes, measures, dimensions, element_marks),
        "node": (points, node_sizes, node_measures, node_dimensions, marks),
    }
    return {
        kind: Places(
            file,
            kind,
            ids[kind],
            *described[kind],
            np.repeat(np.array(list(rows[kind]), str), [len(each) for each in rows[kind].values()]),
            ids[kind][joined(rows[kind].values())],
        )
        for kind in KINDS
    }


def _figures(name: str, dimension: int, xyz: Vector) -> Vector:
    """A row for each element: its centre, size, measure and dimension."""
    shape = shapes.linear(name)
    xyz = xyz[:, : _CORNERS.get(shape)]
    if shape in _CORNERS:
        measures = shapes.measures(shape, xyz)
        sizes = (measures * (math.factorial(dimension) if shape in _SIMPLICES else 1)) ** (1 / dimension)
    else:
        sizes = np.ptp(xyz, axis=1).max(axis=1)
        measures = sizes**dimension
    return np.column_stack([xyz.mean(axis=1), sizes, measures, np.full(len(xyz), dimension)])


def _sets(mesh: "meshio.Mesh", owners: Ids, corners: Ids) -> dict[str, dict[str, Ids]]:
    """For nodes and for elements, the rows in each set. Where two share a name, each keeps its own."""
    starts = np.cumsum([0, *map(len, mesh.cells)])
    elements = {
        name: joined(np.asarray(b, int) + s for b, s in zip(blocks, starts, strict=False) if b is not None)
        for name, blocks in mesh.cell_sets.items()
        if not name.startswith("gmsh:")
    }
    nodes = {name: np.asarray(members, int) for name, members in mesh.point_sets.items()}
    return {
        "element": {n: np.unique(owners[np.isin(corners, m)]) for n, m in nodes.items()} | elements,
        "node": {n: np.unique(corners[np.isin(owners, m)]) for n, m in elements.items()} | nodes,
    }
