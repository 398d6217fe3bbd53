"""Load cases that ask more of elements than their shapes can follow."""

import numpy as np

from apopt.problem.caveats import Caveat
from apopt.solvers.calculix import verified
from apopt.solvers.calculix.deck import forces
from apopt.solvers.calculix.deck.loads import in_force
from apopt.solvers.calculix.results import beams, resolution
from apopt.solvers.calculix.results.surface import Sampled
from apopt.solvers.calculix.results.whole import Case

_ERROR = 0.045
"""An estimated error in stiffness that is worth a caveat."""
_JUMPS = {verified.LOCKS: 0.04, verified.MAY_LOCK: 0.1}
_WITHIN = 0.15
"""Shares of the squared stress, above which elements are bent more than they can follow."""
_PINCHED, _THIN = 0.25, 15
"""A clamp keeps a shell from thinning. That stiffens it this much, if it is so many thicknesses long."""
_LEAST_WARPING = 0.2
"""How much too stiff a rectangle is in torsion, at the least."""


def caveats(case: Case) -> list[Caveat]:
    return [caveat for caveat in (_locking(case), _pinching(case), _torsion(case), _hanging(case)) if caveat]


def _locking(case: Case) -> Caveat | None:
    for trait, limit in _JUMPS.items():
        if groups := [g for g in case.groups if verified.ELEMENTS.get(g.part.type) == trait]:
            jumps, within = resolution.roughness(case.model, groups)
            if jumps > limit or (trait == verified.LOCKS and within > _WITHIN):
                return verified.locking(
                    groups[0].part.type, f"step {case.step.number} bends them", verified.RESPONSE
                )
    return None


def _pinching(case: Case) -> Caveat | None:
    pinched = 0.0
    for group in (group for group in case.of("shell") if group.part.type in ("S4", "S6", "S8")):
        part = group.part
        clamped = case.model.derived(forces.held)[part.corners, 3:].any(axis=(1, 2))
        xyz = case.model.points[part.corners]
        long = np.linalg.norm(xyz - np.roll(xyz, 1, axis=1), axis=2).max(axis=1) > _THIN * part.extents
        if (chosen := clamped & long).any():
            faces = Sampled(part[chosen], group.stress[chosen]).over_points()
            pinched += resolution.energy(part[chosen], (faces[:, 0] - faces[:, -1]) / 2)
    if not pinched or _PINCHED * pinched < _ERROR * sum(
        resolution.energy(g.part, g.over_points()) for g in case.of("shell")
    ):
        return None
    words = (
        "the shell elements at the clamps are long and thin, "
        f"which makes step {case.step.number} too stiff by "
        "5% or more. Use S8R elements, or shorter ones there"
    )
    return Caveat(verified.LOCKING, words, bears_on=("displacement", *verified.STRESS))


def _torsion(case: Case) -> Caveat | None:
    """Twice the strain energy in the beams, and the part of it that their bricks miss."""
    whole, missed = 0.0, 0.0
    for group, along in case.beams:
        assert group.section is not None
        section = beams.true_section(group.section)
        lengths = group.part.volumes.sum(axis=1) / section.area / group.section.modulus
        flexibility = np.array([1, 3.1, 3.1, 2.6, 1, 1]) / [
            *[section.area] * 3,
            section.j,
            section.iy,
            section.iz,
        ]
        each = lengths @ (along**2).mean(axis=1) * flexibility
        warps = group.section.shape in ("RECT", "BOX")
        whole += each.sum()
        missed += each[3] * max(1 - section.j / (section.iy + section.iz), _LEAST_WARPING * warps)
    if not missed > _ERROR * whole:
        return None
    words = (
        f"step {case.step.number} twists beams that are not round, which CalculiX makes too stiff: "
        "movement may "
        f"be up to {missed / whole:.0%} short. Model them in shells or solids. "
        "von_mises allows for their shape"
    )
    return Caveat("beam-torsion", words, bears_on=("displacement", "stress"))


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
    return Caveat("coarse-mesh", words, bears_on=("axial_stress", *verified.STRESS))
