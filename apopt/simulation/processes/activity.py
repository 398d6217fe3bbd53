"""Tells a solver that is still at work from a helper that its launcher merely left behind."""

import itertools
import os
import time
from contextlib import suppress
from pathlib import Path

from apopt.simulation.processes.launch import Launch, session_of

IDLE_SECONDS = 30.0
"""How long a process may do nothing and still be waited for."""
DETACHED_IDLE_SECONDS = 5.0
"""The same for a lone one that has left the command's session and holds none of its files, as daemons do."""
KNOWN_IDLE_SECONDS = 0.5
"""The same for those which did nothing until they were ended in an earlier simulation."""
_CPU_SECONDS = 0.1
_MOST_FILES = 2000


class Activity:
    """Work is processor time, a process that starts or ends, or a change in the work folder."""

    def __init__(self, launch: Launch, helpers: set[str]) -> None:
        """`helpers` holds the `names` that have been found idle before."""
        self._launch, self._helpers = launch, helpers
        self._seen: object = None
        self._cpu, self._since = 0.0, time.monotonic()
        self.names = "a process"

    def has_ceased(self, folder: Path) -> bool:
        import psutil

        processes, cpu, names, attached = self._launch.processes(), 0.0, set(), False
        pids = {process.pid for process in processes}
        for process in processes:
            with suppress(psutil.Error, OSError):
                cpu += sum(process.cpu_times()[:4])
                names.add(process.name())
                if process.status() == psutil.STATUS_DISK_SLEEP:
                    self._since = time.monotonic()
                attached |= session_of(process.pid) in (self._launch.pid, None) or process.ppid() in pids
                attached = attached or any(Path(f.path).is_relative_to(folder) for f in process.open_files())
        self.names = ", ".join(sorted(names)) or self.names
        if (seen := (pids, _stamps(folder))) != self._seen or cpu > self._cpu + _CPU_SECONDS:
            self._seen, self._cpu, self._since = seen, cpu, time.monotonic()
        patience = IDLE_SECONDS if attached else DETACHED_IDLE_SECONDS
        return time.monotonic() > self._since + (
            KNOWN_IDLE_SECONDS if self.names in self._helpers else patience
        )


def _stamps(folder: Path) -> list[tuple[str, int, int]]:
    stamps = []
    paths = (os.path.join(parent, name) for parent, _, names in os.walk(folder) for name in names)
    for path in itertools.islice(paths, _MOST_FILES):
        with suppress(OSError):
            status = os.stat(path)
            stamps.append((path, status.st_mtime_ns, status.st_size))
    return stamps
