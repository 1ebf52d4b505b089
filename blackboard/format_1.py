"""Migrates a journal of format 1, whose plans have column numbers, to format 2.

It names those numbers by the problem's columns. So for any input of format 1, `Solvable.naming` must begin with the
columns that it had then, in their order. New kinds of column may follow. A change to the old ones must bring their old
list here; tests/blackboard/test_formats.py has their fingerprints, and fails until it does.
"""

from contextlib import suppress
from dataclasses import replace

from cat.blackboard.journal import Contents
from cat.blackboard.saving import Saved, solution_of
from cat.blackboard.stored_plans import StoredPlans, named_plan
from cat.problems.errors import InvalidPlanError
from cat.problems.modelling.naming import Naming
from cat.problems.protocols.designable import Designable


def migrated(contents: Contents, problem: Designable) -> Contents:
    widths = [record.get("width") for record in contents.records if record["type"] == "plan"]
    naming, layout = problem.naming(), StoredPlans(problem).layout
    if widths and widths[-1] != naming.width and (old := _cut_at(naming, widths[-1])):
        naming, layout = old, {"blocks": [block.name for block in old.blocks]}

    def named(record: Saved) -> Saved:
        """A plan that does not fit keeps no columns, and is named as a fault when it is restored."""
        with suppress(InvalidPlanError, KeyError, AttributeError):
            if solution_of(record).width == naming.width:
                return named_plan(record, naming)
        return {key: value for key, value in record.items() if key != "columns"}

    starts = [named_plan(start, problem.design_naming()) for start in contents.header.get("starts", [])]
    records = [named(record) if record["type"] == "plan" else record for record in contents.records]
    return replace(
        contents, header=contents.header | {"format": 2, "layout": layout, "starts": starts}, records=records
    )


def _cut_at(naming: Naming, width: object) -> Naming | None:
    """The first blocks, if they have this many columns."""
    for count, block in enumerate(naming.blocks, 1):
        if block.start + block.size == width and not len(naming.copies):
            return Naming(naming.blocks[:count], block.start + block.size, block.start + block.size)
    return None
