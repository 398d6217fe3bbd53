"""The pages of an .f06 file from MSC or Simcenter Nastran, gathered into tables."""

import re
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from apopt.problem.errors import ReadError
from apopt.problem.space import Vector
from apopt.solvers.nastran.msc.rows import Rows
from apopt.text.fixed_width import read_listing
from apopt.text.numbers import parse_number

_TITLES = {
    "DISPLACEMENT": b"D I S P L A C E M E N T   V E C T O R",
    "SPCFORCES": b"F O R C E S   O F   S I N G L E",
    "STRESS": b"S T R E S S ",
    "FORCE": b"F O R C E ",
    "EIGENVALUES": b"R E A L   E I G E N V A L U E S",
}
_OF_ELEMENTS = re.compile(r"(?:STRESS|FORCE)(?:ES|S|(DISTRIBUTION))IN(.*?)\((\w+)\)")
_CASE = re.compile(rb".*\n.*\n.{100}.*?(?:SUBCASE|SUBCOM|SYMCOM|REPCASE|SYM) +(\d+)")
_OTHER_STATE = re.compile(rb"\n.? *(?:EIGENVALUE|LOAD STEP|TIME|FREQUENCY|POINT-ID|ELEMENT-ID) += ")
_ROW = rb"[-+ .0-9/A-EGILPRSTXYZ]*+(?:(?<=CE)N[-+ .0-9/A-ELRTXYZ]*+)?\n"
_NOT_A_ROW = rb"(?![ 0] +(?:-?\d|NaN|-?Inf|[XYZ] +(?:-?\d|NaN|-?Inf)))(?:[ 0][^\n]*)?\n"
_BODY = re.compile(rb"\n(?:%s){0,8}+((?:[ 0]%s|\n)*+)" % (_NOT_A_ROW, _ROW))
_SPOILT = re.compile(rb"[ 0] +[-\dXYZNI][^\n]*?(?:NaN|NAN|Inf|INF|\*{6}|\dE[+-]\d\d)[^\n]*")
_MESSAGE = rb"(?:USER|SYSTEM) %s MESSAGE[^\n]*(?:\n(?!1|.? *\*\*\*|.? *\^\^\^)[^\n]*\S[^\n]*){0,3}"
_MASS = re.compile(rb"MASS AXIS SYSTEM \(S\) +MASS[^\n]*\n +X +(\S+)[^\n]*\n +Y +(\S+)[^\n]*\n +Z +(\S+)")
_RESULTANT = re.compile(
    rb"\n0 +(\d+) +FX |\n +TOTALS((?: +\S+){6})|\n.? *(?:\*\*\*|[A-Z]+ +RESULTANT|MAXIMUM)"
)
_EPSILON = re.compile(rb"EXTERNAL WORK[^\n]*\n((?: +\d+ +\S+ +\S+[^\n]*\n)+)")


class Kind(NamedTuple):
    """Which table: for those of elements, with their card and their family of layouts."""

    subcase: int
    request: str
    card: str = ""
    family: str = ""


