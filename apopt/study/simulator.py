"""Builds the Simulator that a study and its adapter describe."""

import re
from collections.abc import Iterator
from dataclasses import fields, replace
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any

from apopt.problem.errors import InputError, suggest
from apopt.simulation import limits
from apopt.simulation.command import Command
from apopt.simulation.deck import Deck
from apopt.simulation.formats import number_format
from apopt.simulation.job import ParameterFile
from apopt.simulation.log_patterns import LogPatterns, Pattern
from apopt.simulation.process import Rules
from apopt.simulation.simulator import PLACES, Simulator
from apopt.simulation.template import FileTemplate, Style, Template
from apopt.solvers.parameter_files import writer
from apopt.solvers.registry import solver_for
from apopt.study.adapters import Layers
from apopt.study.bundled import adapters
from apopt.study.document import Document
from apopt.study.formulation import Formulation
from apopt.study.programs import find_programs
from apopt.study.schema import PatternKeys, WriteKeys


def build_simulator(layers: Layers, formulation: Formulation, needs_solver: bool) -> Simulator:
    keys = layers.simulator
    if not keys.command and (formulation.outputs or layers.study.data.get("simulator")):
        raise layers.study.error(("simulator",), "give the 'command' that runs the solver, or an 'adapter'")
    files = _Files(layers, formulation)
    simulator = Simulator(
        commands=files.commands(),
        templates=files.templates,
        copies=files.copies,
        write=files.parameter_file(),
        env=files.environment(),
        parameters=formulation.parameters,
        outputs=formulation.outputs,
        needed=frozenset(formulation.sources),
        patterns=LogPatterns(*(_patterns(layers, f.name) for f in fields(LogPatterns))),
        places={"study_dir": str(layers.study.folder), "adapter_dir": str(layers.adapter.folder)},
        stdin=keys.stdin,
        rules=Rules(
            keys.timeout, tuple(sorted({0, *_listed(keys.exit_statuses)})), keys.background == "wait"
        ),
        retries=keys.retries,
        retry_for=keys.retry_for,
        links=frozenset(files.links),
        empty_folders=tuple(files.empty_folders),
        implied=files.implied,
        ignored=tuple(
            document.beside(name) for document, own in layers.both() for name in _listed(own.ignore)
        ),
        deck=Deck(str(keys.dialect or keys.adapter), keys.input_name) if keys.input_name else None,
        reals=frozenset(name for name, spec in formulation.data["variables"].items() if "choices" in spec)
        if number_format(keys.number_format).fixed_width
        else frozenset(),
    )
    if keys.stdin and keys.stdin not in simulator.inputs:
        with layers.at("stdin"):
            files.add_copy(layers.study, keys.stdin)
    find_programs(simulator, layers, formulation.variables.values(formulation.variables.usual), needs_solver)
    _separate_outputs(simulator, layers)
    return simulator


