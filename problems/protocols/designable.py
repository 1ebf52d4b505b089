"""Designs by name: to start from, to hold, and to tell plans apart."""

from dataclasses import dataclass

import numpy as np

from cat.problems.modelling import designs
from cat.problems.modelling.arrays import Ints
from cat.problems.modelling.naming import Naming
from cat.problems.modelling.solution import Solution
from cat.problems.protocols.solvable import Solvable


@dataclass(frozen=True, eq=False, repr=False)
class Designable(Solvable):
    """By default, a design is the values of the structure's decisions."""

    @property
    def design_columns(self) -> Ints:
        """The columns that `design` gives the values of."""
        return self.structure.decisions

    @property
    def telling_columns(self) -> Ints:
        """The binary columns in which two designs must differ for a planner to call them different."""
        columns, model = self.design_columns, self.model
        return columns[(model.integer & (model.lower >= 0) & (model.upper <= 1))[columns]]

    def design_naming(self) -> Naming:
        """Of the columns of what `matched_design` gives."""
        return self.naming()

    def named_design(self, solution: Solution) -> designs.Design:
        return designs.named(self.model.columns, self.design_columns, self.design(solution))

    def matched_design(self, design: designs.Design) -> Solution | None:
        """What a design of another problem means in this one; None if they share no name. It may be no plan."""
        values = designs.matched(self.model.columns, self.design_columns, design)
        used = np.flatnonzero(values)
        return Solution(self.model.width, self.design_columns[used], values[used], np.inf) if len(used) else None
