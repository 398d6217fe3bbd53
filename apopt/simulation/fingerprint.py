"""All that the simulator sees besides the design, so that a result is reused only where it still holds."""

import hashlib
import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from apopt.simulation.named_paths import NamedPaths
from apopt.simulation.process import TIMED_OUT
from apopt.simulation.simulator import Simulator
from apopt.simulation.watch import ABSENT, MADE, Watch, Watched

_COPY, _PROGRAM, _FILE, _FOLDER = "the copied file ", "the program ", "the file ", "the folder "
_STATUSES = "exit_statuses"


def digest(data: Any) -> str:
    return hashlib.sha256(
        data if isinstance(data, bytes) else json.dumps(data, sort_keys=True).encode()
    ).hexdigest()


class Fingerprint:
    """`parts` maps what a user would call each ingredient to its hash or value."""

    def __init__(self, simulator: Simulator, named: NamedPaths, roles: Mapping[str, str]) -> None:
        self._simulator = simulator
        self._home = Path(simulator.places["study_dir"])
        self._settings = _settings(simulator)
        found = {
            _FILE + self._short(path): Watched(path) for path in named.files if path not in named.programs
        }
        found |= {_FOLDER + self._short(path): Watched(path, is_folder=True) for path in named.folders}
        found |= {_PROGRAM + self._short(path): Watched(path) for path in named.programs}
        found |= {_FILE + self._short(path): Watched(path, is_named=True) for path in simulator.named_files}
        found |= {_PROGRAM + self._short(path): Watched(path, is_input=True) for path in simulator.scripts}
        self._ignored = {
            n for n, each in found.items() if any(map(each.path.is_relative_to, simulator.ignored))
        }
        watched = {name: each for name, each in found.items() if name not in self._ignored}
        copies = {
            _COPY + n: Watched(p, is_input=n not in simulator.implied) for n, p in simulator.copies.items()
        }
        self.watch = Watch(copies | watched, roles)

    @property
    def parts(self) -> dict[str, str]:
        return self._settings | self.watch.digests

    def key(self, values: Mapping[str, Any]) -> str:
        """Equal for two designs exactly when the simulator sees the same of them."""
        return digest({name: value for name, value in values.items() if name in self._simulator.names})[:32]

    def differences(self, other: Mapping[str, str], was_killed: bool = False) -> list[str]:
        """From a stored setup. If its run `was_killed`, nobody saw what the last solver wrote."""
        parts = self.parts
        unequal = [name for name in parts | dict(other) if parts.get(name) != other.get(name)]
        programs = [
            name for name in unequal if name.startswith(_PROGRAM) and not (name in parts and name in other)
        ]
        replaced = programs if len({name in parts for name in programs}) == 2 else []
        return [
            name
            for name in unequal
            if name not in self._ignored
            and (name in replaced or self._counts(name, other.get(name), parts.get(name), was_killed))
        ]

    def merged(self, other: Mapping[str, str]) -> dict[str, str]:
        """The parts of a stored setup that it matches. A file of a choice that was dropped stays known."""
        return {name: value for name, value in other.items() if name.startswith(_FILE)} | self.parts

    def _counts(self, name: str, old: str | None, new: str | None, was_killed: bool) -> bool:
        if name == _STATUSES:
            return not set((old or "").split()) <= set((new or "").split())
        if self.watch.is_written(name):
            return False
        if name.startswith(_COPY):
            return old is not None or name.removeprefix(_COPY) not in self._simulator.implied
        if not name.startswith((_FILE, _FOLDER, _PROGRAM)):
            return True
        # Which paths are named follows from other parts, from the choices, and from the release.
        if old is None or new is None or (was_killed and old == ABSENT):
            return False
        return new != ABSENT or self.watch.roles.get(name) != MADE

    def _short(self, path: Path) -> str:
        """Moving a study's folder changes nothing."""
        return (path.relative_to(self._home) if path.is_relative_to(self._home) else path).as_posix()


def is_adapters_part(name: str) -> bool:
    """Whether it is of a kind that an adapter supplies, and that a release may therefore change."""
    return name.startswith(("the command", "the environment", "the contents", "the number", "fail_if"))


def conditions(simulator: Simulator) -> str:
    """What decides whether a failed design would fail again."""
    rules, waiting = (
        simulator.rules,
        [(sign.regex.pattern, sign.file) for sign in simulator.patterns.retry_if],
    )
    return json.dumps([rules.timeout, simulator.retries, digest([waiting, rules.allowed, rules.waits])[:8]])


def is_eased(simulator: Simulator, earlier: str, failure: str | None) -> bool:
    """Whether a design that failed under the `earlier` conditions has a better chance now."""
    timeout, retries, rest = json.loads(conditions(simulator))
    if not earlier.startswith("["):  # Format 1 kept a hash of the first two.
        is_usual = not simulator.patterns.retry_if and simulator.rules.allowed == (0,)
        return earlier != digest([timeout, retries])[:16] or not is_usual
    old_timeout, old_retries, old_rest = json.loads(earlier)
    has_longer = (failure or "").startswith(TIMED_OUT) and (timeout or math.inf) > (old_timeout or math.inf)
    return has_longer or retries > old_retries or rest != old_rest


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
        parts[f"the contents of {write.name}"] = digest([write.format, write.names, write.responses.names])
    if allowed := [str(status) for status in simulator.rules.allowed if status]:
        parts[_STATUSES] = " ".join(allowed)
    if simulator.deck and simulator.deck.halvings is not None:
        parts["the refinement"] = str(simulator.deck.halvings)
    patterns = (simulator.patterns.fail_if, simulator.patterns.require)
    parts["fail_if or require"] = digest([[(p.regex.pattern, p.file) for p in group] for group in patterns])
    return parts
