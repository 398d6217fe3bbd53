"""DVPREL1 and DVPREL2: the property fields that the variables set."""

import re
from collections import defaultdict
from collections.abc import Callable

from apopt.solvers.deck_files import is_absolute
from apopt.solvers.nastran.deck import sections
from apopt.solvers.nastran.deck.cards import Card, Line
from apopt.solvers.nastran.deck.model import Model
from apopt.solvers.nastran.sol200.cards import DesignCards, arguments, fault, limits, title
from apopt.solvers.nastran.sol200.terms import ATOM, Linear, Term
from apopt.solvers.nastran.sol200.variables import Variables, pairs

_SECTION = ("A", "I1", "I2", "I12", "J", "NSM", "C1", "C2", "D1", "D2", "E1", "E2", "F1", "F2")
_FIELDS = {
    # Each card's fields by name, counted from the property's number. A dash is one that cannot be designed.
    "PROD": "- - A J C NSM",
    "PTUBE": "- - OD T NSM OD2",
    "PSHEAR": "- - T NSM",
    "PSHELL": "- - T - 12I/T**3 - TS/T NSM Z1 Z2",
    "PBAR": "- - A I1 I2 J NSM - C1 C2 D1 D2 E1 E2 F1 F2 K1 K2 I12",
    "PCOMP": "- Z0 NSM",
    "PELAS": "- K1 GE1 S1",
    "PBUSH": "- - K1 K2 K3 K4 K5 K6",
    "PMASS": "- M1",
    "PBEAM": f"- - {' '.join(_SECTION)}",
    "PBARL": "",
    "PBEAML": "",
}
_SIZE = re.compile(r"(A|I1|I2|J|OD2?|T\d*|DIM\d+|12I/T\*\*3|TS/T)(\([AB]\))?")
"""What Nastran keeps above zero where PMIN is blank."""
_FIRST_WORD, _END_B_WORDS = 8, 160
"""A negative field number counts words of Nastran's own table, where a PBEAM has 16 to a station."""


class Relations:
    def __init__(self, model: Model, cards: DesignCards, variables: Variables) -> None:
        self.edits: dict[Line, dict[int, str]] = defaultdict(dict)
        """For each line, the expressions that replace its fields."""
        self.terms: dict[tuple[str, int], Term] = {}
        self.uses: dict[str, list[str]] = defaultdict(list)
        self._model, self._cards, self._variables = model, cards, variables
        self._properties: dict[tuple[str, int], Card] = {}
        for name in {card.text(1) for card in cards.all("DVPREL1", "DVPREL2")} & set(_FIELDS):
            self._properties |= {(name, card.integer(0)): card for card in model.all(name)}
        for card in cards.all("DVPREL1", "DVPREL2"):
            self._relate(card)
        for card in self._properties.values():
            self._hold_plies(card)

    def _relate(self, card: Card) -> None:
        target = self._target(card)
        index, field = _field(card, target)
        line, position = target.locate(index)
        if position >= len(line.fields()):
            raise fault(card, f"sets {field} of {title(target)}, which lacks that line. Add it, with a value")
        if position in self.edits[line]:
            raise fault(card, f"sets {field} of {title(target)}, as another card does. Keep one of them")
        lower, upper = limits(card, 4)
        source = f"PMIN and PMAX of {title(card)}" if card.text(4) or card.text(5) else ""
        # Such as Nastran's default of 1e-15, which only says that the size is above zero.
        if _SIZE.fullmatch(field) and (not card.text(4) or 0 < lower < 1e-14):
            lower = 0.0
        name = f"{field}_{target.name}_{target.text(0)}".replace("(", "_").replace(")", "")
        if card.name == "DVPREL1":
            value = self._linear(card, lambda: target.number(index))
            term = value.term
            self._variables.limit(name, value, lower, upper, source)
        else:
            listed = [self._variables.argument(card, *argument) for argument in arguments(card)]
            term = self._cards.equation(card, 6).applied(listed, title(card))
            self._variables.constrain(name, term, lower, upper, source or "a size is above zero")
        self.edits[line][position] = term.within(ATOM)
        self.terms[card.name, card.integer(0)] = term
        for word in dict.fromkeys(re.findall(r"[A-Za-z]\w*", term.text)):
            self.uses[word].append(f"{field} of {title(target)}")

    def _target(self, card: Card) -> Card:
        if card.text(1) not in _FIELDS:
            raise fault(
                card, f"designs a {card.text(1)}, which is not converted. These are: {', '.join(_FIELDS)}"
            )
        if not (target := self._properties.get((card.text(1), card.integer(2)))):
            raise fault(card, f"designs {card.text(1)} {card.text(2)}, which is not defined")
        if is_absolute(target.lines[0].file):
            raise fault(card, f"designs a card in {target.lines[0].file}. Move that file beside the deck")
        return target

    def _linear(self, card: Card, present: Callable[[], float]) -> Linear:
        parts = [
            (present() if card.text(i + 1) == "PVAL" else card.number(i + 1), self._variables.value(card, i))
            for i in pairs(card, 8)
        ]
        if not parts:
            raise fault(card, "lists no DESVAR. Give each, with its factor, on a second line")
        return Linear.combined(card.number(6), parts)

    def _hold_plies(self, card: Card) -> None:
        """A blank thickness repeats the one before as the deck gives it, not as it is designed."""
        thickness = 0.0
        for index in range(9, len(card.fields), 4) if card.name == "PCOMP" else ():
            line, position = card.locate(index)
            thickness = card.number(index) or thickness
            if not card.text(index) and any(card.text(index + i) for i in (-1, 1, 2)):
                self.edits[line].setdefault(position, repr(thickness))


