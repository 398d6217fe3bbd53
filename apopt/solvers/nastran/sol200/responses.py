"""DRESP1 and DRESP2: the study's outputs, and expressions of them."""

from dataclasses import dataclass

import numpy as np

from apopt.problem.errors import InputError
from apopt.solvers.draft import Draft
from apopt.solvers.nastran.deck.cards import Card
from apopt.solvers.nastran.deck.model import Model
from apopt.solvers.nastran.sol200.cards import DesignCards, arguments, fault, given, listed, title
from apopt.solvers.nastran.sol200.cases import BUCKLING, MODES, STATICS, Case, Cases
from apopt.solvers.nastran.sol200.relations import Relations
from apopt.solvers.nastran.sol200.stresses import stress_outputs
from apopt.solvers.nastran.sol200.terms import Term, call, constant, operation, square, total
from apopt.solvers.nastran.sol200.variables import Variables

_ANALYSES = {"WEIGHT": None, "VOLUME": None, "DISP": STATICS, "STRESS": STATICS, "CSTRESS": STATICS}
_ANALYSES |= {"FREQ": MODES, "EIGN": MODES, "LAMA": BUCKLING}
"""The kinds of response that are converted, and the analysis that gives each."""


@dataclass(frozen=True)
class Response:
    term: Term
    entries: tuple[object, ...] = ()
    """What its values belong to, where it has more than one in a subcase."""


