"""The direct stiffness method for pin-jointed bars: linear statics and natural frequencies."""

from typing import Any

import numpy as np

from apopt.problem.errors import InputError
from apopt.solvers.truss.equations import SINGULAR, equations
from apopt.solvers.truss.model import Floats, Model


class Truss:
    """A model's geometry, prepared once and then analysed for any areas (one an element, above zero)."""

    def __init__(self, model: Model) -> None:
        self.model = model
        size = len(model.directions)
        spans = model.coordinates[model.ends[:, 1]] - model.coordinates[model.ends[:, 0]]
        self.length: Floats = np.linalg.norm(spans, axis=1)
        if not self.length.all():
            raise InputError(f"element {model.elements[np.argmin(self.length)]} has both ends at one point")
        cosines = spans / self.length[:, None]
        self._freedoms = (model.ends[:, :, None] * size + np.arange(size)).reshape(-1, 2 * size)
        self._stretch = np.hstack([-cosines, cosines])  # Elongation for a unit motion of each freedom.
        self._free = np.flatnonzero(~model.fixed)
        self._loads = model.loads.reshape(len(model.cases), model.fixed.size)[:, self._free].T
        self._stress_per_elongation = model.modulus / self.length
        self._mass_per_area = model.density * self.length

        # Each entry of an element's matrix that joins two free freedoms, and its place in the whole matrix.
        row = np.where(model.fixed.ravel(), -1, np.cumsum(~model.fixed) - 1)[self._freedoms]
        self._owner, i, j = np.nonzero((row[:, :, None] >= 0) & (row[:, None, :] >= 0))
        self._equations = equations(self._free.size, row[self._owner, i], row[self._owner, j])
        self._unit_stiffness = self._stretch[self._owner, i] * self._stretch[self._owner, j]
        self._unit_mass = np.kron([[1 / 3, 1 / 6], [1 / 6, 1 / 3]], np.eye(size))[i, j].astype(float)
        self._added_mass = np.repeat(model.added_mass, size)[self._free]
        self._check_stable()

    def mass(self, area: Floats) -> float:
        """Of the bars, without the added masses."""
        return float(self._mass_per_area @ area)

    def displacement(self, area: Floats) -> Floats:
        """Shaped (cases, nodes, directions)."""
        motion = np.zeros((len(self.model.cases), self.model.fixed.size))
        motion[:, self._free] = self._equations.solve(self._stiffness(area), self._loads).T
        return motion.reshape(self.model.loads.shape)

    def stress(self, displacement: Floats) -> Floats:
        """Shaped (cases, elements); tension is positive."""
        at_ends = displacement.reshape(len(displacement), -1).take(self._freedoms, axis=1)
        stress: Floats = np.vecdot(at_ends, self._stretch) * self._stress_per_elongation
        return stress

    def out_of_balance(self, force: Floats) -> Floats:
        """What each node needs besides its load to hold the bars' forces: at a support, the reaction."""
        held = np.zeros((len(force), self.model.fixed.size))
        for case, bars in zip(held, force, strict=True):
            np.add.at(case, self._freedoms, bars[:, None] * self._stretch)
        return held.reshape(self.model.loads.shape) - self.model.loads

    def frequency(self, area: Floats) -> Floats:
        """The model's lowest `modes` frequencies, in cycles per unit of time, with consistent mass."""
        entries = self._unit_mass * (self._mass_per_area * area)[self._owner]
        mass = self._equations.assemble(entries, self._added_mass)
        flexibility = self._equations.flexibilities(self._stiffness(area), mass, self.model.modes)
        found = np.count_nonzero(flexibility > SINGULAR * flexibility[0])
        if found < self.model.modes:
            raise InputError(
                f"modes is {self.model.modes}, but the truss has only {found} free directions with mass"
            )
        return 1 / (2 * np.pi * np.sqrt(flexibility[: self.model.modes]))

    def _stiffness(self, area: Floats) -> Any:
        return self._equations.assemble(
            self._unit_stiffness * (self._stress_per_elongation * area)[self._owner]
        )

    def _check_stable(self) -> None:
        """Whether a truss is a mechanism depends on its geometry alone."""
        if not self._free.size:
            raise InputError("every node is held in every direction, so there is nothing to solve")
        if (motion := self._equations.free_motion(self._equations.assemble(self._unit_stiffness))) is None:
            return
        node, direction = divmod(self._free[np.argmax(abs(motion))], len(self.model.directions))
        raise InputError(
            f"the truss is a mechanism: node {self.model.nodes[node]} can move in "
            f"{self.model.directions[direction]} without stretching a bar. Add a bar or a support"
        )