def _field(card: Card, target: Card) -> tuple[int, str]:
    """Which field a relation sets, by its name or its number, and that field's name."""
    written, names = card.text(3).replace(" ", ""), _names(target)
    if re.fullmatch(r"\d+", written) and int(written) % 10 > 1:
        index = int(written) // 10 * 8 + int(written) % 10 - 2
        written = next((name for name, place in names.items() if place == index), written)
    elif re.fullmatch(r"-\d+", written) and target.name == "PBEAM":
        end, word = divmod(-int(written) - _FIRST_WORD, _END_B_WORDS)
        if end in (0, 1) and word < len(_SECTION):
            written = f"{_SECTION[word]}({'AB'[end]})"
    written = {"12I/T3": "12I/T**3"}.get(written, written)
    if target.name in ("PBEAM", "PBEAML") and "(" not in written:
        written += "(A)"
    if written.endswith("(B)") and written not in names and f"{written[:-3]}(A)" in names:
        raise fault(card, f"sets {written}, and {title(target)} has no line for end B. Add one")
    if written not in names:
        raise fault(
            card,
            f"sets the field {card.text(3)} of a {target.name}, which is not converted. "
            f"These are: {', '.join(list(names)[:20])}",
        )
    return names[written], written


def _names(card: Card) -> dict[str, int]:
    names = {name: index for index, name in enumerate(_FIELDS[card.name].split()) if name != "-"}
    stations = sections.stations(card)
    last = next((index for index in stations if (card.number(index + 1) or 1) == 1), None)
    if card.name == "PCOMP":
        plies = (index for index in range(9, len(card.fields), 4) if any(card.fields[index - 1 : index + 3]))
        for ply, index in enumerate(plies, 1):
            names |= {f"T{ply}": index, f"THETA{ply}": index + 1}
    elif card.name in ("PBARL", "PBEAML"):
        end = stations[0] - 1 if stations else len(card.fields)
        names = {f"DIM{index - 7}": index for index in range(8, end)}
    elif card.name == "PBUSH" and card.text(1) != "K":
        return {}
    if card.name not in ("PBEAM", "PBEAML"):
        return names
    first = min(names.values(), default=0)
    if card.name == "PBEAM" and 8 in stations:  # The line of stress points at end A is left out.
        names = {name: index for name, index in names.items() if index < 8}
    ends = {f"{name}(A)": index for name, index in names.items()}
    if last is not None:
        held = [
            name for name in names if card.name == "PBEAML" or names[name] < 8 or card.text(last) == "YES"
        ]
        ends |= {f"{name}(B)": last + 2 + names[name] - first for name in held}
    return ends
