"""A laminate's stiffness in transverse shear. MYSTRAN averages its plies', though a soft core governs."""

import numpy as np

from apopt.problem.space import Vector
from apopt.solvers.nastran.deck.materials import Material
from apopt.solvers.nastran.deck.shells import Ply

_GAUSS, _WEIGHTS = np.polynomial.legendre.leggauss(3)
_SHEAR_FACTOR = 5 / 6


def shear_moduli(material: Material) -> Vector:
    """Along and across its fibres; zero where they are not given."""
    if material.card.name == "MAT1":
        return np.full(2, material.stiffness[2, 2])
    return np.array([material.card.number(index) * (material.card.name == "MAT8") for index in (5, 6)])


def mixing(ply: Ply) -> Vector:
    """Takes a pair of values along and across the fibres to the laminate's x and y, and back."""
    along = np.cos(np.radians(ply.degrees)) ** 2
    return np.array([[along, 1 - along], [1 - along, along]])


def softness(layers: list[Ply]) -> Vector:
    """Along x and y: the true stiffness over MYSTRAN's, by the energy of a bent strip's shear stress."""
    shear = np.array([mixing(ply) @ shear_moduli(ply.material) for ply in layers])
    moduli = np.array([mixing(ply) ** 2 @ np.diag(ply.material.stiffness)[:2] for ply in layers])
    if not (shear > 0).all() or not (moduli > 0).all():
        return np.ones(2)
    thickness, bottom = np.array([(ply.thickness, ply.bottom) for ply in layers]).T[..., None]
    bottom = bottom - (moduli * thickness * (bottom + thickness / 2)).sum(axis=0) / (moduli * thickness).sum(
        axis=0
    )
    bending = (moduli * ((bottom + thickness) ** 3 - bottom**3)).sum(axis=0) / 3
    whole = moduli * thickness * (bottom + thickness / 2)
    inside = bottom + thickness * (_GAUSS[:, None, None] + 1) / 2
    stress = (whole.cumsum(axis=0) - whole + moduli * (inside**2 - bottom**2) / 2) / bending
    flexibility = np.einsum("g,gpd->d", _WEIGHTS / 2, stress**2 * thickness / shear)
    return np.asarray(1 / flexibility / (_SHEAR_FACTOR * (shear * thickness).sum(axis=0)))
