"""What planners call the tables, columns and settings of a closed loop."""

from cat.problems.closed_loop.schema import SCHEMAS, Settings
from cat.problems.tables.cases import Edit
from cat.problems.tables.cases.adjustments import Adjustment
from cat.problems.tables.recognition.vocabulary import LANE_COSTS, PERIODS, PRODUCTS, TITLES, Vocabulary

VOCABULARY = Vocabulary(
    schemas=(*SCHEMAS, Adjustment, Edit),
    settings=Settings,
    titles=TITLES
    | {
        "sites": f"{TITLES['sites']}, disassembly, collection center, collection centre, "
        "recovery center, recovery centre",
        "conversions": "bom, recipe, bill material, yield",
        "returns": "return rate",
        "recovery": "quality, grading, disposition",
        "scenarios": "future",
        "capacity_steps": "expansion, capacity option",
    },
    needed=("sites", "customers", "products", "demand"),
    headers={
        "kind": "type, role, echelon, category",
        "echelon": "type, kind, stage, category, product type",
        "lanes.unit_cost": LANE_COSTS,
        "macro_period": f"{PERIODS}, year",
        "periods.macro_period": "year",
        "returned_product": "returned item, returned sku, returned, core",
        "input": "component, from, ?material",
        "output": f"to, parent, {PRODUCTS}",
        "ratio": "quantity, qty, yield, usage",
        "rate": "return rate, return share, return",
        "probability": "prob, likelihood, weight",
        "penalty": "penalty cost",
        "lost_cost": "lost sale cost, shortage cost, stockout cost",
        "purchase_cost": "purchase price, buy price",
        "lead_time": "transit time",
        "max_flow": "capacity, maximum flow",
        "min_flow": "minimum flow",
        "step": "option, size",
    },
    companions={"demand": "customers", "customers": "demand"},
    type_column="kind",
    setting_names={"road_factor": "road factor, circuity, detour factor"},
)
