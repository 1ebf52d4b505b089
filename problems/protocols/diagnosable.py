"""What is needed to say why there is no plan."""

from collections.abc import Iterator
from dataclasses import dataclass

from cat.problems.modelling.remedies import Remedy, explain, of_any_row
from cat.problems.modelling.solution import Solution
from cat.problems.protocols.solvable import Solvable


@dataclass(frozen=True, eq=False, repr=False)
class Diagnosable(Solvable):
    """By default, any row may be the cause."""

    def remedies(self, solution: Solution | None) -> list[Remedy]:
        """What might give it a plan; or, with a `solution`, the portions that this leaves out."""
        return of_any_row(self.whole_model())

    def explanations(self, solution: Solution | None, seconds: float) -> Iterator[str]:
        """A paragraph for each remedy that works."""
        return explain(self.remedies(solution), seconds)

    def has_hopeless_portions(self, solution: Solution) -> bool:
        return False
