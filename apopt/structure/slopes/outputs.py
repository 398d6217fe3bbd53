"""Pairs a simulation's outputs with the model's results. The model gives slopes only where the two agree."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from apopt.problem.labelled import Labelled
from apopt.problem.space import Vector
from apopt.structure.mesh import Ids, joined, rows_of
from apopt.structure.slopes.analysis import Unsolved
from apopt.structure.slopes.elements import FREEDOMS
from apopt.structure.slopes.responses import Response, Responses

FURTHER_MODES = 40
"""Beyond those that a deck asks for. Any of them may be the lowest in the next design."""
_CLOSE, _CONFIRMED = 0.05, 0.4
"""How far the model may lie from an output, as a share of its norm, once it is scaled to fit."""
_SCALE = 2.0
"""The model may be out by this factor."""
_TOTALS = ("mass", "volume")
_OF_ELEMENTS = {"length": "extent", "area": "area", "element_mass": "mass"}
_NODAL = {"displacement": 0, "rotation": 3, "reaction": 0}
_STRESSES = ("von_mises", "axial_stress", "stress")
_RECOVERED = (*_STRESSES, "axial_force", "euler_ratio")
_SECTION_FORCES = ("end_force", "member_force")
_ALIASES = {"euler_usage": "euler_ratio", "bar_length": "length", "bar_area": "area"}
_MODAL = ("frequency", "buckling_factor")
_COMPONENTS = {"x": 0, "y": 1, "z": 2, "n": 0, "vy": 1, "vz": 2, "t": 3, "my": 4, "mz": 5}

Labels = dict[str, NDArray[Any]]


class Part(NamedTuple):
    """Entries of an output, and the matrix that makes them of a response's rows."""

    entries: Ids
    response: Response
    picks: sparse.csr_array


@dataclass
class Match:
    size: int
    parts: list[Part] = field(default_factory=list)
    approximate: bool = False
    further: list[tuple[Vector, Part]] = field(default_factory=list)
    """For each case with modes: the values of all that the model has, and a part whose entries are those
    that the output has."""
    points: list[tuple[Vector, Part]] = field(default_factory=list)
    """Where an entry is the highest of several: the values of those, and a part with the entry of each."""


