"""The feasibility pump (the paper's FPump)."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy import sparse

from cat.agents.agent import Agent, Budget, Kind
from cat.agents.board_tools import has_guidance, toolkit_of
from cat.agents.methods.heuristics.dive import suits_simplex
from cat.blackboard.view import BoardView
from cat.problems.modelling.arrays import Floats, Ints
from cat.problems.modelling.highs import Search, solve_mip
from cat.problems.modelling.model import Model
from cat.problems.modelling.slicing import Box, cut_out
from cat.problems.modelling.solution import Solution

FADE = 0.8
"""What is left of the objective's weight after each round."""


class FeasibilityPump(Agent):
    """Rounds an LP point, finds the LP point nearest to that rounding, and repeats until the two meet.

    General integers get distance columns (Bertacco, Fischetti and Lodi 2007). The steps go through the
    variants: with a fading share of the objective (Achterberg and Berthold 2007) or without, and with the
    global capacity cuts or without.
    """

    name = "feasibility-pump"
    kind = Kind.CONSTRUCTION
    share = 0.2

    def ready(self, board: BoardView) -> bool:
        return has_guidance(board)

    def step(self, board: BoardView, budget: Budget, rng: Generator) -> Iterator[Solution]:
        variant = board.memory.get("variant", 0)
        board.memory["variant"] = (variant + 1) % 4
        tools, model, structure = toolkit_of(board), board.model, board.structure
        if variant >= 2:
            model = replace(
                model,
                row_lower=np.where(np.isin(np.arange(model.height), structure.cuts), -np.inf, model.row_lower),
            )
        box = tools.sub_mip.narrowed(Box.of(model), 4.0, tools.guide.values > 0)
        part = cut_out(model, box)
        targets = np.flatnonzero(np.isin(part.columns, structure.decisions))
        pump = _Pump(part.model, targets, exact=suits_simplex(model, structure, box))
        point: Floats | None = tools.guide.values[part.columns]
        weight, seen = 1.0 if variant % 2 == 0 else 0.0, set[bytes]()
        while point is not None and budget.allows():
            rounded = pump.rounded(point, seen, rng)
            near = np.abs(rounded - point)[targets].max(initial=0.0) < 0.1
            promising = near or len(seen) % 4 == 0 or pump.fits(rounded)
            if promising and (priced := tools.sub_mip.price(part.lift(rounded), budget, rng)):
                yield priced.solution
                return
            weight *= FADE
            point = pump.nearest(rounded, weight, budget)


class _Pump:
    def __init__(self, model: Model, targets: Ints, exact: bool) -> None:
        self.model, self.targets, self.exact = model, targets, exact
        self._duals = np.zeros(model.height)

    def rounded(self, point: Floats, seen: set[bytes], rng: Generator) -> Floats:
        """Rounded at a random threshold. One seen before has its most doubtful values flipped, then any."""
        lower, upper, values = (
            self.model.lower[self.targets],
            self.model.upper[self.targets],
            point[self.targets],
        )
        whole = np.clip(np.floor(values + rng.uniform(0.35, 0.65)), lower, upper)
        for boldness in np.geomspace(0.1, 3, 8) if len(whole) else ():
            if whole.tobytes() not in seen:
                break
            doubt = np.abs(whole - values) + boldness * rng.random(len(whole))
            flipped = np.argsort(-doubt)[: rng.integers(1, 2 + min(20, len(whole) // 2))]
            up = (values - whole + boldness * rng.normal(size=len(whole)) > 0) & (whole < upper) | (whole == lower)
            whole[flipped] += np.where(up, 1.0, -1.0)[flipped]
            whole = np.clip(whole, lower, upper)
        seen.add(whole.tobytes())
        rounded = point.copy()
        rounded[self.targets] = whole
        return rounded

    def fits(self, rounded: Floats) -> bool:
        return self.model.violation(rounded) is None

    def nearest(self, rounded: Floats, weight: float, budget: Budget) -> Floats | None:
        model, targets = self.model, self.targets
        distance = np.zeros(model.width)
        distance[targets] = 1.0 * (rounded == model.lower)[targets] - (rounded == model.upper)[targets]
        inner = targets[distance[targets] == 0]
        scale = np.sqrt(len(targets) / max(1e-18, float(np.sum(model.cost**2))))
        lp = replace(model, cost=(1 - weight) * distance + weight * scale * model.cost, integer=model.integer & False)
        if self.exact:
            values = solve_mip(
                _with_distances(lp, inner, rounded, 1 - weight), Search(budget.seconds, budget.nodes)
            ).values
            return None if values is None else values[: model.width]
        from cat.agents.methods.lp.first_order import FirstOrder

        solver = FirstOrder(lp, rounded, self._duals)
        for done in range(0, 240, 40):
            if budget.seconds > 0:
                solver.advance(done)
        self._duals = solver.duals
        return solver.values


def _with_distances(model: Model, columns: Ints, rounded: Floats, cost: float) -> Model:
    """With a column that pays for the distance of each of these from its rounding, either way."""
    count = len(columns)
    wider = model.with_columns(np.full(count, cost), np.full(count, np.inf), np.zeros(count, dtype=bool))
    identity = sparse.eye_array(wider.width, format="csr")
    distance, value = identity[model.width :], identity[columns]
    rows = sparse.csr_array(sparse.vstack([distance - value, distance + value], format="csr"))
    return wider.with_rows(rows, np.append(-rounded[columns], rounded[columns]), np.inf)
