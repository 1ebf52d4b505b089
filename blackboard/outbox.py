"""Sends a worker's calls to a distant blackboard in batches."""

import threading
import time
from collections.abc import Callable
from typing import Any

from cat.blackboard.messages import Update
from cat.blackboard.postings import Cuts, Evaluation

Message = tuple[str, tuple[Any, ...]]


class Outbox:
    """A call that has no answer and is not urgent waits for the next that must go, or for a heartbeat."""

    def __init__(self, send: Callable[[list[Message]], Any]) -> None:
        """`send` has them carried out in order, and returns the answer to the last."""
        self._send, self._turns = send, threading.Lock()
        self._waiting: list[Message] = []
        self._sent_at, self._interval = -float("inf"), 0.0

    def __call__(self, method: str, *arguments: Any) -> Any:
        with self._turns:
            if method == "heartbeat":
                self._waiting = [one for one in self._waiting if one[0] != method]
            self._waiting.append((method, arguments))
            if self._can_wait(method, arguments):
                return None
            messages, self._waiting, self._sent_at = self._waiting, [], time.monotonic()
            answer = self._send(messages)
            self._interval = answer.interval if isinstance(answer, Update) else self._interval
            return answer

    def _can_wait(self, method: str, arguments: tuple[Any, ...]) -> bool:
        if method == "heartbeat":
            has_complaint = any(arguments[2:])
            return not has_complaint and len(self._waiting) == 1 and time.monotonic() < self._sent_at + self._interval
        return method in ("release", "give_back") or (method == "post" and isinstance(arguments[1], Cuts | Evaluation))
