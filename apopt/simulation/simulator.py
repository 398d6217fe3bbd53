"""Simulates one design: fills a fresh folder, runs the commands there and reads the outputs."""

import os
import sys
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from apopt.problem.errors import InputError, ReadError
from apopt.problem.labelled import Labelled
from apopt.readers.base import BaseOptions, Folder
from apopt.simulation import work_folder
from apopt.simulation.command import Command
from apopt.simulation.deck import Deck
from apopt.simulation.formats import NumberFormat
from apopt.simulation.log_patterns import LogPatterns, last_words
from apopt.simulation.process import TIMED_OUT, Cancelled, Stop, execute
from apopt.simulation.programs import launcher, locate
from apopt.simulation.results import APPLIED_LATER, Simulation, source_of
from apopt.simulation.template import FileTemplate, Template
from apopt.simulation.tracing import written
from apopt.solvers.meshes import read_places
from apopt.solvers.outputs import narrow, read_output
from apopt.solvers.parameter_files import writer

PLACES = ("python", "study_dir", "adapter_dir", "executable")
"""The names that placeholders have besides variables and parameters."""
_SPARE_ENTRIES = 200_000
"""An output that is not in use is stored too, for a later question, unless it has more entries than this."""
_THREADS = ("OMP", "OPENBLAS", "MKL", "NUMEXPR", "BLIS")


@dataclass(frozen=True)
class ParameterFile:
    name: str
    format: str
    names: tuple[str, ...]
    number: NumberFormat
    responses: tuple[str, ...]

    def render(self, variables: Mapping[str, Any], parameters: Mapping[str, Any]) -> bytes:
        def chosen(given: Mapping[str, Any]) -> dict[str, Any]:
            return {name: given[name] for name in self.names if name in given}

        number = partial(written, self.number)
        return writer(self.format)(chosen(variables), chosen(parameters), number, self.responses).encode()


@dataclass(frozen=True)
class Job:
    """All that the solver is given for one design, besides the copied files."""

    files: dict[str, bytes]
    commands: list[list[str]]
    env: dict[str, str]


