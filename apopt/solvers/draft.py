"""A study in the making: the sizes found in a deck, and the deck's text with placeholders for them."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from apopt.text.encoding import read_text


@dataclass(frozen=True)
class Size:
    name: str
    value: float
    meaning: str


@dataclass
class Draft:
    """`decks` are the user's deck and those that it includes, in `folder`. They are only read."""

    adapter: str
    folder: Path
    decks: set[str]
    sizes: dict[str, Size] = field(default_factory=dict)
    fits: dict[str, str] = field(default_factory=dict)
    """Constraints that keep a section's dimensions possible."""
    quantities: set[str] = field(default_factory=set)
    """The outputs that the deck can give."""
    goal: str = "minimize"
    objective: str = "mass"
    entries: dict[str, dict[str, tuple[str, str]]] = field(default_factory=dict)
    """What it adds to the study, by section and key: a line of YAML, and a comment."""
    files: dict[str, str] = field(default_factory=dict)
    """Further files to write beside the study, by name."""
    is_analysis: bool = True
    """Whether the user's deck is a plain analysis of the start design, to compare with and to refine."""
    reference_load: float | None = None
    notes: list[str] = field(default_factory=list)
    _lines: dict[str, list[str]] = field(default_factory=dict)
    _added: dict[tuple[str, int], list[str]] = field(default_factory=dict)

    def add_size(self, symbol: str, owner: str, value: float, meaning: str) -> str:
        """Returns the variable's name, which no other has."""
        name = stem = re.sub(r"\W+", "_", f"{symbol}_{owner.lower()}", flags=re.ASCII).rstrip("_")
        copies = 1
        while name in self.sizes:
            copies += 1
            name = f"{stem}_{copies}"
        self.sizes[name] = Size(name, value, meaning)
        return name

    def add(self, section: str, key: str, value: str, comment: str = "") -> None:
        """Writes `key: value` under any section of the study, such as variables, outputs or constraints."""
        self.entries.setdefault(section, {})[key] = (value, comment)

    def add_fit(self, inner: list[str], outer: str) -> None:
        """Walls, or a bore, must together be less than the dimension that holds them."""
        self.fits[f"{inner[0]}_in_{outer}"] = f"{' + '.join(inner)} <= 0.999 * {outer}"

    def line(self, file: str, number: int) -> str:
        return self._file(file)[number - 1]

    def replace(self, file: str, number: int, text: str) -> None:
        self._file(file)[number - 1] = text

    def insert(self, file: str, before: int, lines: list[str]) -> None:
        self._added.setdefault((file, before), []).extend(lines)

    def content(self, file: str) -> bytes:
        """A file of the template. A deck is saved as plain UTF-8, which is all that the solvers read."""
        if file not in self.decks:
            return (self.folder / file).read_bytes()
        numbered = enumerate(self._file(file), 1)
        lines = (new for number, old in numbered for new in (*self._added.get((file, number), ()), old))
        return "\n".join(lines).encode("utf-8")

    def _file(self, file: str) -> list[str]:
        if file not in self._lines:
            # Braces, which can only be in a comment or title, must not read as a placeholder.
            self._lines[file] = re.sub(r"\{(?=[{%])", "{ ", read_text(self.folder / file)).split("\n")
        return self._lines[file]
