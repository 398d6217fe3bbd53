"""Strains of 3- and 4-node shells from their displacements, and so the stress on each face of each ply.

`moved` has a row for each node: three displacements and three rotations, in the basic system.
"""

from collections.abc import Iterator

import numpy as np

from apopt.problem.errors import ReadError
from apopt.problem.space import Vector
from apopt.problem.tensors import von_mises
from apopt.solvers.nastran.deck.elements import SHELLS, Block, blocks, unit
from apopt.solvers.nastran.deck.model import Model
from apopt.solvers.nastran.deck.shells import Ply, material_axes, plies
from apopt.structure.mesh import Ids, joined
from apopt.structure.shapes import shape

IN_PLANE = [0, 1, 3]
"""Where xx, yy and xy stand in a tensor."""


def linear_shells(model: Model) -> list[Block]:
    return blocks(model, *(name for name in SHELLS if name not in ("CQUAD8", "CTRIA6")))


def strains(model: Model, block: Block, moved: Vector) -> tuple[Vector, Vector]:
    """Stretch and curvature in the material's axes: elements by places by xx, yy, xy.

    The places are the centre and then, for a quadrilateral, its corners.
    """
    corners, (toward, offsets) = shape(block.shape).nodes, material_axes(model, block.card)
    places = np.vstack([corners.mean(axis=0), corners[: 4 * (block.shape == "quad")]])
    slopes = shape(block.shape).slopes(places)
    tangents, shifts, turns = (
        np.einsum("pan,enk->epak", slopes, values[block.nodes])
        for values in (model.points, moved[:, :3], moved[:, 3:])
    )
    normal = unit(np.cross(tangents[:, :, 0], tangents[:, :, 1]))
    across = unit(np.cross(normal, toward[:, None]))
    axes = np.stack([np.cross(across, normal), across], axis=3)
    (a, b), (c, d) = np.moveaxis(tangents @ axes, (2, 3), (0, 1))
    size = a * d - b * c
    inverse = np.moveaxis(np.array([[d, -b], [-c, a]]) / np.where(size, size, np.inf), (0, 1), (2, 3))

    def strain(field: Vector) -> Vector:
        gradient = inverse @ field @ axes
        return np.stack(
            [gradient[..., 0, 0], gradient[..., 1, 1], gradient[..., 0, 1] + gradient[..., 1, 0]], 2
        )

    curvature = strain(np.cross(turns, normal[:, :, None]))
    return strain(shifts) + offsets[:, None, None] * curvature, curvature


def _turned(degrees: float) -> Vector:
    """Takes engineering strains to axes turned by this angle. Its transpose takes stresses back."""
    c, s = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return np.array([[c * c, s * s, c * s], [s * s, c * c, -c * s], [-2 * c * s, 2 * c * s, c * c - s * s]])


def coupling(layers: list[Ply]) -> float:
    """How much a laminate bends when it is stretched: its greatest B over the root of A times D."""
    a, b, d = (
        np.abs(
            sum(
                _turned(ply.degrees).T
                @ ply.material.stiffness
                @ _turned(ply.degrees)
                * ((ply.bottom + ply.thickness) ** n - ply.bottom**n)
                / n
                for ply in layers
            )
        ).max()
        for n in (1, 2, 3)
    )
    return float(b / np.sqrt(a * d or 1))


def _laminates(
    model: Model, block: Block, ids: Ids, middles: Vector
) -> Iterator[tuple[Ids, list[Ply], Vector]]:
    """For each PCOMP: its printed elements' rows in the block, its plies, and elements by plies by tensor."""
    for index, card in enumerate(block.properties):
        if card.name == "PCOMP" and len(
            rows := np.flatnonzero((block.which == index) & np.isin(block.ids, ids))
        ):
            layers = plies(model, card)
            first, last = (np.searchsorted(ids, block.ids[rows], side) for side in ("left", "right"))
            if (last - first != len(layers)).any():
                raise ReadError(
                    f"not all {len(layers)} plies of PCOMP {card.text(0)} are printed. Set SOUT to YES"
                )
            yield rows, layers, middles[first[:, None] + np.arange(len(layers))]


def ply_stress(
    model: Model, ids: Ids, middles: Vector, moved: Vector, peak: bool = False
) -> tuple[Ids, Vector]:
    """From the rows printed for the middle of each ply, ascending by element: those, then rows for the faces.

    The faces are taken at a quadrilateral's corners. With `peak`, each ply gives only its most stressed row.
    What is printed holds any thermal stress, so only the change from there comes from the displacements.
    """
    owners, tensors = [], [np.empty((0, 6))]
    for block in (block for block in linear_shells(model) if block.uses("PCOMP").any()):
        stretch, curvature = strains(model, block, moved)
        edge = slice(1, None) if block.shape == "quad" else slice(1)
        for rows, layers, printed in _laminates(model, block, ids, middles):
            found = [] if peak else [printed]
            flat, bent = stretch[rows], curvature[rows]
            for number, ply in enumerate(layers):
                at_middle = (flat + (ply.bottom + ply.thickness / 2) * bent)[:, :1]
                faces = [(flat + z * bent)[:, edge] for z in (ply.bottom, ply.bottom + ply.thickness)]
                change = (np.hstack(faces) - at_middle) @ (ply.material.stiffness @ _turned(ply.degrees)).T
                tensor = np.repeat(printed[:, [number]], change.shape[1], axis=1)
                tensor[..., IN_PLANE] += change
                if peak:
                    worst = von_mises(tensor.reshape(-1, 6)).reshape(len(rows), -1).argmax(axis=1)
                    tensor = tensor[np.arange(len(rows)), worst][:, None]
                found.append(tensor)
            tensors.append(np.hstack(found).reshape(-1, 6))
            owners.append(np.repeat(block.ids[rows], len(tensors[-1]) // len(rows)))
    return joined(owners), np.concatenate(tensors)


def laminate_means(model: Model, ids: Ids, middles: Vector) -> tuple[Ids, Vector]:
    """From the same rows, the stress through each element's whole thickness, in its material's axes."""
    owners, tensors = [], [np.empty((0, 6))]
    for block in linear_shells(model):
        for rows, layers, printed in _laminates(model, block, ids, middles):
            total, mean = sum(ply.thickness for ply in layers), np.zeros((len(rows), 6))
            for number, ply in enumerate(layers):
                mean[:, IN_PLANE] += (
                    printed[:, number, IN_PLANE] @ _turned(ply.degrees) * ply.thickness / total
                )
            owners.append(block.ids[rows])
            tensors.append(mean)
    return joined(owners), np.concatenate(tensors)
