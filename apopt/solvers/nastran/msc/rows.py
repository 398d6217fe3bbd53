"""The numbers in a table's rows, found by their decimal points, since columns differ between releases."""

import re
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from apopt.problem.errors import ReadError
from apopt.problem.space import Vector
from apopt.structure.mesh import Ids
from apopt.text.fixed_width import Chars, reals

Places = NDArray[np.intp]
_BLANK, _ZERO, _POINT, _NEWLINE, _PLUS, _MINUS = b" 0.\n+-"
_DECIMALS = re.compile(rb"\.(\d{4,8})E[+-]")
_LABEL_COLUMNS = 16
"""A node's or element's number ends within these, and that of an element's corner beyond them."""
_MARGIN = b" " * 32


class Rows:
    """The lines of a table that hold results. Column 1 is the printer's, and says nothing."""

    def __init__(self, pages: list[bytes]) -> None:
        data = b"".join([_MARGIN, b"\n", *pages, _MARGIN])
        self._decimals = len(found[1]) if (found := _DECIMALS.search(data)) else 6
        self._text = text = np.frombuffer(data, np.uint8)
        self._line_starts = np.flatnonzero(text == _NEWLINE) + 1
        self._all_points = points = np.flatnonzero(text == _POINT)
        # Angles, direction cosines and margins of safety have fewer decimals, and zero is written 0.0.
        last = text[self._decimals + 1 :][points]
        is_result = last == ord("E")
        odd = np.flatnonzero(~is_result)
        rest, signed = points[odd], (last[odd] == _PLUS) | (last[odd] == _MINUS)
        zero = (text[rest - 1] == _ZERO) & (text[rest + 1] == _ZERO) & (text[rest + 2] <= _BLANK)
        is_result[odd] = zero | (signed & self._digits(rest))
        self._points = points[is_result]
        bounds = np.searchsorted(self._points, self._line_starts)
        self._lines = np.flatnonzero(np.diff(bounds))
        self._first, self.counts = bounds[self._lines], np.diff(bounds)[self._lines]

    def _digits(self, points: Places) -> NDArray[np.bool_]:
        """Whether all the decimals are there, as in 1.917081-113, which has lost its E."""
        near, far = self._text[points + 3] - np.uint8(_ZERO), self._text[points + self._decimals]
        return np.asarray((near < 10) & (far - np.uint8(_ZERO) < 10))

    def __len__(self) -> int:
        return len(self._lines)

    def values(self, columns: list[int], rows: slice | NDArray[np.bool_] = slice(None)) -> Vector:
        """Each row's results of these ranks, counted from 0."""
        if (short := self.counts[rows] <= max(columns)).any():
            raise self._damaged(self._lines[rows][np.argmax(short)])
        return self._read(self._points[self._first[rows, None] + columns])

    @cached_property
    def labels(self) -> Ids:
        """The node or element of each row: the last whose number began a line."""
        numbers = _integers(self._chars(self._line_starts + 1, _LABEL_COLUMNS), last=False)
        owners = np.maximum.accumulate(np.where(numbers > 0, np.arange(len(numbers)), 0))
        labels = numbers[owners[self._lines]]
        if not labels.all():
            raise self._damaged(self._lines[0])
        return np.asarray(labels)

    def marked(self, letter: str) -> NDArray[np.bool_]:
        """The rows that have this letter between their number and their results."""
        chars = self._chars(self._line_starts[self._lines] + _LABEL_COLUMNS - 2, 10)
        return np.asarray((chars == ord(letter)).any(axis=1))

    def stations(self) -> Vector:
        """The fraction of a beam's length, such as 0.500, that comes before each row's results."""
        points = self._all_points[np.searchsorted(self._all_points, self._line_starts[self._lines])]
        digits = (self._chars(points - 1, 5) - np.uint8(_ZERO))[:, [0, 2, 3, 4]]
        return np.asarray(np.where(digits < 10, digits, 0) @ [1000, 100, 10, 1] / 1000)

    def pairs(self) -> tuple[Ids, Vector]:
        """Of a table with up to two elements to a line, and two results to an element."""
        if (odd := self.counts % 2 == 1).any():
            raise self._damaged(self._lines[np.argmax(odd)])
        points = self._points.reshape(-1, 2)
        starts = self._line_starts[np.repeat(self._lines, self.counts // 2)]
        chars = self._chars(points[:, 0] - 24, 23)
        chars[points[:, :1] - 24 + np.arange(23) <= starts[:, None]] = _BLANK
        if not (elements := _integers(chars, last=True)).all():
            raise self._damaged(np.repeat(self._lines, self.counts // 2)[np.argmin(elements)])
        return elements, self._read(points)

    def _chars(self, starts: Places, width: int) -> Chars:
        return np.asarray(sliding_window_view(self._text, width)[starts])

    def _read(self, points: Places) -> Vector:
        values = np.zeros(points.size)
        given = np.flatnonzero(self._text[points.ravel() + 2] > _BLANK)
        if len(given):
            width = self._decimals + 7
            values[given] = reals(self._chars(points.ravel()[given] - 2, width), width, self._decimals)[:, 0]
        return values.reshape(points.shape)

    def _damaged(self, line: int) -> ReadError:
        words = self._text[self._line_starts[line] : self._line_starts[line + 1]].tobytes().decode("latin-1")
        return ReadError(f"the row '{' '.join(words.split())[:100]}' is damaged")


def _integers(chars: Chars, last: bool) -> Ids:
    """Each row's first or last run of digits that a blank or a sign ends. Zero where there is none."""
    found, running = np.zeros(len(chars), np.int64), np.zeros(len(chars), np.int64)
    searching = np.ones(len(chars), bool)
    for column in np.ascontiguousarray(chars.T):
        digit = column - np.uint8(_ZERO)
        is_digit = digit < 10
        ended = (running > 0) & ((column <= _BLANK) | (column == _MINUS))
        np.copyto(found, running, where=ended & searching)
        if not last:
            searching &= ~ended & (is_digit | (column == _BLANK))
        running *= 10
        running += digit
        running *= is_digit
    return found
