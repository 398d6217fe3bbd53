"""The blocks of a CalculiX .dat file, and which step each belongs to.

The file names no steps, and its times repeat: a *BUCKLE step prints its base state and modes at the time
when the step before it ended, and a *FREQUENCY step prints modes at the time when the next one will end.
So a block is placed by its time, by the eigenvalue tables round it, and by what the deck asks for.
"""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

import numpy as np

from apopt.problem.errors import ReadError
from apopt.problem.space import Vector
from apopt.solvers.calculix.deck.steps import Step
from apopt.structure.mesh import Ids
from apopt.text.fixed_width import char_grid, integers, read_listing, reals, sections
from apopt.text.numbers import parse_number

_HEADING = re.compile(rb"\n *+(?!NaN|Inf)([A-Za-z(][^\n]*)")
_BLOCK = re.compile(r"(?P<title>.*?) ?(?:\(.*\))? ?for ?set (?P<set>\S+) and time +(?P<time>\S+)")
_NUMBERED_LINE = re.compile(rb"^ +\d+ +\S[^\n]*", re.MULTILINE)
_TABLES = {"EIGENVALUEOUTPUT": "FREQUENCY", "BUCKLINGFACTOROUTPUT": "BUCKLE"}
_TABLE_HEADINGS = ("MODENO", "NODALMODENO", "DIAMETER", "REALPART", "(RAD/TIME)", "FACTOR")
# A title's key, the width of the numbers that label a row, and the values read from it.
_LAYOUTS = {
    "displacements": ("U", 10, 3),
    "forces": ("RF", 10, 3),
    "stresses": ("S", 14, 6),
    "mass": ("EMAS", 10, 1),
    "volume": ("EVOL", 10, 1),
    "total force": ("total RF", 6, 3),
    "total mass": ("total EMAS", 6, 1),
    "total volume": ("total EVOL", 6, 1),
}


@dataclass(frozen=True)
class Block:
    title: str
    time: float
    tables_before: int
    start: int
    end: int


@dataclass
class Table:
    """Eigenvalues: the headings without blanks, and the rows."""

    kind: str
    headings: str = ""
    rows: list[list[float]] = field(default_factory=list)


class DatFile:
    """An index of the file. A block's numbers are read when they are asked for."""

    def __init__(self, path: Path) -> None:
        self.name = path.name
        self.data = read_listing(path)
        self.tables: list[Table] = []
        self.blocks: dict[tuple[str, str], list[Block]] = defaultdict(list)
        self._read: dict[Block, tuple[Ids, Vector]] = {}
        if not self.data.endswith(b"\n"):
            raise ReadError(f"{self.name} stops in the middle of a line: the solver did not finish")
        table: Table | None = None
        for heading, following in sections(_HEADING, self.data):
            end = min(following + 1, len(self.data))
            table = self._index(heading[1].decode("latin-1"), heading.end() + 1, end, table)

    def _index(self, heading: str, start: int, end: int, table: Table | None) -> Table | None:
        """Notes what follows a heading. Returns the eigenvalue table that is still open."""
        packed = heading.replace(" ", "")
        if packed in _TABLES:
            self.tables.append(Table(_TABLES[packed]))
            return self.tables[-1]
        if table and not table.rows and packed.startswith(_TABLE_HEADINGS):
            table.headings += packed
            lines = _NUMBERED_LINE.findall(self.data[start:end])
            table.rows = [[parse_number(word) for word in line.decode("latin-1").split()] for line in lines]
            return table
        if (found := _BLOCK.match(heading)) and found["title"] in _LAYOUTS:
            block = Block(found["title"], parse_number(found["time"]), len(self.tables), start, end)
            self.blocks[_LAYOUTS[block.title][0], found["set"].upper()].append(block)
        return None

    def numbers(self, block: Block) -> tuple[Ids, Vector]:
        """The node or element of each row, and its values."""
        if block not in self._read:
            _, indent, count = _LAYOUTS[block.title]
            grid = char_grid(self.data, *self._without_blank_lines(block), indent + 14 * count)
            ids = integers(grid[:, : min(indent, 10)])
            self._read[block] = ids, reals(grid[:, indent:], width=14, decimals=6)
        return self._read[block]

    def _without_blank_lines(self, block: Block) -> tuple[int, int]:
        first, last = block.start, block.end
        while first < last and self.data[first] in b" \n":
            first += 1
        while last > first and self.data[last - 1] in b" \n":
            last -= 1
        if first >= last:
            return 0, 0
        return self.data.rfind(b"\n", 0, first) + 1, self.data.find(b"\n", last) + 1


