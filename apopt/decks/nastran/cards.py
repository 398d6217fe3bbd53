"""A deck's lines, and its bulk data cards in small, large or free fields."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from apopt.decks.files import included, travelling
from apopt.problem.errors import InputError
from apopt.readers.numbers import number_or_none
from apopt.readers.text import read_text

_INCLUDE = re.compile(r"""\s*INCLUDE\b\s*(?:'([^']*)'|"([^"]*)"|(\S*))""", re.IGNORECASE)
_BARE_EXPONENT = re.compile(r"(?<=[\d.])(?=[+-]\d+$)")
BEGIN_BULK = re.compile(r"\s*BEGIN\s+BULK", re.IGNORECASE)


class Line(NamedTuple):
    """`text` has its tabs expanded and its comment removed."""

    file: str
    number: int
    text: str

    @property
    def place(self) -> str:
        return f"{self.file}, line {self.number}"

    @property
    def included_name(self) -> str | None:
        found = _INCLUDE.match(self.text)
        return (found[1] or found[2] or found[3] or "") if found else None

    @property
    def head(self) -> str:
        return (self.text.partition(",")[0] if "," in self.text else self.text[:8]).strip().upper()

    @property
    def width(self) -> int | None:
        """The columns in a field, or None where commas separate them."""
        return None if "," in self.text else 16 if "*" in self.head else 8

    def fields(self) -> list[str]:
        """The data fields: eight, or four large ones."""
        if width := self.width:
            return [self.text[start : start + width].strip() for start in range(8, 72, width)]
        count = 4 if "*" in self.head else 8
        return ([word.strip() for word in self.text.split(",")[1:]] + [""] * count)[:count]


@dataclass
class Card:
    """Fields count from 0, after the name, and run on through continuation lines."""

    name: str
    lines: list[Line]
    fields: list[str]

    @property
    def place(self) -> str:
        return self.lines[0].place

    def text(self, index: int) -> str:
        return self.fields[index].upper() if index < len(self.fields) else ""

    def number(self, index: int) -> float:
        """A blank is zero. The exponent may lack its E, as in 7.85-9."""
        text = self.text(index) or "0"
        if (value := number_or_none(text)) is None:
            value = number_or_none(_BARE_EXPONENT.sub("E", text))
        if value is None:
            raise InputError(f"{self.locate(index)[0].place}: '{text[:40]}' in {self.name} is not a number")
        return value

    def integer(self, index: int) -> int:
        if not re.fullmatch(r"[+-]?[0-9]{1,16}", text := self.text(index) or "0"):
            raise InputError(f"{self.locate(index)[0].place}: '{text[:40]}' in {self.name} is not an integer")
        return int(text)

    def locate(self, index: int) -> tuple[Line, int]:
        """The line that holds a field, and which of its fields that is."""
        for line in self.lines[:-1]:
            if index < (count := len(line.fields())):
                return line, index
            index -= count
        return self.lines[-1], index


def read_lines(deck: Path) -> list[Line]:
    """The lines that are not blank. An INCLUDE line is followed by those of its file."""
    return list(_lines(deck.parent, deck.name, depth=0))


def _lines(folder: Path, name: str, depth: int) -> Iterator[Line]:
    for number, text in enumerate(read_text(folder / name).split("\n"), 1):
        line = Line(name, number, text.partition("$")[0].expandtabs(8).rstrip())
        if line.text:
            yield line
            if (other := line.included_name) is not None and "{{" not in other:
                included(folder, other, line.place, depth)
                yield from _lines(folder, other, depth + 1)


def bulk_cards(lines: list[Line]) -> list[Card]:
    """The cards of the lines after BEGIN BULK, up to and with ENDDATA."""
    cards: list[Card] = []
    for line in lines:
        head = line.head
        if cards and head[:1] in ("", "+", "*"):
            cards[-1].lines.append(line)
            cards[-1].fields += line.fields()
        elif line.included_name is None:
            cards.append(Card(head.rstrip("* "), [line], line.fields()))
            if head.startswith("ENDDATA"):
                break
    return cards


def includes(deck: Path) -> list[str]:
    """The files that the deck has the solver open, by their names relative to the deck's folder."""
    named = [(name, line.place) for line in read_lines(deck) if (name := line.included_name)]
    return travelling([(name, place) for name, place in named if "{{" not in name])
