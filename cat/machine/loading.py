"""Makes imports cheaper. This changes the whole process, so it is for CAT's own processes and never for a caller's."""

import gc
import importlib
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType

UNUSED_BY_SCIPY = ("f2py", "testing", "polynomial", "fft", "ctypeslib")
"""Parts of NumPy that it loads on demand, and that SciPy asks for only to list them."""


@contextmanager
def lasting_objects() -> Iterator[None]:
    """What is made in here, such as modules, stays to the end. The garbage collector need never go through it."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        if was_enabled:
            gc.enable()


def loaded(module: str) -> ModuleType:
    """For a module that needs the sparse models."""
    with lasting_objects():
        _load_sparse()
        return importlib.import_module(module)


def _load_sparse() -> None:
    """Import `scipy.sparse` in half the time. The parts of NumPy that it passes over still load on demand."""
    import numpy as np

    stand_ins = {name: _OnDemand(f"numpy.{name}") for name in UNUSED_BY_SCIPY if f"numpy.{name}" not in sys.modules}
    vars(np).update(stand_ins)
    try:
        importlib.import_module("scipy.sparse")
    finally:
        for name, stand_in in stand_ins.items():
            if vars(np).get(name) is stand_in:
                delattr(np, name)


class _OnDemand:
    def __init__(self, module: str) -> None:
        self._module = module

    def __getattr__(self, name: str) -> object:
        return getattr(importlib.import_module(self._module), name)