def _table_count(step: Step) -> int:
    """A step with cyclic symmetry prints a table for each nodal diameter."""
    if step.kind not in ("FREQUENCY", "BUCKLE", "COMPLEXFREQUENCY"):
        return 0
    for card in step.cards:
        if card.keyword == "SELECTCYCLICSYMMETRYMODES":
            lowest = card.number("NMIN", 0)
            return int(card.number("NMAX", lowest) - lowest) + 1
    return 1


def _tables_before(steps: list[Step], step: Step) -> int:
    return sum(_table_count(earlier) for earlier in steps[: step.number - 1])


def _unfinished(dat: DatFile, step: Step, what: str) -> ReadError:
    return ReadError(f"{dat.name} lacks {what} of {step}: the solver did not finish it")


def step_tables(dat: DatFile, steps: list[Step], step: Step) -> list[Table]:
    first, count = _tables_before(steps, step), _table_count(step)
    tables = dat.tables[first : first + count]
    if len(tables) < count or not all(table.kind == step.kind and table.rows for table in tables):
        raise _unfinished(dat, step, "the eigenvalues")
    return tables


def _copies(step: Step, key: str, set_name: str) -> int:
    """How many times a step prints a block: a request that is repeated is answered twice."""
    useless = "NO" if key.startswith("total") else "ONLY"
    return sum(r.set == set_name and r.totals != useless for r in step.asking(key.removeprefix("total ")))


def same_time(printed: float, time: float, digits: int = 7) -> bool:
    return abs(printed - time) <= abs(time) * 10.0 ** (1 - digits)


def case_blocks(dat: DatFile, steps: list[Step], step: Step, key: str, set_name: str) -> list[Block]:
    """A block for each increment that a step printed, the last at its end."""
    window = _tables_before(steps, step)
    blocks = [block for block in dat.blocks[key, set_name] if block.tables_before == window]
    rivals = [s for s in steps if s.kind != "FREQUENCY" and same_time(s.end, step.end)]
    copies = {s.number: _copies(s, key, set_name) for s in rivals if _tables_before(steps, s) == window}
    after = sum(count for number, count in copies.items() if number > step.number)
    modes = _modes_printed(dat, steps, step, key, set_name)
    blocks = blocks[modes:]
    if step.ends_when_steady and (later := [block for block in blocks if block.time > step.start]):
        return later
    final = [i for i, block in enumerate(blocks) if same_time(block.time, step.end)]
    if len(final) < max(sum(copies.values()), 1):
        raise _unfinished(dat, step, f"the final {key} for set {set_name} (time {step.end:g})")
    last = final[-1 - after]
    # After TIME RESET the same times come again, so the step's own are the last that rise to its end.
    first = max((i for i in range(1, last + 1) if blocks[i].time < blocks[i - 1].time), default=0)
    during = [
        b for b in blocks[first:last] if step.start < b.time < step.end and not same_time(b.time, step.start)
    ]
    return [*during, blocks[last]]


def _modes_printed(dat: DatFile, steps: list[Step], step: Step, key: str, set_name: str) -> int:
    """How many mode shapes follow the last eigenvalue table before this step."""
    earlier = [s for s in steps[: step.number - 1] if _table_count(s)]
    if not 0 < (window := _tables_before(steps, step)) <= len(dat.tables):
        return 0
    return len(dat.tables[window - 1].rows) * _copies(earlier[-1], key, set_name)


def mode_blocks(dat: DatFile, steps: list[Step], step: Step, set_name: str) -> list[Block]:
    """The displacement blocks of an eigenvalue step, a mode each. With cyclic symmetry, the real parts."""
    shapes = []
    for number, table in enumerate(step_tables(dat, steps, step), _tables_before(steps, step) + 1):
        blocks = [block for block in dat.blocks["U", set_name] if block.tables_before == number]
        stride = _copies(step, "U", set_name) * (2 if "DIAMETER" in table.headings else 1)
        if len(blocks) < stride * len(table.rows):
            raise _unfinished(dat, step, "some mode shapes")
        shapes += blocks[: stride * len(table.rows) : stride]
    return shapes


def first_rows(ids: Ids, lengths: list[int]) -> np.ndarray:
    """Of blocks laid end to end, the rows whose node or element no earlier block has."""
    keep = np.ones(len(ids), bool)
    for start, end in pairwise(np.cumsum(lengths)):
        keep[start:end] = ~np.isin(ids[start:end], ids[:start])
    return keep
