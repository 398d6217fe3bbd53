"""What every kind of element gives the stiffness model, and the simplest kinds: points, springs and bars.

An operator is an array of elements by rows by freedoms, which acts on each element's own displacements.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import ClassVar, NamedTuple, Self

import numpy as np

from apopt.problem.space import Vector
from apopt.structure.mesh import Ids

FREEDOMS = 6
"""Of each node: three displacements, then three rotations."""
MODULUS, POISSON, DENSITY, ADDED_MASS = range(4)
"""The columns of `material`. The added mass is per length or area."""
ACCELERATION, FORCE, MOMENT, LOADS = slice(0, 3), slice(3, 6), slice(6, 9), 9
"""The columns of `loads`, and their count. A force on a beam is per length."""
GAUSS = 3**-0.5


class Bowing(NamedTuple):
    """Strains of second order. Each term adds `left * right / 2` to the strain that `rows` names."""

    rows: Ids
    left: Vector
    right: Vector


@dataclass
class Elements:
    """Elements of one kind. Every array has a row for each."""

    ids: Ids
    """The deck's numbers. Pieces of one element share theirs."""
    nodes: Ids
    """As places in the model's nodes."""
    points: Vector
    material: Vector
    sizes: Vector
    """As the deck writes them, so that each seldom depends on more than one variable."""
    loads: Vector
    """Elements by cases by `LOADS`."""

    width: ClassVar[int] = 3
    """How many of each node's freedoms it has."""
    derived: ClassVar[tuple[str, ...]] = ()
    """Fields that follow from the others."""
    stress_power: ClassVar[float] = 1.0
    """Under fixed forces, its stress falls with about this power of its volume."""

    def __len__(self) -> int:
        return len(self.ids)

    def take(self, rows: Ids) -> Self:
        arrays = {f.name: getattr(self, f.name) for f in fields(self)}
        return replace(self, **{name: array[rows] for name, array in arrays.items()})

    def numbers(self) -> Vector:
        """All that a variable may change in each element."""
        skipped = ("ids", "nodes", *self.derived)
        arrays = [getattr(self, f.name) for f in fields(self) if f.name not in skipped]
        return np.hstack([array.reshape(len(self), -1) for array in arrays])

    @cached_property
    def freedoms(self) -> Ids:
        return (self.nodes[:, :, None] * FREEDOMS + np.arange(self.width)).reshape(len(self), -1)

    @cached_property
    def strain(self) -> Vector:
        """The operator that gives the generalized strains."""
        return self._nothing()

    @cached_property
    def rigidity(self) -> Vector:
        """The matrices that take those to the forces that do work on them."""
        return np.zeros((len(self), 0, 0))

    @cached_property
    def motion(self) -> Vector:
        """The operator whose square is the mass matrix."""
        return self._nothing()

    @cached_property
    def bowing(self) -> Bowing:
        return Bowing(np.zeros(0, np.int64), self._nothing(), self._nothing())

    @property
    def extent(self) -> Vector:
        """Each element's length or area."""
        return np.zeros(len(self))

    @property
    def volume(self) -> Vector:
        return np.zeros(len(self))

    @property
    def mass(self) -> Vector:
        return self.material[:, DENSITY] * self.volume + self.material[:, ADDED_MASS] * self.extent

    def recovery(self, quantity: str, u: Vector) -> Vector | None:
        """The operator that gives a quantity at these displacements, and so its slopes by them."""
        return None

    def fixed_end_forces(self, case: int) -> Vector | float:
        """What its own loads add to its `end_force`."""
        return 0.0

    def forces(self, u: Vector) -> Vector:
        return apply(self.rigidity, apply(self.strain, u))

    def resistance(self, u: Vector) -> Vector:
        """The stiffness matrix times the displacements."""
        return apply(self.strain.mT, self.forces(u))

    def load(self, case: int) -> Vector:
        """The nodal loads of a case."""
        acceleration = np.zeros((*self.nodes.shape, self.width))
        acceleration[..., :3] = self.loads[:, case, None, ACCELERATION]
        if not acceleration.any():
            return acceleration.reshape(len(self), -1)
        return apply(self.motion.mT, apply(self.motion, acceleration.reshape(len(self), -1)))

    def _nothing(self) -> Vector:
        return np.zeros((len(self), 0, self.nodes.shape[1] * self.width))


