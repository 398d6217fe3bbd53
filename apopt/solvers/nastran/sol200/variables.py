"""DESVAR, DDVAL, DLINK and DTABLE: the study's variables and parameters."""

import math
from dataclasses import dataclass

from apopt.problem.errors import InputError
from apopt.solvers.draft import Draft
from apopt.solvers.names import Names, spelt
from apopt.solvers.nastran.deck.cards import Card
from apopt.solvers.nastran.sol200.cards import DesignCards, fault, given, limits, title
from apopt.solvers.nastran.sol200.terms import Linear, Term, comparison

_REACH = 1000
"""A search needs a range. Where the deck gives none, it reaches this many times the start."""
_BOUNDLESS = 1e6
"""A bound of this many times the start stands for none."""
_MOST_CHOICES = 10_000


@dataclass
class _Variable:
    card: Card
    lower: float
    upper: float
    remarks: list[str]
    is_size: bool = False
    """Whether a property needs it above zero."""


class Variables:
    def __init__(self, cards: DesignCards, draft: Draft) -> None:
        self.names, self._limit_names = Names(), Names()
        self._cards, self._draft = cards, draft
        self._desvars = cards.by_id("DESVAR")
        self._links = {link.integer(1): link for link in cards.all("DLINK")}
        self._free: dict[str, _Variable] = {}
        self._values: dict[int, Linear] = {}
        self._limits: list[tuple[str, Linear, float, float, str]] = []
        self._constants: dict[str, str] = {}
        for number, card in self._desvars.items():
            if number not in self._links:
                name = self.names.new(card.fields[1] or f"x{number}", "x")
                self._free[name] = _Variable(card, *limits(card, 3), [])
                self._values[number] = Linear(0, {name: 1})
        for number, link in self._links.items():
            card, value = self._desvar(link, 1), self.value(link, 1)
            if card.text(6):
                raise fault(card, f"has a DDVAL and follows {title(link)}. Put the DDVAL on what it follows")
            self.limit(
                card.fields[1] or f"x{number}", value, *limits(card, 3), f"the bounds of {title(card)}"
            )
            draft.notes.append(f"{card.fields[1]}, {title(card)}, is {value.term.text} by {title(link)}.")
        for card in cards.all("DTABLE"):
            for index in (i for i in given(card, 0) if i % 2 == 0):
                self._constants[card.text(index)] = name = self.names.new(card.fields[index], "c")
                draft.add("parameters", name, spelt(card.number(index + 1)), "DTABLE")

    def _desvar(self, user: Card, index: int) -> Card:
        if user.integer(index) not in self._desvars:
            raise fault(user, f"uses DESVAR {user.text(index)}, which is not defined")
        return self._desvars[user.integer(index)]

    def value(self, user: Card, index: int, depth: int = 0) -> Linear:
        """The DESVAR that a field names, in terms of those that no DLINK ties."""
        if (number := self._desvar(user, index).integer(0)) not in self._values:
            link = self._links[number]
            if depth > len(self._links):
                raise fault(link, "makes a variable follow itself")
            scale = link.number(3) if link.text(3) else 1.0
            parts = [(scale * link.number(i + 1), self.value(link, i, depth + 1)) for i in pairs(link, 4)]
            self._values[number] = Linear.combined(link.number(2), parts)
        return self._values[number]

    def argument(self, user: Card, kind: str, index: int) -> Term:
        if kind == "DESVAR":
            return self.value(user, index).term
        if kind != "DTABLE":
            raise fault(user, f"has arguments of the kind '{kind}', which is not converted")
        if user.text(index) not in self._constants:
            raise fault(user, f"uses the constant {user.text(index)}, which is on no DTABLE")
        return Term(self._constants[user.text(index)])

    def limit(self, name: str, value: Linear, lower: float, upper: float, source: str) -> None:
        """A limit on one variable narrows its bounds; any other is a constraint, unless they imply it."""
        if len(value.factors) != 1:
            self._limits.append((name, value, lower, upper, source))
            return
        ((only, factor),) = value.factors.items()
        least, most = sorted((end - value.offset) / factor for end in (lower, upper))
        variable = self._free[only]
        variable.is_size |= lower == least == 0
        if least > variable.lower or most < variable.upper:
            variable.lower, variable.upper = max(variable.lower, least), min(variable.upper, most)
            variable.remarks += [f"narrowed to {source}"] * bool(source)

    def constrain(self, name: str, term: Term, lower: float, upper: float, source: str) -> None:
        if text := comparison(term, lower, upper):
            if lower == upper and lower:
                text = f'{{expression: "{text}", tolerance: {spelt(float(f"{abs(lower) * 1e-4:.3g}"))}}}'
            self._draft.add("constraints", self._limit_names.new(name, "limit"), text, source)

    def write(self, uses: dict[str, list[str]]) -> None:
        """Adds the variables to the study, once all limits are known. `uses` says what each sets."""
        if not self._free:
            raise InputError("the deck has no DESVAR that is free to change. Add one, or use SOL 101")
        largest = max(abs(variable.card.number(2)) for variable in self._free.values()) or 1.0
        bounds = {}
        for name, variable in self._free.items():
            bounds[name] = lower, upper = self._range(variable, abs(variable.card.number(2)) or largest)
            start = min(max(variable.card.number(2), lower), upper)
            if variable.card.text(6):
                choices = self._choices(variable.card, lower, upper)
                start = next((choice for choice in choices if choice >= start), choices[-1])
                keys = f"choices: [{', '.join(map(spelt, choices))}]"
            else:
                keys = (
                    f"bounds: [{spelt(lower)}, {spelt(upper)}]"
                    if lower < upper
                    else f"choices: [{spelt(start)}]"
                )
            sets = uses.get(name, [])
            listed = ", ".join(sets[:2]) + f" and {len(sets) - 2} more" * (len(sets) > 2)
            comment = "; ".join([title(variable.card) + f": {listed}" * bool(sets), *variable.remarks])
            self._draft.add("variables", name, f"{{{keys}, start: {spelt(start)}}}", comment)
        for name, value, lower, upper, source in self._limits:
            least, most = value.span(bounds)
            lower, upper = lower if least < lower else -math.inf, upper if most > upper else math.inf
            self.constrain(name, value.term, lower, upper, source or "a size is above zero")

    def _range(self, variable: _Variable, scale: float) -> tuple[float, float]:
        lower, upper, start = variable.lower, variable.upper, variable.card.number(2)
        if lower > upper:
            raise fault(variable.card, f"has no value left when it is {', '.join(variable.remarks)}")
        if lower == 0 < start and variable.is_size:
            lower = float(f"{start / _REACH:.3g}")
        lower = float(f"{-_REACH * scale:.3g}") if lower < -_BOUNDLESS * scale else lower
        upper = float(f"{_REACH * scale:.3g}") if upper > _BOUNDLESS * scale else upper
        if (lower, upper) != (variable.lower, variable.upper):
            variable.remarks.append("the deck leaves its range open, so widen this if it binds")
        return lower, upper

    def _choices(self, desvar: Card, lower: float, upper: float) -> list[float]:
        if not (card := self._cards.by_id("DDVAL").get(desvar.integer(6))):
            raise fault(desvar, f"uses DDVAL {desvar.text(6)}, which is not defined")
        fields, values = given(card, 1), []
        while fields:
            if [card.text(i) for i in fields[1:4:2]] == ["THRU", "BY"] and len(fields) > 4:
                first, last, step = map(card.number, fields[:5:2])
                if not step or not 0 <= (last - first) / step < _MOST_CHOICES:
                    raise fault(card, f"cannot go from {first:g} to {last:g} by {step:g}")
                values += [first + i * step for i in range(math.ceil((last - first) / step - 1e-9))] + [last]
                del fields[:5]
            else:
                values.append(card.number(fields.pop(0)))
        choices = sorted(v for v in {float(f"{value:.12g}") for value in values} if lower <= v <= upper)
        if not choices:
            raise fault(card, f"has no value within the bounds of {title(desvar)}")
        return choices


def pairs(card: Card, start: int) -> list[int]:
    """The first field of each pair of a variable and its factor."""
    return [index for index in given(card, start) if index % 2 == 0]
