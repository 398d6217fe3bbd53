"""The deck that is analysed in place of the user's, and the user's deck with its true loads.

The analysed deck has the same structure under the same loads. It differs where CalculiX would otherwise hide
something: it buckles under a reference load, prints every increment in global axes, and keeps a preload's
pressures out of a perturbation step, whose results are added to the preload's.
"""

from collections.abc import Callable, Iterator, Mapping
from itertools import pairwise
from pathlib import Path
from statistics import median
from typing import TYPE_CHECKING

from apopt.solvers.calculix import buckling, printing, requests
from apopt.solvers.calculix.deck import forces
from apopt.solvers.calculix.deck.cards import Card, deck_text, new_cards
from apopt.solvers.calculix.deck.loads import LOADS, Load, in_force, inherited
from apopt.solvers.calculix.deck.model import Model
from apopt.solvers.calculix.deck.steps import Step, preload_of

if TYPE_CHECKING:
    from apopt.readers.base import BaseOptions

Outputs = Mapping[str, "BaseOptions"]


def prepare(deck: Path, outputs: Outputs) -> str | None:
    model = Model(deck)
    if not model.steps or not all(step.closed for step in model.steps):
        return None
    cards = list(_Rewriting(model, outputs).cards())
    return None if cards == model.cards else deck_text(cards)


def deliver(deck: Path, outputs: Outputs) -> str | None:
    """With the loads of its *BUCKLE steps at full size, if the study says that they are written smaller."""
    model = Model(deck)
    true = {
        id(card): _scaled(card, 1 / fraction)
        for step in model.steps
        if (fraction := buckling.stated(outputs, step) or 1) != 1 and buckling.can_scale(model, step)
        for card in step.cards
        if card.keyword in LOADS
    }
    return deck_text(true.get(id(card), card) for card in model.cards) if true else None


def is_read_by_others(outputs: Outputs) -> bool:
    """A pattern or a script that reads the results relies on their staying as the deck has them printed."""
    return any(not str(options.format).startswith(("calculix", "members")) for options in outputs.values())


def _scaled(card: Card, factor: float) -> Card:
    lines = [[*row.fields[:2], f"{row.number(2) * factor:.12g}", *row.fields[3:]] for row in card.rows()]
    return card.rewritten([", ".join(fields) for fields in lines])


def _usual_gap(model: Model, step: Step) -> float | None:
    """Between the time points of a *DYNAMIC step, if it has any."""
    names = {card.parameters.get("TIMEPOINTS") for card in step.cards} if step.kind == "DYNAMIC" else ()
    for card in (card for card in model.all("TIMEPOINTS") if card.parameters.get("NAME", "") in names):
        if "GENERATE" in card.parameters:
            gaps = [row.number(2) or 1.0 for row in card.rows()]
        else:
            times = [0.0, *(row.number(i) for row in card.rows() for i in range(len(row.fields)))]
            gaps = [later - earlier for earlier, later in pairwise(times) if later > earlier]
        return median(gaps) if gaps else None
    return None


