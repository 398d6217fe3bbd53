"""Opens a result with meshio, which left to itself prints its doubts and exits on a bad file."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from apopt.problem.errors import ReadError, suggest
from apopt.readers.picking import index_of
from apopt.text.limits import MESH_BYTES, check_size

_ONE_AT_A_TIME = threading.Lock()
_HARMLESS = ("tag data that couldn't be processed",)
_UNCLOSED = ("vtk", "tecplot", "avsucd")
"""The formats that end in a number, not a closing tag."""


def load_mesh(path: Path, mesh_format: str | None, step: str | int | None) -> Any:
    """A meshio.Mesh. Where meshio warns that it passed over something, the file is refused."""
    from meshio._helpers import reader_map

    check_size(path, MESH_BYTES)
    faults = []
    for name in _formats(path, mesh_format):
        with _warnings() as warnings:
            try:
                series = _read_series(path, step) if name == "xdmf" else None
                mesh = reader_map[name](str(path)) if series is None else series
            except ReadError:
                raise
            except (Exception, SystemExit) as error:  # On a damaged file meshio can raise nearly anything.
                faults.append(f"as {name} ({str(error)[:150] or type(error).__name__})")
                continue
        if doubts := [text for text in warnings if not any(words in text for words in _HARMLESS)]:
            raise ReadError(f"it was only partly read. meshio says: {doubts[0][:200]}")
        if name in _UNCLOSED and not _last_byte(path).isspace():
            raise ReadError("its last line has no line break, so its last number may be cut short")
        if step is not None and series is None:
            index_of(step, 1, "step")
        return mesh
    raise ReadError(f"it is cut short or damaged: meshio cannot read it {', or '.join(faults)}")


def _last_byte(path: Path) -> bytes:
    with path.open("rb") as file:
        file.seek(-1, 2)
        return file.read()


def _formats(path: Path, mesh_format: str | None) -> list[str]:
    from meshio import extension_to_filetypes
    from meshio._helpers import reader_map

    if mesh_format is not None:
        if mesh_format not in reader_map:
            raise ReadError(
                f"meshio has no format '{mesh_format}'. {suggest(mesh_format, sorted(reader_map))}"
            )
        return [mesh_format]
    name = path.name.lower()
    found = [
        each for ending, names in extension_to_filetypes.items() if name.endswith(ending) for each in names
    ]
    if not (readable := [each for each in found if each in reader_map]):
        raise ReadError("its ending is of no format that meshio reads. Name one with `mesh_format:`")
    return sorted(readable, key=lambda each: each != "gmsh")  # Of the .msh formats, only Gmsh has results.


def _read_series(path: Path, step: str | int | None) -> Any:
    """One step of an XDMF time series; None if the file is not one."""
    import meshio

    try:
        series = meshio.xdmf.TimeSeriesReader(path)
    except meshio.ReadError:
        return None
    with series:
        if step is None and series.num_steps > 1:
            raise ReadError(f"it has {series.num_steps} steps. Add `step:` with first, last or a number")
        points, cells = series.read_points_cells()
        _, point_data, cell_data = series.read_data(index_of(step or 1, series.num_steps, "step"))
    return meshio.Mesh(points, cells, point_data, cell_data)


@contextmanager
def _warnings() -> Iterator[list[str]]:
    """Takes meshio's own console away. Redirecting stderr would also catch what other threads print."""
    from meshio import _common

    said: list[str] = []
    listener = SimpleNamespace(print=lambda text, **_: said.append(" ".join(text.split("]", 2)[-1].split())))
    with _ONE_AT_A_TIME:
        console, _common.Console = _common.Console, lambda **_: listener
        try:
            yield said
        finally:
            _common.Console = console
