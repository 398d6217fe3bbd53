"""*PARAMETER: Python assignments, whose names stand in the deck as <name>."""

import ast
import math
import operator
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from apopt.solvers.calculix.deck.cards import Card

USE = re.compile(r"<([A-Za-z]\w*)>")
_ASSIGNMENT = re.compile(r"\s*([A-Za-z]\w*)\s*=\s*([^#]*?)\s*(?:#.*)?")
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "asin", "acos", "atan")},
    **{name: getattr(math, name) for name in ("sqrt", "log", "log10", "exp", "pow")},
    **{"abs": abs, "float": float, "int": int, "min": min, "max": max},
}


@dataclass(frozen=True)
class Parameter:
    name: str
    file: str
    line: int
    expression: str
    value: float | str | None
    """None where it cannot be worked out for certain."""
    sources: frozenset[str]
    """The plain numbers that it comes from; itself, if it is one."""


def parameters(cards: list[Card]) -> dict[str, Parameter]:
    found: dict[str, Parameter] = {}
    for passage in (passage for card in cards if card.keyword == "PARAMETER" for passage in card.passages):
        for line, text in enumerate(passage.text.split("\n"), passage.line):
            if assignment := _ASSIGNMENT.fullmatch(text):
                name, expression = assignment.groups()
                value = _evaluated(expression, found)
                used = [
                    found[word].sources for word in re.findall(r"\b[A-Za-z]\w*", expression) if word in found
                ]
                plain = not used and isinstance(value, int | float)
                sources = frozenset([name]) if plain else frozenset().union(*used)
                found[name] = Parameter(name, passage.file, line, expression, value, sources)
    return found


def _evaluated(expression: str, known: dict[str, Parameter]) -> float | str | None:
    def value(node: ast.expr) -> Any:
        match node:
            case ast.Constant(value=int() | float() | str() as constant):
                return constant
            case ast.Name(id=name):
                return math.pi if name == "pi" and name not in known else known[name].value
            case ast.UnaryOp(op=sign, operand=operand):
                return _OPERATORS[type(sign)](value(operand))
            case ast.BinOp(left=left, op=sign, right=right):
                a, b = value(left), value(right)
                # Releases differ on whether 1/2 is 0.
                unsure = isinstance(sign, ast.Div) and isinstance(a, int) and isinstance(b, int) and a % b
                if not unsure and isinstance(a, str) == isinstance(b, str):
                    return _OPERATORS[type(sign)](a, b)
            case ast.Call(func=ast.Name(id=name), args=arguments):
                return _FUNCTIONS[name](*map(value, arguments))
        raise ValueError

    try:
        result: float | str | None = value(ast.parse(expression, mode="eval").body)
    except (SyntaxError, ValueError, TypeError, KeyError, ArithmeticError, RecursionError):
        return None
    return result
