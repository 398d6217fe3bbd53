"""The stored simulations that hold for today's simulator, and the reasons why others do not."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import apopt
from apopt.problem.errors import InputError
from apopt.problem.space import Choices, Vector
from apopt.simulation import work_folder
from apopt.simulation.fingerprint import Fingerprint, conditions, is_adapters_part, is_eased
from apopt.simulation.named_paths import NamedPaths
from apopt.simulation.results import Simulation
from apopt.simulation.revisions import revised, revisions
from apopt.simulation.watch import ABSENT, INPUT
from apopt.store.queries import Store
from apopt.store.rows import Origin
from apopt.structure.peaks import lacks_places
from apopt.study.load import Study
from apopt.study.variables import Values

_MOST_CHOICES = 200
"""Designs that are filled in to find the paths that depend on a choice."""


class InputsChanged(InputError):
    """A file that the simulator reads was edited in mid-run."""

    def __init__(self, name: str, may_be_log: bool) -> None:
        super().__init__(
            f"{name} changed during the run, which has stopped with its simulations stored. "
            "Undo the change to go on from them, or solve again to start over with the new file"
            + (". If the solver writes it and never reads it, list it under simulator.ignore" * may_be_log)
        )


class Archive:
    def __init__(self, study: Study, store: Store, quiet: bool = False) -> None:
        """A `quiet` one belongs to a verifying model, whose setup is meant to differ from the search's."""
        self._study, self._store = study, store
        self._variables = study.formulation.variables
        self._roles = store.roles()
        self._fingerprint = Fingerprint(
            study.simulator, NamedPaths(study.simulator, _samples(study)), self._roles
        )
        self.watch, self.conditions = self._fingerprint.watch, conditions(study.simulator)
        self._setups, questions = store.setups(), store.questions()
        killed = {question.setup for question in questions if question.stop_reason is None}
        changes = {id: self._fingerprint.differences(p, id in killed) for id, p in self._setups.items()}
        misread = {id: self._revised(id) for id in changes}
        same = [id for id in changes if not changes[id] and not misread[id]]
        self.alike = same[:-1]
        """Earlier setups that look the same, and were set aside since they gave other outputs."""
        self.outdated = [
            id
            for id, names in changes.items()
            if id not in same and all(map(is_adapters_part, names)) and (misread[id] or self._is_older(id))
        ]
        """Those that differ only by what another release of apopt does."""
        other_model = {q.setup for q in questions if q.about.get("verify", {}).get("model") == "verifying"}
        counts = store.count_simulations()
        latest = next((id for id in reversed(changes) if id in counts and id not in other_model), None)
        self.notes: list[str] = []
        """What the user should hear about earlier simulations."""
        if latest and not same and not quiet:
            self.notes.append(self._why_not_reused(counts[latest], changes[latest], misread[latest]))
        self.use(same[-1] if same else None)

    def use(self, setup: int | None) -> None:
        """Goes on with a stored setup, or with a new one."""
        store, earlier = self._store, self._setups.get(setup or 0, {})
        # Format 1 kept no roles and no traits, but it hashed only inputs.
        if setup and not store.traits(setup) and store.has_worked(setup):
            known = [name for name, part in earlier.items() if part != ABSENT and name in self.watch.watched]
            self.watch.roles = dict.fromkeys(known, INPUT) | self.watch.roles
        with store.transaction():
            self.setup: int = store.save_setup(setup, self._fingerprint.merged(earlier))
            store.save_trait(self.setup, "set_aside", None)
            self.save_roles()
            if setup is None:
                store.save_trait(self.setup, "revisions", revisions())
                store.save_trait(self.setup, "release", apopt.__version__)

    def origin(self, x: Vector, question: int) -> Origin:
        return Origin(self.setup, self.key(x), question, self._variables.plain(x), self.conditions)

    def key(self, x: Vector) -> str:
        return self._fingerprint.key(self._variables.values(x))

    def find(self, key: str) -> tuple[int, Simulation] | None:
        for id, earlier in self._store.find(self.setup, key):
            if not self._objection(simulation := self._store.simulation(id), earlier):
                return id, simulation
        return None

    def unjudged(self, judged: set[int], question: int) -> Iterator[tuple[int, bool, Vector, Simulation]]:
        """Those that a question can use and has not: id, whether made for another, design and outputs."""
        unused: Counter[str] = Counter()
        for id, origin, x, simulation in self.usable(self.setup, judged, unused):
            yield id, origin.question != question, x, simulation
        notes = (f"{count} earlier simulations are not reused: {why}." for why, count in unused.items())
        self.notes += [note for note in notes if note not in self.notes]

    def usable(
        self, setup: int, skipped: set[int], unused: Counter[str]
    ) -> Iterator[tuple[int, Origin, Vector, Simulation]]:
        """A setup's simulations that fit the study. The others are counted in `unused`, by their reasons."""
        for id, origin in self._store.origins(setup).items():
            if id in skipped:
                continue
            if (x := self._design(origin)) is None:
                unused["they lie outside the variables' bounds or choices as they are now"] += 1
            elif objection := self._objection(simulation := self._store.simulation(id), origin.conditions):
                unused[objection] += 1
            else:
                yield id, origin, x, simulation

    def recovered(self, folders: list[Path]) -> Iterator[tuple[Origin, Simulation]]:
        """The results of solvers that finished, before their run was killed or after."""
        for folder in folders:
            ticket = work_folder.exited_ticket(folder)
            if ticket and ticket["setup"] == self.setup:
                found = self.find(ticket["key"])
                if not found or found[1].last_words:
                    simulation = self._study.simulator.conclude(folder)
                    yield from [] if simulation.last_words else [(Origin(**ticket), simulation)]

    @property
    def study_has_moved(self) -> bool:
        return not self._study.document.folder.exists()

    def check_inputs(self, started: float, worked: bool) -> None:
        """After each simulation: it must have seen the files that its fingerprint says."""
        edited = [] if self.study_has_moved else self.watch.look(started, worked)
        self.save_roles()
        if edited:
            raise InputsChanged(edited[0], may_be_log=not self.watch.watched[edited[0]].is_input)

    def save_roles(self) -> None:
        if learnt := self.watch.roles.items() - self._roles.items():
            with self._store.transaction():
                for name, role in learnt:
                    self._store.save_role(name, role)
            self._roles = dict(self.watch.roles)

    def save_parts(self) -> None:
        with self._store.transaction():
            self._store.save_setup(self.setup, self._fingerprint.merged(self._setups.get(self.setup, {})))

    def _revised(self, setup: int) -> list[str]:
        keys, formats = self._study.keys, (o.format for o in self._study.formulation.outputs.values())
        return revised(self._store.traits(setup).get("revisions", {}), keys.dialect, keys.adapter, formats)

    def _is_older(self, setup: int) -> bool:
        return (
            bool(self._study.keys.adapter) and self._store.traits(setup).get("release") != apopt.__version__
        )

    def _design(self, origin: Origin) -> Vector | None:
        known = {name: value for name, value in origin.design.items() if name in self._variables.named}
        try:
            x = self._variables.coordinates(known)
        except InputError:
            return None
        return x if self.key(x) == origin.key else None

    def _objection(self, simulation: Simulation, earlier: str) -> str | None:
        if simulation.last_words and is_eased(self._study.simulator, earlier, simulation.failure):
            return "they failed under a shorter timeout, or other rules for trying again"
        sources = {} if simulation.failure else self._study.formulation.sources
        missing = [name for name, source in sources.items() if source not in simulation.outputs]
        missing += [
            n for n in sources if lacks_places(self._study.formulation.outputs[n], simulation.outputs)
        ]
        return f"the output '{missing[0]}' was not read from them" if missing else None

    def _why_not_reused(self, count: int, changes: list[str], misread: list[str]) -> str:
        if misread and all(map(is_adapters_part, changes)):
            why = f"apopt's way of reading {misread[0]} results has been corrected since"
            return f"{count} earlier simulations stay stored, but no verdict rests on them: {why}."
        note = f"{count} earlier simulations are not reused: {', '.join(changes[:5])} changed."
        write = self._study.simulator.write
        if write and any(change.startswith("the parameter ") for change in changes):
            note += f" To hide a limit from the solver, use write: {{file: {write.name}, only: [NAMES]}}"
        return note


def _samples(study: Study) -> Iterator[list[Values]]:
    """The usual design with each choice of words, and beside each the same with other numbers."""
    variables = study.formulation.variables
    space, usual = variables.space, variables.usual
    reaching = [p for name, v in variables.named.items() if name in study.simulator.names for p in v.places]
    sizes = {p: len(d.values) for p in reaching if isinstance(d := space.dimensions[p], Choices)}
    if math.prod(sizes.values()) <= _MOST_CHOICES:
        picks = (
            dict(zip(sizes, each, strict=True)) for each in itertools.product(*map(range, sizes.values()))
        )
    else:
        picks = ({p: i} for i in range(max(sizes.values())) for p, size in sizes.items() if i < size)
    other = np.where(usual == space.upper, space.lower, space.upper)
    for pick in itertools.islice(picks, _MOST_CHOICES if study.simulator.commands else 0):
        pair = [usual.copy(), other.copy()]
        for x, place in itertools.product(pair, sizes):
            x[place] = pick.get(place, usual[place])
        yield [variables.values(x) for x in pair]
