"""A model's bars and beams with their forces, and the straight members that they make up."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from apopt.problem.labelled import Labelled
from apopt.problem.space import Vector
from apopt.structure.mesh import Ids

FORCES = ("N", "Vy", "Vz", "T", "My", "Mz")
LAYOUT = ("member", "start", "stop", "length", "cos", "sin", "A", "Iy", "Iz", "free", "bowed")
"""For a segment: its member's number; where it starts and stops, as shares of the member's length; that
length; the member's y axis in the element's y and z; the model's section in the member's axes; whether the
member is a cantilever; and whether the analysis has followed its bowing."""
SET_SEPARATOR = "\t"
_STRAIGHT = np.cos(np.radians(10))
_BOWING_ELEMENTS = 3


class Chooser(Protocol):
    def __call__(
        self, name: str, modulus: float, area: float, inertias: tuple[float, float] | None, shape: str | None
    ) -> str:
        """The variable for the set of this name, which starts at a section like today's.

        `inertias` are the larger and the smaller; a bar has none. `shape` is I, box or round, if the card
        can hold no other.
        """


@dataclass
class Frame:
    """What a solver's folder tells of a finished analysis. Arrays have a row for each element."""

    elements: Ids
    nodes: Ids
    ends: Vector
    """(elements, 2, 3)"""
    y_axes: Vector
    """Towards each element's y. Zero for a bar, which has no bending."""
    sections: Vector
    """The area, and the second moments about y and z. NaN where not known."""
    sets: Mapping[str, Collection[int]]
    held: Mapping[int, Collection[int]]
    """For each supported node, the directions 0 to 2 in which it cannot move."""
    cases: list[str] | list[int]
    forces: Vector
    """(cases, segments, 2, FORCES): at both ends of each segment, on the face that looks along the element,
    in its right-handed axes. The load across a segment is uniform."""
    segments: Ids | None = None
    """Each one's row among the elements. Default: one segment an element."""
    spans: Vector | None = None
    """(segments, 2), as shares of the element's length."""
    names: list[str] | None = None
    """Where elements have names, what users call each."""
    attached: Collection[int] = field(default_factory=set)
    """Nodes that hang on something besides supports, bars and beams."""
    second_order: bool = False

    def force_array(self) -> Labelled:
        rows, spans = self._segments()
        places = {"element": np.repeat(self.elements[rows], 2), "at": spans.ravel()}
        axes = ({"case": np.array(self.cases)}, places, {"component": np.array(FORCES)})
        return Labelled(self.forces.reshape(len(self.cases), -1, len(FORCES)), axes)

    def layout_array(self) -> Labelled:
        rows, spans = self._segments()
        table = _Members(self).table()[rows]
        table[:, 1:3] = table[:, 1:2] + spans * (table[:, 2:3] - table[:, 1:2])
        sets = defaultdict(list)
        for name, elements in self.sets.items():
            for element in elements:
                sets[int(element)].append(name)
        ids = self.elements[rows]
        labels = {
            "element": np.array(self.names)[rows] if self.names else ids,
            "sets": np.array([SET_SEPARATOR.join(sets[element]) for element in ids.tolist()]),
        }
        return Labelled(table, (labels, {"column": np.array(LAYOUT)}))

    def _segments(self) -> tuple[Ids, Vector]:
        if self.segments is None or self.spans is None:
            return np.arange(len(self.elements)), np.tile([0.0, 1.0], (len(self.elements), 1))
        return self.segments, self.spans


