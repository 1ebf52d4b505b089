"""A spare-parts plan as the tables of a run's `plan/` folder, and its actions back from them."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np

from cat.problems.errors import Fault, InputError, raise_any
from cat.problems.modelling.arrays import NONE, Array, Floats, Ints, pick
from cat.problems.modelling.frame import Frame
from cat.problems.spare_parts.network import Catalogue
from cat.problems.spare_parts.part import COMPONENTS, FAULTY, HEALTHY, KINDS, Kind, Part
from cat.problems.spare_parts.schema import Units
from cat.problems.tables.csv_files import read_folder
from cat.problems.tables.lookup import Axis
from cat.problems.tables.schema import Amount, Number, Row, optional, required
from cat.problems.tables.table import Table


class Action(Row):
    """What to do."""

    table = "actions"
    keys = ("part", "kind", "origin", "destination", "departure")

    part: str = required("The part.")
    kind: Literal["supply", "return", "repair", "purchase", "sale", "scrap"] = required("As in `routes`.")
    origin: str | None = optional("The site, as in `routes`.")
    destination: str | None = optional("The site, as in `routes`.")
    departure: str = required("The bucket in which it starts.")
    arrival: str | None = optional("The bucket in which it ends.")
    quantity: Units = required("Items.")


class Level(Row):
    """The state at the end of each bucket, wherever it is not all zero."""

    table = "stocks"
    keys = ("part", "site", "bucket")

    part: str = required("The part.")
    site: str = required("The site.")
    bucket: str = required("The bucket.")
    healthy: Units = required("Items in stock.")
    faulty: Units = required("Items in stock.")
    backorders: Units = required("Open orders.")


class Cost(Row):
    """Costs by component."""

    table = "costs"
    keys = ("part", "component")

    part: str = required("The part.")
    component: str = required("`backorder`, `repair`, `storage`, `transfer`, `trade` or `shortfall`.")
    cost: Number = required("Without the weight.")
    weight: Amount = required("From the settings.")
    weighted: Number = required("This column sums to the objective.")


class Outcome(Row):
    """Where there are several parts: what came of each."""

    table = "outcomes"
    keys = ("part",)

    part: str = required("The part.")
    cost: Number | None = optional("Blank if it has no plan.")
    bound: Number | None = optional("No plan of it costs less.")
    cause: str | None = optional("Why it has no plan.")


PLAN_SCHEMAS = (Action, Level, Cost, Outcome)
PartPlan = tuple[int, Part, Floats]
"""A part's number, the part, and the quantities of its actions."""


def write_plan(catalogue: Catalogue, plans: Iterable[PartPlan]) -> dict[str, Table]:
    done, held, paid = list[dict[str, Any]](), list[dict[str, Any]](), list[dict[str, Any]]()
    for number, part, quantity in plans:
        used = np.flatnonzero(quantity)
        levels, keys = part.levels(quantity), ("kind", "origin", "destination", "departure", "arrival")
        order = used[np.argsort(part.actions.departure[used], kind="stable")]
        done.append({"part": number, **{key: getattr(part.actions, key)[order] for key in keys}})
        done[-1]["quantity"] = quantity[order]
        site, bucket = np.nonzero(levels.any(axis=0))
        healthy, faulty = levels[HEALTHY][site, bucket], levels[FAULTY][site, bucket]
        held.append({"part": number, "site": site, "bucket": bucket, "healthy": healthy.clip(0), "faulty": faulty})
        held[-1]["backorders"] = (-healthy).clip(0)
        costs = part.components(quantity, levels)
        paid.append({"part": number, "component": np.arange(len(costs)), "cost": costs, "weight": part.weights})
        paid[-1]["weighted"] = costs * part.weights
    labels: dict[str, Sequence[str]] = {"part": catalogue.parts, "kind": KINDS, "component": COMPONENTS}
    labels |= dict.fromkeys(("site", "origin", "destination"), catalogue.sites)
    labels |= dict.fromkeys(("bucket", "departure", "arrival"), catalogue.calendar.labels)

    def table(schema: type[Row], pieces: list[dict[str, Any]]) -> Table:
        sizes = [len([*one.values()][-1]) for one in pieces]

        def column(name: str) -> Array:
            own = [one[name] for one in pieces]
            values = np.repeat(own, sizes) if name == "part" else np.concatenate(own)
            return np.array([*labels[name], ""], dtype=object)[values] if name in labels else values

        return Table.of(schema, **{name: column(name) for name in pieces[0]})

    return {"actions": table(Action, done), "stocks": table(Level, held), "costs": table(Cost, paid)}


def read_actions(catalogue: Catalogue, folder: Path) -> tuple[dict[int, Floats], list[str]]:
    """The quantities of each part that the plan covers, and the rows that the routes do not allow."""
    tables = read_folder(folder, [Action, Outcome], ignored=[Level, Cost])
    if "actions" not in tables:
        raise InputError(Fault("this table is missing.", "actions.csv"))
    table, faults = tables["actions"], list[Fault]()
    codes, slots = slots_of(catalogue, table, faults)
    raise_any(faults)
    outcomes = tables.get("outcomes", Table.of(Outcome))
    left_out = set(outcomes["part"][outcomes.given("cause")]) - set(table.names("part"))
    order = np.argsort(codes["part"], kind="stable")
    starts = np.searchsorted(codes["part"][order], np.arange(len(catalogue.parts) + 1))
    plans, strays = {}, []
    for number in (number for number, name in enumerate(catalogue.parts) if name not in left_out):
        actions, rows = catalogue.part(number).actions, order[starts[number] : starts[number + 1]]
        found = Frame.of(slot=actions.slot).locate(Frame.of(slot=slots[rows]))
        for row in rows[(found == NONE) & (table["quantity"][rows] > 0)]:
            strays.append(table.fault(row, "departure", "the routes have no such action that ends in the horizon."))
        stated = codes["arrival"][rows]
        for row in rows[(found != NONE) & (stated != NONE) & (stated != pick(actions.arrival, found))]:
            strays.append(table.fault(row, "arrival", "this is not what the route's lead time gives."))
        plans[number] = np.bincount(found + 1, table["quantity"][rows], len(actions) + 1)[1:].astype(np.float64)
    return plans, [str(stray) for stray in strays]


def slots_of(catalogue: Catalogue, actions: Table, faults: list[Fault]) -> tuple[dict[str, Ints], Ints]:
    """The codes in each column of a table of actions, and the slot of each row or NONE."""
    sites, calendar = Axis.of("site", catalogue.sites), catalogue.calendar
    axes = {"part": Axis.of("part", catalogue.parts), "kind": Axis.of("kind", KINDS)}
    axes |= {"origin": sites, "destination": sites}
    axes |= {key: Axis("bucket", calendar.known(actions.names(key))) for key in ("departure", "arrival")}
    codes = {key: axis.encode(actions, key, faults) for key, axis in axes.items()}
    codes["destination"][(codes["kind"] == Kind.REPAIR) & (codes["destination"] == codes["origin"])] = NONE
    route = catalogue.routes.ends.locate(Frame.of(**codes))
    return codes, np.where((route == NONE) | (codes["departure"] < 0), NONE, route * calendar.size + codes["departure"])
