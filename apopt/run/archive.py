"""The stored simulations that hold for today's simulator, and the reasons why others do not."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from apopt.problem.errors import InputError
from apopt.problem.space import Vector
from apopt.simulation import work_folder
from apopt.simulation.fingerprint import Fingerprint
from apopt.simulation.results import Simulation
from apopt.store.queries import Store
from apopt.store.rows import Origin
from apopt.structure.peaks import lacks_places
from apopt.study.load import Study


class InputsChanged(InputError):
    """A file that the simulator reads was edited in mid-run."""


class Archive:
    def __init__(self, study: Study, store: Store, quiet: bool = False) -> None:
        self._study, self._store = study, store
        self._variables = study.formulation.variables
        self._fingerprint = Fingerprint(study.simulator, store.logs())
        self.conditions = self._fingerprint.conditions
        self._checked = False
        setups = store.setups()
        same = [id for id, parts in setups.items() if not self._fingerprint.differences(parts)]
        self.notes = [] if same or quiet else self._why_not_reused(setups)
        """What the user should hear about earlier simulations."""
        self.setup = self._save_setup(same[-1] if same else None)

    def origin(self, x: Vector, question: int) -> Origin:
        return Origin(self.setup, self.key(x), question, self._variables.plain(x), self.conditions)

    def key(self, x: Vector) -> str:
        return self._fingerprint.key(self._variables.values(x))

    def find(self, key: str) -> tuple[int, Simulation] | None:
        for id, conditions in self._store.find(self.setup, key):
            if not self._objection(simulation := self._store.simulation(id), conditions):
                return id, simulation
        return None

    def unjudged(self, judged: set[int], question: int) -> Iterator[tuple[int, bool, Vector, Simulation]]:
        """Those that a question can use and has not: id, whether made for another, design and outputs."""
        unused: Counter[str] = Counter()
        for id, origin in self._store.origins(self.setup).items():
            if id in judged:
                continue
            if (x := self._design(origin)) is None:
                unused["they lie outside the variables' bounds or choices as they are now"] += 1
            elif objection := self._objection(simulation := self._store.simulation(id), origin.conditions):
                unused[objection] += 1
            else:
                yield id, origin.question != question, x, simulation
        self.notes += [f"{count} earlier simulations are not reused: {why}." for why, count in unused.items()]

    def recover(self, folders: list[Path]) -> None:
        """Stores the results of solvers that had finished when their run was killed."""
        for folder in folders:
            ticket = work_folder.finished_ticket(folder)
            if ticket and ticket["setup"] == self.setup and not self.find(ticket["key"]):
                simulation = self._study.simulator.collect(folder)
                with self._store.transaction():
                    self._store.add_simulation(Origin(**ticket), simulation)

    def check_inputs(self) -> None:
        """After each simulation: it must have seen the files that its fingerprint says."""
        logs = len(self._fingerprint.logs)
        changed, self._checked = self._fingerprint.changed(is_first=not self._checked), True
        if len(self._fingerprint.logs) > logs:
            self._save_setup(self.setup)
        if changed:
            raise InputsChanged(
                f"{changed[0]} changed during the run, which has stopped with its simulations stored. "
                "Undo the change to go on from them, or solve again to start over with the new file"
            )

    def _save_setup(self, id: int | None) -> int:
        with self._store.transaction():
            return self._store.save_setup(id, self._fingerprint.parts, self._fingerprint.logs)

    def _design(self, origin: Origin) -> Vector | None:
        known = {name: value for name, value in origin.design.items() if name in self._variables.named}
        try:
            x = self._variables.coordinates(known)
        except InputError:
            return None
        return x if self.key(x) == origin.key else None

    def _objection(self, simulation: Simulation, conditions: str) -> str | None:
        if simulation.last_words and conditions != self.conditions:
            return "they failed under another timeout or number of retries"
        sources = {} if simulation.failure else self._study.formulation.sources
        missing = [name for name, source in sources.items() if source not in simulation.outputs]
        missing += [
            n for n in sources if lacks_places(self._study.formulation.outputs[n], simulation.outputs)
        ]
        return f"the output '{missing[0]}' was not read from them" if missing else None

    def _why_not_reused(self, setups: dict[int, dict[str, str]]) -> list[str]:
        if not (counts := self._store.count_simulations()):
            return []
        latest = max(counts)
        changes = self._fingerprint.differences(setups[latest])
        note = f"{counts[latest]} earlier simulations are not reused: {', '.join(changes[:5])} changed."
        write = self._study.simulator.write
        if write and any(change.startswith("the parameter ") for change in changes):
            note += f" To hide a limit from the solver, use write: {{file: {write.name}, only: [NAMES]}}"
        return [note]