class F06File:
    """An index of the file's load cases. Mode shapes, and their stresses, are passed over."""

    def __init__(self, path: Path) -> None:
        self.name = path.name
        self.data = read_listing(path)
        if b"MYSTRAN" in self.data[:2000]:
            raise ReadError(f"{self.name} was written by MYSTRAN. Use `adapter: mystran`")
        text = np.frombuffer(self.data, np.uint8)
        self._letters = np.flatnonzero(text > ord("E"))
        self._which = text[self._letters]
        if fatal := next(self.messages("FATAL"), None):
            raise ReadError(f"{self.name} says {fatal}")
        if b"END OF JOB" not in self.data[-20_000:]:
            raise ReadError(f"{self.name} lacks its closing line, END OF JOB: the solver did not finish")
        self._pages: dict[str, dict[Kind, list[int]]] = {}
        self._rows: dict[Kind, Rows] = {}

    def messages(self, severity: str) -> Iterator[str]:
        """The solver's words. A bare FATAL is no sign: good runs print it, and comments may."""
        pattern = re.compile(_MESSAGE % severity.encode())
        for place in self._places(f"{severity} MESSAGE".encode()):
            start = self.data.rfind(b"\n", 0, place) + 1
            found = pattern.search(self.data, start, place + 1000)
            if found and not self.data[start : found.start()].strip(b" 0*^"):
                yield " ".join(found[0].decode("latin-1").split())

    def kinds(self, request: str, subcase: int | None = None) -> list[Kind]:
        """The tables that a request printed, for one subcase or for all."""
        if request not in self._pages:
            self._pages[request] = self._index(request)
        return [kind for kind in self._pages[request] if subcase in (None, kind.subcase)]

    def rows(self, kind: Kind) -> Rows:
        if kind not in self._rows:
            self._rows[kind] = Rows([self._body(start) for start in self._pages[kind.request][kind]])
        return self._rows[kind]

    def _places(self, words: bytes) -> list[int]:
        """Numbers hold no letter beyond E, so only the few places that do are tried."""
        text, anchor = np.frombuffer(self.data, np.uint8), words.index(max(words))
        places = self._letters[self._which == words[anchor]] - anchor
        places = places[(places >= 0) & (places <= len(text) - len(words))]
        for offset, letter in enumerate(words):
            places = places[text[places + offset] == letter]
        return list(places.tolist())

    def _index(self, request: str) -> dict[Kind, list[int]]:
        data, pages = self.data, defaultdict(list)
        named: dict[bytes, tuple[str, str] | None] = {}
        for place in self._places(_TITLES[request]):
            start, end = data.rfind(b"\n", 0, place) + 1, data.find(b"\n", place)
            if (title := data[start:end]) not in named:
                named[title] = _named(request, title)
            top = data.rfind(b"\n1", 0, start) + 1
            stated = data.find(b"=", top, start + 30) >= 0 and _OTHER_STATE.search(data, top, start + 30)
            if stated or not (names := named[title]):
                continue
            subcase = int(found[1]) if (found := _CASE.match(data, top, start)) else 1
            pages[subcase, names].append(end)
        return {Kind(subcase, request, *names): starts for (subcase, names), starts in pages.items()}

    def _body(self, start: int) -> bytes:
        """The rows below a title, which end where a message or the next page begins."""
        found = _BODY.match(self.data, start)
        assert found
        if spoilt := _SPOILT.match(self.data, found.end()):
            words = " ".join(spoilt[0].decode("latin-1").split())
            raise ReadError(f"{self.name} has a row that is not all finite numbers: {words[:100]}")
        return found[1]

    def eigenvalues(self, subcase: int) -> Vector:
        """A row for each mode: its eigenvalue and its cycles. Residual vectors are no modes."""
        modes: dict[int, Vector] = {}
        for kind in self.kinds("EIGENVALUES", subcase):
            for start in self._pages[kind.request][kind]:
                if b"AFTER AUGMENTATION" not in self.data[start : start + 300]:
                    rows = Rows([self._body(start)])
                    modes |= zip(rows.labels.tolist(), rows.values([0, 2]), strict=True)
        return np.array(list(modes.values())).reshape(-1, 2)

    @cached_property
    def mass(self) -> float | None:
        """From the last weight table, in the units of the densities. Scalar masses act along one axis."""
        found = _MASS.match(self.data, max(self.data.rfind(b"MASS AXIS SYSTEM"), 0))
        return max(map(_number, found.groups())) if found else None

    def resultants(self, of: str) -> dict[int, Vector]:
        """Each subcase's total force and moment of OLOAD, SPCFORCE or MPCFORCE, in the basic system."""
        totals: dict[int, Vector] = {}
        for place in self._places(f"{of:<9}RESULTANT".encode()):
            subcase = None
            for found in _RESULTANT.finditer(self.data, place + 18):
                if found[1]:
                    subcase = int(found[1])
                elif found[2] and subcase is not None:
                    totals[subcase] = np.array([_number(word) for word in found[2].split()])
                else:
                    break
        return totals

    @cached_property
    def residual(self) -> float:
        """The largest share of a static load's work that the solution leaves out of balance."""
        tables = (_EPSILON.match(self.data, place) for place in self._places(b"EXTERNAL WORK"))
        lines = [line for table in tables if table for line in table[1].splitlines()]
        return float(np.max([abs(_number(line.split()[1].rstrip(b"*"))) for line in lines], initial=0))


def _number(word: bytes) -> float:
    return parse_number(word.decode("latin-1"))


def _named(request: str, title: bytes) -> tuple[str, str] | None:
    """The card and the family of a table of elements. None for a title of something else."""
    if not title[1:].lstrip().startswith(_TITLES[request]):
        return None
    if request not in ("STRESS", "FORCE"):
        return "", ""
    if not (found := _OF_ELEMENTS.match(title[1:].decode("latin-1").replace(" ", ""))):
        return None
    card = found[3] if found[3].startswith("C") else f"C{found[3]}"
    if found[1]:
        return card, "stations"
    if "LAYERED" in found[2]:
        return card, "plies"
    return card, next((family for family, cards in FAMILIES.items() if card in cards), "")


FAMILIES = {
    "rods": ("CROD", "CONROD", "CTUBE"),
    "bars": ("CBAR",),
    "beams": ("CBEAM",),
    "panels": ("CSHEAR",),
    "shells": ("CQUAD4", "CQUAD8", "CQUADR", "CTRIA3", "CTRIA6", "CTRIAR"),
    "solids": ("CHEXA", "CPENTA", "CTETRA", "CPYRAM"),
}
"""The elements whose stresses are read, by the layout of their tables."""
