"""A simulator with all the files that it needs, packed here and set up on a worker.

The files keep their places relative to each other, so a script still finds what lies beside it.
"""

import copy
import glob
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path, PurePosixPath
from typing import Any

from apopt.problem.errors import InputError
from apopt.run.cluster.transfer import Packed, PackedFiles, unpack
from apopt.simulation.programs import find_executable, locate
from apopt.simulation.simulator import Simulator
from apopt.simulation.template import FileTemplate, Template
from apopt.study.simulator import files_under

BUNDLE_BYTES = 1_000_000_000
_HOMES = ("study_dir", "adapter_dir")
_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
"""Dask sets each of these to 1 on its workers."""


@dataclass(frozen=True)
class Bundle:
    simulator: Simulator
    """Its `places` and `programs` are names in `files`."""
    copies: dict[str, str]
    files: PackedFiles

    @property
    def size(self) -> int:
        return sum(len(packed.content) for packed in self.files.values())

    def set_up(self, folder: Path, sample: Mapping[str, Any]) -> Simulator:
        """On a worker. Raises InputError where a program that the `sample` design needs is missing."""
        unpack(self.files, folder)
        packed = self.simulator
        places = {name: str(folder / path) for name, path in packed.places.items()}
        for home in _HOMES:
            Path(places[home]).mkdir(parents=True, exist_ok=True)
        if "executable" in packed.names and "executable" not in places:
            if not (found := find_executable(packed.candidates, Path(places["study_dir"]))):
                raise InputError(f"the solver '{packed.candidates[0]}' was not found")
            places["executable"] = found
        simulator = replace(
            packed,
            places=places,
            copies={name: folder / path for name, path in self.copies.items()},
            programs={word: str(folder / path) for word, path in packed.programs.items()},
        )
        _check_programs(simulator, sample)
        return simulator


def pack(simulator: Simulator, threads: int | None) -> Bundle:
    """`threads` is the solver's share of a job's cores. Without it, the worker's environment decides."""
    homes = [Path(simulator.places[home]) for home in _HOMES]
    named = [*simulator.scripts, *simulator.named_files, *_named_after_homes(simulator)]
    own = [path for path in named if any(map(path.is_relative_to, homes)) and path.is_file()]
    places = {home: _name(simulator.places[home]) for home in _HOMES}
    beside = {str(home / word) for home in homes for word in simulator.candidates if not os.path.isabs(word)}
    if (executable := simulator.places["executable"]) in beside:
        places["executable"] = _name(executable)
        own.append(Path(executable))
    programs = {word: path for word, path in simulator.programs.items() if Path(path) in own}
    sources = {_name(path): path for path in [*own, *simulator.copies.values()]}
    _check_size(list(sources.values()))
    portable = replace(
        simulator,
        templates={name: _without_path(template) for name, template in simulator.templates.items()},
        env=_thread_settings(simulator, threads) | simulator.env,
        places=places,
        programs={word: _name(path) for word, path in programs.items()},
        threads=1,
        retries=0,  # They are made on other workers.
        rules=replace(simulator.rules, supervised=False),  # Nothing of a run is to outlive its worker.
        copies={},
        scripts=[],
        named_files=[],
        ignored=(),
    )
    del portable.places["python"]
    copies = {name: _name(path) for name, path in simulator.copies.items()}
    return Bundle(portable, copies, {name: Packed.of(path) for name, path in sources.items()})


def _name(path: Path | str) -> str:
    whole = Path(os.path.abspath(path))
    return PurePosixPath(re.sub(r"\W", "", whole.anchor), *whole.parts[1:]).as_posix()


def _named_after_homes(simulator: Simulator) -> Iterator[Path]:
    """What any design may name as {{ study_dir }}/PATH: folders too, and paths with placeholders."""
    words = [argument for command in simulator.commands for argument in command.arguments]
    words += simulator.env.values()
    texts = [*words, *(file.template for file in simulator.templates.values())]
    # Within an argument, a space may be part of the name.
    for template, letter in [*product(texts, [r"[\w./-]"]), *product(words, ["[^:;,]"])]:
        opening, closing = re.escape(template.style.opening), re.escape(template.style.closing)
        placeholder = rf"{opening}.*?{closing}"
        for home in template.names.intersection(_HOMES):
            path = rf"{opening}\s*{home}\s*{closing}[/\\]((?:{placeholder}|{letter})+)"
            for rest in set(re.findall(path, template.text)):
                pattern = "*".join(map(glob.escape, re.split(placeholder, rest)))
                for found in glob.glob(pattern, root_dir=simulator.places[home]):
                    source = Path(simulator.places[home], found)
                    yield from [source] if pattern == "*" else files_under(source)


def _check_size(paths: list[Path]) -> None:
    sizes = {path: path.stat().st_size for path in paths}
    if sum(sizes.values()) > BUNDLE_BYTES:
        raise InputError(
            f"the study's files pass the limit of {BUNDLE_BYTES:,} bytes that are sent to a worker. The "
            f"largest is {max(sizes, key=sizes.__getitem__)}. Put it where the workers can read it, outside "
            "the study's folder, and name it by its full path"
        )


def _without_path(template: FileTemplate) -> FileTemplate:
    """A Windows path cannot be unpickled on Linux, and only the file's name is used there."""
    portable = copy.copy(template)
    portable.path = PurePosixPath(template.path.name)  # type: ignore[assignment]
    return portable


def _thread_settings(simulator: Simulator, threads: int | None) -> dict[str, Template]:
    setting = simulator.env.get(_THREADS[0])
    if threads and not setting:
        setting = Template(str(threads), simulator.commands[0].arguments[0].style, ())
    return dict.fromkeys(_THREADS, setting) if setting else {}


def _check_programs(simulator: Simulator, sample: Mapping[str, Any]) -> None:
    job = simulator.render(sample)
    for place, (program, *_) in enumerate(job.commands):
        travels = Path(program).as_posix() in simulator.inputs or program in simulator.programs
        may_be_built = place > 0 and program.startswith(".")
        if not (travels or may_be_built or os.path.isfile(program) or locate(program, job.env)):
            raise InputError(f"the program '{program}' was not found")
