"""The agents of each method, for each family of problems."""

from agents.agent import Agent
from agents.bounding.extensive_search import ExtensiveMip, ExtensiveSearch
from agents.bounding.full_search import FullSearch, WholeMip
from agents.bounding.l_shaped import LShaped
from agents.bounding.min_cost_flow import MinCostFlow
from agents.bounding.relaxation import LpRelaxation
from agents.bounding.scenario_bounds import ScenarioBounds
from agents.bounding.tight_search import TightSearch
from agents.bounding.valuation import Valuation
from agents.construction.bare_network import BareNetwork
from agents.construction.bis import Bis
from agents.construction.feasibility_pump import FeasibilityPump
from agents.construction.fix_and_relax import FixAndRelax
from agents.construction.greedy import Greedy
from agents.construction.kernel_search import KernelSearch
from agents.construction.part_planner import PartPlanner
from agents.construction.progressive_fixing import ProgressiveFixing
from agents.construction.sampling import Sampling
from agents.construction.sketch_search import SketchSearch
from agents.destruction.terminator import Terminator
from agents.improvement.contract_mip import ContractMip
from agents.improvement.design_search import DesignSearch
from agents.improvement.diversifier import Diversifier
from agents.improvement.flow_optimiser import FlowOptimiser
from agents.improvement.iterated_search import IteratedSearch
from agents.improvement.neighbourhoods import CycleMip, FunctionMip, RegionMip, RelaxationMip
from agents.improvement.part_search import SequenceRebuild, SubtreeMip, WindowMip
from agents.improvement.polishing import Polishing
from agents.improvement.site_search import AssignmentSearch, SiteSearch
from agents.improvement.tabu import RegionalTabu, TabuSearch
from agents.improvement.trust_region import TrustRegion
from agents.integration.crossover import Crossover
from agents.integration.design_crossover import DesignCrossover
from agents.integration.union_mip import UnionMip
from problems.problem import Family
from problems.structure import Function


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
        LpRelaxation(),
        TightSearch(),
        FullSearch(),
    ]


def rosters(family: Family, threads: int = 1) -> dict[str, list[Agent]]:
    """By method. `threads` are for the one that hands the whole model to HiGHS."""
    if family is Family.TWO_STAGE:
        team: list[Agent] = [
            LShaped(),
            FixAndRelax(),
            DesignSearch(),
            DesignCrossover(),
            ScenarioBounds(),
            ExtensiveSearch(),
        ]
        return {
            "team": [*team, TrustRegion(), Terminator(), Valuation()],
            "mip": [ExtensiveMip(threads), Valuation()],
            "l-shaped": [LShaped(), ScenarioBounds(), Valuation()],
            "fix-and-relax": [FixAndRelax(alone=True), Valuation()],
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
