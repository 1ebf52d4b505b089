"""Starts the processes of `cateam solve` in the order that has each module imported once, where it can be."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from cat.machine.loading import lasting_objects, loaded
from cat.options import RunOptions
from cat.team.fork import can_fork

if TYPE_CHECKING:
    from cat.team.child import Child
    from cat.team.team import Team

LARGE_BYTES = 20_000
"""An input of this size is likely to need numba. Empirical."""


@contextmanager
def launched(options: RunOptions, source: Path) -> Iterator[tuple[Team, Child | None]]:
    """The team, and a child for the work after the search if that costs nothing.

    Copies of this process are made once it has what they need. Fresh processes start at once, and import beside it.
    """
    with ExitStack() as stack:
        with lasting_objects():
            from cat.team.subtask import standing_by
            from cat.team.team import Team

            if can_fork():
                loaded("cat.agents.roster")
            team = stack.enter_context(Team.of(options, forked=True))
            if _bytes_of(source) >= LARGE_BYTES:
                team.load_numba()
            for module in ("cat.runs.starting", "cat.problems.network_design.problem"):
                loaded(module)
            spare = stack.enter_context(standing_by(forked=True)) if can_fork() else None
        yield team, spare


def _bytes_of(source: Path) -> int:
    with suppress(OSError):
        return sum(file.stat().st_size for file in (source.iterdir() if source.is_dir() else [source]))
    return 0
