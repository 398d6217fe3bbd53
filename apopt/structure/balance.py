"""Checks that any solver's results must pass: loads balance, and the mass is that of the mesh."""

import numpy as np

from apopt.problem.caveats import Caveat
from apopt.problem.space import Vector
from apopt.structure.mesh import extent

UNBALANCED, MASS_MISMATCH = "unbalanced-loads", "mass-mismatch"
_COMPONENTS = [f"{kind} {axis}" for kind in ("force along", "moment about") for axis in "xyz"]
TOLERANCE = 0.01
_PRINTED_DIGITS = 1e-5
"""Of the reactions, which may be far larger than the loads where supports oppose each other."""
_MASS_TOLERANCE = 0.02


def resultant(points: Vector, loads: Vector) -> Vector:
    """Three forces and three moments about the origin, of rows of three or six."""
    moment = np.cross(points, loads[:, :3]).sum(axis=0)
    return np.concatenate(
        [loads[:, :3].sum(axis=0), moment + (loads[:, 3:].sum(axis=0) if loads[0, 3:].size else 0)]
    )


def imbalance(
    case: str,
    points: Vector,
    loads: Vector,
    reactions: Vector,
    cure: str,
    components: int = 6,
    tolerance: float = TOLERANCE,
) -> Caveat | None:
    """A refusal unless the loads and reactions at these points cancel. With 3 components, only as forces."""
    if not len(points):
        return None
    arms, size = points - points.mean(axis=0), extent(points) or 1.0
    levers = np.repeat([1.0, size], 3)

    def magnitude(rows: Vector) -> float:
        return float(np.linalg.norm(rows / levers[: rows.shape[1]], axis=1).sum())

    applied, held = resultant(arms, loads), resultant(arms, reactions)
    left = (abs(applied + held) / levers)[:components]
    if not left.max() > tolerance * magnitude(loads) + _PRINTED_DIGITS * magnitude(reactions):
        return None
    worst = int(left.argmax())
    words = (
        f"{case} is out of balance: its loads give a {_COMPONENTS[worst]} of {applied[worst]:.4g}, "
        f"and the structure carries {0 - held[worst]:.4g}. {cure}"
    )
    return Caveat(UNBALANCED, words, refusal=True)


def mass_mismatch(reported: float, worked_out: float, cure: str, quantity: str = "mass") -> Caveat | None:
    """A caveat unless the solver's mass, or volume, is that of the mesh and its sections."""
    if abs(reported - worked_out) <= _MASS_TOLERANCE * worked_out:
        return None
    words = (
        f"the solver's {quantity} is {reported:.5g}, but the mesh and sections give {worked_out:.5g}. {cure}"
    )
    return Caveat(MASS_MISMATCH, words, bears_on=(quantity,))
