"""The agents of each method, for each family of problems."""

from cat.agents.agent import Agent
from cat.agents.bounding.extensive_search import ExtensiveMip, ExtensiveSearch
from cat.agents.bounding.full_search import FullSearch, WholeMip
from cat.agents.bounding.l_shaped import LShaped
from cat.agents.bounding.lagrangian import Lagrangian, Subtrees
from cat.agents.bounding.min_cost_flow import MinCostFlow
from cat.agents.bounding.relaxation import LpRelaxation
from cat.agents.bounding.scenario_bounds import ScenarioBounds
from cat.agents.bounding.tight_search import TightSearch
from cat.agents.bounding.valuation import Valuation
from cat.agents.construction.bare_network import BareNetwork
from cat.agents.construction.bis import Bis
from cat.agents.construction.feasibility_pump import FeasibilityPump
from cat.agents.construction.fix_and_relax import FixAndRelax
from cat.agents.construction.forecast import Forecast
from cat.agents.construction.greedy import Greedy
from cat.agents.construction.kernel_search import KernelSearch
from cat.agents.construction.part_planner import PartPlanner
from cat.agents.construction.progressive_fixing import ProgressiveFixing
from cat.agents.construction.sampling import Sampling
from cat.agents.construction.sketch_search import SketchSearch
from cat.agents.destruction.terminator import Terminator
from cat.agents.improvement.contract_mip import ContractMip
from cat.agents.improvement.design_search import DesignSearch
from cat.agents.improvement.diversifier import Diversifier
from cat.agents.improvement.flow_optimiser import FlowOptimiser
from cat.agents.improvement.iterated_search import IteratedSearch
from cat.agents.improvement.neighbourhoods import CycleMip, FunctionMip, RegionMip, RelaxationMip
from cat.agents.improvement.part_search import SequenceRebuild, SubtreeMip, WindowMip
from cat.agents.improvement.polishing import Polishing
from cat.agents.improvement.site_search import AssignmentSearch, SiteSearch
from cat.agents.improvement.tabu import RegionalTabu, TabuSearch
from cat.agents.improvement.trust_region import TrustRegion
from cat.agents.integration.crossover import Crossover
from cat.agents.integration.union_mip import UnionMip
from cat.problems.modelling.structure import Function
from cat.problems.protocols.solvable import Family


def standard_roster() -> list[Agent]:
    return [
        Greedy(),
        SketchSearch(),
        BareNetwork(),
        ProgressiveFixing(),
        FeasibilityPump(),
        KernelSearch(),
        FlowOptimiser(),
        SiteSearch(),
        AssignmentSearch(),
        TabuSearch("vendor-tabu", Function.VENDOR),
        TabuSearch("plant-tabu", Function.PLANT),
        TabuSearch("distribution-tabu", Function.DISTRIBUTION, Function.MARKET),
        TabuSearch("transport-tabu", Function.TRANSPORT),
        RegionalTabu(),
        IteratedSearch(),
        Diversifier(),
        Polishing(),
        ContractMip(),
        FunctionMip(),
        RegionMip(),
        CycleMip(),
        RelaxationMip(),
        Terminator(),
        Crossover(),
        UnionMip(),
        Lagrangian(),
        Subtrees(),
        LpRelaxation(),
        TightSearch(),
        FullSearch(),
    ]


def rosters(family: Family, threads: int = 1) -> dict[str, list[Agent]]:
    """By method. `threads` are for the one that hands the whole model to HiGHS."""
    if family is Family.TWO_STAGE:
        team: list[Agent] = [LShaped(), FixAndRelax(), ScenarioBounds(), ExtensiveSearch()]
        others = [Valuation(), Forecast(standard_roster())]
        return {
            "team": [*team, TrustRegion(), Terminator(), *others],
            "mip": [ExtensiveMip(threads), *others],
            "l-shaped": [LShaped(), ScenarioBounds(), *others],
            "fix-and-relax": [FixAndRelax(alone=True), *others],
            "saa": [Sampling()],
        }
    if family is Family.PART:
        team = [
            MinCostFlow(),
            Bis(),
            SequenceRebuild(),
            WindowMip(),
            SubtreeMip(),
            UnionMip(),
            Terminator(),
            FullSearch(),
        ]
        return {"team": team, "mip": [WholeMip(threads)], "bis": [Bis()]}
    if family is Family.CATALOGUE:
        of_part = rosters(Family.PART)
        return {
            "team": [PartPlanner(of_part["team"], flow_first=True)],
            "mip": [PartPlanner(of_part["mip"])],
            "bis": [PartPlanner(of_part["bis"], rounds=1)],
        }
    return {"team": standard_roster(), "mip": [WholeMip(threads)]}


def on_request(family: Family) -> list[Agent]:
    """Those that run only when they are named, since they have not been seen to pay in the team."""
    return [DesignSearch(), DesignSearch("design-crossover")] if family is Family.TWO_STAGE else []
