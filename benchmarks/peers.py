"""Runs HiGHS or SCIP on an MPS file, in a process of its own. Its clock starts once it has read the file."""

import multiprocessing
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import highspy
import numpy as np

from benchmarks.runners import CORES, Run
from benchmarks.verifying import highs_with, verified_objective

TOLERANCE = 1e-3
"""A peer's tolerances hold for its scaled model, so its plans get more room than ours."""


def run_peer(peer: str, mps: Path, seconds: float, is_done: Callable[[float, float], bool] | None = None) -> Run:
    """It is stopped from outside: after `seconds`, or once `is_done` by the time and its best objective."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=PEERS[peer], args=(mps, theirs.send))
    process.start()
    theirs.close()
    names = ours.recv()
    started, trail, told = time.monotonic(), [], {}
    with suppress(EOFError):
        while "status" not in told and (now := time.monotonic() - started) < seconds:
            if trail and is_done is not None and is_done(now, trail[-1][1]):
                break
            if ours.poll(min(0.1, seconds - now)):
                told |= (news := ours.recv())
                trail += [(time.monotonic() - started, news["objective"])] if "objective" in news else []
    elapsed = min(time.monotonic() - started, seconds)
    process.kill()
    process.join()
    if trail:
        objective = verified_objective(mps, {names[column]: value for column, value in told["plan"]}, TOLERANCE)
        if abs(objective - told["objective"]) > 1e-6 * max(1.0, abs(objective)):
            raise ValueError(f"{peer} reports {told['objective']} for {mps}, but its plan costs {objective}")
    return Run(elapsed, told.get("objective"), told.get("bound"), told.get("status", ""), trail=tuple(trail))


def _plan(objective: float, values: Any) -> dict[str, Any]:
    columns = np.flatnonzero(values := np.asarray(values))
    return {"objective": objective, "plan": np.rec.fromarrays([columns, values[columns]])}


def _highs(mps: Path, tell: Callable[[Any], None]) -> None:
    highs, bounds = highs_with(mps), set()
    highs.setOptionValue("threads", CORES)
    highs.setOptionValue("parallel", "on")

    def tell_bound(event: Any) -> None:
        if np.isfinite(bound := event.data_out.mip_dual_bound) and bound not in bounds:
            bounds.add(bound)
            tell({"bound": bound})

    highs.cbMipInterrupt.subscribe(tell_bound)
    highs.cbMipImprovingSolution.subscribe(
        lambda event: tell(_plan(event.data_out.objective_function_value, event.data_out.mip_solution))
    )
    tell(list(highs.getLp().col_names_))
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
        tell(_plan(highs.getObjectiveValue(), highs.getSolution().col_value) | {"status": "optimal"})


def _scip(mps: Path, tell: Callable[[Any], None]) -> None:
    import pyscipopt

    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(mps))
    variables = scip.getVars()

    def tell_plan(*_: Any) -> None:
        best = scip.getBestSol()
        tell(_plan(scip.getSolObjVal(best), [scip.getSolVal(best, variable) for variable in variables]))

    scip.attachEventHandlerCallback(tell_plan, [pyscipopt.SCIP_EVENTTYPE.BESTSOLFOUND])
    tell([variable.name for variable in variables])
    scip.optimize()
    tell({"status": scip.getStatus()})


PEERS = {"HiGHS": _highs, "SCIP": _scip}
