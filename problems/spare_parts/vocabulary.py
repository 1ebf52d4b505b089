"""What planners call the tables and columns of spare-parts planning."""

from cat.problems.spare_parts.schema import SCHEMAS, Settings
from cat.problems.tables.cases import Edit
from cat.problems.tables.recognition.vocabulary import HEADERS, LANE_COSTS, PRODUCTS, SITES, TITLES, Vocabulary

VOCABULARY = Vocabulary(
    schemas=(*SCHEMAS, Edit),
    settings=Settings,
    titles={
        "sites": f"{SITES}, location, base, stock point, stocking location",
        "routes": "lane, action, link, transport, movement, schedule, ?freight",
        "demand": f"{TITLES['demand']}, failure, replacement, removal, consumption",
        "stock": "inventory, on hand",
        "under_way": "transit, pipeline, open order, underway",
        "parts": f"{PRODUCTS}, catalogue, catalog",
    },
    needed=("sites", "routes"),
    headers={
        "site": f"{HEADERS['site']}, base, station, location",
        "part": f"{PRODUCTS}, pn, p n, spare part, spare",
        "bucket": "period, date, day, week, month, quarter, ?time",
        "kind": "type, action, action type, route type, movement",
        "routes.unit_cost": f"{LANE_COSTS.replace('?price, ', '')}, repair cost",
        "lead_time": "transit time, duration, turnaround, turnaround time, tat",
        "every": "frequency, interval",
        "demand": f"{HEADERS['demand']}, failure, replacement, removal",
        "backorder_cost": "shortage cost, stockout cost, backlog cost, back order cost",
        "healthy": "serviceable, good, on hand, stock, good stock, ?quantity, ?qty, ?available",
        "faulty": "unserviceable, defective, broken, bad, repairable, faulty stock",
        "backorders": "backlog, back order, open order",
        "arrival": "eta, arrival date, due, due date",
        "quantity": "qty",
        "safety_stock": "min stock, minimum stock",
    },
    companions={"sites": "stock"},
)
