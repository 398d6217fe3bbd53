"""A small process that runs commands for apopt on Linux, one at a time. It imports nothing of apopt's.

It adopts whatever a command leaves behind, however that detaches itself, so it knows when all is over. And
it outlives a killed apopt, so a solver that finishes then is still marked as finished.
"""

import ctypes
import marshal
import os
import subprocess
import sys
import time
from collections.abc import Collection
from contextlib import suppress
from typing import Any

_SET_CHILD_SUBREAPER = 36
_TIDYING_SECONDS = 0.1
"""A process that ends this soon after its command was ended by it, and its status means nothing."""


def _say(*words: object) -> None:
    with suppress(OSError):
        os.write(1, " ".join(map(str, words)).encode() + b"\n")


def _start(request: dict[str, Any]) -> subprocess.Popen[bytes]:
    with (
        open("stdout", "ab") as out,
        open("stderr", "ab") as err,
        open(request["stdin"] or os.devnull, "rb") as given,
    ):
        return subprocess.Popen(
            request["arguments"],
            env=request["env"],
            stdin=given,
            stdout=out,
            stderr=err,
            start_new_session=True,
        )


def _wait_for_the_rest(code: int, allowed: Collection[int]) -> int:
    """The first bad exit status among the processes that outlive the command, or 0."""
    since, worst, has_told = time.monotonic(), 0, False
    with suppress(ChildProcessError):
        while True:
            pid, status = os.waitpid(-1, 0 if has_told else os.WNOHANG)
            if not pid:
                _say("exited", code)
                has_told = True
            elif time.monotonic() > since + _TIDYING_SECONDS:
                other = os.waitstatus_to_exitcode(status)
                worst = worst or (0 if other in allowed else other)
    return worst


def _run(request: dict[str, Any]) -> None:
    try:
        os.chdir(request["folder"])
        process = _start(request)
    except (OSError, ValueError) as error:
        _say("error", getattr(error, "strerror", None) or error)
        return
    _say("started", process.pid)
    while (ended := os.wait())[0] != process.pid:
        pass
    process.returncode = code = os.waitstatus_to_exitcode(ended[1])
    late = _wait_for_the_rest(code, request["allowed"])
    if request["receipt"] and code in request["allowed"] and not late:
        with suppress(OSError):  # Whoever ends a solver takes its ticket away first.
            os.rename(*request["receipt"])
    _say("over", code, late)


if __name__ == "__main__":
    with suppress(OSError, AttributeError):
        ctypes.CDLL(None).prctl(_SET_CHILD_SUBREAPER, *map(ctypes.c_ulong, (1, 0, 0, 0)))
    with suppress(EOFError):
        while True:
            os.chdir("/")
            _run(marshal.load(sys.stdin.buffer))
