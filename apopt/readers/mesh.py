"""A point or cell field from any result that meshio reads."""

from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from apopt.problem.errors import ReadError, suggest
from apopt.problem.labelled import Labelled
from apopt.problem.space import Vector
from apopt.problem.tensors import von_mises
from apopt.readers.base import BaseOptions, Folder
from apopt.readers.mesh_file import load_mesh
from apopt.readers.picking import Pick
from apopt.text.labels import label_column

_COMPONENTS = {
    2: ["x", "y"],
    3: ["x", "y", "z"],
    6: ["xx", "yy", "zz", "xy", "yz", "xz"],
    9: ["xx", "xy", "xz", "yx", "yy", "yz", "zx", "zy", "zz"],
}
_VTK_ORDER = (".vtu", ".vtk")
"""The files in which six components have an agreed order."""
Mask = NDArray[np.bool_]


class Options(BaseOptions):
    field: str = Field(description="The name of a point field or a cell field.")
    location: Literal["point", "cell"] | None = Field(None, description="Which, if both have that name.")
    component_names: list[str] | None = Field(
        None, description="The field's components in the file's order, such as [xx, yy, xy]."
    )
    derive: Literal["von_mises", "magnitude"] | None = Field(
        None, description="One value from the components: von_mises of a tensor, or magnitude of a vector."
    )
    region: str | dict[str, float | list[float]] | None = Field(
        None,
        description="Keep a named set or Gmsh physical group; or where fields have values: {part: [1, 2]}.",
    )
    box: tuple[list[float], list[float]] | None = Field(
        None,
        description="Keep the points, or the cells' centres, between two corners: [[x, y, z], [x, y, z]].",
    )
    step: Pick | None = Field(None, description="Of an XDMF time series: first, last or a step's number.")
    mesh_format: str | None = Field(
        None, description="meshio's name for the format; by default, from the ending."
    )


def read(folder: Folder, options: Options) -> Labelled:
    folder.file(options.file)
    try:
        return _read(folder.parsed(options.file, _loader(options.mesh_format, options.step)), options)
    except ReadError as error:
        raise ReadError(f"{options.file}: {error}") from None


@cache
def _loader(mesh_format: str | None, step: str | int | None) -> Callable[[Path], Any]:
    """The same function for the same settings, so that a folder parses the file once."""
    return partial(load_mesh, mesh_format=mesh_format, step=step)


def _read(mesh: Any, options: Options) -> Labelled:
    location, values = _field(mesh, options.field, options.location)
    keep = np.ones(len(values), dtype=bool)
    for where, mask in _regions(mesh, options.region, location):
        keep &= _moved(mesh, mask, where, location)
    if options.box:
        keep &= _inside(mesh.points if location == "point" else _centres(mesh), *options.box)
    if not keep.any():
        raise ReadError(f"no {location} is in the region asked for")
    rows = {"node" if location == "point" else "element": np.flatnonzero(keep) + 1}
    values = values[keep]
    if options.derive == "magnitude":
        if values.shape[1] > 3:
            raise ReadError(f"'{options.field}' has {values.shape[1]} components, so it is not a vector")
        return Labelled(np.linalg.norm(values, axis=1), (rows,))
    names = _component_names(values.shape[1], options)
    if options.derive == "von_mises":
        return Labelled(_von_mises(dict(zip(names, values.T, strict=True)), options.field), (rows,))
    if len(names) == 1:
        return Labelled(values[:, 0], (rows,))
    return Labelled(values, (rows, {"component": label_column(names)}))


def _field(mesh: Any, name: str, location: str | None) -> tuple[str, Vector]:
    """Where a field lives, and its values with a row for each point or cell."""
    fields = {"point": mesh.point_data, "cell": mesh.cell_data}
    known = [(at, key) for at, keys in fields.items() for key in keys if location in (None, at)]
    found = [e for e in known if e[1] == name] or [e for e in known if e[1].casefold() == name.casefold()]
    if not found:
        raise ReadError(f"there is no field '{name}'. {suggest(name, [key for _, key in known])}")
    if len(found) > 1:
        raise ReadError(
            f"several fields are called '{name}'. Match its case, or add `location:` point or cell"
        )
    at, key = found[0]
    blocks = [fields[at][key]] if at == "point" else fields[at][key]
    sizes = [len(mesh.points)] if at == "point" else [len(block) for block in mesh.cells]
    try:
        rows = [np.asarray(b, dtype=float).reshape(n, -1) for b, n in zip(blocks, sizes, strict=True) if n]
        return at, np.concatenate(rows)
    except (ValueError, TypeError):
        raise ReadError(f"'{name}' does not have the same count of numbers for every {at}") from None


