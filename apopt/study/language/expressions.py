"""Expressions: parsed by Python's grammar, then interpreted here, so nothing else of Python is reachable."""

import ast
import keyword
import math
import re
import unicodedata
from collections.abc import Callable, Collection, Mapping
from functools import partial, reduce
from typing import Any

import numpy as np

from apopt.problem.errors import InputError, suggest
from apopt.problem.records import field_of
from apopt.study import limits
from apopt.study.language import arrays

Scope = Mapping[str, Any]

OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.FloorDiv: np.floor_divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.And: np.minimum,
    ast.Or: np.maximum,
    ast.Not: lambda test: 1.0 - np.abs(np.sign(test)),
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}
_NODES = (
    *(ast.BinOp, ast.UnaryOp, ast.BoolOp, ast.Compare, ast.Call, ast.keyword, ast.Name, ast.Load),
    *(ast.Constant, ast.Attribute, ast.Subscript, ast.Slice, ast.Tuple, ast.List, *OPERATORS),
)
# `yield` and `lambda` are everyday names in engineering, so Python's keywords are masked while parsing.
_KEYWORDS = "|".join(sorted(set(keyword.kwlist) - {"and", "or", "not"}))
_MASKABLE = re.compile(rf"""('[^']*'|"[^"]*")|\b({_KEYWORDS})\b""")
_MASK = "_keyword_"
_TYPOGRAPHY = str.maketrans({"\u2264": "<=", "\u2265": ">=", "\u2212": "-", "\u00d7": "*"})


def parse(text: str, known: Collection[str]) -> ast.expr:
    """A tree that holds only what `evaluate` knows, and only names in `known`."""
    if len(text) > limits.EXPRESSION_CHARACTERS:
        raise InputError(f"it is longer than the limit of {limits.EXPRESSION_CHARACTERS:,} characters")
    source = _MASKABLE.sub(lambda m: m[1] or _MASK + m[2], " ".join(text.translate(_TYPOGRAPHY).split()))
    try:
        tree = ast.parse(source, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        cure = "Write == for an equality" if re.search(r"(?<![<>=!])=(?!=)", text) else "Check its operators"
        raise InputError(
            f"cannot read '{text:.80}': {getattr(error, 'msg', 'too complex')}. {cure}"
        ) from None
    if isinstance(tree, ast.Tuple):
        raise InputError(f"'{text:.80}' has a stray comma. Write decimals with a point")
    _verify(tree, {unicodedata.normalize("NFKC", name): name for name in known}, 0)
    return tree


def names_in(tree: ast.AST) -> set[str]:
    called = {id(node.func) for node in ast.walk(tree) if isinstance(node, ast.Call)}
    return {node.id for node in ast.walk(tree) if isinstance(node, ast.Name) and id(node) not in called}


def _verify(node: ast.AST, known: Mapping[str, str], depth: int) -> None:
    if depth > limits.EXPRESSION_DEPTH:
        raise InputError(f"it nests deeper than the limit of {limits.EXPRESSION_DEPTH}. Use sum() on a list")
    children = list(ast.iter_child_nodes(node))
    match node:
        case ast.BitXor():
            raise InputError("write a power as ** instead of ^")
        case ast.Call():
            _verify_call(node)
            children.remove(node.func)
        case ast.Name():
            name = node.id.removeprefix(_MASK)
            if name not in known and name != "pi":
                raise InputError(f"unknown name '{name}'. {suggest(name, known.values())}")
            node.id = known.get(name, name)
        case ast.Attribute(attr=attribute) if attribute.startswith("__"):
            raise InputError(f"'.{attribute}' is not a catalog column")
        case ast.Constant(value=value) if not isinstance(value, str):
            if not isinstance(value, int | float) or abs(value) > 1e308:
                raise InputError("it holds a number that is not real, or is past the limit of 1e308")
    if not isinstance(node, _NODES):
        raise InputError("only arithmetic, comparisons, indexing and functions such as abs() are allowed")
    for child in children:
        _verify(child, known, depth + 1)


def _verify_call(node: ast.Call) -> None:
    name = getattr(node.func, "id", None) or getattr(node.func, "attr", "?")
    if not isinstance(node.func, ast.Name) or name not in arrays.FUNCTIONS:
        raise InputError(
            f"unknown function '{ast.unparse(node.func):.60}'. {suggest(name, arrays.FUNCTIONS)}"
        )
    count = arrays.FUNCTIONS[name][1]
    if not node.args or count not in (None, len(node.args)):
        raise InputError(f"{name}() takes {count or 'at least 1'} argument(s), not {len(node.args)}")
    takes_axis = name in arrays.REDUCTIONS and len(node.args) == 1
    for option in node.keywords:
        if option.arg != "axis" or not takes_axis:
            raise InputError(f"{name}() does not take '{option.arg}=' here")


def evaluate(node: ast.expr, scope: Scope) -> Any:
    """Numbers are floats throughout, so a huge power is an infinity rather than a long wait."""
    match node:
        case ast.Name(id=name):
            return scope.get(name, math.pi)
        case ast.Constant(value=value):
            return value
        case ast.BinOp(left=left, op=op, right=right):
            return arrays.elementwise(OPERATORS[type(op)], evaluate(left, scope), evaluate(right, scope))
        case ast.UnaryOp(op=op, operand=operand):
            return arrays.elementwise(OPERATORS[type(op)], evaluate(operand, scope))
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=options):
            axis = {"axis": evaluate(options[0].value, scope)} if options else {}
            return arrays.FUNCTIONS[name][0](*(evaluate(argument, scope) for argument in arguments), **axis)
        case ast.Attribute(value=record, attr=name):
            return field_of(evaluate(record, scope), name.removeprefix(_MASK))
        case ast.Subscript(value=array, slice=place):
            places = place.elts if isinstance(place, ast.Tuple) else [place]
            return arrays.index(evaluate(array, scope), tuple(_place(p, scope) for p in places))
        case ast.List(elts=items):
            return [evaluate(item, scope) for item in items]
    return _truth(node, scope)


