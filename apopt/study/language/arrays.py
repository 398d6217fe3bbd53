"""The arithmetic of expressions: NumPy's, with labels carried along."""

import math
from collections.abc import Callable, Mapping
from functools import partial, reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from apopt.problem.errors import InputError
from apopt.problem.labelled import Labelled, Labels
from apopt.problem.records import field_of
from apopt.study import limits
from apopt.study.language.alignment import Arranged, aligned


def numbers(value: Any) -> Any:
    """The floats in a value, without labels."""
    if isinstance(value, Labelled):
        return value.values
    if isinstance(value, np.ndarray | np.generic):
        return value
    if isinstance(value, int | float):
        return np.float64(value)
    if isinstance(value, list):
        if set(map(type, value)) <= {int, float}:
            return np.array(value, dtype=float)
        items = [numbers(aligned(item, value[0])) for item in value]
        if len({item.shape for item in items}) > 1:
            raise InputError("the items of a list differ in shape")
        _refuse_huge(sum(item.size for item in items))
        return np.array(items, dtype=float)
    if isinstance(value, Mapping):
        raise InputError(f"a table row is not a number. Add a column, such as .{list(value)[-1]}")
    raise InputError(f"{value!r} is text, not a number")


def labelled(value: Any) -> Labelled:
    return value if isinstance(value, Labelled) else Labelled(numbers(value))


def elementwise(function: Callable[..., Any], *operands: Any) -> Any:
    first = next((operand for operand in operands if isinstance(operand, Labelled)), None)
    operands = tuple(aligned(operand, first) for operand in operands)
    arrays = [numbers(operand) for operand in operands]
    if len(shapes := {array.shape for array in arrays} - {()}) > 1:
        try:
            _refuse_huge(math.prod(np.broadcast_shapes(*shapes)))
        except InputError:
            raise
        except ValueError:
            raise InputError(f"arrays of shapes {' and '.join(map(str, shapes))} do not match") from None
    result = function(*arrays)
    if result.dtype != np.float64:
        result = result.astype(float)
    sources = [operand for operand in operands if isinstance(operand, Labelled)]
    if not sources:
        return result
    return Labelled(result, tuple(_labels(sources, i, result.shape[i]) for i in range(-result.ndim, 0)))


def _labels(sources: list[Labelled], axis: int, length: int) -> Labels:
    spanning = (s.axes[axis] for s in sources if s.values.ndim >= -axis and s.values.shape[axis] == length)
    return next(filter(None, spanning), {})


def _refuse_huge(entries: int) -> None:
    if entries > limits.ARRAY_ENTRIES:
        raise InputError(f"it makes {entries:,} entries, over the limit of {limits.ARRAY_ENTRIES:,}")


def index(value: Any, places: tuple[Any, ...]) -> Any:
    """`value[places]`, where a place is a whole number, a slice, a list of whole numbers or a name."""
    first = places[0]
    if isinstance(value, Mapping) or isinstance(first, str):
        return field_of(value, first if isinstance(first, str) else f"{float(numbers(first)):g}")
    if isinstance(value, list) and len(places) == 1 and not isinstance(first, list):
        place = _place(first, len(value))
        return [value[i] for i in place.tolist()] if isinstance(place, np.ndarray) else value[place]
    array = labelled(value)
    if len(places) > array.values.ndim:
        raise InputError(f"too many indices for a value of shape {array.values.shape}")
    values, axes = array.values, list(array.axes)
    for axis in reversed(range(len(places))):
        place = _place(places[axis], values.shape[axis])
        values = values[(slice(None),) * axis + (place,)]
        axes[axis : axis + 1] = [] if isinstance(place, int) else [_picked(axes[axis], place)]
    return Labelled(values, tuple(axes)) if isinstance(value, Labelled) else values


def _picked(labels: Labels, place: slice | NDArray[np.intp]) -> Labels:
    picked = {name: column[place] for name, column in labels.items()}
    rearranged = (place.step or 1) < 0 if isinstance(place, slice) else (np.diff(place) < 0).any()
    return Arranged(picked) if rearranged or isinstance(labels, Arranged) else picked


def _place(place: Any, length: int) -> Any:
    if isinstance(place, slice):
        return place
    given = numbers(place)
    if given.ndim > 1:
        raise InputError("an index must be a whole number, or a plain list of them")
    for number in np.extract((given % 1 != 0) | (given < -length) | (given >= length), given):
        raise InputError(f"index {whole(number)} is out of range: the {length} entries are 0 to {length - 1}")
    return given.astype(np.intp) if given.ndim else int(given)


def whole(value: Any) -> int:
    number = numbers(value)
    if number.shape or not float(number).is_integer():
        raise InputError(f"an index must be a whole number, not {number}")
    return int(number)


def _reduce(function: Callable[..., Any], value: Any, axis: Any = None) -> Any:
    array = labelled(value)
    if not array.values.size:
        raise InputError("the array is empty")
    if axis is None or not array.values.ndim:
        return function(array.values)
    axis = _place(whole(axis), array.values.ndim) % array.values.ndim
    return Labelled(function(array.values, axis=axis), array.axes[:axis] + array.axes[axis + 1 :])


def _extreme(function: np.ufunc, *values: Any, axis: Any = None) -> Any:
    if len(values) > 1:
        return reduce(partial(elementwise, function), values)
    return _reduce(np.max if function is np.maximum else np.min, values[0], axis)


def _norm(value: Any, axis: Any = -1) -> Any:
    return _reduce(np.linalg.norm, value, axis)


_ONE_NUMBER = ("abs", "sqrt", "exp", "log", "log10", "sin", "cos", "tan", "floor", "ceil")
FUNCTIONS: dict[str, tuple[Callable[..., Any], int | None]] = {
    **{name: (partial(elementwise, getattr(np, name)), 1) for name in _ONE_NUMBER},
    "min": (partial(_extreme, np.minimum), None),
    "max": (partial(_extreme, np.maximum), None),
    "sum": (partial(_reduce, np.sum), 1),
    "mean": (partial(_reduce, np.mean), 1),
    "norm": (_norm, 1),
    "where": (
        partial(elementwise, lambda test, a, b: np.where(np.isnan(test), np.nan, np.where(test, a, b))),
        3,
    ),
}
"""Each function, and how many arguments it takes; None for one or more."""
REDUCTIONS = ("min", "max", "sum", "mean", "norm")
