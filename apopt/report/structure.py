"""The best design's mesh, where its files are of a known kind, and labelled results placed on it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import meshio
import numpy as np
from numpy.typing import NDArray

from apopt.problem.errors import InputError, ReadError
from apopt.problem.evaluation import Side
from apopt.problem.labelled import Labelled
from apopt.problem.space import Vector
from apopt.simulation.deck import analysed
from apopt.solvers.meshes import result_mesh
from apopt.solvers.registry import solver_for
from apopt.store.history import Run
from apopt.study.language.expressions import names_in

PLACES = ("element", "node")


class NoStructure(Exception):
    """The message says why there is no mesh to show."""


@dataclass(frozen=True)
class Field:
    """One constraint over the mesh: the worst of each element's or node's entries."""

    name: str
    place: str
    utilization: Vector
    """NaN where the constraint says nothing, or has no ratio."""
    excess: Vector
    """Above zero exactly where the constraint fails; NaN where it says nothing."""
    worst: int
    """The element or node that the result names, by its place in the mesh."""


@dataclass(frozen=True)
class Structure:
    mesh: meshio.Mesh
    """Its `node` and `element` fields are the labels of the results."""
    outputs: frozenset[str]
    """The outputs whose labels mean this mesh."""

    def labels(self, place: str) -> NDArray[Any]:
        return self.mesh.point_data["node"] if place == "node" else np.concatenate(self.mesh.cell_data[place])

    def rows(self, array: Labelled) -> tuple[str, int, NDArray[np.intp]] | None:
        """Whether an array lies on elements or nodes, along which axis, and at which (-1: at none)."""
        for place in PLACES:
            for axis, labels in enumerate(array.axes):
                if place in labels and labels[place].dtype.kind == "i":
                    known, wanted = self.labels(place), labels[place]
                    order = np.argsort(known, kind="stable")
                    rows = order[np.searchsorted(known[order], wanted).clip(max=len(known) - 1)]
                    return place, axis, np.where(known[rows] == wanted, rows, -1)
        return None


def structure_of(run: Run) -> Structure:
    """Raises NoStructure."""
    formulation, simulator = run.formulation, run.question.about["simulator"]
    meshes = {name: options for name, options in formulation.outputs.items() if options.format == "mesh"}
    solver = solver_for(simulator["dialect"], simulator["adapter"])
    has_deck = solver.has("mesh") and simulator["input_name"]
    used = next((meshes[name] for name in formulation.sources if name in meshes), None)
    if not has_deck and not used:
        raise NoStructure(
            "the geometry is known only for the bundled truss, decks and results read as meshes"
        )
    if not run.best_record:
        raise NoStructure("no simulation has succeeded")
    if not (folder := run.best_files()):
        raise NoStructure("the run folder does not hold this design's files")
    try:
        if used and (not has_deck or (folder / used.file).exists()):
            mesh, outputs = result_mesh(folder, used), {n for n, o in meshes.items() if o.file == used.file}
        else:
            mesh, outputs = (
                solver.mesh(analysed(folder / simulator["input_name"])),
                {*formulation.outputs} - {*meshes},
            )
    except FileNotFoundError as error:
        raise NoStructure(f"{Path(error.filename or '').name} is not among this design's files") from None
    except (InputError, ReadError, OSError, UnicodeError) as error:
        raise NoStructure(f"its geometry cannot be read: {error}") from None
    if run.best_files() != folder:
        raise NoStructure("a better design took this one's place while its files were being read")
    if not mesh.cells:
        raise NoStructure("the model has no elements that can be drawn")
    mesh.points = in_space(mesh.points)
    return Structure(mesh, frozenset(outputs))


def in_space(vectors: Vector) -> Vector:
    return np.pad(np.asarray(vectors, float), ((0, 0), (0, 3 - vectors.shape[1])))


def fields_of(run: Run, structure: Structure) -> Iterator[Field]:
    """The constraints that can be placed on the mesh."""
    outputs, members = run.formulation.outputs, elements_by_member(run, structure)
    for name, sides in run.best.constraints.items() if run.best else ():
        used = names_in(run.formulation.constraints[name].tree) & outputs.keys()
        strange = any(outputs[output].format == "mesh" for output in used - structure.outputs)
        spread = tuple(placed for side in sides if (placed := _on_elements(side, members)))
        if len(spread) == len(sides):
            sides = spread
        elif strange or not used & structure.outputs:
            continue
        if field := _field(name, sides, structure):
            yield field


def elements_by_member(run: Run, structure: Structure) -> dict[str, list[int]]:
    """For each steel member, the numbers of its elements in the mesh. A solver may know those by name."""
    formulation, record = run.formulation, run.best_record
    if not record or not any(group.sets for group in formulation.derived.groups):
        return {}
    scope = formulation.scope(formulation.design(record.x), run.simulation(record))
    labels = structure.labels("element").tolist()
    numbers = dict(
        zip(map(str, (structure.mesh.info or {}).get("element_names", labels)), labels, strict=True)
    )
    members = formulation.derived.checker.layout(scope).elements_by_member()
    return {member: [numbers.get(name, -1) for name in names] for member, names in members.items()}


def _on_elements(side: Side, members: dict[str, list[int]]) -> Side | None:
    """A limit on steel members, with each one's entries repeated for its elements."""
    axes = list(side.values.axes)
    axis = next((place for place, labels in enumerate(axes) if "member" in labels), None)
    if axis is None or not members.keys() >= set(labels := axes[axis]["member"].tolist()):
        return None
    rows, elements = zip(*((row, e) for row, label in enumerate(labels) for e in members[label]), strict=True)
    axes[axis] = {"element": np.array(elements, dtype=int)}
    values, limit = (a.take(rows, axis) for a in np.broadcast_arrays(side.values.values, side.limit))
    return replace(side, values=Labelled(values, tuple(axes)), limit=limit)


def _field(name: str, sides: tuple[Side, ...], structure: Structure) -> Field | None:
    """None unless every side's worst entry is on the mesh, since a picture would hide it."""
    found = [placed for side in sides if (placed := structure.rows(side.values))]
    if len(found) < len(sides) or len({place for place, _, _ in found}) > 1:
        return None
    place = found[0][0]
    utilization, excess = (np.full(len(structure.labels(place)), np.nan) for _ in range(2))
    worst = []
    for side, (_, axis, rows) in zip(sides, found, strict=True):
        worst.append(int(rows[np.unravel_index(side.worst_entry, side.excess.shape)[axis]]))
        for highest, entries in ((utilization, side.utilization()), (excess, side.relative_excess)):
            by_row = np.fmax.reduce(np.moveaxis(entries, axis, 0).reshape(len(rows), -1), axis=1)
            np.fmax.at(highest, rows[rows >= 0], by_row[rows >= 0])
    if min(worst) < 0:
        return None
    return Field(name, place, utilization, excess, worst[np.argmax([s.relative_excess.max() for s in sides])])
