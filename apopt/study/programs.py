"""Finds the solver, and the files that a command names, before anything is simulated."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from apopt.problem.errors import InputError, suggest
from apopt.simulation.programs import file_of, find_executable, is_script, locate, named_neighbours
from apopt.simulation.simulator import Simulator
from apopt.study.adapters import Layers
from apopt.study.variables import Values

_IMPORT = re.compile(rb"^[ \t]*(?:from[ \t]+([\w.]+)[ \t]+import\b|import[ \t]+([\w., \t]+))", re.MULTILINE)


def find_programs(simulator: Simulator, layers: Layers, values: Values, needs_solver: bool) -> None:
    """Fills in the simulator's executable, the scripts to copy along, and the files to watch."""
    folder = layers.study.folder
    _find_solver(simulator, layers, needs_solver)
    job = simulator.render(values)
    for place, arguments in enumerate(job.commands):
        with layers.at("command", *([place] if len(job.commands) > 1 else [])):
            _find_program(simulator, arguments[0], job.env, needs_solver, may_be_built=place > 0)
            for argument in arguments[1:]:
                _note_argument(simulator, argument, folder, layers.warnings)
            if not place and arguments[0] == simulator.places["python"]:
                _require_script(simulator, next((word for word in arguments[1:] if word[:1] != "-"), ""))
    for template in simulator.templates.values():
        for name in template.named_in_study():
            _watch(simulator, folder / name)
    travelling = simulator.copies | {name: file.path for name, file in simulator.templates.items()}
    run = {Path(word).as_posix() for arguments in job.commands for word in arguments}
    for name, script in travelling.items():
        is_module = name.endswith(".py") and ("/" not in name or name in run)
        modules = _imported_siblings(script) if is_module else []
        named = named_neighbours([script, *modules], folder) if name in run and is_script(script) else []
        for path in [*modules, *named]:
            there = (Path(name).parent / path.relative_to(script.parent)).as_posix()
            if there not in simulator.inputs and not any(map(path.is_relative_to, simulator.ignored)):
                simulator.copies[there] = path
                simulator.implied |= {there} if "/" in name or path not in modules else set()


def _find_solver(simulator: Simulator, layers: Layers, needed: bool) -> None:
    keys = layers.simulator
    advice = f" {keys.install.rstrip('.')}." if keys.install else ""
    found = find_executable(keys.candidates, layers.folder_of("executable"))
    simulator.candidates = tuple(keys.candidates)
    simulator.places["executable"] = found or next(iter(keys.candidates), "")
    own = layers.study.data.get("simulator") or {}
    with layers.at("executable" if "executable" in own or not keys.adapter else "adapter"):
        if "executable" in simulator.names and not keys.candidates:
            raise InputError(f"say which program to run, with 'executable: PATH' under 'simulator'.{advice}")
        if "executable" in simulator.names and not found and needed:
            raise InputError(
                f"the solver '{keys.candidates[0]}' was not found.{advice} "
                "If it is installed, give its path as 'executable:' under 'simulator'"
            )


def _find_program(
    simulator: Simulator, program: str, env: dict[str, str], needed: bool, may_be_built: bool
) -> None:
    name = Path(program).as_posix()
    if name in simulator.inputs or program == simulator.places["python"]:
        return
    beside = Path(simulator.places["study_dir"], program)
    beside = Path(file_of(beside) or beside)
    installed = locate(program, env)
    if installed is None and beside.is_file():
        if not os.access(beside, os.X_OK) and beside.suffix != ".py":
            raise InputError(f"{beside} is not executable. Run chmod +x on it")
        simulator.programs[program] = installed = str(beside)
    if installed:
        _watch(simulator, Path(installed), always=True)
    elif needed and not (may_be_built and program.startswith(".")):
        hint = " For Python, write {{ python }}." if program.startswith("python") else ""
        raise InputError(f"the program '{program}' was not found.{hint} Install it, or give its full path")


def _require_script(simulator: Simulator, name: str) -> None:
    if name.endswith(".py") and not os.path.isabs(name) and Path(name).as_posix() not in simulator.inputs:
        others = [path.name for path in Path(simulator.places["study_dir"]).glob("*.py")]
        raise InputError(f"there is no {name} beside the study. {suggest(name, others)}")


def _note_argument(simulator: Simulator, argument: str, folder: Path, warnings: list[str]) -> None:
    text = argument.partition("=")[2] if re.match(r"[-\w]+=", argument) else argument
    if not text or len(text) > 1000 or "\n" in text or "\0" in text:
        return
    path = Path(text)
    if path.is_absolute():
        if is_script(path) and not path.exists() and path.is_relative_to(folder):
            raise InputError(f"the command names {path}, which does not exist. Check its spelling")
        _watch(simulator, path)
    elif path.as_posix() not in simulator.inputs and ".." not in path.parts and os.path.isfile(folder / path):
        if is_script(folder / path):
            simulator.copies[path.as_posix()] = folder / path
        elif all(Path(options.file) != path for options in simulator.outputs.values()):
            warnings.append(f"the command names {text}. If it reads that file, list it under simulator.copy")


def _watch(simulator: Simulator, path: Path, always: bool = False) -> None:
    if os.path.isdir(path) or (os.path.exists(path) and not os.path.isfile(path)):
        return
    (simulator.scripts if always or is_script(path) else simulator.named_files).append(path)
    if path.suffix == ".py" and path.is_file():
        simulator.scripts.extend(_imported_siblings(path))


def _imported_siblings(script: Path) -> list[Path]:
    """The modules and packages beside a Python script that it imports, directly or not."""
    found: dict[Path, None] = {}
    waiting = [script]
    while waiting:
        for name in _imports(waiting.pop()):
            package = script.parent / name
            paths = sorted(package.rglob("*.py")) if package.is_dir() else [package.with_suffix(".py")]
            fresh = [path for path in paths if path.is_file() and path not in found and path != script]
            found |= dict.fromkeys(fresh)
            waiting += fresh
    return list(found)


def _imports(script: Path) -> Iterator[str]:
    for single, several in _IMPORT.findall(script.read_bytes()):
        for module in (single or several).decode().split(","):
            if name := re.split(r"[. \t]", module.strip())[0]:
                yield name
