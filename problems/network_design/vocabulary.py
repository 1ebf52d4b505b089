"""What planners call the tables, columns and settings of a network."""

from cat.problems.network_design.scenario_schemas import ScenarioEdit, Uncertainty
from cat.problems.network_design.schema import SCHEMAS, Settings
from cat.problems.tables.cases import Edit
from cat.problems.tables.cases.adjustments import Adjustment
from cat.problems.tables.recognition.vocabulary import LANE_COSTS, PRODUCTS, TITLES, VENDORS, Vocabulary

_SITES = "site, facility, warehouse, dc, depot, plant"

VOCABULARY = Vocabulary(
    schemas=(*SCHEMAS, Adjustment, Edit, ScenarioEdit, Uncertainty),
    settings=Settings,
    titles=TITLES
    | {
        "vendors": VENDORS,
        "offers": "supplier price, vendor price, purchase price, purchasing, procurement, quote",
        "bill_of_materials": "bom, recipe, bill material",
        "processing": "production cost, handling cost, manufacturing cost, variable cost",
        "means": "mode, vehicle, transport mode",
        "platforms": "size, site option, capacity option",
        "inventory": "initial stock, opening stock",
        "current_flows": ", ".join(
            f"{when} {what}"
            for when in ("current", "today", "todays", "baseline", "existing", "as is")
            for what in ("flow", "shipment")
        )
        + ", flow today, shipment today",
    },
    needed=("sites", "customers"),
    headers={
        "type": "kind, role, echelon, category, ?tier, ?class, ?function",
        "in_place": "existing, currently open, open today, is existing, exists, ?current",
        "lanes.unit_cost": LANE_COSTS,
        "lanes.capacity": "cap, max capacity, maximum capacity, capacity limit, max flow, maximum flow, max volume, "
        "maximum volume",
        "lanes.min_flow": "minimum flow",
        "lanes.fixed_cost": "fixed, fix cost, fixed charge",
        "from_country": "from, origin, origin country, country origin",
        "to_country": "to, destination, destination country",
        "mean": "mode, transport mode, vehicle, ?carrier",
        "means.mode": "",
        "offers.price": "purchase price, cost, purchase cost, material cost",
        "offers.product": f"{PRODUCTS}, component, raw material, part",
        "vendors.fixed_cost": "fixed, contract cost, contract fee",
        "component": "input, raw material, ingredient, child, part, material",
        "bill_of_materials.product": "parent, finished good, finished product, output, sku, item",
        "quantity": "qty, usage, qty per, quantity per",
        "current_flows.quantity": "qty, volume, vol, flow, shipped, shipped qty, qty shipped, quantity shipped, ?sold",
        "probability": "prob, likelihood, chance",
        "platform": "size, option, configuration",
        "initial_stock": "opening stock, on hand, stock",
    },
    companions={"demand": "customers", "vendors": "offers"},
    type_column="type",
    common_titles=(
        "service_levels",
        "flow_limits",
        "step_costs",
        "freight_rates",
        "budgets",
        "transfer_prices",
        "duties",
        "taxes",
        "scenarios",
        "uncertainty",
    ),
    strict=[f"lanes.{name}" for name in ("capacity", "min_flow", "fixed_cost", "transit_periods", "emissions")],
    setting_names={
        "road_factor": "road factor, circuity, circuitry, detour factor, winding factor, wiggle factor",
        "single_sourcing": "single sourcing, single source, single sourced, sole sourcing",
        "max_distance_km": "max distance, maximum distance, service radius, delivery radius, service distance, "
        "max delivery distance, maximum delivery distance",
        "distance_unit": "distance uom",
        "direct_delivery": "direct delivery, direct shipment, direct shipping",
        **{
            f"{short}_sites": ", ".join(
                f"{word} {middle} {site}"
                for word in (short, long)
                for middle in ("", "number", "open")
                for site in _SITES.split(", ")
            )
            for short, long in [("max", "maximum"), ("min", "minimum")]
        },
    },
)
