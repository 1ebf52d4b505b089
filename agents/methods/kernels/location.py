"""Chooses the folder for compiled code. Its files are pickles, so it must be one that strangers cannot write."""

import atexit
import hashlib
import os
import platform
import secrets
import shutil
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from cat.agents.methods.kernels.sets import MODULES, Kernels

VARIABLE, PREFIX = "NUMBA_CACHE_DIR", "cateam-kernels-"
METHODS = Path(__file__).resolve().parents[1]


@cache
def cache_folder() -> Path | None:
    """The first that will do of the usual ones; or else a private one, which lasts as long as this process."""
    name = PREFIX + _stamp()
    for folder in (home / name for home in _homes()):
        with suppress(OSError):
            folder.mkdir(0o755, parents=True, exist_ok=True)
            if _is_safe(folder.resolve()) and (_is_full(folder) or _is_writable(folder)):
                return folder.resolve()
    with suppress(OSError):
        atexit.register(shutil.rmtree, private := tempfile.mkdtemp(prefix="cat-"), ignore_errors=True)
        (folder := Path(private, name).resolve()).mkdir(0o700)
        if _is_safe(folder):
            return folder
        shutil.rmtree(private)
    return None


def shared_environment() -> dict[str, str]:
    """What a child process needs to find the same folder, if that is a private one."""
    folder, usual = cache_folder(), map(os.path.realpath, _homes())
    return {} if folder is None or str(folder.parent) in usual else {VARIABLE: str(folder.parent)}


def _homes() -> Iterator[Path]:
    if named := os.environ.get(VARIABLE):
        yield Path(named)
    yield METHODS / "__pycache__"
    with suppress(RuntimeError):  # a user with no home
        yield _user_cache() / "cateam"


def _user_cache() -> Path:
    named = Path(os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME", ""))
    usual = {"win32": "AppData/Local", "darwin": "Library/Caches"}.get(sys.platform, ".cache")
    return named if named.is_absolute() else Path.home() / usual


def _stamp() -> str:
    """Of all that compiled code depends on. A kernel holds the code of those that it calls, in any module."""
    digest = hashlib.sha256(f"{sys.version} {_processor()}".encode())
    files = [METHODS / f"{module.replace('.', '/')}.py" for module in MODULES]
    specs = (find_spec(package) for package in ("numba", "llvmlite"))
    for file in files + [Path(spec.origin).with_name("_version.py") for spec in specs if spec and spec.origin]:
        with suppress(OSError):
            digest.update(file.read_bytes())
    return digest.hexdigest()[:12]


def _processor() -> str:
    facts = [platform.machine(), *(os.environ.get(key, "") for key in ("PROCESSOR_IDENTIFIER", "NUMBA_CPU_NAME"))]
    with suppress(OSError), Path("/proc/cpuinfo").open(encoding="utf-8", errors="replace") as file:
        first = file.read(8000).partition("\n\n")[0].splitlines()
        facts += [line for line in first if line.startswith(("model name", "flags", "Features", "CPU part"))]
    return " ".join(facts)


def _is_safe(folder: Path) -> bool:
    """Above it, a folder that anyone can write must be sticky, as /tmp is, and what is in that must be ours."""
    if sys.platform == "win32":
        return True
    ours, inner = {0, os.geteuid(), METHODS.stat().st_uid}, folder.stat()
    if inner.st_uid not in ours or inner.st_mode & stat.S_IWOTH:
        return False
    for outer in (parent.stat() for parent in folder.parents):
        if outer.st_mode & stat.S_IWOTH and not (outer.st_mode & stat.S_ISVTX and inner.st_uid in ours):
            return False
        inner = outer
    return True


def _is_full(folder: Path) -> bool:
    """Then it serves even if it cannot be written, as in an image that was built with it."""
    return all((folder / f"{kernels.name}.done").is_file() for kernels in Kernels)


def _is_writable(folder: Path) -> bool:
    try:
        (probe := folder / f"{secrets.token_hex(8)}.part").write_bytes(b"?")
        probe.unlink()
    except OSError:
        return False
    return True
