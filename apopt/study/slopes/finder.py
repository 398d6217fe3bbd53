"""The slopes of an outcome, for a search that asks for them.

They follow from the study, the design and its stored outputs, so none are stored, and a replay has the same.
"""

import logging
from collections.abc import Callable
from functools import cached_property, partial
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from apopt.problem.evaluation import Evaluation
from apopt.problem.outcome import Outcome, Slopes
from apopt.problem.space import Vector
from apopt.structure.mesh import Ids
from apopt.study.formulation import SLOPES, Formulation
from apopt.study.load import Study
from apopt.study.slopes.beyond import Beyond
from apopt.study.slopes.chain import Chain, outputs_in_use
from apopt.study.slopes.columns import Columns, OutputSlopes

if TYPE_CHECKING:
    from apopt.study.slopes.structural import StructuralSlopes

T = TypeVar("T")
Encode = Callable[[Evaluation], Outcome]
Revise = Callable[[Evaluation, dict[str, OutputSlopes]], tuple[Evaluation, dict[str, OutputSlopes]]]
_FEW, _MOST = 200_000, 16_000_000
"""Up to the first number of slopes, a search is given all. No more than the second are worked out."""
_FROZEN = {"member_layout": False, "member_force": True}
"""Quantities that are taken not to change where no model gives their slopes, and whether that is rough."""


class SlopeFinder:
    def __init__(self, study: Study) -> None:
        self._study = study

    @cached_property
    def applies(self) -> bool:
        """Whether any design of the study may have slopes."""
        deck, formulation = self._study.simulator.deck, self._study.formulation
        return (
            bool(deck and deck.solver.has("structure"))
            or any(name.endswith(SLOPES) for name in formulation.outputs)
            or any(
                getattr(formulation.outputs[name], "quantity", None) in _FROZEN
                for name in formulation.sources
            )
        )

    def __call__(
        self, formulation: Formulation, evaluation: Evaluation, encode: Encode, revise: Revise | None = None
    ) -> Slopes | None:
        """`encode` gives an evaluation as the search sees it. `revise` may first correct its outputs."""
        return guarded(lambda: self.slopes(formulation, evaluation, encode, revise))

    def slopes(
        self, formulation: Formulation, evaluation: Evaluation, encode: Encode, revise: Revise | None = None
    ) -> Slopes | None:
        def measure(judged: Evaluation) -> Vector:
            outcome = encode(judged)
            return np.concatenate([[outcome.f, *outcome.others], outcome.g, outcome.h, *outcome.pieces])

        with np.errstate(all="ignore"):
            if evaluation.failure or not (known := self.of_outputs(formulation, evaluation)):
                return None
            reaching = self.columns.among(self._study.simulator.names)
            revised, known = revise(evaluation, known) if revise else (evaluation, known)
            chain = Chain(formulation, self.columns, revised, known, reaching, measure)
            return _chosen(chain, len(formulation.objectives), len(encode(evaluation).g))

    def describe(self, formulation: Formulation, evaluation: Evaluation) -> str | None:
        """Which outputs of this design have slopes, in a sentence."""
        if not self.applies or evaluation.failure or not formulation.sources:
            return None
        known = guarded(lambda: self.of_outputs(formulation, evaluation)) or {}
        names: dict[str, list[str]] = {"known": [], "approximate": [], "not known": []}
        for name, source in formulation.sources.items():
            kind = (
                "not known"
                if source not in known
                else "approximate"
                if known[source].approximate
                else "known"
            )
            names[kind].append(name)
        return "Slopes are " + "; ".join(f"{k} for {', '.join(own)}" for k, own in names.items() if own) + "."

    def of_outputs(self, formulation: Formulation, evaluation: Evaluation) -> dict[str, OutputSlopes]:
        """By source. Those that the simulator gives go before those of the structure."""
        outputs, given = outputs_in_use(formulation, evaluation), formulation.given_slopes(evaluation.outputs)
        known = {s: self._given(table) for s, table in given.items() if not isinstance(table, str)}
        options = {source: formulation.outputs[name] for name, source in formulation.sources.items()}
        rest = {source: options[source] for source in outputs if source not in known}
        known |= self._structural.at(evaluation.x, rest, outputs)
        for source, keys in rest.items():
            if source not in known and (quantity := getattr(keys, "quantity", None)) in _FROZEN:
                known[source] = OutputSlopes(partial(_zeros, outputs[source].values.size), _FROZEN[quantity])
        return known

    def _given(self, table: Vector) -> OutputSlopes:
        """A slope by a catalog's row is taken to be by the column that orders the rows."""
        owners = self.columns.owners
        by_column = np.where(np.isfinite(table), table, np.nan)[:, owners] * (np.diff(owners, prepend=-1) > 0)
        return OutputSlopes(lambda columns: by_column[:, columns])

    @cached_property
    def columns(self) -> Columns:
        return Columns(self._study.formulation.variables)

    @cached_property
    def _structural(self) -> "StructuralSlopes":
        from apopt.study.slopes.structural import StructuralSlopes

        return StructuralSlopes(self._study, self.columns)


def guarded(work: Callable[[], T]) -> T | None:
    """Whatever goes wrong, such as a want of memory, costs a design only its slopes."""
    try:
        with np.errstate(all="ignore"):
            return work()
    except Exception:
        logging.getLogger(__name__).debug("A design has no slopes", exc_info=True)
        return None


def _zeros(entries: int, columns: range) -> Vector:
    return np.zeros((entries, len(columns)))


def _chosen(chain: Chain, objectives: int, limits: int) -> Slopes:
    """The chain's rows are the objectives, the inequalities, and then the rest."""
    columns, places = len(chain.numbers), np.arange(len(chain.values))
    is_limit = (places >= objectives) & (places < objectives + limits)
    nearest = places[is_limit][np.argsort(-chain.values[is_limit], kind="stable")][: _MOST // columns]
    rows = np.concatenate([places[~is_limit], nearest])
    slopes, first = chain.slopes(rows), len(rows) - len(nearest)
    beyond = Beyond(chain, nearest, slopes[first:]).nearest()
    kept = np.asarray(~np.isnan(slopes).all(axis=1))
    kept[first:] &= _telling(slopes[first:], chain.values[nearest], chain.scales)
    kept[:objectives] = False
    order: Ids = np.flatnonzero(kept)[np.argsort(rows[kept])]
    return Slopes(
        slopes[:objectives].copy(),
        rows[order] - objectives,
        slopes[order],
        chain.approximate()[rows[order]],
        beyond and (beyond.values, beyond.slopes),
        beyond and beyond.places,
    )


def _telling(slopes: Vector, values: Vector, scales: Vector) -> np.ndarray:
    """The limits that the shortest steps would break, and for each column the one that it relieves most."""
    count = max(_FEW // len(scales), 2 * len(scales) + 200)
    kept = np.full(len(slopes), len(slopes) <= count)
    if not kept.all():
        known = np.nan_to_num(slopes)
        steps = -values / (abs(known) @ scales + 1e-300)
        kept[np.argsort(steps, kind="stable")[:count]] = kept[known.argmin(axis=0)] = True
    return kept
