"""The limits of this process's control groups on Linux, in version 1 or 2. A group is also held to those above it."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from math import inf
from pathlib import Path, PurePosixPath

PROCESS = Path("/proc/self")


def cpu_quota() -> float:
    """In cores. Infinite if there is none."""
    quotas = [inf]
    for group in _groups("cpu"):
        words = _words(group / "cpu.max") or _words(group / "cpu.cfs_quota_us") + _words(group / "cpu.cfs_period_us")
        with suppress(ValueError, ZeroDivisionError):
            quota, period = map(int, words)
            quotas += [quota / period] * (quota > 0)
    return min(quotas)


def memory_limit() -> float:
    """In bytes. Beyond `memory.high`, a process is all but stopped."""
    names = ("memory.max", "memory.high", "memory.limit_in_bytes")
    words = (word for group in _groups("memory") for name in names for word in _words(group / name))
    return min((int(word) for word in words if word.isdecimal() and int(word)), default=inf)


def _groups(controller: str) -> Iterator[Path]:
    """The folder of our group, and each above it as far as it is mounted."""
    paths = {}
    for line in _text(PROCESS / "cgroup").splitlines():
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers or controller in controllers.split(","):
            paths["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
    for line in _text(PROCESS / "mountinfo").splitlines():
        mount, _, system = (part.split() for part in line.partition(" - "))
        if len(mount) < 5 or not system or system[0] not in paths:
            continue
        if system[0] == "cgroup2" or controller in system[-1].split(","):
            ours, root, top = paths[system[0]], _unescaped(mount[3]), Path(_unescaped(mount[4]))
            steps = ours.relative_to(root).parts if ours.is_relative_to(root) and ".." not in ours.parts else ()
            yield from (top.joinpath(*steps[:depth]) for depth in range(len(steps) + 1))


def _unescaped(path: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda found: chr(int(found[1], 8)), path)


def _words(file: Path) -> list[str]:
    return _text(file).split()


def _text(file: Path) -> str:
    try:
        return os.fsdecode(file.read_bytes())
    except OSError:
        return ""
