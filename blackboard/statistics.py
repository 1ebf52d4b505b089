"""What each agent has done, and from that whose turn it is."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

MEMORY = 0.7
"""How much of an agent's record of gains is left after each of its own steps."""

FLOOR, REWARD = 0.35, 3.0
"""An agent's share is multiplied by FLOOR + REWARD x its merit, which is 1 at the best rate of gain. Empirical."""

UNTRIED_MERIT = 0.3

MOST_FAILURES = 3

PROOF_IN_SIGHT = "_proof_in_sight"
"""A key of an agent's memory."""


@dataclass
class Record:
    agent: str
    kind: str
    steps: int = 0
    seconds: float = 0.0
    posted: int = 0
    improved: int = 0
    running: int = 0
    failures: int = 0
    """In a row. With MOST_FAILURES the agent gets no more turns."""
    gain: float = 0.0
    effort: float = 0.0
    """Recent gains on the team's best plan, and the recent time that they took."""
    budget: float = 0.0
    budget_used: float = 1.0
    """The seconds that its last step was given, and the share of them that it took."""
    turn: float = 0.0
    """The time that it has used, divided by its weight."""
    memory: dict[str, Any] = field(default_factory=dict)
    """What the agent has learned, as plain data. Keys that start with an underscore are not saved."""
    tried: bool = False
    """It has ended a step without a fault since the blackboard was set up."""
    paused: bool = False

    @property
    def rate(self) -> float:
        return self.gain / max(self.effort, 1e-3)

    @property
    def fruitless(self) -> int:
        """Its steps beyond the number of better plans that it has found."""
        return max(0, self.steps - self.improved)


@dataclass(frozen=True)
class Bid:
    """An agent that has something to do, the share of the time that it asks for, and how long a step."""

    agent: str
    share: float
    seconds: float
    exclusive: bool
    overrun: float = 10.0
    divisible: bool = False
    lends: bool = False


class Schedule:
    """Weighted fair queueing: the turn goes to whoever would be least over its share after taking it."""

    def __init__(self, records: Sequence[Record]) -> None:
        self.records = {record.agent: record for record in records}
        self._now = 0.0
        self._top_rate = max([1e-30, *(record.rate for record in records)])

    def may_run(self, bid: Bid) -> bool:
        record = self.records[bid.agent]
        is_taken = record.running and (bid.exclusive or not (record.steps or bid.divisible))
        return record.failures < MOST_FAILURES and not is_taken and not record.paused

    def choose(self, bids: Sequence[Bid], counted: bool, must_lend: bool = False) -> tuple[Bid, float] | None:
        """The winning bid and its weight. With `counted`, every step counts as one unit of time."""
        steps = sum(record.steps for record in self.records.values())
        usual = sum(record.seconds for record in self.records.values()) / max(1, steps)
        finishes = []
        for bid in bids:
            record = self.records[bid.agent]
            if self.may_run(bid):
                merit = (record.rate / self._top_rate) ** 0.5 if record.steps else UNTRIED_MERIT
                weight = bid.share * (FLOOR + REWARD * merit)
                expected = record.budget_used * bid.seconds if record.steps else min(bid.seconds, usual)
                expected = 1.0 if counted else max(expected, 1e-3)
                finishes.append((record.turn + expected * (1 + record.running) / weight, weight, bid))
        if not finishes:
            return None
        _, weight, winner = min(finishes, key=lambda finish: finish[0])
        if must_lend and not winner.lends:
            return None
        # An agent that has nothing to do saves up no time.
        bidders = {bid.agent for *_, bid in finishes}
        self._now = max(self._now, min(self.records[agent].turn for agent in bidders))
        for record in self.records.values():
            if record.agent not in bidders:
                record.turn = max(record.turn, self._now)
        self.records[winner.agent].running += 1
        self.records[winner.agent].budget = winner.seconds
        return winner, weight

    def charge(self, agent: str, seconds: float, effort: float, weight: float, gain: float) -> None:
        record = self.records[agent]
        record.running -= 1
        record.steps += 1
        record.seconds += seconds
        record.turn += effort / weight
        record.budget_used = min(1.0, seconds / max(record.budget, 1e-9))
        record.gain = MEMORY * record.gain + gain
        record.effort = MEMORY * record.effort + effort
        if gain:  # gains shrink as a run goes on, so each one makes the earlier ones count for less
            for other in self.records.values():
                other.gain *= 1.0 if other is record else 0.8
        # The yardstick fades more slowly than the rates do, so a team that gains nothing goes back to its shares.
        self._top_rate = max(
            1e-30, (0.7 if gain else 0.98) * self._top_rate, *(one.rate for one in self.records.values())
        )
