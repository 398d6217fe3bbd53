"""A constraint: a comparison, opened up into smooth entries that a model can follow."""

import ast
from collections.abc import Collection
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from apopt.problem.errors import InputError
from apopt.problem.evaluation import Side
from apopt.problem.outcome import EQUALITY_TOLERANCE
from apopt.problem.space import Vector
from apopt.study.language.alignment import aligned
from apopt.study.language.arrays import elementwise, labelled, numbers
from apopt.study.language.expressions import OPERATORS, Scope, evaluate, names_in

_RELATIONS = {ast.LtE: "<=", ast.GtE: ">=", ast.Eq: "=="}
_MIRRORED = {"<=": ">=", ">=": "<=", "==": "=="}


class Constraint:
    def __init__(
        self, tree: ast.expr, tolerance: float | None, outputs: Collection[str], variables: Collection[str]
    ) -> None:
        if not isinstance(tree, ast.Compare):
            raise InputError("a constraint is one comparison, such as 'abs(stress) <= 235' or 'a <= x <= b'")
        if not all(type(op) in _RELATIONS for op in tree.ops):
            raise InputError("compare with <=, >= or ==; a design on its limit passes")
        self.tree = tree
        self.needs_simulation = not names_in(tree).isdisjoint(outputs)
        self._tolerance = tolerance

        def variability(node: ast.expr) -> tuple[bool, bool]:
            return not names_in(node).isdisjoint(outputs), not names_in(node).isdisjoint(variables)

        # Of two terms, the one that depends less on the design is the limit.
        self._comparisons = [
            (right, _MIRRORED[_RELATIONS[type(op)]], left)
            if variability(right) > variability(left)
            else (left, _RELATIONS[type(op)], right)
            for op, (left, right) in zip(tree.ops, pairwise([tree.left, *tree.comparators]), strict=True)
        ]

    def sides(self, scope: Scope) -> tuple[Side, ...]:
        sides = []
        for value, relation, limit_node in self._comparisons:
            limit = evaluate(limit_node, scope)
            bound = np.asarray(numbers(limit), dtype=float)
            if relation == "==":
                pieces, default = [evaluate(value, scope)], EQUALITY_TOLERANCE
            else:
                pieces, default = _pieces(value, scope, relation == "<=", flat=bound.size == 1), 0.0
            tolerance = default if self._tolerance is None else self._tolerance
            for piece in pieces:
                values = labelled(elementwise(_spread, piece, limit) if bound.ndim else piece)
                if not values.values.size:
                    raise InputError("it compares an empty array")
                sides.append(Side(values, relation, np.asarray(numbers(aligned(limit, piece))), tolerance))
        return tuple(sides)


def smooth_pieces(node: ast.expr, scope: Scope, sign: float) -> Vector:
    """Smooth terms whose largest is `sign` times the node's value."""
    pieces = _pieces(node, scope, sign > 0, flat=True)
    return sign * np.concatenate([np.ravel(numbers(piece)) for piece in pieces])


def _spread(values: Any, limit: Any) -> Any:
    return np.broadcast_arrays(values, limit)[0]


def _pieces(node: ast.expr, scope: Scope, upper: bool, flat: bool) -> list[Any]:
    """Arrays whose largest (if `upper`, else smallest) is the node's value.

    `flat` says that all entries meet the same limit, so that a `max` over an array may be dropped.
    """
    match node:
        case ast.Call(func=ast.Name(id="abs"), args=[inner]) if upper:
            value = evaluate(inner, scope)
            return [value, elementwise(np.negative, value)]
        case ast.Call(func=ast.Name(id=name), args=terms) if name == ("max" if upper else "min"):
            if flat or len(terms) > 1:
                return [piece for term in terms for piece in _pieces(term, scope, upper, flat)]
        case ast.UnaryOp(op=ast.USub(), operand=inner):
            return [elementwise(np.negative, piece) for piece in _pieces(inner, scope, not upper, flat)]
        case ast.BinOp(op=ast.Add() | ast.Sub() | ast.Mult() | ast.Div()):
            return _arithmetic_pieces(node, scope, upper, flat)
    return [evaluate(node, scope)]


def _arithmetic_pieces(node: ast.BinOp, scope: Scope, upper: bool, flat: bool) -> list[Any]:
    """Adding anything, or scaling by a positive number, keeps the largest piece the largest."""
    combine = partial(elementwise, OPERATORS[type(node.op)])
    if has_corner(node.left):
        inner, other = node.left, evaluate(node.right, scope)
    elif has_corner(node.right) and isinstance(node.op, ast.Add | ast.Mult):
        inner, other = node.right, evaluate(node.left, scope)
    else:
        return [evaluate(node, scope)]
    if isinstance(node.op, ast.Mult | ast.Div) and not np.all(numbers(other) > 0):
        return [evaluate(node, scope)]
    pieces = _pieces(inner, scope, upper, flat and numbers(other).size == 1)
    return [combine(piece, other) for piece in pieces]


def has_corner(node: ast.expr) -> bool:
    return any(isinstance(part, ast.Name) and part.id in ("abs", "max", "min") for part in ast.walk(node))
