"""The lines before the bulk data: the solution, its subcases and their combinations, and what each prints."""

import re
from dataclasses import dataclass, field

import numpy as np

from apopt.problem.errors import InputError, suggest
from apopt.solvers.nastran.deck.cards import Card, Line
from apopt.structure.mesh import Ids, joined

_SOLUTIONS = {
    "static": ("1", "101", "STATIC", "STATICS", "SESTATIC", "4", "104", "DIFFEREN"),
    "modes": ("3", "103", "MODES", "MODAL", "NORMAL", "SEMODES"),
    "buckling": ("5", "105", "BUCKLING", "SEBUCKL"),
}
_COMMAND = re.compile(r"\s*(?P<name>[A-Z]2[A-Z]+|[A-Z]+)\s*(?:\((?P<words>[^)]*)\))?\s*=?\s*(?P<value>.*)")
_PLOTTER = re.compile(r"\s*OUTPUT\s*\(", re.IGNORECASE)
_ALIASES = {"ELST": "STRE", "STRS": "STRE", "VECT": "DISP", "FORC": "ELFO"}
_WHOLE_NAMES = ("SUBCOM", "SUBSEQ", "LOADSET", "ELSTRAIN", "PARAM", "OUTPUT", "MODESELECT")
"""Commands whose first four letters are another's, or say too little."""
_LISTS = ("SET", "SUBSEQ")
_LONGEST_RANGE = 100_000_000


@dataclass(frozen=True)
class Command:
    line: Line
    words: tuple[str, ...]
    value: str
    key: str = ""
    """Its first four letters, as a rule. TEMPERATURE(INITIAL) is TINI, and TEMPERATURE(MATERIAL) is TMAT."""
    text: str = ""
    """All that follows its name, through its continuation lines."""
    continued: tuple[Line, ...] = ()

    @property
    def prints(self) -> bool:
        elsewhere = {"PLOT", "PUNCH", "NOPRINT"} & set(self.words) and "PRINT" not in self.words
        return self.value != "NONE" and not elsewhere


@dataclass
class Subcase:
    """`commands` are by their keys, and include those above the first subcase."""

    number: int
    commands: dict[str, Command] = field(default_factory=dict)
    combined: list[tuple["Subcase", float]] = field(default_factory=list)
    """Of a SUBCOM: the subcases that it adds up, with their factors."""

    @property
    def terms(self) -> list[tuple["Subcase", float]]:
        """The solved subcases whose sum it is."""
        return self.combined or [(self, 1.0)]

    def prints(self, name: str) -> Command | None:
        command = self.commands.get(name[:4])
        return command if command and command.prints else None

    def selects(self, key: str) -> int:
        """The set that a command such as LOAD or SPC names, or 0."""
        command = self.commands.get(key)
        return int(command.value) if command and command.value.isdecimal() else 0


class Control:
    def __init__(self, lines: list[Line]) -> None:
        self.solution = ""
        self.subcases: list[Subcase] = []
        self.combinations: list[Subcase] = []
        self.first_subcase: Line | None = None
        self.commands = _commands(lines)
        """Every statement and command in order, but those for a plotter."""
        self.plotter = next((line for line in lines if _PLOTTER.match(line.text)), None)
        self._sets: dict[str, str] = {}
        shared = owner = Subcase(1)
        for command in self.commands:
            if command.key == "SOL":
                self.solution = next(
                    (kind for kind, names in _SOLUTIONS.items() if command.value in names), ""
                )
            elif command.key in ("SUBC", "SUBCOM") and command.value.isdecimal():
                self.first_subcase = self.first_subcase or command.line
                owner = Subcase(int(command.value), dict(shared.commands))
                (self.subcases if command.key == "SUBC" else self.combinations).append(owner)
            elif command.key == "SET":
                self._sets[command.value] = command.text.partition("=")[2]
            else:
                owner.commands[command.key] = command
                if command.key == "SUBSEQ" and self.combinations and owner is self.combinations[-1]:
                    owner.combined = self._terms(command)
        self.subcases = self.subcases or [shared]
        for combination in (c for c in self.combinations if not c.combined):
            raise InputError(f"{lines[0].file}: SUBCOM {combination.number} has no SUBSEQ. Give its factors")

    def _terms(self, command: Command) -> list[tuple[Subcase, float]]:
        """The factors are those of the subcases just before."""
        words = re.findall(r"[^\s,]+", command.text)
        factors = [Card("SUBSEQ", [command.line._replace(text=f",{word}")]).number(0) for word in words]
        if not any(factors) or len(factors) > len(self.subcases):
            raise InputError(
                f"{command.line.place}: SUBSEQ needs a factor, not all zero, for each of the subcases just "
                f"before it. There are {len(self.subcases)} of those"
            )
        return [term for term in zip(self.subcases[-len(factors) :], factors, strict=True) if term[1]]

    @property
    def load_cases(self) -> list[Subcase]:
        """Subcases, then combinations. The later subcases of a buckling run may be eigenvalue problems."""
        named = any(case.selects("STAT") for case in self.subcases)
        static = [
            case
            for case in self.subcases[1:]
            if not case.selects("STAT") and ((named and case.selects("LOAD")) or not case.selects("METH"))
        ]
        cases = {"static": self.subcases + self.combinations, "buckling": self.subcases[:1] + static}
        return cases.get(self.solution, [])

    @property
    def parameters(self) -> list[Card]:
        """Its PARAM commands, as the bulk data would have them."""
        given = (command for command in self.commands if command.key == "PARAM")
        return [
            Card("PARAM", [c.line._replace(text=",".join(["", *re.findall(r"[^\s,=]+", c.text)]))])
            for c in given
        ]

    @property
    def set_names(self) -> list[str]:
        return list(self._sets)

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


def _commands(lines: list[Line]) -> list[Command]:
    commands, rest = [], (line for line in lines if line.included_name is None)
    for line in rest:
        if not (found := _COMMAND.match(line.text.upper())):
            continue
        words, text = tuple(re.findall(r"\w+", found["words"] or "")), found["value"]
        key, continued = _key(found["name"], words), []
        if _PLOTTER.match(line.text):
            break
        while key in _LISTS and text.endswith(",") and (more := next(rest, None)):
            continued.append(more)
            text += more.text.upper()
        value = next(iter(re.findall(r"\w+", text)), "")
        commands.append(Command(line, words, value, key, text, tuple(continued)))
    return commands


def _key(name: str, words: tuple[str, ...]) -> str:
    if name[:4] == "TEMP" and words:
        return {"INIT": "TINI", "MATE": "TMAT", "MAT": "TMAT"}.get(words[0][:4], "TEMP")
    return name if name in _WHOLE_NAMES else _ALIASES.get(name[:4], name[:4])
