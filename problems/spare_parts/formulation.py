"""The exact MIP (Desport et al. 2016, equations 1 to 3), with a binary only where the priority rule can bind."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from cat.problems.modelling.arrays import NONE, Array, Bools, Floats, group_sum
from cat.problems.modelling.builder import ModelBuilder
from cat.problems.modelling.frame import Frame
from cat.problems.modelling.linear import Linear
from cat.problems.modelling.model import Model
from cat.problems.spare_parts.network import Catalogue
from cat.problems.spare_parts.part import (
    BACKORDER,
    FAULTY,
    GIVES,
    HEALTHY,
    PAID_AS,
    SHORTFALL,
    STORAGE,
    TAKES,
    Kind,
    Part,
)

ACTION_BLOCKS = ("supplies", "returns", "repairs", "purchases", "sales", "scrap")
STATE_BLOCKS = ("healthy_stock", "faulty_stock", "has_backorders", "backorders", "shortfall")


@dataclass(frozen=True, eq=False)
class Layout:
    """Which columns a part has, in the order of the blocks above: its actions come first."""

    part: Part
    number: int = 0

    @cached_property
    def owed(self) -> Floats:
        """All demand so far, which is the most that can be backordered."""
        return np.cumsum(self.part.need, axis=1)

    @cached_property
    def guarded(self) -> Bools:
        """Where leaving an order open could pay: to send the item elsewhere, or to keep it as safety stock."""
        part, weights = self.part, self.part.weights
        saved = part.shortfall_cost * (part.safety_stock > 0)
        paid = weights[BACKORDER] * part.backorder_cost + weights[STORAGE] * part.holding_cost[HEALTHY]
        hoards = (saved > 0) if part.limits else (weights[SHORTFALL] * saved > paid)
        return (self.owed > 0) & ((part.leaving(np.ones(len(part.actions)))[HEALTHY] > 0) | hoards)

    def frames(self) -> dict[str, Frame]:
        actions = self.part.actions
        ends = {key: getattr(actions, key) for key in ("origin", "destination", "departure")}
        doing = Frame.of(part=np.full(len(actions), self.number), **ends).having(arrival=actions.arrival)
        frames = {
            name: doing.where(actions.kind == kind).keyed(*_keys_of(kind))
            for kind, name in zip(Kind, ACTION_BLOCKS, strict=True)
        }
        site, bucket = np.divmod(np.arange(self.owed.size), self.part.buckets)
        cells = Frame.of(part=np.full(len(site), self.number), site=site, bucket=bucket)
        return frames | {name: cells.where(has.ravel()) for name, has in zip(STATE_BLOCKS, self._present, strict=True)}

    def values(self, quantity: Floats) -> Floats:
        """All columns of a plan."""
        return self._joined(quantity, *self._states(quantity))

    def nonzeros(self, quantity: Floats) -> Iterator[tuple[str, Frame]]:
        """For each block, the entries of `frames` that a plan uses, with their `value`."""
        actions, used = self.part.actions, np.flatnonzero(quantity)
        kinds = actions.kind[used]
        for kind in np.unique(kinds).tolist():
            own, keys = used[kinds == kind], _keys_of(kind)
            ends = {key: getattr(actions, key)[own] for key in keys[1:]}
            columns = {"part": np.full(len(own), self.number), **ends, "value": quantity[own]}
            yield ACTION_BLOCKS[kind], Frame(keys, columns)
        for name, values, has in zip(STATE_BLOCKS, self._states(quantity), self._present, strict=True):
            site, bucket = np.nonzero(has & (values != 0))
            cells = {"part": np.full(len(site), self.number), "site": site, "bucket": bucket}
            yield name, Frame(tuple(cells), {**cells, "value": values[site, bucket]})

    def upper(self) -> Floats:
        part, on_hand = self.part, self.on_hand
        most = np.minimum(part.most, np.append(on_hand, np.inf)[part.actions.tail])
        return self._joined(most, *np.minimum(on_hand, part.capacity), 1.0, self.owed, part.safety_stock)

    def costs(self, weights: Floats) -> Floats:
        part = self.part
        waiting, lacking = weights[BACKORDER] * part.backorder_cost, weights[SHORTFALL] * part.shortfall_cost
        return self._joined(part.action_costs(weights), *weights[STORAGE] * part.holding_cost, 0.0, waiting, lacking)

    @cached_property
    def on_hand(self) -> Floats:
        """The big M: the most items at each node once local demand is met, and before any leave.

        That is no more than its routes can have brought, and no more than exist by then.
        """
        part, actions = self.part, self.part.actions
        entered, buying = np.cumsum(part.entering.sum(axis=1), axis=1), actions.kind == Kind.PURCHASE
        existing = entered[HEALTHY] + np.cumsum(group_sum(actions.arrival[buying], part.most[buying], part.buckets))
        if len(repair_times := (actions.arrival - actions.departure)[actions.kind == Kind.REPAIR]):
            existing[repair_times.min() :] += entered[FAULTY][: part.buckets - repair_times.min()]
        most = np.maximum(0.0, np.stack([existing - self.owed, np.broadcast_to(entered[FAULTY], self.owed.shape)]))
        arriving = np.flatnonzero(actions.head != NONE)
        arriving = arriving[np.argsort(actions.arrival[arriving], kind="stable")]
        starts = np.searchsorted(actions.arrival[arriving], np.arange(part.buckets + 1))
        brought, flat = np.zeros((2, part.sites)), most.reshape(-1)
        for bucket in range(part.buckets):
            now = arriving[starts[bucket] : starts[bucket + 1]]
            loads = np.minimum(part.most[now], np.where(buying[now], np.inf, flat[actions.tail[now]]))
            rows = actions.head[now] // part.buckets
            brought += part.balance[:, :, bucket] + group_sum(rows, loads, brought.size).reshape(brought.shape)
            most[:, :, bucket] = np.clip(brought, 0.0, most[:, :, bucket])
        return most

    @cached_property
    def _present(self) -> list[Bools]:
        everywhere = np.ones(self.owed.shape, dtype=bool)
        return [everywhere, everywhere, self.guarded, self.owed > 0, self.part.safety_stock > 0]

    def _states(self, quantity: Floats) -> list[Floats]:
        levels = self.part.levels(quantity)
        stock = np.maximum(levels, 0.0)
        lacking = np.maximum(self.part.safety_stock - stock[HEALTHY], 0.0)
        return [*stock, 1.0 * (levels[HEALTHY] < 0), stock[HEALTHY] - levels[HEALTHY], lacking]

    def _joined(self, of_actions: Floats, *of_states: Array | float) -> Floats:
        states = (np.broadcast_to(values, has.shape)[has] for values, has in zip(of_states, self._present, strict=True))
        return np.concatenate([of_actions, *states], dtype=np.float64)


def labels_of(catalogue: Catalogue) -> dict[str, Sequence[str]]:
    sites, buckets = catalogue.sites, catalogue.calendar.labels
    names = dict.fromkeys(("site", "origin", "destination"), sites) | dict.fromkeys(("bucket", "departure"), buckets)
    return {"part": catalogue.parts, "component": ["1", "2", "3", "4", "5", "6"], **names}


def formulate(layouts: Sequence[Layout], labels: Mapping[str, Sequence[str]]) -> Model:
    builder, columns = ModelBuilder(labels), dict[str, Linear]()
    for name, index in _stacked_frames(layouts).items():
        switch = columns["has_backorders"].at(index).single_columns() if name == "backorders" else NONE
        integer = name in ACTION_BLOCKS or name == "has_backorders"
        columns[name] = builder.variables(name, index, index["upper"], integer=integer, switch=switch)
        builder.pay(index["cost"] * columns[name])
    cells = columns["healthy_stock"].index.having(
        healthy=np.ravel([layout.part.balance[HEALTHY] for layout in layouts]),
        faulty=np.ravel([layout.part.balance[FAULTY] for layout in layouts]),
        need=np.ravel([layout.part.need for layout in layouts]),
        on_hand=np.ravel([layout.on_hand[HEALTHY] for layout in layouts]),
    )
    for add_family in (balance_items, serve_local_demand_first, count_shortfall):
        add_family(builder, cells, columns)
    _keep_priorities(builder, layouts[0].part, columns)
    return builder.build()


def balance_items(model: ModelBuilder, cells: Frame, columns: Mapping[str, Linear]) -> None:
    """Stock less backorders changes by what enters and arrives, less what is needed and leaves (1a, 1c, 2a, 2c)."""
    net = columns["healthy_stock"] - columns["backorders"].at(cells)
    for name, condition, level in [("healthy", HEALTHY, net), ("faulty", FAULTY, columns["faulty_stock"])]:
        moved = _arriving(cells, columns, condition) - _leaving(cells, columns, condition)
        model.add(f"{name}_balance", (level - _before(level, cells) - moved).equals(cells[name]))


def serve_local_demand_first(model: ModelBuilder, cells: Frame, columns: Mapping[str, Linear]) -> None:
    """With open orders, nothing is sent or kept (2b, 2d). So only new demand can add to them."""
    flag = columns["has_backorders"]
    guarded = cells.where(flag.index.locate(cells) != NONE)
    used = _leaving(guarded, columns, HEALTHY) + columns["healthy_stock"].at(guarded)
    model.add("priority_rule", used + guarded["on_hand"] * flag <= guarded["on_hand"])
    backorders = columns["backorders"]
    model.add("new_backorders", backorders.at(guarded) - _before(backorders, guarded) <= guarded["need"])


def count_shortfall(model: ModelBuilder, cells: Frame, columns: Mapping[str, Linear]) -> None:
    lacking = columns["shortfall"]
    model.add("safety_stock", lacking + columns["healthy_stock"].at(lacking.index) >= lacking.index["upper"])


def _keep_priorities(model: ModelBuilder, part: Part, columns: Mapping[str, Linear]) -> None:
    paid_as = dict(zip(ACTION_BLOCKS, PAID_AS.tolist(), strict=True))
    paid_as |= {"healthy_stock": STORAGE, "faulty_stock": STORAGE, "backorders": BACKORDER, "shortfall": SHORTFALL}
    for component, most in part.limits:
        row = Frame.of(component=np.array([component]))
        total = Linear.fixed(row)
        for block in (columns[name] for name in paid_as if paid_as[name] == component):
            total += (block.index["plain_cost"] * block).at(block.index.having(component=component)).sum_by(row)
        model.add(f"priority_{component + 1}", total <= most)


@cache
def _keys_of(kind: int) -> tuple[str, ...]:
    has = {"origin": TAKES[kind] != NONE, "destination": GIVES[kind] != NONE and kind != Kind.REPAIR}
    return ("part", *(key for key in has if has[key]), "departure")


def _stacked_frames(layouts: Sequence[Layout]) -> dict[str, Frame]:
    pieces: dict[str, list[Frame]] = {}
    for layout in layouts:
        weights, start = layout.part.weights, 0
        data = {"upper": layout.upper(), "cost": layout.costs(weights), "plain_cost": layout.costs(weights * 0 + 1)}
        for name, frame in layout.frames().items():
            span, start = slice(start, start + len(frame)), start + len(frame)
            pieces.setdefault(name, []).append(frame.having(**{key: values[span] for key, values in data.items()}))
    return {name: Frame.stack(frames) for name, frames in pieces.items()}


def _before(level: Linear, cells: Frame) -> Linear:
    return level.at(cells.having(bucket=cells["bucket"] - 1))


def _leaving(cells: Frame, columns: Mapping[str, Linear], condition: int) -> Linear:
    blocks = (columns[ACTION_BLOCKS[kind]] for kind in Kind if TAKES[kind] == condition)
    return sum((block.sum_by(cells, site="origin", bucket="departure") for block in blocks), Linear.fixed(cells))


def _arriving(cells: Frame, columns: Mapping[str, Linear], condition: int) -> Linear:
    total = Linear.fixed(cells)
    for kind in (kind for kind in Kind if GIVES[kind] == condition):
        site = "origin" if kind == Kind.REPAIR else "destination"
        total += columns[ACTION_BLOCKS[kind]].sum_by(cells, site=site, bucket="arrival")
    return total
