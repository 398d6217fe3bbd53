"""Finds programs, on whichever machine a simulation runs."""

import os
import re
import shutil
import sys
import sysconfig
from collections.abc import Mapping, Sequence
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from apopt.simulation.processes import windows
from apopt.solvers.registry import current_module

_LONGEST_SCRIPT = 1_000_000
_SUFFIXES = ".COM;.EXE;.BAT;.CMD"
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
    found = (shutil.which(name, path=os.pathsep.join(folders)) for name in spellings(program))
    return next((os.path.abspath(path) for path in found if path), None)


def spellings(program: str) -> list[str]:
    """On Windows a program goes without its .exe or .bat, which Python 3.11 adds only to a bare name."""
    if not windows.IS_WINDOWS:
        return [program]
    suffixes = [suffix.lower() for suffix in os.environ.get("PATHEXT", _SUFFIXES).split(";") if suffix]
    return (
        [program]
        if program.lower().endswith(tuple(suffixes))
        else [*(program + s for s in suffixes), program]
    )


def file_of(program: Path) -> str | None:
    """The file that a program's path stands for."""
    return next(filter(os.path.isfile, spellings(str(program))), None)


def find_executable(candidates: Sequence[str], folder: Path) -> str | None:
    """The first that exists. Each is a name, a path from `folder`, or `python:module:function` for a path."""
    for candidate in candidates:
        if candidate.startswith("python:"):
            found = _from_python(*candidate.split(":", 2)[1:])
        else:
            found = locate(candidate, {}) or file_of(folder / os.path.expanduser(candidate))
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


def named_neighbours(scripts: Sequence[Path], home: Path) -> list[Path]:
    """The files beside scripts that their text names, directly or through another script.

    In the study's own folder only scripts count, since results of runs by hand lie there too.
    """
    found, waiting = dict.fromkeys(scripts), list(scripts)
    while waiting:
        script = waiting.pop()
        with suppress(OSError):
            if script.stat().st_size > _LONGEST_SCRIPT or b"\0" in (text := script.read_bytes()):
                continue
            words = set(re.findall(r"[\w.+-]+", text.decode(errors="replace")))
            for path in sorted(
                script.parent / name for name in words.intersection(os.listdir(script.parent))
            ):
                if path not in found and path.is_file() and (is_script(path) or script.parent != home):
                    found[path] = None
                    waiting += [path] if is_script(path) else []
    return list(found)[len(set(scripts)) :]
