"""The best design for ParaView: its mesh, with utilizations and results as fields."""

import itertools
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import meshio
import numpy as np
from numpy.typing import NDArray

from apopt.problem.errors import ReadError
from apopt.problem.labelled import Labelled
from apopt.problem.space import Vector
from apopt.report.structure import PLACES, Structure, fields_of, in_space, structure_of
from apopt.report.words import printable
from apopt.store.history import Run

_SERIES = ("case", "mode")
"""The labels that make a field for each of their values."""


def vtu_text(run: Run) -> str:
    """Raises NoStructure."""
    structure = structure_of(run)
    data: dict[str, dict[str, Vector]] = {place: {} for place in PLACES}
    for field in fields_of(run, structure):
        fields = data[field.place]
        fields["utilization"] = np.fmax(fields.get("utilization", np.nan), field.utilization)
        fields[f"utilization.{field.name}"] = field.utilization
    for place, name, values in _results(run, structure):
        data[place].setdefault(name, values)
    mesh = structure.mesh
    ends = np.cumsum([len(block) for block in mesh.cells])[:-1]
    cells = {name: np.split(values, ends) for name, values in data["element"].items()}
    points = {name: values for name, values in mesh.point_data.items() if not name.startswith("gmsh:")}
    whole = meshio.Mesh(
        mesh.points, mesh.cells, _escaped(points | data["node"]), _escaped(mesh.cell_data | cells)
    )
    with tempfile.TemporaryDirectory() as scratch:
        meshio.vtu.write(draft := Path(scratch, "best.vtu"), whole)
        return draft.read_text(encoding="ascii")


def _escaped(fields: dict[str, Any]) -> dict[str, Any]:
    """meshio puts a name into its XML as it stands."""
    return {
        escape(printable(name), {'"': "&quot;"}).encode("ascii", "xmlcharrefreplace").decode(): values
        for name, values in fields.items()
    }


def _results(run: Run, structure: Structure) -> Iterator[tuple[str, str, Vector]]:
    """The place, name and values of each stored output that lies on the mesh."""
    simulation = run.simulation(run.best_record) if run.best_record else None
    for output in sorted(structure.outputs) if simulation else ():
        with suppress(ReadError):
            for name, array in _by_case(output, run.formulation.output(output, simulation)):  # type: ignore[arg-type]
                if (found := structure.rows(array)) and (found[2] >= 0).any():
                    place, axis, rows = found
                    table = np.moveaxis(array.values, axis, 0).reshape(len(rows), -1)
                    values = _extremes(table[rows >= 0], rows[rows >= 0], len(structure.labels(place)))
                    yield place, name, _shaped(values, array)


def _by_case(name: str, array: Labelled) -> Iterator[tuple[str, Labelled]]:
    series = {n: np.unique(c).tolist() for labels in array.axes for n, c in labels.items() if n in _SERIES}
    series = {label: values for label, values in series.items() if len(values) > 1}
    for values in itertools.product(*series.values()):
        part = array
        for label, value in zip(series, values, strict=True):
            part = part.select(label, value)
        yield ".".join([name, *map(str, values)]), part


def _extremes(table: Vector, rows: NDArray[np.intp], count: int) -> Vector:
    """Of several values in one element, as at its integration points: the one farthest from zero."""
    highest, lowest = (np.full((count, table.shape[1]), np.nan) for _ in range(2))
    np.fmax.at(highest, rows, table)
    np.fmin.at(lowest, rows, table)
    return np.where(highest >= -lowest, highest, lowest)


def _shaped(values: Vector, array: Labelled) -> Vector:
    """ParaView warps only by vectors of three components."""
    components = [labels["component"].tolist() for labels in array.axes if "component" in labels]
    if components == [["x", "y"]] and values.shape[1] == 2:
        return in_space(values)
    return values[:, 0] if values.shape[1] == 1 else values
