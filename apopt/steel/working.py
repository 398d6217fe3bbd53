"""Writes one member's check out line by line."""

from dataclasses import dataclass

import numpy as np

from apopt.steel.terms import Term
from apopt.steel.units import Units

_RANKS = {"+": 1, "-": 1, "*": 2, "/": 2, "^": 3}
_SIGNS = {"-": "\N{MINUS SIGN}", "*": "·", "<=": "≤", ">=": "≥"}
_OPPOSITES = {"<=": ">", ">": "<=", ">=": "<", "<": ">="}
_ATOM = 4


@dataclass(frozen=True)
class Line:
    symbol: str
    formula: str
    """Empty for a number that is given."""
    numbers: str
    """The formula with each symbol's value in its place."""
    value: float
    unit: str
    remark: str
    """What it is, and the tests that chose this formula."""


def figure(value: float) -> str:
    """To five digits, so that a line can be repeated on a calculator."""
    mantissa, _, exponent = f"{value + 0.0:.5g}".partition("e")
    return f"{mantissa}e{int(exponent)}" if exponent else mantissa


def worked(check: Term, case: int, member: int, units: Units) -> list[Line]:
    """Each line comes after those that it uses, and the numbers given come first."""
    writer = _Writer(case, member, units)
    writer.write(check, 0, [])
    return sorted(writer.lines.values(), key=lambda line: bool(line.formula))


class _Writer:
    def __init__(self, case: int, member: int, units: Units) -> None:
        self._case, self._member, self._units = case, member, units
        self.lines: dict[tuple[str, float], Line] = {}

    def write(self, term: Term, place: int, tests: list[str]) -> tuple[str, str, int]:
        """In symbols and in numbers, and how tightly that binds. Adds the tests passed on the way."""
        if term.name or term.operation in ("", "pi"):
            return self._atom(term, place)
        if term.operation == "along":
            return self.write(term.parts[0], int(np.argmax(self._values(term.parts[0]))), tests)
        if term.operation == "where":
            test, then, otherwise = term.parts
            passed = bool(self._value(test, place))
            if test.parts:
                relation = test.operation if passed else _OPPOSITES[test.operation]
                left, right = (self._stated(part, place, tests) for part in test.parts)
                tests.append(f"{left} {_SIGNS.get(relation, relation)} {right}")
            return self.write(then if passed else otherwise, place, tests)
        parts = [self.write(part, place, tests) for part in term.parts]
        if term.operation in _RANKS:
            return _infix(term.operation, parts)
        function = "√" if term.operation == "sqrt" else term.operation
        symbols, numbers = (f"{function}({', '.join(str(part[i]) for part in parts)})" for i in (0, 1))
        return symbols, numbers, _ATOM

    def _atom(self, term: Term, place: int) -> tuple[str, str, int]:
        if term.operation == "pi":
            return "π", "π", _ATOM
        value = self._value(term, place)
        if term.name and (term.name, value) not in self.lines:
            tests: list[str] = []
            formula, numbers, _ = self.write(term.parts[0], place, tests) if term.parts else ("", "", 0)
            remark = "; ".join(
                filter(None, [term.meaning, f"as {', '.join(dict.fromkeys(tests))}" * bool(tests)])
            )
            unit = self._units.symbol(term.dimension)
            self.lines[term.name, value] = Line(term.name, formula, numbers, value, unit, remark)
        number = f"({figure(value)})" if value < 0 else figure(value)
        return term.name or number, number, _ATOM

    def _stated(self, term: Term, place: int, tests: list[str]) -> str:
        symbols, value = self.write(term, place, tests)[0], figure(self._value(term, place))
        return symbols if term.name or not term.parts else f"{symbols} = {value}"

    def _values(self, term: Term) -> np.ndarray:
        values = np.array(term.value, ndmin=3, copy=None)
        return values[min(self._case, len(values) - 1), min(self._member, values.shape[1] - 1)]

    def _value(self, term: Term, place: int) -> float:
        values = self._values(term)
        return float(values[min(place, len(values) - 1)])


def _infix(operation: str, parts: list[tuple[str, str, int]]) -> tuple[str, str, int]:
    rank = _RANKS[operation]
    needs = (rank + (operation == "^"), rank + (operation in "-/^"))

    def written(i: int) -> str:
        left, right = (str(p[i]) if p[2] >= n else f"({p[i]})" for p, n in zip(parts, needs, strict=True))
        if operation == "^":
            return left + {"2": "²", "3": "³"}.get(right, f"^{right}")
        return f"{left} {_SIGNS.get(operation, operation)} {right}"

    return written(0), written(1), rank
