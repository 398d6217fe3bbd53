"""The tables of MYSTRAN's .F06 file."""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from apopt.problem.errors import ReadError
from apopt.problem.space import Vector
from apopt.solvers.nastran.deck.cards import Line
from apopt.solvers.nastran.deck.control import Control
from apopt.structure.mesh import Ids
from apopt.text.fixed_width import Chars, char_grid, integers, is_blank, read_listing, reals, sections
from apopt.text.numbers import parse_number

_SECTION = re.compile(rb"OUTPUT FOR (SUBCASE|EIGENVECTOR) +(\d+) *\n")
_TITLES = {
    b"D I S P L A C E M E N T S": "DISPLACEMENT",
    b"S P C   F O R C E S": "SPCFORCES",
    b"S T R E S S E S   I N   L": "STRESS",
    b"A P P L I E D    F O R C E S": "OLOAD",
    b"E N G I N E E R I N G   F O R C E S": "ELFORCE",
}
_TITLE = re.compile(b"|".join(_TITLES))
_TYPE = re.compile(rb"T Y P E   ([^\n]*)")
_FIRST_ROW = re.compile(rb"\n +\d+ ")
_AFTER_ROWS = re.compile(rb"\n *+(?:-----|SPC |>>|MAX|\*|OUTPUT FOR)")
_REAL = re.compile(rb"\d\.\d+(?:E[+-]\d\d|[+-]\d{3})")
_EIGENVALUES = re.compile(
    rb"R E A L   E I G E N V A L U E S.*?NUMBER +ORDER[^\n]*\n\s*?\n((?: +\d[^\n]*\n)+)", re.DOTALL
)
_HEADING_BYTES = 4000
_LINES = ("ROD", "BAR")
_UNSTRESSED = ("ELAS", "BUSH", "USER")


@dataclass(frozen=True)
class Table:
    """`command` is the case control command that prints it; `type` is the element's, for stresses."""

    subcase: int
    command: str
    type: str
    headings: bytes
    start: int
    limit: int

    @property
    def kind(self) -> str:
        """BAR, ROD, SHEAR, SOLID, PLY or SHELL; nothing for a table of nodes."""
        if b"Sigma-xx" in self.headings:
            return "SOLID"
        return "PLY" if b"Normal-1" in self.headings else "SHELL" if b"Fibre" in self.headings else self.type


