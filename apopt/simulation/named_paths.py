"""Finds the programs, files and folders that a simulator's commands, environment and templates name."""

import glob
import itertools
import os
import re
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from apopt.problem.errors import InputError
from apopt.simulation.job import Job
from apopt.simulation.programs import is_script, locate, named_neighbours
from apopt.simulation.simulator import PLACES, Simulator
from apopt.text.encoding import decode

MOST_FILES = 1000
"""A folder with more is not watched."""
_MOST_PATHS = 2000
_MOST_RENDERED_BYTES = 200_000_000
_START = re.compile(r"(?:(?<![\w.:/\\<*)\]}])|(?<=\s-[A-Za-z]))(?:/(?=[\w.-]+/)|[A-Za-z]:[\\/]|\\\\(?=\w))")
_BREAK = re.compile(r"""[\s'"`,;|&<>()\[\]{}=]|(?<=..):|$""")
_WORD = re.compile(r"(?<![^\s;|&(=])[A-Za-z_][\w.+-]*(?![^\s;|&)])")
_SYSTEM = re.compile(
    r"/(?:usr|s?bin|lib\d*|etc|var|run|dev|proc|sys|System)(?:/|$)|\w:/Windows\b", re.IGNORECASE
)
_NOT_STORED = re.compile(r"/(?:dev|proc|sys)/")
_CLUTTER = re.compile(r"[.#~].*|.*(?:~|\.pyc)|__pycache__|Thumbs\.db|desktop\.ini")


