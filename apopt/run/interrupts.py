"""Turns Ctrl-C and a request to terminate into an orderly stop."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from apopt.simulation.process import Stop

_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)
]
_PATIENCE = 3.0
"""Seconds after which a second signal stops waiting for an orderly end. The store is safe either way."""


@contextmanager
def interruptible() -> Iterator[Stop]:
    """A Stop that these signals raise. A hang-up that is being ignored, as under nohup, stays so."""
    stop = Stop()

    times: list[float] = []

    def handle(*_: object) -> None:
        stop.raised = True
        times.append(time.monotonic())
        if times[-1] - times[0] > _PATIENCE:
            raise KeyboardInterrupt

    previous = {}
    if threading.current_thread() is threading.main_thread():
        for number in _SIGNALS:
            if number.name != "SIGHUP" or signal.getsignal(number) is not signal.SIG_IGN:
                previous[number] = signal.signal(number, handle)
    try:
        yield stop
    finally:
        for number, handler in previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
