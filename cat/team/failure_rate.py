"""Tells faults that a long run must expect from those that keep coming."""

import time
from collections import deque

WINDOW_SECONDS = 600.0


class FailureRate:
    def __init__(self, most: int) -> None:
        self._times: deque[float] = deque(maxlen=most + 1)

    def allows(self) -> bool:
        """Count one more. Returns whether there have been at most `most` within the window."""
        self._times.append(time.monotonic())
        return len(self._times) != self._times.maxlen or self._times[-1] - self._times[0] > WINDOW_SECONDS
