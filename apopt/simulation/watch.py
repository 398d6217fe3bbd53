"""Watches files between and during simulations, and learns which of them the solver itself writes.

A path that a simulator names may be an input or a log. It is a log once it has changed during several
simulations running, and an input once a simulation has worked and left it alone. Any other pattern of
changes is a doubt, which repeating a simulation settles.
"""

import hashlib
import math
import os
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from apopt.simulation.named_paths import listing

ABSENT = "absent"
INPUT, MADE, LOG = "input", "made", "log"
"""A path is `made` if it changed once and a repeat showed that to be harmless, as with a cache."""
_ONCE, _TWICE = "written once", "written twice"
_AFTER_A_WRITE = {None: _ONCE, _ONCE: _TWICE, _TWICE: LOG}
_COARSE_CLOCK = 2.0
"""Seconds within which two writes may have one date, on a drive that keeps only whole seconds."""


@dataclass(frozen=True)
class Watched:
    path: Path
    is_input: bool = False
    """Whatever is seen of it, as for a program or a copied file."""
    is_named: bool = False
    """The command names it outright, so once it is known for an input, a change is an edit."""
    is_folder: bool = False
    """It stands for which files there are. Each of those is watched by itself."""

    def stamp(self) -> tuple[int, int] | None:
        with suppress(OSError):
            if self.is_folder:
                folders = {self.path, *(file.parent for file in listing(self.path) or ())}
                return max(folder.stat().st_mtime_ns for folder in folders), len(folders)
            if not self.is_input and os.path.isfile(self.path):
                os.close(os.open(self.path, os.O_RDONLY))  # This makes NFS look at the server.
            status = self.path.stat()
            return status.st_mtime_ns, status.st_size
        return None

    def digest(self) -> str:
        if self.is_folder:
            names = (os.fsencode(file.relative_to(self.path).as_posix()) for file in listing(self.path) or ())
            return hashlib.sha256(b"\0".join(names)).hexdigest()
        with suppress(OSError):
            if os.path.isfile(self.path):
                with self.path.open("rb") as file:
                    return hashlib.file_digest(file, "sha256").hexdigest()
        return ABSENT


class Watch:
    def __init__(self, watched: Mapping[str, Watched], roles: Mapping[str, str]) -> None:
        """Both are by what a user would call each path."""
        self.roles = dict(roles)
        self.watched = {n: w for n, w in watched.items() if w.is_input or self.roles.get(n) != LOG}
        self._stamps = {name: each.stamp() for name, each in self.watched.items()}
        self.digests = {name: each.digest() for name, each in self.watched.items()}
        self._noticed: dict[str, float] = {}
        self.doubts: list[str] = []
        """Those that have changed, with nothing to show that the solver did it."""

    def is_written(self, name: str) -> bool:
        """Whether the solver has been seen to write it, as far as that can be told yet."""
        is_input = name in self.watched and self.watched[name].is_input
        return not is_input and self.roles.get(name) in (_ONCE, _TWICE, LOG)

    @property
    def is_unsettled(self) -> bool:
        return bool(self.doubts) or any(self.is_written(n) and self.roles[n] != LOG for n in self._noticed)

    def look(self, started: float, worked: bool) -> list[str]:
        """After a simulation that began at this `time.monotonic`. Returns the inputs that were edited."""
        edited: list[str] = []
        for name, each in self.watched.items():
            role = INPUT if each.is_input else self.roles.get(name)
            if role == LOG:
                continue
            since = started - self._noticed.get(name, -math.inf)
            stamp, earlier = each.stamp(), self._stamps[name]
            self._stamps[name] = stamp
            if stamp == earlier:
                if worked and since >= (_COARSE_CLOCK if stamp and not stamp[0] % 10**9 else 0.0):
                    self._left_alone(name, role)
            elif role not in (INPUT, MADE):
                if since >= 0:
                    self.roles[name], self._noticed[name] = _AFTER_A_WRITE[role], time.monotonic()
            elif each.digest() != self.digests[name]:
                is_edit = each.is_input or (each.is_named and role == INPUT and name not in self.doubts)
                (edited if is_edit else self.doubts).append(name)
        return edited

    def look_back(self) -> None:
        """When no more simulations will come, a single change is no proof of a log."""
        self.doubts += [
            name for name in self._noticed if self.roles[name] == _ONCE and name not in self.doubts
        ]

    def settle(self, harmless: bool) -> None:
        """Ends the doubts. A path that changes harmlessly a second time is a log."""
        for name in dict.fromkeys(self.doubts):
            if not harmless:
                self.roles[name] = INPUT
            elif self.roles[name] != _TWICE:
                self.roles[name] = LOG if self.roles[name] == MADE else MADE
                self.digests[name] = self.watched[name].digest()
                self._generalize(self.watched[name].path)
        self.doubts = []

    def _generalize(self, path: Path) -> None:
        """A log for each choice would cost a repeat for each. Two of a kind stand for the rest."""
        kin = [
            n for n, w in self.watched.items() if (w.path.parent, w.path.suffix) == (path.parent, path.suffix)
        ]
        if len(made := [name for name in kin if self.roles.get(name) == MADE]) > 1:
            self.roles |= {name: LOG for name in kin if name in made or not self.watched[name].is_named}

    def _left_alone(self, name: str, role: str | None) -> None:
        if role is None and self.digests[name] != ABSENT:
            self.roles[name] = INPUT
        elif role in (_ONCE, _TWICE):
            self.roles[name] = INPUT
            if name not in self._noticed or self.watched[name].digest() != self.digests[name]:
                self.doubts.append(name)
