"""Rolling re-planning: the input of the next plan, from the state that the last plan leads to."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from cat.problems.errors import Fault, InputError
from cat.problems.modelling.arrays import NONE, Floats
from cat.problems.spare_parts.network import Catalogue
from cat.problems.spare_parts.part import FAULTY, HEALTHY, KINDS
from cat.problems.spare_parts.problem import SparesProblem
from cat.problems.spare_parts.schema import Demand, ListedPart, Stock, UnderWay
from cat.problems.tables.settings import overridden
from cat.problems.tables.table import Table


def rolled(problem: SparesProblem, plans: Mapping[int, Floats], start: str, forecast: Table | None) -> dict[str, Table]:
    """The tables of a horizon as long as the last, from the bucket `start` on.

    The plan is carried out up to then. For a part that had none, nothing is done.
    """
    catalogue, tables, calendar = problem.catalogue, problem.tables, problem.catalogue.calendar
    try:
        first = calendar.position(start)
    except ValueError as error:
        raise InputError(Fault(str(error), "--to")) from None
    if not 0 < first <= calendar.size:
        raise InputError(Fault(f"this must be from {calendar.label(1)} to {calendar.label(calendar.size)}.", "--to"))
    stock, moving = _state(catalogue, plans, first)
    sites = [*catalogue.sites, ""]
    under_way = [
        {
            "kind": KINDS[kind],
            "origin": sites[origin],
            "destination": sites[destination],
            "part": catalogue.parts[part],
            "arrival": calendar.label(arrival),
            "quantity": quantity,
        }
        for (kind, origin, destination, part, arrival), quantity in sorted(moving.items())
    ]
    demand = tables.get("demand", Table.of(Demand))
    past = [text for text in demand.names("bucket") if calendar.position(text) < first]
    horizon = {
        "first_bucket": calendar.label(first),
        "last_bucket": calendar.label(first + calendar.size - 1),
        "schedule_start": catalogue.settings.schedule_start or calendar.label(0),
        **({"date_order": calendar.order} if calendar.order else {}),
    }
    demand = demand.where(~np.isin(demand["bucket"], past)) if forecast is None else forecast
    return {
        **tables,
        "parts": Table.of(ListedPart, part=list(dict.fromkeys([*catalogue.parts, *demand.names("part")]))),
        "demand": demand,
        "stock": Table.from_rows(Stock, stock),
        "under_way": Table.from_rows(UnderWay, under_way),
        "settings": overridden(tables.get("settings"), horizon),
    }


def _state(
    catalogue: Catalogue, plans: Mapping[int, Floats], first: int
) -> tuple[list[dict[str, object]], Counter[tuple[int, ...]]]:
    """The rows of stock just before the bucket `first`, and the quantities under way by the keys of their table."""
    stock, moving = list[dict[str, object]](), Counter[tuple[int, ...]]()
    earlier = catalogue.under_way.where(catalogue.under_way["arrival"] >= first)
    for *keys, quantity in zip(*(earlier[key].tolist() for key in (*earlier.keys, "quantity")), strict=True):
        moving[tuple(keys)] += int(quantity)
    for number, name in enumerate(catalogue.parts):
        part = catalogue.part(number)
        actions, quantity = part.actions, plans.get(number, np.zeros(len(part.actions)))
        levels = part.levels(quantity)[:, :, first - 1]
        for site in np.flatnonzero(levels.any(axis=0)):
            healthy, faulty = levels[HEALTHY, site], levels[FAULTY, site]
            amounts = {"healthy": max(0.0, healthy), "faulty": faulty, "backorders": max(0.0, -healthy)}
            stock.append({"site": catalogue.sites[site], "part": name, **amounts})
        reached = np.where(actions.destination == NONE, actions.origin, actions.destination)
        for one in np.flatnonzero((quantity > 0) & (actions.departure < first) & (actions.arrival >= first)):
            key = (actions.kind[one], actions.origin[one], reached[one], number, actions.arrival[one])
            moving[tuple(map(int, key))] += int(quantity[one])
    return stock, moving
