"""What the readers' benchmarks share: a peer in an environment of its own, and the tally."""

import json
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike


class PeerFailed(Exception):
    pass


def ask_peer(python: str, script: str, *arguments: object) -> Any:
    """What a script beside this one prints last, as JSON."""
    command = [python, str(Path(__file__).with_name(script)), *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        raise PeerFailed("not compared: the peer cannot read it")
    return json.loads(done.stdout.splitlines()[-1])


class Tally:
    def __init__(self) -> None:
        self.files = self.values = 0
        self.faults: list[str] = []
        self._own: list[tuple[int, float]] = []

    def compare(self, what: str, ours: ArrayLike, theirs: ArrayLike, tolerance: float) -> None:
        """Each value by itself, but for round-off beside the largest in its table."""
        a, b = np.asarray(ours, float), np.asarray(theirs, float)
        if a.shape != b.shape:
            self.faults.append(f"{what}: {a.shape} values against {b.shape}")
        elif a.size:
            error = float((abs(a - b) / np.maximum(abs(b), 0.01 * abs(b).max() or 1)).max())
            self._own.append((a.size, error))
            self.faults += [f"{what}: differs by {error:.2g}"] * (not error <= tolerance)

    def close(self, name: object, note: str = "") -> None:
        count, worst = sum(n for n, _ in self._own), max((error for _, error in self._own), default=0)
        print(f"{name}: {count} values, worst difference {worst:.1e}{note and f' ({note})'}")
        self.files, self.values, self._own = self.files + 1, self.values + count, []

    def finish(self) -> None:
        print(*self.faults, f"{self.files} files, {self.values} values, {len(self.faults)} faults", sep="\n")
        sys.exit(bool(self.faults) or not self.files)
