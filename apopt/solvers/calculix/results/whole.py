"""A step's results over the whole model, in global axes, where the deck prints them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from apopt.problem.space import Vector
from apopt.solvers.calculix.deck.model import Model
from apopt.solvers.calculix.deck.steps import TRANSIENT, Step, is_large_displacement
from apopt.solvers.calculix.requests import covering
from apopt.solvers.calculix.results import beams
from apopt.solvers.calculix.results.dat_blocks import DatFile, case_blocks
from apopt.solvers.calculix.results.states import State
from apopt.solvers.calculix.results.surface import Sampled, sampled
from apopt.structure.mesh import Ids, rows_of


def increments(dat: DatFile, model: Model, step: Step, key: str) -> list[State]:
    """None, if no request covers the model."""
    request = covering(model, step, key)
    blocks = case_blocks(dat, model.steps, step, key, request.set) if request else []
    return [State(block.time, *dat.numbers(block)) for block in blocks]


def by_row(model: Model, nodes: Ids, values: Vector) -> Vector:
    """In the order of the model's points, with zeros for nodes that have no value."""
    return np.append(values, np.zeros((1, 3)), axis=0)[rows_of(nodes, model.nodes)]


def moved_points(dat: DatFile, model: Model, step: Step, time: float) -> Vector | None:
    """Where the nodes are, in a step whose loads and stresses follow them."""
    request = covering(model, step, "U") if is_large_displacement(model.steps, step) else None
    blocks = case_blocks(dat, model.steps, step, "U", request.set) if request else []
    block = next((block for block in blocks if block.time == time), None)
    return model.points + by_row(model, *dat.numbers(block)) if block else None


@dataclass
class Case:
    """A load case at its end or, if it is dynamic, when its stress is highest."""

    dat: DatFile
    model: Model
    step: Step

    @cached_property
    def _stress(self) -> State | None:
        found = increments(self.dat, self.model, self.step, "S")
        found = found if self.step.kind in TRANSIENT else found[-1:]
        return max(found, key=lambda state: abs(state.values).max(initial=0), default=None)

    @cached_property
    def groups(self) -> list[Sampled]:
        """Its stresses; none if they are not printed."""
        if not self._stress or not np.isfinite(self._stress.values).all():
            return []
        return [g for g in sampled(self.model, self._stress.ids, self._stress.values) if g.part.type != "U1"]

    @cached_property
    def points(self) -> Vector | None:
        """The nodes' places, if they have moved far."""
        return moved_points(self.dat, self.model, self.step, self._stress.time) if self._stress else None

    @cached_property
    def beams(self) -> list[tuple[Sampled, Vector]]:
        """With their section forces."""
        return [(g, beams.section_forces(g, points=self.points)) for g in self.groups if beams.has_forces(g)]

    def of(self, *families: str) -> list[Sampled]:
        return [group for group in self.groups if group.part.kind.family in families]
