"""All that the simulator sees besides the design, so that a result is reused only where it still holds."""

import hashlib
import json
import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from apopt.simulation.simulator import Simulator

_ABSENT = "absent"


def digest(data: Any) -> str:
    return hashlib.sha256(
        data if isinstance(data, bytes) else json.dumps(data, sort_keys=True).encode()
    ).hexdigest()


class Fingerprint:
    """`parts` maps what a user would call each ingredient to its hash or value.

    A path that the command names may be an input or the solver's own log. It counts as a log if it did
    not exist at first, or changed during the first simulation.
    """

    def __init__(self, simulator: Simulator, logs: Collection[str]) -> None:
        self._simulator = simulator
        self._home = Path(simulator.places["study_dir"])
        self._files = {f"the copied file {name}": path for name, path in simulator.copies.items()}
        self._files |= {f"the program {self._short(path)}": path for path in simulator.scripts}
        self._doubtful = {f"the file {self._short(path)}": path for path in simulator.named_files}
        self.logs = {*logs, *(name for name, path in self._doubtful.items() if not os.path.exists(path))}
        self._files |= {name: path for name, path in self._doubtful.items() if name not in self.logs}
        self._stamps = {name: _stamp(path) for name, path in self._files.items()}
        self.parts = _settings(simulator) | {name: _file_digest(path) for name, path in self._files.items()}

    def key(self, values: Mapping[str, Any]) -> str:
        """Equal for two designs exactly when the simulator sees the same of them."""
        return digest({name: value for name, value in values.items() if name in self._simulator.names})[:32]

    @property
    def conditions(self) -> str:
        """What decides whether a failed design would fail again."""
        return digest([self._simulator.timeout, self._simulator.retries])[:16]

    def changed(self, is_first: bool) -> list[str]:
        """The files that have changed since the run began, apart from logs."""
        names = []
        for name, path in list(self._files.items()):
            if (stamp := _stamp(path)) == self._stamps[name]:
                continue
            self._stamps[name] = stamp
            if is_first and name in self._doubtful:
                self.logs.add(name)
                del self._files[name], self.parts[name]
            elif _file_digest(path) != self.parts[name]:
                names.append(name)
        return names

    def differences(self, other: Mapping[str, str]) -> list[str]:
        names = dict.fromkeys([*self.parts, *other])
        return [name for name in names if name not in self.logs and self.parts.get(name) != other.get(name)]

    def _short(self, path: Path) -> str:
        """Moving a study's folder changes nothing."""
        return (path.relative_to(self._home) if path.is_relative_to(self._home) else path).as_posix()


def _settings(simulator: Simulator) -> dict[str, str]:
    parts = {f"the template {name}": digest(file.original) for name, file in simulator.templates.items()}
    parts["the command"] = digest([[command.words for command in simulator.commands], simulator.stdin])
    parts |= {f"the environment variable {name}": digest(value.text) for name, value in simulator.env.items()}
    seen = simulator.names & simulator.parameters.keys()
    parts |= {f"the parameter {name}": digest(simulator.parameters[name]) for name in sorted(seen)}
    styles = [file.template.style for file in simulator.templates.values()]
    styles += [command.arguments[0].style for command in simulator.commands]
    parts["the number format or delimiters"] = digest(
        [[s.number.printf, s.number.width, s.opening] for s in styles[:1]]
    )
    if write := simulator.write:
        responses = () if write.format == "json" else write.responses
        parts[f"the contents of {write.name}"] = digest([write.format, write.names, responses])
    if simulator.deck and simulator.deck.halvings is not None:
        parts["the refinement"] = str(simulator.deck.halvings)
    patterns = (simulator.patterns.fail_if, simulator.patterns.require)
    parts["fail_if or require"] = digest([[(p.regex.pattern, p.file) for p in group] for group in patterns])
    return parts


def _stamp(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size


def _file_digest(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return _ABSENT
