"""Load cases that ask more of elements than their shapes can follow."""

import numpy as np

from apopt.problem.caveats import Caveat
from apopt.solvers.calculix import verified
from apopt.solvers.calculix.deck import forces
from apopt.solvers.calculix.deck.loads import in_force
from apopt.solvers.calculix.results import beams, resolution
from apopt.solvers.calculix.results.surface import Sampled
from apopt.solvers.calculix.results.whole import Case

_ERROR = 0.05
"""An estimated error in stiffness that is worth a caveat."""
_JUMPS = {verified.LOCKS: 0.04, verified.MAY_LOCK: 0.1}
_WITHIN = 0.15
"""Shares of the squared stress, above which elements are bent more than they can follow."""
_CLAMPED, _PINCHED, _THIN = 0.12, 0.28, 15
"""How much too stiff a clamped element is; and a fully integrated shell that is so many thicknesses long."""
_SIMPSON = np.array([1, 4, 2, 4, 2, 4, 2, 4, 1]) / 24
"""Weights for the mean over a beam's stations."""


def caveats(case: Case) -> list[Caveat]:
    return [caveat for caveat in (_locking(case), _clamps(case), _beams(case), _hanging(case)) if caveat]


def _locking(case: Case) -> Caveat | None:
    types = [
        block.type for block in case.model.elements if verified.ELEMENTS.get(block.type) == verified.LOCKS
    ]
    if types and not case.groups:
        reason = f"step {case.step.number} prints no stresses that would show how much they bend"
        return verified.locking(types[0], reason, verified.RESPONSE)
    for trait, limit in _JUMPS.items():
        if groups := [g for g in case.groups if verified.ELEMENTS.get(g.part.type) == trait]:
            jumps, within = resolution.roughness(case.model, groups)
            if jumps > limit or (trait == verified.LOCKS and within > _WITHIN):
                return verified.locking(
                    groups[0].part.type, f"step {case.step.number} bends them", verified.RESPONSE
                )
    return None


def _clamps(case: Case) -> Caveat | None:
    """A clamp keeps an element from contracting sideways, which stiffens all of it and spoils its stress."""
    groups = [group for group in case.of("shell", "plane", "solid") if group.stress.shape[1] > 1]
    held, share = case.model.derived(forces.held), 0.0
    for group in groups:
        part = group.part
        if (chosen := np.asarray(np.asarray(held[part.corners, :2].all(axis=2)).any(axis=1))).any():
            part, inside = part[chosen], Sampled(part[chosen], group.stress[chosen]).over_points()
            bending = inside - inside.mean(axis=(0, 1, 2))
            xyz = case.model.points[part.corners]
            long = np.linalg.norm(xyz - np.roll(xyz, 1, axis=1), axis=2).max(axis=1) > _THIN * part.extents
            pinched = long & held[part.corners, 3:].any(axis=(1, 2)) & (part.type in ("S4", "S6", "S8"))
            share += resolution.energy(
                part, bending * np.sqrt(np.where(pinched, _PINCHED, _CLAMPED))[:, None, None, None]
            )
    if not share > _ERROR * sum(resolution.energy(g.part, g.over_points()) for g in groups if share):
        return None
    words = (
        f"in step {case.step.number}, much of the bending is in the first elements from the supports, which "
        "makes movement and stress too small. Use shorter elements there, or raise `refine` under `verify`"
    )
    return Caveat(verified.COARSE, words, bears_on=("displacement", *verified.STRESS))


def _beams(case: Case) -> Caveat | None:
    """Compares the bricks' strain energy with that of real beams under the same section forces."""
    true, bricks, warping = 0.0, 0.0, 0.0
    for group, along in case.beams:
        assert group.section is not None
        section, shear = beams.true_section(group.section), 2 * (1 + group.section.materials[0].poisson)
        lengths = group.part.volumes.sum(axis=1) / section.area / group.section.modulus
        rigidities = [section.area, *[section.area / shear] * 2, section.j / shear, section.iy, section.iz]
        each = lengths @ (_SIMPSON @ along**2) / rigidities
        true, bricks = true + each.sum(), bricks + lengths @ beams.brick_energy(group)
        warping += each[3] * (group.section.shape in ("RECT", "BOX"))
    others = sum(
        resolution.energy(g.part, g.stress / np.sqrt(g.part.of_section("modulus"))[:, None, None])
        for g in case.of("bar", "shell", "plane", "solid")
        if true
    )
    if not (short := (true - bricks) / ((true + others) or 1.0)) > _ERROR:
        return None
    words = f"movement in step {case.step.number} is about {short:.0%} less than beam theory gives"
    if warping > true / 5:
        cause = "CalculiX makes beams that are not round too stiff in torsion. Model them in shells or solids"
        return Caveat("beam-torsion", f"{words}: {cause}", bears_on=("displacement", "stress"))
    cause = "its members have too few elements. Use more, or raise `refine` under `verify`"
    return Caveat(verified.COARSE, f"{words}: {cause}", bears_on=("displacement",))


def _hanging(case: Case) -> Caveat | None:
    """A bar has one stress, that of its middle, though its own weight makes it higher at one end."""
    model, bars = case.model, case.of("bar")
    weights = [load for load in model.derived(in_force)[case.step.number] if load.label == "GRAV"]
    if not bars or not weights:
        return None
    gravity = {load.place[2:]: load.magnitude * np.array(load.place[2:]) for load in weights}
    middle, end = 0.0, 0.0
    for group in bars:
        drop = abs(np.diff(model.points[group.part.corners], axis=1)[:, 0] @ sum(gravity.values()))
        stress = abs(group.stress[..., :3].sum(axis=2).mean(axis=1))
        middle, end = (
            max(middle, stress.max()),
            max(end, (stress + group.part.of_section("density") * drop / 2).max()),
        )
    if not end > (1 + _ERROR) * middle:
        return None
    words = (
        f"in step {case.step.number}, a bar's own weight takes its stress from {middle:.4g} at its middle to "
        f"{end:.4g} at one end. Allow for that in the limit, or use B32R elements"
    )
    return Caveat(verified.COARSE, words, bears_on=("axial_stress", *verified.STRESS))
