"""Simulates one design: fills a fresh folder, runs the commands there and reads the outputs."""

import os
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path, PurePath
from typing import Any

from apopt.problem.errors import InputError, ReadError
from apopt.problem.labelled import Labelled
from apopt.readers.base import BaseOptions, Folder
from apopt.simulation import work_folder
from apopt.simulation.attempts import Attempts
from apopt.simulation.command import Command
from apopt.simulation.deck import Deck
from apopt.simulation.job import Job, ParameterFile
from apopt.simulation.log_patterns import LogPatterns, Logs, last_words
from apopt.simulation.process import TIMED_OUT, Processes, Rules, Stop
from apopt.simulation.programs import file_of, launcher, locate
from apopt.simulation.results import APPLIED_LATER, Simulation, source_of
from apopt.simulation.template import FileTemplate, Template
from apopt.solvers.meshes import read_places
from apopt.solvers.outputs import narrow, read_output

PLACES = ("python", "study_dir", "adapter_dir", "executable")
"""The names that placeholders have besides variables and parameters."""
_SPARE_ENTRIES = 200_000
"""An output that is not in use is stored too, for a later question, unless it has more entries than this."""
_THREADS = ("OMP", "OPENBLAS", "MKL", "NUMEXPR", "BLIS")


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
    rules: Rules
    retries: int
    retry_for: float = 0.0
    """How long to go on trying while a `retry_if` pattern is found."""
    links: frozenset[str] = frozenset()
    """Those of `copies` that are linked instead, where the drive allows it."""
    empty_folders: tuple[str, ...] = ()
    implied: set[str] = field(default_factory=set)
    """Those of `copies` that the study does not list, and that the first release did not bring along."""
    ignored: tuple[Path, ...] = ()
    """Paths that are never watched."""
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
        # In most languages a backslash starts an escape, and Windows takes either slash.
        sizes |= {name: PurePath(path).as_posix() for name, path in self.places.items() if "\\" in path}
        files = {name: template.render(scope | sizes) for name, template in self.templates.items()}
        if self.write:
            files[self.write.name] = self.write.render(values, self.parameters)
        env = {name: template.render(scope) for name, template in self.env.items()}
        return Job(files, [command.render(scope) for command in self.commands], env)

    def prepare(self, values: Mapping[str, Any], folder: Path) -> Job:
        job = self.render(values)
        work_folder.fill(folder, job.files, self.copies, self.links, self.empty_folders)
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
        attempt = partial(self._attempt, values, stop, ticket or {})
        return Attempts(attempt, folder, stop, self.retries, self.retry_for).outcome()

    def conclude(self, folder: Path, failure: str | None = None) -> Simulation:
        """What came of an attempt whose processes have ended. `failure` is what they showed themselves."""
        rewritten = work_folder.rewritten(folder, sorted(self.inputs - self.links))
        logs = Logs(folder, self.inputs.difference(rewritten))
        try:
            if not failure or not failure.startswith(TIMED_OUT):
                failure = self.patterns.failure(logs) or failure or self.patterns.missing_success(logs)
        except InputError as error:
            failure = str(error)
        words = _words(folder) if failure else ""
        if folder.exists():
            work_folder.check_disk(folder, words)
        simulation = Simulation(failure=failure, last_words=words) if failure else self.collect(folder, logs)
        if simulation.last_words and (sign := self.patterns.reason_to_wait(logs)):
            return replace(simulation, failure=sign, is_passing=True)
        if not failure:
            work_folder.mark_finished(folder)
        return replace(simulation, rewritten=tuple(n for n in rewritten if n in self.copies))

    def collect(self, folder: Path, logs: Logs | None = None) -> Simulation:
        """Reads the outputs of a run that has succeeded."""
        files, logs = Folder(folder), logs or Logs(folder)
        files.guessed_count = self.write.responses.guessed_count if self.write else None
        outputs: dict[str, Labelled | str] = {}
        for source, (options, needed) in self._sources.items():
            doubts, caveats = len(files.warnings), len(files.caveats)
            try:
                array = read_output(files, _with_its_file(options, logs))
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
        warnings = (*self.patterns.warnings(logs), *files.warnings)
        return Simulation(
            outputs,
            warnings=warnings,
            last_words="" if usable else _words(folder),
            caveats=tuple(dict.fromkeys([*files.caveats, *self.patterns.blind_spots(logs)])),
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
        self, values: Mapping[str, Any], stop: Stop, ticket: Mapping[str, Any], where: Callable[[], Path]
    ) -> Simulation:
        with closing(Processes(self.rules, where, stop)) as processes:
            try:
                job = self.prepare(values, where())
                if self.deck:
                    self.deck.make_ready(where(), self.outputs)
                work_folder.write_ticket(where(), ticket, self.inputs - self.links)
                failure = self._execute(job, where, processes)
            except InputError as error:
                failure = str(error)
        while True:
            simulation = self.conclude(folder := where(), failure)
            if where() == folder:  # Or else it was moved while it was read.
                return replace(simulation, caveats=(*simulation.caveats, *processes.caveats))

    def _execute(self, job: Job, where: Callable[[], Path], processes: Processes) -> str | None:
        env = self._environment | job.env
        if self.write:
            env |= self.write.environment(env, where(), self.places["study_dir"])
        for place, (program, *arguments) in enumerate(job.commands, 1):
            words = [*launcher(self._program(program, where(), env)), *arguments]
            stdin = self.stdin if place == 1 else None
            if failure := processes.run(words, env, stdin, last=place == len(job.commands)):
                return failure
        return None

    def _program(self, word: str, folder: Path, env: Mapping[str, str]) -> str:
        if found := file_of(folder / word):
            return os.path.abspath(found)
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


def _with_its_file(options: BaseOptions, logs: Logs) -> BaseOptions:
    if (names := logs.names(options.file)) == [options.file]:
        return options
    if not names:
        raise ReadError(f"no file like {options.file} was written")
    if len(names) > 1:
        raise ReadError(
            f"{options.file} fits {len(names)} files, such as {names[0]} and {names[1]}. Narrow it"
        )
    return options.model_copy(update={"file": names[0]})


def _real(value: Any) -> Any:
    return (
        list(map(_real, value)) if isinstance(value, list) else float(value) if type(value) is int else value
    )


def _words(folder: Path) -> str:
    return last_words(folder) or "It printed nothing."
