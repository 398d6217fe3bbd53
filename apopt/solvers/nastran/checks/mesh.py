"""Signs that the elements are too simple or too few for the bending that they carry."""

from collections.abc import Iterator

import numpy as np

from apopt.problem.caveats import Caveat
from apopt.problem.space import Vector
from apopt.problem.tensors import von_mises
from apopt.solvers.nastran.deck import loads, shells
from apopt.solvers.nastran.deck.cards import Card
from apopt.solvers.nastran.deck.control import Subcase
from apopt.solvers.nastran.deck.elements import SHELLS, SOLIDS, Block, blocks
from apopt.solvers.nastran.deck.mass import element_volumes
from apopt.solvers.nastran.deck.model import Model
from apopt.solvers.nastran.recovery.shells import linear_shells, strains
from apopt.structure import stability
from apopt.structure.mesh import Ids, joined, rows_of
from apopt.structure.results import run_starts
from apopt.structure.shapes import EDGES, linear, measures

_HIGHER = 0.04
"""By how much of the peak the stress at an element's edge may exceed what is read, before it is mentioned."""
_UNEVEN = 0.2
"""A change of this much of the peak stress across one first-order element shows bending that locks it."""
_TOO_STIFF = 0.04
"""The share of the strain energy that may be spurious."""
_EDGE_LAYER = 0.63
"""A twisted strip acts as if it were narrower by this many thicknesses."""
_MOVEMENTS, _STRESSES = ("displacement", "rotation"), ("stress", "von_mises")
_QUADRATIC = "Give them midside nodes"


def _kinds(model: Model, block: Block) -> Ids:
    """The same number for elements that are alike, since each may have a property of its own."""
    if block.card in SOLIDS:
        return np.array([card.integer(1) for card in block.properties])[block.which]
    moduli = np.array([_modulus(model, card) for card in block.properties])[block.which]
    return np.unique(moduli * shells.thicknesses(model, block) ** 3, return_inverse=True)[1]


def _rise(model: Model, block: Block, values: Vector) -> Vector:
    """How much higher each element's value is at its edge: a parabola through it and two neighbours.

    Neighbours share a node, a plane, a thickness and a stiffness.
    """
    kinds = _kinds(model, block)
    keys = block.corners * (kinds.max() + 1) + kinds[:, None]
    groups = np.unique(keys, return_inverse=True)[1].reshape(keys.shape)
    apart = block.card not in SOLIDS and stability.folds(model.points, [block.corners])[block.corners]

    def lowest_beside(own: Vector) -> Vector:
        lowest = np.full(groups.max() + 1, np.inf)
        np.minimum.at(lowest, groups, own[:, None])
        return np.asarray(np.where(apart, own[:, None], lowest[groups]).min(axis=1))

    near = lowest_beside(values)
    return np.asarray((7 * (values - near) - 3 * (near - lowest_beside(near))) / 8)


def _signed_rise(model: Model, block: Block, values: Vector) -> Vector:
    return np.where(values > 0, _rise(model, block, values), _rise(model, block, -values))


def _size(strain: Vector) -> Vector:
    """The largest principal strain, of either sign."""
    xx, yy, xy = np.moveaxis(strain, -1, 0)
    return np.asarray(abs(xx + yy) / 2 + np.hypot(xx - yy, xy) / 2)


def _shear_locks(model: Model) -> bool:
    """Whether a quadrilateral's shear in its plane is fully integrated, as by MITC4."""
    return (card := model.parameter("QUAD4TYP")) is not None and card.text(1).startswith("MITC")


def in_shells(model: Model, moved: Vector, ids: Ids, highest: Vector) -> Iterator[Caveat]:
    """`highest` is the von Mises stress of each of `ids`, which are all the elements."""
    shear_locks = _shear_locks(model)
    peak, energy, spurious, twisting = highest.max(initial=0), 0.0, 0.0, 0.0
    for block in (found := blocks(model, *SHELLS)):
        stretch, curvature = strains(model, block, moved)
        own, thickness = highest[rows_of(ids, block.ids)], shells.thicknesses(model, block)
        modulus = np.array([_modulus(model, card) for card in block.properties])[block.which]
        weights, bending = element_volumes(model, block) * modulus, _size(curvature[:, 0]) * thickness / 2
        rise = modulus * _rise(model, block, bending)
        energy += weights @ (_size(stretch[:, 0]) ** 2 + bending**2 / 3)
        twisted = abs(curvature[:, 0, :2].sum(axis=1)) < _size(curvature[:, 0]) / 3
        twisting += (weights * twisted * thickness) @ bending**2 / 3
        if block.shape != linear(block.shape):
            continue
        if block.shape == "triangle":
            in_plane = modulus * _signed_rise(model, block, stretch[:, 0, :2].sum(axis=1))
            rise = np.maximum(rise, in_plane)
            if ((in_plane > _UNEVEN / 2 * peak) & (own > peak / 2)).any():
                yield _locking("CTRIA3", "Use CQUAD4, or a finer mesh", _MOVEMENTS)
        else:
            varying = weights @ ((stretch[:, 1:] - stretch[:, :1]) ** 2).mean(axis=1) / 3
            energy += varying[:2].sum()
            # Poisson's ratio squared, and G over E.
            spurious += 0.1 * varying[:2].sum() + 0.4 * varying[2] * shear_locks
        yield from _edge_stress(block, own, np.minimum(rise, own), peak)
    if spurious > _TOO_STIFF * energy > 0:
        yield _locking("CQUAD4", "Use more across the depth", _MOVEMENTS + _STRESSES * shear_locks)
    if energy and _EDGE_LAYER * twisting / energy > _TOO_STIFF * _width(model, found):
        words = "shells that are thick for their width twist, and are too stiff in that. Use CBAR or solids"
        yield Caveat("thick-shell", words, bears_on=_MOVEMENTS + _STRESSES)


