"""What each variable does to a deck's model, found by writing the deck for other designs."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from apopt.problem.caveats import Caveat
from apopt.problem.errors import InputError, ReadError
from apopt.problem.space import Vector
from apopt.simulation.simulator import Simulator
from apopt.structure.mesh import Ids
from apopt.structure.slopes.pattern import find_colours
from apopt.study.formulation import Formulation

_STEP = 0.05
"""The share of its value, or of its range if that is less, by which a real variable is moved."""
_SAME_LOAD = 1e-3
_NAMED = 5


@dataclass(frozen=True)
class _Model:
    mesh: Any

    def of_elements(self, name: str) -> Any:
        return np.concatenate(self.mesh.cell_data[name]) if name in self.mesh.cell_data else None

    def numbers(self) -> tuple[Vector, Ids]:
        """The numbers of each section, and the section of each number."""
        sections, first = np.unique(self.of_elements("section"), return_index=True)
        sizes = self.of_elements("size").reshape(-1, *self.of_elements("size").shape[1:] or (1,))[first]
        return sizes.ravel(), np.repeat(np.arange(len(sections)), sizes.shape[1])

    @property
    def load(self) -> float:
        return float(np.linalg.norm(self.mesh.point_data.get("load", np.zeros((1, 3))), axis=1).sum())


class _Variants:
    """The model of the usual design, and of that design with some of its variables moved a step."""

    def __init__(self, formulation: Formulation, simulator: Simulator, folder: Path) -> None:
        self._variables, self._simulator, self._folder = formulation.variables, simulator, folder
        space, x = self._variables.space, self._variables.usual
        width = space.upper - space.lower
        steps = np.where(space.discrete, 1, _STEP * np.where(x == 0, width, np.minimum(abs(x), width)))
        self._moved = space.snap(np.where(x + steps <= space.upper, x + steps, x - steps))
        reaching = (v.places for name, v in self._variables.named.items() if name in simulator.names)
        self.places = np.array([p for places in reaching for p in places if self._moved[p] != x[p]], int)
        simulator.prepare(self._variables.values(x), folder)
        self.usual = self._read()

    def moved(self, places: Ids) -> _Model | None:
        """None if that spoils the deck, or gives another mesh."""
        x = self._variables.usual.copy()
        x[places] = self._moved[places]
        try:
            for name, content in self._simulator.render(self._variables.values(x)).files.items():
                (self._folder / name).write_bytes(content)
        except InputError:
            return None
        model = self._read()
        alike = model and self.usual and np.array_equal(model.numbers()[1], self.usual.numbers()[1])
        return model if alike else None

    def sections(self) -> dict[int, Ids]:
        """For each variable's place, the sections that it sizes."""
        if not self.usual:
            return {}
        sections = np.unique(self.usual.of_elements("section"))
        colours = find_colours(self.usual, self.moved, self.places)
        return dict(sorted((int(p), sections[c.owners == p]) for c in colours for p in c.columns))

    def loading(self, places: Ids) -> list[int]:
        """The first few of these that change the loads."""
        model = self.moved(places) if len(places) else None
        if not model or not self.usual or abs(model.load - self.usual.load) <= _SAME_LOAD * self.usual.load:
            return []
        found: list[int] = []
        for half in np.array_split(places, 2) if len(places) > 1 else ():
            found += self.loading(half) if len(found) < _NAMED else []
        return found or places.tolist()

    def _read(self) -> _Model | None:
        assert self._simulator.deck
        try:
            model = _Model(self._simulator.deck.solver.mesh(self._folder / self._simulator.deck.name))
        except (InputError, ReadError):
            return None
        return model if {"section", "size"} <= model.mesh.cell_data.keys() else None


@contextmanager
def _variants(formulation: Formulation, simulator: Simulator) -> Iterator[_Variants | None]:
    deck = simulator.deck
    with tempfile.TemporaryDirectory(prefix="apopt-") as scratch:
        known = deck and deck.solver.has("mesh") and deck.name in simulator.inputs
        yield _Variants(formulation, simulator, Path(scratch, "deck")) if known else None


def sections_by_variable(formulation: Formulation, simulator: Simulator) -> dict[str, list[int]]:
    """By each variable's label, the sections that it sizes, as the solver's mesh numbers them."""
    with _variants(formulation, simulator) as variants:
        found = variants.sections() if variants else {}
    return {formulation.variables.labels[place]: sections.tolist() for place, sections in found.items()}


def review_sizes(formulation: Formulation, simulator: Simulator) -> list[Caveat]:
    """A search would make the most of a size that weighs nothing, or that takes load away."""
    with _variants(formulation, simulator) as variants:
        if not variants or not variants.usual:
            return []
        free = _weightless(variants, variants.usual) if _weighs(formulation) else []
        loading = variants.loading(variants.places)
    caveats = []
    if free:
        words = (
            f"the elements sized by {_named(formulation, free)} have no mass, so any size would cost "
            "nothing. Give their material a density"
        )
        caveats.append(Caveat("size-costs-nothing", words, refusal=True))
    if loading:
        words = (
            f"the applied load changes with {_named(formulation, loading)}, so the search can lighten the "
            "load instead of strengthening the structure. If the load should stay, give it at nodes, or "
            "divide its pressure by that size in the template"
        )
        caveats.append(Caveat("load-changes", words))
    return caveats


def _weighs(formulation: Formulation) -> bool:
    """Whether an objective uses the model's mass."""
    words = {word for objective in formulation.objectives for word in re.findall(r"\w+", objective.text)}
    return any(getattr(formulation.outputs.get(word), "quantity", None) == "mass" for word in words)


def _weightless(variants: _Variants, model: _Model) -> list[int]:
    masses, sections = model.of_elements("mass"), model.of_elements("section")
    if masses is None or masses.all():
        return []
    return [place for place, own in variants.sections().items() if not masses[np.isin(sections, own)].any()]


def _named(formulation: Formulation, places: list[int]) -> str:
    more = " and others" if len(places) > _NAMED else ""
    return ", ".join(formulation.variables.labels[place] for place in places[:_NAMED]) + more
