"""Cores as tokens. A seat is one core: its worker's agent holds it, or another seat has borrowed it for tasks."""

from collections.abc import Iterator
from dataclasses import dataclass, field


@dataclass
class Seat:
    """A worker of a later generation takes the seat over once the current step has ended."""

    generation: int = 0
    held_by: int = 0
    agent: str | None = None
    weight: float = 1.0
    since: float = 0.0
    due: float = 0.0
    """When its step is taken to hang."""
    gain: float = 0.0
    idle: bool = False
    """Its worker last had nothing to do."""
    idle_at: int = -1
    """The blackboard's revision at that time, if the worker had seen all steps."""
    offered: bool = False
    """Its turn, or its last one, is for lending its core."""
    lent_to: int | None = None
    has_borrowed: bool = False
    node: str = ""
    """The Ray node that the core is on."""
    address: str = ""
    """Where tasks for it are sent."""
    heartbeats: dict[int, tuple[float, str]] = field(default_factory=dict)
    """For the worker of each generation: when it was last heard from, and its complaint about itself."""

    @property
    def is_free(self) -> bool:
        return self.offered or (self.idle and self.agent is None)

    def troubles(self, now: float, silence: float) -> Iterator[tuple[int, str]]:
        """The generation of each worker that must be replaced, and the cause."""
        for generation, (heard, complaint) in self.heartbeats.items():
            if complaint:
                yield generation, complaint
            elif now > heard + silence:
                yield generation, f"its worker gave no sign of life for {silence:g} s"
            elif self.agent is not None and self.held_by == generation and now > self.due:
                yield generation, f"its step hung for {self.due - self.since:.0f} s"


class Seats(dict[int, Seat]):
    def __missing__(self, number: int) -> Seat:
        self[number] = Seat()
        return self[number]

    def lend(self, borrower: int, most: int) -> list[str]:
        """Give the borrower up to `most` idle or offered cores. Returns their addresses, always in the same order."""
        idle = [seat for _, seat in sorted(self.items()) if seat.is_free and seat.lent_to is None][:most]
        self[borrower].has_borrowed |= bool(idle)
        for seat in idle:
            seat.lent_to = borrower
        return [seat.address for seat in idle]

    def take_back(self, borrower: int) -> None:
        for seat in self.values() if self[borrower].has_borrowed else ():
            if seat.lent_to == borrower:
                seat.lent_to = None
        self[borrower].has_borrowed = False
