"""Slopes from the structure: has the solver's folder model the deck, as written for nearby designs."""

import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from apopt.problem.errors import InputError
from apopt.problem.labelled import Labelled
from apopt.problem.space import Vector
from apopt.readers.base import BaseOptions
from apopt.solvers.deck_files import deck_name
from apopt.structure.mesh import Ids
from apopt.structure.slopes.model import Structure
from apopt.structure.slopes.outputs import Match, Matcher, Part
from apopt.structure.slopes.pattern import Colour, differing, find_colours
from apopt.structure.slopes.responses import Responses, Variation
from apopt.study.load import Study
from apopt.study.slopes.columns import Columns, Modes, OutputSlopes, Points

_STEP = 0.005
"""Of each number's scale, either way: enough to show in a field of eight columns. Central differences are
exact while the matrices are quadratic in a variable, and out by 1e-5 for a cube."""


class _Unexplained(Exception):
    """A variable changes an element that it did not change in the study's usual design."""


class StructuralSlopes:
    def __init__(self, study: Study, columns: Columns) -> None:
        self._study, self._columns = study, columns
        self._decks: dict[str, _Deck] = {}

    def at(
        self, x: Vector, options: Mapping[str, BaseOptions], outputs: Mapping[str, Labelled]
    ) -> dict[str, OutputSlopes]:
        """For those of these outputs, by source, that a model of their deck confirms."""
        simulator = self._study.simulator
        if not simulator.deck or not simulator.deck.solver.has("structure"):
            return {}
        by_deck: dict[str, dict[str, tuple[BaseOptions, Labelled]]] = {}
        for source, keys in options.items():
            name = deck_name(keys, Path(simulator.deck.name).suffix)
            name = name if name in simulator.inputs else simulator.deck.name
            by_deck.setdefault(name, {})[source] = keys, outputs[source]
        found: dict[str, OutputSlopes] = {}
        for name, wanted in by_deck.items():
            found |= self._decks.setdefault(name, _Deck(self._study, self._columns, name)).slopes(x, wanted)
        return found


class _Deck:
    def __init__(self, study: Study, columns: Columns, name: str) -> None:
        self._study, self._columns, self._name = study, columns, name

    def slopes(
        self, x: Vector, wanted: Mapping[str, tuple[BaseOptions, Labelled]]
    ) -> dict[str, OutputSlopes]:
        with self._written(x) as design:
            if not design.base:
                return {}
            usual, colours = self._usual
            try:
                if not usual or not design.base.has_layout_of(usual):
                    raise _Unexplained
                return self._differentiate(design, design.base, colours, wanted)
            except _Unexplained:
                return self._differentiate(design, design.base, design.colours(), wanted)

    @cached_property
    def _usual(self) -> tuple[Structure | None, list[Colour]]:
        """Always of the same design, so that no slope depends on which designs came before."""
        with self._written(self._columns.variables.usual) as design:
            return design.base, design.colours()

    @contextmanager
    def _written(self, x: Vector) -> Iterator["_Design"]:
        with tempfile.TemporaryDirectory(prefix="apopt-") as scratch:
            yield _Design(self._study, self._columns, x, Path(scratch, "deck"), self._name)

    def _differentiate(
        self,
        design: "_Design",
        base: Structure,
        colours: list[Colour],
        wanted: Mapping[str, tuple[BaseOptions, Labelled]],
    ) -> dict[str, OutputSlopes]:
        if not any(colour.owners.max() >= 0 for colour in colours):
            return {}
        responses = Responses(base, len(self._columns))
        matcher = Matcher(responses)
        matches = {
            source: matcher.match(_quantity(keys), array, getattr(keys, "set", None))
            for source, (keys, array) in wanted.items()
        }
        responses.vary(design.variations(base, colours))
        owners = self._columns.owners
        unseen = design.reaching & (~np.isin(owners, owners[design.varied]) | design.spoilt)

        def of(match: Match, columns: range) -> Vector:
            return np.where(unseen[columns], np.nan, matcher.slopes(match, columns))

        def of_rows(part: Part, rows: Ids | slice, columns: range) -> Vector:
            return np.where(
                unseen[columns], np.nan, responses.slopes(part.response, part.picks[rows], columns)
            )

        return {
            source: OutputSlopes(
                partial(of, match),
                match.approximate,
                [
                    Modes(part.entries, values, partial(of_rows, part, slice(None)))
                    for values, part in match.further
                ],
                [Points(part.entries, values, partial(of_rows, part)) for values, part in match.points],
            )
            for source, match in matches.items()
            if match.parts
        }


class _Design:
    """One design's deck in a scratch folder, where it is written again with columns changed."""

    def __init__(self, study: Study, columns: Columns, x: Vector, folder: Path, name: str) -> None:
        self._simulator, self._columns, self._folder, self._name = study.simulator, columns, folder, name
        self._values = columns.variables.values(x)
        self._lowered, self._raised = _neighbours(study, columns, x)
        self.reaching = columns.among(study.simulator.names)
        self.varied, self.spoilt = np.zeros((2, len(columns)), bool)
        try:
            self._simulator.prepare(self._values, folder)
            self.base: Structure | None = self._read()
        except InputError:
            self.base = None

    def colours(self) -> list[Colour]:
        build = partial(self._changed, self._raised)
        return find_colours(self.base, build, np.flatnonzero(self.reaching)) if self.base else []

    def variations(self, base: Structure, colours: list[Colour]) -> Iterator[Variation]:
        numbers, elements = base.numbers()
        self.varied[:] = self.spoilt[:] = False
        for colour in colours:
            raised = self._changed(self._raised, colour.columns)
            if raised and (colour.owners[elements[differing(raised.numbers()[0], numbers)]] < 0).any():
                raise _Unexplained
            if colour.owners.max() < 0:
                continue
            if raised and (lowered := self._changed(self._lowered, colour.columns)):
                self.varied[colour.columns] = True
                yield Variation(lowered, raised, colour.owners, self._raised - self._lowered)
            else:
                self.spoilt[colour.columns] = True

    def _changed(self, numbers: Vector, columns: Ids) -> Structure | None:
        try:
            job = self._simulator.render(self._columns.with_numbers(self._values, numbers, columns))
            for name, content in job.files.items():
                (self._folder / name).write_bytes(content)
            structure = self._read()
        except InputError:
            return None
        return structure if self.base and structure.has_layout_of(self.base) else None

    def _read(self) -> Structure:
        assert self._simulator.deck
        return self._simulator.deck.structure(self._folder / self._name)


def _neighbours(study: Study, columns: Columns, x: Vector) -> tuple[Vector, Vector]:
    """Each number a step lower and a step higher, as the solver would read it.

    The steps differ a little, so that two variables never cancel in one number.
    """
    numbers = columns.numbers(x)
    steps = _STEP * columns.scales(numbers) * np.random.default_rng(0).uniform(0.8, 1.2, len(numbers))
    real = np.flatnonzero(~columns.variables.space.discrete[columns.owners])
    lowered = np.where((columns.lowest >= 0) & (numbers <= steps), numbers, numbers - steps)
    ends = np.array([lowered, numbers + steps])
    seen = ends.copy()
    for end in seen:
        moved = x.copy()
        moved[columns.owners[real]] = end[real]
        end[real] = study.rounding(moved)[columns.owners[real]]
    lowered, raised = np.where(seen[1] > seen[0], seen, ends)
    return lowered, raised


def _quantity(keys: BaseOptions) -> str:
    return str(getattr(keys, "quantity", None) or getattr(keys, "key", ""))
