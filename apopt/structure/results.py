"""What the readers of structural solvers share: load cases, stress measures and signs of nonsense."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from apopt.problem.errors import ReadError
from apopt.problem.labelled import Labelled
from apopt.problem.space import Vector
from apopt.problem.tensors import von_mises
from apopt.readers.base import Folder

XYZ = {"component": np.array(["x", "y", "z"])}
TENSOR = {"component": np.array(["xx", "yy", "zz", "xy", "yz", "zx"])}
_MECHANISM = 1000
"""A displacement of this many times the model's size comes from a singular matrix, not a soft design."""


def labelled(values: Vector, columns: dict[str, NDArray[Any]] | None = None, **rows: Any) -> Labelled:
    """Values whose rows have these labels, each a column or one value for all rows."""
    labels = {name: np.broadcast_to(label, len(values)) for name, label in rows.items()}
    return Labelled(values, (labels, columns) if columns else (labels,))


def stacked(parts: Sequence[Labelled]) -> Labelled:
    """The rows of several arrays, one after another, with the labels that they all have."""
    if len(parts) == 1:
        return parts[0]
    names = [name for name in parts[0].axes[0] if all(name in part.axes[0] for part in parts)]
    rows = {name: np.concatenate([part.axes[0][name] for part in parts]) for name in names}
    return Labelled(np.concatenate([part.values for part in parts]), (rows, *parts[0].axes[1:]))


def run_starts(ids: NDArray[np.int64]) -> NDArray[np.intp]:
    """Where each run of equal numbers begins."""
    return np.flatnonzero(np.diff(ids, prepend=ids[:1] - 1))


def highest_in_element(elements: NDArray[np.int64], values: Vector, **when: Any) -> Labelled:
    starts = run_starts(elements)
    highest = np.maximum.reduceat(values, starts) if len(starts) else np.empty(0)
    return labelled(highest, **when, element=elements[starts])


def element_stress(quantity: str, elements: NDArray[np.int64], tensor: Vector, **when: Any) -> Labelled:
    """From rows grouped by element: `stress` at each point, or the highest `von_mises` in each element."""
    if quantity == "von_mises":
        return highest_in_element(elements, von_mises(tensor), **when)
    starts = run_starts(elements)
    points = np.arange(len(elements)) - np.repeat(starts, np.diff(starts, append=len(elements))) + 1
    return labelled(tensor, TENSOR, **when, element=elements, point=points)


def check_response(
    folder: Folder, case: str, size: float, moved: float | None, stressed: Callable[[], float | None]
) -> None:
    """Refuses a load case spoilt by a mechanism or a lost load, which solvers report as a success.

    `moved` and `stressed()` are its largest displacement and stress, or None where it prints none.
    """
    if moved:
        _check_movement(folder, case, moved, size)
    elif {moved, stress := stressed()} != {None} and not stress:
        raise ReadError(
            f"every displacement and stress printed for {case} is zero, so any design would pass. "
            "Check that it has a load, or leave it out with `case:` in the output"
        )
    elif moved == 0:
        folder.warn(f"every displacement printed for {case} is zero")


def _check_movement(folder: Folder, case: str, moved: float, size: float) -> None:
    if not np.isfinite(moved):
        raise ReadError(f"the displacements of {case} are not finite numbers. Look for NaN in the deck")
    words = f"{case} moves by {moved:.3g} in a model {size:.3g} across"
    if size and moved > _MECHANISM * size:
        raise ReadError(f"{words}: it is a mechanism. Look for a missing support or connection")
    if size and moved > size:
        folder.warn(f"{words}. Check its supports, loads and units")
