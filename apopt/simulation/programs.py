"""Finds programs, on whichever machine a simulation runs."""

import os
import shutil
import sys
import sysconfig
from collections.abc import Mapping, Sequence
from importlib import import_module
from pathlib import Path

from apopt.solvers.registry import current_module

_SCRIPTS = {
    ".py",
    ".sh",
    ".bash",
    ".bat",
    ".cmd",
    ".ps1",
    ".m",
    ".jl",
    ".r",
    ".pl",
    ".rb",
    ".js",
    ".tcl",
    ".lua",
    ".jar",
}


def is_script(path: Path) -> bool:
    if path.suffix.lower() in _SCRIPTS:
        return True
    return os.name == "posix" and not path.suffix and os.path.isfile(path) and os.access(path, os.X_OK)


def locate(program: str, env: Mapping[str, str]) -> str | None:
    """An absolute path, or a bare name on the PATH or among this Python's own scripts."""
    if os.path.dirname(program) and not os.path.isabs(program):
        return None
    folders = [env.get("PATH") or os.environ.get("PATH", os.defpath), sysconfig.get_path("scripts")]
    found = shutil.which(program, path=os.pathsep.join(folders))
    return found and os.path.abspath(found)


def find_executable(candidates: Sequence[str], folder: Path) -> str | None:
    """The first that exists. Each is a name, a path from `folder`, or `python:module:function` for a path."""
    for candidate in candidates:
        if candidate.startswith("python:"):
            found = _from_python(*candidate.split(":", 2)[1:])
        else:
            beside = folder / os.path.expanduser(candidate)
            found = locate(candidate, {}) or (str(beside) if beside.is_file() else None)
        if found:
            return found
    return None


def _from_python(module: str, function: str = "") -> str | None:
    try:
        return locate(str(getattr(import_module(current_module(module)), function)()), {})
    except (ImportError, AttributeError, OSError, RuntimeError):
        return None


def launcher(program: str) -> list[str]:
    """A Python script runs with apopt's own Python, which also works where `#!` lines do not."""
    return [sys.executable, program] if program.lower().endswith(".py") else [program]