class _Rewriting:
    def __init__(self, model: Model, outputs: Outputs) -> None:
        self.model, self.outputs = model, outputs
        self.is_free = not is_read_by_others(outputs)
        local = [getattr(o, "quantity", "") for o in outputs.values() if getattr(o, "axes", None) == "local"]
        self.local_keys = {printing.PRINTED[name].key for name in local if name in printing.PRINTED}
        self.prints_all = not any("EXPLICIT" in card.parameters for card in model.all("DYNAMIC"))
        self._gaps = {
            step.number: _usual_gap(model, step) for step in model.steps if self.is_free and self.prints_all
        }
        self.audits = {
            step.number: requests.for_audit(model, step, self._request) if self.is_free else []
            for step in model.steps
        }
        self.modes = max(
            (getattr(options, "added_modes", None) or 0 for options in outputs.values()), default=0
        )
        self.added = buckling.cases_to_add(model) if self.modes and not model.all("BUCKLE") else []
        self.restates_requests = bool(self.added) or any(self.audits.values())

    def cards(self) -> Iterator[Card]:
        steps = {id(card): step for step in self.model.steps for card in step.cards}
        for card in self.model.cards:
            if (step := steps.get(id(card))) is None:
                yield card
                continue
            if card is self.model.steps[0].cards[0] and self.restates_requests:
                yield from new_cards(requests.audit_sets(self.model))
            if card is step.cards[-1]:
                yield from new_cards(self._restored_loads(step))
                yield from self._carried_requests(step) if self.restates_requests else ()
            if step.kind == "BUCKLE":
                yield self._buckling(card, step)
            else:
                yield self._request(self._untimed(card, step))
            if card is self.model.steps[-1].cards[-1]:
                yield from new_cards([line for static in self.added for line in self._added_step(static)])

    def _request(self, card: Card) -> Card:
        if not self.is_free or card.keyword not in requests.OUTPUT_CARDS:
            return card
        if self.prints_all and card.number("FREQUENCY", 1) > 1:
            card = card.rewritten(FREQUENCY=None)
        keys = {key for row in card.rows() for key in row.fields}
        if card.keyword in requests.PRINT_CARDS and keys & self.local_keys:
            return card.rewritten(GLOBAL="NO")
        if card.keyword in requests.PRINT_CARDS and "GLOBAL" not in card.parameters:
            turned = any(requests.has_local_axes(self.model, key) for key in keys & {"U", "RF", "S"})
            return card.rewritten(GLOBAL="YES") if turned else card
        return card

    def _untimed(self, card: Card, step: Step) -> Card:
        """TIME POINTS hides the increments between them. In its place, none is longer than their gaps."""
        gap = self._gaps.get(step.number)
        if gap and card.keyword in requests.OUTPUT_CARDS and "TIMEPOINTS" in card.parameters:
            return card.rewritten(TIMEPOINTS=None, FREQUENCY="1")
        if gap and card is step.procedure:
            row = card.first_row()
            longest = min(row.number(3) or gap, gap)
            times = [
                min(row.number(0) or gap, longest),
                step.end - step.start,
                min(row.number(2), longest),
                longest,
            ]
            return card.rewritten([", ".join(f"{time:.12g}" for time in times)])
        if gap and card.keyword == "STEP":
            return card.rewritten(INC=str(int(card.number("INC", 100) + 2 * (step.end - step.start) / gap)))
        return card

    def _carried_requests(self, step: Step) -> Iterator[Card]:
        """A step's first print card cancels those of earlier steps, so each step states all its own."""
        for keyword, empty in zip(requests.PRINT_CARDS, requests.EMPTY_REQUESTS, strict=True):
            if all(card.keyword != keyword for card in step.cards):
                carried = {id(r.card): r.card for r in step.requests if r.card.keyword == keyword}
                yield from [self._request(card) for card in carried.values()] or new_cards([empty])
        yield from new_cards(self.audits[step.number])

    def _scale(self, step: Step) -> float | None:
        """What the loads of a *BUCKLE step are multiplied by, if apopt scales them."""
        if step.kind != "BUCKLE" or not self.is_free or buckling.stated(self.outputs, step):
            return None
        can_scale = buckling.can_scale(self.model, step)
        return buckling.REFERENCE_LOAD / buckling.implied(self.model, step) if can_scale else None

    def _buckling(self, card: Card, step: Step) -> Card:
        if (card.keyword in LOADS or card is step.procedure) and (scale := self._scale(step)):
            if card is not step.procedure:
                return _scaled(card, scale)
            modes, *others = card.first_row().fields or ["3"]
            line = ", ".join([modes, buckling.ACCURACY, *others[1:]])
            return card.rewritten([buckling.note(buckling.REFERENCE_LOAD, step.number), line])
        return self._request(card)

    def _restored_loads(self, step: Step) -> list[str]:
        """Gives the loads that a step inherits their true size again, or none where they are a preload's."""
        if not (step.is_load_case or step.kind == "STEADYSTATEDYNAMICS"):
            return []
        steps = self.model.steps if self.is_free else []
        preloaded = [s.number for s in steps[: step.number] if s.is_load_case and preload_of(steps, s)]

        def factor(load: Load) -> float | None:
            if step.number in preloaded and not load.step.is_perturbation:
                return 0.0
            if load.step.kind == "BUCKLE":
                return 1 / (buckling.stated(self.outputs, load.step) or 1.0)
            return 1.0 if preloaded and load.step.number < preloaded[-1] else None

        return self._load_lines(inherited(self.model, step), step, factor)

    def _added_step(self, static: Step) -> list[str]:
        loads = self.model.derived(in_force)[static.number]
        return [
            *("*STEP", "*BUCKLE", buckling.note(buckling.REFERENCE_LOAD, static.number)),
            f"{self.modes}, {buckling.ACCURACY}",
            *self._load_lines(loads, static, lambda _: buckling.REFERENCE_LOAD, frozen=True),
            *requests.EMPTY_REQUESTS,
            "*END STEP",
        ]

    def _load_lines(
        self, loads: list[Load], step: Step, factor: Callable[[Load], float | None], frozen: bool = False
    ) -> list[str]:
        """Cards that state these loads as they are at a step's end, each times its factor."""
        lines: list[str] = []
        heading = ""
        for load, targets in _by_line(loads):
            if (times := factor(load)) is None:
                continue
            varying = forces.amplitude(self.model, load.card, load.step)
            if varying and not frozen and varying.times[-1] > step.start:  # It goes on, by total time.
                size, card = load.magnitude, load.card.rewritten(OP=None)
            else:
                size = forces.strength(self.model, load, step.end)
                card = load.card.rewritten(OP=None, AMPLITUDE=None, TIMEDELAY=None)
            lines += [card.written] * (card.written != heading)
            heading = card.written
            rest = ", ".join([f"{size * times:.12g}", *load.row.fields[3:]])
            lines += [f"{target}, {rest}" for target in targets]
        return lines


def _by_line(loads: list[Load]) -> Iterator[tuple[Load, list[str]]]:
    """A load from each data line, with the starts of the lines that state what is left of it."""
    made: dict[int, list[Load]] = {}
    for load in loads:
        made.setdefault(id(load.row), []).append(load)
    for alike in made.values():
        if sum(len(load.targets) for load in alike) == alike[0].count:
            yield alike[0], [", ".join(alike[0].row.fields[:2])]
        else:
            yield (
                alike[0],
                [f"{target}, {load.side or load.label}" for load in alike for target in load.targets],
            )
