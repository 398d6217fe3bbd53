"""The meshes behind a simulation's outputs: the deck's, and those of result files."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from apopt.problem.errors import InputError, ReadError
from apopt.problem.labelled import Labelled
from apopt.readers.base import BaseOptions
from apopt.solvers.interface import Solver
from apopt.structure import places

if TYPE_CHECKING:
    import meshio


def read_places(
    folder: Path, solver: Solver | None, deck: str, outputs: Iterable[BaseOptions]
) -> dict[str, Labelled | str]:
    """To be stored with a simulation's outputs. Where a mesh cannot be read, the reason stands for it."""
    found: dict[str, Labelled | str] = {}
    for file, options in {places.mesh_file(options): options for options in outputs}.items():
        try:
            if file:
                found |= places.packed(result_mesh(folder, options), file)
            elif solver and solver.has("mesh"):
                found |= places.packed(solver.mesh(folder / deck), file)
        except (InputError, ReadError, OSError, ValueError) as error:
            found |= {places.source(file, kind): f"its mesh cannot be read: {error}" for kind in places.KINDS}
    return found


def result_mesh(folder: Path, options: Any) -> "meshio.Mesh":
    """The mesh reader numbers points and cells by their place in the file, from 1."""
    from apopt.readers.mesh_file import load_mesh

    (folder / options.file).stat()
    mesh = load_mesh(folder / options.file, options.mesh_format, options.step)
    starts = np.cumsum([1, *map(len, mesh.cells)])
    mesh.point_data["node"] = np.arange(1, len(mesh.points) + 1)
    mesh.cell_data["element"] = [
        np.arange(len(b)) + first for b, first in zip(mesh.cells, starts, strict=False)
    ]
    return mesh
