"""What Ansys prints: the listings of PRNSOL, PRESOL and PRRSOL, and its echo of *GET."""

import re
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from apopt.problem.errors import ReadError
from apopt.problem.space import Vector
from apopt.structure.mesh import Ids
from apopt.text.fixed_width import read_listing
from apopt.text.numbers import parse_number

START, END = "APOPT_START", "APOPT_END"
"""Parameters whose echo marks the listings that `init --from` asks for."""
_UNDEFINED = 7.888609052e-31
"""What Ansys gives a parameter that was never set."""
_UNCONVERGED = ("999999", "******")

_TITLE = re.compile(r"^ ?PRINT +(\w*) *(NODAL|ELEMENT|REACTION) SOLUTIONS? PER \w+", re.MULTILINE)
_AFTER = re.compile(
    r"^ *(?:M[AI][XN]IMUM .*VALUES|TOTAL VALUES|\*GET |PARAMETER |PRINT |\*ENDDO|EXIT )", re.MULTILINE
)
_STATE = re.compile(r" *LOAD STEP= *(\d+) +SUBSTEP= *(\S+)")
_ROW = re.compile(r" *(\d+)(?=[ -]|$)((?:[ .0-9E+-]|NaN|Inf(?:inity)?|\*{4,})*)")
_NUMBER = re.compile(r"-?\d*\.\d*(?:E[+-]\d{2,3}|[+-]\d{3}(?![.\d]))?|NaN|-?Inf\w*|\*{4,}")
_ECHO = re.compile(r"^ *(?:\*GET +(\w+) +FROM .*VALUE= *(\S+)|PARAMETER +(\w+) *= *(\S+))", re.MULTILINE)
_ERROR = re.compile(r"^ *\*\*\* (?:ERROR|FATAL) \*\*\*.*\n((?:.*\S.*\n){0,4})", re.MULTILINE)
_ERROR_COUNT = re.compile(r"NUMBER OF ERROR +MESSAGES ENCOUNTERED= *([1-9]\d*)")
_MASSES = re.compile(
    r"MASS SUMMARY BY ELEMENT TYPE \*+\s+TYPE +MASS *((?:\n +\d+ +\S+ *)+)|TOTAL MASS = *(\S+)"
)
_OF_SECTIONS = ["SEC NODE"]
"""Stands for the heading of a beam's section points, which are no nodes of the model."""
_UNLABELLED = {
    # With /HEADER off there are no headings. These follow from the item and the count of columns.
    ("U", 4): "UX UY UZ USUM",
    ("S", 6): "SX SY SZ SXY SYZ SXZ",
    ("S", 5): "S1 S2 S3 SINT SEQV",
    ("F", 3): "FX FY FZ",
    ("F", 2): "FX FY",
}


@dataclass
class Table:
    """A listing's rows for one state, over any number of pages. A blank entry is zero."""

    analysis: int
    """Counts the analyses that were listed before."""
    step: int
    substep: int
    columns: list[str]
    nodes: list[int] = field(default_factory=list)
    rows: list[list[float]] = field(default_factory=list)

    def values(self, labels: list[str]) -> tuple[Ids, Vector]:
        """A column that the model lacks, such as UZ in a plane, is zero."""
        padded = np.pad(np.array(self.rows), ((0, 0), (0, 1)))
        places = [self.columns.index(label) if label in self.columns else -1 for label in labels]
        return np.array(self.nodes, np.int64), padded[:, places]


