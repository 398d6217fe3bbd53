"""The lines before the bulk data: the solution, its subcases, and what each prints."""

import re
from dataclasses import dataclass, field

import numpy as np

from apopt.problem.errors import InputError, suggest
from apopt.solvers.nastran.deck.cards import Line
from apopt.structure.mesh import Ids, joined

_SOLUTIONS = {
    "static": ("1", "101", "STATIC", "STATICS", "SESTATIC", "4", "104", "DIFFEREN"),
    "modes": ("3", "103", "MODES", "MODAL", "NORMAL", "SEMODES"),
    "buckling": ("5", "105", "BUCKLING", "SEBUCKL"),
}
_COMMAND = re.compile(r"\s*(?P<name>[A-Z]+)\s*(?:\((?P<words>[^)]*)\))?\s*=?\s*(?P<value>.*)")
_ALIASES = {"ELST": "STRE", "VECT": "DISP"}
_LONGEST_RANGE = 100_000_000


@dataclass(frozen=True)
class Command:
    line: Line
    words: tuple[str, ...]
    value: str

    @property
    def prints(self) -> bool:
        elsewhere = {"PLOT", "PUNCH"} & set(self.words) and "PRINT" not in self.words
        return self.value != "NONE" and not elsewhere


@dataclass
class Subcase:
    """`commands` are by their first four letters, and include those above the first subcase."""

    number: int
    commands: dict[str, Command] = field(default_factory=dict)

    def prints(self, name: str) -> Command | None:
        command = self.commands.get(name[:4])
        return command if command and command.prints else None


class Control:
    def __init__(self, lines: list[Line]) -> None:
        self.solution = ""
        self.subcases: list[Subcase] = []
        self.first_subcase: Line | None = None
        self._sets: dict[str, str] = {}
        shared, open_set = Subcase(1), None
        for line in lines:
            text = line.text.upper()
            if open_set:
                self._sets[open_set] += text
            elif found := _COMMAND.match(text):
                open_set = self._take(found, line, shared)
            open_set = open_set if text.endswith(",") else None
        self.subcases = self.subcases or [shared]

    def _take(self, found: re.Match[str], line: Line, shared: Subcase) -> str | None:
        """Notes one command. Returns the number of the set that it starts, if it does."""
        name, value = found["name"], found["value"]
        first = next(iter(re.findall(r"\w+", value)), "")
        if name == "SOL":
            self.solution = next((kind for kind, names in _SOLUTIONS.items() if first in names), "")
        elif name == "SUBCASE" and first.isdecimal():
            self.first_subcase = self.first_subcase or line
            self.subcases.append(Subcase(int(first), dict(shared.commands)))
        elif name == "SET":
            self._sets[first] = value.partition("=")[2]
            return first
        else:
            words = tuple(re.findall(r"\w+", found["words"] or ""))
            owner = self.subcases[-1] if self.subcases else shared
            owner.commands[_ALIASES.get(name[:4], name[:4])] = Command(line, words, first)
        return None

    @property
    def load_cases(self) -> list[Subcase]:
        """The second subcase of a buckling run is the eigenvalue problem."""
        return {"static": self.subcases, "buckling": self.subcases[:1]}.get(self.solution, [])

    def members(self, name: str) -> Ids:
        """The numbers in a SET such as `1, 5 THRU 9 EXCEPT 7`."""
        if name not in self._sets:
            raise InputError(f"the case control has no SET {name}. {suggest(name, self._sets)}")
        parts: list[Ids] = []
        excepting = False
        for word, first, last in re.findall(r"(EXCEPT)|(\d{1,9})(?:\s*THRU\s*(\d{1,9}))?", self._sets[name]):
            if word:
                excepting = bool(parts)
            elif excepting and not last and int(first) in parts[-1]:
                parts[-1] = parts[-1][parts[-1] != int(first)]
            else:
                excepting = False
                parts.append(np.arange(int(first), min(int(last or first), _LONGEST_RANGE) + 1))
        return joined(parts)
