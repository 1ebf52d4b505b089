"""Whether a kernel can be called without a wait. A worker asks for the others by a file in its machine's cache."""

import time
from pathlib import Path

from cat.agents.methods.kernels.location import cache_folder
from cat.agents.methods.kernels.sets import Kernels
from cat.agents.methods.kernels.store import is_compiled

PATIENCE = 120.0
"""Seconds. After that a worker compiles for itself."""

_has_compiler = False
_ready: set[Kernels] = set()
_asked_at: dict[Kernels, float] = {}


def rely_on_compiler(relies: bool = True) -> None:
    """For a process that has a compiler at work beside it. Any other compiles each kernel at its first call."""
    global _has_compiler
    _has_compiler = relies


def is_ready(kernels: Kernels) -> bool:
    """Whether to call them now: they are compiled, or it is no use waiting. If not, they have been asked for."""
    if not _has_compiler or kernels in _ready:
        return True
    if is_compiled(kernels) or not _are_coming(kernels):
        _ready.add(kernels)
    return kernels in _ready


def request_file(kernels: Kernels) -> Path | None:
    """The compiler removes it when it has finished or failed."""
    return None if (folder := cache_folder()) is None else folder / f"{kernels.name}.wanted"


def _are_coming(kernels: Kernels) -> bool:
    if (request := request_file(kernels)) is None:
        return False
    if kernels in _asked_at:
        return request.exists() and time.monotonic() < _asked_at[kernels] + PATIENCE
    try:
        request.write_bytes(b"?")
    except OSError:
        return False
    _asked_at[kernels] = time.monotonic()
    return True
