"""The compiled inner loop of the first-order LP method.

Primal-dual hybrid gradient steps with reflection and a Halpern anchor (Lu and Yang 2024). Links are not
rows here: each step projects onto them exactly, so a million of them need no duals.
"""

import numpy as np

from cat.agents.methods.compiling import compiled_loosely
from cat.problems.modelling.arrays import Array, Floats

Sparse = tuple[Array, Array, Floats]


@compiled_loosely
def iterate(
    by_row: Sparse,
    by_column: Sparse,
    links: tuple[Array, Array, Floats],
    columns: tuple[Floats, Floats, Floats],
    sides: tuple[Floats, Floats],
    primal: tuple[Floats, Floats, Floats],
    dual: tuple[Floats, Floats, Floats],
    steps: tuple[float, float],
    since_restart: int,
    count: int,
) -> tuple[float, float]:
    """Take `count` steps in place, and return how far the last one moved each side, squared.

    `primal` and `dual` each hold the running point, its anchor, and the result of the last step. `links`
    holds the switches, where the columns of each start (they lie together), and each column's factor.
    """
    row_start, row_column, row_value = by_row
    column_start, column_row, column_value = by_column
    switches, member_start, factor = links
    cost, lower, upper = columns
    row_lower, row_upper = sides
    x, x_anchor, x_next = primal
    y, y_anchor, y_next = dual
    primal_step, dual_step = steps
    aim, reflected = np.empty(len(x)), np.empty(len(x))
    x_moved = y_moved = 0.0
    for step in range(count):
        keep = (since_restart + step + 1) / (since_restart + step + 2)
        for j in range(len(x)):
            reduced = cost[j]
            for entry in range(column_start[j], column_start[j + 1]):
                reduced -= column_value[entry] * y[column_row[entry]]
            aim[j] = x[j] - primal_step * reduced
            x_next[j] = min(max(aim[j], lower[j]), upper[j])

        for number in range(len(switches)):
            # The distance to the links is piecewise quadratic in the switch, so Newton's method is exact.
            switch, first, end = switches[number], member_start[number], member_start[number + 1]
            level = min(max(x[switch], lower[switch]), upper[switch])
            for _ in range(30):
                pull, weight = aim[switch], 1.0
                for j in range(first, end):
                    binds = factor[j] if aim[j] > factor[j] * level else 0.0
                    pull += binds * aim[j]
                    weight += binds * binds
                before, level = level, min(max(pull / weight, lower[switch]), upper[switch])
                if abs(level - before) <= 1e-9 * upper[switch]:
                    break
            x_next[switch] = level
            for j in range(first, end):
                x_next[j] = min(x_next[j], factor[j] * level)

        x_moved = y_moved = 0.0
        for j in range(len(x)):
            x_moved += (x_next[j] - x[j]) ** 2
            reflected[j] = 2 * x_next[j] - x[j]
            x[j] = keep * reflected[j] + (1 - keep) * x_anchor[j]
        for i in range(len(y)):
            activity = 0.0
            for entry in range(row_start[i], row_start[i + 1]):
                activity += row_value[entry] * reflected[row_column[entry]]
            shifted = activity - y[i] / dual_step
            y_next[i] = dual_step * (min(max(shifted, row_lower[i]), row_upper[i]) - shifted)
            y_moved += (y_next[i] - y[i]) ** 2
            y[i] = keep * (2 * y_next[i] - y[i]) + (1 - keep) * y_anchor[i]
    return x_moved, y_moved
