"""Decorators for the loops that numba compiles. Importing this loads numba, which takes a while.

A module that uses them must be in one of the sets of `kernels.sets`.
"""

import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys

from cat.agents.methods.kernels import store

Kernel = TypeVar("Kernel", bound=Callable[..., object])
HASH_SECRET = b"_numba_hashsecret"
"""Saved code needs numba's runtime. Of its registries, which are slow to load, it can need only this symbol."""


def compiled(function: Kernel) -> Kernel:
    return _cached(function, fastmath=False)


def compiled_loosely(function: Kernel) -> Kernel:
    """Sums may be reordered, and no value may be NaN."""
    return _cached(function, fastmath={"reassoc", "contract", "nsz", "nnan"})


def inlined(function: Kernel) -> Kernel:
    """For a small part of an inner loop. A call would count a reference to each array that it is given."""
    return cast(Kernel, numba.njit(inline="always", error_model="numpy")(function))


def interpreted(kernel: Kernel) -> Kernel:
    """As plain Python, with the kernels that it calls. That is about a hundred times slower, and starts at once."""
    return cast(Kernel, _interpreted(kernel))


@cache
def _interpreted(kernel: Any) -> Any:
    function = getattr(kernel, "py_func", kernel)
    names = dict(function.__globals__)
    names |= {name: _interpreted(names[name]) for name in function.__code__.co_names if _is_kernel(names.get(name))}
    return FunctionType(function.__code__, names, argdefs=function.__defaults__)


def _is_kernel(value: object) -> bool:
    return hasattr(value, "py_func")


def _cached(function: Kernel, fastmath: bool | set[str]) -> Kernel:
    kernel = numba.njit(nogil=True, fastmath=fastmath, error_model="numpy", no_cfunc_wrapper=True)(function)
    kernel._cache = _Cache(f"{function.__module__.removeprefix('cat.agents.methods.')}-{function.__name__}")
    return cast(Kernel, kernel)


class _Cache(NullCache):  # type: ignore[misc]
    """Numba's own raises or crashes on a damaged file, and misses a change to a kernel that this one calls."""

    def __init__(self, name: str) -> None:
        self._name = name

    def load_overload(self, signature: Any, context: Any) -> Any:
        if (content := store.load(self._file(signature, context.codegen()))) is not None:
            rtsys.initialize(context)
            if HASH_SECRET in content:
                context.refresh()
            with suppress(Exception):  # it is compiled again
                return CompileResult._rebuild(context, *pickle.loads(content))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if not result.library.has_dynamic_globals:
            store.save(self._file(signature, result.codegen), serialize.dumps(result._reduce()))

    def _file(self, signature: Any, codegen: Any) -> str:
        key = f"{[str(one) for one in signature]} {codegen.magic_tuple()}"
        return f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:12]}{store.CODE}"


def wake() -> None:
    """The first kernel that a process loads takes longer than any later one. This spends that time."""
    rtsys.initialize(numba.core.registry.cpu_target.target_context)