class Matcher:
    def __init__(self, responses: Responses) -> None:
        self._responses, self._structure = responses, responses.structure
        self._response = cache(partial(_response, responses))

    def match(self, quantity: str, array: Labelled, set_name: str | None = None) -> Match:
        """Entries that are in none of its parts have no known slopes."""
        quantity = _ALIASES.get(quantity, quantity)
        found, values = Match(array.values.size), array.values.ravel()
        if quantity in _TOTALS and values.size == 1:
            self._match_total(found, self._response(quantity, 0, 0), values[0], set_name)
        elif quantity in (*_OF_ELEMENTS, *_NODAL, *_RECOVERED, *_SECTION_FORCES, *_MODAL):
            for entries, label, labels in _by_case(array):
                count = len(found.parts)
                with suppress(Unsolved, KeyError):
                    if quantity in _SECTION_FORCES:
                        self._match_forces(found, entries, label, labels, values[entries])
                    else:
                        self._match_case(found, quantity, entries, label, labels, values[entries])
                if len(found.parts) == count and quantity in _STRESSES and "element" in labels:
                    self._freeze_forces(found, entries, labels["element"], values[entries])
        return found

    def slopes(self, match: Match, columns: range) -> Vector:
        slopes = np.full((match.size, len(columns)), np.nan)
        for entries, response, picks in match.parts:
            slopes[entries] = self._responses.slopes(response, picks, columns)
        return slopes

    def _match_total(self, found: Match, response: Response, total: float, set_name: str | None) -> None:
        """The model may lack parts that no variable changes, so it is not scaled up."""
        counted = np.ones(len(response.values), bool)
        if set_name:
            counted = np.isin(response.elements, self._structure.sets.get(set_name.upper(), joined([])))
        elif not np.isclose(response.values.sum(), total, rtol=1e-4):
            counted = response.elements >= 0
        if 0 < (own := response.values[counted].sum()) < _SCALE * total:
            picks = sparse.csr_array(counted[None] * min(total / own, 1.0))
            found.parts.append(Part(np.arange(1), response, picks))

    def _match_case(
        self, found: Match, quantity: str, entries: Ids, label: str | None, labels: Labels, values: Vector
    ) -> None:
        tensor = quantity == "stress"  # It is taken to keep its shape.
        quantity = "von_mises" if tensor else quantity
        case = 0 if quantity in _OF_ELEMENTS else self._case(quantity, label)
        modes = int(labels["mode"].max()) + FURTHER_MODES if quantity in _MODAL else 0
        response = self._response(quantity, case, modes)
        rows = self._rows(quantity, response, labels)
        entries, values, rows = entries[rows >= 0], values[rows >= 0], rows[rows >= 0]
        own = response.values[rows]
        if tensor:
            highest = np.zeros(len(response.values))
            np.maximum.at(highest, rows, abs(values))
            scales, misfit = values / np.maximum(own, 1e-300), max(_fit(own, highest[rows])[1], _CLOSE)
        elif quantity == "euler_ratio":  # Each member has a length and a section of its own.
            scales = np.where((own * values > 0) & (abs(own) > 1e-6 * abs(own).max()), values / own, 1.0)
            misfit = _fit(scales * own, values)[1]
        else:
            scales, misfit = _fit(own, values, any_scale=quantity == "buckling_factor")
        if not misfit < _CONFIRMED:
            return
        found.approximate |= misfit >= _CLOSE
        found.parts.append(Part(entries, response, _picks(rows, scales, len(response.values))))
        if quantity == "von_mises" and not tensor:
            owners = rows_of(response.elements[rows], response.elements)
            shared = np.flatnonzero((owners >= 0) & (np.bincount(owners + 1)[owners + 1] > 1))
            picks = _picks(shared, scales[owners[shared]], len(owners))
            heights = picks @ response.values + (values - scales * own)[owners[shared]]
            found.points += [(heights, Part(entries[owners[shared]], response, picks))] if len(shared) else []
        if modes:
            every, last = np.arange(len(response.values)), scales[rows.argmax()]
            factors = np.append(scales[np.argsort(rows)], np.full(len(every) - len(rows), last))
            part = Part(entries[np.argsort(rows)], response, _picks(every, factors, len(every)))
            found.further.append((factors * response.values, part))

    def _match_forces(
        self, found: Match, entries: Ids, label: str | None, labels: Labels, values: Vector
    ) -> None:
        """Those in the sections of bars and beams: at each `end`, or `at` shares of their lengths."""
        response = self._response("end_force", self._case("static", label), 0)
        at = (
            labels["at"] if "at" in labels else np.unique(labels["end"], return_inverse=True)[1].astype(float)
        )
        elements = response.elements[:: 2 * FREEDOMS]
        last, first = (rows_of(elements[::way], labels["element"]) for way in (1, -1))
        first, known = len(elements) - 1 - first, last >= 0
        along = first + at * (last + 1 - first)
        pieces, components = np.minimum(along.astype(int), last), _components(labels)
        rows, shares = (2 * FREEDOMS * pieces + components)[known], (along - pieces)[known]
        width = len(response.values)
        picks = _picks(rows, 1 - shares, width) + _picks(rows + FREEDOMS, shares, width)
        own, values, at_ends = picks @ response.values, values[known], shares % 1 == 0
        kinds = (2 * components + (at == 1) * ("end" in labels))[known]  # Solvers differ in their signs.
        signs = np.where(np.bincount(kinds, own * values * at_ends) < 0, -1.0, 1.0)[kinds]
        if (misfit := _fit((signs * own)[at_ends], values[at_ends])[1]) < _CONFIRMED:
            found.approximate |= misfit >= _CLOSE
            found.parts.append(Part(entries[known], response, sparse.diags_array(signs) @ picks))

    def _freeze_forces(self, found: Match, entries: Ids, elements: Ids, values: Vector) -> None:
        """With no model to trust, an element's stress is taken to follow its own size alone."""
        response = self._response("area", 0, 0)
        powers = np.concatenate([np.full(len(group), group.stress_power) for group in self._structure.groups])
        rows = rows_of(response.elements, elements)
        known = (rows >= 0) & (response.values[rows] > 0)
        scales = -values[known] * powers[rows[known]] / response.values[rows[known]]
        found.parts.append(Part(entries[known], response, _picks(rows[known], scales, len(powers))))
        found.approximate = True

    def _case(self, quantity: str, label: str | None) -> int:
        """A solver may have been asked for the modes of a case that the deck has only as a static one."""
        for kind in (quantity, "static"):
            for place, case in enumerate(self._structure.cases):
                if case.kind == kind and label in (None, case.label):
                    return place
        raise Unsolved

    def _rows(self, quantity: str, response: Response, labels: Labels) -> Ids:
        """For each entry, its row in the response, or -1."""
        if quantity in _MODAL:
            return np.where(labels["mode"] <= len(response.values), labels["mode"] - 1, -1)
        if quantity in _NODAL:
            nodes, names = labels["node"], np.array(self._structure.node_names, str)
            places = (
                rows_of(names, nodes.astype(str)) if len(names) else rows_of(self._structure.nodes, nodes)
            )
            return np.where(places < 0, -1, places * FREEDOMS + _NODAL[quantity] + _components(labels))
        order = np.argsort(abs(response.values), kind="stable")  # Of an element's pieces, the highest counts.
        return np.append(order, -1)[rows_of(response.elements[order], labels["element"])]