class Responses:
    """An output is made when it is first needed, so a response that nothing uses is left out."""

    def __init__(
        self, model: Model, cards: DesignCards, cases: Cases, variables: Variables, relations: Relations
    ) -> None:
        self._model, self._cards, self._cases = model, cards, cases
        self._variables, self._relations = variables, relations
        self._by_id = {name: cards.by_id(name) for name in ("DRESP1", "DRESP2")}
        self._outputs: dict[tuple[str, str], str] = {}

    def named(self, place: str, number: int, kinds: tuple[str, ...] = ("DRESP1", "DRESP2")) -> Card:
        for kind in kinds:
            if number in self._by_id[kind]:
                return self._by_id[kind][number]
        raise InputError(f"{place}: no {' or '.join(kinds)} has the number {number}")

    def _parts(self, card: Card, depth: int = 0) -> list[Card]:
        """The DRESP1 cards that a response comes from."""
        if card.name == "DRESP1":
            if card.text(2) not in _ANALYSES:
                raise fault(
                    card, f"is a {card.text(2)}, which is not converted. These are: {', '.join(_ANALYSES)}"
                )
            return [card]
        if depth > len(self._by_id["DRESP2"]):
            raise fault(card, "is worked out from itself")
        inner = (
            self.named(card.place, card.integer(i), (kind,))
            for kind, i in arguments(card)
            if kind in self._by_id
        )
        return [part for other in inner for part in self._parts(other, depth + 1)]

    def in_cases(self, card: Card, offered: list[Case], apart: bool = False) -> list[tuple[str, Response]]:
        """The response in each of these subcases that has it, with words to tell them apart.

        Unless `apart`, one output holds a DRESP1 in all its static subcases.
        """
        loose = [part for part in self._parts(card) if _ANALYSES[part.text(2)] and not self._spanned(part)]
        needed = {_ANALYSES[part.text(2)] for part in loose}
        if not needed:
            return [("", found) for found in self._value(card, [])]
        if len(needed) > 1:
            raise fault(
                card, f"mixes {' and '.join(sorted(map(str, needed)))}. Give each its subcase with DRSPAN"
            )
        if not (chosen := [case for case in offered if case.analysis in needed]):
            raise fault(card, f"needs {needed.pop()}, and is used in no subcase with that ANALYSIS")
        together = card.name == "DRESP1" and needed == {STATICS} and not apart
        groups = [chosen] if together else [[case] for case in chosen]
        return [
            (f"_case{group[0].number}" if len(groups) > 1 else "", found)
            for group in groups
            for found in self._value(card, group)
        ]

    def _spanned(self, card: Card) -> list[Case]:
        """The subcases to which DRSPAN ties a DRESP1."""
        tied = [case for case in self._cases.cases if "DRSPAN" in case.commands]
        members = self._model.control.members
        return [case for case in tied if card.integer(0) in members(case.commands["DRSPAN"].value)]

    def _value(self, card: Card, cases: list[Case]) -> list[Response]:
        """More than one, where a DRESP1 takes several outputs."""
        if card.name == "DRESP1":
            return self._first_level(card, self._spanned(card) or cases)
        found: list[Response] = []
        for kind, index in arguments(card):
            if kind in self._by_id:
                inner = self.named(card.place, card.integer(index), (kind,))
                if len(parts := self._value(inner, cases)) > 1 and card.text(2).isdecimal():
                    raise fault(
                        card, f"takes {title(inner)}, which has values of several kinds. Split that card"
                    )
                found += parts
            elif (kind, card.text(index).isdecimal() and card.integer(index)) in self._relations.terms:
                found.append(Response(self._relations.terms[kind, card.integer(index)]))
            elif kind.startswith("DVPREL"):
                raise fault(card, f"uses {kind} {card.text(index)}, which is not defined")
            else:
                found.append(Response(self._variables.argument(card, kind, index)))
        if not card.text(2).isdecimal():
            return [Response(_reduced(card, found))]
        if len(several := {part.entries for part in found if part.entries}) > 1:
            raise fault(card, "pairs responses of different nodes or elements. Give each DRESP1 only one")
        term = self._cards.equation(card, 2).applied([part.term for part in found], title(card))
        return [Response(term, next(iter(several), ()))]

    def _first_level(self, card: Card, cases: list[Case]) -> list[Response]:
        kind = card.text(2)
        if kind in ("WEIGHT", "VOLUME"):
            if any(card.text(i) not in ("ALL", "0") for i in given(card, 7)):
                raise fault(card, "is of a superelement, which is not converted")
            row, column = card.integer(5) or 3, card.integer(6) or 3
            if row != 33 and not row == column <= 3:
                raise fault(
                    card, "is a moment of the mass, which is not converted. Leave ATTA and ATTB blank"
                )
            return [Response(self._output(card, "mass" if kind == "WEIGHT" else "volume", "", []))]
        if any(case.analysis != _ANALYSES[kind] for case in cases):
            raise fault(card, f"needs {_ANALYSES[kind]}, and DRSPAN ties it to another ANALYSIS")
        if _ANALYSES[kind] == STATICS:
            if card.text(6) and kind != "CSTRESS":
                raise fault(
                    card, "has an ATTB, which is for modes or dynamics and is not converted. Remove it"
                )
            if not (numbers := [card.integer(index) for index in given(card, 7)]):
                raise fault(card, "lists no nodes, elements or properties. List them from its ninth field on")
            return (self._displacements if kind == "DISP" else self._stresses)(card, numbers, cases)
        if (mode := card.integer(5)) < 1:
            raise fault(card, "needs the number of a mode, as ATTA")
        source = "buckling_factor" if kind == "LAMA" else "frequency"
        values = [self._output(card, source, f"mode: {mode}", [case]) for case in cases]
        if kind == "EIGN":
            values = [square(operation(operation(constant(2), "*", Term("pi")), "*", f)) for f in values]
        return [Response(value) for value in values]

    def _displacements(self, card: Card, nodes: list[int], cases: list[Case]) -> list[Response]:
        if not card.text(5) or set(card.text(5)) - set("123456"):
            raise fault(card, "needs components from 1 to 6, as ATTA")
        if missing := set(nodes) - set(self._model.nodes.tolist()):
            raise fault(card, f"lists node {min(missing)}, which no GRID defines")
        turned = not np.allclose(self._model.node_axes[self._model.rows(nodes)], np.eye(3))
        entries, found = tuple(nodes) * (len(nodes) > 1), []
        for digit in map(int, dict.fromkeys(card.text(5))):
            keys = f"component: {'xyz'[(digit - 1) % 3]}, node: {listed(nodes)}" + ", axes: node" * turned
            source = "displacement" if digit <= 3 else "rotation"
            found.append(Response(self._output(card, source, keys, cases), entries))
        return found

    def _stresses(self, card: Card, numbers: list[int], cases: list[Case]) -> list[Response]:
        return [
            Response(self._output(card, source, keys, cases), tuple(elements) * (len(elements) > 1))
            for source, keys, elements in stress_outputs(self._model, card, numbers)
        ]

    def _output(self, card: Card, source: str, keys: str, cases: list[Case]) -> Term:
        job = self._cases.job_of(cases[0]) if cases else self._cases.jobs[0]
        some = bool(cases) and cases[0].analysis == STATICS and cases != self._cases.of(STATICS)
        parts = [f"from: {source}", keys, f"case: {listed([c.number for c in cases])}" * some]
        parts.append(f"file: {job.name}.SUFFIX" * (job is not self._cases.jobs[0]))
        key = title(card), ", ".join(filter(None, parts))
        if key not in self._outputs:
            label = card.fields[1] or f"r{card.text(0)}"
            label += f"_case{cases[0].number}" if some and len(cases) == 1 else ""
            self._outputs[key] = self._variables.names.new(label, "r")
        return Term(self._outputs[key])

    def write(self, draft: Draft, suffix: str) -> None:
        """`suffix` is that of the solver's result files."""
        for (source, keys), name in self._outputs.items():
            draft.add("outputs", name, f"{{{keys.replace('.SUFFIX', suffix)}}}", source)


def _reduced(card: Card, parts: list[Response]) -> Term:
    """One of Nastran's own functions, over every value of every argument."""
    function = card.text(2)
    if function not in ("SUM", "AVG", "SSQ", "RSS", "MAX", "MIN") or not parts:
        raise fault(
            card, f"has the function {function}, which is not converted. Use a DEQATN, with arguments"
        )
    terms = [square(part.term) if function in ("SSQ", "RSS") else part.term for part in parts]
    gather = function.lower() if function in ("MAX", "MIN") else "sum"
    terms = [call(gather, term) if part.entries else term for part, term in zip(parts, terms, strict=True)]
    if gather != "sum":
        return call(gather, *terms)
    if function == "AVG":
        return operation(total(terms), "/", constant(sum(len(part.entries) or 1 for part in parts)))
    return call("sqrt", total(terms)) if function == "RSS" else total(terms)
