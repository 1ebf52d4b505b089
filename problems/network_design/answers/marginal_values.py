"""What easing a row of a model gains, with the design held. `limits` has its `row`, `sign` and `available`.

In a degenerate LP a dual only bounds that gain from above. So each row with a dual is eased by a small step, and the
dual is read there, where it is the only one.
"""

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cat.problems.modelling.arrays import Bools, Floats, Ints, pick
from cat.problems.modelling.frame import Frame
from cat.problems.modelling.highs import Search, Simplex, Status
from cat.problems.modelling.magnitudes import Magnitudes
from cat.problems.modelling.model import Model
from cat.problems.modelling.scaling import Scale, is_moderate
from cat.problems.modelling.slicing import Box, cut_out
from cat.problems.modelling.verdicts import solve_proved

STEP, ROOM = 1e-5, 0.1
"""As shares of a limit: that step, and how far the columns' own limits must let it move."""
GAP = 1e-9


def slopes(model: Model, values: Floats, limits: Frame, deadline: float) -> Iterator[tuple[Ints, Floats]]:
    """Positions in `limits` with their worth: first all that have none, then the others, the likely largest first."""
    is_kept = np.isin(np.arange(model.height), limits["row"])
    part = cut_out(model, Box.of(model).fixing(model.integer, values), is_kept)
    if (curves := model.curves) is not None:
        part = part.with_rows(curves.estimates(values, model.upper, np.arange(len(curves.input)), True), 0.0, np.inf)
    linear = part.model
    place = Frame.of(row=part.rows).locate(limits)
    if not linear.width:
        yield np.arange(len(limits)), np.zeros(len(limits))
        return
    scale = Scale.plain(linear) if is_moderate(linear) else Scale.of(linear, Magnitudes.of(linear, linear.integer))
    linear = scale.applied(linear)
    lp = Simplex.of(linear)
    outcome = lp.solve(deadline - time.monotonic())
    if outcome.status is not Status.OPTIMAL or (duals := outcome.duals) is None:
        return
    at_most = -limits["sign"] * pick(duals * scale.money / scale.rows, place)
    is_worthless = -limits["sign"] * pick(duals, place) <= 1e-9
    yield np.flatnonzero(is_worthless), np.zeros(is_worthless.sum())
    usual = float(np.median(values[(values > 0) & ~model.integer])) if (values[~model.integer] > 0).any() else 1.0
    for entry in np.flatnonzero(~is_worthless)[np.argsort(-at_most[~is_worthless])].tolist():
        row, sign = place[[entry]], limits["sign"][entry]
        step = np.maximum(STEP * (abs(limits["available"][entry]) or usual) / scale.rows[row], 1e-5)
        lp.set_sides(row, linear.row_lower[row] - step * (sign < 0), linear.row_upper[row] + step * (sign > 0))
        outcome = lp.solve(deadline - time.monotonic())
        if outcome.status is not Status.OPTIMAL or outcome.duals is None:
            return
        yield np.array([entry]), np.maximum(-sign * outcome.duals[row] * scale.money / scale.rows[row], 0.0) + 0.0
        lp.set_sides(row, linear.row_lower[row], linear.row_upper[row])


def jumps(model: Model, values: Floats, limits: Frame, free: Bools, deadline: float) -> Iterator[float]:
    """For each limit in turn, what a whole unit gains if the `free` whole numbers may change, which no slope shows."""
    box = Box.of(model).fixing(model.integer & ~free, values)

    def cost_of(eased: Model) -> float | None:
        part = cut_out(eased, box)
        outcome = solve_proved(part.model, Search(deadline - time.monotonic(), gap=GAP, start=values[part.columns]))
        is_proved = outcome.status is Status.OPTIMAL
        return part.model.price(outcome.values) if is_proved and outcome.values is not None else None

    if (cost := cost_of(model)) is None:
        return
    for row, sign, available in zip(limits["row"], limits["sign"], limits["available"], strict=True):
        step, lower, upper = min(1.0, ROOM * abs(available)), model.row_lower.copy(), model.row_upper.copy()
        (upper if sign > 0 else lower)[row] += sign * step
        if time.monotonic() > deadline or (eased := cost_of(replace(model, row_lower=lower, row_upper=upper))) is None:
            return
        yield (cost - eased) / step if step and cost - eased > 100 * GAP * abs(cost) else 0.0
