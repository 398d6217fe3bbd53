"""Rods, bars and plates in compression, against rough estimates of what buckles them."""

import numpy as np

from apopt.problem.caveats import Caveat
from apopt.problem.space import Vector
from apopt.solvers.nastran.deck import loads, shells
from apopt.solvers.nastran.deck.cards import Card
from apopt.solvers.nastran.deck.elements import BARS, RODS, SHELLS, SOLIDS, blocks, lengths
from apopt.solvers.nastran.deck.mass import bar_area, material_number
from apopt.solvers.nastran.deck.materials import material
from apopt.solvers.nastran.deck.model import Model, once
from apopt.solvers.nastran.deck.sections import BAR_PROPERTIES, section
from apopt.structure import stability
from apopt.structure.mesh import Ids, joined, rows_of

_SWAYING = 2
"""The buckling length of a bar over its own, since its ends may sway."""
_DEEP = 1.5
"""A section tips only if it is this much stiffer in one plane than in the other."""
_SHORT_ARM = 0.025
_ONE_CUBIC = 1.04
"""The most that one element can carry, over its Euler load, with its buckling load still right."""


def _weak_stiffness(model: Model, card: Card) -> float:
    """EI. A rod is taken to be round: hollow if its J says so, and otherwise solid."""
    if card.name in BAR_PROPERTIES:
        shape = section(card)
        inertias = np.linalg.eigvalsh([[shape.iy, shape.iyz], [shape.iyz, shape.iz]])
        inertia = float(inertias[0] if inertias[0] > 0 else inertias[1] or np.inf)  # A plane frame gives one.
    else:
        inertia = max(card.number(5 if card.name == "CONROD" else 3) / 2, bar_area(card) ** 2 / (4 * np.pi))
    return material(model, material_number(card)).modulus * inertia


def _braced(model: Model, *others: str) -> np.ndarray:
    """The nodes that a support, or an element of these cards, holds."""
    found = loads.supported(model).copy()
    found[joined(block.corners.ravel() for block in blocks(model, *others))] = True
    return found


@once
def euler_loads(model: Model, whole_members: bool = True) -> tuple[Ids, Vector]:
    """Of each rod, pinned; and of each bar, as part of a member that may sway or as a pinned strut alone."""
    found = blocks(model, *RODS, *BARS)
    if not found:
        return joined([]), np.empty(0)
    stiffness = [np.array([_weak_stiffness(model, card) for card in b.properties])[b.which] for b in found]
    spans = np.concatenate([lengths(model, block) for block in found])
    if whole_members and (bars := blocks(model, *BARS)):
        ends, held = np.concatenate([b.nodes for b in bars]), _braced(model, *RODS, *SHELLS, *SOLIDS)
        spans[-len(ends) :] = _SWAYING * stability.member_lengths(model.points, ends, held)
    return joined(block.ids for block in found), stability.euler_load(np.concatenate(stiffness), spans)


@once
def _tipping_moments(model: Model) -> Vector:
    """For each of `euler_loads`, the My and Mz at which it tips sideways. Warping is left out."""
    capacity, first = euler_loads(model)[1], len(model.element_ids(*RODS))
    moments = np.full((len(capacity), 2), np.inf)
    if np.sum(loads.held(model, model.control.subcases[0])[:, 3:].all(axis=0)) >= 2:  # A plane frame.
        return moments
    for block in blocks(model, *BARS):
        shapes = [
            (section(card), material(model, card.integer(1)).stiffness[2, 2]) for card in block.properties
        ]
        twisting = np.array([shape.j * shear or np.inf for shape, shear in shapes])[block.which]
        strong = np.array([[0 < _DEEP * s.iz < s.iy, 0 < _DEEP * s.iy < s.iz] for s, _ in shapes])[
            block.which
        ]
        rows = slice(first, first := first + len(block.ids))
        moments[rows] = np.where(strong, _SWAYING * np.sqrt(capacity[rows] * twisting)[:, None], np.inf)
    return moments


def _sideways(model: Model, ids: Ids, forces: Vector) -> Vector:
    capacity = _tipping_moments(model)[rows_of(euler_loads(model)[0], ids)]
    return np.asarray((abs(forces[..., 4:]) / capacity[:, None]).max(axis=(1, 2), initial=0))


def _compressed(model: Model, ids: Ids, axial: Vector, whole_members: bool = True) -> Vector:
    known, capacity = euler_loads(model, whole_members)
    return np.asarray(-axial / np.maximum(capacity[rows_of(known, ids)], 1e-300))


