"""Keeps track of a folder that may be renamed or moved while it is in use."""

import os
import sys
from contextlib import suppress
from pathlib import Path


class Anchor:
    """On Windows it holds nothing, since a folder with an open file cannot be renamed there."""

    def __init__(self, folder: Path) -> None:
        self.path = folder
        """Where the folder was last seen."""
        self._descriptor = os.open(folder, os.O_RDONLY) if os.name == "posix" else None

    def follow(self) -> bool:
        """Brings `path` up to date, and says whether it changed. A deleted folder keeps its path."""
        if self._descriptor is None or self._is_at(self.path):
            return False
        with suppress(OSError):
            if self._is_at(found := _path_of(self._descriptor)):
                self.path = found
                return True
        return False

    def close(self) -> None:
        if self._descriptor is not None:
            os.close(self._descriptor)
            self._descriptor = None

    def _is_at(self, path: Path) -> bool:
        try:
            return self._descriptor is not None and os.path.samestat(path.stat(), os.fstat(self._descriptor))
        except OSError:
            return False


def _path_of(descriptor: int) -> Path:
    if sys.platform == "darwin":
        import fcntl

        return Path(os.fsdecode(fcntl.fcntl(descriptor, fcntl.F_GETPATH, bytes(1024)).rstrip(b"\0")))
    return Path(os.readlink(f"/proc/self/fd/{descriptor}"))
