"""Slopes as a user gives them: a column for each variable, checked, and held for as long as there is room."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike, NDArray

from apopt.problem.errors import InputError
from apopt.problem.outcome import Outcome, Slopes, property_owners
from apopt.problem.space import Space

NUMBERS_HELD = 3e7


class Jacobians:
    def __init__(self, space: Space) -> None:
        self._size, self._owners = len(space), property_owners(space)
        self._is_table = np.bincount(self._owners, minlength=1)[self._owners] > 1
        self._held: dict[bytes, Slopes] = {}

    def read(
        self, limits: int, equalities: int, df: ArrayLike | None, dg: ArrayLike | None, dh: ArrayLike | None
    ) -> Slopes:
        objective = self._matrix(np.full(self._size, np.nan) if df is None else df, "df", 1)
        rows, entries = [np.zeros(0, dtype=np.intp)], [objective[:0]]
        for name, given, first, count in (("dg", dg, 0, limits), ("dh", dh, limits, equalities)):
            if given is not None:
                rows.append(first + np.arange(count))
                entries.append(self._matrix(given, name, count))
        return Slopes(objective, np.concatenate(rows), np.vstack(entries))

    def hold(self, outcome: Outcome, slopes: Slopes, best: Outcome | None) -> Callable[[], Slopes | None]:
        """Those of the oldest designs make room, but not those of the best."""
        while len(self._held) > max(NUMBERS_HELD / (slopes.entries.size + self._size), 20):
            del self._held[next(key for key in self._held if not best or key != best.x.tobytes())]
        self._held[key := outcome.x.tobytes()] = slopes
        return partial(self._held.get, key)

    def _matrix(self, given: ArrayLike, name: str, rows: int) -> NDArray[np.float64]:
        try:
            matrix = np.array(given.toarray() if hasattr(given, "toarray") else given, dtype=float)
        except (TypeError, ValueError):
            raise InputError(f"{name} must be an array of numbers, not {given!r:.80}") from None
        is_flat = matrix.ndim < 2 and min(rows, self._size) <= 1 and matrix.size == rows * self._size
        if matrix.shape != (rows, self._size) and not is_flat:
            wanted = f"{self._size} numbers, one"
            if name != "df":
                wanted = f"the shape {rows, self._size}: a row for each entry of {name[1]}, and a column"
            raise InputError(
                f"{name} has the shape {matrix.shape}. It needs {wanted} for each variable. "
                "Give NaN for a slope that is not known"
            )
        return np.where(self._is_table, np.nan, matrix.reshape(rows, self._size)[:, self._owners])
