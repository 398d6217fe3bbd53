"""A deck's steps: what each computes, when it ends, and what it prints."""

from dataclasses import dataclass

from apopt.solvers.calculix.deck.cards import Card

STATIC = ("STATIC", "VISCO", "COUPLEDTEMPERATURE-DISPLACEMENT", "UNCOUPLEDTEMPERATURE-DISPLACEMENT")
TRANSIENT = ("DYNAMIC", "MODALDYNAMIC")
_TIMED = (*STATIC, *TRANSIENT, "HEATTRANSFER", "ELECTROMAGNETICS", "CFD")
_UNTIMED = ("FREQUENCY", "BUCKLE", "COMPLEXFREQUENCY", "STEADYSTATEDYNAMICS", "SENSITIVITY", "GREEN")
_REQUESTS = ("NODEPRINT", "ELPRINT", "NODEFILE", "ELFILE")


@dataclass(frozen=True)
class Request:
    """One key, such as U, under a print or file card."""

    card: Card
    key: str

    @property
    def set(self) -> str:
        return self.card.parameters.get("NSET") or self.card.parameters.get("ELSET", "")

    @property
    def totals(self) -> str:
        return self.card.parameters.get("TOTALS", "NO")

    @property
    def is_global(self) -> bool:
        """Whether it asks for global axes, as the .frd file has unless told otherwise."""
        return self.card.parameters.get("GLOBAL", "YES" if "FILE" in self.card.keyword else "NO") == "YES"


@dataclass(frozen=True)
class Step:
    """`start` and `end` are total times. `requests` includes those carried over from earlier steps."""

    number: int
    cards: list[Card]
    procedure: Card | None
    start: float
    end: float
    requests: list[Request]

    @property
    def kind(self) -> str:
        """The procedure's keyword. A thermal eigenvalue or modal step counts as the plain one."""
        if self.procedure and self.procedure.keyword == "HEATTRANSFER":
            return next((k for k in ("FREQUENCY", "MODALDYNAMIC") if k in self.procedure.parameters), "HEAT")
        return self.procedure.keyword if self.procedure else ""

    @property
    def is_load_case(self) -> bool:
        return self.kind in STATIC + TRANSIENT

    @property
    def is_perturbation(self) -> bool:
        return "PERTURBATION" in self.cards[0].parameters

    @property
    def ends_when_steady(self) -> bool:
        """If so, it may stop before `end`."""
        flags = self.procedure.parameters if self.procedure else {}
        return self.kind == "MODALDYNAMIC" and "STEADYSTATE" in flags

    @property
    def closed(self) -> bool:
        return self.cards[-1].keyword == "ENDSTEP"

    def __str__(self) -> str:
        return f"step {self.number} ({self.cards[0].place})"

    def asking(self, key: str, *keywords: str) -> list[Request]:
        """The requests for a key that are in force: in the .dat file, unless other cards are named."""
        keywords = keywords or ("NODEPRINT", "ELPRINT")
        return [r for r in self.requests if r.key == key and r.card.keyword in keywords]


def read_steps(cards: list[Card]) -> list[Step]:
    groups: list[list[Card]] = []
    for card in cards:
        if card.keyword == "STEP":
            groups.append([card])
        elif groups and groups[-1][-1].keyword != "ENDSTEP":
            groups[-1].append(card)
        elif groups and card.keyword in _TIMED + _UNTIMED:  # It runs, though it lacks its *STEP.
            groups.append([card])
    steps: list[Step] = []
    for number, group in enumerate(groups, 1):
        procedure = next((card for card in group if card.keyword in _TIMED + _UNTIMED), None)
        start, end = _times(procedure, steps[-1].end if steps else 0.0)
        requests = _requests(group, steps[-1].requests if steps else [])
        steps.append(Step(number, group, procedure, start, end, requests))
    return steps


def preload_of(steps: list[Step], step: Step) -> Step | None:
    """The static step on whose end a perturbation step builds, and whose results it leaves out."""
    earlier = [s for s in steps[: step.number - 1] if s.kind in STATIC and not s.is_perturbation]
    return earlier[-1] if earlier and step.is_perturbation else None


def is_large_displacement(steps: list[Step], step: Step) -> bool:
    """NLGEOM stays on until a step turns it off."""
    flags = [
        s.cards[0].parameters["NLGEOM"] for s in steps[: step.number] if "NLGEOM" in s.cards[0].parameters
    ]
    return bool(flags) and flags[-1] != "NO" and not step.is_perturbation


def _times(procedure: Card | None, now: float) -> tuple[float, float]:
    if procedure is None or procedure.keyword in _UNTIMED or "FREQUENCY" in procedure.parameters:
        return now, now
    period = procedure.first_row().number(1) or 1.0
    if "TIMERESET" in procedure.parameters:
        return now - period, now
    start = procedure.number("TOTALTIMEATSTART", now)
    return start, start + period


def _requests(group: list[Card], earlier: list[Request]) -> list[Request]:
    """A step's first card of a kind cancels the earlier steps' cards of that kind."""
    cards = [card for card in group if card.keyword in _REQUESTS]
    cancelled = {card.keyword for card in cards}
    own = [
        Request(card, key)
        for card in cards
        if card.parameters.get("FREQUENCY") != "0"
        for row in card.rows()
        for key in row.fields
    ]
    return [request for request in earlier if request.card.keyword not in cancelled] + own
