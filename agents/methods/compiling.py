"""Decorators for the loops that numba compiles. Importing this loads numba, which takes a while."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba

Kernel = TypeVar("Kernel", bound=Callable[..., object])


def compiled(function: Kernel) -> Kernel:
    return _cached(function, fastmath=False)


def compiled_loosely(function: Kernel) -> Kernel:
    """Sums may be reordered, and no value may be NaN."""
    return _cached(function, fastmath={"reassoc", "contract", "nsz", "nnan"})


def _cached(function: Kernel, fastmath: bool | set[str]) -> Kernel:
    options = {"nogil": True, "fastmath": fastmath, "error_model": "numpy"}
    try:
        return cast(Kernel, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no folder in which the cache could be written
        return cast(Kernel, numba.njit(**options)(function))


def inlined(function: Kernel) -> Kernel:
    """For a small part of an inner loop. A call would count a reference to each array that it is given."""
    return cast(Kernel, numba.njit(inline="always", error_model="numpy")(function))


@compiled
def wake() -> None:
    """The first kernel that a process calls takes half a second longer than any later one."""
