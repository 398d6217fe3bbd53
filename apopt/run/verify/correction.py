"""Corrects the cheap model's responses by what the verifying model showed at a few designs.

Each response r becomes factor * r + shift, which is exact at those designs and kriged between them. A factor
keeps the shape of a response, so what a search knows of its slopes still holds. A shift is for entries that
the cheap model all but misses, and grows and shrinks with the others.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from apopt.problem.evaluation import Evaluation, Side
from apopt.problem.labelled import Labelled
from apopt.problem.space import Vector
from apopt.run.verify.kriging import Kriging, blended
from apopt.run.verify.matching import groups, located, paired, worst_of_each
from apopt.run.verify.modes import ModeCorrection
from apopt.structure.mesh import Ids
from apopt.structure.places import Outputs, Places
from apopt.study.formulation import Formulation

SIGNIFICANT = 0.05
"""An entry below this share of the largest has no telling ratio, and takes the factor of the whole."""
FACTOR_RANGE = 4.0
"""How far an entry's factor may lie from that of the whole. The shift makes up the rest."""


@dataclass(frozen=True)
class Gap:
    """One side of a limit, on two models. A line is two rows: the logarithms of factors, and shifts."""

    entries: Labelled
    by_entry: Vector
    overall: Vector
    """From the worst entry of one to the worst of the other, for a design with another mesh."""

    def line(self, values: Labelled) -> Vector:
        line = self.by_entry if values.matches(self.entries) else self.overall
        return np.broadcast_to(line, (2, values.values.size)).ravel()


@dataclass(frozen=True)
class Anchor:
    """A design that both models have simulated."""

    cheap: Evaluation
    fine: Evaluation
    gaps: Mapping[str, Sequence[Gap]]
    objectives: Vector
    """Their lines, end to end."""

    @classmethod
    def of(
        cls, models: tuple[Formulation, Formulation], cheap: Evaluation, fine: Evaluation, spare: Outputs
    ) -> "Anchor":
        """`spare` is another cheap simulation, whose mesh serves if this one's was not kept."""
        gaps = {
            name: [
                _gap(
                    ours,
                    theirs,
                    located(models[0], name, ours.values, [cheap.outputs, spare]),
                    located(models[1], name, theirs.values, [fine.outputs]),
                )
                for ours, theirs in paired(sides, fine.constraints[name])
            ]
            for name, sides in cheap.constraints.items()
            if models[0].constraints[name].needs_simulation
        }
        before, after = np.array(cheap.objectives), np.array(fine.objectives)
        factors = np.divide(after, before, out=np.ones(len(before)), where=before * after > 0)
        return cls(cheap, fine, gaps, np.concatenate([np.log(factors), after - factors * before]))


class Correction:
    def __init__(
        self,
        formulation: Formulation,
        anchors: Sequence[Anchor],
        margins: Mapping[str, float] | None = None,
        modes: ModeCorrection | None = None,
    ) -> None:
        """`margins` tighten each limit by this share of it, against the correction's own error.

        `modes` goes first, and the anchors' cheap evaluations must have been through it.
        """
        self._anchors, self._margins, self.modes = anchors, margins or {}, modes
        self._signs = [goal.sign for goal in formulation.objectives]
        designs = [anchor.cheap.x for anchor in anchors]
        self._kriging = Kriging(formulation.variables.space, designs) if anchors else None
        self._x = b""
        self._lines: dict[tuple[str, int], Vector] = {}

    def __call__(self, evaluation: Evaluation) -> Evaluation:
        if evaluation.failure is not None or not self._kriging:
            return evaluation
        evaluation = self.modes(evaluation) if self.modes else evaluation
        if evaluation.x.tobytes() != self._x:  # To take slopes, one design is corrected many times over.
            self._x, self._lines = evaluation.x.tobytes(), {}
            self._weights = self._kriging.weights(evaluation.x)
        logs, shifts = blended(self._weights, np.array([a.objectives for a in self._anchors])).reshape(2, -1)
        lines = zip(evaluation.pieces, np.exp(logs), shifts, self._signs, strict=False)
        corrected = {
            name: tuple(self._side(name, place, side) for place, side in enumerate(sides))
            for name, sides in evaluation.constraints.items()
            if name in self._anchors[0].gaps
        }
        return replace(
            evaluation,
            objectives=tuple((np.exp(logs) * evaluation.objectives + shifts).tolist()),
            constraints={**evaluation.constraints, **corrected},
            pieces=tuple(factor * terms + sign * shift for terms, factor, shift, sign in lines),
        )

    def _side(self, name: str, place: int, side: Side) -> Side:
        if (name, place) not in self._lines:
            known = np.array(
                [a.gaps[name][place % len(a.gaps[name])].line(side.values) for a in self._anchors]
            )
            self._lines[name, place] = blended(self._weights, known).reshape(2, -1)
        logs, shifts = self._lines[name, place]
        scale, origin = _frame(side)
        towards_failing = {"<=": 1, ">=": -1, "==": 0}[side.relation]
        shares = np.exp(logs) * _shares(side) + shifts * _level(side)
        shares += towards_failing * self._margins.get(name, 0.0)
        values = shares.reshape(side.values.values.shape) * scale + origin
        return replace(side, values=Labelled(values, side.values.axes))


def _frame(side: Side) -> tuple[Vector | float, Vector | float]:
    """The scale and origin of its shares. Beside a limit of zero, only a difference says anything."""
    return (np.abs(side.limit), 0.0) if side.limit.all() else (1.0, side.limit)


def _shares(side: Side) -> Vector:
    """Its values as shares of the limit, flat."""
    scale, origin = _frame(side)
    return np.ravel((side.values.values - origin) / scale)


def _level(side: Side) -> float:
    """What its shifts are multiples of."""
    return (float(np.sqrt(np.mean(_shares(side) ** 2))) if side.limit.all() else 0.0) or 1.0


def _gap(cheap: Side, fine: Side, here: tuple[Places, Ids] | None, there: tuple[Places, Ids] | None) -> Gap:
    before, after = _shares(cheap), _shares(fine)
    ours, theirs = groups(cheap.values, fine.values, here, there)
    # What only the verifying model has, such as a further mode, is put down to the worst entry.
    theirs = np.where(np.isin(theirs, ours), theirs, ours[cheap.worst_entry])
    count = int(ours.max()) + 1
    our_worst = worst_of_each(ours, cheap.relative_excess.ravel(), count)[ours]
    their_worst = worst_of_each(theirs, fine.relative_excess.ravel(), count)[ours]
    sizes = float(np.abs(before).max()), float(np.abs(after).max())
    has_ratio = bool(cheap.limit.all() and fine.limit.all()) and min(sizes) > 0

    def line(start: Vector, end: Vector) -> Vector:
        factors = np.ones(len(start))
        if has_ratio:
            whole, telling = sizes[1] / sizes[0], (start * end > 0) & (abs(start) >= SIGNIFICANT * sizes[0])
            factors = np.divide(end, start, out=whole * factors, where=telling)
            factors = factors.clip(whole / FACTOR_RANGE, whole * FACTOR_RANGE)
        return np.array([np.log(factors), (end - factors * start) / _level(cheap)])

    overall = line(before[[cheap.worst_entry]], after[[fine.worst_entry]])
    by_entry = np.where(their_worst >= 0, line(before[our_worst], after[their_worst]), overall)
    return Gap(cheap.values, by_entry, overall)
