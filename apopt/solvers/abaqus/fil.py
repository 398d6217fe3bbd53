"""The results file as text: records of whole numbers (I), reals (D) and eight letters (A), 80 to a line."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from apopt.problem.errors import ReadError
from apopt.problem.space import Vector
from apopt.structure.mesh import Ids
from apopt.text.fixed_width import read_listing
from apopt.text.numbers import parse_number

# The keys of records.
_POINT, _STRESS, _DISPLACEMENT = b"1", b"11", b"101"
_ELEMENT, _MORE_NODES, _NODE, _LABEL = b"1900", b"1990", b"1901", b"1940"
_INCREMENT, _END = b"2000", b"2001"
_SETS = {b"1931": "node", b"1933": "element"}
_MORE_MEMBERS = (b"1932", b"1934")
_FREEDOMS = b"1902"

_RECORD = re.compile(rb"\*I[ \d]\d\d+I[ \d]\d(\d+)((?:[^*A]++|A.{8})*+)")
_ITEM = re.compile(rb"I[ \d]\d(-?\d+)|D(.{22})|A(.{8})")
_WHOLE = re.compile(rb"I[ \d]\d(-?\d+)")
_POINT_ITEMS = re.compile(rb"I..(\d+)I..(\d+)I..\d+I..(\d+)A.{8}I..(\d)I..(\d)")
_LINE, _REAL = 80, 23
_AVERAGED = 4
"""Where values are averaged at a node, its number stands in the place of an element's."""
_MODAL = (41, 42)
"""The procedures whose increments are mode shapes."""


@dataclass
class Increment:
    step: int
    points: list[bytes] = field(default_factory=list)
    tensors: list[bytes] = field(default_factory=list)
    moved: list[bytes] = field(default_factory=list)


class FilFile:
    def __init__(self, path: Path) -> None:
        self.name = path.name
        lines = read_listing(path).split(b"\n")
        if not lines[0].startswith(b"*I"):
            raise ReadError(f"{self.name} is not text. Add *FILE FORMAT, ASCII to the deck's first step")
        self.increments: list[Increment] = []
        """Those of load cases: mode shapes are passed over."""
        self._model: list[tuple[bytes, bytes]] = []
        increment, point, key = None, b"", b""
        for key, body in _RECORD.findall(b"".join(line.ljust(_LINE) for line in lines)):
            if key == _INCREMENT:
                procedure, step, *_ = [*map(int, _WHOLE.findall(body)), 0, 0]
                increment = Increment(step)
                self.increments += [increment] * (procedure not in _MODAL)
            elif increment is None:
                self._model.append((key, body))
            elif key == _POINT:
                point = body
            elif key == _STRESS:
                increment.points.append(point)
                increment.tensors.append(body)
            elif key == _DISPLACEMENT:
                increment.moved.append(body)
        if key != _END:
            raise ReadError(f"{self.name} ends within an increment: the solver did not finish")

    @cached_property
    def nodes(self) -> tuple[Ids, Vector]:
        """Their numbers, and x, y, z."""
        return self._at_nodes([body for key, body in self._model if key == _NODE], [0, 1, 2])

    @cached_property
    def elements(self) -> dict[str, tuple[Ids, list[list[int]]]]:
        """For each type, the elements' numbers and their nodes."""
        found: dict[str, list[list[int]]] = defaultdict(list)
        row: list[int] = []
        for key, body in self._model:
            if key == _ELEMENT:
                number, kind, *nodes = _items(body)
                found[kind.decode("latin-1").strip()].append(row := [int(number), *map(int, nodes)])
            elif key == _MORE_NODES:
                row += map(int, _items(body))
        return {kind: (np.array([r[0] for r in rows]), [r[1:] for r in rows]) for kind, rows in found.items()}

    @cached_property
    def sets(self) -> dict[tuple[str, str], Ids]:
        """By `node` or `element`, and name. A name of more than eight letters is given by a number."""
        labels = {
            items[0]: b"".join(items[1:])
            for key, body in self._model
            if key == _LABEL and (items := _items(body))
        }
        found: dict[tuple[str, str], list[bytes]] = {}
        members: list[bytes] = []
        for key, body in self._model:
            if key in _SETS:
                label, *members = _items(body)
                name = labels.get(label.strip(), label).decode("latin-1").replace(" ", "").upper()
                found[_SETS[key], name] = members
            elif key in _MORE_MEMBERS:
                members += _items(body)
        return {name: np.array(list(map(int, members)), np.int64) for name, members in found.items()}

    def displacements(self, increment: Increment) -> tuple[Ids, Vector]:
        """Each node's x, y and z. A record holds only the freedoms that the model has."""
        places = next(
            (list(map(int, _items(body))) for key, body in self._model if key == _FREEDOMS), [1, 2, 3]
        )
        nodes, values = self._at_nodes(increment.moved, [place - 1 for place in places[:3]])
        nodes, rows = np.unique(nodes, return_index=True)
        return nodes, values[rows]

    def stresses(self, increment: Increment) -> tuple[Ids, Ids, Vector]:
        """Each point's element, its position (0 for an integration point), and xx, yy, zz, xy, yz, zx."""
        heads = [found.groups() if (found := _POINT_ITEMS.match(body)) else None for body in increment.points]
        if None in heads:
            raise ReadError(f"{self.name} has a stress of no element: it is damaged")
        elements, _, positions, direct, shear = np.array(heads, "S10").astype(np.int64).reshape(-1, 5).T
        tensor = np.zeros((len(elements), 6))
        for normals, shears in set(zip(direct.tolist(), shear.tolist(), strict=True)):
            rows = np.flatnonzero((direct == normals) & (shear == shears))
            columns = [0, 1, 2][:normals] + [3, 5, 4][:shears]  # Abaqus gives 12, 13, 23.
            tensor[rows[:, None], columns] = self._reals([increment.tensors[i] for i in rows], len(columns))
        order = np.flatnonzero(positions != _AVERAGED)
        order = order[np.argsort(elements[order], kind="stable")]
        return elements[order], positions[order], tensor[order]

    def _at_nodes(self, bodies: list[bytes], columns: list[int]) -> tuple[Ids, Vector]:
        """A column that a record lacks, or that is negative, is zero."""
        split = [body.partition(b"D") for body in bodies]
        width = max(columns) + 1
        zero = b"D 0.000000000000000D+00" * width
        values = self._reals(
            [(mark + rest.rstrip() + zero)[: width * _REAL] for _, mark, rest in split], width
        )
        nodes = np.array([int(number[3:]) for number, _, _ in split], np.int64)
        return nodes, np.where(np.array(columns) < 0, 0, values[:, columns])

    def _reals(self, bodies: list[bytes], count: int) -> Vector:
        text = b"".join(bodies)
        if len(text) != len(bodies) * count * _REAL:
            raise ReadError(f"{self.name} has a record of the wrong length: it is damaged")
        chars = np.frombuffer(text.replace(b"D", b"E"), np.uint8).reshape(-1, _REAL)
        words = np.ascontiguousarray(chars[:, 1:]).view(f"S{_REAL - 1}").ravel()
        try:
            values = words.astype(float)
        except ValueError:  # Such as 1.000000000000000-100.
            values = np.array([parse_number(word.decode("latin-1")) for word in words.tolist()])
        return values.reshape(len(bodies), count)


def _items(body: bytes) -> list[bytes]:
    return [b"".join(item) for item in _ITEM.findall(body)]
