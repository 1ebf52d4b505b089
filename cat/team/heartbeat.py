"""A worker's signs of life, sent from a thread of their own."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from typing import Any

import psutil

from cat.machine.heap import keep_free_memory, return_free_memory
from cat.machine.resources import available_cores, available_memory

BEAT_SECONDS, BEATS_PER_TRIM = 1.0, 10
MEMORY_SHARE, LEAST_BYTES = 0.8, 4e9


def usual_limit(workers: int) -> float:
    """A worker's share of the memory that we may use; but a few gigabytes where that share is small."""
    total = available_memory()
    return max(MEMORY_SHARE * total / workers, min(LEAST_BYTES, total / 2))


@contextmanager
def heartbeats(call: Callable[..., Any], seat: int, generation: int, most_bytes: float | None) -> Iterator[None]:
    limit, done = most_bytes or usual_limit(available_cores()), threading.Event()

    def beat() -> None:
        with suppress(Exception):  # the worker's own calls report a blackboard that is gone
            for number in count(1):
                if done.wait(BEAT_SECONDS):
                    return
                if not number % BEATS_PER_TRIM:
                    return_free_memory()
                size = psutil.Process().memory_info().rss
                complaint = f"its worker grew past {limit / 1e9:.3g} GB (see --worker-memory)" * (size > limit)
                call("heartbeat", seat, generation, complaint)

    keep_free_memory()
    call("heartbeat", seat, generation)
    thread = threading.Thread(target=beat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
