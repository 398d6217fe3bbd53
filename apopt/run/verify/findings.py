"""What the verifying simulations so far say of one question: how to correct, and how far to trust that."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import numpy as np

from apopt.problem.evaluation import Evaluation, worst_excess
from apopt.problem.space import Vector
from apopt.run.verify.correction import Anchor, Correction
from apopt.run.verify.modes import ModeCorrection
from apopt.run.verify.parts import FAR_FROM_LIMIT, Parts, parts_of
from apopt.run.verify.singular import CODE, Peak, find_peaks, is_among, levelled
from apopt.run.verify.spectra import Spectra
from apopt.structure.places import Outputs
from apopt.study.formulation import Formulation

MOST_ANCHORS = 24
"""The latest so many verified designs make the correction."""
WRONG = 0.1
"""A model is too wrong to correct if, though corrected, it misses by this share of a limit twice running."""
FAR_OVER = 1.0
"""With violations that add up to this, a design is no place to set out from."""
# A margin is a share of the latest error: of the uncorrected model's, or of the corrected one's.
_USUAL = {"uncorrected": 0.1, "corrected": 0.4, "least": 5e-4, "most": 0.05}
_AFTER_A_PASS = _USUAL | {"corrected": 0.15}
_LAST_CHANCE = {"uncorrected": 0.3, "corrected": 1.5, "least": 0.01, "most": 0.25}
Seen = Callable[[Evaluation], Evaluation]


class Findings:
    def __init__(
        self,
        models: tuple[Formulation, Formulation],
        pairs: Sequence[tuple[Evaluation | None, Evaluation]],
        sample: Evaluation | None,
        spare: Outputs,
        spectra: tuple[Spectra, Spectra] | None,
    ) -> None:
        """`pairs` are each verified design on both models, in order. `sample` and `spare` are any cheap ones.

        Without `spectra`, modes are not matched by place.
        """
        self.cheap, self.fine = models
        self._sample, self._spare, self._spectra = sample, spare, spectra
        self._tried = {fine.x.tobytes() for _, fine in pairs}
        usable = [(ours, theirs) for ours, theirs in pairs if theirs.failure is None]
        self._pairs = [(a, b) for a, b in usable if a is not None and a.failure is None][-MOST_ANCHORS:]
        self.peaks: list[Peak] = []
        for ours, theirs in self._pairs:
            found = find_peaks(models, ours, theirs, self._spare)
            self.peaks += [peak for peak in found if not is_among(peak, self.peaks)]
        self._outputs: Outputs = {}
        self.verdicts = [theirs for _, theirs in usable]
        self.verified = [self.levelled(theirs) for theirs in self.verdicts]
        self.passed = [evaluation for evaluation in self.verified if evaluation.feasible]

    def has_tried(self, evaluation: Evaluation) -> bool:
        return evaluation.x.tobytes() in self._tried

    def latest(self) -> Vector | None:
        """The design that was verified last, where the correction is exact; unless it is far from passing."""
        return self.verified[-1].x if self.verified and self.verified[-1].violation < FAR_OVER else None

    def levelled(self, fine: Evaluation) -> Evaluation:
        """Without its singular peaks, unless the study accepts them as they are."""
        self._outputs = fine.outputs or self._outputs  # A nudged evaluation has the mesh of the one before.
        return fine if CODE in self.fine.accepted else levelled(self.fine, fine, self.peaks, self._outputs)

    def correction(self, caution: float = 0.0, last_chance: bool = False, recent: int = 1) -> Correction:
        """With `caution` times the margins that the `recent` errors call for."""
        margins = {}
        choices = (_USUAL, _LAST_CHANCE) if not self.passed else (_AFTER_A_PASS, _USUAL)
        shares = choices[last_chance]
        share = shares["corrected" if len(self._anchors) > recent else "uncorrected"]
        for name in self._anchors[0].gaps if self._anchors else ():
            error = max(errors[name] for errors in self._errors[-recent:])
            margin = min(max(share * error, shares["least"]), shares["most"])
            margins[name] = caution * margin * self._units[name]
        return Correction(self.cheap, self._anchors, margins, self._modes(len(self._anchors)))

    def misses(self) -> list[tuple[float, str]]:
        """For each verified design, the largest error that mattered in what was foreseen of it, and whose."""
        misses = []
        for anchor, foreseen, errors in zip(self._anchors, self._foreseen, self._errors, strict=True):
            worst = [(0.0, "")]
            for name, error in errors.items():
                both = [
                    worst_excess(each.constraints[name]) / self._units[name]
                    for each in (foreseen, anchor.fine)
                ]
                if max(both) > -FAR_FROM_LIMIT:  # Far beyond a limit, an error is a share of the value.
                    worst.append((error / max(1 + min(both), 1), f"the limit '{name}'"))
            for ours, theirs in zip(foreseen.objectives, anchor.fine.objectives, strict=True):
                usual = abs(self._sample.objectives[0]) if self._sample and ours * theirs <= 0 else 0
                worst.append(
                    (abs(ours - theirs) / (max(abs(ours), abs(theirs), usual) or 1), "the objective")
                )
            misses.append(max(worst))
        return misses

    def _modes(self, count: int) -> ModeCorrection | None:
        """By the first so many verified designs."""
        if not (self._spectra and any(known := self._parts[:count])):
            return None
        return ModeCorrection(
            self.cheap, self._spectra[0], [ours.x for ours, _ in self._pairs[:count]], known
        )

    @cached_property
    def _parts(self) -> list[Mapping[str, Parts]]:
        return parts_of((self.cheap, self.fine), self._spectra, self._pairs) if self._spectra else []

    @cached_property
    def _anchors(self) -> list[Anchor]:
        models, modes = (self.cheap, self.fine), self._modes(len(self._pairs))
        return [
            Anchor.of(models, modes(ours) if modes else ours, self.levelled(theirs), self._spare)
            for ours, theirs in self._pairs
        ]

    @cached_property
    def _foreseen(self) -> list[Evaluation]:
        """Each verified design, as it looked when only the earlier ones were known."""
        return [
            Correction(self.cheap, self._anchors[:i], modes=self._modes(i))(ours)
            for i, (ours, _) in enumerate(self._pairs)
        ]

    @cached_property
    def _errors(self) -> list[dict[str, float]]:
        return [
            {
                name: abs(
                    worst_excess(foreseen.constraints[name]) - worst_excess(anchor.fine.constraints[name])
                )
                / self._units[name]
                for name in anchor.gaps
            }
            for anchor, foreseen in zip(self._anchors, self._foreseen, strict=True)
        ]

    @cached_property
    def _units(self) -> dict[str, float]:
        """One, where an excess is a share of its limit. Beside a limit of zero, the size of the values."""
        seen = [*filter(None, [self._sample]), *self._pairs[0]]
        return {
            name: 1.0
            if all(side.limit.all() for side in sides)
            else max(float(np.abs(s.difference).max()) for e in seen for s in e.constraints[name]) or 1.0
            for name, sides in seen[-1].constraints.items()
        }
