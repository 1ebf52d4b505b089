"""Tests and prices a closed-loop plan with plain arithmetic on arrays by place, product and period."""

from dataclasses import dataclass

import numpy as np

from cat.problems.closed_loop.futures import Future
from cat.problems.closed_loop.loop import RETURNED, SOLD, Loop
from cat.problems.closed_loop.variables import OPERATIONS, SORTING, Sets
from cat.problems.modelling.arrays import Array, Bools, Floats
from cat.problems.modelling.frame import Frame

SLACK, RELATIVE_SLACK = 1e-4, 1e-8


@dataclass(frozen=True)
class Design:
    """Aligned with the loop's sites, customers and steps."""

    open: Floats
    serve: Floats
    step: Floats


@dataclass(frozen=True)
class Operations:
    """One scenario's recourse. Aligned with the sets and the loop's arcs; stocks and lost demand follow from it."""

    open_later: Floats
    step_later: Floats
    flow: Floats
    done: dict[str, Floats]


class Audit:
    """`money` has the discounted expenses by component, with revenues negative."""

    def __init__(self, loop: Loop, sets: Sets, future: Future, design: Design, operations: Operations) -> None:
        self.loop, self.sets, self.future, self.design, self.operations = loop, sets, future, design, operations
        self.broken: list[str] = []
        self.money: dict[str, float] = {}
        self._macro = loop.periods["macro_period"]
        self._shape = (len(loop.labels["site"]), len(loop.products), len(loop.periods))
        moved = max(operations.flow.sum(), future.demand["demand"].sum()) / len(loop.periods)
        self._slack = SLACK * min(1.0, moved) + RELATIVE_SLACK * moved
        self._investments()
        self._lanes()
        self._sites()
        self._customers()

    def _investments(self) -> None:
        loop, sets, design, sites = self.loop, self.sets, self.design, self.loop.sites
        shape = (len(sites), len(loop.macros))
        opened = _dense(shape, sets.late_sites, ("site", "macro_period"), self.operations.open_later)
        opened[:, 0] = design.open

        def stepped(column: str | None) -> Floats:
            first, later = (1.0 if column is None else frame[column] for frame in (loop.steps, sets.late_steps))
            amounts = _dense(shape, sets.late_steps, ("site", "macro_period"), later * self.operations.step_later)
            amounts[:, 0] = np.bincount(loop.steps["site"], first * design.step, len(sites))
            return amounts

        is_open, spent = np.cumsum(opened, axis=1), sites["opening_cost"][:, None] * opened + stepped("cost")
        self._refuse(is_open > 1, ("site", "macro_period"), "it opens twice")
        self._refuse(sites["must_open"] & (design.open == 0), ("site",), "it must be open")
        self._refuse(~sites["may_open"] & (design.open > 0), ("site",), "it must stay closed")
        self._refuse(
            stepped(None) > is_open, ("site", "macro_period"), "a plant takes one step at a time, if it is open"
        )
        charge, budget = spent.sum(axis=0).cumsum() * self.future.budgets["amortisation"], self.future.budgets["budget"]
        self._refuse(
            charge > budget * (1 + 1e-8) + SLACK * np.minimum(1.0, budget),
            ("macro_period",),
            "amortisation exceeds the budget",
        )
        left_out, penalty = design.serve == 0, loop.customers["penalty"]
        self._refuse(
            np.append(np.zeros(len(sites), dtype=bool), left_out & np.isinf(penalty)),
            ("customer",),
            "it must be served",
        )
        self.is_open = np.vstack([is_open, np.repeat(design.serve[:, None], shape[1], axis=1)])[:, self._macro]
        self.capacity = np.where(is_open > 0, sites["capacity"][:, None], 0.0) + np.cumsum(stepped("capacity"), axis=1)
        self._pay("investments", spent, np.arange(shape[1]))
        self._pay("fixed", sites["fixed_cost"][:, None] * self.is_open[: len(sites)], self._macro)
        self.money["left_out"] = float(penalty[left_out & np.isfinite(penalty)].sum())

    def _lanes(self) -> None:
        arcs, lanes, flow = self.loop.arcs, self.future.lanes, self.operations.flow
        self.shipped = _dense(self._shape, arcs, ("origin", "product", "period"), flow)
        self.arrived = _dense(self._shape, arcs, ("destination", "product", "arrival"), flow)
        shape, keys = (self._shape[0], *self._shape[::2]), ("origin", "destination", "period")
        carried, runs = _dense(shape, arcs, keys, flow), _dense(shape, arcs, keys, np.ones(len(arcs))) > 0
        by_macro = (*shape[:2], len(self.loop.macros))
        least, most = np.zeros(by_macro), np.full(by_macro, np.inf)
        ends = lanes["origin"], lanes["destination"], lanes["macro_period"]
        least[ends], most[ends] = lanes["min_flow"], lanes["max_flow"]
        both = runs * self.is_open[:, None] * self.is_open[None]
        self._refuse(carried > most[:, :, self._macro] + self._slack, keys, "the flow exceeds max_flow")
        self._refuse(carried < least[:, :, self._macro] * both - self._slack, keys, "the flow is below min_flow")
        self._pay("transport", flow * self.future.transport.at(arcs, "unit_cost"), arcs["macro_period"])

    def _sites(self) -> None:
        loop, sites, count, keys = self.loop, self.loop.sites, len(self.loop.sites), ("site", "product", "period")
        shape = (count, *self._shape[1:])
        done = {
            name: _dense(shape, self.sets.operations[name], keys, self.operations.done[name]) for name in OPERATIONS
        }
        ratio = _dense((len(loop.products),) * 2, loop.conversions, ("input", "output"), loop.conversions["ratio"])
        made, sorted_out = done["make"] + done["pack"], sum(done[name] for name in SORTING)
        change = (self.arrived - self.shipped)[:count] + made + done["buy"] - sorted_out
        change += np.einsum("io,sit->sot", ratio, done["remanufacture"]) - np.einsum("io,sot->sit", ratio, made)
        stock, load, is_open = np.cumsum(change, axis=2), (made + sorted_out).sum(axis=1), self.is_open[:count]
        self._refuse(stock < -self._slack, keys, "more is shipped or used than there is")
        space = np.where(is_open > 0, sites["space"][:, None], 0.0)
        self._refuse(stock.sum(axis=1) > space + self._slack, keys[::2], "its stock has no space")
        self._refuse(load > self.capacity[:, self._macro] + self._slack, keys[::2], "it works beyond its capacity")
        too_low = load < sites["min_throughput"][:, None] * is_open - self._slack
        self._refuse(too_low, keys[::2], "it works below min_throughput")

        def graded(column: str) -> Floats:
            recovery = self.future.recovery
            return _dense((shape[1], len(loop.macros)), recovery, recovery.keys, recovery[column])[:, self._macro]

        self._refuse(done["resell"] > graded("resale_share") * sorted_out + self._slack, keys, "too much is sold again")
        too_little = done["dispose"] < graded("disposal_share") * sorted_out - self._slack
        self._refuse(too_little, keys, "too little is disposed of")
        self._pay("processing", sites["unit_cost"][:, None] * load, self._macro)
        self._pay("holding", sites["holding_cost"][:, None] * stock.sum(axis=1), self._macro)
        self._pay(
            "purchases", np.nan_to_num(loop.products["purchase_cost"], posinf=0)[:, None] * done["buy"], self._macro
        )
        self._pay("disposal", graded("disposal_cost") * done["dispose"], self._macro)
        self._pay("resale", -graded("resale_price") * done["resell"], self._macro)
        self.stock = np.where(np.abs(stock) > 1e-3 * self._slack, stock, 0.0)

    def _customers(self) -> None:
        loop, cells, rates = self.loop, self.future.demand, self.future.returns
        keys, shape = ("customer", "product", "macro_period"), (*self._shape[:2], len(loop.macros))
        by_macro, macros = np.eye(shape[2])[self._macro], np.arange(shape[2])
        is_customer = (np.arange(shape[0]) >= len(loop.sites))[:, None, None]
        self.delivered = self.arrived @ by_macro * is_customer * (loop.products["echelon"] == SOLD)[:, None]
        collected = self.shipped @ by_macro * is_customer * (loop.products["echelon"] == RETURNED)[:, None]
        lost = _dense(shape, cells, keys, cells["demand"]) * self.is_open[:, :1, None] - self.delivered
        self._refuse(lost < -self._slack, keys, "more is delivered than is asked for")
        coming = rates["rate"] * self.delivered[tuple(rates[key] for key in keys)]
        left = _dense(shape, rates, ("customer", "returned_product", "macro_period"), coming) - collected
        self._refuse(left < -self._slack, keys, "more is collected than comes back")
        recovery = self.future.recovery
        for name, amounts, cost, cause in [
            ("lost_demand", lost, _dense(shape, cells, keys, cells["lost_cost"]), "demand is not met"),
            (
                "uncollected",
                left,
                _dense(shape[1:], recovery, recovery.keys, recovery["uncollected_cost"]),
                "returns are left",
            ),
        ]:
            self._refuse((amounts > self._slack) & np.isinf(cost), keys, cause)
            amounts = np.where(
                np.abs(amounts) > 1e-4 * self._slack, amounts, 0.0
            )  # a huge penalty would price rounding
            self._pay(name, amounts * np.nan_to_num(cost, posinf=0), macros)
        self._pay("sales", -self.delivered * _dense(shape, cells, keys, cells["price"]), macros)

    def _pay(self, component: str, amounts: Floats, macro: Array) -> None:
        """`macro` gives the macro period along the last axis."""
        self.money[component] = float(np.sum(amounts * self.loop.macros["discount"][macro]))

    def _refuse(self, wrong: Bools, keys: tuple[str, ...], cause: str) -> None:
        for codes in np.argwhere(wrong)[:100]:
            names = (
                f"{key.replace('_', ' ')} {self.loop.labels[key][code]}" for key, code in zip(keys, codes, strict=True)
            )
            self.broken.append(f"{', '.join(names)}: {cause}.")


def _dense(shape: tuple[int, ...], frame: Frame, keys: tuple[str, ...], values: Array) -> Floats:
    places = np.ravel_multi_index(tuple(frame[key] for key in keys), shape) if len(frame) else np.zeros(0, dtype=int)
    return np.bincount(places, values, int(np.prod(shape))).reshape(shape).astype(np.float64)
