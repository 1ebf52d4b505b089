"""Which costs a scale resolves. No solver can weigh 1e12 against 1, so a run looks at one range of costs at a time."""

from dataclasses import dataclass, replace

import numpy as np

from cat.problems.modelling.arrays import Bools, Floats
from cat.problems.modelling.magnitudes import Magnitudes
from cat.problems.modelling.model import Model
from cat.problems.modelling.scaling import Scale

JUMP = 2.0**16
"""A column that would cost this many times more than all cheaper ones together is taken for a penalty."""
FIRST_REACH, AIMED_TURNOVER = 2.0**12, 2.0**18


@dataclass(frozen=True)
class Focus:
    turnover: float | None = None
    """The money that a good plan moves. Until there is one, it is guessed from the costs."""
    reach: float = FIRST_REACH
    """No column at its likely size may cost more than this many times as much."""
    changes: int = 0

    def scale(self, model: Model, sizes: Magnitudes, base: Scale) -> Scale:
        """`base` has the units of the quantities."""
        size = np.where(np.isnan(sizes.columns), base.columns, 2.0**sizes.columns)
        size = np.where(sizes.whole, base.columns, size)
        terms = np.abs(model.cost) * size
        turnover, dearest = self.turnover or _below_the_jump(terms[terms > 0]), None
        has_limit = np.isfinite(np.where(model.cost > 0, model.lower, model.upper))
        if turnover is not None and (is_dear := has_limit & (terms > self.reach * turnover)).any():
            dearest = np.where(is_dear, self.reach * turnover / size, np.inf)
        scale = replace(base, dearest=dearest)
        if self.turnover is None:
            return scale.priced(model)
        return replace(scale, money=2.0 ** round(np.log2(self.turnover / AIMED_TURNOVER)))


def turnover_of(model: Model, values: Floats, cost: float) -> float:
    """What a plan pays and earns. A reward counts only for what is missed of it, if that is less."""
    return max(abs(cost), float(np.abs(model.cost) @ _from_the_cheaper_limit(model, values)))


def blurred_by(model: Model, is_penalty: Bools, values: Floats, gap: float) -> str:
    """Blank unless the gap on the penalties that a plan pays is a fair part of all its other costs."""
    paid = np.abs(model.cost) * _from_the_cheaper_limit(model, values)
    penalties, others = paid * is_penalty, float(np.abs(model.cost * values)[~is_penalty].sum())
    if not 0 < 0.01 * others < (unseen := max(gap, 1e-9) * penalties.sum()):
        return ""
    column = int(penalties.argmax())
    name = next(iter(model.column_names(np.array([column]))), "a variable")
    return (
        f"The plan pays {abs(model.cost[column]):.3g} for each unit of {name}. Plans whose other costs differ by less "
        f"than {unseen:.3g} cannot be told apart, and those costs are {others:.3g} in all. Lower that penalty."
    )


def _from_the_cheaper_limit(model: Model, values: Floats) -> Floats:
    return np.where(model.cost < 0, np.minimum(np.abs(values), np.abs(model.upper - values)), np.abs(values))


def _below_the_jump(terms: Floats) -> float | None:
    """The sum of the terms before the jump that is first after their median, or else last before it."""
    terms = np.sort(terms)
    terms = terms[terms > 1e-15 * terms[len(terms) // 2]] if len(terms) else terms
    sums = np.cumsum(terms)
    jumps = np.flatnonzero(terms[1:] > JUMP * sums[:-1])
    if not len(jumps):
        return None
    later = jumps[jumps >= len(terms) // 2]
    return float(sums[later[0] if len(later) else jumps[-1]])