class _Members:
    """A member runs on through a node unless it turns there, is supported, or meets what can hold it."""

    def __init__(self, frame: Frame) -> None:
        self._frame = frame
        chords = frame.ends[:, 1] - frame.ends[:, 0]
        self._lengths = np.linalg.norm(chords, axis=1)
        self._x = chords / self._lengths[:, None]
        self._bends = np.asarray(frame.y_axes.any(axis=1))
        self._nodes: list[list[int]] = frame.nodes.tolist()
        self._at: dict[int, list[int]] = defaultdict(list)
        for row, pair in enumerate(self._nodes):
            for node in pair:
                self._at[node].append(row)
        everywhere = set.intersection(*(set(frame.held.get(node, ())) for node in self._at))
        self._anchored = {
            node for node, held in frame.held.items() if set(held) - everywhere or len(held) > 1
        }
        self._anchored |= set(frame.attached)
        self._dangling = self._find_dangling()

    def table(self) -> Vector:
        """`LAYOUT`, for each element."""
        frame = self._frame
        table = np.full((len(frame.elements), len(LAYOUT)), -1.0)
        signs, firsts = np.ones(len(table)), np.arange(len(table))
        for row in np.argsort(frame.elements, kind="stable").tolist():
            if table[row, 0] >= 0:
                continue
            before = [(other, -sign) for other, sign in self._onward(row, -1)]
            closed = bool(before) and before[-1][0] == row
            chain = before[::-1] + ([] if closed else [(row, 1), *self._onward(row, 1)])
            rows = [other for other, _ in chain]
            signs[rows], firsts[rows] = [sign for _, sign in chain], row
            marks = np.concatenate([[0.0], self._lengths[rows].cumsum()])
            ends = np.column_stack([marks[:-1], marks[1:]]) / marks[-1]
            table[rows, 0], table[rows, 3] = row, marks[-1]
            table[rows, 1:3] = np.where(signs[rows, None] > 0, ends, ends[:, ::-1])
            table[rows, 9] = not self._dangling.isdisjoint(rows)
            table[rows, 10] = frame.second_order and len(rows) >= _BOWING_ELEMENTS
        z = np.cross(self._x, frame.y_axes)
        z /= np.maximum(np.linalg.norm(z, axis=1, keepdims=True), 1e-300)
        # Solvers take an element's z for its strong axis, which is a member's y.
        angle = np.arctan2(np.vecdot(z, z[firsts]) + ~self._bends, np.vecdot(np.cross(z, self._x), z[firsts]))
        table[:, 4], table[:, 5] = np.cos(angle).round(12), np.sin(angle).round(12)
        turned = np.abs(table[:, 5:6]) > np.abs(table[:, 4:5])
        table[:, 6:9] = np.nan_to_num(np.where(turned, frame.sections[:, [0, 2, 1]], frame.sections))
        return table

    def _onward(self, first: int, sign: int) -> list[tuple[int, int]]:
        """The elements that follow in this direction, each with whether it points that way."""
        found: list[tuple[int, int]] = []
        row = first
        while self._bends[row] and not (found and row == first):
            node = self._nodes[row][sign > 0]
            others = [other for other in self._at[node] if other != row]
            ahead = [(other, 1 if self._nodes[other][0] == node else -1) for other in others]
            straight = [(o, s) for o, s in ahead if s * sign * self._x[o] @ self._x[row] > _STRAIGHT]
            holding = [other for other in others if other not in self._dangling]
            if len(straight) != 1 or self._is_supported(node, row) or set(holding) - {straight[0][0]}:
                break
            if not self._bends[straight[0][0]]:
                break
            row, sign = straight[0]
            found.append((row, sign))
        return found

    def _is_supported(self, node: int, row: int) -> bool:
        """Whether a support stops all movement across the element."""
        free = [direction for direction in range(3) if direction not in self._frame.held.get(node, ())]
        return all(abs(self._x[row, direction]) > _STRAIGHT for direction in free)

    def _find_dangling(self) -> set[int]:
        """The elements of cantilevers and brackets, which hold nothing in place."""
        dangling: set[int] = set()
        waiting = list(self._at)
        while waiting:
            node = waiting.pop()
            left = [row for row in self._at[node] if row not in dangling]
            if len(left) == 1 and node not in self._anchored:
                dangling.add(left[0])
                waiting += self._nodes[left[0]]
        return dangling
