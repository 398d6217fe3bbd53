"""A deck as CalculiX reads it: keyword cards in which blanks and letter case mean nothing."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from apopt.problem.errors import InputError
from apopt.solvers.deck_files import included, travelling
from apopt.text.encoding import read_text
from apopt.text.numbers import number_or_none

_KEYWORD = re.compile(r"\n[ \t]*\*(?![ \t]*\*)([^\n]*)")
_COMMENT = re.compile(r"\n[ \t]*\*[^\n]*")
_FILE_PARAMETER = {"INCLUDE": "INPUT", "SUBMODEL": "INPUT", "TEMPERATURE": "FILE"}


@dataclass(frozen=True)
class Row:
    """A data line."""

    file: str
    line: int
    fields: list[str]

    @property
    def place(self) -> str:
        return f"{self.file}, line {self.line}"

    def number(self, index: int, default: float = 0.0) -> float:
        if index >= len(self.fields) or not self.fields[index]:
            return default
        if (value := number_or_none(self.fields[index])) is None:
            raise InputError(f"{self.place}: '{self.fields[index][:40]}' is not a number")
        return value


@dataclass(frozen=True)
class Passage:
    """Data lines that follow line `line` of a file. The text starts with that line's newline."""

    file: str
    line: int
    text: str


@dataclass
class Card:
    """A keyword line, in upper case without blanks, and its data, which may lie in included files."""

    keyword: str
    parameters: dict[str, str]
    written: str
    passages: list[Passage] = field(default_factory=list)

    @property
    def file(self) -> str:
        return self.passages[0].file

    @property
    def line(self) -> int:
        return self.passages[0].line

    @property
    def place(self) -> str:
        return f"{self.file}, line {self.line}"

    def data(self) -> str:
        """All the data lines, without comments or blanks."""
        text = "".join(passage.text for passage in self.passages)
        return (_COMMENT.sub("", text) if "*" in text else text).replace(" ", "").replace("\t", "")

    def rows(self) -> Iterator[Row]:
        for passage in self.passages:
            for line, text in enumerate(passage.text.split("\n"), passage.line):
                if (packed := "".join(text.split()).upper().rstrip(",")) and not packed.startswith("*"):
                    yield Row(passage.file, line, packed.split(","))

    def first_row(self) -> Row:
        return next(self.rows(), Row(self.file, self.line, []))

    def number(self, parameter: str, default: float) -> float:
        return Row(self.file, self.line, [self.parameters.get(parameter, "")]).number(0, default)

    @property
    def text(self) -> str:
        """As written, with any included data in place."""
        return self.written + "".join(passage.text for passage in self.passages)

    def rewritten(self, lines: list[str] | None = None, **parameters: str | None) -> "Card":
        """With other data lines, or with parameters set; one that is None is removed."""
        merged = {key: value for key, value in (self.parameters | parameters).items() if value is not None}
        words = [f"{key}={value}" if value else key for key, value in merged.items()]
        written = ", ".join([self.written.split(",")[0], *words]) if parameters else self.written
        data = [Passage(self.file, self.line, "".join(f"\n{line}" for line in lines or ()))]
        return Card(self.keyword, merged, written, self.passages if lines is None else data)

    def named_file(self) -> str | None:
        """The file that the card has the solver open, in its own letter case."""
        if (key := _FILE_PARAMETER.get(self.keyword)) not in self.parameters:
            return None
        found = re.search(r'=\s*(?:"([^"]*)"|([^,]*))', self.written[self.written.upper().find(str(key)) :])
        return (found[1] or "".join((found[2] or "").split())) if found else ""


def split_cards(text: str, file: str) -> tuple[Passage, list[Card]]:
    """What comes before the first keyword, and the cards of one file."""
    before, *pieces = _KEYWORD.split("\n" + text)
    line, cards = before.count("\n"), []
    for written, data in zip(pieces[::2], pieces[1::2], strict=True):
        keyword, *pairs = "".join(written.split()).upper().split(",")
        parameters = {key: value for key, _, value in (pair.partition("=") for pair in pairs if pair)}
        cards.append(Card(keyword, parameters, "*" + written.strip(), [Passage(file, line + 1, data)]))
        line += 1 + data.count("\n")
    return Passage(file, 0, before), cards


def read_cards(deck: Path) -> list[Card]:
    """Every card in the solver's order, with included files read in place."""
    cards = [Card("", {}, "", [Passage(deck.name, 0, "")])]
    _read_into(cards, deck.parent, deck.name, depth=0)
    return cards


def new_cards(lines: list[str]) -> list[Card]:
    return split_cards("\n".join(lines), "")[1]


def deck_text(cards: Iterable[Card]) -> str:
    """The cards as one file, which includes no other."""
    return "\n".join(card.text for card in cards if card.keyword != "INCLUDE").lstrip("\n") + "\n"


def _read_into(cards: list[Card], folder: Path, name: str, depth: int) -> None:
    before, own = split_cards(read_text(folder / name), name)
    _open_card(cards).passages.append(before)
    for card in own:
        if card.keyword != "INCLUDE":
            cards.append(card)
            continue
        cards.append(replace(card, passages=[replace(card.passages[0], text="")]))
        other = card.named_file() or ""
        if "{{" not in other:  # A name that is itself a placeholder is known only once it is rendered.
            included(folder, other, card.place, depth)
            _read_into(cards, folder, other, depth + 1)
        _open_card(cards).passages.append(card.passages[0])


def _open_card(cards: list[Card]) -> Card:
    """The card to which further data lines belong."""
    return next(card for card in reversed(cards) if card.keyword != "INCLUDE")


def includes(deck: Path) -> list[str]:
    """The files that the deck has the solver open, by their names relative to the deck's folder."""
    named = [(name, card.place) for card in read_cards(deck) if (name := card.named_file())]
    named = [(name, place) for name, place in named if "{{" not in name]
    for name, place in named:
        included(deck.parent, name, place)
    return travelling(named)
