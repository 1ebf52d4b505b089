"""Cores as tokens. A seat is one core: its worker's agent holds it, or another seat has borrowed it for tasks."""

from dataclasses import dataclass


@dataclass
class Seat:
    """A worker of a later generation takes the seat over once the current step has ended."""

    generation: int = 0
    held_by: int = 0
    agent: str | None = None
    weight: float = 1.0
    since: float = 0.0
    gain: float = 0.0
    idle: bool = False
    """Its worker last had nothing to do."""
    idle_at: int = -1
    """The blackboard's revision at that time, if the worker had seen all steps."""
    lent_to: int | None = None
    node: str = ""
    """The Ray node that the core is on."""


class Seats(dict[int, Seat]):
    def __missing__(self, number: int) -> Seat:
        self[number] = Seat()
        return self[number]

    def lend(self, borrower: int, most: int) -> list[str]:
        """Give the borrower up to `most` idle cores. Returns their nodes."""
        idle = [seat for seat in self.values() if seat.idle and seat.agent is None and seat.lent_to is None][:most]
        for seat in idle:
            seat.lent_to = borrower
        return [seat.node for seat in idle]

    def take_back(self, borrower: int) -> None:
        for seat in self.values():
            if seat.lent_to == borrower:
                seat.lent_to = None
