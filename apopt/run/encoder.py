"""Turns a judged design into the vectors that a search sees, with all violations on one scale."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from apopt.problem.evaluation import Evaluation, Side
from apopt.problem.outcome import NO_ENTRIES, Outcome
from apopt.problem.space import Vector
from apopt.study.formulation import Formulation

_SAMPLES = 16


@dataclass
class _Slot:
    """One constraint's entries. They are modelled one by one for as long as each keeps its meaning."""

    reference: tuple[Side, ...]
    scales: list[Vector]
    relative: bool
    """Entries are divided by each design's own limit, since that has never been zero or changed sign."""
    folded: bool = False
    """Only the worst entry of each relation is kept, because entries do not match between designs."""

    def matches(self, sides: tuple[Side, ...]) -> bool:
        pairs = zip(sides, self.reference, strict=True)
        return len(sides) == len(self.reference) and all(a.values.matches(b.values) for a, b in pairs)

    def keeps_sign(self, sides: tuple[Side, ...]) -> bool:
        pairs = zip(sides, self.reference, strict=True)
        return all(a.limit.shape == b.limit.shape and (a.limit * b.limit > 0).all() for a, b in pairs)

    def entries(self, sides: tuple[Side, ...]) -> tuple[list[Vector], list[Vector], list[Vector]]:
        """The parts of g, of h and of h's tolerance."""
        if self.folded or not self.matches(sides):
            return self._worst(sides)
        g, h, tolerances = [], [], []
        for side, scale in zip(sides, self.scales, strict=True):
            if side.relation == "==":
                h.append((side.difference / scale).ravel())
                tolerances.append(np.broadcast_to(side.tolerance / scale, side.difference.shape).ravel())
            else:
                g.append((side.excess / (np.abs(side.limit) if self.relative else scale)).ravel())
        return g, h, tolerances

    def _worst(self, sides: tuple[Side, ...]) -> tuple[list[Vector], list[Vector], list[Vector]]:
        scale = max(float(scale.max()) for scale in self.scales)
        worst = max(
            float((s.excess / (np.abs(s.limit) if self.relative and s.limit.all() else scale)).max())
            for s in sides
        )
        if self.folded:
            return [np.array([worst])], [], []
        g, _, tolerances = self.entries(self.reference)
        return (
            [np.full_like(part, worst) for part in g],
            [t + max(worst, 0.0) for t in tolerances],
            tolerances,
        )


class Encoder:
    """The constraints that need no simulation come first, and their scales never change."""

    def __init__(self, formulation: Formulation, simulated: bool) -> None:
        """Without a simulator nothing is cheaper than anything else, so nothing is set apart."""
        self._formulation = formulation
        self._signs = [objective.sign for objective in formulation.objectives]
        self._cheap = _cheap_slots(formulation) if simulated else {}
        self._slots = dict(self._cheap)
        self._owners: dict[str, NDArray[np.intp]] = {}
        self.has_exact = simulated and bool(self._cheap or not formulation.objectives_need_simulation)

    def exact(self, x: Vector) -> Outcome:
        return self._outcome(self._formulation.foresee(x), self._cheap)

    def adjust(self, evaluation: Evaluation) -> bool:
        """Takes note of a design's entries. True if that changes how earlier ones are encoded."""
        changed = False
        for name, sides in evaluation.constraints.items():
            if name not in self._slots:
                relative = all(side.limit.all() for side in sides)
                self._slots[name] = _Slot(sides, [_scale([side]) for side in sides], relative)
                self._owners = {}
            elif name not in self._cheap and not (slot := self._slots[name]).folded:
                slot.folded = not slot.matches(sides)
                flipped = slot.relative and not slot.folded and not slot.keeps_sign(sides)
                slot.relative &= not flipped
                changed |= slot.folded or flipped
        if changed:
            self._owners = {}
        return changed

    def encode(self, evaluation: Evaluation) -> Outcome:
        return Outcome(evaluation.x) if evaluation.failure else self._outcome(evaluation, self._slots)

    def by_constraint(self, coefficients: Vector) -> dict[str, float]:
        """The highest of each constraint's penalty coefficients."""
        if not coefficients.size or not self._slots:
            return {}
        if not self._owners:
            parts = [slot.entries(slot.reference) for slot in self._slots.values()]
            sizes = [sum(map(len, entries[kind])) for kind in (0, 1) for entries in parts]
            owners = np.repeat(np.tile(np.arange(len(parts)), 2), sizes)
            self._owners = {name: np.flatnonzero(owners == i) for i, name in enumerate(self._slots)}
        if sum(map(len, self._owners.values())) != coefficients.size:
            return {}
        return {name: float(coefficients[places].max()) for name, places in self._owners.items()}

    def _outcome(self, evaluation: Evaluation, slots: dict[str, _Slot]) -> Outcome:
        with np.errstate(all="ignore"):
            parts = [slot.entries(evaluation.constraints[name]) for name, slot in slots.items()]
        g, h, tolerance = (
            np.concatenate([NO_ENTRIES, *(a for p in parts for a in p[kind])]) for kind in range(3)
        )
        f, *others = [s * value for s, value in zip(self._signs, evaluation.objectives, strict=False)] or [
            np.nan
        ]
        outcome = Outcome(evaluation.x, f, g, h, others=tuple(others), pieces=evaluation.pieces)
        if h.size:
            outcome.tolerance = tolerance
        return outcome


def _cheap_slots(formulation: Formulation) -> dict[str, _Slot]:
    """Scaled by their typical size over the design space, so that a linear constraint stays linear."""
    space = formulation.variables.space
    designs = space.snap(np.random.default_rng(0).uniform(space.lower, space.upper, (_SAMPLES, len(space))))
    samples = [formulation.foresee(x).constraints for x in designs]
    slots = {}
    for name, reference in samples[0].items():
        slot = _Slot(reference, [], relative=False)
        alike = [sample[name] for sample in samples if slot.matches(sample[name])]
        slot.scales = [_scale(list(sides)) for sides in zip(*alike, strict=True)]
        slot.folded = len(alike) < len(samples)
        slots[name] = slot
    return slots


def _scale(sides: list[Side]) -> Vector:
    """The size of the limit; where that is zero, of the values; failing that, one."""
    limit = np.mean([np.abs(np.nan_to_num(side.limit, posinf=0, neginf=0)) for side in sides], axis=0)
    size = np.mean([np.abs(np.nan_to_num(side.values.values, posinf=0, neginf=0)).max() for side in sides])
    return np.where(limit > 0, limit, size or 1.0)
