"""What glibc does with the memory that a process has freed. With another C library these do nothing."""

import ctypes
import sys
from contextlib import suppress

HEAP_OPTIONS = {-1: 2**28, -2: 2**26, -3: 2**25}
"""glibc's M_TRIM_THRESHOLD, M_TOP_PAD and M_MMAP_THRESHOLD, in bytes."""


def keep_free_memory() -> None:
    """Between trims. Otherwise glibc hands back the pages of each large array, and faults them in for the next."""
    for option, size in HEAP_OPTIONS.items():
        _call_glibc("mallopt", option, size)


def return_free_memory() -> None:
    """Otherwise a process stays as large as its largest solve, or as it was while it read its input."""
    _call_glibc("malloc_trim", 0)


def _call_glibc(function: str, *arguments: int) -> None:
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):
            getattr(ctypes.CDLL(None), function)(*arguments)