def euler_usage(model: Model, ids: Ids, forces: Vector) -> Vector:
    """Each rod's or bar's compression over its Euler load, plus its moment over that at which it tips.

    `forces` is elements by ends by N, Vy, Vz, T, My, Mz. Tension gives a negative number.
    """
    usage, sideways = (
        _compressed(model, ids, forces[..., 0].min(axis=1, initial=np.inf)),
        _sideways(model, ids, forces),
    )
    return np.where(sideways > 0, np.maximum(usage, 0) + sideways, usage)


def member_buckling(model: Model, ids: Ids, forces: Vector) -> Caveat | None:
    usage, sideways = euler_usage(model, ids, forces), _sideways(model, ids, forces)
    if len(ids) and 2 * sideways[usage.argmax()] > usage.max():
        return stability.member_caveat(
            ids, usage, "It is bent about its strong axis, and may tip. Limit `euler_usage` to 1"
        )
    cure = "Limit `euler_usage` to 1" + ", or `buckling_factor`" * bool(blocks(model, *BARS))
    return stability.member_caveat(ids, usage, cure)


def tips_first(model: Model, ids: Ids, forces: Vector, factor: float) -> Caveat | None:
    """For a solver whose bars do not tip rightly."""
    if not len(ids) or (usage := _sideways(model, ids, forces)).max() * min(factor, stability.MARGIN) <= 1:
        return None
    return Caveat(
        "lateral-buckling",
        f"bar {ids[usage.argmax()]} may tip sideways at {1 / usage.max():.3g} times its load, which the "
        "buckling factor does not see. Limit `euler_usage`, check it with `members`, or model it with shells",
    )


def plate_buckling(model: Model, ids: Ids, membrane: Vector) -> Caveat | None:
    """`membrane` is the mean stress tensor of each of these shells and shear panels."""
    pressure, found = stability.compression(membrane), blocks(model, *SHELLS, "CSHEAR")
    if not pressure.any():
        return None
    held = _braced(model, *RODS, *BARS, *SOLIDS)
    spans = stability.plate_spans(model.points, [block.corners for block in found], held)
    moduli = np.concatenate(
        [np.array([_modulus(model, card) for card in b.properties])[b.which] for b in found]
    )
    thickness = np.concatenate([shells.thicknesses(model, block) for block in found])
    critical = stability.plate_buckling_stress(moduli, thickness, spans)
    usage = pressure / np.maximum(critical[rows_of(joined(block.ids for block in found), ids)], 1e-300)
    return stability.plate_caveat(ids, usage, "Limit `buckling_factor`")


def _modulus(model: Model, card: Card) -> float:
    if card.name == "PCOMP":
        layers = shells.plies(model, card)
        return float(np.average([p.material.modulus for p in layers], weights=[p.thickness for p in layers]))
    return shells.material_of(model, card).modulus


def rigid_arms(model: Model) -> Caveat | None:
    """A rigid element has no differential stiffness, so a load on a long one does not lean on the model."""
    for card in model.all("RBE2", "RBE3", "RBAR"):
        tip, first = (2, 6) if card.name == "RBE3" else (1, 3 if card.name == "RBE2" else 2)
        named = card.fields[first : 3 if card.name == "RBAR" else None]
        others = np.intersect1d([int(word) for word in named if word.isdecimal()], model.nodes)
        if len(others):
            arm = (
                model.points[model.rows(others)].mean(axis=0) - model.points[model.rows([card.integer(tip)])]
            )
            if np.linalg.norm(arm) > _SHORT_ARM * model.size:
                words = (
                    f"{card.name} {card.text(0)} is a long rigid arm, whose turning adds nothing to buckling"
                )
                return Caveat("rigid-arm", f"{words}, so the factor may be too high. Use a stiff CBAR")
    return None


def too_few_elements(model: Model, ids: Ids, axial: Vector, factor: float) -> Caveat | None:
    """A bar that buckles within one element is too stiff: by 22% with pinned ends, and more if held."""
    usage = factor * _compressed(model, ids, axial, False) * np.isin(ids, model.element_ids(*BARS))
    if not len(ids) or usage.max() <= _ONE_CUBIC:
        return None
    return Caveat(
        "coarse-mesh",
        f"bar {ids[usage.argmax()]} can buckle between its own two nodes, which one element cannot show, so "
        "the buckling factor is too high. Divide it into four",
    )
