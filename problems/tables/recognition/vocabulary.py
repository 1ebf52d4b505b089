"""The words that planners have for our tables and columns.

A list of phrases is parted by commas. One that starts with `?` counts only where no better one is found.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property

from cat.problems.tables import cells
from cat.problems.tables.recognition.labels import Label, label_of
from cat.problems.tables.schema import Column, Content, Row, columns_of
from cat.problems.tables.settings import Options

OWN, USUAL, WEAK, LOOSE = range(4)
"""How surely a header means a column."""

PLANTS = "plant, factory, works, mill, manufacturer, production site, manufacturing site, production facility, "
PLANTS += "refinery, brewery, bakery, creamery, cannery, foundry, smelter, quarry"
WAREHOUSES = "warehouse, dc, depot, distribution center, distribution centre, hub, wh, whse, rdc, cdc, "
WAREHOUSES += "fulfillment center, fulfilment centre, cross dock, crossdock, terminal, 3pl"
SITES = f"site, facility, candidate, {PLANTS}, {WAREHOUSES}"
CUSTOMERS = "customer, cust, client, store, ship to, shipto, sold to, account, retailer, consignee, outlet, shop, "
CUSTOMERS += "demand point, demand zone, dealer"
VENDORS = "vendor, supplier"
PRODUCTS = "product, sku, item, material, article, commodity"
PERIODS = "period, month, quarter, week, ?year, ?fiscal year, ?fy, time period"
ORDERS = "order, invoice, transaction, sales history, delivery"
TITLES = {
    "sites": f"{SITES}, ?location, ?node, ?capacity, ?fixed cost, ?supply, ?source, ?place",
    "customers": f"{CUSTOMERS}, ?market, ?destination, ?zone",
    "demand": f"demand, forecast, ?volume, ?sale, ?requirement, ?shipment, {ORDERS}",
    "lanes": "lane, freight, transport, transportation, shipping, distance, route, arc, link, inbound, outbound, "
    "matrix, haulage, trucking, trunking, linehaul, line haul, ?rate, ?tariff, ?cost, ?transfer, ?edge",
    "products": f"{PRODUCTS}, ?part",
    "periods": "calendar, horizon",
}
HEADERS = {
    "site": f"{SITES}, ?location, ?node, ?name, ?place, ?source, ?origin",
    "customer": f"{CUSTOMERS}, ?location, ?market, ?name, ?zone, ?destination, ?to, ?node, ?place",
    "vendor": f"{VENDORS}, ?name, ?source",
    "product": f"{PRODUCTS}, ?product family, ?product group, ?family, ?part",
    "period": PERIODS,
    "origin": "from, source, orig, ship from, shipper, start, src, ?from city, ?origin city, ?from to",
    "destination": "to, dest, ship to, shipto, consignee, end, target, sink, dst, ?to city, ?destination city",
    "latitude": "lat",
    "longitude": "lon, lng, long",
    "city": "town, municipality, city state, city town, city and state",
    "state": "st, province, prov, state province",
    "zip": "zipcode, zip5, zip3, postal, postcode, post, postalcode, zip postal",
    "country": "land, nation, ctry",
    "region": "territory",
    "status": "current status",
    "capacity": "cap, max capacity, maximum capacity, max throughput, maximum throughput, throughput capacity, "
    "production capacity, handling capacity, max volume, max output, max production, max supply, capacity limit, "
    "throughput limit, ?max, ?maximum, ?throughput, ?supply, ?limit, ?output, ?available, ?storage capacity",
    "min_throughput": "minimum throughput, min volume, minimum volume, min output, minimum output, min production",
    "fixed_cost": "fixed, fix cost, fixed charge, fixed operating cost, rent, rental, lease, lease cost, rent cost, "
    "overhead, overhead cost, fixed overhead, ?operating cost, ?opex, ?running cost, ?cost",
    "unit_cost": "variable cost, var cost, variable, handling, handling cost, handling fee, handling rate, "
    "production cost, make cost, making cost, manufacturing cost, mfg cost, processing cost, throughput cost, "
    "conversion cost, variable production cost, variable handling cost, ?cost",
    "holding_cost": "holding, carrying cost, inventory cost, storage cost, inventory holding cost, stock cost",
    "opening_cost": "setup cost, set up cost, startup cost, start up cost, open cost, build cost, investment, capex, "
    "construction cost, cost to open, one time cost, investment cost",
    "closing_cost": "closure cost, close cost, shutdown cost, exit cost, cost to close",
    "demand": "volume, vol, quantity, qty, forecast, requirement, order quantity, order qty, quantity ordered, "
    "qty ordered, demand quantity, demand qty, demand volume, sales volume, forecast demand, demand forecast, "
    "shipped qty, qty shipped, quantity shipped, ?sale, ?sold, ?shipped, ?ordered, ?required, ?need, "
    "?consumption, ?usage, ?order",
    "min_demand": "minimum demand, committed demand, committed volume",
    "price": "selling price, sales price, sale price, list price",
    "distance": "dist, road distance, driving distance, ?length",
    "key": "setting, parameter, assumption, option, name, ?item, ?input",
    "value": "?amount",
}
LANE_COSTS = "freight, freight cost, freight rate, transport cost, transportation cost, shipping cost, shipping rate, "
LANE_COSTS += "transport rate, delivery cost, tariff, haulage, cost, rate, linehaul, line haul, linehaul cost, "
LANE_COSTS += "linehaul rate, ?price, ?charge, ?transport, ?shipping"

_FILLER = {"total", "avg", "average", "est", "estimated", "expected", "planned", "projected", "name", "id", "code"}
_FILLER |= {"number", "no", "nr", "ref", "num", "description", "desc", "deg", "degree", "geo", "gps", "decimal"}
_THINGS = {"site", "facility", "plant", "factory", "warehouse", "dc", "depot", "wh", "customer", "cust", "store"}
_THINGS |= {"location", "node", "vendor", "supplier", "candidate", "lane", "client", "hub"}
_OF_ANOTHER_THING = {"old", "last", "previous", "prior", "used", "utilisation", "utilization", "growth", "share", "min"}
_OF_ANOTHER_THING |= {"minimum", "spare", "extra", "peak", "change", "std", "dev", "rank", "actual", "per", "expansion"}
_ENDS = {"from": "origin", "to": "destination", "origin": "origin", "destination": "destination"}
Words = tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Vocabulary:
    schemas: Sequence[type[Row]]
    settings: type[Options]
    titles: Mapping[str, str]
    """For each table that is recognised by other names than its own, those names."""
    needed: Sequence[str]
    headers: Mapping[str, str] = field(default_factory=dict)
    """For a column, or `table.column`, its other names, where they are not those of HEADERS."""
    companions: Mapping[str, str] = field(default_factory=dict)
    """The table that takes the columns which a sheet has beyond those of its own table."""
    type_column: str = ""
    """Of `sites`. A sheet's title may give it."""
    setting_names: Mapping[str, str] = field(default_factory=dict)
    common_titles: Collection[str] = ()
    """Tables whose names planners also give to other sheets. Only their columns tell them."""
    strict: Collection[str] = ()
    """Each `table.column` that only its listed names mean, and none that is for a vehicle or has a remark."""

    @cached_property
    def tables(self) -> dict[str, type[Row]]:
        return {schema.table: schema for schema in self.schemas}

    def columns(self, table: str) -> dict[str, Column]:
        return columns_of(self.tables[table])

    def titled(self, text: str) -> dict[str, int]:
        """The tables that a title speaks of, each with how surely."""
        label = label_of(text)
        words = (*label.words, *label.remark, *["distance"] * bool(label.distance))
        words += ("order",) * (not label.words and "load" in (label.unit, label.per))
        ranks = {table: [rank for rank, one in phrases if holds(words, one)] for table, phrases in self._titles.items()}
        return {table: min(found) for table, found in ranks.items() if found}

    def is_header(self, text: str) -> bool:
        """Whether it means a column of any table."""
        return cells.heading(text) in self.own_headers or any(self.meanings(text, table) for table in self.titles)

    def meanings(self, text: str, table: str) -> dict[str, int]:
        """The columns that a header may mean, each with how surely."""
        columns, label = self.columns(table), label_of(text)
        if (own := cells.heading(text)) in columns:
            return {own: OWN}
        if label.percent:
            return {}
        core = tuple(word for word in label.words if word not in _FILLER) or _implied(label)
        core = core[::-1] if core == ("cost", "fixed") or core == ("cost", "variable") else core
        bare = tuple(word for word in core if word not in _THINGS)
        timeless = tuple(word for word in bare if not word[-2:].isdigit())
        strict = [name for name in columns if f"{table}.{name}" in self.strict]
        if strict and not label.remark and "load" not in (label.unit, label.per):
            named = {name: USUAL for name in strict if bare in (words for _, words in self._names(table, name))}
            if named and _by_units(label, named, columns) == named:
                return named
        columns = {name: one for name, one in columns.items() if name not in strict} if strict else columns
        variants = [core, bare, tuple(word for word in bare if word not in ("ship", "to"))]
        found = next((found for one in variants if (found := self._index(table).get(one))), None)
        found = found or dict.fromkeys(self._index(table).get(timeless, ()), LOOSE) or _loosely(label, core)
        return {name: rank for name, rank in _by_units(label, found, columns).items() if name in columns}

    @cached_property
    def own_headers(self) -> set[str]:
        return {name for table in self.tables for name in self.columns(table)}

    @cached_property
    def _titles(self) -> dict[str, list[tuple[int, Words]]]:
        return {table: phrases(f"{table}, {text}") for table, text in self.titles.items()}

    @cached_property
    def _indexes(self) -> dict[str, dict[Words, dict[str, int]]]:
        return {}

    def _index(self, table: str) -> dict[Words, dict[str, int]]:
        if table not in self._indexes:
            index = self._indexes[table] = {}
            for name in (name for name in self.columns(table) if f"{table}.{name}" not in self.strict):
                for rank, words in self._names(table, name):
                    index.setdefault(words, {}).setdefault(name, rank)
        return self._indexes[table]

    def _names(self, table: str, column: str) -> list[tuple[int, Words]]:
        others = self.headers.get(f"{table}.{column}", self.headers.get(column, HEADERS.get(column, "")))
        is_plain = len(label_of(column).words) == column.count("_") + 1
        return phrases(f"{column * is_plain}, {others}")


