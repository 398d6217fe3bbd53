"""Isoparametric solids of one isotropic material."""

from functools import cached_property
from itertools import product

import numpy as np

from apopt.problem.space import Vector
from apopt.structure.shapes import shape
from apopt.structure.slopes.elements import GAUSS, MODULUS, POISSON, Bowing, Elements, interpolation

_SHAPES = {4: "tetra", 6: "wedge", 8: "hexahedron", 10: "tetra10", 15: "wedge15", 20: "hexahedron20"}
_TETRAHEDRON = (5 - 5**0.5) / 20 + np.eye(4, 3) / 5**0.5
_WEDGE = np.array([(a / 6, b / 6, c) for a, b in ((1, 1), (4, 1), (1, 4)) for c in (-GAUSS, GAUSS)])
_CUBE = np.array(list(product((-GAUSS, GAUSS), repeat=3)))
_RULES = {"t": (_TETRAHEDRON, 1 / 24), "w": (_WEDGE, 1 / 6), "h": (_CUBE, 1.0)}
"""The points, and the weight of each, by the shape's first letter."""
_PAIRS = [(0, 0), (1, 1), (2, 2), (0, 1), (1, 2), (2, 0)]
_NORMAL = np.array([1.0, 1, 1, 0, 0, 0])
_VON_MISES = np.diag(3 - 1.5 * _NORMAL) - np.outer(_NORMAL, _NORMAL) / 2


class Solids(Elements):
    stress_power = 0.0

    @cached_property
    def _at_points(self) -> tuple[Vector, Vector, Vector]:
        """The shape functions, their gradients in each element, and the volume that each point stands for."""
        name = _SHAPES[self.nodes.shape[1]]
        at, weight = _RULES[name[0]]
        slopes = shape(name).slopes(at)
        tangents = slopes @ self.points[:, None]
        return shape(name).values(at), np.linalg.inv(tangents) @ slopes, weight * abs(np.linalg.det(tangents))

    @property
    def volume(self) -> Vector:
        return np.asarray(self._at_points[2].sum(axis=1))

    @cached_property
    def strain(self) -> Vector:
        gradients = self._at_points[1]
        operator = np.zeros((*gradients.shape[:2], 6, self.nodes.shape[1], 3))
        for row, (a, b) in enumerate(_PAIRS):
            operator[:, :, row, :, a], operator[:, :, row, :, b] = gradients[:, :, b], gradients[:, :, a]
        return operator.reshape(len(self), -1, 3 * self.nodes.shape[1])

    @cached_property
    def _elasticity(self) -> Vector:
        modulus, poisson = self.material[:, MODULUS, None, None], self.material[:, POISSON, None, None]
        pattern = np.diag(1 + _NORMAL) / 2 + poisson / (1 - 2 * poisson) * np.outer(_NORMAL, _NORMAL)
        return np.asarray(modulus / (1 + poisson) * pattern)

    @cached_property
    def rigidity(self) -> Vector:
        volumes = self._at_points[2]
        points, size = volumes[:, :, None] * np.eye(volumes.shape[1]), 6 * volumes.shape[1]
        blocks = points[:, :, None, :, None] * self._elasticity[:, None, :, None]
        return np.asarray(blocks).reshape(-1, size, size)

    @cached_property
    def motion(self) -> Vector:
        values, _, volumes = self._at_points
        return interpolation(np.sqrt(volumes * (self.mass / self.volume)[:, None])[:, :, None] * values, 3)

    @cached_property
    def bowing(self) -> Bowing:
        gradients = self._at_points[1]
        along = [interpolation(gradients[:, :, axis], 3) for axis in range(3)]
        points = np.repeat(np.arange(gradients.shape[1]) * 6, 3)
        return Bowing(
            np.concatenate([points + row for row in range(6)]),
            np.concatenate([along[a] * (1 + (a != b)) for a, b in _PAIRS], axis=1),
            np.concatenate([along[b] for _, b in _PAIRS], axis=1),
        )

    def recovery(self, quantity: str, u: Vector) -> Vector | None:
        if quantity != "von_mises":
            return None
        operator = self._elasticity[:, None] @ self.strain.reshape(len(self), -1, 6, u.shape[1])
        stress = np.einsum("epsd,ed->eps", operator, u)
        combined = np.sqrt(abs((stress @ _VON_MISES * stress).sum(axis=2)))
        worst = np.arange(len(self)), combined.argmax(axis=1)
        shares = stress[worst] @ _VON_MISES / np.maximum(combined[worst], 1e-300)[:, None]
        return np.asarray(shares[:, None] @ operator[worst])
