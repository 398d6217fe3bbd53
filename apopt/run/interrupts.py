"""Turns Ctrl-C and a request to terminate into an orderly stop."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from apopt.simulation.process import Stop

_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)
]


@contextmanager
def interruptible() -> Iterator[Stop]:
    """A Stop that these signals raise. A hang-up that is being ignored, as under nohup, stays so."""
    stop = Stop()

    def handle(*_: object) -> None:
        stop.raised = True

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
