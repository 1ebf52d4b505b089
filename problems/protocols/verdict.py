"""What the check of a plan comes to."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Verdict:
    """What a check found: the plan's true objective if it can be known, and every rule that it breaks."""

    objective: float | None
    violations: list[str] = field(default_factory=list)