class NamedPaths:
    """A path counts if both designs of a pair name it, so one that moves with a real variable does not."""

    def __init__(self, simulator: Simulator, pairs: Iterable[Sequence[Mapping[str, Any]]]) -> None:
        self._simulator, self._home = simulator, Path(simulator.places["study_dir"])
        self._inputs = simulator.inputs
        self.programs: dict[Path, None] = {}
        self.files: dict[Path, None] = {}
        self.folders: dict[Path, None] = {}
        self._seen: dict[tuple[int, bool], list[Path]] = {}
        self._room = _MOST_RENDERED_BYTES
        self._located: dict[tuple[str, str | None], str | None] = {}
        for place, pair in enumerate(pairs):
            if not place:
                self._leave_out_pathless(pair[0])
            named = [self._named(values) for values in pair]
            for path, is_program in named[0]:
                if all((path, is_program) in others or not others for others in named[1:]):
                    self._add(path, is_program)
            if self._room < 0:
                break
        own = [path for path in (*simulator.scripts, *self.programs) if path.is_relative_to(self._home)]
        for path in named_neighbours(own, self._home):
            self._add(path, is_program=False)

    def _leave_out_pathless(self, values: Mapping[str, Any]) -> None:
        """Most decks name no full path, and need not be filled in for each choice."""
        simulator = self._simulator
        with suppress(InputError):
            files = simulator.render(values).files
            naming = {
                name: file
                for name, file in simulator.templates.items()
                if self._paths(files[name], is_argument=False)
                or not file.template.names.isdisjoint(PLACES)
                or (file.template.branches and self._paths(file.original, is_argument=False))
            }
            self._simulator = replace(simulator, templates=naming)

    def _named(self, values: Mapping[str, Any]) -> dict[tuple[Path, bool], None]:
        try:
            job = self._simulator.render(values)
        except InputError:  # Its simulation will fail, and say why.
            return {}
        self._room -= sum(map(len, job.files.values()))
        words = [*itertools.chain(*job.commands), *job.env.values()]
        paths = [path for word in words for path in self._paths(word, is_argument=True)]
        for content in job.files.values():
            paths += self._paths(content, is_argument=False)
        return dict.fromkeys([*((path, False) for path in paths), *((p, True) for p in self._programs(job))])

    def _programs(self, job: Job) -> Iterator[Path]:
        """Behind mpirun, srun, nice or `sh -c`, the solver is a mere argument."""
        for place, word in (entry for command in job.commands for entry in enumerate(command)):
            for name in _WORD.findall(word)[:100] if place or len(word.split()) == 1 else ():
                if (key := (name, job.env.get("PATH"))) not in self._located:
                    self._located[key] = None if name in self._inputs else locate(name, job.env)
                if found := self._located[key]:
                    yield Path(found)
                elif not place and (self._home / name).is_file():
                    yield self._home / name

    def _paths(self, given: str | bytes, is_argument: bool) -> list[Path]:
        if (key := (hash(given), is_argument)) not in self._seen:
            text = given if isinstance(given, str) else ""
            with suppress(InputError):
                text = text or re.sub(r"\A#!.*", "", decode(os.fsencode(given))[0])
            homes = {str(self._home), self._home.as_posix()}
            starts = [match.start() for home in homes for match in re.finditer(re.escape(home), text)]
            if "/" in text or "\\" in text:
                starts += [
                    match.start() - 1 for match in itertools.islice(_START.finditer(f" {text}"), _MOST_PATHS)
                ]
            rests = dict.fromkeys(
                text[start : start + 1000].splitlines()[0] for start in starts[:_MOST_PATHS]
            )
            self._seen[key] = [path for rest in rests if (path := self._path(rest, is_argument))]
        return self._seen[key]

    def _path(self, rest: str, is_argument: bool) -> Path | None:
        """The longest that exists of the paths that `rest` may begin with, since a name may have spaces."""
        homes = (str(self._home), self._home.as_posix())
        least = len(homes[0]) if rest.startswith(homes) else 1
        ends = [match.start() for match in itertools.islice(_BREAK.finditer(rest, least), 30)]
        if "\0" in rest or not ends or not os.path.isabs(rest) or _NOT_STORED.match(rest):
            return None
        existing = next((rest[:end] for end in reversed(ends) if os.path.exists(rest[:end])), None)
        path = Path(existing or rest[: ends[0]])
        return path if existing or ((is_argument or least > 1) and os.path.isdir(path.parent)) else None

    def _add(self, path: Path, is_program: bool) -> None:
        if path == Path(self._simulator.places["python"]):
            return
        if os.path.isfile(path):
            is_program |= is_script(path)
            (self.programs if is_program else self.files)[path] = None
        elif os.path.isdir(path):
            if path not in self.folders and self._is_private(path) and (files := listing(path)) is not None:
                self.folders[path] = None
                self.files |= dict.fromkeys(files)
        elif not os.path.exists(path):
            self.files[path] = None
            if not path.suffix:  # Many solvers take a job's name, and add the suffixes themselves.
                alike = (Path(name) for name in sorted(glob.glob(glob.escape(str(path)) + ".*")))
                self.files |= dict.fromkeys(
                    p for p in alike if p.is_file() and p.suffix not in (".yaml", ".yml")
                )

    def _is_private(self, folder: Path) -> bool:
        """Far more than inputs lies in the study's own folder, a home, or one of the system's."""
        shared = (self._home, Path(tempfile.gettempdir()), Path(os.path.expanduser("~")))
        if any(other.is_relative_to(os.path.normpath(folder)) for other in shared):
            return False
        return folder.is_relative_to(self._home) or not _SYSTEM.match(folder.as_posix())


def listing(folder: Path) -> list[Path] | None:
    """Its files, without run folders, hidden files and editors' backups. None if there are too many."""
    files: list[Path] = []
    for count, (parent, folders, names) in enumerate(os.walk(folder)):
        folders[:] = [] if "run.sqlite" in names else [n for n in folders if not _CLUTTER.fullmatch(n)]
        files += [Path(parent, n) for n in names if "run.sqlite" not in names and not _CLUTTER.fullmatch(n)]
        if count + len(files) > MOST_FILES:
            return None
    return sorted(path for path in files if path.is_file())
