"""The design model's cards, found among the bulk data."""

import math
import re
from collections.abc import Iterator

from apopt.problem.errors import InputError
from apopt.solvers.nastran.deck.cards import Card, Deck, Line
from apopt.solvers.nastran.sol200.equations import Equation

_CONVERTED = (
    *("DESVAR", "DDVAL", "DLINK", "DVPREL1", "DVPREL2", "DRESP1", "DRESP2"),
    *("DEQATN", "DTABLE", "DCONSTR", "DCONADD"),
)
_SETTINGS = ("DOPTPRM", "DSCREEN")
"""These steer Nastran's own search, and say nothing of the problem."""
_NOT_CONVERTED = re.compile(
    r"DV[A-Z]+\d?|DRESP3|DTABLE2|DTABLE1|BNDGRID|BNDGRD|BEADVAR|TOPVAR|TOMVAR|TOPSTR|MODTRAK|SEDLINK|SEDRSP[23]"
    r"|DMNCON|DMRLAW|DRESPT|DTPL|DTPG|DSIZE|DSHAPE|DCOMP|DSHUFFLE|DLINK2|DOBJREF|DSYSID|DREPORT"
)
_NAME = re.compile(r"[A-Z][A-Z0-9]{0,7}")
_EQUATION = re.compile(r"DEQATN *, *(\d+) *,(.*)|DEQATN..(.{8})(.*)", re.IGNORECASE)
_NO_LIMIT = 1e20


class DesignCards:
    def __init__(self, deck: Deck) -> None:
        self.lines: list[Line] = []
        """All that a plain analysis must not see."""
        self._cards: dict[str, list[Card]] = {name: [] for name in (*_CONVERTED, *_SETTINGS)}
        refused: dict[str, Line] = {}
        for card in _scan(deck):
            if card.name in self._cards:
                self._cards[card.name].append(card)
                self.lines += card.lines
            else:
                refused.setdefault(card.name, card.lines[0])
        if refused:
            names, first = list(refused), next(iter(refused.values()))
            raise InputError(
                f"{first.place}: {' and '.join(names)} {'is' if len(names) == 1 else 'are'} not converted, "
                "and the study would be another problem. In a copy of the deck, take that out and put "
                "{{ name }} where a number should change; then add its variable or limit to the study"
            )
        self.equations = dict(map(_equation, self._cards["DEQATN"]))

    def all(self, *names: str) -> list[Card]:
        return [card for name in names for card in self._cards[name]]

    def by_id(self, *names: str) -> dict[int, Card]:
        found: dict[int, Card] = {}
        for card in self.all(*names):
            if (other := found.setdefault(card.integer(0), card)) is not card:
                raise fault(card, f"has the number of the {other.name} at {other.place}. Give it its own")
        return found

    def equation(self, card: Card, index: int) -> Equation:
        if card.integer(index) not in self.equations:
            raise fault(card, f"uses DEQATN {card.text(index) or '(blank)'}, which is not defined")
        return self.equations[card.integer(index)]


def title(card: Card) -> str:
    return f"{card.name} {card.text(0)}"


def fault(card: Card, words: str) -> InputError:
    return InputError(f"{card.place}: {title(card)} {words}")


def given(card: Card, start: int) -> list[int]:
    """The fields from this one on that are not blank."""
    return [index for index in range(start, len(card.fields)) if card.text(index)]


def listed(numbers: list[int]) -> str:
    """As a study's selector."""
    return str(numbers[0] if len(numbers) == 1 else numbers)


def limits(card: Card, index: int) -> tuple[float, float]:
    """Two adjacent fields. A blank, or Nastran's 1e20, is no limit."""
    lower, upper = (card.number(i) if card.text(i) else math.nan for i in (index, index + 1))
    lower, upper = lower if lower > -_NO_LIMIT else -math.inf, upper if upper < _NO_LIMIT else math.inf
    if lower > upper:
        raise fault(card, f"has a lower limit of {lower:g}, above its upper limit of {upper:g}")
    return lower, upper


def arguments(card: Card) -> Iterator[tuple[str, int]]:
    """Of a DVPREL2 or DRESP2: each argument's field, and the word at the start of its list."""
    kind = ""
    for index in given(card, 8):
        if index % 8 == 0:
            kind = card.text(index)
        else:
            yield kind, index


def _scan(deck: Deck) -> Iterator[Card]:
    """An equation may hold commas in fixed columns, so lines are told apart by how they start."""
    card = None
    for index in range((deck.begin or 0) + 1, len(deck.texts)):
        text = deck.texts[index]
        found = _NAME.match(text[:8].lstrip().upper())
        if not found:
            if card:
                card.lines.append(deck.line(index))
            continue
        if card:
            yield card
        if (name := found[0]) == "ENDDATA":
            return
        wanted = name in _CONVERTED or name in _SETTINGS or _NOT_CONVERTED.fullmatch(name)
        card = Card(name, [deck.line(index)]) if wanted else None
    if card:
        yield card


def _equation(card: Card) -> tuple[int, Equation]:
    first, *others = (line.text for line in card.lines)
    found = _EQUATION.match(first.lstrip())
    if not found or not (number := (found[1] or found[3]).strip()).isdecimal():
        raise InputError(f"{card.place}: DEQATN needs its number in the second field, and then its equation")
    parts = [found[2] if found[1] else found[4][:56]]
    parts += [text.partition(",")[2] if "," in text[:8] else text[8:72] for text in others]
    return int(number), Equation(f"{card.place}: DEQATN {number}", "".join(parts))
