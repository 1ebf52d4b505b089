"""Scenarios that change only demands and capacities. They share one model, and their lanes are not read again."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from cat.problems.modelling.arrays import NONE, Floats, Ints
from cat.problems.modelling.model import Model, rows_of
from cat.problems.network_design.catalogue import Catalogue
from cat.problems.network_design.commerce import NoDemandError, read_demand
from cat.problems.network_design.facilities import read_facilities
from cat.problems.network_design.formulation import surplus_of
from cat.problems.network_design.network import Network
from cat.problems.network_design.rules import RULES
from cat.problems.network_design.scenarios.futures import Future, Tables
from cat.problems.network_design.scenarios.models import Formulated
from cat.problems.network_design.schema import SCHEMAS, Settings

COLUMNS = {"demand", "capacity"}
TABLES = {"customers", "demand", "sites", "platforms", "capacities", "adjustments"}


@dataclass(frozen=True, eq=False)
class Quantities:
    least: Floats
    most: Floats
    """These two are for the base's terms of sale."""
    capacity: Floats
    """For its capacities."""

    @classmethod
    def of(cls, network: Network) -> Self:
        terms = network.demand.terms
        return cls(terms["least"], terms["most"], network.facilities.capacities["capacity"])

    @classmethod
    def read(cls, future: Future, base: Tables, network: Network) -> Self | None:
        """None if the scenario changes more than these, or the network's model has them in other places too."""
        changed = {name for name, table in future.tables.items() if table is not base.get(name)}
        demand, capacities = network.demand, network.facilities.capacities
        is_plain = not len(demand.policies) and not demand.customers["single_sourcing"].any()
        if not (is_plain and all(rule.shares_its_rows for rule in network.rules)):
            return None
        if not (future.columns <= COLUMNS and changed <= TABLES):
            return None
        catalogue = Catalogue(future.tables, SCHEMAS, Settings)
        if any(network.labels[key] != names for key, names in catalogue.labels.items()):
            return None
        try:
            terms, own = read_demand(catalogue, network.periods, RULES).terms, capacities
        except NoDemandError:
            terms, own = demand.terms.having(least=0.0, most=0.0), capacities
        if "capacity" in future.columns:
            own = read_facilities(catalogue, network.periods).capacities
        if (demand.terms.locate(terms) == NONE).any() or not all(
            np.array_equal(own[key], capacities[key]) for key in own.keys
        ):
            return None
        is_new = own["capacity"] != capacities["capacity"]
        if (is_new & (np.isinf(own["capacity"] + capacities["capacity"]) | (own["startup_loss"] > 0))).any():
            return None
        return cls(terms.at(demand.terms, "least"), terms.at(demand.terms, "most"), own["capacity"])

    def put_in(self, network: Network) -> Network:
        """Enough to work a plan out. The limits on columns are not these numbers'."""
        facilities, demand = network.facilities, network.demand
        return replace(
            network,
            facilities=replace(facilities, capacities=facilities.capacities.having(capacity=self.capacity)),
            demand=replace(demand, terms=demand.terms.having(least=self.least, most=self.most)),
        )


def widest(network: Network, tables: Tables, found: Sequence[Quantities]) -> Network:
    """With the most of each, so that the limits on its columns hold in all of these scenarios and the base."""
    found = [*found, Quantities.of(network)]
    most = Quantities(
        *(np.max([getattr(one, name) for one in found], axis=0) for name in ("least", "most", "capacity"))
    )
    network = most.put_in(network)
    facilities, demand = network.facilities, network.demand
    processes = facilities.processes.having(capacity=facilities.capacities.at(facilities.processes, "capacity"))
    network = replace(
        network,
        facilities=replace(facilities, processes=processes),
        demand=replace(demand, cells=demand.cells.having(most=demand.cells.largest(demand.terms, most.most))),
    )
    return replace(network, surplus=surplus_of(Catalogue(tables, SCHEMAS, Settings), network))


@dataclass(frozen=True, eq=False)
class SharedModel:
    """That of the widest network."""

    widest: Formulated

    def with_quantities(self, own: Quantities) -> Model:
        model, terms, short = self.widest.model, self.widest.network.demand.terms, self.widest.variables.shortage
        rows = self.widest.network.demand.cells.at(terms, self.widest.rows["demand"])
        row_lower, row_upper, upper = model.row_lower.copy(), model.row_upper.copy(), model.upper.copy()
        row_lower[rows], row_upper[rows] = np.where(short.single_columns() == NONE, own.least, own.most), own.most
        tied = np.flatnonzero(self._tied != NONE)
        upper[tied] = row_upper[self._tied[tied]]
        upper[short.column] = (own.most - own.least)[short.entry]
        places, entries = self._capacity_places, model.matrix.data.copy()
        is_new = (own.capacity != self.widest.network.facilities.capacities["capacity"]) & (places != NONE)
        entries[places[is_new]] = -own.capacity[is_new]
        matrix = sparse.csr_array((entries, model.matrix.indices, model.matrix.indptr), shape=model.matrix.shape)
        return replace(model, upper=upper, matrix=matrix, row_lower=row_lower, row_upper=row_upper)

    def holds(self, own: Quantities) -> bool:
        """Whether it has a column or an entry for each number."""
        terms, capacities = self.widest.network.demand.terms, self.widest.network.facilities.capacities
        may_lack = ~np.isnan(terms["shortage_cost"]) & (own.most > own.least)
        lacks_column = may_lack & (self.widest.variables.shortage.single_columns() == NONE)
        return not (
            lacks_column.any() or ((own.capacity != capacities["capacity"]) & (self._capacity_places == NONE)).any()
        )

    @cached_property
    def _tied(self) -> Ints:
        return self.widest.tied

    @cached_property
    def _capacity_places(self) -> Ints:
        """For each capacity, its place among the entries of the matrix, or NONE."""
        capacities, matrix = self.widest.network.facilities.capacities, self.widest.model.matrix
        use = self.widest.variables.use.at(capacities).single_columns()
        limited, places = np.flatnonzero(np.isfinite(capacities["capacity"])), np.full(len(capacities), NONE)
        of_row = np.full(matrix.shape[0], NONE)
        of_row[self.widest.rows["capacity"]] = limited
        entry = of_row[rows_of(matrix)]
        found = np.flatnonzero((entry != NONE) & (matrix.indices == use[entry]))
        places[entry[found]] = found
        return places
