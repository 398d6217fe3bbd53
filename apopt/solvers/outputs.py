"""The readers by name. Each is a module with an `Options` model and `read(folder, options) -> Labelled`."""

from collections.abc import Mapping
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np

from apopt.problem.errors import InputError, ReadError, suggest
from apopt.problem.labelled import Labelled
from apopt.readers.base import SELECTORS, BaseOptions, Folder
from apopt.solvers.registry import solvers

FORMATS = {
    "json": "apopt.readers.json_file",
    "csv": "apopt.readers.csv_file",
    "regex": "apopt.readers.regex",
    "mesh": "apopt.readers.mesh",
    "table": "apopt.readers.text_table",
    "members": "apopt.solvers.members",
    **{name: module for solver in solvers().values() for name, module in solver.formats.items()},
}
_IMPLIED_BY_KEY = {"regex": "regex", "anchor": "table", "key": "json", "field": "mesh", "column": "csv"}


def reader(name: str) -> ModuleType:
    if name not in FORMATS:
        raise InputError(f"unknown format '{name}'. {suggest(name, FORMATS)}")
    return import_module(FORMATS[name])


def format_of(keys: Mapping[str, Any]) -> str:
    """The format that an output's keys name or imply."""
    if keys.get("format"):
        return str(keys["format"])
    for key, name in _IMPLIED_BY_KEY.items():
        if key in keys:
            return name
    strange = [key for key in keys if key not in BaseOptions.model_fields]
    hint = f" '{strange[0]}' is none of them. {suggest(strange[0], _IMPLIED_BY_KEY)}" if strange else ""
    raise InputError(f"say how to read it, with one of: {', '.join(_IMPLIED_BY_KEY)}, format.{hint}")


def read_output(folder: Folder, options: BaseOptions) -> Labelled:
    """All that the options name, before the selectors narrow it. `options.format` is set."""
    try:
        array: Labelled = reader(str(options.format)).read(folder, options)
    except (InputError, OSError) as error:
        raise ReadError(str(error)) from None
    return array


def narrow(array: Labelled, options: BaseOptions) -> Labelled:
    """Applies the selectors, and refuses what is then empty or not finite."""
    try:
        for name in SELECTORS:
            if (wanted := getattr(options, name)) is not None:
                array = array.select(name, wanted)
    except InputError as error:
        raise ReadError(f"{options.file}: {error}") from None
    if not array.values.size:
        raise ReadError(f"{options.file} holds no values for it")
    if not (finite := np.isfinite(array.values)).all():
        entry = int(np.argmin(finite))
        place = f" at {where}" if (where := array.where(entry)) else ""
        raise ReadError(f"{options.file} holds {array.values.flat[entry]}{place}, not a finite number")
    return array
