"""What each table of an .f06 file holds, exactly as it is printed."""

import numpy as np

from apopt.problem.errors import ReadError
from apopt.problem.space import Vector
from apopt.solvers.nastran.msc.pages import F06File, Kind
from apopt.solvers.nastran.msc.rows import Rows
from apopt.structure.mesh import Ids

_EVEN = slice(0, None, 2)


def at_nodes(f06: F06File, kind: Kind) -> tuple[Ids, Vector]:
    """Each grid point's three translations and three rotations. Scalar points are left out."""
    rows = f06.rows(kind)
    grids = rows.marked("G")
    return rows.labels[grids], rows.values([0, 1, 2, 3, 4, 5], grids)


def stresses(f06: F06File, kind: Kind) -> tuple[Ids, Vector]:
    """The element of each point, and its stresses xx, yy, zz, xy, yz, zx in the element's own axes.

    A shell's first two points are its centre at Z1 and Z2, and a solid's first is its centre. Corners follow.
    Bars and beams have the points C, D, E and F at each station, and a laminate the middle of each ply.
    """
    rows = f06.rows(kind)
    match kind.family:
        case "rods":
            elements, values = rows.pairs()
            return elements, _tensor(values, [0, 3])
        case "panels":  # The highest shear, and then the mean.
            elements, values = rows.pairs()
            return np.repeat(elements, 2), _tensor(values.reshape(-1, 1), [3])
        case "bars":  # Bending alone at the points; end A is on the first line, with the axial stress.
            _check_groups(f06, kind, rows, 2)
            values = rows.values([0, 1, 2, 3]) + np.repeat(rows.values([4], _EVEN), 2, axis=0)
        case "stations":
            values = rows.values([0, 1, 2, 3]) + rows.values([4])
        case "beams":
            values = rows.values([0, 1, 2, 3])
        case "shells":
            _check_groups(f06, kind, rows, 2)
            return rows.labels, _tensor(rows.values([1, 2, 3]), [0, 1, 3])
        case "plies":
            return rows.labels, _tensor(rows.values([0, 1, 2, 3, 4]), [0, 1, 3, 5, 4])
        case "solids":  # Three lines to a point, each with a normal stress and a shear stress.
            _check_groups(f06, kind, rows, 3)
            return rows.labels[::3], _tensor(rows.values([0, 1]).reshape(-1, 6), [0, 3, 1, 4, 2, 5])
        case _:
            raise ReadError(f"{f06.name} has stresses of {kind.card} elements in a layout that is not read")
    return np.repeat(rows.labels, 4), _tensor(values.reshape(-1, 1), [0])


def forces(f06: F06File, kind: Kind) -> tuple[Ids, Vector, Vector]:
    """Of rods, bars and beams: each station's element, its share of the length, and N, V1, V2, T, M1, M2."""
    rows = f06.rows(kind)
    if kind.family in ("beams", "stations"):
        return rows.labels, rows.stations(), rows.values([4, 2, 3, 5, 0, 1])
    if kind.family == "rods":
        elements, values = rows.pairs()
        ends = np.repeat(_tensor(values, [0, 3]), 2, axis=0)
    else:
        elements, ends = rows.labels, rows.values([6, 4, 5, 7, 0, 1, 6, 4, 5, 7, 2, 3]).reshape(-1, 6)
    return np.repeat(elements, 2), np.tile([0.0, 1.0], len(elements)), ends


def axial_stresses(f06: F06File, kind: Kind) -> tuple[Ids, Vector]:
    """Of rods and bars. A beam's table has none."""
    rows = f06.rows(kind)
    if kind.family == "rods":
        elements, values = rows.pairs()
        return elements, values[:, 0]
    chosen = _EVEN if kind.family == "bars" else slice(None)
    return rows.labels[chosen], rows.values([4], chosen)[:, 0]


def _check_groups(f06: F06File, kind: Kind, rows: Rows, size: int) -> None:
    if len(rows) % size or (rows.labels[::size] != rows.labels[size - 1 :: size]).any():
        raise ReadError(f"{f06.name} lacks a row of the {kind.card} stresses in subcase {kind.subcase}")


def _tensor(values: Vector, places: list[int]) -> Vector:
    tensor = np.zeros((len(values), 6))
    tensor[:, places] = values
    return tensor
