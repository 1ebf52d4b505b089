"""The rules of the network model, a module for each. Numbers in brackets are the equations of Carle et al."""

from cat.problems.network_design.rules.balance import Balance
from cat.problems.network_design.rules.budgets import Budgets
from cat.problems.network_design.rules.capacities import Capacities
from cat.problems.network_design.rules.components import Components
from cat.problems.network_design.rules.cycle_stock import CycleStock
from cat.problems.network_design.rules.deliveries import Deliveries
from cat.problems.network_design.rules.docks import Docks
from cat.problems.network_design.rules.duties import Duties
from cat.problems.network_design.rules.emissions import Emissions
from cat.problems.network_design.rules.flow_limits import FlowLimits
from cat.problems.network_design.rules.freight_rates import FreightRates
from cat.problems.network_design.rules.global_capacity import GlobalCapacity
from cat.problems.network_design.rules.lane_limits import LaneLimits
from cat.problems.network_design.rules.minimum_purchases import MinimumPurchases
from cat.problems.network_design.rules.platforms import Platforms
from cat.problems.network_design.rules.policies import Policies
from cat.problems.network_design.rules.policy_sources import PolicySources
from cat.problems.network_design.rules.radius import Radius
from cat.problems.network_design.rules.reopening import Reopening
from cat.problems.network_design.rules.rule import Rule
from cat.problems.network_design.rules.service_levels import ServiceLevels
from cat.problems.network_design.rules.shortages import Shortages
from cat.problems.network_design.rules.single_sourcing import SingleSourcing
from cat.problems.network_design.rules.site_limits import SiteLimits
from cat.problems.network_design.rules.site_minimums import SiteMinimums
from cat.problems.network_design.rules.space import Space
from cat.problems.network_design.rules.statuses import Statuses
from cat.problems.network_design.rules.step_costs import StepCosts
from cat.problems.network_design.rules.taxes import Taxes
from cat.problems.network_design.rules.throughput import Throughput
from cat.problems.network_design.rules.transfer_prices import TransferPrices
from cat.problems.network_design.rules.transit import Transit
from cat.problems.network_design.rules.transport_options import TransportOptions
from cat.problems.network_design.rules.vendor_contracts import VendorContracts

RULES: tuple[type[Rule], ...] = (
    Platforms,
    Statuses,
    SiteLimits,
    Policies,
    VendorContracts,
    Throughput,
    Components,
    Balance,
    Capacities,
    SiteMinimums,
    Docks,
    TransportOptions,
    Deliveries,
    PolicySources,
    SingleSourcing,
    Space,
    MinimumPurchases,
    CycleStock,
    GlobalCapacity,
    LaneLimits,
    Transit,
    Shortages,
    Radius,
    ServiceLevels,
    FlowLimits,
    StepCosts,
    FreightRates,
    Emissions,
    Budgets,
    Reopening,
    TransferPrices,
    Duties,
    Taxes,
)
"""In the order of their rows. Duties need the transfer prices, and taxes every cost, so those come last."""
