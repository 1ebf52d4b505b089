"""Turns Ctrl-C, Ctrl-Break and SIGTERM into a request to stop, so that they cannot land in the middle of a write."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

NAMES = ("SIGINT", "SIGTERM", "SIGBREAK")
"""Only Windows has the last."""


@contextmanager
def stopping_on_signals(stop: Callable[[], None]) -> Iterator[None]:
    """A handler of the caller's own stays. A SIGTERM that would have ended the program still does, afterwards."""
    usual, heard = (signal.default_int_handler, signal.SIG_DFL), set[int]()
    is_main = threading.current_thread() is threading.main_thread()
    numbers = [getattr(signal, name) for name in NAMES if hasattr(signal, name)]
    before = {number: signal.getsignal(number) for number in numbers if is_main}
    taken = {number: handler for number, handler in before.items() if handler in usual}

    def hear(number: int, _: object) -> None:
        heard.add(number)
        stop()

    for number in taken:
        signal.signal(number, hear)
    try:
        yield
    finally:
        for number, handler in taken.items():
            signal.signal(number, handler)
    for number, handler in taken.items():
        if number in heard and handler is signal.SIG_DFL:
            signal.raise_signal(number)
