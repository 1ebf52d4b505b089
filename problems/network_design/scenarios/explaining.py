"""Why a network under scenarios has no plan: which scenarios are to blame, and what would help them."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from cat.problems.modelling.highs import Search, Status
from cat.problems.modelling.remedies import Remedy, explain
from cat.problems.modelling.slicing import Box, cut_out
from cat.problems.modelling.verdicts import solve_proved
from cat.problems.tables.account import some
from cat.problems.two_stage.program import Program

SHORTAGE_COST = "Give the customers a shortage_cost, so that demand may go unmet at a price"


def explanations(program: Program, remedies: Callable[[int], list[Remedy]], seconds: float) -> Iterator[str]:
    """`remedies` gives those of one scenario. The first that has no plan of its own is looked into."""
    deadline, names, blamed, unseen = time.monotonic() + seconds, program.scenarios.names, list[int](), False
    for number in range(len(names)):
        if unseen := (left := deadline - time.monotonic()) < seconds / (2 if blamed else 10):
            break
        model = program.stack(np.array([number]), with_first_rows=True).model
        aimless = cut_out(replace(model, cost=0 * model.cost), Box.of(model)).model
        if solve_proved(aimless, Search(left / 2)).status is Status.INFEASIBLE:
            blamed.append(number)
    if not blamed:
        cause = (
            "Some scenario, or no one design for all of them," if unseen else "Each scenario has a plan, but no design"
        )
        yield f"{SHORTAGE_COST}, or loosen a rule. {cause} keeps to every limit in all."
        return
    listed = some(f'"{names[number]}"' for number in blamed) + ", and perhaps in others" * unseen
    found = explain(remedies(blamed[0]), (deadline - time.monotonic()))
    for text in found:
        if text.startswith("Deliver less"):
            text = f"{SHORTAGE_COST}. It cannot all be met in scenario {listed}.\n  {text}"
        yield f'{text}\n  That is for scenario "{names[blamed[0]]}". There is no plan in scenario {listed}.'
