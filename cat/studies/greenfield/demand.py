"""What a greenfield study reads of a network's tables: where the demand is, and the sites that stay."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self, cast

import numpy as np

from cat.inputs.kinds import ProblemKind, network_design, vocabulary_of
from cat.inputs.reading import table_input
from cat.inputs.table_reading import TableInput
from cat.problems.errors import Fault, InputError, raise_any
from cat.problems.modelling.arrays import Floats
from cat.problems.network_design.catalogue import Catalogue
from cat.problems.network_design.commerce import read_demand
from cat.problems.network_design.core_tables import Site
from cat.problems.network_design.facilities import read_places
from cat.problems.network_design.horizon import read_periods
from cat.problems.network_design.rules import RULES
from cat.problems.network_design.schema import SCHEMAS, Settings
from cat.problems.problem import Problem
from cat.problems.tables.account import Account, Reading, counted
from cat.problems.tables.mapping.spec import TableMapping
from cat.problems.tables.recognition.guess import Guess, guessed
from cat.problems.tables.sources.inputs import GivenMapping
from cat.problems.tables.table import Table

NO_PART = ("lanes", "current_flows", "cases")


@dataclass(frozen=True)
class Places:
    names: list[str]
    latitude: list[float]
    longitude: list[float]


@dataclass(frozen=True, eq=False)
class Market:
    """It has what the reader of tables asks of a problem."""

    customers: Places
    """Those with any demand."""
    demand: Floats
    open_sites: Places
    input_tables: Mapping[str, Table]
    doubts: Sequence[str] = ()
    reading: Reading | None = None

    @classmethod
    def from_tables(cls, given: Mapping[str, Table]) -> Self:
        tables = {name: table for name, table in given.items() if name not in NO_PART}
        if not len(tables.get("sites", ())):
            tables["sites"] = Table.of(Site, site=["anywhere"])
        catalogue = Catalogue(tables, SCHEMAS, Settings)
        demand = read_demand(catalogue, read_periods(catalogue), RULES)
        amounts = demand.customers.total(demand.cells, demand.cells["most"])
        sites, faults = tables["sites"], list[Fault]()
        staying = set(sites.where(sites["status"] == "open").names("site"))

        def placed(table: str, key: str, names: Sequence[str]) -> Places:
            frame, rows = read_places(catalogue, table, key), catalogue.tables[table]
            points = zip(frame["latitude"].tolist(), frame["longitude"].tolist(), strict=True)
            found = dict(zip((catalogue.labels[key][code] for code in frame[key]), points, strict=True))
            lost = {name for name in names if np.isnan(found[name]).any()}
            for row, name in enumerate(rows[key] if lost else ()):
                if name in lost:
                    lost.remove(name)
                    cause = f'"{name}" has no coordinates. Give its latitude and longitude, or its city or zip.'
                    faults.append(replace(rows.fault(row, key, cause), cell=None))
            return Places([*names], [found[name][0] for name in names], [found[name][1] for name in names])

        buyers = [catalogue.labels["customer"][code] for code in demand.customers["customer"][amounts > 0]]
        customers = placed("customers", "customer", buyers)
        open_sites = placed("sites", "site", [name for name in sites.names("site") if name in staying])
        raise_any(faults)
        if not np.isfinite(amounts).all():
            raise InputError(Fault("a demand is unlimited, so it cannot weigh a distance.", tables["customers"].source))
        return cls(customers, amounts[amounts > 0], open_sites, given)

    def overview(self) -> list[str]:
        staying = f" Open, and staying: {', '.join(self.open_sites.names)}." * bool(self.open_sites.names)
        return [f"Demand is {self.demand.sum():,.10g} at {counted(len(self.demand), 'customer')}.{staying}"]


class _MarketInput(TableInput):
    """Reads as any network is read, and builds no model."""

    def _guess(self, account: Account, given: TableMapping | None = None, with_hidden: bool = False) -> Guess:
        vocabulary = replace(vocabulary_of("network-design"), needed=("customers",))
        keys = [*self.settings, *(given.settings if given else ())]
        return guessed(self.source, [vocabulary], keys, account, with_hidden)

    def _built(self, kind: ProblemKind, mapping: TableMapping) -> Problem:
        return super()._built(replace(network_design(), from_tables=cast(Any, Market.from_tables)), mapping)

    def _are_alike(self, problem: Any, other: Any) -> bool:
        are_same = (problem.customers, problem.open_sites) == (other.customers, other.open_sites)
        return are_same and np.array_equal(problem.demand, other.demand)


def read_market(
    source: Any, named_format: str | None, settings: Mapping[str, Any], mapping: GivenMapping | None
) -> Market:
    """From anything with a network's tables, or from one file of customers."""
    if isinstance(source, Problem) and (sites := source.input_tables.get("sites")) and sites.schema in SCHEMAS:
        if named_format or settings or mapping is not None:
            raise InputError("`format`, `mapping` and `settings` are for reading. Give them to cat.read.")
        return Market.from_tables(source.input_tables)
    if (tables := table_input(source, named_format, settings, is_mapped=True)) is None:
        cause = "a greenfield study needs a table of customers, with their demand and their coordinates or cities."
        raise InputError(Fault(cause, str(source) if isinstance(source, str | os.PathLike) else ""))
    return cast(Market, _MarketInput(tables.source, tables.settings).problem(mapping))
