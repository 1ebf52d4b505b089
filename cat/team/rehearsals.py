"""For each set of kernels, a tiny solve that calls them with the types that real ones do."""

from collections.abc import Callable
from typing import Any

import numpy as np

from cat.agents.agent import Budget
from cat.agents.methods.kernels.sets import Kernels
from cat.agents.methods.location.facility_location import FacilityLocation, as_facility_location
from cat.inputs.kinds import KINDS
from cat.problems.spare_parts.part import Part


def lagrangian() -> None:
    from cat.agents.methods.lagrangian.decomposition import Decomposition
    from cat.agents.methods.lagrangian.dual import Dual
    from cat.agents.methods.lagrangian.root import Ascent

    dual = Dual(Decomposition.of(_generated("network-design")))
    dual.tighten(alive := np.ones(len(dual.regret), dtype=bool))
    Ascent(dual, alive)


def first_order() -> None:
    from cat.agents.methods.lp.first_order import FirstOrder

    model = _generated("network-design").model
    FirstOrder(model, np.zeros(model.width), np.zeros(model.height)).advance(0)


def min_cost_flow() -> None:
    from cat.agents.methods.spare_parts.part_flow import free_flow

    free_flow(part := _part(), part.weights[None])


def sites() -> None:
    from cat.agents.improvement.site_search import new_walk

    walk = new_walk(_locations(), 1.0, rng := np.random.default_rng(0))
    walk.go_to(np.ones(len(walk.sites.cost) + 1, dtype=bool))
    walk.step(rng)


def assignment() -> None:
    from cat.agents.methods.location.annealing import annealed
    from cat.agents.methods.location.flow import LocationFlow

    network = _locations()
    is_open = np.ones(len(network.sites.cost) + 1, dtype=bool)
    annealed(LocationFlow(network), is_open, 1, Budget(1).allows, np.random.default_rng(0))


def sketch() -> None:
    from cat.agents.methods.sketch.rough_costs import RoughCosts
    from cat.problems.modelling.structure import Function

    structure = _generated("network-design").structure
    rough = RoughCosts(structure.sketch, np.isin(structure.function, (Function.PLANT, Function.DISTRIBUTION)), 1.0)
    rough.cost(np.ones(structure.owners, dtype=bool), np.zeros(len(rough.node_owner)), 0.0)


def sequences() -> None:
    from cat.agents.methods.spare_parts.sequences import Sequences

    Sequences(_part()).build(np.random.default_rng(0))


REHEARSALS: dict[Kernels, Callable[[], None]] = {
    Kernels.LAGRANGIAN: lagrangian,
    Kernels.FIRST_ORDER: first_order,
    Kernels.MIN_COST_FLOW: min_cost_flow,
    Kernels.SITES: sites,
    Kernels.ASSIGNMENT: assignment,
    Kernels.SKETCH: sketch,
    Kernels.SEQUENCES: sequences,
}


def _generated(name: str) -> Any:
    kind = KINDS[name]()
    return kind.from_tables(kind.generate("small", 0, kind.choices()))


def _part() -> Part:
    return _generated("spare-parts").bare().part


def _locations() -> FacilityLocation:
    from cat.inputs.reading import read

    tables = {
        "sites": [{"site": site, "capacity": 10, "fixed_cost": 10} for site in "ABC"],
        "customers": [{"customer": customer, "demand": 4} for customer in "XYZ"],
        "lanes": [{"origin": site, "destination": customer, "unit_cost": 1} for site in "ABC" for customer in "XYZ"],
    }
    network = as_facility_location(read(tables))
    assert network is not None
    return network
