"""The standard team."""

from agents.agent import Agent
from agents.bounding.full_search import FullSearch
from agents.bounding.relaxation import LpRelaxation
from agents.construction.bare_network import BareNetwork
from agents.construction.feasibility_pump import FeasibilityPump
from agents.construction.greedy import Greedy
from agents.construction.kernel_search import KernelSearch
from agents.construction.progressive_fixing import ProgressiveFixing
from agents.destruction.terminator import Terminator
from agents.improvement.diversifier import Diversifier
from agents.improvement.flow_optimiser import FlowOptimiser
from agents.improvement.iterated_search import IteratedSearch
from agents.improvement.neighbourhoods import CycleMip, FunctionMip, RegionMip, RelaxationMip
from agents.improvement.polishing import Polishing
from agents.improvement.tabu import RegionalTabu, TabuSearch
from agents.integration.crossover import Crossover
from agents.integration.union_mip import UnionMip
from problems.structure import Function


def standard_roster() -> list[Agent]:
    return [
        Greedy(),
        BareNetwork(),
        ProgressiveFixing(),
        FeasibilityPump(),
        KernelSearch(),
        FlowOptimiser(),
        TabuSearch("vendor-tabu", Function.VENDOR),
        TabuSearch("plant-tabu", Function.PLANT),
        TabuSearch("distribution-tabu", Function.DISTRIBUTION, Function.MARKET),
        TabuSearch("transport-tabu", Function.TRANSPORT),
        RegionalTabu(),
        IteratedSearch(),
        Diversifier(),
        Polishing(),
        FunctionMip(),
        RegionMip(),
        CycleMip(),
        RelaxationMip(),
        Terminator(),
        Crossover(),
        UnionMip(),
        LpRelaxation(),
        FullSearch(),
    ]
