"""Measures of a stress tensor."""

import numpy as np

from apopt.problem.space import Vector


def von_mises(tensor: Vector) -> Vector:
    """Of rows with three normal stresses and then three shears."""
    xx, yy, zz, *shears = tensor.T
    with np.errstate(over="ignore", invalid="ignore"):
        normal = ((xx - yy) ** 2 + (yy - zz) ** 2 + (zz - xx) ** 2) / 2
        return np.asarray(np.sqrt(normal + 3 * sum(shear**2 for shear in shears)))
