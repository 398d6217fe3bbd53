"""Signs that the elements are too simple or too few for the bending that they carry."""

from collections.abc import Iterator

import numpy as np

from apopt.problem.caveats import Caveat
from apopt.problem.space import Vector
from apopt.problem.tensors import von_mises
from apopt.solvers.nastran.deck import loads, shells
from apopt.solvers.nastran.deck.elements import SOLIDS, Block, blocks
from apopt.solvers.nastran.deck.mass import element_volumes
from apopt.solvers.nastran.deck.model import Model
from apopt.solvers.nastran.recovery.shells import linear_shells, strains
from apopt.structure import stability
from apopt.structure.mesh import Ids, joined, rows_of
from apopt.structure.results import run_starts
from apopt.structure.shapes import EDGES, linear

_HIGHER = 0.07
"""By how much of the peak the stress at an element's edge may exceed what is read, before it is mentioned."""
_UNEVEN = 0.2
"""A change of this much of the peak stress across one first-order element shows bending that locks it."""
_HOURGLASS_ENERGY = 0.5
"""A quadrilateral is too stiff by Poisson's ratio squared in bending in its plane, so half of all is 5%."""
_QUADRATIC = "Give them midside nodes"


def _drop(model: Model, block: Block, values: Vector, signed: bool = False) -> Vector:
    """For each element, how far its value lies above the lowest neighbour's of its property and plane."""
    keys = block.corners * len(block.properties) + block.which[:, None]
    groups = np.unique(keys, return_inverse=True)[1].reshape(keys.shape)
    drops = []
    for sign in (1, -1)[: 1 + signed]:
        lowest = np.full(groups.max() + 1, np.inf)
        np.minimum.at(lowest, groups, sign * values[:, None])
        drops.append(sign * values[:, None] - lowest[groups])
    drop = np.max(drops, axis=0)
    if block.card not in SOLIDS:
        drop *= ~stability.folds(model.points, [block.corners])[block.corners]
    return np.asarray(drop.max(axis=1))


def _size(strain: Vector) -> Vector:
    """The largest principal strain, of either sign."""
    xx, yy, xy = np.moveaxis(strain, -1, 0)
    return np.asarray(abs(xx + yy) / 2 + np.hypot(xx - yy, xy) / 2)


def in_shells(model: Model, moved: Vector, ids: Ids, highest: Vector) -> Iterator[Caveat]:
    """`highest` is the von Mises stress of each of `ids`, which are all the elements."""
    peak, spurious, energy = highest.max(initial=0), 0.0, 0.0
    for block in linear_shells(model):
        stretch, curvature = strains(model, block, moved)
        own, half = highest[rows_of(ids, block.ids)], shells.thicknesses(model, block) / 2
        bending = _size(curvature[:, 0]) * half
        modulus = np.array([_modulus(model, block, index) for index in range(len(block.properties))])[
            block.which
        ]
        change = modulus * _drop(model, block, bending) * (block.card != "CQUAD4K")
        if block.shape == "triangle":
            in_plane = modulus * _drop(model, block, stretch[:, 0, :2].sum(axis=1), signed=True)
            change = np.maximum(change, in_plane)
            if ((in_plane > _UNEVEN * peak) & (own > peak / 2)).any():
                yield _locking(block.card, "in their plane", "Use CQUAD4, or a finer mesh", ("displacement",))
        else:
            weights = element_volumes(model, block) * modulus
            varying = weights @ ((stretch[:, 1:, :2] - stretch[:, :1, :2]) ** 2).sum(axis=2).mean(axis=1) / 3
            spurious += varying
            energy += varying + weights @ (_size(stretch[:, 0]) ** 2 + bending**2 / 3)
        yield from _edge_stress(block, own, np.minimum(change, 2 * own), peak)
    if spurious > _HOURGLASS_ENERGY * energy > 0:
        yield _locking("CQUAD4", "in their plane", "Use two or more across the depth", ("displacement",))


