"""Fortran's fixed-width tables, read a column of characters at a time rather than a number at a time."""

import re
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from apopt.problem.errors import ReadError
from apopt.problem.space import Vector
from apopt.text.limits import MESH_BYTES, check_size
from apopt.text.numbers import parse_number

Chars = NDArray[np.uint8]
"""Text as a grid of bytes, one line a row."""

_BLANK, _ZERO, _PLUS, _MINUS, _NEWLINE = b" 0+-\n"
_CHUNK = 8192  # Rows at a time, so that the work stays in the processor's cache.
_POWERS = np.array([float(f"1e{n}") for n in range(128)])


def read_listing(path: Path) -> bytes:
    check_size(path, MESH_BYTES, "Print less")
    data = path.read_bytes()
    return data.replace(b"\r\n", b"\n") if b"\r" in data else data


def sections(heading: re.Pattern[bytes], data: bytes) -> list[tuple[re.Match[bytes], int]]:
    """Each heading, and where the next one starts."""
    found = list(heading.finditer(data))
    return list(zip(found, [*(match.start() for match in found[1:]), len(data)], strict=False))


def char_grid(data: bytes, start: int, end: int, width: int) -> Chars:
    """The lines of data[start:end], each of which ends in a newline, cut or padded to `width`."""
    text = np.frombuffer(data, np.uint8, end - start, start)
    length = data.find(b"\n", start, end) + 1 - start
    if length > width and len(text) % length == 0:
        grid = text.reshape(-1, length)
        if (grid[:, -1] == _NEWLINE).all() and data.count(b"\n", start, end) == len(grid):
            return grid[:, :width]
    ends = np.flatnonzero(text == _NEWLINE)
    starts = np.concatenate([[0], ends + 1])[:-1]
    grid = sliding_window_view(np.concatenate([text, np.full(width, _BLANK, np.uint8)]), width)[starts]
    short = np.flatnonzero(ends - starts < width)
    for size in np.unique(sizes := (ends - starts)[short]):
        grid[short[sizes == size], size:] = _BLANK
    return grid


def is_blank(chars: Chars) -> NDArray[np.bool_]:
    return np.asarray((chars == _BLANK).all(axis=1))


def integers(chars: Chars) -> NDArray[np.int64]:
    """Right-aligned whole numbers, one a row. Blanks read as zero."""
    values, sound = np.zeros(len(chars), np.int64), np.ones(len(chars), bool)
    for column in np.ascontiguousarray(chars.T):
        digit = column - np.uint8(_ZERO)
        sound &= (digit < 10) | ((column == _BLANK) & (values == 0))
        values *= 10
        values += digit * (digit < 10)
    if not sound.all():
        raise ReadError(f"'{_text(chars[np.argmin(sound)])}' is not a node or element number")
    return values


def reals(chars: Chars, width: int, decimals: int) -> Vector:
    """Adjacent fields of `width`, most of them like -1.234567E+01 with `decimals` after the point."""
    values = np.empty((len(chars), chars.shape[1] // width))
    for first in range(0, len(chars), _CHUNK):
        fields = chars[first : first + _CHUNK].reshape(-1, width)
        found, usual = _scientific(np.ascontiguousarray(fields.T), decimals)
        if not usual.all():
            found[~usual] = _unusual(fields[~usual])
        values[first : first + _CHUNK] = found.reshape(-1, values.shape[1])
    return values


def _scientific(columns: Chars, decimals: int) -> tuple[Vector, NDArray[np.bool_]]:
    """The numbers, and which of the fields had the layout that this takes for granted."""
    point = len(columns) - 5 - decimals
    sign, exponent_sign = columns[point - 2], columns[-3]
    digits = columns[[point - 1, *range(point + 1, point + 1 + decimals), -2, -1]] - np.uint8(_ZERO)
    usual = (digits.max(axis=0) < 10) & (columns[point] == ord(".")) & (columns[-4] == ord("E"))
    usual &= ((sign == _BLANK) | (sign == _MINUS)) & ((exponent_sign == _PLUS) | (exponent_sign == _MINUS))
    usual &= (columns[: point - 2] == _BLANK).all(axis=0)
    mantissa = np.zeros(columns.shape[1], np.int32)
    for digit in digits[:-2]:
        mantissa *= 10
        mantissa += digit
    exponent = (digits[-2].astype(np.int32) * 10 + digits[-1]) * usual
    exponent = np.where(exponent_sign == _MINUS, -exponent, exponent) - decimals
    # Powers of ten up to 1e22 are exact, so multiplying or dividing by one rounds as float() does.
    values = mantissa * _POWERS[np.maximum(exponent, 0)] / _POWERS[np.maximum(-exponent, 0)]
    return np.where(sign == _MINUS, -values, values), usual


def _unusual(fields: Chars) -> Vector:
    """Such as 0.0, NaN or 1.917081-113. Each spelling is read once."""
    texts = np.ascontiguousarray(fields).view(f"S{fields.shape[1]}").ravel().tolist()
    known = {text: parse_number(text.decode("latin-1")) for text in set(texts)}
    return np.fromiter(map(known.__getitem__, texts), float, len(texts))


def _text(chars: Chars) -> str:
    return chars.tobytes().decode("latin-1").strip()