class F06File:
    """An index of the file's load cases. Mode shapes are passed over."""

    def __init__(self, path: Path) -> None:
        self.name = path.name
        self.data = read_listing(path)
        self._read: dict[Table, tuple[Ids, Vector]] = {}
        if b"MYSTRAN" not in self.data[:2000]:
            raise ReadError(f"{self.name} was not written by MYSTRAN, whose layout is the only one read")
        if error := re.search(rb"\*ERROR[^\n]*", self.data):
            raise ReadError(f"{self.name} says {' '.join(error[0].decode('latin-1').split())}")
        if b"MYSTRAN END" not in self.data[-1000:]:
            raise ReadError(f"{self.name} lacks its closing line: the solver did not finish")
        found = sections(_SECTION, self.data)
        self.sections = [(int(title[2]), title.end(), end) for title, end in found if title[1] == b"SUBCASE"]
        self.tables = [table for section in self.sections if (table := self._table(*section))]

    @cached_property
    def control(self) -> Control:
        """The case control that was analysed, which the file repeats."""
        echo = self.data[: max(self.data.find(b"BEGIN BULK"), 0)].decode("latin-1").partition("CEND")[2]
        return Control([Line(self.name, 0, text.partition("$")[0].rstrip()) for text in echo.splitlines()])

    def _table(self, subcase: int, start: int, limit: int) -> Table | None:
        title = _TITLE.search(self.data, start, min(start + _HEADING_BYTES, limit))
        if not title or not (row := _FIRST_ROW.search(self.data, title.end(), limit)):
            return None
        headings = self.data[title.end() : row.start()]
        named = _TYPE.search(headings)
        type_name = named[1].decode("latin-1").replace(" ", "") if named else ""
        if type_name.startswith(_UNSTRESSED) or (_TITLES[title[0]] == "ELFORCE" and type_name not in _LINES):
            return None
        return Table(subcase, _TITLES[title[0]], type_name, headings, row.start() + 1, limit)

    def tables_of(self, subcase: int, command: str) -> list[Table]:
        return [table for table in self.tables if (table.subcase, table.command) == (subcase, command)]

    def eigenvalues(self) -> Vector:
        """A row for each mode: its eigenvalue and, for vibration, radians, cycles, mass and stiffness."""
        if not (found := _EIGENVALUES.search(self.data)):
            raise ReadError(f"{self.name} holds no eigenvalues")
        rows = [line.replace("*", " ").split()[2:] for line in found[1].decode("latin-1").splitlines()]
        if {len(row) for row in rows} not in ({1}, {5}):
            raise ReadError(f"the eigenvalue table in {self.name} is damaged")
        return np.array([[parse_number(word) for word in row] for row in rows])

    def numbers(self, table: Table) -> tuple[Ids, Vector]:
        """Each row's node or element, and six values that are all in proportion to the loads.

        A stress is xx, yy, zz, xy, yz, zx. Forces are N, Vy, Vz, T, My, Mz, in a row for each end.
        """
        if table not in self._read:
            read = {"STRESS": self._stresses, "ELFORCE": self._end_forces}.get(table.command, self._at_nodes)
            self._read[table] = read(table)
        return self._read[table]

    def _grid(self, table: Table, width: int) -> Chars:
        after = _AFTER_ROWS.search(self.data, table.start, table.limit)
        end = after.start() + 1 if after else self.data.rfind(b"\n", table.start, table.limit) + 1
        grid = char_grid(self.data, table.start, end, width)
        return grid[~is_blank(grid)]

    def _at_nodes(self, table: Table) -> tuple[Ids, Vector]:
        grid = self._grid(table, 108)
        return integers(grid[:, :15]), reals(grid[:, 24:], width=14, decimals=6)

    def _stresses(self, table: Table) -> tuple[Ids, Vector]:
        if table.type == "ROD":
            halves = self._grid(table, 117)[:, 1:].reshape(-1, 58)
            halves = halves[~is_blank(halves)]
            both = np.hstack([halves[:, 8:22], halves[:, 33:47]])
            return integers(halves[:, :8]), _tensor(reals(both, width=14, decimals=6), [0, 3])
        if table.type == "BAR":
            return self._bar_points(table)
        if table.type == "SHEAR":
            return self._shear_panels(table)
        first = self.data[table.start : self.data.find(b"\n", table.start)]
        ends = [number.end() for number in _REAL.finditer(first)]
        if b"Sigma-xx" in table.headings and ends:
            return self._continued(table, ends[0], 14, [0, 1, 2, 3, 4, 5])
        if b"Fibre" in table.headings and len(ends) > 1:
            return self._continued(table, ends[1], 13, [0, 1, 3])
        if b"Normal-1" in table.headings and ends:
            return self._continued(table, ends[0], 13, [0, 1, 3])
        raise ReadError(f"{self.name} has stresses of {table.type} elements in a layout that is not read")

    def _continued(self, table: Table, first_end: int, width: int, places: list[int]) -> tuple[Ids, Vector]:
        """A table in which an element's number stands only on the first of its rows."""
        start = first_end - width
        grid = self._grid(table, start + width * len(places))
        ids = integers(grid[:, :9])
        owners = np.maximum.accumulate(np.where(ids > 0, np.arange(len(ids)), 0))
        return ids[owners], _tensor(reals(grid[:, start:], width, decimals=width - 8), places)

    def _bar_points(self, table: Table) -> tuple[Ids, Vector]:
        """The axial stress, and then with it the bending stress at the four points of each end."""
        grid = self._grid(table, 79)
        if len(grid) % 2:
            raise ReadError(f"{self.name} has a bar with stresses at one end only")
        axial = reals(grid[::2, 65:], width=14, decimals=6)
        points = axial + reals(grid[:, 9:65], width=14, decimals=6).reshape(-1, 8)
        return np.repeat(integers(grid[::2, :9]), 9), _tensor(np.hstack([axial, points]).reshape(-1, 1), [0])

    def _end_forces(self, table: Table) -> tuple[Ids, Vector]:
        if table.type == "ROD":
            thirds = self._grid(table, 16 + 3 * 36)[:, 16:].reshape(-1, 36)
            thirds = thirds[~is_blank(thirds)]
            forces = _tensor(reals(thirds[:, 8:], width=14, decimals=6), [0, 3])
            return np.repeat(integers(thirds[:, :8]), 2), np.repeat(forces, 2, axis=0)
        grid = self._grid(table, 24 + 8 * 14)
        printed = reals(grid[:, 24:], width=14, decimals=6)  # M1 and M2 at each end, V1, V2, N, T.
        ends = printed[:, [[6, 4, 5, 7, 1, 0], [6, 4, 5, 7, 3, 2]]] * [1, 1, 1, 1, -1, 1] + 0.0
        return np.repeat(integers(grid[:, :24]), 2), ends.reshape(-1, 6)

    def _shear_panels(self, table: Table) -> tuple[Ids, Vector]:
        """Two elements to a line, of four words each."""
        words = np.insert(self._grid(table, 130), 130, ord(" "), axis=1).tobytes().decode("latin-1").split()
        if len(words) % 4:
            raise ReadError(f"the shear panel stresses in {self.name} are damaged")
        rows = np.reshape([parse_number(word) for word in words], (-1, 4))
        return rows[:, 0].astype(np.int64), _tensor(rows[:, 1:], [0, 1, 3])


def _tensor(values: Vector, places: list[int]) -> Vector:
    tensor = np.zeros((len(values), 6))
    tensor[:, places] = values
    return tensor
