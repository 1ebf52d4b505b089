"""What the machine has, less what a container or the process's affinity keeps from us."""

import os

from cat.machine import cgroups


def available_cores() -> int:
    """A quota is rounded to the nearest whole core."""
    return max(1, int(min(_allowed_cores(), cgroups.cpu_quota() + 0.5)))


def available_memory() -> float:
    """Bytes in all, whether or not they are free now."""
    import psutil

    return min(psutil.virtual_memory().total, cgroups.memory_limit())


def _allowed_cores() -> int:
    """Python knows the affinity on Linux, and psutil on Windows too. macOS has none."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    import psutil

    affinity: list[int] = getattr(psutil.Process(), "cpu_affinity", list)()
    return len(affinity) or os.cpu_count() or 1
