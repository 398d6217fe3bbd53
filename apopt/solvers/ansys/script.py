"""An APDL script as a list of commands. It is read, never run: loops and branches are not followed."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from apopt.solvers.deck_files import DEEPEST_INCLUDE, travelling
from apopt.text.encoding import read_text

_ASSIGNMENT = re.compile(r"([A-Z_]\w*(?:\([^=]*\))?)\s*=(.*)")
_COMMAND = re.compile(r"[/*~]?[A-Z_]")
_OPENS, _CLOSES = ("*DO", "*DOWHILE", "*CREATE"), ("*ENDDO", "*ENDIF", "*END")
_WORD = re.compile(r"(?<![\w.])[A-Z_]\w*")


@dataclass(frozen=True)
class Command:
    """In capitals. `NAME = value` is the command *SET with those two fields."""

    file: str
    line: int
    name: str
    fields: list[str]
    depth: int
    """How many loops, branches and macros it stands in."""

    @property
    def place(self) -> str:
        return f"{self.file}, line {self.line}"

    def is_(self, *names: str) -> bool:
        """APDL knows a command by its first four letters."""
        return any(self.name == name or (len(self.name) > 3 and name.startswith(self.name)) for name in names)

    def field(self, index: int) -> str:
        return self.fields[index] if index < len(self.fields) else ""

    def words(self, start: int = 0) -> set[str]:
        return set(_WORD.findall(",".join(self.fields[start:])))


class Script:
    """The files that it reads are read in place, where they lie beside it."""

    def __init__(self, path: Path) -> None:
        self.name, self._folder = path.name, path.parent
        self._macros = {other.stem.upper(): other.name for other in path.parent.glob("*.[mM][aA][cC]")}
        self.opened: list[tuple[str, str]] = []
        """Each file that it opens, and where."""
        self.files = {path.name}
        """Those that hold commands."""
        self.commands = list(self._read(path.name, 0, (path.name,)))

    def all(self, *names: str) -> list[Command]:
        return [command for command in self.commands if command.is_(*names)]

    def _read(self, name: str, depth: int, within: tuple[str, ...]) -> Iterator[Command]:
        for line, text in enumerate(read_text(self._folder / name).split("\n"), 1):
            code = text.partition("!")[0].strip()
            titled = code.upper().startswith(("/COM", "/TIT", "C***"))
            for part in (part.strip() for part in code.split("$") if not titled):
                if not _COMMAND.match(part.upper()):
                    continue
                found = _ASSIGNMENT.fullmatch(part.upper())
                word, *fields = ("*SET", *found.groups()) if found else part.upper().split(",")
                command = Command(name, line, word.strip(), [field.strip() for field in fields], depth)
                yield command
                branch = command.name == "*IF" and command.fields[-1:] == ["THEN"]
                depth = max(depth + (branch or command.is_(*_OPENS)) - command.is_(*_CLOSES), 0)
                if other := self._opened(command, [field.strip(" '") for field in part.split(",")]):
                    self.opened.append((other, command.place))
                    holds_commands = command.is_("/INPUT", "*USE", "CDREAD") or command.name in self._macros
                    if holds_commands and other not in within and len(within) < DEEPEST_INCLUDE:
                        self.files.add(other)
                        yield from self._read(other, depth + (command.name in self._macros), (*within, other))

    def _opened(self, command: Command, written: list[str]) -> str | None:
        """A file that is not there is one that the script writes, or one that Ansys will miss."""
        places = {"/INPUT": (1, ""), "*USE": (1, ""), "CDREAD": (2, "cdb"), "RESUME": (1, "db")}
        places |= {"*VREAD": (2, ""), "*TREAD": (2, ""), "NREAD": (1, "node"), "EREAD": (1, "elem")}
        places |= {"PARRES": (2, "parm"), "IGESIN": (1, "iges"), "MPREAD": (1, ""), "SECREAD": (1, "sect")}
        name = self._macros.get(command.name)
        for word, (index, usual) in places.items():
            if command.is_(word):
                stem, suffix = [*written[index:], "", ""][:2]
                suffix = "" if word == "*USE" else suffix or ("" if "." in stem else usual)
                name = f"{stem}.{suffix}" if suffix else stem
        return name if name and len(name) < 250 and (self._folder / name).is_file() else None

    def analysis(self, before: Command) -> str:
        """What ANTYPE last named: static, modal, buckling or other."""
        earlier = self.commands[: self.commands.index(before)]
        word = next((c.field(0) for c in reversed(earlier) if c.is_("ANTYPE") and c.field(0)), "0")
        kinds = {
            "0": "static",
            "STAT": "static",
            "1": "buckling",
            "BUCK": "buckling",
            "2": "modal",
            "MODA": "modal",
        }
        return kinds.get(word[:4], "other")

    @property
    def solves(self) -> list[Command]:
        return self.all("SOLVE", "LSSOLVE")

    @property
    def element_types(self) -> dict[int, Command]:
        """By their numbers in Ansys's library, such as 181 for SHELL181."""
        found = ((re.fullmatch(r"[A-Z]*(\d+)", command.field(1)), command) for command in self.all("ET"))
        return {int(number[1]): command for number, command in found if number}


def includes(deck: Path) -> list[str]:
    """The files that the script has the solver open, by their names relative to its folder."""
    return travelling([(name, place) for name, place in Script(deck).opened if name != deck.name])
