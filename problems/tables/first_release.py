"""Whether tables are being read for a run folder of format 1, whose plans and bound hold for the model of its day."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_ACTIVE = ContextVar("first_release", default=False)


def is_first_release() -> bool:
    return _ACTIVE.get()


@contextmanager
def as_first_release() -> Iterator[None]:
    token = _ACTIVE.set(True)
    try:
        yield
    finally:
        _ACTIVE.reset(token)
