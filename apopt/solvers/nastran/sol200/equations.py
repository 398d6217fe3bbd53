"""DEQATN: Fortran statements, each of which may use those before it. The last gives the result."""

import ast
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce

from apopt.problem.errors import InputError
from apopt.solvers.nastran.sol200.terms import Term, call, constant, negative, operation, square, total

_TOKEN = re.compile(r"([A-Z][A-Z0-9_]*)|((?:\d+\.?\d*|\.\d+)(?:[ED][+-]?\d+)?)|(\*\*|[-+*/(),])|(.)")
_HEADING = re.compile(r"([A-Z]\w*)\(([\w,]*)\)=(.+)")
_STATEMENT = re.compile(r"([A-Z]\w*)=(.+)")
_OPERATORS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**"}
_NAME_LENGTH = 8
_LONGEST = 20_000


def _pairwise(name: str, *terms: Term) -> Term:
    return reduce(partial(call, name), terms)


def _hyperbolic(operator: str, x: Term) -> Term:
    return operation(operation(call("exp", x), operator, call("exp", negative(x))), "/", constant(2))


_FUNCTIONS: dict[str, tuple[int | None, Callable[..., Term]]] = {
    # How many arguments each takes, with None for any number, and what it becomes.
    **{name.upper(): (1, partial(call, name)) for name in "abs cos exp log log10 sin sqrt tan".split()},  # noqa: SIM905
    "MAX": (None, partial(_pairwise, "max")),
    "MIN": (None, partial(_pairwise, "min")),
    "SUM": (None, lambda *x: total(x)),
    "AVG": (None, lambda *x: operation(total(x), "/", constant(len(x)))),
    "SSQ": (None, lambda *x: total(map(square, x))),
    "RSS": (None, lambda *x: call("sqrt", total(map(square, x)))),
    "PI": (1, lambda x: Term("pi") if x.text == "1" else operation(Term("pi"), "*", x)),
    "DIM": (2, lambda x, y: call("max", operation(x, "-", y), constant(0))),
    "LOGX": (2, lambda base, x: operation(call("log", x), "/", call("log", base))),
    "DB": (2, lambda x, of: operation(constant(20), "*", call("log10", operation(x, "/", of)))),
    "SINH": (1, partial(_hyperbolic, "-")),
    "COSH": (1, partial(_hyperbolic, "+")),
    "TANH": (1, lambda x: operation(_hyperbolic("-", x), "/", _hyperbolic("+", x))),
}


@dataclass(frozen=True)
class Equation:
    place: str
    """Its file, line and name, for errors."""
    text: str

    def applied(self, arguments: list[Term], user: str) -> Term:
        """The result for these arguments, which the card `user` lists."""
        first, *others = "".join(self.text.upper().split()).strip(";").split(";")
        if not (heading := _HEADING.fullmatch(first)):
            raise InputError(f"{self.place} must start like F(A, B) = ...")
        names = [name[:_NAME_LENGTH] for name in heading[2].split(",") if name]
        if len(names) != len(arguments):
            raise InputError(f"{self.place} takes {len(names)} arguments, and {user} lists {len(arguments)}")
        known = dict(zip(names, arguments, strict=True))
        result = known[heading[1][:_NAME_LENGTH]] = self._value(heading[3], known)
        for statement in others:
            if not (found := _STATEMENT.fullmatch(statement)):
                raise InputError(f"{self.place}: '{statement[:40]}' must read like NAME = ...")
            result = known[found[1][:_NAME_LENGTH]] = self._value(found[2], known)
        return result

    def _value(self, text: str, known: dict[str, Term]) -> Term:
        """Fortran's operators group as Python's do, so Python parses them."""
        words = []
        for name, number, operator, _ in _TOKEN.findall(text):
            words.append(
                f"_{name}" if name else repr(float(number.replace("D", "E"))) if number else operator or "?"
            )
        try:
            return self._term(ast.parse(" ".join(words), mode="eval").body, known)
        except (SyntaxError, RecursionError, MemoryError):
            raise InputError(f"{self.place}: '{text[:60]}' is not arithmetic. Check its brackets") from None

    def _term(self, node: ast.expr, known: dict[str, Term]) -> Term:
        match node:
            case ast.Constant(value=float(value)):
                return constant(value)
            case ast.Name(id=name):
                if (term := known.get(name[1 : _NAME_LENGTH + 1])) is None:
                    raise InputError(f"{self.place}: {name[1:]} is neither an argument nor an earlier result")
            case ast.UnaryOp(op=ast.UAdd() | ast.USub() as sign, operand=operand):
                term = self._term(operand, known)
                term = negative(term) if isinstance(sign, ast.USub) else term
            case ast.BinOp(left=left, op=operator, right=right) if type(operator) in _OPERATORS:
                term = operation(
                    self._term(left, known), _OPERATORS[type(operator)], self._term(right, known)
                )
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
                term = self._call(name[1:], [self._term(argument, known) for argument in arguments])
            case _:
                raise SyntaxError
        if len(term.text) > _LONGEST:
            raise InputError(f"{self.place} is too long when it is written out. Split it among responses")
        return term

    def _call(self, name: str, arguments: list[Term]) -> Term:
        if name not in _FUNCTIONS:
            raise InputError(
                f"{self.place}: the function {name} is not converted. Use {', '.join(sorted(_FUNCTIONS))}"
            )
        count, function = _FUNCTIONS[name]
        if not arguments or count not in (None, len(arguments)):
            raise InputError(f"{self.place}: {name} takes {count or 'one or more'} arguments")
        return function(*arguments)
