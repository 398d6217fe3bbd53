"""Deck files and the files that they include."""

import codecs
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import TypeVar

from apopt.problem.caveats import Caveat
from apopt.problem.errors import InputError, ReadError
from apopt.readers.base import BaseOptions, Folder, T

Model = TypeVar("Model")
DEEPEST_INCLUDE = 20


def is_absolute(name: str) -> bool:
    return PurePosixPath(name).is_absolute() or PureWindowsPath(name).is_absolute()


def included(folder: Path, name: str, place: str, depth: int = 0) -> Path:
    """The file that an include line names. Solvers look for it from the main deck's folder."""
    path = folder / name
    if depth > DEEPEST_INCLUDE:
        raise InputError(f"{place}: {name} includes itself. Remove the line that closes the loop")
    if not name or not path.is_file():
        raise InputError(f"{place}: the included file '{name}' is not in {folder.resolve()}. Put it there")
    return path


def travelling(named: list[tuple[str, str]]) -> list[str]:
    """Of (name, place) pairs, the names that must be copied to a work folder, once each."""
    for name, place in named:
        if not is_absolute(name) and ".." in PureWindowsPath(name).parts:
            raise InputError(
                f"{place}: '{name}' lies outside the deck's folder, and each simulation runs in a new one. "
                "Move the file beside the deck, or give its absolute path"
            )
    return list(dict.fromkeys(name for name, _ in named if not is_absolute(name)))


def check_plain_text(path: Path, solver: str) -> None:
    """Fortran solvers take a byte-order mark for part of the first card, and cannot read UTF-16."""
    with path.open("rb") as file:
        head = file.read(200)
    if head.startswith((codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        fault = "a byte-order mark"
    elif b"\0" in head:
        fault = "zero bytes, as in UTF-16"
    elif b"\r" in head[:-1] and b"\n" not in head:
        fault = "lines that end in a carriage return alone"
    else:
        return
    raise InputError(f"{path.name} has {fault}, which {solver} misreads. Save it as plain UTF-8 or ASCII")


def deck_name(options: BaseOptions, suffix: str) -> str:
    """The deck in the work folder from which an output's file comes."""
    return getattr(options, "deck", None) or str(Path(options.file).with_suffix(suffix))


def _deck_of(options: BaseOptions, suffix: str, main: Path) -> Path:
    """The main deck, unless the output comes from a second one beside it."""
    other = main.parent / deck_name(options, suffix)
    return other if other.is_file() else main


def review_outputs(
    deck: Path,
    suffix: str,
    outputs: Mapping[str, BaseOptions],
    read_deck: Callable[[Path], Model],
    review_output: Callable[[Model, BaseOptions], Sequence[str | Caveat]],
) -> list[str | Caveat]:
    """Reads the main deck, and any other that an output comes from, and gathers each output's warnings."""
    read_once = cache(read_deck)
    warnings: list[str | Caveat] = []
    read_once(deck)
    for name, options in outputs.items():
        model = read_once(_deck_of(options, suffix, deck))
        try:
            warnings += review_output(model, options)
        except InputError as error:
            raise InputError(f"output '{name}': {error}") from None
    return list(dict.fromkeys(warnings))


def parsed_deck(folder: Folder, options: BaseOptions, suffix: str, parser: Callable[[Path], T]) -> T:
    name = deck_name(options, suffix)
    if not (folder.path / name).is_file():
        raise ReadError(
            f"{options.file} is read beside its deck, and there is no {name}. Name it with `deck:`"
        )
    return folder.parsed(name, parser)