@cache
def phrases(text: str) -> list[tuple[int, Words]]:
    found = [(WEAK if "?" in one else USUAL, label_of(one.strip(" ?")).words) for one in text.split(",")]
    return [(rank, words) for rank, words in found if words]


def holds(words: Words, phrase: Words) -> bool:
    return phrase[0] in words and any(words[at : at + len(phrase)] == phrase for at in range(len(words)))


def mentions(text: str, listed: str) -> bool:
    label = label_of(text)
    return any(holds((*label.words, *label.remark), phrase) for _, phrase in phrases(listed))


def _implied(label: Label) -> Words:
    """What a header such as "Miles", "$/unit" or "ID" stands for."""
    if label.money or label.per or label.per_distance:
        return () if label.unit else ("cost",)
    if label.distance or (label.unit and label.unit not in ("sqft", "sqm")):
        return ("distance",) if label.distance else ("sold",)
    return ("name",) * bool({"name", "id", "code"} & {*label.words})


def _loosely(label: Label, words: Words) -> dict[str, int]:
    """By one telling word."""
    if _OF_ANOTHER_THING & {*words, *label.remark}:
        return {}
    if label.distance and not label.is_cost:
        return {"distance": LOOSE}
    if "price" in words or "revenue" in words or "value" in words:
        return {"price": LOOSE} if label.per and "value" not in words else {}
    if label.is_cost:
        is_fixed = "fixed" in words or (label.time and not label.per)
        return {"fixed_cost": LOOSE} if is_fixed else {"unit_cost": LOOSE} if label.per or label.per_distance else {}
    is_place = len(words) == 2 and not {"state", "zip", "country", "date", "valid", "effective", "lat", "lon"} & {
        *words
    }
    if is_place and (ends := [end for word, end in _ENDS.items() if word in (words[0], words[-1])]):
        return dict.fromkeys(ends[:1], LOOSE)
    found: dict[str, int] = {name: LOOSE for name in ("capacity", "demand") if name in words}
    if {"cap", "max", "maximum", "limit"} & {*words} and (label.unit or {"throughput", "volume"} & {*words}):
        return {"capacity": LOOSE}
    return found or ({"demand": LOOSE} if {"volume", "qty", "quantity", "forecast"} & {*words} else {})


def _by_units(label: Label, found: Mapping[str, int], columns: Mapping[str, Column]) -> dict[str, int]:
    """The units in a header settle, or rule out, what its words leave open."""
    numbers = {name for name in found if name in columns and columns[name].content is Content.NUMBER}
    if numbers and label.per_distance:
        return {"rate_per_km": USUAL} if "unit_cost" in found else {}
    if "unit_cost" in found and label.distance and not label.money and not label.per:
        return {"distance": WEAK}
    if {"unit_cost", "fixed_cost"} & numbers and label.per:
        return {"unit_cost": min(USUAL, *found.values()) if LOOSE not in found.values() else LOOSE}
    if {"unit_cost", "fixed_cost"} <= numbers and (label.time or label.scale > 1):
        return {"fixed_cost": WEAK}
    is_money = {name for name in found if name.endswith(("cost", "price", "penalty", "budget", "purchase"))}
    has_units = label.money or label.distance or label.scale != 1 or label.per
    return {
        name: rank
        for name, rank in found.items()
        if (name in numbers and (name in is_money or not label.money)) or (name not in numbers and not has_units)
    }
