"""Keeps what a run must not lose: in memory, and in the journal if the run has a folder."""

import time
from collections.abc import Callable, Sequence

import numpy as np

from cat.blackboard.journal import Journal
from cat.blackboard.messages import News
from cat.blackboard.saving import Saved, plan_record

SAVE_SECONDS, SAVE_SHARE = 10.0, 0.02
"""All is saved this often, unless that would take more than this share of the time."""
LEAST_GROWTH = 1_000_000


class Checkpoints:
    """The journal is the last full save, and the best plans and bounds since. It is compacted before it doubles."""

    def __init__(
        self, journal: Journal | None = None, records: Sequence[Saved] = (), named: Callable[[Saved], Saved] = dict
    ) -> None:
        """`named` gives a record as the journal is to hold it."""
        self.journal, self._named = journal, named
        self._state = [record for record in records if record["type"] != "progress"]
        self._best: list[Saved] = []
        self._progress = next((one for one in reversed(records) if one["type"] == "progress"), _progress(0.0, -np.inf))
        self._due = time.monotonic() + SAVE_SECONDS

    @property
    def records(self) -> list[Saved]:
        """The best plan is there twice: as a member of the population, and on its own."""
        return [*self._state, *self._best, self._progress]

    @property
    def seconds(self) -> float:
        return float(self._progress["seconds"])

    def save(self) -> None:
        """Raises OSError."""
        if self.journal is not None:
            self.journal.replace(map(self._named, self.records))

    def save_is_due(self) -> bool:
        """It says so once."""
        if is_due := time.monotonic() >= self._due:
            self._due = time.monotonic() + SAVE_SECONDS
        return is_due

    def keep(self, news: News, seconds: float) -> None:
        """When this returns, the best plan of the news is on disk. Raises OSError."""
        if not (news.events or news.best or news.saved):
            return
        started, journal = time.monotonic(), self.journal
        self._progress = _progress(seconds, news.events[-1].bound if news.events else self._progress["bound"])
        if news.best is not None:
            self._best = [plan_record(news.best, news.population[0][1] if news.population else "")]
        if news.saved is not None:
            self._state = news.saved
        if journal is None:
            return
        if news.saved is not None or journal.appended > max(LEAST_GROWTH, journal.compacted):
            self.save()
            self._due = max(self._due, started + (time.monotonic() - started) / SAVE_SHARE)
        else:
            journal.append(
                [*map(self._named, self._best if news.best else []), self._progress], sync=news.best is not None
            )


def _progress(seconds: float, bound: float) -> Saved:
    return {"type": "progress", "seconds": seconds, "bound": bound}