def _truth(node: ast.expr, scope: Scope) -> Any:
    """Conditions, as 1 and 0. A NaN stays a NaN, so that it fails the design."""
    match node:
        case ast.BoolOp(op=op, values=values):
            tests = [_compare(ast.NotEq(), evaluate(value, scope), 0.0) for value in values]
            return reduce(partial(arrays.elementwise, OPERATORS[type(op)]), tests)
        case ast.Compare(left=left, ops=ops, comparators=rest):
            terms = [evaluate(term, scope) for term in (left, *rest)]
            return reduce(partial(arrays.elementwise, np.minimum), map(_compare, ops, terms, terms[1:]))
    raise InputError(f"'{ast.unparse(node):.60}' has a stray comma. Write decimals with a point")


def _compare(op: ast.cmpop, left: Any, right: Any) -> Any:
    if isinstance(op, ast.Eq | ast.NotEq) and (isinstance(left, str) or isinstance(right, str)):
        text, other = (left, right) if isinstance(left, str) else (right, left)
        if isinstance(other, list):
            return [_compare(op, item, text) for item in other]
        same = text == (other.get("name") if isinstance(other, Mapping) else other)
        return float(bool(same) == isinstance(op, ast.Eq))
    test = OPERATORS[type(op)]
    return arrays.elementwise(lambda a, b: np.where(np.isnan(a - b), np.nan, test(a, b)), left, right)


def _place(node: ast.expr, scope: Scope) -> Any:
    if not isinstance(node, ast.Slice):
        return evaluate(node, scope)
    ends = [end and arrays.whole(evaluate(end, scope)) for end in (node.lower, node.upper, node.step)]
    if ends[2] == 0:
        raise InputError("a slice cannot have a step of zero")
    return slice(*ends)


def rehearse(node: ast.AST, scope: Scope, constants: Collection[str]) -> None:
    """Evaluates every part that needs only `scope`, so that its mistakes show before any simulation."""
    names = names_in(node) - {"pi"}
    if isinstance(node, ast.expr) and not isinstance(node, ast.Slice | ast.Tuple) and names <= scope.keys():
        value = evaluate(node, scope)
        if names <= set(constants):
            if isinstance(value, np.ndarray | np.generic) and not np.isfinite(value).all():
                raise InputError(f"'{ast.unparse(node):.60}' is undefined, or past the limit of 1e308")
            return
    for child in ast.iter_child_nodes(node):
        if child is not getattr(node, "func", None):
            rehearse(child, scope, constants)
