"""An Abaqus deck: its parts and their instances, its materials and its steps."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from apopt.problem.errors import InputError
from apopt.solvers.abaqus.parameters import USE, Parameter, parameters
from apopt.solvers.calculix.deck.cards import Card, Passage, read_cards, split_cards
from apopt.solvers.deck_files import included, travelling
from apopt.text.encoding import read_text

_INPUT = re.compile(r',\s*INPUT\s*=\s*(?:"([^"]*)"|([^,\s]*))', re.IGNORECASE)
EIGENVALUES = {"FREQUENCY": "frequency", "BUCKLE": "buckling_factor"}


@dataclass
class Body:
    """The cards that define one instance's mesh, or the mesh outside any instance."""

    prefix: str
    """What the results file puts before the names of its sets."""
    name: str
    """Its part's, or its own."""
    cards: list[Card] = field(default_factory=list)

    def all(self, *keywords: str) -> list[Card]:
        return [card for card in self.cards if card.keyword in keywords]

    def element_type(self, name: str, depth: int = 0) -> str:
        """That of the first element in a set, or nothing."""
        for card in (card for card in self.all("ELEMENT", "ELSET") if named(card, "ELSET") == name):
            if card.keyword == "ELEMENT":
                return card.parameters.get("TYPE", "")
            first = next(iter(card.first_row().fields), "")
            if not first.isdecimal():
                return self.element_type(first.strip('"'), depth + 1) if depth < 20 else ""
            for block in self.all("ELEMENT"):
                if re.search(rf"(?<!,)\n0*{first},", block.data()):
                    return block.parameters.get("TYPE", "")
        types = {card.parameters.get("TYPE", "") for card in self.all("ELEMENT")}
        return types.pop() if len(types) == 1 else ""


@dataclass
class Step:
    number: int
    cards: list[Card]

    @property
    def procedure(self) -> Card:
        return self.cards[min(1, len(self.cards) - 1)]

    @property
    def is_load_case(self) -> bool:
        return self.procedure.keyword not in EIGENVALUES


class Model:
    """`cards` have each <name> filled in, and `written` are the same without."""

    def __init__(self, deck: Path) -> None:
        self.name = deck.name
        cards = [_whole(card, deck.parent) for card in read_cards(deck)]
        self.files = {passage.file for card in cards for passage in card.passages}
        self.parameters = parameters(cards)
        self.written = cards
        self.cards = [_filled(card, self.parameters) for card in cards]
        self.bodies = list(self._bodies())
        self.steps: list[Step] = []
        self.materials: dict[str, dict[str, Card]] = {}
        material: dict[str, Card] = {}
        for card in self.cards:
            if card.keyword == "STEP":
                self.steps.append(Step(len(self.steps) + 1, []))
            if card.keyword == "MATERIAL":
                material = self.materials[named(card, "NAME")] = {}
            if not self.steps:
                material.setdefault(card.keyword, card)
            elif card.keyword != "INCLUDE" and not _closed(self.steps[-1]):
                self.steps[-1].cards.append(card)
        if not self.steps or not all(map(_closed, self.steps)):
            raise InputError(
                f"{self.name} needs a *STEP, and an *END STEP for each. Start from a deck that runs"
            )

    def all(self, *keywords: str) -> list[Card]:
        return [card for card in self.cards if card.keyword in keywords]

    def constant(self, material: str, keyword: str) -> float:
        """The first number of a material's card, such as *DENSITY, or zero."""
        card = self.materials.get(material, {}).get(keyword)
        return card.first_row().number(0) if card else 0.0

    def _bodies(self) -> Iterator[Body]:
        parts: dict[str, Body] = {}
        outer = body = Body("", "")
        for card in self.cards:
            if card.keyword == "PART":
                body = parts[named(card, "NAME")] = Body("", named(card, "NAME"))
            elif card.keyword == "ASSEMBLY":
                outer.prefix = f"{named(card, 'NAME')}_"
            elif card.keyword == "INSTANCE":
                if not (part := parts.get(named(card, "PART"))):
                    raise InputError(f"{card.place}: the instance's part is not in this deck. Define it here")
                own = part.name if part.cards else named(card, "NAME")
                yield (body := Body(f"{outer.prefix}{named(card, 'NAME')}_", own, list(part.cards)))
            elif card.keyword in ("ENDPART", "ENDINSTANCE"):
                body = outer
            else:
                body.cards.append(card)
        yield outer


def named(card: Card, parameter: str) -> str:
    return card.parameters.get(parameter, "").strip('"')


def _closed(step: Step) -> bool:
    return bool(step.cards) and step.cards[-1].keyword == "ENDSTEP"


def _data_file(card: Card) -> str | None:
    """Most cards can take their data lines from a file."""
    found = _INPUT.search(card.written) if "INPUT" in card.parameters else None
    return (found[1] or found[2]) if found else None


def _whole(card: Card, folder: Path) -> Card:
    """With a keyword line that runs on, and with its file of data."""
    while card.written.endswith(",") and "=" in (more := card.passages[0].text[1:].partition("\n")[0]):
        if more.lstrip().startswith("*") or card.keyword == "PARAMETER":
            break
        rest = replace(card.passages[0], text=card.passages[0].text[1 + len(more) :], line=card.line + 1)
        card = replace(split_cards(card.written + more, card.file)[1][0], passages=[rest, *card.passages[1:]])
    if card.keyword != "INCLUDE" and (name := _data_file(card)) and "{{" not in name:
        text = read_text(included(folder, name, card.place))
        card = replace(card, passages=[*card.passages, Passage(name, 0, f"\n{text}")])
    return card


def _filled(card: Card, known: dict[str, Parameter]) -> Card:
    """A name whose value is not known stays, and is an error where a number is needed."""

    def value(found: re.Match[str]) -> str:
        parameter = known.get(found[1])
        return found[0] if not parameter or parameter.value is None else str(parameter.value)

    if not known or card.keyword == "PARAMETER":
        return card
    passages = [replace(passage, text=USE.sub(value, passage.text)) for passage in card.passages]
    head = split_cards(USE.sub(value, card.written), card.file)[1][0] if "<" in card.written else card
    return replace(head, passages=passages)


def includes(deck: Path) -> list[str]:
    """The files that the deck has the solver open, by their names relative to the deck's folder."""
    cards = read_cards(deck)
    files = [(name, card.place) for card in cards if (name := _data_file(card)) and "{{" not in name]
    for name, place in files:
        included(deck.parent, name, place)
    return travelling(files)