def apply(operator: Vector, vectors: Vector) -> Vector:
    return np.asarray((operator @ vectors[:, :, None])[:, :, 0])


def unit(vectors: Vector) -> Vector:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=-1, keepdims=True))


def interpolation(shapes: Vector, width: int) -> Vector:
    """The operator for the displacements at some points, from the shape functions there."""
    count, points, nodes = shapes.shape
    spread = shapes[:, :, None, :, None] * np.eye(3, width)[:, None, :]
    return np.asarray(spread.reshape(count, points * 3, nodes * width))


def with_offset(operator: Vector, offset: Vector) -> Vector:
    """For elements that lie at `offset` from their nodes, which is elements by nodes by 3, on rigid arms."""
    if not offset.any():
        return operator
    by_node = operator.reshape(*operator.shape[:2], -1, FREEDOMS).copy()
    by_node[..., 3:] += np.cross(offset[:, None], by_node[..., :3])
    return by_node.reshape(operator.shape)


class Points(Elements):
    """Single nodes, with their loads. The size is a mass."""

    width = FREEDOMS

    @cached_property
    def motion(self) -> Vector:
        return interpolation(np.sqrt(self.sizes[:, :1, None]), self.width)

    @property
    def mass(self) -> Vector:
        return self.sizes[:, 0]

    def load(self, case: int) -> Vector:
        return super().load(case) + self.loads[:, case, FORCE.start : MOMENT.stop]


class Springs(Elements):
    """The sizes are a stiffness, then the stretch for a unit motion of each freedom of the two nodes."""

    width = FREEDOMS

    @cached_property
    def strain(self) -> Vector:
        return self.sizes[:, None, 1:]

    @cached_property
    def rigidity(self) -> Vector:
        return self.sizes[:, :1, None]


class Bars(Elements):
    """Pin-jointed. The sizes are an area, and 1 where the mass is lumped at the ends."""

    @cached_property
    def extent(self) -> Vector:
        return np.asarray(np.linalg.norm(self.points[:, 1] - self.points[:, 0], axis=1))

    @property
    def volume(self) -> Vector:
        return self.sizes[:, 0] * self.extent

    @cached_property
    def strain(self) -> Vector:
        axis = unit(self.points[:, 1] - self.points[:, 0])
        return np.hstack([-axis, axis])[:, None]

    @cached_property
    def rigidity(self) -> Vector:
        return (self.material[:, MODULUS] * self.sizes[:, 0] / self.extent)[:, None, None]

    @cached_property
    def motion(self) -> Vector:
        reach = np.where(self.sizes[:, 1], 1.0, GAUSS)[:, None, None]
        shapes = (1 + reach * np.array([[1, -1], [-1, 1]])) / 2
        return interpolation(shapes * np.sqrt(self.mass / 2)[:, None, None], self.width)

    @cached_property
    def bowing(self) -> Bowing:
        sway = interpolation(np.array([[-1, 1]]) / np.sqrt(self.extent)[:, None, None], self.width)
        return Bowing(np.zeros(3, np.int64), sway, sway)

    def recovery(self, quantity: str, u: Vector) -> Vector | None:
        force = self.rigidity * self.strain
        stress = force / self.sizes[:, :1, None]
        if quantity == "von_mises":
            return stress * np.sign(apply(stress, u))[:, :, None]
        if quantity == "euler_ratio":  # Of a solid round bar.
            return -stress * 4 / np.pi * self.extent[:, None, None] / self.rigidity
        if quantity == "end_force":
            return force * np.tile(np.eye(FREEDOMS, 1), (2, 1))
        return {"axial_force": force, "axial_stress": stress}.get(quantity)