class _Files:
    """Everything with placeholders, and all that goes into a work folder."""

    def __init__(self, layers: Layers, formulation: Formulation) -> None:
        self._layers, self._keys = layers, layers.simulator
        self._variables = list(formulation.variables.named)
        self._discrete = frozenset(n for n, v in formulation.variables.named.items() if v.dimension.discrete)
        self._inputs = [*self._variables, *formulation.parameters]
        own = layers.study.data.get("outputs") or ()
        self._outputs = {n: o for n, o in formulation.outputs.items() if n in own or n not in layers.outputs}
        self._write = WriteKeys(file=write) if isinstance(write := self._keys.write, str) else write
        self._writer = writer(self._write.format if self._write else "json")
        self._all_outputs = formulation.outputs
        self._known = [*self._inputs, *PLACES]
        with layers.at("number_format"):
            number = number_format(self._keys.number_format)
        with layers.at("delimiters"):
            self._style = Style(number, *self._keys.delimiters)
        self.templates: dict[str, FileTemplate] = {}
        self.copies: dict[str, Path] = {}
        self.links: set[str] = set()
        self.implied: set[str] = set()
        self.empty_folders: list[str] = []
        for document, keys in layers.both():
            for key, entries in (("copy", keys.copies), ("link", keys.link)):
                for entry in _listed(entries):
                    with document.at("simulator", key):
                        self.add_copy(document, entry, is_link=key == "link")
            listed = keys.templates
            for name, source in listed.items() if isinstance(listed, dict) else ((n, n) for n in listed):
                with document.at("simulator", "templates", name):
                    self._add_template(name, document.beside(source))
        self._add_input()
        for name in self.templates:
            self.copies.pop(name, None)

    def add_copy(self, document: Document, entry: str, is_link: bool = False) -> None:
        pattern = re.search(r"[*?]", entry) and not document.beside(entry).exists()
        sources = sorted(document.folder.glob(entry)) if pattern and _is_inside(entry) else []
        for source in sources or [_existing(document.beside(entry))]:
            inside = _is_inside(entry) and source.is_relative_to(document.folder)
            root = source.relative_to(document.folder) if inside else Path(source.resolve().name)
            flat = Path(root.name) if self._writer.flattens else root
            for path in entries_under(source):
                # A study may rely on finding a copy in its subfolder too.
                for place in dict.fromkeys([flat] if is_link else [root, flat]):
                    name = (place / path.relative_to(source)).as_posix()
                    if path.is_dir():
                        self.empty_folders.append(name)
                    elif place == root or name not in self.copies:
                        self.copies[name] = path
                        self.links |= {name} if is_link else set()
                        self.implied |= {name} if place != root else set()

    def commands(self) -> tuple[Command, ...]:
        lines = self._keys.command or []
        commands = []
        for place, line in enumerate([lines] if isinstance(lines, str) else lines):
            with self._layers.at("command", *([] if isinstance(lines, str) else [place])):
                commands.append(Command(line, self._style, self._known))
        return tuple(commands)

    def environment(self) -> dict[str, Template]:
        environment = {}
        for name, text in self._keys.env.items():
            with self._layers.at("env", name):
                if not name or "=" in name or "\0" in name + text:
                    raise InputError("this cannot be an environment variable. Write NAME: value")
                environment[name] = Template(text, self._style.for_line(text), self._known)
        return environment

    def parameter_file(self) -> ParameterFile | None:
        with self._layers.at("responses"):
            responses = self._writer.responses(self._outputs or self._all_outputs, self._keys.responses)
        responses = replace(responses, discrete=self._discrete)
        if not (write := self._write):
            return None
        with self._layers.at("write"):
            for name in set(write.only or ()) - set(self._inputs):
                raise InputError(f"'{name}' is no variable or parameter. {suggest(name, self._inputs)}")
            # Other tools' drivers read by position, so a parameter must not turn up as one more variable.
            names = tuple(write.only or (self._inputs if write.format == "json" else self._variables))
            number = number_format(None) if self._style.number.fixed_width else self._style.number
            return ParameterFile(_inside(write.file), write.format, names, number, responses)

    def _add_template(self, name: str, source: Path) -> None:
        if _existing(source).is_dir():
            raise InputError(f"{source} is a folder. Name each template, and put the folder under 'copy'")
        self.templates[_inside(name)] = FileTemplate(source, self._style, self._known)

    def _add_input(self) -> None:
        keys = self._keys
        with self._layers.at("input"):
            if keys.input:
                deck = self._layers.folder_of("input") / keys.input.replace("\\", "/")
                self._add_template(keys.input_name or deck.name, deck)
            elif keys.input_name and keys.input_name not in self.templates | self.copies:
                raise InputError("it is missing. Name your model's file, as in 'input: model.inp'")
            if keys.dialect and (main := self.templates.get(keys.input_name or "")):
                for name in solver_for(keys.dialect).includes(main.path):
                    self._add_include(_inside(name), main.path.parent / name)

    def _add_include(self, name: str, source: Path) -> None:
        if name in self.templates:
            return
        if (
            source.stat().st_size <= limits.TEMPLATE_BYTES
            and self._style.opening.encode() in source.read_bytes()
        ):
            self._add_template(name, source)
        else:
            self.copies[name] = source


def files_under(source: Path) -> list[Path]:
    """A file, or the files in a folder, without run folders and Python's caches."""
    return [path for path in entries_under(source) if not path.is_dir()]


def entries_under(source: Path) -> Iterator[Path]:
    """The same, and the folders that hold none of them."""
    if not source.is_dir():
        yield source
    elif source.name not in ("__pycache__", ".git") and not (source / "run.sqlite").exists():
        children = (child for child in sorted(source.iterdir()) if child.exists())
        looping = source.resolve().is_relative_to
        yield from [
            p for child in children if not looping(child.resolve()) for p in entries_under(child)
        ] or [source]


def _listed(given: Any) -> list[Any]:
    return given if isinstance(given, list) else [given]


def _existing(path: Path) -> Path:
    if not path.exists():
        others = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
        raise InputError(f"{path} does not exist. {suggest(path.name, others)}")
    return path


def _is_inside(name: str) -> bool:
    path = PureWindowsPath(name)
    return not path.anchor and ".." not in path.parts


def _inside(name: str) -> str:
    if not _is_inside(name) or not PureWindowsPath(name).parts:
        raise InputError(f"'{name}' must lie inside the work folder, which is new for each simulation")
    return PurePosixPath(name.replace("\\", "/")).as_posix()


def _patterns(layers: Layers, key: str) -> tuple[Pattern, ...]:
    own = key in (layers.study.data.get("simulator") or {})
    is_bundled = not own and layers.adapter.path in adapters().values()  # Its names are known to be right.
    patterns = []
    for place, entry in enumerate(_listed(getattr(layers.simulator, key))):
        keys = PatternKeys(pattern=entry) if isinstance(entry, str) else entry
        with layers.at(key, place):
            file = keys.file and _inside(keys.file)
            patterns.append(Pattern(keys.pattern, file, keys.reason, keys.optional or is_bundled))
    return tuple(patterns)


def _separate_outputs(simulator: Simulator, layers: Layers) -> None:
    """A result must come from this simulation, never from a file that was there before it."""
    patterns = simulator.patterns
    written = {sign.file for sign in patterns.require + patterns.fail_if + patterns.retry_if if sign.file}
    for name, options in simulator.outputs.items():
        with layers.study.at("outputs", name, "file"):
            written.add(file := _inside(options.file))
        if file in simulator.templates or (simulator.write and file == simulator.write.name):
            words = f"{file} is an input too, so it is read even if the solver leaves it as it was"
            layers.warnings.append(str(layers.study.error(("outputs", name, "file"), words)))
    folded = {file.casefold() for file in written}  # As Windows and macOS compare names.
    for name in [name for name in simulator.copies if name.casefold() in folded]:
        del simulator.copies[name]
        simulator.empty_folders += (PurePosixPath(name).parent.as_posix(),)
