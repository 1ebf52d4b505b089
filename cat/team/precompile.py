"""Compiles kernels into the cache: all of them as `python -m cat.team.precompile`, or those that a run asks for."""

import compileall
import shutil
import sys
import time
from contextlib import suppress
from pathlib import Path

from cat.agents.methods.kernels.location import PREFIX, cache_folder
from cat.agents.methods.kernels.sets import Kernels
from cat.agents.methods.kernels.store import is_compiled, mark_compiled
from cat.team.child import Parent

KEPT_SECONDS = 30 * 86400
"""How long the code of another version or processor is kept after it was last added to."""


def main() -> None:
    """The program of a `Compiler`'s child."""
    parent = Parent()
    while True:
        precompile(parent.receive())
        parent.send(None)


def precompile(kernels: Kernels) -> None:
    """Each kernel is saved as soon as it is compiled, so a later call goes on where this one is cut off."""
    if not is_compiled(kernels):
        from cat.team.rehearsals import REHEARSALS

        REHEARSALS[kernels]()
        mark_compiled(kernels)
        _remove_old_folders()


def _remove_old_folders() -> None:
    if (folder := cache_folder()) is not None:
        for other in folder.parent.glob(f"{PREFIX}*"):
            with suppress(OSError):
                if other != folder and other.stat().st_mtime < time.time() - KEPT_SECONDS:
                    shutil.rmtree(other)


def _compile_modules() -> None:
    """As pip does for a wheel. A checkout has no bytecode where Python is told to write none, as in many images."""
    package = Path(__file__).parents[1]
    for folder in [package, *filter(Path.is_symlink, package.iterdir())]:
        compileall.compile_dir(folder, quiet=2)


if __name__ == "__main__":
    _compile_modules()
    for one in Kernels:
        precompile(one)
    if not all(map(is_compiled, Kernels)):
        sys.exit("The compiled code could not be saved. Set NUMBA_CACHE_DIR to a folder of your own that has room.")
    print(cache_folder())