def _modulus(model: Model, block: Block, index: int) -> float:
    card = block.properties[index]
    if card.name == "PCOMP":
        return max(float(ply.material.stiffness.max()) for ply in shells.plies(model, card))
    return shells.material_of(model, card).modulus


def in_solids(model: Model, ids: Ids, tensor: Vector, peak: float) -> Iterator[Caveat]:
    """From all the rows printed for solids, grouped by element."""
    starts, stress, mean = run_starts(ids), von_mises(tensor), tensor[:, :3].sum(axis=1)
    for block in (block for block in blocks(model, *SOLIDS) if block.shape == linear(block.shape)):
        rows = rows_of(ids[starts], block.ids)
        own, lowest = (extreme.reduceat(stress, starts)[rows] for extreme in (np.maximum, np.minimum))
        change = own - lowest
        if block.shape != "hexahedron":
            between = np.maximum(_drop(model, block, own), _drop(model, block, mean[starts][rows], True) / 2)
            change = np.maximum(change, between)
        if change.max() > _UNEVEN * peak:
            yield _locking(block.card, "", _QUADRATIC, ("displacement", "stress"))
        elif block.shape == "tetra":
            yield from _edge_stress(block, own, change, peak)


def _edge_stress(block: Block, own: Vector, change: Vector, peak: float) -> Iterator[Caveat]:
    likely = own + change / 2
    if likely[worst := int(likely.argmax())] > (1 + _HIGHER) * peak:
        yield Caveat(
            "coarse-mesh" if block.shape == "quad" else "one-point-stress",
            f"{block.card} {block.ids[worst]} gives {'bending ' * (block.shape == 'quad')}stress "
            f"only at its centre. From its neighbours, the {own[worst]:.3g} there may be "
            f"{likely[worst]:.3g} at its edge. Refine the mesh there, or add `verify: {{refine: 1}}`",
            bears_on=("stress", "von_mises"),
        )


def _locking(card: str, how: str, cure: str, results: tuple[str, ...]) -> Caveat:
    bears_on = {"displacement": ("displacement", "rotation"), "stress": ("stress", "von_mises")}
    words = f"first-order {card} elements bend{' ' * bool(how)}{how}, and are too stiff in that. {cure}"
    return Caveat(
        "locking", words, bears_on=tuple(q for name in results for q in bears_on.get(name, (name,)))
    )


def in_modes(model: Model) -> Iterator[Caveat]:
    """With no stresses to go by, the elements that can lock are named."""
    modes = ("frequency", "buckling_factor")
    for block in (block for block in blocks(model, *SOLIDS) if block.shape == linear(block.shape)):
        yield _locking(block.card, "", _QUADRATIC, modes)
    found = linear_shells(model)
    triangles = [block for block in found if block.shape == "triangle"]
    if not triangles or not _can_bend_in_plane(model, found):
        return
    edges = np.sort(np.concatenate([b.nodes[:, EDGES[b.shape]].reshape(-1, 2) for b in found]), axis=1)
    edges, uses = np.unique(edges, axis=0, return_counts=True)
    border = stability.folds(model.points, [block.nodes for block in found])
    border[edges[uses == 1]] = True
    at_border = joined(border[block.nodes].any(axis=1) for block in triangles)
    if at_border.sum() > sum(len(block.ids) for block in found) / 4:  # Fewer than some eight across.
        yield _locking("CTRIA3", "in their plane", "Use CQUAD4, or a finer mesh", modes)


def _can_bend_in_plane(model: Model, found: list[Block]) -> bool:
    """A flat plate that is free to leave its plane does so first."""
    normals = np.concatenate([stability.normals(model.points, block.nodes) for block in found])
    if abs(normals @ normals[0]).min() < 0.99 or any(
        not card.text(3) for b in found for card in b.properties if card.name == "PSHELL"
    ):
        return True
    everywhere = loads.held(model, model.control.subcases[0])[joined(b.nodes.ravel() for b in found), :3].all(
        axis=0
    )
    return bool(np.linalg.norm(normals[0][everywhere]) > 0.99)
