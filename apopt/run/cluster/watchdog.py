"""A process beside each worker. If the worker is killed, it ends the solvers and removes their files."""

import signal
import subprocess
import sys
from pathlib import Path


def start(folder: Path) -> subprocess.Popen[bytes]:
    """It acts when its input closes, which the system sees to however this process ends."""
    return subprocess.Popen(
        [sys.executable, "-m", __name__, str(folder)],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        start_new_session=True,
    )


def clean_up(folder: Path) -> None:
    from apopt.simulation.process import end_leftovers
    from apopt.simulation.work_folder import remove

    end_leftovers(folder)
    remove(folder)


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # A batch system sends it to every process of a job.
    sys.stdin.buffer.read()
    clean_up(Path(sys.argv[1]))
