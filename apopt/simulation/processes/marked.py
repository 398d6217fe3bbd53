"""Finds a simulation's processes by a mark in their environment, whoever their parent is by now."""

import os
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import psutil

MARKER = "APOPT_WORK_DIR"
_CLOCK_SLACK = 60.0


def marked(
    folder: Path, since: float = 0.0, is_known: Callable[[int], bool] = lambda pid: False
) -> list["psutil.Process"]:
    """The processes of simulations in `folder` or below it, and those known in another way."""
    import psutil

    def is_ours(process: psutil.Process) -> bool:
        try:
            if process.pid == os.getpid() or process.create_time() < since - _CLOCK_SLACK:
                return False
            if is_known(process.pid):
                return process.status() != psutil.STATUS_ZOMBIE
            mark = process.environ().get(MARKER, "")
            return bool(mark) and (Path(mark).is_relative_to(folder) or _has_moved(Path(mark), folder))
        except (psutil.Error, OSError):
            return False

    return list(filter(is_ours, psutil.process_iter()))


def _has_moved(mark: Path, folder: Path) -> bool:
    """No two work folders of runs have the same name."""
    return mark.parent.name == folder.name and (folder / mark.name).is_dir() and not mark.exists()


def end_all(find: Callable[[], list["psutil.Process"]]) -> None:
    import psutil

    for _ in range(50):  # One may fork while the others are ended.
        if not (found := find()):
            return
        for process in found:
            with suppress(psutil.Error):
                process.kill()
        time.sleep(0.005)