def _component_names(count: int, options: Options) -> list[str]:
    if names := options.component_names:
        if len(names) != count or len(set(names)) != count:
            raise ReadError(f"'{options.field}' has {count} components. Give each a name of its own")
        return [name.lower() for name in names]
    agreed = count != 6 or f".{options.mesh_format or options.file}".lower().endswith(_VTK_ORDER)
    return _COMPONENTS[count] if count in _COMPONENTS and agreed else [str(i + 1) for i in range(count)]


def _von_mises(tensor: dict[str, Vector], field: str) -> Vector:
    """A component that is left out, as in plane stress, is zero."""
    if not {"xx", "yy"} <= set(tensor) <= set(_COMPONENTS[9]):
        raise ReadError(
            f"von_mises needs the order of the {len(tensor)} components of '{field}'. "
            "Give it as in `component_names: [xx, yy, zz, xy, yz, xz]`"
        )
    given = [[tensor[name] for name in {pair, pair[::-1]} if name in tensor] for pair in _COMPONENTS[6]]
    return von_mises(np.column_stack([np.mean(each or [0 * tensor["xx"]], axis=0) for each in given]))


def _regions(mesh: Any, region: str | dict[str, Any] | None, location: str) -> list[tuple[str, Mask]]:
    """Each condition of a region, as a mask over the points or over the cells."""
    if isinstance(region, str):
        return [_named_region(mesh, region, location)]
    masks = []
    for name, wanted in (region or {}).items():
        both = name in mesh.point_data and name in mesh.cell_data
        at, values = _field(mesh, name, location if both else None)
        if absent := [value for value in np.ravel(wanted) if value not in values[:, 0]]:
            raise ReadError(f"no {at} has {name} = {absent[0]:g}")
        masks.append((at, np.isin(values[:, 0], wanted)))
    return masks


def _named_region(mesh: Any, name: str, location: str) -> tuple[str, Mask]:
    groups = mesh.field_data if "gmsh:physical" in mesh.cell_data else {}
    known = [key for key in (*mesh.point_sets, *mesh.cell_sets, *groups) if not key.startswith("gmsh:")]
    if name not in known:
        name = next((key for key in known if key.casefold() == name.casefold()), name)
    if name in mesh.point_sets and (location == "point" or name not in mesh.cell_sets):
        return "point", np.isin(np.arange(len(mesh.points)), mesh.point_sets[name])
    if name in mesh.cell_sets:
        members = zip(mesh.cells, mesh.cell_sets[name], strict=True)
        masks = [np.isin(np.arange(len(block)), [] if ids is None else ids) for block, ids in members]
    elif name in groups:
        tag, dimension = groups[name]
        tagged = zip(mesh.cells, mesh.cell_data["gmsh:physical"], strict=True)
        masks = [(tags == tag) & (block.dim == dimension) for block, tags in tagged]
    else:
        raise ReadError(f"there is no region '{name}'. {suggest(name, dict.fromkeys(known))}")
    return "cell", np.concatenate(masks)


def _corners(mesh: Any) -> list[NDArray[np.intp]]:
    if any(block.type.startswith("polyhedron") for block in mesh.cells):
        raise ReadError("polyhedra can be chosen only by a cell field, as in `region: {part: 1}`")
    return [np.asarray(block.data) for block in mesh.cells]


def _moved(mesh: Any, mask: Mask, source: str, target: str) -> Mask:
    """The points of the chosen cells, or the cells whose points are all chosen."""
    if source == target:
        return mask
    blocks = _corners(mesh)
    if target == "cell":
        return np.concatenate([mask[block].all(axis=1) for block in blocks])
    points = np.zeros(len(mesh.points), dtype=bool)
    for block, chosen in zip(blocks, np.split(mask, np.cumsum([len(b) for b in blocks])[:-1]), strict=True):
        points[block[chosen]] = True
    return points


def _centres(mesh: Any) -> Vector:
    return np.concatenate([mesh.points[block].mean(axis=1) for block in _corners(mesh)])


def _inside(points: Vector, corner: list[float], opposite: list[float]) -> Mask:
    if not 0 < len(corner) == len(opposite) <= points.shape[1]:
        raise ReadError(f"each corner of the box needs {points.shape[1]} coordinates")
    slack = 1e-6 * np.ptp(points, axis=0).max()  # So that a flat box holds the points on its plane.
    low, high = np.minimum(corner, opposite) - slack, np.maximum(corner, opposite) + slack
    within = points[:, : len(corner)]
    return np.asarray(((within >= low) & (within <= high)).all(axis=1))
