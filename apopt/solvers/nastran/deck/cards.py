"""A deck's lines, and its bulk data cards in small, large or free fields."""

import re
from collections import defaultdict
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from apopt.problem.errors import InputError
from apopt.solvers.deck_files import included, travelling
from apopt.text.encoding import read_text
from apopt.text.numbers import number_or_none

_INCLUDE = re.compile(r"""\s*INCLUDE\b\s*(?:'([^']*)'|"([^"]*)"|(\S*))""", re.IGNORECASE)
_BARE_EXPONENT = re.compile(r"(?<=[\d.])(?=[+-]\d+$)")
_DATUM = re.compile(r"-?[\d.][\d.EeDd+-]*")
"""A tenth field that is no continuation mark."""
_COMMENT = re.compile(r"\$[^\n]*")
_BEGIN_BULK = re.compile(r"\s*BEGIN\s+BULK", re.IGNORECASE)
_SOURCE = "\n$ apopt made the deck above from the one below.\n$ "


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
        """The data fields: eight, or four large ones. Free fields may run on with no continuation mark."""
        if width := self.width:
            return [self.text[start : start + width].strip() for start in range(8, 72, width)]
        count = 4 if "*" in self.head else 8
        words = [word.strip() for word in self.text.split(",")[1:]]
        if any(words[count + 1 :]) or _DATUM.fullmatch("".join(words[count:])):
            return words + [""] * (-len(words) % count)
        return (words + [""] * count)[:count]


@dataclass
class Card:
    """Fields count from 0, after the name, and run on through continuation lines."""

    name: str
    lines: list[Line]
    start: int = 0
    """Its first line's index in `Deck.texts`."""

    @cached_property
    def fields(self) -> list[str]:
        return [field for line in self.lines for field in line.fields()]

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


class Deck:
    """The lines that are not blank, in the solver's order. An INCLUDE line is followed by those of its file.

    Most are mesh cards, so they are kept as plain text, and become lines and cards only when asked for.
    A deck that was rewritten for a solver reads as the one that it was made from.
    """

    def __init__(self, path: Path) -> None:
        self.texts: list[str] = []
        self.include_lines: list[Line] = []
        self.include_indices: list[int] = []
        self.prepared = False
        """Whether the solver was given a rewritten deck."""
        self._files: list[str] = []
        self._numbers: list[int] = []
        self._read(path.parent, path.name, depth=0)
        self.files = set(self._files)
        self.begin = next((i for i, text in enumerate(self.texts) if _BEGIN_BULK.match(text)), None)

    def _read(self, folder: Path, name: str, depth: int) -> None:
        whole = read_text(folder / name)
        if not depth:
            if _SOURCE in whole:
                whole, self.prepared = whole.partition(_SOURCE)[2].replace("\n$ ", "\n"), True
            self.source = whole
        texts = [text.rstrip() for text in _COMMENT.sub("", whole).expandtabs(8).split("\n")]
        named = (
            [i for i, text in enumerate(texts) if _INCLUDE.match(text)] if "INCLUDE" in whole.upper() else []
        )
        for start, end in pairwise([0, *(i + 1 for i in named), len(texts)]):
            self._numbers += (numbers := [i + 1 for i in range(start, end) if texts[i]])
            self._files += [name] * len(numbers)
            self.texts += filter(None, texts[start:end])
            if numbers and (other := (line := self.line(-1)).included_name) is not None:
                self.include_lines.append(line)
                self.include_indices.append(len(self.texts) - 1)
                if (
                    "{{" not in other
                ):  # A name that is itself a placeholder is known only once it is rendered.
                    included(folder, other, line.place, depth)
                    self._read(folder, other, depth + 1)

    def rewritten(self, lines: list[str]) -> str:
        """The text of another deck, which carries this one in its closing comments."""
        return "\n".join(lines) + _SOURCE + self.source.replace("\n", "\n$ ")

    def line(self, index: int) -> Line:
        return Line(self._files[index], self._numbers[index], self.texts[index])

    @cached_property
    def _index(self) -> tuple[dict[str, list[int]], set[int]]:
        """Where the bulk data cards of each name start, and which lines continue a card."""
        starts: dict[str, list[int]] = defaultdict(list)
        continuing: set[int] = set()
        head_of, first = cache(_head), (self.begin or 0) + 1
        for index, text in enumerate(self.texts[first:], first):
            head = head_of(text.partition(",")[0] if "," in text else text[:8])
            if not head:
                continuing.add(index)
            elif head == "ENDDATA":
                break
            else:
                starts[head].append(index)
        return starts, continuing

    def starts(self, name: str) -> list[int]:
        """The index in `texts` of each card of a name."""
        return self._index[0].get(name, [])

    @property
    def names(self) -> list[str]:
        """Of the bulk data cards, in the order in which they first stand."""
        return [name for name in self._index[0] if not name.startswith("INCLUDE")]

    def cards(self, name: str) -> list[Card]:
        return [self.card(name, start) for start in self._index[0].get(name, [])]

    def card(self, name: str, start: int) -> Card:
        return Card(name, [self.line(index) for index in self.span(start)], start)

    def span(self, start: int) -> range:
        """The lines of the card that starts here."""
        end = start + 1
        while end in self._index[1]:
            end += 1
        return range(start, end)

    @property
    def overrunning(self) -> list[Card]:
        """The cards with a line of free fields that runs on."""
        long = {
            i for i, text in enumerate(self.texts) if text.count(",") > 8 and len(self.line(i).fields()) > 8
        }
        starts = ((name, start) for name in self.names for start in self.starts(name)) if long else ()
        return [self.card(name, start) for name, start in starts if not long.isdisjoint(self.span(start))]

    def longer_than(self, name: str, count: int) -> list[Card]:
        """The cards that fill a field beyond their first `count`. Quick where few do."""
        found = []
        for start in self.starts(name):
            text = self.texts[start]
            rest = "".join(text.split(",")[count + 1 :]) if "," in text else text[8 * count + 8 : 72]
            if rest.strip() or start + 1 in self._index[1]:
                found.append(self.card(name, start))
        return [card for card in found if any(card.fields[count:])]

    def column(self, name: str, index: int, kind: type[int] | type[float], blank: int = 0) -> np.ndarray:
        """Field `index`, one of the first eight, of every card of a name."""
        values, small = [], slice(8 * index + 8, 8 * index + 16)
        for start in self._index[0].get(name, []):
            text = self.texts[start]
            try:
                free = "," in text and (text + "," * 8).split(",", index + 2)
                word = "*" if "*" in text else free[index + 1] if free else text[small]
                values.append(kind(word) if word.strip() else blank)
            except ValueError:  # Large fields, or a number such as 7.85-9.
                card = self.card(name, start)
                read = card.integer if kind is int else card.number
                values.append(read(index) if card.text(index) else blank)
        try:
            return np.array(values, dtype=kind)
        except OverflowError:
            raise InputError(f"{self._files[0]}: a {name} card has a number that is too long") from None


def _head(field: str) -> str:
    """The name in a line's first field, or nothing where the line continues a card."""
    name = field.strip().upper()
    return (
        "" if name.startswith(("+", "*")) else "ENDDATA" if name.startswith("ENDDATA") else name.rstrip("* ")
    )


def includes(deck: Path) -> list[str]:
    """The files that the deck has the solver open, by their names relative to the deck's folder."""
    named = [(line.included_name or "", line.place) for line in Deck(deck).include_lines]
    return travelling([(name, place) for name, place in named if "{{" not in name])