def _response(responses: Responses, quantity: str, case: int, modes: int) -> Response:
    if quantity in _MODAL:
        return (responses.frequency if quantity == "frequency" else responses.buckling_factor)(case, modes)
    if quantity in _NODAL:
        return responses.reaction(case) if quantity == "reaction" else responses.displacement(case)
    if quantity in (*_RECOVERED, "end_force"):
        return responses.recovered(quantity, case)
    return responses.of_elements(_OF_ELEMENTS.get(quantity, quantity))


def _by_case(array: Labelled) -> Iterator[tuple[Ids, str | None, Labels]]:
    """For each load case: its entries, its label, and their other labels."""
    shape = array.values.shape
    places = np.unravel_index(np.arange(array.values.size), shape) if shape else ()
    labels = {n: c[place] for axis, place in zip(array.axes, places, strict=True) for n, c in axis.items()}
    if "time" in labels:
        return
    cases = labels.pop("case", None)
    for case in [None] if cases is None else dict.fromkeys(cases.tolist()):
        entries = np.arange(array.values.size) if case is None else np.flatnonzero(cases == case)
        yield entries, None if case is None else str(case), {n: c[entries] for n, c in labels.items()}


def _components(labels: Labels) -> Ids:
    names, inverse = np.unique(labels["component"], return_inverse=True)
    return np.array([_COMPONENTS[str(name).lower()] for name in names])[inverse]


def _fit(own: Vector, values: Vector, any_scale: bool = False) -> tuple[Vector, float]:
    """The factors that take the model's values to the solver's, and the misfit that one factor leaves.

    An entry that the common factor does not fit, as near a change of sign, keeps that factor.
    """
    if not (own.any() or values.any()):
        return np.ones(len(own)), 0.0 if len(own) else np.inf
    scale = own @ values / (own @ own)
    misfit = float(np.linalg.norm(scale * own - values) / np.linalg.norm(values))
    if not (scale > 0 if any_scale else 1 / _SCALE < scale < _SCALE):
        misfit = np.inf
    ratios = values / own
    return np.where((ratios > scale / _SCALE) & (ratios < scale * _SCALE), ratios, scale), misfit


def _picks(rows: Ids, scales: Vector, width: int) -> sparse.csr_array:
    return sparse.csr_array((scales, rows, np.arange(len(rows) + 1)), (len(rows), width))