class Listing:
    def __init__(self, path: Path) -> None:
        self.name = path.name
        self.text = text = read_listing(path).decode("latin-1")
        if error := _ERROR.search(text):
            raise ReadError(f"{self.name} says *** ERROR *** {' '.join(error[1].split())}")
        if count := _ERROR_COUNT.search(text):
            raise ReadError(f"{self.name} says {' '.join(count[0].split())}")
        self.echoes = [(m.start(), (m[1] or m[3]).upper(), m[2] or m[4]) for m in _ECHO.finditer(text)]
        self._starts = [place for place, name, _ in self.echoes if name == START]
        if len(self._starts) != sum(name == END for _, name, _ in self.echoes):
            raise ReadError(f"{self.name} ends within its listings: the solver did not finish")

    def values(self, name: str) -> list[tuple[int, float]]:
        """Each value that a parameter was given, with the count of the analyses listed before."""
        found = [(self._analysis(place), word) for place, other, word in self.echoes if other == name.upper()]
        values = [(analysis, parse_number(word)) for analysis, word in found]
        if any(value == _UNDEFINED for _, value in values[-1:]):
            raise ReadError(f"{self.name} shows that {name} was used and never set")
        return values

    def _analysis(self, place: int) -> int:
        return max(sum(start <= place for start in self._starts) - 1, 0)

    @cached_property
    def mass(self) -> float | None:
        """From the summary by element type, which has a digit more than the total."""
        found = _MASSES.findall(self.text)
        if by_type := [rows for rows, _ in found if rows]:
            return sum(map(parse_number, by_type[-1].split()[1::2]))
        return parse_number(found[-1][1]) if found else None

    @cached_property
    def tables(self) -> list[Table]:
        """Only those of apopt's requests, if it has any: its own may be of a selection, or in other axes."""
        ends = [place for place, name, _ in self.echoes if name == END]
        spans = list(zip(self._starts, ends, strict=True)) or [(0, len(self.text))]
        tables = []
        for start, stop in spans:
            for title in _TITLE.finditer(self.text, start, stop):
                after = _AFTER.search(self.text, title.end(), stop)
                body = self.text[title.end() : after.start() if after else stop]
                if (
                    not after
                    and stop == len(self.text)
                    and not body.endswith("\n")
                    and " MAPDL " in self.text[:5000]
                ):
                    raise ReadError(f"{self.name} ends within a listing: the solver did not finish")
                item = title[1] or ("F" if title[2] == "REACTION" else "")
                tables += self._tables(item, body.split("\n")[1:], self._analysis(title.start()))
        return [table for table in tables if table.rows]

    def _tables(self, item: str, lines: list[str], analysis: int) -> list[Table]:
        tables: list[Table] = []
        state, columns, pitch = (1, 1), list[str](), 0
        for line in lines:
            if row := _ROW.fullmatch(line):
                if not (numbers := list(_NUMBER.finditer(line, row.end(1)))) or columns == _OF_SECTIONS:
                    continue
                columns = columns or self._unlabelled(item, [parse_number(n[0]) for n in numbers], line)
                if not tables or (tables[-1].step, tables[-1].substep, tables[-1].columns) != (
                    *state,
                    columns,
                ):
                    tables.append(Table(analysis, *state, columns))
                tables[-1].nodes.append(int(row[1]))
                tables[-1].rows.append(self._row(line, row.end(1), numbers, len(columns), pitch))
            elif found := _STATE.match(line):
                if found[2].startswith(_UNCONVERGED):
                    raise ReadError(
                        f"load step {found[1]} did not converge: {self.name} lists it as substep 999999"
                    )
                state = int(found[1]), int(found[2])
            elif "NODE" in (words := line.split())[:2] and all(word.isalnum() for word in words):
                columns = words[1:] if words[0] == "NODE" else _OF_SECTIONS
                centres = [(word.start() + word.end()) / 2 for word in re.finditer(r"\S+", line)][1:]
                pitch = round(centres[1] - centres[0]) if len(centres) > 1 and item in "UF" else 0
        return tables

    def _unlabelled(self, item: str, values: list[float], line: str) -> list[str]:
        labels = _UNLABELLED.get((item, len(values)))
        if (item, len(values)) == ("U", 3):
            labels = (
                "UX UY USUM" if np.isclose(np.hypot(values[0], values[1]), values[2], 1e-3, 0) else "UX UY UZ"
            )
        if not labels:
            raise ReadError(
                f"{self.name} has no heading over '{line.strip()[:60]}'. Print it with /HEADER,ON"
            )
        return labels.split()

    def _row(
        self, line: str, start: int, numbers: list[re.Match[str]], count: int, pitch: int
    ) -> list[float]:
        """A freedom that a node lacks, or in which it is not held, is left blank."""
        if len(numbers) == count and not _NUMBER.sub("", line[start:]).strip():
            return [parse_number(number[0]) for number in numbers]
        places = [(number.start() - start) // pitch for number in numbers] if pitch else [count]
        if len(set(places)) < len(numbers) or max(places, default=0) >= count:
            raise ReadError(f"the row '{' '.join(line.split())[:100]}' of {self.name} is damaged")
        row = [0.0] * count
        for place, number in zip(places, numbers, strict=True):
            row[place] = parse_number(number[0])
        return row
