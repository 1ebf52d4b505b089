"""Puts a network together from its tables and rules, and its model from those."""

from collections.abc import Mapping
from dataclasses import replace
from functools import reduce

import numpy as np

from cat.problems.errors import Fault, InputError
from cat.problems.modelling.arrays import Floats
from cat.problems.modelling.model import Model
from cat.problems.modelling.structure import Structure
from cat.problems.network_design.answers.baseline import read_baseline
from cat.problems.network_design.builder import NetworkBuilder
from cat.problems.network_design.catalogue import Catalogue
from cat.problems.network_design.doubts import negative_cells
from cat.problems.network_design.labels import label
from cat.problems.network_design.limits import find_limits
from cat.problems.network_design.network import Network
from cat.problems.network_design.prices import landed_cost_duals
from cat.problems.network_design.rules import RULES
from cat.problems.network_design.schema import SCHEMAS, Settings
from cat.problems.network_design.variables import Variables
from cat.problems.network_design.waste import gainful_units
from cat.problems.tables.table import Table


def read_network(tables: Mapping[str, Table]) -> Network:
    """Raises InputError."""
    network = bare = Network.read(catalogue := Catalogue(tables, SCHEMAS, Settings), RULES)
    for kind in RULES:
        if (rule := kind.read(catalogue, network)) is not None:
            network = rule.amend(replace(network, rules=[*network.rules, rule]))
    doubts = [str(doubt) for rule in network.rules for doubt in rule.doubts(catalogue)]
    network = replace(network, doubts=[*catalogue.account.doubts, *network.doubts, *doubts])
    today, doubts = read_baseline(catalogue, bare)
    return replace(network, surplus=surplus_of(catalogue, network), today=today, doubts=[*network.doubts, *doubts])


def surplus_of(catalogue: Catalogue, network: Network) -> Floats:
    incentives = [rule.incentive(network) for rule in network.rules]
    most = reduce(np.minimum, (one.most for one in incentives))
    units = gainful_units(network, sum(one.relief for one in incentives), most)
    if np.isinf(units).any():
        cause = (
            "with this, goods that are never sold earn money, and no site, offer or lane on their way has a capacity. "
            "So the gain may be without end. Give one of them a capacity."
        )
        faults = [*negative_cells(catalogue, cause, variable=True)] or [Fault(cause)]
        is_discount = np.isfinite(gainful_units(network, most=most)).all()  # those of the steps come last
        raise InputError(faults[-1 if is_discount else 0])
    units = units + sum(one.units for one in incentives)
    growth = float(np.prod([one.growth for one in incentives]))
    return np.asarray(units + (growth - 1) * (units.sum() + network.demand.cells["most"].sum()))


def formulate(network: Network) -> tuple[Model, Variables, Structure]:
    builder = NetworkBuilder(network)
    variables = Variables(builder, network, find_limits(network))
    for rule in network.rules:
        rule.constrain(builder, network, variables)
    model = builder.build(maximise=network.demand.for_profit)
    model = replace(model, curves=builder.curves, followers=tuple(builder.followers))
    return model, variables, label(network, model, variables, builder, landed_cost_duals(builder, network))
