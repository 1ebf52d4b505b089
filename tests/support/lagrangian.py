"""Runs the Lagrangian tree alone, and compares all that it posts with an optimum that was found another way."""

import numpy as np

from cat.agents.bounding.lagrangian import Lagrangian
from cat.blackboard.messages import Goal
from cat.blackboard.postings import Bound, RuledOut
from cat.problems.modelling.focus import Focus
from tests.support.bench import Bench, exact


def searched(problem, steps=60, gap=1e-7):
    """The bench at the end, and all postings."""
    bench, postings = Bench(problem.scaled(Focus()), goal=Goal(gap=gap, counted=True), roster=[Lagrangian()]), []
    for seed in range(steps):
        postings += bench.step(bench.roster[0], seconds=2.0, seed=seed)
        if bench.view.memory["_finished"]:
            break
    assert bench.board.state.faults == []
    return bench, postings


def faults(problem, optimum):
    """Also how many columns were ruled out, and whether it has proved the `optimum`, which is None without a plan."""
    bench, postings = searched(problem, steps=2 if optimum is None else 8)
    cost, found = np.inf if optimum is None else problem.model.reported(optimum), []
    slack = 1e-6 * max(1.0, abs(optimum or 0.0))
    highest = max(one.value for one in postings if isinstance(one, Bound)) * bench.problem.money
    if highest > cost + slack:
        found.append(f"the bound {highest} passes the optimum {cost}")
    is_proved = bench.board.cost <= cost + slack and highest >= cost - slack
    if bench.board.cost < cost - slack or (optimum is not None and bench.view.memory["_finished"] and not is_proved):
        found.append(f"it ends at {bench.board.cost} with the bound {highest}, and the optimum is {cost}")
    ruled_out = {column for one in postings if isinstance(one, RuledOut) for column in one.columns.tolist()}
    if ruled_out and (needed := ruled_out & set(exact(problem).columns.tolist())):
        found.append(f"the optimum needs {problem.model.column_names(np.array(sorted(needed)))}")
    return found, len(ruled_out), is_proved
