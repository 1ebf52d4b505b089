"""A piece of solving outside the team, in a child process that is ended when its time is up."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from math import inf
from typing import Any

from cat.machine.loading import loaded
from cat.team.child import PIPE_ERRORS, Child, Parent

START_SECONDS = 1.0


@contextmanager
def standing_by(module: str | None = None, forked: bool = False) -> Iterator[Child]:
    """A child for `gathered` that has imported `module` by the time that it is needed."""
    child = Child("cat.team.subtask", forked=forked)
    try:
        with suppress(*PIPE_ERRORS):
            if module is not None:
                child.send(module)
        yield child
    finally:
        child.end()


def gathered(
    work: Callable[..., Iterator[Any]],
    arguments: tuple[Any, ...],
    goes_on: Callable[[], bool],
    waiting: Child | None = None,
    meanwhile: Callable[[], object] = lambda: None,
) -> list[Any]:
    """What `work`, a function of a module, yields while `goes_on()`. This process calls `meanwhile` beside it."""
    child, found, is_sent = waiting or Child("cat.team.subtask"), [], threading.Event()

    def listen() -> None:
        with suppress(*PIPE_ERRORS):
            try:
                child.send((work, arguments))
            finally:
                is_sent.set()
            while (piece := child.receive()) is not None:
                found.append(piece)

    listener = threading.Thread(target=listen, daemon=True)
    listener.start()
    try:
        while not is_sent.wait(0.02) and goes_on():
            pass
        meanwhile()
        while listener.is_alive() and goes_on():
            listener.join(0.02)
    finally:
        child.kill()
        listener.join()
        child.end()
    return found


def timed(
    work: Callable[..., Iterator[Any]],
    arguments: tuple[Any, ...],
    seconds: float,
    time_left: Callable[[], float],
    waiting: Child | None = None,
) -> list[Any]:
    """`work` gets its seconds as a last argument. `time_left` gives minus infinity once the user has asked to stop."""
    deadline, arguments = time.monotonic() + seconds, (*arguments, seconds - START_SECONDS)
    return gathered(work, arguments, lambda: time_left() > -inf and time.monotonic() < deadline, waiting)


def main() -> None:
    parent = Parent()
    while isinstance(order := parent.receive(), str):
        loaded(order)
    work, arguments = order
    for piece in work(*arguments):
        parent.send(piece)
    parent.send(None)
    parent.leave()
