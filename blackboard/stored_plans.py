"""Between the records that a blackboard saves, whose plans have column numbers, and those of a journal, with names."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from cat.blackboard.saving import Saved
from cat.problems.errors import InvalidPlanError
from cat.problems.modelling.arrays import NONE
from cat.problems.modelling.highs import Search
from cat.problems.modelling.naming import Naming
from cat.problems.modelling.solution import Solution
from cat.problems.modelling.verdicts import solve_proved
from cat.problems.protocols.solvable import Family, Solvable

BY_NUMBER = ("relaxation", "frontier", "notes")
"""These hold only for the model that they were saved with. They save time, and can be worked out again."""
MOST_COMPLETED, SECONDS_TO_COMPLETE = 5, 10.0


@dataclass(frozen=True, eq=False)
class StoredPlans:
    problem: Solvable

    @cached_property
    def _naming(self) -> Naming:
        return self.problem.naming()

    @cached_property
    def layout(self) -> dict[str, Any]:
        """For the header: what tells whether a later model is the same, and which kinds of column are new in it."""
        model = self.problem.model
        rows = Naming(model.rows, model.height, model.height).fingerprint
        names = [*dict.fromkeys(block.name for block in self._naming.blocks)]
        return {"columns": self._naming.fingerprint, "rows": rows, "blocks": names}

    def named(self, record: Saved) -> Saved:
        return named_plan(record, self._naming) if record["type"] == "plan" else record

    def numbered(self, records: Sequence[Saved], layout: dict[str, Any]) -> list[Saved]:
        """`layout` is that of the model that they were saved with. Plans are not verified here."""
        found = [numbered_plan(one, self._naming) if one["type"] == "plan" else one for one in records]
        if layout == self.layout:
            return found
        found = [one | {"memory": {}} if "memory" in one else one for one in found if one["type"] not in BY_NUMBER]
        plans = [at for at, one in enumerate(found) if "columns" in one]
        for at in sorted(plans, key=lambda at: (found[at]["cost"], -at))[:MOST_COMPLETED]:
            found[at] = self._completed(found[at], layout["blocks"])
        return found

    def _completed(self, record: Saved, old_blocks: Sequence[str]) -> Saved:
        """With the best values for the kinds of column that are new, if it is no plan without them."""
        model, solution = self.problem.model, Solution(record["width"], record["columns"], record["amounts"], np.inf)
        new = [block.span for block in model.columns if block.name not in old_blocks]
        if self.problem.family is not Family.MODEL or not new:
            return record
        with suppress(InvalidPlanError):
            self.problem.verified(solution)
            return record
        lower, upper = solution.values, solution.values
        for span in new:
            lower[span], upper[span] = model.lower[span], model.upper[span]
        held = replace(model.spelled_out(), lower=lower, upper=upper)
        if (values := solve_proved(held, Search(SECONDS_TO_COMPLETE)).values) is None:
            return record
        whole = Solution.of(model, values)
        return record | {"columns": whole.columns, "amounts": whole.amounts}


def named_plan(record: Saved, naming: Naming) -> Saved:
    rest = {key: value for key, value in record.items() if key not in ("width", "columns")}
    return rest | {"names": naming.named(record["columns"])} if "columns" in record else rest


def numbered_plan(record: Saved, naming: Naming) -> Saved:
    """Without the columns that the model no longer has. A record that makes no sense is left for `restore` to name."""
    try:
        columns = naming.numbered(record["names"])
        used, places = np.unique(columns[columns != NONE], return_inverse=True)
        amounts = np.bincount(places, record["amounts"][columns != NONE], len(used)).astype(np.float64)
    except (KeyError, TypeError, ValueError, IndexError, AttributeError, StopIteration):
        return record
    rest = {key: value for key, value in record.items() if key != "names"}
    return rest | {"width": naming.width, "columns": used, "amounts": amounts}