@dataclass
class Simulator:
    """With no commands, it stands for a study whose expressions need only variables."""

    commands: tuple[Command, ...]
    templates: dict[str, FileTemplate]
    copies: dict[str, Path]
    """By name in the work folder."""
    write: ParameterFile | None
    env: dict[str, Template]
    parameters: Mapping[str, Any]
    outputs: Mapping[str, BaseOptions]
    needed: frozenset[str]
    patterns: LogPatterns
    places: dict[str, str]
    stdin: str | None
    timeout: float | None
    retries: int
    reals: frozenset[str] = frozenset()
    """Variables whose whole numbers are sizes, which a fixed field takes only with a decimal point."""
    candidates: tuple[str, ...] = ()
    """What `executable` was chosen from."""
    programs: dict[str, str] = field(default_factory=dict)
    """The paths of programs that lie beside the study, by the word that names them."""
    scripts: list[Path] = field(default_factory=list)
    """Programs and scripts that run from where they are."""
    named_files: list[Path] = field(default_factory=list)
    """Other paths in the command, which the solver may read or write."""
    threads: int | None = None
    """The solver's share of the cores, unless `env` or the user's environment says otherwise."""

    deck: Deck | None = None
    keeps_places: bool = False
    """Whether the mesh is stored with the outputs, to judge them by place."""

    def __post_init__(self) -> None:
        self.places.setdefault("python", sys.executable)
        self._located: dict[str, str] = {}

    @property
    def inputs(self) -> set[str]:
        return {*self.templates, *self.copies, *([self.write.name] if self.write else [])}

    @cached_property
    def names(self) -> frozenset[str]:
        """The variables, parameters and places that reach the solver."""
        written = self.write.names if self.write else ()
        return frozenset(written).union(*(template.names for template in self._texts()))

    @cached_property
    def branches(self) -> bool:
        return any(template.branches for template in self._texts())

    def render(self, values: Mapping[str, Any]) -> Job:
        scope = {**self.places, **self.parameters, **values}
        sizes = {name: _real(values[name]) for name in self.reals}
        files = {name: template.render(scope | sizes) for name, template in self.templates.items()}
        if self.write:
            files[self.write.name] = self.write.render(values, self.parameters)
        env = {name: template.render(scope) for name, template in self.env.items()}
        return Job(files, [command.render(scope) for command in self.commands], env)

    def prepare(self, values: Mapping[str, Any], folder: Path) -> Job:
        job = self.render(values)
        work_folder.fill(folder, job.files, self.copies)
        for name, template in self.templates.items():
            if template.executable:
                (folder / name).chmod(0o755)
        return job

    def run(
        self, values: Mapping[str, Any], folder: Path, stop: Stop, ticket: Mapping[str, Any] | None = None
    ) -> Simulation:
        """Raises Cancelled after `stop`, and OSError if the folder cannot be written. The folder stays."""
        if not self.commands:
            return Simulation()
        start, attempts = time.perf_counter(), 0
        while True:
            attempts += 1
            simulation = self._attempt(values, folder, stop, ticket)
            if not simulation.last_words or attempts > self.retries:
                return replace(simulation, seconds=time.perf_counter() - start, attempts=attempts)
            _pause(min(0.1 * 3 ** (attempts - 1), 60), stop)

    def collect(self, folder: Path) -> Simulation:
        """Reads the outputs of a run that has succeeded."""
        files = Folder(folder)
        outputs: dict[str, Labelled | str] = {}
        for source, (options, needed) in self._sources.items():
            doubts, caveats = len(files.warnings), len(files.caveats)
            try:
                array = read_output(files, options)
                if needed or array.values.size <= _SPARE_ENTRIES:
                    outputs[source] = array
            except ReadError as error:
                outputs[source] = str(error)
            if not needed:
                del files.warnings[doubts:]
            files.caveats[caveats:] = [
                replace(c, bears_on=c.bears_on or (source,)) for c in files.caveats[caveats:]
            ]
        if (usable := self._usable(outputs)) and self.deck:
            try:
                self.deck.solver.audit(files, self.deck.name)
            except (ReadError, InputError) as error:
                return Simulation(failure=str(error), last_words=_words(folder))
        if usable and self.keeps_places:
            solver, name = (self.deck.solver, self.deck.name) if self.deck else (None, "")
            outputs |= read_places(folder, solver, name, self.outputs.values())
        warnings = (*self.patterns.warnings(folder), *files.warnings)
        return Simulation(
            outputs,
            warnings=warnings,
            last_words="" if usable else _words(folder),
            caveats=tuple(dict.fromkeys(files.caveats)),
        )

    def _usable(self, outputs: Mapping[str, Labelled | str]) -> bool:
        """Whether another attempt would be pointless."""
        for source, options in self._needed_sources:
            if isinstance(array := outputs[source], str):
                return False
            try:
                if not array.finite:
                    narrow(array, options)
            except ReadError:
                return False
        return True

    def _attempt(
        self, values: Mapping[str, Any], folder: Path, stop: Stop, ticket: Mapping[str, Any] | None
    ) -> Simulation:
        if stop.raised:
            raise Cancelled
        try:
            job = self.prepare(values, folder)
            if self.deck:
                self.deck.make_ready(folder, self.outputs)
            if ticket:
                work_folder.write_ticket(folder, ticket)
            failure = self._execute(job, folder, stop)
            if not failure or not failure.startswith(TIMED_OUT):
                failure = self.patterns.failure(folder) or failure or self.patterns.missing_success(folder)
        except InputError as error:
            failure = str(error)
        words = _words(folder) if failure else ""
        if folder.exists():
            work_folder.check_disk(folder, words)
        if failure:
            return Simulation(failure=failure, last_words=words)
        if ticket:
            work_folder.mark_finished(folder)
        return self.collect(folder)

    def _execute(self, job: Job, folder: Path, stop: Stop) -> str | None:
        deadline = self.timeout and time.monotonic() + self.timeout
        env = self._environment | job.env
        stdin = folder / self.stdin if self.stdin else None
        for program, *arguments in job.commands:
            words = [*launcher(self._program(program, folder, env)), *arguments]
            if failure := execute(words, folder, env, stdin, deadline and deadline - time.monotonic(), stop):
                return (
                    f"{TIMED_OUT} after {self.timeout:g} s (the timeout)" if failure == TIMED_OUT else failure
                )
            stdin = None
        return None

    def _program(self, word: str, folder: Path, env: Mapping[str, str]) -> str:
        if os.path.isabs(word):
            return word
        if os.path.isfile(local := os.path.join(folder, word)):
            return local
        if word not in self._located:
            self._located[word] = self.programs.get(word) or locate(word, env) or word
        return self._located[word]

    @cached_property
    def _environment(self) -> dict[str, str]:
        shares = {f"{library}_NUM_THREADS": str(self.threads) for library in _THREADS} if self.threads else {}
        if "OMP_NUM_THREADS" in self.env or "OMP_NUM_THREADS" in os.environ:
            shares = {}  # The other libraries follow it.
        return shares | dict(os.environ)

    @cached_property
    def _sources(self) -> dict[str, tuple[BaseOptions, bool]]:
        """What to read, those in use first, each with whether it is."""
        sources: dict[str, tuple[BaseOptions, bool]] = {}
        for name in sorted(self.outputs, key=lambda name: name not in self.needed):
            options = self.outputs[name].model_copy(update=dict.fromkeys(APPLIED_LATER))
            sources.setdefault(source_of(options), (options, name in self.needed))
        return sources

    @cached_property
    def _needed_sources(self) -> list[tuple[str, BaseOptions]]:
        return [(source_of(self.outputs[name]), self.outputs[name]) for name in self.needed]

    def _texts(self) -> Iterator[Template]:
        yield from (file.template for file in self.templates.values())
        yield from (argument for command in self.commands for argument in command.arguments)
        yield from self.env.values()


def _real(value: Any) -> Any:
    return (
        list(map(_real, value)) if isinstance(value, list) else float(value) if type(value) is int else value
    )


def _words(folder: Path) -> str:
    return last_words(folder) or "It printed nothing."


def _pause(seconds: float, stop: Stop) -> None:
    """Gives a licence server or a file system a moment before the next attempt."""
    end = time.monotonic() + seconds
    while time.monotonic() < end and not stop.raised:
        time.sleep(0.02)
