"""The part of Jinja that a template may use: arithmetic, look-ups, loops and a few filters."""

import math
import operator
import re
from collections.abc import Callable, Iterator, Mapping
from contextvars import ContextVar
from functools import partial
from typing import Any

from jinja2 import StrictUndefined, Undefined, nodes
from jinja2.runtime import Context, LoopContext
from jinja2.sandbox import SandboxedEnvironment

from apopt.problem.errors import InputError, suggest
from apopt.problem.records import field_of
from apopt.problem.space import is_number
from apopt.simulation import limits
from apopt.simulation.formats import NumberFormat, number_format
from apopt.simulation.tracing import followed, written

NODES = (
    *(nodes.Template, nodes.Output, nodes.TemplateData, nodes.For, nodes.If, nodes.Assign),
    *(nodes.Name, nodes.Const, nodes.List, nodes.Tuple, nodes.Dict, nodes.Pair, nodes.Getitem, nodes.Getattr),
    *(nodes.Slice, nodes.BinExpr, nodes.UnaryExpr, nodes.Compare, nodes.Operand, nodes.CondExpr),
    *(nodes.Call, nodes.Filter),
)
COUNTED = "_counted"
"""The filter through which every loop is made to run."""
STEPS: ContextVar[int] = ContextVar("steps", default=0)

_OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    **{"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv},
    **{"//": operator.floordiv, "%": operator.mod, "**": math.pow},
}
_LOOP = ("index", "index0", "first", "last", "length", "revindex")
_PLACEHOLDER = re.compile(r"%%|%[-+ #0]*\d{0,2}(?:\.\d{1,2})?[a-zA-Z]|%")
_EXACT = 2**53


def spend(steps: int) -> None:
    STEPS.set(STEPS.get() + steps)
    if STEPS.get() > limits.TEMPLATE_STEPS:
        raise InputError(f"its loops and lists run past the limit of {limits.TEMPLATE_STEPS:,} steps")


def _range(*ends: Any) -> range:
    numbers = range(*map(_whole, ends))
    spend(len(numbers))
    return numbers


def _whole(value: Any) -> int:
    if not is_number(value) or value % 1:
        raise InputError(f"{value!r:.40} is not a whole number")
    return int(value)


def _numbers(value: Any) -> list[Any]:
    items = list(value) if isinstance(value, list | tuple | range) else [value]
    spend(len(items))
    if odd := [item for item in items if not isinstance(item, int | float)]:
        raise InputError(
            "a catalog row needs a column, such as .A" if isinstance(odd[0], Mapping) else "it needs numbers"
        )
    return items


def _over_all(function: Callable[[list[Any]], Any], *values: Any) -> Any:
    items = [item for value in values for item in _numbers(value)]
    return followed(function(items), "", *items)


def _on_each(function: Callable[[Any], Any], value: Any) -> Any:
    results = [followed(function(item), "", item) for item in _numbers(value)]
    return results if isinstance(value, list | tuple | range) else results[0]


_MATH = ("sqrt", "exp", "log", "log10", "sin", "cos", "tan", "floor", "ceil")
FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: partial(_on_each, getattr(math, name)) for name in _MATH},
    **{function.__name__: partial(_over_all, function) for function in (min, max, sum)},
    "mean": partial(_over_all, lambda items: sum(items) / len(items)),
    "norm": partial(_over_all, lambda items: math.hypot(*items)),
    "abs": partial(_on_each, abs),
    "range": _range,
}


