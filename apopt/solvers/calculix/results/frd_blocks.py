"""The blocks of a CalculiX .frd file, in its text form."""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from apopt.problem.errors import ReadError
from apopt.problem.space import Vector
from apopt.structure.mesh import Ids
from apopt.text.fixed_width import char_grid, integers, read_listing, reals
from apopt.text.numbers import parse_number

_COLUMNS = {"DISP": 3, "FORC": 3, "STRESS": 6}
_RESULT = re.compile(
    rb"\n    1PSTEP[^\n]* (?P<step>\d+) *\n(?:    1P[^\n]*\n)*"
    rb"  100C.{6}(?P<time>.{12})(?P<count>[ \d]{11}\d).{20}(?P<analysis>[ \d]\d)[^\n]*(?P<form>\d) *\n"
    rb" -4  (?P<name>\S+)[^\n]*\n(?: -5[^\n]*\n)*"
)
_MESH = re.compile(rb"\n    (?P<part>[23])C +\d+ +(?P<form>\d) *\n")


@dataclass(frozen=True)
class Block:
    name: str
    step: int
    analysis: int
    time: float
    count: int
    start: int


class FrdFile:
    """An index of the file. A block's numbers are read when they are asked for."""

    def __init__(self, path: Path) -> None:
        self.name = path.name
        self.data = read_listing(path)
        self._read: dict[Block, tuple[Ids, Vector]] = {}
        if not self.data[-100:].rstrip().endswith(b" 9999"):
            raise ReadError(f"{self.name} lacks its closing line: the solver did not finish")
        self.blocks = [self._block(found) for found in _RESULT.finditer(self.data)]

    def _block(self, found: re.Match[bytes]) -> Block:
        if found["form"] != b"1":
            raise ReadError(f"{self.name} is binary. Write *NODE FILE and *EL FILE in place of *... OUTPUT")
        name, time = found["name"].decode("latin-1"), parse_number(found["time"].decode("latin-1"))
        return Block(name, int(found["step"]), int(found["analysis"]), time, int(found["count"]), found.end())

    def _end(self, start: int) -> int:
        if (end := self.data.find(b"\n -3", start - 1)) < 0:
            raise ReadError(f"{self.name} has a block with no end")
        return end + 1

    def numbers(self, block: Block) -> tuple[Ids, Vector]:
        """The node of each row, and its values. Stresses are in the order xx, yy, zz, xy, yz, zx."""
        if block not in self._read:
            grid = char_grid(self.data, block.start, self._end(block.start), 13 + 12 * _COLUMNS[block.name])
            if len(grid) != block.count:
                raise ReadError(
                    f"{self.name} has {len(grid)} rows of {block.name}, and promises {block.count}"
                )
            self._read[block] = integers(grid[:, 3:13]), reals(grid[:, 13:], width=12, decimals=5)
        return self._read[block]

    @cached_property
    def _connections(self) -> tuple[Ids, Ids]:
        """Each element beside each of its nodes, which for shells and beams are not the deck's."""
        found = next((found for found in _MESH.finditer(self.data) if found["part"] == b"3"), None)
        if found is None:
            raise ReadError(f"{self.name} lists no elements")
        grid = char_grid(self.data, found.end(), self._end(found.end()), 103)
        heads = grid[:, 2] == ord("1")
        owners = integers(grid[heads, 3:13])[np.cumsum(heads)[~heads] - 1]
        return np.repeat(owners, 10), integers(grid[~heads, 3:].reshape(-1, 10))

    def nodes_of(self, elements: Ids) -> Ids:
        owners, nodes = self._connections
        return np.unique(nodes[np.isin(owners, elements) & (nodes > 0)])
