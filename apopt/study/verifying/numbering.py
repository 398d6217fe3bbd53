"""Outputs that are narrowed by `node` or `element`, carried by place to a mesh with other numbers."""

import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from apopt.problem.errors import InputError, ReadError
from apopt.problem.space import Vector
from apopt.simulation.simulator import Simulator
from apopt.structure.mesh import extent, rows_of
from apopt.structure.peaks import excluded, is_treated, regions_of
from apopt.structure.places import KINDS, Places, mesh_file, places_of
from apopt.study.document import Document
from apopt.study.formulation import Formulation

if TYPE_CHECKING:
    import meshio

_SAME_PLACE = 1e-5
"""As a share of the model's size."""
_NEIGHBOURS = 12
Model = tuple[Formulation, Simulator]


def usual_mesh(formulation: Formulation, simulator: Simulator) -> "meshio.Mesh | None":
    """The deck's mesh as it is analysed, if it is known before anything has run."""
    deck = simulator.deck
    if not deck or not deck.solver.has("mesh") or deck.name not in simulator.inputs:
        return None
    with tempfile.TemporaryDirectory(prefix="apopt-") as scratch:
        folder = Path(scratch, "deck")
        simulator.prepare(formulation.variables.values(formulation.variables.usual), folder)
        deck.make_ready(folder, simulator.outputs)
        try:
            return deck.solver.mesh(folder / deck.name)
        except (OSError, ReadError):  # A command writes a part of it.
            return None


def check_regions(document: Document, formulation: Formulation, simulator: Simulator) -> None:
    """Finds the mistakes in `exclude` and `average` that need no simulation."""
    outputs = {name: formulation.outputs[name] for name in formulation.sources}
    names = [name for name, options in outputs.items() if is_treated(options) and not mesh_file(options)]
    if names and not (simulator.deck and simulator.deck.solver.has("mesh")):
        raise document.error(
            ("outputs", names[0]),
            "`exclude` and `average` need a mesh, which apopt has only from a structural adapter or a "
            "result read with `field`. Leave the region out in the simulator instead",
        )
    if names and (mesh := usual_mesh(formulation, simulator)):
        nodes = places_of(mesh)["node"]
        for name in names:
            try:
                excluded(regions_of(outputs[name]), nodes, nodes)
            except ReadError as error:
                raise document.error(("outputs", name, "exclude"), str(error)) from None


def renumbered(document: Document, search: Model, verifying: Model, warnings: list[str]) -> dict[str, Any]:
    """The keys with which each output keeps, on the verifying model, the places that it has in the search."""
    given = document.data["verify"].get("outputs") or {}
    wanted = [
        (name, kind, numbers)
        for name in search[0].sources
        for kind in KINDS
        if (numbers := getattr(search[0].outputs[name], kind)) is not None and kind not in given.get(name, {})
    ]
    meshes = [usual_mesh(*model) for model in (search, verifying)] if wanted else []
    amended: dict[str, dict[str, Any]] = {}
    for name, kind, numbers in wanted:
        key, (coarse, fine) = ("outputs", name, kind), meshes
        cure = f"Choose by set or by place, or give the other model's numbers under verify.outputs.{name}"
        if not coarse or not fine or mesh_file(search[0].outputs[name]):
            words = f"the verifying model is taken to number its {kind}s alike. If not: {cure}"
            warnings.append(str(document.error(key, words)))
            continue
        try:
            labels = [int(number) for number in (numbers if isinstance(numbers, list) else [numbers])]
            found = (_nodes if kind == "node" else _elements)(labels, coarse, fine)
        except (InputError, ValueError) as error:
            raise document.error(key, f"{error}. {cure}") from None
        if found != labels:
            amended.setdefault(name, {})[kind] = found
    return amended


def _rows(places: Places, labels: list[int]) -> list[int]:
    if (rows := rows_of(places.ids, np.array(labels))).min() < 0:
        raise InputError(f"the mesh has no {places.kind} {labels[rows.argmin()]}")
    return [*map(int, rows)]


def _nodes(labels: list[int], coarse: "meshio.Mesh", fine: "meshio.Mesh") -> list[int]:
    ours, theirs = places_of(coarse)["node"], places_of(fine)["node"]
    found = []
    for label, row in zip(labels, _rows(ours, labels), strict=True):
        gaps = np.linalg.norm(theirs.points - ours.points[row], axis=1)
        there = theirs.ids[gaps <= _SAME_PLACE * extent(ours.points)].tolist()
        if label not in there and len(there) != 1:
            raise InputError(f"the verifying model has {len(there) or 'no'} nodes where node {label} is")
        found.append(label if label in there else there[0])
    return found


def _elements(labels: list[int], coarse: "meshio.Mesh", fine: "meshio.Mesh") -> list[int]:
    """Those whose centres lie in the given ones."""
    from scipy.spatial import KDTree

    ours, theirs = places_of(coarse)["element"], places_of(fine)["element"]
    points = places_of(coarse)["node"].points
    hulls = [points[cell] for block in coarse.cells for cell in block.data]
    tree, slack = KDTree(ours.points), _SAME_PLACE * extent(points)
    found: list[int] = []
    for label, row in zip(labels, _rows(ours, labels), strict=True):
        reach = np.linalg.norm(hulls[row] - ours.points[row], axis=1).max()
        alike = ours.dimensions == ours.dimensions[row]
        near = np.linalg.norm(theirs.points - ours.points[row], axis=1) <= reach + slack
        inside = []
        for child in np.flatnonzero(near & (theirs.dimensions == ours.dimensions[row])):
            centre = theirs.points[child]
            rivals = np.atleast_1d(tree.query(centre, min(_NEIGHBOURS, len(hulls)))[1])
            nearest = min((_gap(hulls[other], centre) for other in rivals if alike[other]), default=np.inf)
            if _gap(hulls[row], centre) <= min(nearest + slack, reach / 4):
                inside.append(child)
        if not inside:
            raise InputError(f"the verifying model has no elements where element {label} is")
        same = [child for child in inside if np.linalg.norm(theirs.points[child] - ours.points[row]) <= slack]
        unsplit = len(same) == len(inside) and label in theirs.ids[same]  # Bars may cross at their middles.
        found += [label] if unsplit else theirs.ids[inside].tolist()
    return list(dict.fromkeys(found))


def _gap(hull: Vector, point: Vector) -> float:
    """The distance from a point to the convex hull of an element's nodes."""
    from scipy.optimize import nnls

    stiff = 1e3 * (extent(hull) or 1.0)  # It holds the weights' sum at one.
    return float(nnls(np.vstack([(hull - point).T, np.full(len(hull), stiff)]), [0, 0, 0, stiff])[1])
