"""Mass and volume: as CalculiX prints them where it is right, and otherwise from the mesh and sections."""

import numpy as np

from apopt.solvers.calculix.deck.model import Model
from apopt.solvers.calculix.deck.parts import Part, materials, parts

SEGMENTS = 180
"""CalculiX works on two degrees of an axisymmetric body, and prints their mass and forces."""


def can_work_out(model: Model) -> bool:
    varying = model.all("NODALTHICKNESS") or any(m.heated for m in model.derived(materials).values())
    return not varying and all((part.section >= 0).all() for part in model.derived(parts))


def must_work_out(model: Model) -> bool:
    """Whether CalculiX would get the mass wrong, and the mesh can give it."""
    return any(map(_misleads, model.derived(parts))) and can_work_out(model)


def _misleads(part: Part) -> bool:
    """It gives U1 beams no mass, round ones 1.2% too little, and a material with no density any at all.

    It crashes on composite triangles.
    """
    if part.type == "U1" or part.is_revolved or not part.of_section("density").all():
        return True
    return bool(part.of_section("is_composite" if part.type == "S6" else "is_round").any())


def worked_out(model: Model, quantity: str, set_name: str | None) -> float:
    """The `mass` or `volume` of a set, or of the whole model."""
    total = 0.0
    for part in model.derived(parts):
        each = (part.masses if quantity == "mass" else part.volumes).sum(axis=1)
        total += each[np.isin(part.ids, model.members(set_name, "element"))].sum() if set_name else each.sum()
    return float(total)
