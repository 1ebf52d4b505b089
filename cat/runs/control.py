"""How a run and its web page talk: through files in the run folder, so that the page may be another process's."""

import json
import os
import shutil
import time
from collections.abc import Iterator
from contextlib import suppress
from itertools import count
from math import isfinite
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from cat.blackboard.disk import replace_file
from cat.blackboard.statistics import MOST_FAILURES
from cat.runs.log import Log

FOLDER, STATUS = ".live", "status.json"
POST_SECONDS, STALE_SECONDS = 0.5, 15.0

_sent = count()


class Order(BaseModel):
    model_config = ConfigDict(defer_build=True, extra="forbid")

    action: Literal["stop", "extend", "pause", "resume"]
    agent: str = ""
    seconds: Annotated[float, Field(ge=0, le=1e8)] = 0.0


class ControlFiles:
    """The run's side. Orders that were left for an earlier run of this folder are dropped."""

    def __init__(self, run: Path) -> None:
        self._folder, self._posted_at = run / FOLDER, 0.0
        self.close()
        self._folder.mkdir()

    def orders(self) -> Iterator[Order]:
        for path in sorted(self._folder.glob("*.order")):
            with suppress(OSError, ValidationError):
                text = path.read_bytes()
                path.unlink()
                self._posted_at = time.monotonic() - POST_SECONDS / 2
                yield Order.model_validate_json(text)

    def post(self, log: Log, seconds: float, deadline: float) -> None:
        if time.monotonic() >= self._posted_at + POST_SECONDS:
            self._posted_at = time.monotonic()
            status = status_of(log) | {"seconds": seconds, "time_limit": deadline if isfinite(deadline) else None}
            _put(self._folder / STATUS, json.dumps(status))

    def close(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)


def status_of(log: Log) -> dict[str, Any]:
    agents = []
    for one in log.records:
        states = {
            "benched": one.failures >= MOST_FAILURES,
            "paused": one.paused,
            "running": one.running,
            "waiting": True,
        }
        counts = {name: getattr(one, name) for name in ("agent", "kind", "steps", "seconds", "posted", "improved")}
        agents.append(counts | {"state": next(state for state, holds in states.items() if holds)})
    population = [[log.reported(cost), agent, distance] for cost, agent, distance in log.population]
    on_ray = {"nodes": log.nodes, "actors": log.seated_actors}
    return {"agents": agents, "population": population, "faults": log.faults, **on_ray}


def read_status(run: Path) -> dict[str, Any] | None:
    """None unless the run is going."""
    with suppress(OSError, ValueError):
        if time.time() - (path := run / FOLDER / STATUS).stat().st_mtime < STALE_SECONDS:
            return json.loads(path.read_text(encoding="utf-8"))
    return None


def send(run: Path, order: Order) -> None:
    """The clock of Windows may give two orders the same time."""
    _put(run / FOLDER / f"{time.time_ns()}-{os.getpid()}-{next(_sent):09}.order", order.model_dump_json())


def _put(path: Path, text: str) -> None:
    draft = path.with_suffix(".part")
    draft.write_text(text, encoding="utf-8")
    replace_file(draft, path)