class Sandbox(SandboxedEnvironment):
    intercepted_binops = frozenset(_OPERATORS)
    intercepted_unops = frozenset("-")

    def __init__(self, number: NumberFormat, opening: str, closing: str, newline: Any) -> None:
        usual = opening == "{{"
        super().__init__(
            variable_start_string=opening,
            variable_end_string=closing,
            block_start_string="{%" if usual else opening + "%",
            block_end_string="%}" if usual else "%" + closing,
            comment_start_string="\0no comments\0",  # `{#` is common in scripts, and must come through.
            newline_sequence=newline,
            keep_trailing_newline=True,
            undefined=StrictUndefined,
            optimized=False,
            finalize=self.text,
        )
        self._number = number
        self.globals = {**FUNCTIONS, "pi": math.pi}
        self.filters = {
            **{name: FUNCTIONS[name] for name in ("abs", "min", "max", "sum")},
            **{name: partial(_field, number_format(name)) for name in ("field8", "field16")},
            "fmt": lambda value, printf: self._printf(printf, value),
            "format": self._printf,
            "round": _round,
            "int": partial(_on_each, int),
            "float": partial(_on_each, lambda value: value if isinstance(value, float) else float(value)),
            "join": lambda items, between="": self._joined(items, between),
            "length": len,
            "upper": str.upper,
            "lower": str.lower,
            COUNTED: _counted,
        }

    def text(self, value: Any) -> str:
        """What a placeholder becomes."""
        if isinstance(value, str | Undefined):
            return str(value)
        if isinstance(value, bool):
            return str(value).lower()
        if isinstance(value, int):
            return str(value)
        if isinstance(value, float):
            return written(self._number, value)
        if isinstance(value, list | tuple | range):
            return f"[{self._joined(value, ', ')}]"
        if isinstance(value, Mapping) and "name" in value:
            return self.text(value["name"])
        raise InputError("this is not a number, text or a list. Add an index, a column or arguments")

    def getattr(self, record: Any, name: str) -> Any:
        if isinstance(record, LoopContext):
            if name not in _LOOP:
                raise InputError(f"a loop has no '{name}'. {suggest(name, _LOOP)}")
            return getattr(record, name)
        spend(len(record) if isinstance(record, list) else 0)
        return field_of(record, name)

    def getitem(self, items: Any, place: Any) -> Any:
        if type(items) is list and type(place) is int and 0 <= place < len(items):
            return items[place]
        if isinstance(items, Mapping) and is_number(place):
            return items[place] if place in items else field_of(items, f"{place:g}")
        if isinstance(place, str):
            return self.getattr(items, place)
        if not isinstance(items, list | tuple | range):
            raise InputError("only a vector or a list takes an index. Give the variable a 'size'")
        if not -len(items) <= _whole(place) < len(items):
            raise InputError(
                f"index {place} is out of range: the {len(items)} entries are 0 to {len(items) - 1}"
            )
        return items[_whole(place)]

    def call_binop(self, context: Context, symbol: str, left: Any, right: Any) -> Any:
        if isinstance(left, int | float) and isinstance(right, int | float):
            return _apply(symbol, left, right)
        if symbol == "%" and isinstance(left, str):
            return self._printf(left, *(right if isinstance(right, tuple) else [right]))
        count = max((len(side) for side in (left, right) if isinstance(side, list)), default=None)
        if count is None:
            raise InputError(
                f"'{symbol}' needs numbers on both sides. A catalog row needs a column, such as .A"
            )
        sides = [_numbers(side) * (1 if isinstance(side, list) else count) for side in (left, right)]
        return [_apply(symbol, *pair) for pair in zip(*sides, strict=True)]

    def call_unop(self, context: Context, symbol: str, value: Any) -> Any:
        return self.call_binop(context, "-", 0, value)

    def _joined(self, items: Any, between: str) -> str:
        texts = []
        for item in items:
            texts.append(self.text(item))
            spend(1 + (len(texts[-1]) + len(between)) // 50)
        return between.join(texts)

    def _printf(self, layout: str, *values: Any) -> str:
        waiting = list(values)

        def fill(match: re.Match[str]) -> str:
            if match[0] == "%%":
                return "%"
            if not waiting:
                raise InputError(f"'{layout:.40}' has more formats than values")
            value = waiting.pop(0)
            if match[0].endswith("s"):
                return match[0] % self._joined([value], "")
            number = number_format(match[0])
            return "".join(written(number, item) for item in _numbers(value))

        text = _PLACEHOLDER.sub(fill, layout)
        if waiting:
            raise InputError(f"'{layout:.40}' has fewer formats than values. Write one like '%.4f'")
        return text


def _apply(symbol: str, left: Any, right: Any) -> Any:
    result = _OPERATORS[symbol](left, right)
    if symbol == "**" and isinstance(left, int) and isinstance(right, int) and right >= 0:
        result = int(result)
    if isinstance(result, int) and abs(result) > _EXACT:
        result = float(result)
    return followed(result, symbol, left, right)


def _field(number: NumberFormat, value: Any) -> str:
    """Padded to the field's width. A list fills one field an entry."""
    width = number.width or 0
    if isinstance(value, str):
        if len(value) > width:
            raise InputError(f"'{value:.40}' does not fit {width} columns")
        return value.ljust(width)
    for item in _numbers(value):
        if isinstance(item, int) and number.rounded(item) != item:
            raise InputError(f"{item} does not fit {width} columns")
    return "".join(written(number, item).rjust(width) for item in _numbers(value))


def _round(value: Any, decimals: int = 0) -> Any:
    number = number_format(f"%.{_whole(decimals)}f")
    return _on_each(lambda item: float(written(number, item)), value)


def _counted(items: Any) -> Iterator[Any]:
    for item in items:
        spend(1)
        yield item