def _free_edges(found: list[Block]) -> Ids:
    edges = np.sort(
        np.concatenate([b.nodes[:, EDGES[linear(b.shape)]].reshape(-1, 2) for b in found]), axis=1
    )
    base = edges.max() + 1
    keys, uses = np.unique(edges[:, 0] * base + edges[:, 1], return_counts=True)
    return np.column_stack(np.divmod(keys[uses == 1], base))


def _width(model: Model, found: list[Block]) -> float:
    """Of a strip with the same area between as much free edge."""
    edges = _free_edges(found)
    edges = edges[~np.all(loads.supported(model)[edges], axis=1)]
    length = np.linalg.norm(np.diff(model.points[edges], axis=1), axis=2).sum()
    area = sum(measures(block.shape, model.points[block.nodes]).sum() for block in found)
    return float(2 * area / length) if length else np.inf


def _modulus(model: Model, card: Card) -> float:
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
            rise = np.maximum(_rise(model, block, own), _signed_rise(model, block, mean[starts][rows]) / 2)
            change = np.maximum(change, 2 * rise)
        if change.max() > _UNEVEN * peak:
            yield _locking(block.card, _QUADRATIC, _MOVEMENTS + _STRESSES)
        elif block.shape == "tetra":
            yield from _edge_stress(block, own, change / 2, peak)


def uneven_heat(model: Model, case: Subcase, peak: float) -> Iterator[Caveat]:
    """A shell or a solid takes the mean of its nodes' temperatures."""
    for term, factor in case.terms:
        if not (heat := factor * loads.temperatures(model, term.selects("TEMP"))).any():
            continue
        for block in blocks(model, *SHELLS, *SOLIDS):
            beside = abs(heat[block.nodes] - heat[block.nodes].mean(axis=1, keepdims=True)).max(axis=1)
            stress = beside * np.array([_held_stress(model, card) for card in block.properties])[block.which]
            if stress[worst := int(stress.argmax())] > 2 * _HIGHER * peak:
                yield Caveat(
                    "coarse-mesh",
                    f"{block.card} {block.ids[worst]} takes one temperature, and its nodes differ by "
                    f"{beside[worst]:.3g}, which can add a stress of {stress[worst]:.3g}. Refine the mesh",
                    bears_on=_STRESSES,
                )


def _held_stress(model: Model, card: Card) -> float:
    """For each degree, where it cannot expand."""
    if card.name == "PCOMP":
        return max(ply.material.modulus * ply.material.expansion for ply in shells.plies(model, card))
    return (found := shells.material_of(model, card)).modulus * found.expansion


def _edge_stress(block: Block, own: Vector, rise: Vector, peak: float) -> Iterator[Caveat]:
    likely = own + rise
    if likely[worst := int(likely.argmax())] > (1 + _HIGHER) * peak:
        yield Caveat(
            "coarse-mesh" if block.shape == "quad" else "one-point-stress",
            f"{block.card} {block.ids[worst]} gives {'bending ' * (block.shape == 'quad')}stress "
            f"only at its centre. From its neighbours, the {own[worst]:.3g} there may be "
            f"{likely[worst]:.3g} at its edge. Refine the mesh there, or raise `refine` under `verify`",
            bears_on=_STRESSES,
        )


def _locking(card: str, cure: str, bears_on: tuple[str, ...]) -> Caveat:
    how = "" if card in SOLIDS else " in their plane"
    words = f"first-order {card} elements bend{how}, and are too stiff in that. {cure}"
    return Caveat("locking", words, bears_on=bears_on)


def in_modes(model: Model) -> Iterator[Caveat]:
    """With no stresses to go by, the elements that can lock are named."""
    modes = ("frequency", "buckling_factor")
    for block in (block for block in blocks(model, *SOLIDS) if block.shape == linear(block.shape)):
        yield _locking(block.card, _QUADRATIC, modes)
    found = linear_shells(model)
    locking = [block for block in found if block.shape == "triangle" or _shear_locks(model)]
    if locking and _can_bend_in_plane(model, found):
        border = stability.folds(model.points, [block.nodes for block in found])
        border[_free_edges(found)] = True
        at_border = sum(border[block.nodes].any(axis=1).sum() for block in locking)
        if at_border > sum(len(block.ids) for block in found) / 4:  # Fewer than some eight across.
            yield _locking(locking[0].card, "Use a finer mesh", modes)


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
